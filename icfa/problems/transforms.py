"""A change of coordinates that shifts, mirrors or rotates a problem."""

from typing import NamedTuple

import numpy as np

from icfa.support.compiling import Vector, kernel


class Frame(NamedTuple):
    """The formula sees z = image + A (x - origin), where A is ``matrix`` times diag(``signs``).

    An empty ``matrix`` stands for the identity. Subtracting first keeps the precision of points
    that are near ``origin``.
    """

    origin: Vector
    signs: Vector
    matrix: Vector
    image: Vector

    def __call__(self, x: Vector) -> Vector:
        z = np.empty(x.size)
        transform(x, self.origin, self.signs, self.matrix, self.image, z)
        return z

    def shifted(self, step: Vector) -> "Frame":
        return self._replace(origin=self.origin + step)

    def mirrored(self, signs: Vector, centre: Vector) -> "Frame":
        origin = centre + signs * (self.origin - centre)
        return self._replace(origin=origin, signs=self.signs * signs)

    def rotated(self, rotation: Vector, pivot: Vector) -> "Frame":
        linear = self.matrix * self.signs if self.matrix.size else np.diag(self.signs)
        return Frame(pivot.copy(), np.ones(pivot.size), linear @ rotation, self(pivot))


@kernel
def transform(
    x: Vector, origin: Vector, signs: Vector, matrix: Vector, image: Vector, z: Vector
) -> None:
    """Write x in the formula's coordinates into z."""
    if len(matrix):
        for k in range(x.size):
            total = 0.0
            for j in range(x.size):
                total += matrix[k, j] * signs[j] * (x[j] - origin[j])
            z[k] = image[k] + total
    else:
        for k in range(x.size):
            z[k] = image[k] + signs[k] * (x[k] - origin[k])

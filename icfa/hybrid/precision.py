"""How precise a function is, estimated from its values at a few points on a short line."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

#: Lengths of line to try, in widths of the box. Rounded values change only on the longer ones.
SPACINGS = (1e-12, 1e-9, 1e-7, 1e-5, 1e-3, 3e-2)
COARSE_SPACINGS = (1e-5, 1e-3)
#: Where on the line the points lie. Even gaps could keep step with the rounding, and hide it.
_PLACES = np.array([1, 1.618, 1.131, 1.293, 1.472, 1.771, 1.887, 2.0])


class Noise(NamedTuple):
    """A standard deviation, which is 0 for exact values, and the spacing that showed it."""

    sigma: float
    spacing: float


def measure_noise(
    func: Callable[[np.ndarray], np.ndarray], value: float, spacings: Sequence[float] = SPACINGS
) -> Noise:
    """The noise in ``func``, which takes distances along a line and has ``value`` at 0.

    On a short line a smooth function is a parabola, so its second differences are all equal. Their
    scatter is noise. We take its median, which a single jump or kink does not disturb.
    """
    for spacing in spacings:
        t = spacing * _PLACES
        [first] = func(t[:1]).tolist()
        if first == value or (second := func(t[1:2]).item()) == first:
            continue
        # What double precision alone would add, in the value and in the point.
        exact = 1e-13 * abs(value) + 1e-15 * abs(first - value) / spacing
        if abs(second - value - _PLACES[1] * (first - value)) <= exact < math.inf:
            return Noise(0.0, spacing)
        f = np.concatenate([[first, second], func(t[2:])])
        known = [k for k in _PLACES.argsort() if abs(f[k]) < 1e300]
        if len(set(f[known])) < 5:
            continue
        t, f = _PLACES[known], f[known]
        second_differences = np.diff(np.diff(f) / np.diff(t)) / (t[2:] - t[:-2])
        deviation = np.median(abs(second_differences - np.median(second_differences)))
        sigma = float(deviation) / 35  # the factor that normal noise has at these places
        return Noise(0.0 if sigma <= exact < math.inf else sigma, spacing)
    return Noise(0.0, math.inf)


class Precision:
    """The objective's noise at any value: an absolute or a relative level, whichever is larger."""

    def __init__(self) -> None:
        self.absolute = self.relative = 0.0
        self.measured_at: float | None = None  # the size of the value at the latest measurement
        self.confirmed = False  # that the noise shrinks with the value
        #: Whether the noise was seen only over long distances, where it may be real detail.
        self.coarse = False

    def noise(self, value: float) -> float:
        """The standard deviation to expect at this value."""
        return max(self.absolute, self.relative * abs(value)) if math.isfinite(value) else 0.0

    def imprecise(self, value: float) -> bool:
        """Whether there are too few digits at this value for tiny forward differences."""
        return self.noise(value) > 1e-11 * abs(value)

    def scatter(self, value: float) -> float:
        """The noise, if differences of that size are sure to mean nothing."""
        return 0.0 if self.coarse else self.noise(value)

    def in_doubt(self, value: float) -> bool:
        """Whether the noise was taken for relative, and the value has since fallen far."""
        fallen = abs(value) < (self.measured_at or 0) / 30
        return fallen and self.relative * abs(value) > self.absolute and not self.confirmed

    def update(self, noise: Noise, value: float) -> None:
        """Take in a measurement at this value. The first is assumed to be relative."""
        if noise.spacing == math.inf and self.measured_at is not None:  # a plateau shows nothing
            return
        relative = noise.sigma / abs(value) if value else math.inf
        if self.measured_at is None and relative < 1:
            self.relative = relative
        elif noise.sigma > 5 * self.noise(value):
            self.absolute = noise.sigma
        else:  # an estimate is good only to a factor of 2 or 3
            self.confirmed |= self.in_doubt(value)
            self.absolute = self.absolute if self.absolute < 5 * noise.sigma else 0.0
            self.relative = self.relative if self.relative < 5 * relative else relative
        self.measured_at, self.coarse = abs(value), noise.spacing >= COARSE_SPACINGS[0]

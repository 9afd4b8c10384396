"""Measure the constraints: their precision, and the scale of each equality."""

from functools import partial
from typing import NamedTuple

import numpy as np

from icfa.hybrid.differences import STEP, jacobian, moved, random_direction, shortest, step_limits
from icfa.hybrid.precision import SPACINGS, measure_noise
from icfa.hybrid.shared import Array, Run

RELATIVE_TOLERANCE = 1e-10  # of an equality, as a share of the size of its terms
MOST_NOISE = 1e-4  # the largest share to which noise may widen that


class Tolerances(NamedTuple):
    """For each of the constraints' values: its noise, and if it is an equality, its tolerance."""

    noise: Array = np.zeros(1)
    step: float = STEP  # for the constraints' finite differences
    tolerance: Array = np.zeros(1)
    size: Array = np.zeros(1)  # of the terms, where the tolerance was set

    def check(self, run: Run, x: Array, g: Array, low: Array, high: Array, J: Array) -> None:
        """Raise `TooLoose` if x passes as feasible only because the terms are small there.

        An equality's scale at x may be far below that at which its tolerance was set.
        """
        with np.errstate(all="ignore"):
            size, miss = _size(run, x, J), g - (low + high) / 2
            loose = (size > 0) & (abs(miss) > 100 * self.tolerance * size / self.size)
            factor = np.where(loose & (self.tolerance > 0), size / self.size, 1)
        if (factor != 1).any():
            noise, tolerance = factor * self.noise, factor * self.tolerance
            raise TooLoose(Tolerances(noise, self.step, tolerance, factor * self.size))


class TooLoose(Exception):
    """Ends a search whose points only seemed feasible. Its argument is the new `Tolerances`."""


def measure_constraints(run: Run) -> Tolerances:
    """Follow Newton's method from a random point onto the equalities, and measure them there."""
    x = run.sample(1)[0]
    (g,), low, high = run.constraints(x[None])
    equal, size = (low == high) & np.isfinite(low), np.zeros(len(g))
    noise, step = _noise(run, x, g) if run.continuous.size else (size, STEP)
    tolerance = size
    with np.errstate(all="ignore"):
        if equal.any() and run.continuous.size:
            x, g, J = _approach(run, x, g, np.where(equal, low, np.nan), step)
            noise, size = _noise(run, x, g)[0] if noise.any() else noise, _size(run, x, J)
            rounding = 1e-15 * (abs(low) + _size(run, x, J, 0, np.inf))
            tolerance = np.maximum(RELATIVE_TOLERANCE * size, rounding)
            tolerance = np.maximum(tolerance, 3 * noise * (3 * noise < MOST_NOISE * size))
        if (flat := equal & (size == 0)).any():  # in whole numbers, so only rounding needs room
            misses = np.nan_to_num(abs(run.constraints(run.sample(5))[0] - low), posinf=0)
            tolerance = np.where(flat, 1e-14 * (abs(low) + np.median(misses, axis=0)), tolerance)
    return Tolerances(noise, step, np.where(equal, tolerance, 0), size)


def _size(run: Run, x: Array, J: Array, least: float = 1e-3, most: float = 1) -> Array:
    """The size of each constraint's terms: the sum of |x dg/dx|, with |x| held to these widths.

    It follows the units of g, and ignores those of x.
    """
    return np.nan_to_num(abs(J) @ abs(x / run.unit)[run.continuous].clip(least, most), posinf=0)


def _noise(run: Run, x: Array, g: Array) -> tuple[Array, float]:
    """The noise in each value, and a step for finite differences that suits the noisiest."""
    direction, seen = random_direction(run, x), dict[float, Array]()

    def along(row: int, t: Array) -> Array:
        if new := [each for each in t.tolist() if each not in seen]:
            found = run.constraints(moved(run, x, np.outer(new, direction)))[0]
            seen.update(zip(new, found, strict=True))
        return np.array([seen[each][row] for each in t.tolist()])

    rows = [measure_noise(partial(along, k), g[k].item(), SPACINGS[:-1]) for k in range(len(g))]
    noise, step = np.array([row.sigma for row in rows]), STEP
    if noise.any():
        with np.errstate(all="ignore"):
            slope = abs(run.constraints(moved(run, x, 0.03 * direction)[None])[0][0] - g) / 0.03
            step = np.nan_to_num(noise / slope, posinf=0).max() ** 0.5
    return noise, float(np.clip(step, STEP, 3e-3))


def _approach(run: Run, x: Array, g: Array, aim: Array, step: float) -> tuple[Array, Array, Array]:
    """A point where g nearly meets its aim, unless that is NaN; and g and its Jacobian there."""
    J = jacobian(run, x, g, step)
    for _ in range(30):
        norm = np.linalg.norm(J, axis=1)
        rows = np.isfinite((aim - g) / norm) & (norm < np.inf)
        if (abs(aim - g) <= 3e-3 * _size(run, x, J, least=1e-6))[rows].all():
            break
        start, unit_J, miss = x, J[rows] / norm[rows, None], ((aim - g) / norm)[rows]
        move = shortest(run, x, unit_J, miss.clip(-1e9, 1e9))
        start_g, left = g, np.linalg.norm(miss)
        for _ in range(50):  # on a power or an exponential, the same step pays again and again
            new_x = moved(run, x, move.clip(*step_limits(run, x)))
            (new_g,), _, _ = run.constraints(new_x[None])
            if not (new_left := np.linalg.norm(((aim - new_g) / norm)[rows])) < 0.9 * left:
                break
            x, g, left = new_x, new_g, new_left
        if x is start:
            break
        predicted = J @ ((x - start) / run.unit)[run.continuous]
        if not np.allclose((g - start_g)[rows], predicted[rows], rtol=1e-3, atol=0):  # not linear
            J = jacobian(run, x, g, step)
    return x, g, J

"""When to stop before the budget ends: once restarts that began apart have ended together."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from icfa.hybrid.shared import Array, Run

# Distances, in widths of the box.
SAME = 1e-4  # between two ends that are at one place, if the values are exact
CONFIRMED, FINISHED = 1e-7, 1e-12  # across a swarm that is at the best minimum, or beyond it


class Stopped(Exception):
    """Ends the search, when its restarts agree or it has reached one of its limits."""


class Tolerance(NamedTuple):
    """SciPy's ``tol`` and ``atol``."""

    tol: float
    atol: float

    def margin(self, value: float) -> float:
        """By how much a value may differ from this one, and count as the same."""
        return self.atol + self.tol * abs(value)

    def met_by(self, values: Array) -> bool:
        """SciPy's test of a population."""
        with np.errstate(all="ignore"):
            return bool(np.std(values) <= self.margin(float(np.mean(values))) < np.inf)


class RestartAgreement:
    """Counts the restarts that have ended at the best minimum."""

    def __init__(self, run: Run, tolerance: Tolerance | None) -> None:
        self.run, self.tolerance, run.converged = run, tolerance, self.converged
        self.ends: list[tuple[float, Array, bool]] = []  # value, place, and whether by a swarm
        self.best = np.inf
        self.decrease = np.inf  # the least by which a restart's first value lay above the best

    def count(self, by_swarm: bool) -> None:
        """Count the restart that has just ended, and raise `Stopped` if that decides it.

        The best value wins with a swarm and half of all the restarts, or with a lead of two swarms.
        """
        run = self.run
        self.best = min(self.best, run.restart_value)
        gain = run.restart_first_value - run.restart_value
        if not 10 * run.precision.scatter(run.restart_value) < gain < np.inf:
            return  # a plateau says nothing of what lies beyond it
        self.ends.append((run.restart_value, run.restart_x / run.unit, by_swarm))
        self.decrease = min(self.decrease, run.restart_first_value - self.best)
        values, places, by_swarms = map(np.array, zip(*self.ends, strict=True))
        agree = values <= self.best + self._margin()
        if self.tolerance is None and agree[by_swarms].any():
            # Equal values at ever new places may be a plateau too, so a place must be found twice.
            # Noise hides where a minimum lies, by the square root of its share of the decrease.
            same = min(SAME + 10 * (run.precision.noise(self.best) / self.decrease) ** 0.5, 0.03)
            tree = KDTree(places[agree])
            agree[agree] = tree.query(tree.data, k=2, p=np.inf)[0][:, 1] <= same
        swarms = agree[by_swarms]
        majority = swarms.any() and agree.sum() >= max(3, len(agree) / 2)
        if majority or swarms.sum() - (~swarms).sum() >= 2:
            raise Stopped

    def converged(self, x: Array, values: Array) -> bool:
        """Whether a swarm or a cloud, sorted, has come close enough together to be counted."""
        if self.tolerance is not None:
            return self.tolerance.met_by(values)
        half = len(x) // 2
        best, median = values[[0, half]].tolist()
        if best >= self.best:  # it has only to confirm a minimum
            level, distance = median <= self.best + self._margin(), CONFIRMED
        else:
            level = median - best <= 1e-16 * (self.run.restart_first_value - best)
            distance = FINISHED
        return level and bool((abs(x[half] - x[0]) <= distance * self.run.width).all())

    def _margin(self) -> float:
        precision = self.run.precision
        noise = min(precision.noise(self.best), 1e-5 * self.decrease)
        noise = 10 * max(noise, precision.scatter(self.best))
        if self.tolerance is not None:
            return self.tolerance.margin(self.best) + noise
        if self.decrease == np.inf:
            return 0.0
        # A share of the decrease and not of the value, so that a large constant does no harm.
        return 1e-8 * self.decrease + 1e-13 * abs(self.best) + noise

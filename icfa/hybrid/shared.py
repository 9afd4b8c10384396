"""What the phases share: the box, the random numbers, the best values and the order of scores."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np

from icfa.hybrid.precision import Precision

MAX_MATRIX_DIM = 200  # beyond this, D x D matrices cost too much: no axes and no clouds

Array: TypeAlias = np.ndarray


class Caller(Protocol):
    """Whoever wants the search. It ends the search by raising from any of these methods."""

    lower: Array
    upper: Array
    integers: Array  # the indices of the variables that get rounded
    constrained: bool
    robust: bool

    def score(self, x: Array) -> Array:
        """The row (violation, value) for each row of ``x``."""

    def constraints(self, x: Array) -> tuple[Array, Array, Array]:
        """The constraints' values at each row of ``x``, and their lower and upper limits."""

    def show(self, x: Array, values: Array) -> None:
        """End a generation, which has left these points."""


class Run:
    """One search, as its phases see it.

    Unless it is ``robust``, it takes every value to be exact and defined up to the bounds.
    """

    def __init__(self, caller: Caller, rng: np.random.Generator, budget: int) -> None:
        self.caller, self.rng, self.robust = caller, rng, caller.robust
        self.lower, self.upper, self.dim = caller.lower, caller.upper, len(caller.lower)
        self.integers, self.constrained = caller.integers, caller.constrained
        self.width = self.upper - self.lower
        self.unit = np.where(self.width > 0, self.width, 1.0)  # safe to divide by
        self.continuous = np.setdiff1d(np.flatnonzero(self.width), self.integers)
        self.precision = Precision()
        self.budget = budget  # which only sets the pace: the caller ends the search
        self.evals, self.best_value = 0, np.inf
        self.last_population: tuple[Array, Array] | None = None
        # The current restart: its best point and value, and the best value of its first batch.
        self.restart_x, self.restart_value, self.restart_first_value = self.lower, np.inf, np.inf
        #: A further test for a stall, which `RestartAgreement` sets.
        self.converged: Callable[[Array, Array], bool] = lambda x, values: False

    def sample(self, n: int) -> Array:
        """Draw ``n`` points uniformly from the box."""
        return self.reflect(self.lower + self.width * self.rng.random((n, self.dim)))

    def clip(self, x: Array) -> Array:
        """Bring points back to the bounds, by Eq. 4."""
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def reflect(self, x: Array) -> Array:
        """Reflect by Eq. 8 until inside. Unless `robust`, reflect once and then clip."""
        x = 2 * self.clip(x) - x
        clipped = self.clip(x)
        if not self.robust or not (outside := clipped != x).any():
            return clipped
        from_upper = abs((x - self.lower) % (2 * self.unit) - self.width)
        return self.clip(np.where(outside, self.upper - from_upper, x))

    def evaluate(self, x: Array) -> Array:
        score = self.caller.score(x)
        self.evals += len(x)
        k = score[:, 1].argmin()
        if score[k, 1] < self.restart_value:
            self.restart_x, self.restart_value = x[k].copy(), float(score[k, 1])
            self.best_value = min(self.best_value, self.restart_value)
            if self.restart_first_value == np.inf:
                self.restart_first_value = self.restart_value
        return score

    def values(self, x: Array) -> Array:
        """The objective at these points: infinite where it fails, or a constraint is broken."""
        return self.evaluate(x)[:, 1]

    def show(self, x: Array, values: Array) -> None:
        self.last_population = x, values
        self.caller.show(x, values)

    def constraints(self, x: Array) -> tuple[Array, Array, Array]:
        """Ask only for the constraints at these points, which spends the budget all the same."""
        self.evals += len(x)
        return self.caller.constraints(x)

    def stalled(self, x: Array, score: Array, catch_up_factor: float) -> bool:
        """Whether the better half of a sorted population agree, or are too far behind.

        Too far is further behind the best value than ``catch_up_factor`` times their own spread.
        """
        (v0, f0), (v1, f1) = score[0].tolist(), score[len(score) // 2].tolist()
        if v1 > 0:  # compare the violations
            return v0 == v1 or v1 - v0 <= 1e-13 * v0 or self.converged(x, score[:, 1])
        least = max(1e-13 * abs(f0), (f0 - self.best_value) / catch_up_factor)
        least = max(least, 2 * self.precision.scatter(f0))
        return f0 == f1 or f1 - f0 <= least or self.converged(x, score[:, 1])


def ranking(score: Array) -> Array:
    """The indices of the scores, brightest first."""
    return np.lexsort(score.T[::-1])


def brighter(a: Array, b: Array) -> Array:
    """Whether each score in ``a`` beats its partner in ``b``."""
    return np.where(a[:, 0] == b[:, 0], a[:, 1] < b[:, 1], a[:, 0] < b[:, 0])

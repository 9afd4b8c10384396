"""A problem as the methods see it: a box, and a score for each point in it."""

import sys
from collections.abc import Callable, Sequence
from functools import lru_cache
from math import inf

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from icfa.optimize import failure
from icfa.optimize.constraints import Integers, read_constraints
from icfa.problems import Problem, formulas
from icfa.support import checks
from icfa.support.compiling import FORMULA, Vector


class Objective:
    """Scores are (violation, value) pairs, and the smaller pair is better: Deb's rules.

    As in SciPy, the function is not called where a constraint is broken. Those points, and
    only those, have a finite violation above 0. A value of NaN scores (inf, inf), last of all.
    """

    def __init__(self, problem: Problem, args: tuple, sign: float, vectorized: bool) -> None:
        self.problem, self.args, self.sign, self.dim = problem, args, sign, problem.dim
        # Table 1's formulas take one point, whatever the caller says of their own functions.
        self._built_in = getattr(problem.func, "__module__", None) == formulas.__name__
        self.vectorized = vectorized and not self._built_in
        self.constraints = read_constraints(problem.constraints, problem.dim)
        self.integers = Integers(problem.integrality, problem.bounds)
        self.lower, self.upper = self.integers.search_box.T.copy()
        self._simple = not (self.constraints or self.integers.where.size or self.vectorized)
        self._func = problem.noiseless if problem.transformed else problem.func

    @property
    def formula(self) -> Callable[..., object] | None:
        """The function as compiled code that the engine can call by itself, or None."""
        func = self.problem.func
        if not self._simple or self.args or not is_jitted(func):
            return None
        return func if self._built_in else _as_formula(func)

    def score(self, point: Vector) -> tuple[float, float]:
        """The violation and the value at a point. The function gets its own copy of it."""
        if self.vectorized:
            violation, value = self._vectorized_scores(point[None])[0].tolist()
            return violation, value
        try:
            if self._simple:
                x = point.copy()
            else:
                x = self.integers.round(point)
                violation = sum([sum(each.excess(x).tolist()) for each in self.constraints])
                if violation > 0:
                    return min(violation, sys.float_info.max), inf
            value = self._func(x, *self.args) if self.args else self._func(x)  # a star call is slow
            value = float(value) if isinstance(value, float) else checks.returned(value)
        except BaseException as error:
            failure.note_point(error, self.integers.round(point))
            raise
        return (0.0, self.sign * value) if value == value else (inf, inf)

    def fill(self, points: Vector, scores: Vector) -> None:
        """Put each point's score in its row. If one raises, the rows before it are kept."""
        if self.vectorized:
            scores[:] = self._vectorized_scores(points)
        else:
            for k, x in enumerate(points):
                scores[k] = self.score(x)

    def _vectorized_scores(self, points: Vector) -> Vector:
        x, scores = self.integers.round(points), np.zeros((len(points), 2))
        feasible: slice | np.ndarray = slice(None)
        try:
            if self.constraints:
                excesses = [each.excess(x) for each in self.constraints]
                with np.errstate(over="ignore"):
                    violations = sum(excess.sum(axis=1) for excess in excesses)
                scores[:, 0], scores[:, 1] = np.minimum(violations, sys.float_info.max), inf
                feasible = scores[:, 0] == 0
            if len(x := x[feasible]):
                if self.problem.transformed:
                    x = np.array([self.problem.frame(row) for row in x])
                values = self.problem.func(x.T, *self.args)
                scores[feasible, 1] = self.sign * checks.returned_for(len(x), values)
        except BaseException as error:
            failure.note_point(error, self.integers.round(points))
            raise
        scores[np.isnan(scores[:, 1])] = inf
        return scores

    def excess(self, x: Vector) -> list[Vector]:
        """By how much one point misses each constraint."""
        point = self.integers.round(x[None] if self.vectorized else x)
        return [each.excess(point).ravel() for each in self.constraints]

    def constraint_values(self, points: Vector) -> list[Sequence[Vector]]:
        """For each point, the values of each constraint. The function is not called."""
        x = points = self.integers.round(points)
        found: list[Sequence[Vector]] = []
        try:
            if self.vectorized:
                return list(zip(*(each.values(points) for each in self.constraints), strict=True))
            for x in points:
                found.append([each.values(x) for each in self.constraints])
        except BaseException as error:
            failure.note_point(error, x)
            raise
        return found


@lru_cache(maxsize=64)
def _as_formula(func: Callable[[Vector], float]) -> Callable[[Vector], float] | None:
    """Give a numba function the engine's signature. One that does not fit is called by Python."""
    try:
        return numba.njit(FORMULA)(lambda x: float(func(x)))
    except (NumbaError, TypeError):
        return None

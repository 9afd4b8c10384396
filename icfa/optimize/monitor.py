"""The state of one run: its best point, its history, and when it must stop."""

import math
import time
from contextlib import suppress
from enum import Enum

import numpy as np
from scipy.optimize import OptimizeResult
from tqdm import tqdm

from icfa.optimize.request import Request
from icfa.support import checks
from icfa.support.compiling import Vector

HISTORY_LIMIT = 4096  # a longer history keeps every second entry, so memory stays flat


class Stop(Enum):
    """Why a run ended."""

    TARGET = "Reached the target."
    BUDGET = "Used all of max_evals."
    GENERATIONS = "Ran all its generations."
    TIME = "Used all of max_time."
    FROZEN = "Stopped early: no firefly is brighter than another, so none can move."
    CONVERGED = "Converged: the swarm's values agree to within the tolerance."
    AGREED = "Converged: independent restarts agree on the best value."
    EXHAUSTED = "Tried every point in the box."
    CALLBACK = "The callback asked to stop."
    RETURNED = "The optimiser returned."


class Monitor:
    """Every method reports to one of these. Inside it, values are always to be minimised."""

    def __init__(self, request: Request, method: str) -> None:
        self.request, self.objective, self.method = request, request.objective, method
        self.budget = 0  # until the method has given its `plan`
        self.timed, self._deadline = request.max_time is not None, math.inf
        self.bar: tqdm | None = None  # it counts evaluations if there is a budget
        self.stop: Stop | None = None
        self.evals, self.nit = 0, -1  # the first swarm is generation 0
        self.skipped = 0  # infeasible and repeated points: they spend the budget, but are not calls
        self.x: Vector | None = None
        self.violation = self.value = math.inf
        sign, threshold = self.objective.sign, self.objective.problem.threshold
        self._target = None if request.target is None else sign * request.target
        self._threshold = -math.inf if threshold is None else sign * threshold
        self._history: list[tuple[int, float]] = []
        self._stride, self._logged_at = 1, 0
        self._swarms: list[tuple[Vector, Vector]] = []
        self._marks = sorted(request.marks, reverse=True)
        self._curve: list[float] = []
        self.evals_to_threshold: int | None = None
        self.advice = ""  # for the message, should no point be feasible
        self._excess: tuple[float, list[Vector]] | None = None  # and the violation that it is of

    def plan(self, max_evals: int | None, generations: int | None, points: float) -> None:
        """Take the run's limits, and about how many points a recording would hold."""
        if self.request.record:
            checks.memory("record=True", points * (self.objective.dim + 1))
        self.budget = max_evals or checks.MAX_COUNT
        if self.request.progress:
            unit = "generation" if max_evals is None else "eval"
            self.bar = tqdm(total=max_evals or generations, unit=unit, desc=self.method)

    def start_clock(self) -> None:
        """Count max_time from now, so that compiling the engine is no part of it."""
        if self.request.max_time is not None:
            self._deadline = time.perf_counter() + self.request.max_time

    def halt(self, reason: Stop) -> None:
        """Ask the method to stop. The first reason stands."""
        self.stop = self.stop or reason

    def observe(self, x: Vector, violation: float, value: float) -> None:
        self.evals += 1
        self.note_violation(violation)
        self.update_best(x, violation, value)

    def observe_all(self, points: Vector, scores: Vector) -> None:
        """Count a batch in order, looking only at the points that may be the best so far."""
        start, (violations, values) = self.evals, scores.T
        promising = values < self.value  # an infeasible point's value is infinite
        if self.value == math.inf:
            promising |= violations <= self.violation
        for k in promising.nonzero()[0].tolist():
            self.evals = start + k + 1
            self.update_best(points[k], *scores[k].tolist())
        self.evals = start + len(points)

    def note_violation(self, violation: float) -> None:
        """Count a point at which the function was not called, for a constraint's sake."""
        self.skipped += 0 < violation < math.inf

    def update_best(self, x: Vector, violation: float, value: float) -> None:
        """Keep x if it is the best so far.

        A method may report only its best point, now and then, if it does so at each `next_count`
        and as soon as it finds a value as low as `next_goal`.
        """
        if self.x is not None and (violation, value) >= (self.violation, self.value):
            return
        while self._marks and self._marks[-1] < self.evals:
            self._marks.pop()
            self._curve.append(self.value)
        self.x, self.violation, self.value = x.copy(), violation, value
        if self.evals_to_threshold is None and value < self._threshold:
            self.evals_to_threshold = self.evals
        if self._target is not None and violation == 0 and value <= self._target:
            self.halt(Stop.TARGET)

    def discard_best(self) -> None:
        """Discard all that has been found, as the test of feasibility has changed."""
        self.violation = self.value = math.inf
        self._history = [(evals, math.inf) for evals, _ in self._history]
        self._curve = [math.inf] * len(self._curve)
        self.evals_to_threshold = self._excess = None

    def next_goal(self) -> float:
        """The next value that matters: the target, or a threshold that has yet to be reached."""
        threshold = self._threshold if self.evals_to_threshold is None else -math.inf
        return threshold if self._target is None else max(threshold, self._target)

    def next_count(self) -> int:
        """The next count of evaluations that matters: a mark, or the end of the budget."""
        ahead = (mark for mark in reversed(self._marks) if mark > self.evals)
        return min(next(ahead, self.budget), self.budget)

    def curve(self) -> Vector:
        """The best value after each mark, in rising order of marks."""
        return np.array(self._curve + [self.value] * len(self._marks))

    def out_of_time(self) -> bool:
        return self.timed and time.perf_counter() >= self._deadline

    def poll(self) -> None:
        """Look at the budget and the clock."""
        if self.evals >= self.budget:
            self.halt(Stop.BUDGET)
        if self.out_of_time():
            self.halt(Stop.TIME)
        if self.bar is not None:
            self.bar.set_postfix_str(f"best {self.objective.sign * self.value:.6g}", refresh=False)
            done = self.evals if self.bar.unit == "eval" else max(self.nit, 0)
            self.bar.update(done - self.bar.n)

    def end_generation(self, swarm: Vector, values: Vector) -> None:
        self.log_generation(self.evals, self.value)
        self.show_generation(swarm, values)

    def log_generation(self, evals: int, value: float) -> None:
        """Enter in the history a generation that ended with this count and this best value."""
        self.nit += 1
        self._logged_at = evals
        if self.nit % self._stride == 0:
            self._history.append((evals, value))
            if len(self._history) > HISTORY_LIMIT:
                self._history, self._stride = self._history[::2], 2 * self._stride

    def show_generation(self, swarm: Vector, values: Vector) -> None:
        """Give the latest generation to the recording and the callback."""
        if self.request.record:
            self._swarms.append(self._as_given(swarm, values))
        if self.request.callback is None or self.nit == 0:
            return
        state = OptimizeResult(self._best(), **self._violations(), message="in progress")
        state.success = not state.get("maxcv")
        state.population, state.population_energies = self._as_given(swarm, values)
        tol = 0.01 if self.request.tolerance is None else self.request.tolerance.tol
        with np.errstate(all="ignore"):  # SciPy's measure, with SciPy's default tol
            spread = np.std(values) / (abs(np.mean(values)) + np.finfo(float).eps)
            known = spread >= 0 and len(values) > 1
            state.convergence = tol / (spread + np.finfo(float).eps) if known else 0.0
        with suppress(StopIteration):
            if not self.request.callback(state):
                return
        self.halt(Stop.CALLBACK)

    def end_run(self, swarm: Vector, values: Vector) -> None:
        """Note the last generation, if the run stopped part of the way through it."""
        if self.evals > self._logged_at:
            self.end_generation(swarm, values)
        self.poll()

    def _as_given(self, swarm: Vector, values: Vector) -> tuple[Vector, Vector]:
        return self.objective.integers.round(swarm), self.objective.sign * values

    def _best(self) -> OptimizeResult:
        objective = self.objective
        x = np.full(objective.dim, np.nan) if self.x is None else objective.integers.round(self.x)
        fun, nfev = objective.sign * self.value, self.evals - self.skipped
        return OptimizeResult(x=x, fun=fun, nfev=nfev, nit=max(self.nit, 0))

    def _violations(self) -> dict[str, object]:
        """SciPy's report on the constraints at the best point, which all feasible points share."""
        if not self.objective.constraints or self.x is None:
            return {}
        if self._excess is None or self._excess[0] != self.violation:
            self._excess = self.violation, self.objective.excess(self.x)
        constr = [each.copy() for each in self._excess[1]]
        most = float(np.concatenate([[0], *constr]).max())
        return {"constr": constr, "constr_violation": most, "maxcv": most}

    def result(self) -> OptimizeResult:
        """What the run found, and whether to trust it."""
        self._excess = None
        result = OptimizeResult(self._with_history(), **self._violations())
        stop, fault = self.stop or Stop.RETURNED, ""
        if result.get("maxcv", 0) > 0:
            fault = f"No feasible point was found: the constraint violation is {result.maxcv:g}. "
            fault += self.advice
        elif self.violation > 0:
            result.fun, fault = math.nan, "The objective returned NaN at every point tried. "
        elif self.value == math.inf:
            fault = "The objective returned no finite value. "
        elif self._target is not None and self.value > self._target:
            fault = "The target was not reached. "
        result.success, result.message = not fault and stop != Stop.CALLBACK, fault + stop.value
        return result

    def result_so_far(self, error: BaseException) -> OptimizeResult:
        """What a run had found when this ended it. None of the caller's code is called."""
        message = f"Stopped by {type(error).__name__}."
        return OptimizeResult(self._with_history(), success=False, message=message)

    def _with_history(self) -> OptimizeResult:
        result, history = OptimizeResult(self._best(), method=self.method), self._history
        if not history or history[-1][0] < self.evals:
            history = [*history, (self.evals, self.value)]
        result.history = self.objective.sign * np.array([value for _, value in history])
        result.history_evals = np.array([evals for evals, _ in history])
        if self._swarms:
            result.swarm, result.swarm_values = map(list, zip(*self._swarms, strict=True))
        return result

"""The state of one run: its best point, its history, and when it must stop."""

import inspect
import math
import time
from collections.abc import Callable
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

    def __init__(self, request: Request, budget: int | None) -> None:
        self.objective, self.budget = request.objective, budget or checks.MAX_COUNT
        self.timed = request.max_time is not None
        self.bar: tqdm | None = None  # it counts evaluations if there is a budget
        self.stop: Stop | None = None
        self.evals, self.nit = 0, -1  # the first swarm is generation 0
        self.skipped = 0  # infeasible and repeated points: they spend the budget, but are not calls
        self.x: Vector | None = None
        self.violation = self.value = math.inf
        self._max_time, self._deadline = request.max_time, math.inf
        self._target = None if request.target is None else self.objective.sign * request.target
        threshold = self.objective.problem.threshold
        self._threshold = None if threshold is None else self.objective.sign * threshold
        self._callback = None if request.callback is None else _as_callback(request.callback)
        self._tol = 0.01 if request.tolerance is None else request.tolerance.tol  # SciPy's default
        self._history: list[tuple[int, float]] = []
        self._stride, self._closed_at = 1, 0
        self._swarms: list[tuple[Vector, Vector]] | None = [] if request.record else None
        self._marks = sorted(request.marks, reverse=True)
        self._curve: list[float] = []
        self.evals_to_threshold: int | None = None
        self.advice = ""  # for the message, should no point be feasible
        self._excess: tuple[float, list[Vector]] | None = None  # and the violation that it is of

    def start_clock(self) -> None:
        """Count max_time from now, so that compiling the engine is no part of it."""
        if self._max_time is not None:
            self._deadline = time.perf_counter() + self._max_time

    def halt(self, reason: Stop) -> None:
        """Ask the method to stop. The first reason stands."""
        self.stop = self.stop or reason

    def observe(self, x: Vector, violation: float, value: float) -> None:
        """Count one evaluation."""
        self.evals += 1
        self.note_violation(violation)
        self.offer(x, violation, value)

    def observe_all(self, points: Vector, scores: Vector) -> None:
        """Count a batch of evaluations, in order."""
        start, (violations, values) = self.evals, scores.T
        worth_offering = values < self.value  # an infeasible point's value is infinite
        if self.value == math.inf:
            worth_offering |= violations <= self.violation
        for k in worth_offering.nonzero()[0].tolist():
            self.evals = start + k + 1
            self.offer(points[k], *scores[k].tolist())
        self.evals = start + len(points)

    def note_violation(self, violation: float) -> None:
        """Count a point at which the function was not called, for a constraint's sake."""
        self.skipped += 0 < violation < math.inf

    def offer(self, x: Vector, violation: float, value: float) -> None:
        """Keep x if it is the best so far.

        A method may offer only its best point, now and then, if it does so at each `next_count`
        and as soon as it finds a value as low as `watched`.
        """
        if self.x is not None and (violation, value) >= (self.violation, self.value):
            return
        while self._marks and self._marks[-1] < self.evals:
            self._marks.pop()
            self._curve.append(self.value)
        self.x, self.violation, self.value = x.copy(), violation, value
        threshold = self._threshold
        if self.evals_to_threshold is None and threshold is not None and value < threshold:
            self.evals_to_threshold = self.evals
        if self._target is not None and violation == 0 and value <= self._target:
            self.halt(Stop.TARGET)

    def forget(self) -> None:
        """Strike out all that has been found, as the test of feasibility has changed."""
        self.violation = self.value = math.inf
        self._history = [(evals, math.inf) for evals, _ in self._history]
        self._curve = [math.inf] * len(self._curve)
        self.evals_to_threshold = self._excess = None

    def watched(self) -> float:
        """The next value that matters: the target, or a threshold that has yet to be reached."""
        threshold = self._threshold if self.evals_to_threshold is None else None
        return max((v for v in (threshold, self._target) if v is not None), default=-math.inf)

    def next_count(self) -> int:
        """The next count of evaluations that matters: a mark, or the end of the budget."""
        ahead = (mark for mark in reversed(self._marks) if mark > self.evals)
        return min(next(ahead, self.budget), self.budget)

    def curve(self) -> Vector:
        """The best value after each mark, in rising order of marks."""
        return np.array(self._curve + [self.value] * len(self._marks))

    def late(self) -> bool:
        """Is max_time over?"""
        return self.timed and time.perf_counter() >= self._deadline

    def pulse(self) -> None:
        """Look at the budget and the clock."""
        if self.evals >= self.budget:
            self.halt(Stop.BUDGET)
        if self.late():
            self.halt(Stop.TIME)
        if self.bar is not None:
            self.bar.set_postfix_str(f"best {self.objective.sign * self.value:.6g}", refresh=False)
            done = self.evals if self.bar.unit == "eval" else max(self.nit, 0)
            self.bar.update(done - self.bar.n)

    def end_generation(self, swarm: Vector, values: Vector) -> None:
        """Note a generation, and show it to whoever is watching."""
        self.log_generation(self.evals, self.value)
        self.show_generation(swarm, values)

    def log_generation(self, evals: int, value: float) -> None:
        """Enter in the history a generation that ended with this count and this best value."""
        self.nit += 1
        self._closed_at = evals
        if self.nit % self._stride == 0:
            self._history.append((evals, value))
            if len(self._history) > HISTORY_LIMIT:
                self._history, self._stride = self._history[::2], 2 * self._stride

    def show_generation(self, swarm: Vector, values: Vector) -> None:
        """Give the latest generation to the recording and the callback."""
        if self._swarms is not None:
            self._swarms.append(self._shown(swarm, values))
        if self._callback is not None and self.nit > 0:
            state = self._best()
            state.update(self._violations(), message="in progress")
            state.success = not state.get("maxcv")
            state.population, state.population_energies = self._shown(swarm, values)
            with np.errstate(all="ignore"):  # SciPy's measure
                spread = np.std(values) / (abs(np.mean(values)) + np.finfo(float).eps)
                known = spread >= 0 and len(values) > 1
                state.convergence = self._tol / (spread + np.finfo(float).eps) if known else 0.0
            try:
                if self._callback(state):
                    self.halt(Stop.CALLBACK)
            except StopIteration:
                self.halt(Stop.CALLBACK)

    def end_run(self, swarm: Vector, values: Vector) -> None:
        """Note the last generation, if the run stopped part of the way through it."""
        if self.evals > self._closed_at:
            self.end_generation(swarm, values)
        self.pulse()

    def _shown(self, swarm: Vector, values: Vector) -> tuple[Vector, Vector]:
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
            excess = self.objective.excess(self.objective.integers.round(self.x))
            self._excess = self.violation, excess
        constr = [each.copy() for each in self._excess[1]]
        most = float(np.concatenate([[0], *constr]).max())
        return {"constr": constr, "constr_violation": most, "maxcv": most}

    def result(self) -> OptimizeResult:
        """What the run found, and whether to trust it."""
        result, stop = self._best(), self.stop or Stop.RETURNED
        self._excess = None
        result.update(self._violations())
        fault = ""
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
        return self._with_history(result)

    def result_so_far(self, error: BaseException) -> OptimizeResult:
        """What a run had found when this ended it. None of the caller's code is called."""
        result = self._best()
        result.success, result.message = False, f"Stopped by {type(error).__name__}."
        return self._with_history(result)

    def _with_history(self, result: OptimizeResult) -> OptimizeResult:
        history = self._history
        if not history or history[-1][0] < self.evals:
            history = [*history, (self.evals, self.value)]
        result.history = self.objective.sign * np.array([value for _, value in history])
        result.history_evals = np.array([evals for evals, _ in history])
        if self._swarms:
            result.swarm, result.swarm_values = map(list, zip(*self._swarms, strict=True))
        return result


def _as_callback(callback: Callable[..., object]) -> Callable[[OptimizeResult], object]:
    """Call ``callback`` in whichever of SciPy's two styles it is written."""
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r}")
    try:
        signature = inspect.signature(callback)
        if set(signature.parameters) == {"intermediate_result"}:
            return lambda state: callback(intermediate_result=state)
        signature.bind("x", "convergence")
    except (TypeError, ValueError):  # it takes one argument, under another name
        return callback
    return lambda state: callback(state.x, state.convergence)

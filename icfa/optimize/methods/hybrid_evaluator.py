"""Answer the hybrid's search: score its points, count them, and stop it at the run's limits."""

from collections.abc import Sequence

import numpy as np

from icfa.hybrid.stopping import Stopped
from icfa.optimize import failure
from icfa.optimize.monitor import Monitor, Stop
from icfa.optimize.request import Request
from icfa.optimize.scoring import Scorer
from icfa.support.compiling import Vector

MEMORY = 2**27  # bytes, at most, of points whose scores are remembered


class Evaluator:
    """The search's `Caller`, which documents `score`, `constraints` and `show`."""

    def __init__(self, request: Request, monitor: Monitor, robust: bool) -> None:
        objective = self.objective = request.objective
        self.request, self.monitor, self.robust = request, monitor, robust
        self.lower, self.upper = objective.lower, objective.upper
        self.integers, self.constrained = objective.integers.where, bool(objective.constraints)
        self.scorer: Scorer = objective.fill
        self.at_once = 1  # how many points keep the scorer busy
        self.cache: dict[bytes, list[float]] | None = None  # with one, no point is scored twice
        self._undefined: list[Vector] = []  # a NaN for each value of each constraint
        self._ranges: Vector | None = None  # the lower and upper limits of those values

    def allow(self, tolerance: Vector) -> None:
        """Give each equality among the `constraints` its tolerance."""
        ends = np.cumsum([len(row) for row in self._undefined])
        for each, part in zip(self.objective.constraints, np.split(tolerance, ends), strict=False):
            each.allow(part)
        self._ranges = None

    def tighten(self, tolerance: Vector) -> None:
        """Narrow the equalities, and start afresh from the best point, which may now break them."""
        self.allow(tolerance)
        x, self.scorer = np.array([self.monitor.x]), self.objective.fill
        self._raise_if_stopped()
        self.monitor.discard_best()
        self.score(x)

    def score(self, x: Vector) -> Vector:
        monitor, noise = self.monitor, self.objective.problem.noise
        self._raise_if_stopped()
        # A batch is finished even after the target, so that workers change nothing.
        scores, done = np.full((len(x), 2), np.inf), 0  # a point that is never reached ranks last
        wanted = min(len(x), monitor.budget - monitor.evals)
        step = self.at_once if monitor.timed and not self.objective.vectorized else wanted
        try:
            while done < wanted and not (done and monitor.out_of_time()):
                batch = x[done : min(done + step, wanted)]
                scores[done : done + len(batch)] = self._cached_scores(batch)
                done += len(batch)
        finally:
            if noise:
                scores[:done, 1] += self.objective.sign * noise * self.request.rng.random(done)
            monitor.observe_all(x[:done], scores[:done])
        monitor.poll()
        return scores

    def constraints(self, x: Vector) -> tuple[Vector, Vector, Vector]:
        monitor, found = self.monitor, list[Sequence[Vector]]()
        if monitor.x is None:  # whenever the run ends, it needs a point to return
            self.score(x[:1])
        self._raise_if_stopped()
        for batch in x[:, None] if monitor.timed and not self.objective.vectorized else [x]:
            wanted = batch[: monitor.budget - monitor.evals]
            try:
                found += self.objective.constraint_values(wanted)
            except Exception as error:
                if not (self._undefined and self._exclude_bounds(error)):
                    raise
                found += [self._undefined] * len(wanted)
            monitor.evals += len(wanted)
            monitor.skipped += len(wanted)
            monitor.poll()
            self._raise_if_stopped()
        nans = self._undefined = self._undefined or [np.full(len(row), np.nan) for row in found[0]]
        if self._ranges is None:
            pairs = zip(self.objective.constraints, nans, strict=True)
            self._ranges = np.hstack([np.broadcast_arrays(c.lb, c.ub, nan)[:2] for c, nan in pairs])
        g = [  # a constraint whose length varies has no slopes
            [rows[k] if rows[k].shape == nan.shape else nan for rows in found]
            for k, nan in enumerate(nans)
        ]
        return np.hstack(g, dtype=float), self._ranges[0], self._ranges[1]

    def show(self, x: Vector, values: Vector) -> None:
        self.monitor.end_generation(x, values)
        if self.monitor.nit == self.request.generations:
            self.monitor.halt(Stop.GENERATIONS)
        self._raise_if_stopped()

    def _exclude_bounds(self, error: BaseException) -> bool:
        """If a call has failed on a bound, and the best point is not on it, move it just inside.

        The best value may be a limit, as that of x log x is at 0. Return whether any was moved.
        """
        lower, upper, best = self.lower, self.upper, self.monitor.x
        failed, undefined = vars(error).get(failure.POINT), ArithmeticError | ValueError
        if not (self.robust and isinstance(error, undefined)) or failed is None or best is None:
            return False
        inset, moved = 2**-52 * (upper - lower), False
        for bound, other in [(lower, upper), (upper, lower)]:
            on = (np.atleast_2d(failed) == bound).any(axis=0) & (best != bound)
            bound[on] = np.nextafter(bound + np.sign(other - bound) * inset, other)[on]
            moved |= bool(on.any())
        return moved

    def _raise_if_stopped(self) -> None:
        if self.monitor.stop:
            raise Stopped

    def _cached_scores(self, x: Vector) -> Vector:
        if (known := self.cache) is None:
            return self._new_scores(x)
        if len(known) * (x[0].nbytes + 200) > MEMORY:
            known.clear()
        keys = [point.tobytes() for point in self.objective.integers.round(x)]
        new = {key: k for k, key in enumerate(keys) if key not in known}
        if new:
            known.update(zip(new, self._new_scores(x[list(new.values())]).tolist(), strict=True))
        self.monitor.skipped += len(x) - len(new)
        return np.array([known[key] for key in keys])

    def _new_scores(self, x: Vector) -> Vector:
        scores = np.full((len(x), 2), np.nan)
        try:
            self.scorer(x, scores)
        except BaseException as error:
            scored = ~np.isnan(scores[:, 0])
            if not self._exclude_bounds(error):
                for point, score in zip(x[scored], scores[scored].tolist(), strict=True):
                    self.monitor.observe(point, *score)
                raise
            # The rest of the batch counts as failed too, as it must if the call was vectorized.
            failed = int(scored.argmin())
            scores[failed:] = np.inf
            self.monitor.skipped += (len(x) - failed - 1) * (not self.objective.vectorized)
        for violation in scores[:, 0].tolist() if self.constrained else ():
            self.monitor.note_violation(violation)
        return scores

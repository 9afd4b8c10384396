"""Answer the hybrid's search: score its points, count them, and stop it at the run's limits."""

import numpy as np

from icfa.optimize import failure
from icfa.optimize.monitor import Monitor, Stop
from icfa.optimize.request import Request
from icfa.optimize.scoring import Scorer
from icfa.support.compiling import Vector

MEMORY = 2**27  # bytes, at most, of points whose scores are remembered


class Stopped(Exception):
    """Ends the search, once the monitor has said stop."""


class Evaluator:
    """The search's `Caller`."""

    def __init__(self, request: Request, monitor: Monitor, robust: bool) -> None:
        self.request, self.objective, self.monitor = request, request.objective, monitor
        self.robust = robust
        self.scorer: Scorer = self.objective.scores
        self.at_once = 1  # how many points keep the scorer busy
        self._known: dict[bytes, list[float]] | None = None
        self._ranges: list[Vector] = []  # each constraint's limits, once its length is known

    def remember(self) -> None:
        """From now on, never call the objective twice at one point."""
        self._known = {}

    def allow(self, tolerance: Vector) -> None:
        """Give each equality among the `limits` its tolerance."""
        ends = np.cumsum([len(low) for low, _ in self._ranges])
        for each, part in zip(self.objective.constraints, np.split(tolerance, ends), strict=False):
            each.allow(part)
        self._ranges = [
            np.array(np.broadcast_arrays(each.lb, each.ub, low)[:2])
            for each, (low, _) in zip(self.objective.constraints, self._ranges, strict=True)
        ]

    def score_best_again(self) -> None:
        """Start the record afresh from the best point, which may no longer be feasible."""
        x, self.scorer = self.best()[0], self.objective.scores
        self._obey()
        self.monitor.forget()
        self.score(x)

    def score(self, x: Vector) -> Vector:
        monitor, noise = self.monitor, self.objective.problem.noise
        self._obey()
        # A batch is finished even after the target, so that workers change nothing.
        scores, done = np.full((len(x), 2), np.inf), 0  # a point that is never reached ranks last
        wanted = min(len(x), monitor.budget - monitor.evals)
        step = self.at_once if monitor.timed and not self.objective.vectorized else wanted
        try:
            while done < wanted and not (done and monitor.late()):
                batch = x[done : min(done + step, wanted)]
                scores[done : done + len(batch)] = self._recalled(batch)
                done += len(batch)
        finally:
            if noise:
                scores[:done, 1] += self.objective.sign * noise * self.request.rng.random(done)
            monitor.observe_all(x[:done], scores[:done])
        monitor.pulse()
        return scores

    def limits(self, x: Vector) -> tuple[Vector, Vector, Vector]:
        monitor = self.monitor
        if monitor.x is None:  # whenever the run ends, it needs a point to return
            self.score(x[:1])
        self._obey()
        found: list[list[Vector]] = []
        for batch in x[:, None] if monitor.timed and not self.objective.vectorized else [x]:
            wanted = batch[: monitor.budget - monitor.evals]
            try:
                found += self.objective.limits(wanted)
            except (ArithmeticError, ValueError) as error:
                if not (self._ranges and self._exclude_bounds(failure.failed_at(error))):
                    raise
                found += [[np.full_like(low, np.nan) for low, _ in self._ranges]] * len(wanted)
            monitor.evals += len(wanted)
            monitor.skipped += len(wanted)
            monitor.pulse()
            self._obey()
        found = list(map(list, zip(*found, strict=True)))  # now by constraint, and then by point
        self._ranges = self._ranges or [
            np.array(np.broadcast_arrays(each.lb, each.ub, rows[0])[:2], dtype=float)
            for each, rows in zip(self.objective.constraints, found, strict=True)
        ]
        g = [  # a constraint whose length varies has no slopes
            [row if row.shape == low.shape else np.full_like(low, np.nan) for row in rows]
            for rows, (low, _) in zip(found, self._ranges, strict=True)
        ]
        low, high = np.hstack(self._ranges)
        return np.hstack(g, dtype=float), low, high

    def show(self, x: Vector, values: Vector) -> None:
        self.monitor.end_generation(x, values)
        if self.monitor.nit == self.request.generations:
            self.monitor.halt(Stop.GENERATIONS)
        self._obey()

    def best(self) -> tuple[Vector, Vector]:
        """The best point and its value, as a generation of one."""
        return np.array([self.monitor.x]), np.array([self.monitor.value])

    def _exclude_bounds(self, failed: Vector | None) -> bool:
        """If a call has failed on a bound, and the best point is not on it, move it in a hair.

        The best value may be a limit, as that of x log x is at 0. Return whether any was moved.
        """
        lower, upper, best = self.objective.lower, self.objective.upper, self.monitor.x
        if not self.robust or failed is None or best is None:
            return False
        hair, moved = 2**-52 * (upper - lower), False
        for bound, other in [(lower, upper), (upper, lower)]:
            on = (np.atleast_2d(failed) == bound).any(axis=0) & (best != bound)
            bound[on] = np.nextafter(bound + np.sign(other - bound) * hair, other)[on]
            moved |= bool(on.any())
        return moved

    def _obey(self) -> None:
        if self.monitor.stop:
            raise Stopped

    def _recalled(self, x: Vector) -> Vector:
        """The scores, from memory where it has them."""
        if (known := self._known) is None:
            return self._computed(x)
        if len(known) * (x[0].nbytes + 200) > MEMORY:
            known.clear()
        keys = [point.tobytes() for point in self.objective.integers.round(x)]
        new = {key: k for k, key in enumerate(keys) if key not in known}
        if new:
            known.update(zip(new, self._computed(x[list(new.values())]).tolist(), strict=True))
        self.monitor.skipped += len(x) - len(new)
        return np.array([known[key] for key in keys])

    def _computed(self, x: Vector) -> Vector:
        try:
            scores = self.scorer(x)
        except (ArithmeticError, ValueError) as error:
            if not self._exclude_bounds(failure.failed_at(error)):
                raise
            # The rest of the batch counts as failed too, as it must if the call was vectorized.
            done = [score for _, score in failure.kept(error)]
            scores = np.array(done + [(np.inf, np.inf)] * (len(x) - len(done)))
            self.monitor.skipped += (len(x) - len(done) - 1) * (not self.objective.vectorized)
        for violation in scores[:, 0].tolist() if self.objective.constraints else ():
            self.monitor.note_violation(violation)
        return scores

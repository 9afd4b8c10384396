"""The descent: a local solver, restarted as the objective's precision and the bounds require."""

from itertools import count

import numpy as np

from icfa.hybrid import differences
from icfa.hybrid.differences import STEP, moved
from icfa.hybrid.precision import COARSE_SPACINGS, SPACINGS, Precision
from icfa.hybrid.quasi_newton import QuasiNewton

NOISY_SOLVES = 3  # in one descent, unless each gains much: a cloud makes better use of more


class Descent(QuasiNewton):
    """All the solves from one starting point."""

    first_value = np.inf

    def search(self, first_step: float) -> None:
        """Solve, and solve again if the objective's precision proves other than was assumed."""
        run = self.run
        if run.robust and not self._begin():
            return
        self.first_value = self.best_value
        if run.robust and run.constrained:  # the feasible set may be tiny beside the box
            first_step = min(first_step, max(abs(self.best_x / run.unit).max(), 1e-5))
        self._solve_with_restarts(first_step)
        margin = max(run.precision.noise(self.best_value), 1e-10 * abs(self.best_value))
        leads = self.best_value + margin < self.value_to_beat
        if run.robust and leads and run.evals < self.until:
            value = self.best_value
            assumed, noise = run.precision.noise(value), self._measure_noise(SPACINGS)
            run.precision.update(noise, value)
            if run.precision.noise(value) != assumed:
                self._solve_with_restarts(0.1)
            if not noise.sigma:
                self._try_coarse_noise()

    def _try_coarse_noise(self) -> None:
        """A rounded term beside an exact one is smooth at first sight, and noisy further off.

        So is a rugged function, so the noise is believed only if longer differences then gain.
        """
        run, value, exact = self.run, self.best_value, self.run.precision
        noise = self._measure_noise(COARSE_SPACINGS)
        if 1e-11 * max(abs(value), self.first_value - value) < noise.sigma < 1e-5 * abs(value):
            run.precision = Precision()
            run.precision.update(noise, value)
            self._solve_with_restarts(0.1)
            if value - self.best_value < 5 * noise.sigma:
                run.precision = exact

    def _begin(self) -> bool:
        """Find a value at the start, and the objective's precision if that is not known."""
        run, x = self.run, self.origin
        for _ in range(differences.RETRIES):
            if (feasible := self.repair.point(x, inset=0)) is None:
                return False
            self.best_x, self.best_value = feasible, run.values(feasible[None]).item()
            if np.isfinite(self.best_value):
                break
            x = moved(run, feasible, STEP * differences.random_direction(run, feasible))
        else:
            return False
        if run.precision.measured_at is None:
            run.precision.update(self._measure_noise(SPACINGS), self.best_value)
        return True

    def _solve_with_restarts(self, first_step: float) -> None:
        """Noise, repairs and bounds mislead the solver, so start it afresh while that helps."""
        run, before = self.run, np.inf
        for solves in count(1):
            self.solve(first_step)
            value = self.best_value
            least = max(1e-10 * abs(value), (value - self.value_to_beat) / self.catch_up_factor)
            gained = before - value > max(least, 10 * run.precision.noise(value))
            worthwhile = solves < NOISY_SOLVES or before - value > 0.1 * abs(value)
            again = run.constrained or (run.precision.imprecise(value) and worthwhile)
            if not (gained and (again or self._near_bound()) and run.evals < self.until):
                return
            before = value
            if not run.constrained:
                first_step = 0.1

    def _near_bound(self) -> bool:
        return self.run.robust and differences.to_bounds(self.run, self.best_x).min() < 1e-3

    def gained(self) -> bool:
        """Whether it has lowered the value by much more than the noise."""
        return self.first_value - self.best_value > 30 * self.run.precision.noise(self.first_value)

    def radius(self) -> float:
        """For a cloud that goes on from here: large enough for its values to differ."""
        return float(np.max(self.noisy.size, initial=1e-4))

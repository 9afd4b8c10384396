"""SciPy's SLSQP or L-BFGS-B, on finite differences that suit the objective's precision."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np
import scipy.linalg
import scipy.optimize

from icfa.hybrid import differences
from icfa.hybrid.differences import STEP, moved, step_limits
from icfa.hybrid.precision import COARSE_SPACINGS, SPACINGS, Noise, measure_noise
from icfa.hybrid.repair import Repair
from icfa.hybrid.shared import MAX_MATRIX_DIM, Array


class Stalled(Exception):
    """Ends SciPy's solver from inside."""


class QuasiNewton:
    """A local search from ``x``. The solver's ``z`` is the way from there, in widths of the box.

    It ends at a minimum, after ``until`` evaluations of the run, or when its last two steps have
    gained less than its lag behind the run's best value divided by ``catch_up_factor``.
    """

    def __init__(self, repair: Repair, x: Array, until: float, catch_up_factor: float) -> None:
        run = self.run = repair.run
        self.repair, self.until, self.catch_up_factor = repair, until, catch_up_factor
        self.value_to_beat, self.met_failure = run.best_value, False
        self.large = len(run.continuous) > MAX_MATRIX_DIM
        self.moving_limits = run.robust and not self.large  # see `step_limits`
        self.noisy = differences.NoisyDifferences(run)
        self.best_x, self.best_value = x, np.inf
        self._reset()

    def _reset(self) -> None:
        """Prepare to start the solver from the best point."""
        self.origin = self.best_x
        self.z, self.x, self.value = np.empty(0), self.origin, np.inf  # the latest evaluation
        if self.run.robust and self.best_value < np.inf:
            self.z, self.value = np.zeros(len(self.run.continuous)), self.best_value
        self.best_value, self.best_before = self.value, self.run.best_value
        #: The z of each iteration, and the gradient there.
        self.path: deque[tuple[Array, Array]] = deque(maxlen=1 if self.large else 1000)
        self.z_limits = step_limits(self.run, self.origin)  # for the next iteration
        self.recent_bests = deque[float](maxlen=4)
        self.curvature, self.repeats = 0.0, 0
        self.last_population, self.shown_at = self.run.last_population, self.run.evals

    def _measure_noise(self, spacings: Sequence[float]) -> Noise:
        run, x, value = self.run, self.best_x, self.best_value
        u, repaired = differences.random_direction(run, x), self.repair.points
        return measure_noise(
            lambda t: run.values(repaired(moved(run, x, np.outer(t, u)))), value, spacings
        )

    def solve(self, first_step: float) -> None:
        """Run the solver, with a first try that is ``first_step`` widths long, or ends at a limit.

        A long one suits narrow valleys: the solver soon corrects steps that are too long, and
        takes many iterations to lengthen short ones.
        """
        start = np.zeros(len(self.run.continuous))
        self._reset()
        with suppress(Stalled):
            scale = _length(self.gradient(start)) / first_step
            if 1e-300 < scale < np.inf:
                most = 1e100 * scale
                scipy.optimize.minimize(
                    lambda z: self.objective(z) / scale,
                    start,
                    jac=lambda z: self.gradient(z).clip(-most, most) / scale,
                    method="L-BFGS-B" if self.large else "SLSQP",
                    bounds=None if self.moving_limits else scipy.optimize.Bounds(*self.z_limits),
                    constraints=self.constraints(),
                    tol=1e-30,
                    options={"maxiter": 10**6},
                )
        self._show()

    def constraints(self) -> list[dict[str, object]]:
        """The `step_limits` at each iterate, as constraints that SLSQP's next step must obey."""
        if not self.moving_limits:
            return []

        def slack(z: Array) -> Array:
            down, up = step_limits(self.run, moved(self.run, self.origin, z))
            return np.concatenate([-down, up])

        identity = np.eye(len(self.run.continuous))
        jacobian = np.vstack([identity, -identity])
        return [{"type": "ineq", "fun": slack, "jac": lambda z: jacobian}]

    def objective(self, z: Array) -> float:
        if not np.array_equal(z, self.z):
            if not np.isfinite(z).all():
                raise Stalled
            self.z, self.value = z.copy(), np.inf
            if (x := self.repair.point(self.point(z), inset=0)) is not None:
                self.x, self.value = x, self.run.values(x[None]).item()
            self.met_failure |= x is not None and self.value == np.inf and self.run.robust
            if self.value < self.best_value:
                self.best_x, self.best_value = self.x, self.value
        return self.value

    def point(self, z: Array) -> Array:
        """The point that ``z`` stands for. The solver's rounding must not carry it to a bound."""
        return moved(self.run, self.origin, z.clip(*self.z_limits) if self.run.robust else z)

    def gradient(self, z: Array) -> Array:
        """The objective's gradient. Each new one is an iteration, and a generation."""
        if self.path and np.array_equal(z, self.path[-1][0]):
            self.repeats += 1
            if self.repeats > 50:  # the solver is cycling, which spends no budget
                raise Stalled
            return self.path[-1][1]
        self.repeats = 0
        if not np.isfinite(self.objective(z)) or self._stalled():
            raise Stalled
        if (precision := self.run.precision).in_doubt(self.best_value):
            spacings = COARSE_SPACINGS if precision.coarse else SPACINGS
            found = self._measure_noise(spacings)
            # Finding none may only mean that an exact term hides it, so then the estimate stands.
            if not found.sigma:
                found = Noise(precision.noise(self.best_value), spacings[0])
            precision.update(found, self.best_value)
        # The forward difference that balances noise against curvature, once the curvature is known.
        noise = max(2e-16 * abs(self.value), precision.noise(self.value))
        h = min(max((noise / self.curvature) ** 0.5, 2e-11), 1e-3) if self.curvature else STEP
        gradient = self.finite_differences(h)
        if not (abs(gradient) < 1e300).all():
            raise Stalled
        if self.path and (gone := _length(z - self.path[-1][0])) > 100 * h:
            self.curvature = max(self.curvature, _length(gradient - self.path[-1][1]) / gone)
        self.path.append((z.copy(), gradient))
        if self.moving_limits:
            down, up = step_limits(self.run, self.point(z))
            inside = z.clip(*self.z_limits)
            self.z_limits = inside + down, inside + up
        self._show()
        return gradient

    def finite_differences(self, h: float) -> Array:
        """The gradient at the latest evaluation."""
        if self.run.precision.imprecise(self.value):
            return self.noisy.gradient(self.x, self.value)
        return differences.forward(self.run, self.run.values, self.x, self.value, h)

    def ended_on_slope(self) -> bool:
        """Whether it has ended on a large gradient: on a ridge, or beside undefined values."""
        long = len(self.path) > (0 if self.met_failure else 2 * self.run.dim)
        return long and _length(self.path[-1][1]) > 1e-6 * _length(self.path[0][1])

    def inverse_hessian_root(self) -> Array:
        """From BFGS along the path, and scaled to 1: the shape of a cloud that fits the valley."""
        model, continuous = scipy.optimize.BFGS(), self.run.continuous
        model.initialize(len(continuous), "inv_hess")
        size = max((_length(gradient) for _, gradient in self.path), default=0)
        for (a, slope_a), (b, slope_b) in pairwise(self.path):
            # Over a shorter step, the change of gradient is mostly the differences' error.
            if _length(b - a) > STEP and _length(change := (slope_b - slope_a) / size) > 1e-30:
                model.update(b - a, change)
        spread, axes = np.linalg.eigh(model.get_matrix())
        M, lengths = np.zeros((self.run.dim,) * 2), (spread / spread.max()).clip(1e-12) ** 0.5
        M[np.ix_(continuous, continuous)] = axes * lengths @ axes.T
        return M

    def _stalled(self) -> bool:
        best, recent = self.best_value, self.recent_bests
        recent.append(best)
        if self.run.evals >= self.until or len(recent) < 4:
            return self.run.evals >= self.until
        flat = recent[0] - best <= max(1e-14 * abs(best), self.run.precision.noise(best))
        return flat or recent[1] - best < (best - self.best_before) / self.catch_up_factor

    def _show(self) -> None:
        """Show our best point among those shown before, as one alone would look converged."""
        if self.run.evals > self.shown_at and self.best_value < np.inf:
            self.shown_at, best = self.run.evals, (self.best_x[None], np.array([self.best_value]))
            x, values = self.last_population = self.last_population or best
            self.run.show(np.vstack([self.best_x, x[:30]]), np.append(self.best_value, values[:30]))


def _length(vector: Array) -> float:
    return float(scipy.linalg.norm(vector, check_finite=False))  # which does not overflow

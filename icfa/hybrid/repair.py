"""Bring infeasible points onto the constraints, where chance alone would never put them."""

import numpy as np

from icfa.hybrid.differences import jacobian, moved, shortest
from icfa.hybrid.shared import Array, Run
from icfa.hybrid.tolerances import Tolerances


class Repair:
    """Newton's correction of a point, from the constraints alone: the objective is not called."""

    def __init__(self, run: Run, on: bool, tolerances: Tolerances) -> None:
        self.run, self.on = run, on and run.constrained and run.continuous.size > 0
        self.tolerances, self.step, self.noise = tolerances, tolerances.step, tolerances.noise
        self.J: Array | None = None  # the constraints' latest Jacobian, with which a repair begins
        self.useful = self.wasted = 0  # evaluations, in repairs that worked and that failed

    @property
    def feasible_points_rare(self) -> bool:
        """Whether feasible points are so rare that much of the budget goes on making them."""
        return self.useful > self.run.evals / 3

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        """Points and their scores. If under a tenth are feasible, the others are repaired."""
        run, score = self.run, self.run.evaluate(x)
        if not self.on or np.isfinite(score[:, 1]).mean() >= 0.1:
            return x, score
        x, broken = x.copy(), np.flatnonzero((score[:, 0] > 0) & (score[:, 0] < np.inf))
        for start in range(0, len(broken), 16):  # a few at a time, lest the budget end first
            repaired = []
            for k in broken[start : start + 16].tolist():
                # Failed repairs, as of yes-or-no constraints, get at most half of the evaluations.
                if self.wasted <= run.evals / 2 and (point := self.point(x[k])) is not None:
                    x[k] = point
                    repaired.append(k)
            if repaired:
                score[repaired] = run.evaluate(x[repaired])
        return x, score

    def points(self, x: Array) -> Array:
        """These points, repaired where they must be and can be."""
        points = [self.point(point) for point in x]
        return np.array([old if new is None else new for old, new in zip(x, points, strict=True)])

    def point(self, x: Array, inset: float | None = None) -> Array | None:
        """A feasible point near ``x``, or None. With repairs off, it is ``x``.

        Given an ``inset``, it is if possible that many widths inside each limit, or in the middle
        of a `narrow` band.
        """
        if not self.on:
            return x
        start = self.run.evals
        found = self._newton(x, inset)
        if found is None:
            self.wasted += self.run.evals - start
        elif found is not x:
            self.useful += self.run.evals - start
        return found

    def narrow(self, low: Array, high: Array, norm: Array) -> Array:
        """Which bands, for gradients of these lengths, leave no room for a difference across."""
        return high - low < 8 * self.step * norm

    def _newton(self, x: Array, inset: float | None) -> Array | None:
        (g,), low, high = self.run.constraints(x[None])
        J, measured, active = self.J, 0, np.zeros(len(g), bool)
        for _ in range(80 if self.run.robust else 25):  # a steep constraint takes many steps
            if inset is None and ((low <= g) & (g <= high)).all():
                return x
            fresh = J is None
            if J is None:
                J, measured = jacobian(self.run, x, g, self.step), measured + 1
            with np.errstate(all="ignore"):
                norm = np.linalg.norm(J, axis=1) + 1e-300
                if measured > 6 or not (np.isfinite(norm).all() and np.isfinite(g).all()):
                    break
                self.J = J
                broken, aim = self._aim(g, low, high, norm, inset)
                if not broken.any():
                    return x
                active |= broken  # else meeting one limit would break another again
                miss = ((aim - g) / norm)[active].clip(-1e9, 1e9)  # distances, in widths
                step = shortest(self.run, x, J[active] / norm[active, None], miss)
            if fresh and not step.any():
                break
            new_x = moved(self.run, x, step)
            (new_g,), _, _ = self.run.constraints(new_x[None])
            with np.errstate(all="ignore"):
                left = np.linalg.norm(((aim - new_g) / norm)[active]) / np.linalg.norm(miss)
                # Broyden's update, while it works, spares us measuring the slopes again.
                J = J + np.outer(new_g - g - J @ step, step / (step @ step)) if left < 0.6 else None
            if fresh or left < 1:
                x, g = new_x, new_g
        return x if ((low <= g) & (g <= high)).all() else None

    def _aim(
        self, g: Array, low: Array, high: Array, norm: Array, inset: float | None
    ) -> tuple[Array, Array]:
        """Which constraints are violated, and values a little past their limits to aim at."""
        inside: Array | float = 0.0
        if inset is not None:
            # A tolerance near the rounding error leaves no room to aim at the middle of its band.
            middle = np.maximum(0.499 * (high - low) - 1e-11 * norm - 3 * self.noise, 0)
            middle = middle if self.run.robust else 0.499 * (high - low)
            inside = np.where(self.narrow(low, high, norm), middle, inset * norm)
        past = 2 * inside + 1e-4 * abs(g - g.clip(low, high)) + 1e-15 * (norm + abs(g))
        past = np.minimum(past + 2 * self.noise, (high - low) / 2)
        return (g < low + inside) | (g > high - inside), g.clip(low + past, high - past)

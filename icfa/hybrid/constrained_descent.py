"""A descent that obeys constraints, and still calls the objective at feasible points only."""

import numpy as np
import scipy.linalg

from icfa.hybrid.descent_phase import Descent
from icfa.hybrid.differences import MAX_STEP, RETRIES, inward, jacobian, moved, shortest
from icfa.hybrid.quasi_newton import Stalled
from icfa.hybrid.shared import Array


class ConstrainedDescent(Descent):
    """When the solver asks about an infeasible point, it is told about the repaired one."""

    def finite_differences(self, h: float) -> Array:
        """Step back from the inequalities, and then probe only along the equalities."""
        run, repair = self.run, self.repair
        x = repair.point(self.x, inset=2 * repair.step)
        if x is None:
            raise Stalled
        value = self.value if x is self.x else run.values(x[None]).item()
        if run.robust and not np.isfinite(value):
            value = run.values(x[None]).item()
        (g,), self.lb, self.ub = run.constraints(x[None])
        self.J = jacobian(run, x, g, repair.step)
        if not (abs(self.J) < 1e150).all() or not np.isfinite(value):
            raise Stalled
        repair.tolerances.check(run, x, g, self.lb, self.ub, self.J)
        repair.J, norm, h = self.J, np.linalg.norm(self.J, axis=1), repair.step
        if imprecise := run.precision.imprecise(value):
            noise = run.precision.noise(value)
            curvature = self.curvature or max(abs(value), noise)
            h = min(max(h, (noise / curvature) ** 0.5), MAX_STEP)
        equal, steps = repair.narrow(self.lb, self.ub, norm), np.diag(inward(run, x, h))
        across = self.J[equal] / norm[equal, None]
        for step in steps if equal.any() else ():
            step += shortest(run, moved(run, x, step), across, -across @ step)
        near = np.full(len(steps), np.inf)
        if not imprecise:
            near = run.values(moved(run, x, steps))
        for _ in range(RETRIES * run.robust):  # a long step leaves the constraints, or a call fails
            if (failed := ~np.isfinite(near)).any():
                points = repair.points(moved(run, x, 0.9 * steps[failed]))
                near[failed] = run.values(points)
                steps[failed] = ((points - x) / run.unit)[:, run.continuous]
        with np.errstate(all="ignore"):
            rise = (near - value) / h
        known = np.isfinite(rise)
        rcond = 0.03 if imprecise else 1e-4  # the steps say nothing across an equality
        return np.linalg.lstsq(steps[known] / h, rise[known], rcond=rcond)[0]

    def constraints(self) -> list[dict[str, object]]:
        """Each limit as a distance in widths of the box, and no equality that others imply."""
        self.last_z, self.g = np.empty(0), np.empty(0)  # the latest z, and the constraints there
        norm = np.linalg.norm(self.J, axis=1)
        equal = self.repair.narrow(self.lb, self.ub, norm)
        scale, rows = 1 / np.where(norm > 1e-150, norm, 1), np.flatnonzero(equal)
        if rows.size:
            r, order = scipy.linalg.qr(self.J[rows].T * scale[rows], mode="r", pivoting=True)
            rows = rows[order[: np.count_nonzero(abs(np.diag(r)) > 100 * self.repair.step)]]
        above, below = (np.flatnonzero(np.isfinite(b) & ~equal) for b in (self.lb, self.ub))
        kinds = [
            ("eq", rows, (self.lb[rows] + self.ub[rows]) / 2, scale[rows]),
            ("ineq", above, self.lb[above], scale[above]),
            ("ineq", below, self.ub[below], -scale[below]),
        ]
        return [
            {"type": kind, "fun": self._distances, "jac": self._jacobian, "args": args}
            for kind, *args in kinds
            if args[0].size
        ] + super().constraints()

    def _distances(self, z: Array, rows: Array, limit: Array, scale: Array) -> Array:
        if not np.array_equal(z, self.last_z):
            if not np.isfinite(z).all():
                raise Stalled
            self.last_z, self.g = z.copy(), self.run.constraints(self.point(z)[None])[0][0]
        with np.errstate(all="ignore"):
            return np.nan_to_num((self.g[rows] - limit) * scale, nan=-1e9).clip(-1e9, 1e9)

    def _jacobian(self, z: Array, rows: Array, limit: Array, scale: Array) -> Array:
        self.gradient(z)
        return self.J[rows] * scale[:, None]

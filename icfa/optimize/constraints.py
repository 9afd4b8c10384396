"""SciPy's constraint objects and integer variables."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from icfa.support.compiling import Vector

_KINDS = (NonlinearConstraint, LinearConstraint, Bounds)


class Constraint:
    """``lb <= g(x) <= ub``, from any of the three objects that SciPy has for it."""

    def __init__(self, given: Any, index: int, dim: int) -> None:
        self.name = f"constraint {index}"
        self.g: Callable[[Vector], Any]
        if isinstance(given, NonlinearConstraint):
            self.g = given.fun
        elif isinstance(given, LinearConstraint):
            if (columns := given.A.shape[1]) != dim:
                raise ValueError(f"{self.name} has {columns} columns, for {dim} dimensions")
            self.g = given.A.dot
        elif isinstance(given, Bounds):
            self.g = np.asarray
        else:
            kinds = "a NonlinearConstraint, LinearConstraint or Bounds from scipy.optimize"
            raise TypeError(f"{self.name} must be {kinds}, not {type(given).__name__}")
        self.lb, self.ub = np.asarray(given.lb, float).ravel(), np.asarray(given.ub, float).ravel()
        self._given = self.lb, self.ub
        self.sizes = {self.lb.size, self.ub.size} - {1}
        if len(self.sizes) > 1 or not np.all(self.lb <= self.ub):
            raise ValueError(f"{self.name} needs lb <= ub, but has {self.lb} and {self.ub}")

    def allow(self, tolerance: Vector) -> None:
        """Turn each equality into a band, of this tolerance on each side."""
        lb, ub = self._given
        slack = np.where((lb == ub) & np.isfinite(lb), tolerance, 0)
        if slack.any():
            self.lb, self.ub = lb - slack, ub + slack

    def values(self, points: Vector) -> Vector:
        """g at a point, or a row of it for each row of points if g takes them as columns."""
        returned = self.g(points.T.copy())
        g = np.asarray(returned)
        if g.dtype.kind not in "fiub":
            raise TypeError(f"{self.name} must return real numbers, not {returned!r}")
        if points.ndim == 1:
            g = g.ravel()
        elif g.ndim <= 2 and (np.atleast_2d(g).shape[1] == len(points) or len(points) == 1):
            g = g.reshape(-1, len(points)).T
        else:
            wanted = f"a column for each of the {len(points)} points, as vectorized is True"
            raise ValueError(f"{self.name} must return {wanted}, but returned the shape {g.shape}")
        if self.sizes - {size := g.shape[-1]}:
            raise ValueError(f"{self.name} returned {size} values for {max(self.sizes)} limits")
        return g

    def excess(self, points: Vector) -> Vector:
        """By how much each of the `values` misses its range. NaN misses without limit."""
        g, lb, ub = self.values(points), self.lb, self.ub
        if lb.size not in (1, g.shape[-1]):  # their number varies, so take the tightest tolerance
            lb, ub = lb.max(), ub.min()
        excess = np.where(np.isnan(g), np.inf, 0.0)
        np.subtract(lb, g, out=excess, where=g < lb)
        np.subtract(g, ub, out=excess, where=g > ub)
        return excess


def read_constraints(given: Any, dim: int) -> list[Constraint]:
    given = () if given is None else given
    single = isinstance(given, (*_KINDS, dict)) or not np.iterable(given)
    return [Constraint(each, k, dim) for k, each in enumerate([given] if single else given)]


class Integers:
    """The variables that must be whole. The search is continuous, and points are rounded."""

    def __init__(self, integrality: Any, bounds: Vector) -> None:
        flags = np.asarray(False if integrality is None else integrality)
        if flags.shape not in ((), (1,), (len(bounds),)) or not np.isin(flags, (0, 1)).all():
            wanted = f"True or False for each of the {len(bounds)} dimensions"
            raise ValueError(f"integrality must be {wanted}, not {integrality!r}")
        self.where = np.flatnonzero(np.broadcast_to(flags, len(bounds)))
        self.low, self.high = np.ceil(bounds[self.where, 0]), np.floor(bounds[self.where, 1])
        for k in self.where[self.low > self.high]:
            raise ValueError(f"dimension {k} must be whole, but its bounds hold no whole number")
        # As in SciPy, every whole number has an equal share of the box that is searched.
        self.search_box = bounds.copy()
        self.search_box[self.where] = np.column_stack([self.low - 0.5, self.high + 0.5])

    def round(self, x: Vector) -> Vector:
        """A copy of a point, or of rows of points, with these variables made whole."""
        x = x.copy()
        if self.where.size:
            whole = np.rint(x[..., self.where])
            x[..., self.where] = np.minimum(np.maximum(whole, self.low), self.high) + 0.0  # no -0
        return x

"""What a caller asks of one run, checked once."""

import copy
import inspect
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from scipy.optimize import OptimizeResult

from icfa.hybrid.stopping import Tolerance
from icfa.optimize.objective import Objective
from icfa.problems import Problem
from icfa.support import checks
from icfa.support.compiling import Vector

Mapper: TypeAlias = Callable[[Callable[[Vector], Any], Iterable[Vector]], Iterable[Any]]
Options: TypeAlias = Mapping[str, object]


class Request:
    """The arguments of `minimize`, checked. The method checks ``population`` and ``options``.

    A ``sign`` of -1 asks for the maximum. The best value is noted after each count in ``marks``.
    """

    def __init__(self, func: Any, bounds: Any = None, sign: float = 1.0, **given: Any) -> None:
        def optional(name: str, check: Callable[..., Any], *limits: object) -> Any:
            return None if given.get(name) is None else check(name, given[name], *limits)

        problem = _problem(func, bounds, given.get("constraints", ()), given.get("integrality"))
        if problem.maximize and sign > 0:
            raise ValueError(
                f"{problem.name} is to be maximised, so call icfa.maximize. "
                "For its least value, pass its func and bounds to minimize"
            )
        vectorized, self.record, self.progress, self.independent = (
            checks.flag(name, given.get(name, False))
            for name in ("vectorized", "record", "progress", "independent")
        )
        args, workers = _args(problem.func, given.get("args", ())), given.get("workers", 1)
        self.objective = Objective(problem, args, sign, vectorized)
        self.marks: Sequence[int] = given.get("marks", ())
        self.x0: Vector | None = optional("x0", checks.point, problem.bounds)
        self.generations: int | None = optional("generations", checks.count, 0)
        self.max_evals: int | None = optional("max_evals", checks.count)
        self.max_time: float | None = optional("max_time", checks.number, 0)
        self.target: float | None = optional("target", checks.number)
        tol, atol = (optional(n, checks.number, 0, sys.float_info.max) for n in ("tol", "atol"))
        self.tolerance = None if tol is None and atol is None else Tolerance(tol or 0, atol or 0)
        self.rng = checks.generator(given.get("rng"))
        self.callback = optional("callback", _callback)
        self.workers: int | Mapper = workers if callable(workers) else checks.workers(workers)
        self.population, self.options = given.get("population"), given.get("options")


def _args(func: Callable[..., object], args: Any) -> tuple[object, ...]:
    """A tuple or a list is unpacked. So is an array, as in SciPy, if it cannot be one argument."""
    if args is None and not checks.call_error(func, 1):  # as in SciPy, unless func needs it
        return ()
    if isinstance(args, tuple | list):
        return tuple(args)
    several = hasattr(args, "shape") and np.ndim(args) > 0 and checks.call_error(func, 2)
    return tuple(args) if several and not checks.call_error(func, 1 + len(args)) else (args,)


def _callback(name: str, callback: Callable[..., object]) -> Callable[[OptimizeResult], object]:
    """Call ``callback`` in whichever of SciPy's two styles it is written."""
    if not callable(callback):
        raise TypeError(f"{name} must be callable, not {callback!r}")
    with suppress(ValueError):  # a built-in function may have no signature
        if set(inspect.signature(callback).parameters) == {"intermediate_result"}:
            return lambda state: callback(intermediate_result=state)
        if not checks.call_error(callback, 2):
            return lambda state: callback(state.x, state.convergence)
    return callback


def _problem(func: Any, bounds: Any, constraints: object, integrality: object) -> Problem:
    """Gather what defines the problem. Arguments replace what a `Problem` brings."""
    if not isinstance(func, Problem):
        return Problem("func", func, bounds, constraints=constraints, integrality=integrality)
    problem = copy.copy(func)
    if bounds is not None:
        problem.bounds = checks.box(bounds)
        if problem.dim != func.dim:
            raise ValueError(f"bounds has {problem.dim} dimensions, but {func.name} has {func.dim}")
    problem.constraints = constraints or problem.constraints
    problem.integrality = problem.integrality if integrality is None else integrality
    return problem

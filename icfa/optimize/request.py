"""What a caller asks of one run, checked once."""

import copy
import inspect
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from icfa.hybrid.stopping import Tolerance
from icfa.optimize.objective import Objective
from icfa.problems import Problem
from icfa.support import checks
from icfa.support.compiling import Vector

Score: TypeAlias = tuple[float, float]
Mapper: TypeAlias = Callable[[Callable[[Vector], Score], Iterable[Vector]], Iterable[Score]]
Options: TypeAlias = Mapping[str, object]


@dataclass(frozen=True)
class Request:
    """The arguments of `minimize`, clean. The method checks ``population`` and ``options``."""

    objective: Objective
    x0: Vector | None
    population: int | None
    generations: int | None
    max_evals: int | None
    max_time: float | None
    target: float | None
    tolerance: Tolerance | None
    rng: np.random.Generator
    callback: Callable[..., object] | None
    workers: int | Mapper
    record: bool
    progress: bool
    options: Options | None
    marks: Sequence[int] = ()  # counts of evaluations at which to note the best
    independent: bool = False


def check_request(
    func: Callable[..., object],
    bounds: checks.BoundsLike | None = None,
    *,
    sign: float = 1.0,
    marks: Sequence[int] = (),
    args: object = (),
    x0: ArrayLike | None = None,
    population: int | None = None,
    generations: int | None = None,
    max_evals: int | None = None,
    max_time: float | None = None,
    target: float | None = None,
    tol: float | None = None,
    atol: float | None = None,
    constraints: object = (),
    integrality: object = None,
    rng: checks.Seed = None,
    callback: Callable[..., object] | None = None,
    workers: int | Mapper = 1,
    independent: bool = False,
    vectorized: bool = False,
    record: bool = False,
    progress: bool = False,
    options: Options | None = None,
) -> Request:
    """Check the arguments of `minimize`. A ``sign`` of -1 asks for the maximum."""
    problem = _problem(func, bounds, constraints, integrality)
    if problem.maximize and sign > 0:
        raise ValueError(
            f"{problem.name} is to be maximised, so call icfa.maximize. "
            "For its least value, pass its func and bounds to minimize"
        )
    return Request(
        Objective(problem, _args(problem.func, args), sign, checks.flag("vectorized", vectorized)),
        x0=None if x0 is None else checks.point("x0", x0, problem.bounds),
        population=population,
        generations=None if generations is None else checks.count("generations", generations, 0),
        max_evals=None if max_evals is None else checks.count("max_evals", max_evals),
        max_time=None if max_time is None else checks.number("max_time", max_time, 0),
        target=None if target is None else checks.number("target", target),
        tolerance=_tolerance(tol, atol),
        rng=checks.generator(rng),
        callback=callback,
        workers=workers if callable(workers) else checks.workers(workers),
        record=checks.flag("record", record),
        progress=checks.flag("progress", progress),
        options=options,
        marks=marks,
        independent=checks.flag("independent", independent),
    )


def _args(func: Callable[..., object], args: Any) -> tuple[object, ...]:
    """A tuple or a list is unpacked. So is an array, as in SciPy, if it cannot be one argument."""
    if args is None and _takes(func, 1):  # as in SciPy, unless the function needs an argument
        return ()
    if isinstance(args, tuple | list):
        return tuple(args)
    several = hasattr(args, "shape") and np.ndim(args) > 0 and not _takes(func, 2)
    return tuple(args) if several and _takes(func, 1 + len(args)) else (args,)


def _takes(func: Callable[..., object], count: int) -> bool:
    """Whether the function's signature allows so many arguments, or is not known."""
    try:
        signature = inspect.signature(func)
    except (TypeError, ValueError):
        return True
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def _tolerance(tol: float | None, atol: float | None) -> Tolerance | None:
    if tol is None and atol is None:
        return None
    given = {"tol": 0 if tol is None else tol, "atol": 0 if atol is None else atol}
    return Tolerance(*(checks.number(*each, 0, sys.float_info.max) for each in given.items()))


def _problem(
    func: Callable[..., object],
    bounds: checks.BoundsLike | None,
    constraints: object,
    integrality: object,
) -> Problem:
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

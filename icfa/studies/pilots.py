"""A few numbers that show what an objective, optimiser or measure does, and how two differ."""

import math
import os
import pickle
import platform
import random
import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any, TypeAlias

import numpy as np
from llvmlite import binding as llvm
from scipy.optimize import OptimizeResult

from icfa import __version__
from icfa.capture.pickling import dumps
from icfa.optimize.methods.custom import BudgetSpent, Optimizer
from icfa.optimize.request import Request
from icfa.problems import Problem
from icfa.studies.code_digests import digest
from icfa.studies.one_run import run_trial
from icfa.studies.workers import thread_pools
from icfa.support.compiling import Vector

POINTS = 4  # at which an objective is called, besides the best point of one run
OPTIMISER_CALLS = 500  # of a cheap function of ours
SAME, ROUNDING = 1e-10, 1e-4  # relative differences: certainly rounding, and possibly rounding

Check: TypeAlias = dict[str, Any]  # an entry of a record's ``checks``
Values: TypeAlias = list[float | None]  # None where a call raised


def objective_values(problem: Problem, check: Check, **arguments: Any) -> Values:
    """The value, or else the violation, at some fixed points, and the value at a run's best."""
    lower, upper = problem.bounds.T
    points = [*np.random.default_rng(0).uniform(lower, upper, (POINTS, problem.dim))]
    points += [np.array(check["best"])] if "best" in check else []
    sign = -1.0 if problem.maximize else 1.0
    values: Values = [None] * len(points)
    for k, x in enumerate(points):
        with suppress(Exception, SystemExit):
            objective = Request(problem, sign=sign, **arguments).objective
            if k == POINTS:  # it met the constraints, to a tolerance that only its method knows
                objective.constraints = []
            violation, value = objective.score(x)
            values[k] = violation or sign * value
    return values


def optimiser_values(
    optimiser: Optimizer, first: Vector, budget: Mapping[str, Any], check: Check
) -> Values:
    """Start a run in the `first` box that it met. Count the calls, and sum 1, 2, 4 … values."""
    rows = check.setdefault("box", box(first))
    bounds = np.resize(rows, (check.setdefault("dim", len(first)), 2))
    process = os.getpid()
    lower, width = bounds[:, 0], np.where(np.ptp(bounds, axis=1), np.ptp(bounds, axis=1), 1)
    centre = np.random.default_rng(0).uniform(0.2, 0.8, len(bounds))
    seen: list[float] = []

    def rippled_bowl(x: Vector) -> float:
        if len(seen) == OPTIMISER_CALLS and os.getpid() == process:  # a pool would hang
            raise BudgetSpent
        z = (x - lower) / width - centre
        seen.append(1 + float(np.sum(z**2 + 0.1 * np.sin(9 * z) ** 2)))
        return seen[-1]

    counts = [2**k for k in range(OPTIMISER_CALLS.bit_length() + 1)]
    try:
        run_trial(optimiser, Problem("pilot", rippled_bowl, bounds), 0, **budget)
    except (Exception, SystemExit):
        return [None, *(math.fsum(seen[:n]) if n <= len(seen) else None for n in counts)]
    return [len(seen), *(math.fsum(seen[:n]) for n in counts)]


def measure_values(measure: Any, problems: Sequence[Problem], check: Check) -> Values:
    """Measure one stored run again, from its best point, value and count, if those will do."""
    with suppress(Exception, SystemExit):
        name, dim, fun, nfev = check["run"]
        problem = next(each for each in problems if (each.name, each.dim) == (name, dim))
        result = OptimizeResult(x=np.array(check["best"]), fun=fun, nfev=nfev)
        values = np.array([*measure(result, problem).values()], float).ravel().tolist()
        pairs = zip(check["values"] or values, values, strict=True)
        return [None if before is None else value for before, value in pairs]
    return check.get("values", [])


def box(bounds: Vector) -> list[list[float]]:
    """The bounds, as one row if they are the same for every variable."""
    return (bounds[:1] if (bounds == bounds[0]).all() else bounds).tolist()


def difference(before: Sequence[Any], now: Sequence[Any]) -> float:
    """The largest difference, relative to the value or, near 0, to the spread of the values."""
    pairs = [(float(a), b) for a, b in zip(before, now, strict=False) if a is not None]
    a, b = np.array(pairs, float).reshape(-1, 2).T
    finite = a[np.isfinite(a)]
    spread = np.median(abs(finite - np.median(finite))) if finite.size else 0
    with np.errstate(all="ignore"):
        gaps = abs(a - b) / np.maximum(np.maximum(abs(a), abs(b)), spread)
    gaps[np.isclose(a, b, rtol=0, atol=0, equal_nan=True)] = 0
    return float(np.nan_to_num(gaps, nan=np.inf).max(initial=0))


@contextmanager
def isolated(code: Any) -> Iterator[Any]:
    """Give a copy, if one can be made, so that extra calls leave your logs and generators alone."""
    states = np.random.get_state(legacy=False), random.getstate()  # noqa: NPY002
    try:
        with warnings.catch_warnings(action="ignore"), thread_pools().limit(limits=1):
            with suppress(Exception):
                code = pickle.loads(dumps(code))
            yield code
    finally:
        np.random.set_state(states[0])  # noqa: NPY002
        random.setstate(states[1])


def environment() -> dict[str, str]:
    """The versions and the kind of machine."""
    return {
        "python": platform.python_version(),
        **{package: version(package) for package in ("numpy", "scipy", "numba")},
        "platform": " ".join([platform.system(), platform.machine(), *platform.libc_ver()]).strip(),
        "cpu": f"{llvm.get_host_cpu_name()} #{digest(llvm.get_host_cpu_features())}",
    }


def setup() -> str:
    """A digest of the versions and machine, and of how its maths libraries round."""
    x = np.random.default_rng(0).random((200, 200))
    results = [x @ x, np.exp(x), x.ravel() @ x.ravel(), np.array([*map(math.sin, 9 * x.ravel())])]
    return digest(
        [__version__, environment(), [zlib.crc32(result.tobytes()) for result in results]]
    )

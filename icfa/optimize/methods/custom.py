"""A reader's own ``optimizer(func, bounds, max_evals, rng)`` as a method. We count its calls."""

import os
import re
import tempfile
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NoReturn, TypeAlias
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from icfa.optimize.methods.interface import Setting
from icfa.optimize.monitor import Monitor, Stop
from icfa.optimize.request import Options, Request
from icfa.support.compiling import Vector

Func: TypeAlias = Callable[[ArrayLike], float]
Optimizer: TypeAlias = Callable[[Func, Vector, int, np.random.Generator], object]

MAX_DISTINCT = 1000
UNCOUNTED = (
    "calls of func from other processes cannot be counted. Let the optimiser evaluate in its own "
    "process (workers=1 or n_jobs=1 inside it); a study makes whole runs in parallel instead"
)


class BudgetSpent(BaseException):
    """Ends an optimiser that asks for one evaluation too many. ``except Exception`` misses it."""


class BudgetSpentInThread(BudgetSpent, Exception):
    """A pool of threads passes on only an Exception. After any other it waits for ever."""


class Custom:
    """A point outside the box or the constraints spends the budget, and is worth inf.

    The optimiser always minimises: the values of a problem that maximises reach it negated.
    For a study's ``measure``, the result has the number of points tried ``outside`` the box, the
    number of ``distinct`` ones inside it, up to `MAX_DISTINCT`, and what the optimiser
    ``returned``: None if the budget ended it.
    """

    parallel = by_generations = False

    def __init__(self, name: str, optimizer: Optimizer) -> None:
        self.name, self.optimizer = name, optimizer

    def settings(self, options: Options | None) -> dict[str, Setting]:
        return {}

    def run(self, request: Request, monitor: Monitor) -> OptimizeResult:
        monitor.plan(request.max_evals, None, points=0)
        rng, noise = request.rng.spawn(2)
        func, returned = _CountedFunc(monitor, noise), None
        bounds = request.objective.problem.bounds.copy()
        try:
            with suppress(BudgetSpent):
                returned = self.optimizer(func, bounds, monitor.budget, rng)
        except Exception as error:
            if re.match(r"Can't (pickle|get local)", str(error)):  # its own wrapper of func, say
                raise RuntimeError(f"{error}. Note that {UNCOUNTED}") from error
            raise
        finally:
            if func.marker.exists():  # whether or not the optimiser let the error through
                func.marker.unlink()
                raise RuntimeError(UNCOUNTED)
        if monitor.x is None:
            raise ValueError("the optimiser never called func on a point inside the bounds")
        counts = {"outside": func.outside, "distinct": len(func.seen)}
        return OptimizeResult(monitor.result(), **counts, returned=returned)


class _CountedFunc:
    """The ``func`` of one run. A call from another process creates the file ``marker``."""

    def __init__(self, monitor: Monitor, noise: np.random.Generator) -> None:
        self.__name__ = "func"
        self.monitor, self.noise, self.outside = monitor, noise, 0
        self.seen: set[int] = set()
        lower, upper = monitor.objective.problem.bounds.T
        slack = 1e-12 * np.maximum(abs(lower), abs(upper))  # rescaling can land a hair outside
        self.lower, self.upper = lower - slack, upper + slack
        self.pid, self.marker = os.getpid(), Path(tempfile.gettempdir(), f"icfa-{uuid.uuid4()}")
        self.thread = threading.get_ident()
        _running[self.pid, self.marker] = self

    def __call__(self, point: ArrayLike) -> float:
        monitor, objective = self.monitor, self.monitor.objective
        if os.getpid() != self.pid:
            self.marker.touch()  # a fork still gets its answer, or its parent might wait for ever
            if monitor.evals >= monitor.budget:
                raise RuntimeError(UNCOUNTED)
        if monitor.evals >= monitor.budget:
            monitor.halt(Stop.BUDGET)
            raise BudgetSpent if threading.get_ident() == self.thread else BudgetSpentInThread
        x = np.array(point, dtype=float, ndmin=1)
        if x.shape != self.lower.shape:
            raise ValueError(f"func takes one vector of {objective.dim}, not shape {x.shape}")
        if not ((self.lower <= x) & (x <= self.upper)).all():
            monitor.evals += 1
            self.outside += 1
            return np.inf
        if len(self.seen) < MAX_DISTINCT:
            self.seen.add(hash(x.tobytes()))
        violation, value = objective.score(x)
        if objective.problem.noise:
            value += objective.sign * objective.problem.noise * self.noise.random()
        monitor.observe(x, violation, value)
        return value

    def __reduce__(self) -> tuple[Callable[[Path], Func], tuple[Path]]:
        return _unpickled, (self.marker,)


_running: WeakValueDictionary[tuple[int, Path], _CountedFunc] = WeakValueDictionary()


def _unpickled(marker: Path) -> Func:
    """In the run's own process a copy of ``func`` is ``func``. Elsewhere it refuses every call."""
    return _running.get((os.getpid(), marker)) or partial(_refuse, marker)


def _refuse(marker: Path, point: ArrayLike) -> NoReturn:
    with suppress(OSError):  # on another machine, the error alone must tell
        marker.touch()
    raise RuntimeError(UNCOUNTED)

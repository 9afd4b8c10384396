"""Python's side of a firefly run: set up the loop's arrays, and answer its calls."""

import ctypes
import time
from collections.abc import Generator
from dataclasses import asdict, replace
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from scipy.optimize import OptimizeResult

from icfa import chaos
from icfa.equations import closest_neighbour
from icfa.firefly import loop, state
from icfa.firefly.settings import PAPER, RIVAL_EVALS, Settings, paper_generations, with_options
from icfa.firefly.state import VALUE, VIOLATION, Status, Swarm, Task
from icfa.optimize.methods.interface import Setting
from icfa.optimize.monitor import Monitor, Stop
from icfa.optimize.request import Options, Request
from icfa.problems import formulas
from icfa.stream import Stream, room_for
from icfa.support import checks
from icfa.support.compiling import FORMULA, compile_with_sources
from icfa.support.warning import warn

_HOST = ctypes.CFUNCTYPE(None, ctypes.c_int64)
_SOURCES = ["chaos.py", "equations.py", "stream.py", "firefly/*.py", "problems/transforms.py"]
_POLL_SECONDS = 0.02  # how long compiled code may run before Python can see Ctrl-C
_LOG_ROWS = 256  # generations between two readings of the log, if nobody is watching


class Firefly:
    """One of the paper's methods or of its rivals."""

    parallel = False

    def __init__(self, name: str) -> None:
        self.name, self.by_generations = name, name in PAPER

    def settings(self, options: Options | None) -> dict[str, Setting]:
        resolved = asdict(with_options(self.name, options))
        del resolved["generations"], resolved["max_evals"]
        resolved["default_population"] = resolved.pop("population")
        return resolved

    def run(self, request: Request, monitor: Monitor) -> OptimizeResult:
        preset, dim = with_options(self.name, request.options), request.objective.dim
        least = 7 if preset.sweep == "ring" else 3 if preset.pg > 0 else 2
        size = checks.population(self.name, request.population, preset.population, least, dim)
        generations, evals = request.generations, request.max_evals
        if generations is None and evals is None:  # the budget that it was published with
            generations = paper_generations(dim) if self.name in PAPER else None
            evals = None if self.name in PAPER else RIVAL_EVALS
        settings = replace(preset, population=size, generations=generations, max_evals=evals)
        if any((each.lb == each.ub).any() for each in request.objective.constraints):
            warn(f"{self.name} cannot follow an equality constraint; the hybrid can")
        monitor.plan(evals, generations, settings.points())
        return _run(settings, request, monitor)


class _Host:
    """Answers the loop, and passes what it has found on to the monitor."""

    def __init__(self, request: Request, monitor: Monitor, swarm: Swarm, status: Status) -> None:
        self.objective, self.monitor, self.swarm = request.objective, monitor, swarm
        self.formula, self.tolerance = request.objective.formula, request.tolerance
        self.status = status
        self.error: BaseException | None = None
        self.scn: dict[int, list[float]] = {}  # by generation
        self._last_poll = (0, time.perf_counter())

    def serve(self) -> Generator[None, int, None]:
        """Answer each event that is sent in.

        ctypes swallows what a callback raises, and Ctrl-C can strike a function before it
        enters its ``try``. A generator resumes inside the ``try``, so nothing escapes.
        """
        status, trial, score = self.status, self.swarm.trial, self.objective.score
        trial_f: Any = self.swarm.trial_f.data  # a memoryview is quicker to write to
        event = state.POLL
        try:
            while True:
                event = yield
                if event == state.EVALUATE:
                    violation, trial_f[VALUE] = score(trial)
                    if violation:
                        trial_f[VIOLATION] = violation
                        self.monitor.note_violation(violation)
                elif event == state.MOVED:
                    distance = closest_neighbour(trial, self.swarm.x)
                    self.scn.setdefault(self.monitor.nit, []).append(distance)
                else:
                    self.catch_up(poll=event == state.POLL)
        except GeneratorExit:
            raise
        except BaseException as error:
            self.error, status.stop = error, 1
            status.evals -= event == state.EVALUATE  # the one that failed
            self._report()  # now, before the loop takes a stale value for that of the trial
        while True:
            status.logged = 0
            yield

    def catch_up(self, poll: bool = False) -> None:
        """Tell the monitor all that has happened since the last call, and learn whether to stop."""
        status, monitor, swarm = self.status, self.monitor, self.swarm
        if self._report():
            monitor.show_generation(swarm.x, swarm.f[:, 1])
            if self.tolerance and monitor.nit and self.tolerance.met_by(swarm.f[:, 1]):
                monitor.halt(Stop.CONVERGED)
        if poll:
            monitor.poll()
            status.goal = monitor.next_goal()
            status.next_poll = min(status.evals + self._stride(), monitor.next_count())
        status.stop = monitor.stop is not None

    def _report(self) -> bool:
        """Pass on the best point and the logged generations, and return whether there were any."""
        status, monitor, swarm = self.status, self.monitor, self.swarm
        monitor.evals = status.evals
        if status.evals:
            monitor.update_best(swarm.best_x[-1], *swarm.best_f[-1, :2].tolist())
        rows, status.logged = swarm.log[: status.logged].tolist(), 0
        for evals, value in rows:
            monitor.log_generation(int(evals), value)
        return bool(rows)

    def _stride(self) -> int:
        """How many evaluations may pass before the next poll."""
        if self.monitor.timed and self.formula is None:
            return 1
        (evals, then), now = self._last_poll, time.perf_counter()
        self._last_poll, done = (self.status.evals, now), self.status.evals - evals
        return max(1, min(2 * done, int(done * _POLL_SECONDS / max(now - then, 1e-9))))


@cache
def _compiled(*types: numba.types.Type) -> Dispatcher:
    """The loop, for any formula: it takes the formula as a pointer, so it compiles once."""
    return compile_with_sources(loop.fly, (numba.types.FunctionType(FORMULA), *types), _SOURCES)


def _initial_swarm(settings: Settings, request: Request, stream: Stream, status: Status) -> Swarm:
    objective, size = request.objective, settings.population
    lower, upper, dim = objective.lower, objective.upper, objective.dim
    x = np.minimum(lower + (upper - lower) * stream.random((size, dim)), upper)
    if request.x0 is not None:
        x[0] = request.x0
    watching = request.record or request.callback is not None or settings.scn or request.tolerance
    return Swarm(
        x=x,
        f=np.full((size, 3), np.inf),
        order=np.arange(size, dtype=np.int64),
        alpha=np.empty(size),
        best_x=np.zeros((size + 1, dim)),
        best_f=np.full((size + 1, 3), np.inf),
        trial=np.empty(dim),
        z=np.empty(dim),
        trial_f=np.zeros(3),
        u=room_for(dim),
        counter=stream.counter,
        log=np.empty((1 if watching else _LOG_ROWS, 2)),
        status=np.frombuffer(memoryview(status), dtype=np.dtype(Status))[0],  # as numba takes it
    )


def _run(settings: Settings, request: Request, monitor: Monitor) -> OptimizeResult:
    objective, problem, stream = request.objective, request.objective.problem, Stream(request.rng)
    status = Status(next_poll=1, goal=monitor.next_goal())
    swarm = _initial_swarm(settings, request, stream, status)
    beta0 = chaos.start(settings.chaos, stream) if settings.beta0 is None else settings.beta0
    rules = settings.rules(beta0)
    host = _Host(request, monitor, swarm, status)
    task = Task(
        lower=objective.lower,
        upper=objective.upper,
        scale=objective.upper - objective.lower if settings.scaled else np.ones(objective.dim),
        frame=problem.frame,
        in_python=host.formula is None,
        direct=host.formula is problem.func and not problem.transformed,
        sign=objective.sign,
        noise=problem.noise,
    )
    answers = host.serve()
    next(answers)
    arguments = (_HOST(answers.send), rules, task, swarm)
    compiled = _compiled(*map(numba.typeof, arguments))
    fly = compiled.get_overload(compiled.signatures[0])  # which does not work out the types again
    monitor.start_clock()
    fly(host.formula or formulas.sphere, *arguments)
    if host.error is not None:
        raise host.error

    host.catch_up()
    monitor.halt(Stop.GENERATIONS if monitor.nit >= rules.generations else Stop.FROZEN)
    monitor.end_run(swarm.x, swarm.f[:, 1])
    result = monitor.result()
    if request.record:  # a firefly keeps its row, so the generations stack
        result.swarm, result.swarm_values = np.array(result.swarm), np.array(result.swarm_values)
    if settings.scn:
        result.scn = [np.array(moves) for moves in host.scn.values()]
    return result

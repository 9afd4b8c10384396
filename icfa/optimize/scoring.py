"""Score batches of points, on one core or several."""

import math
import pickle
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeAlias

import cloudpickle
import joblib

from icfa.capture.payload import Caller, Payload, Reply
from icfa.optimize.objective import Objective
from icfa.optimize.request import Mapper, Request
from icfa.support.compiling import Vector
from icfa.support.warning import warn

Scorer: TypeAlias = Callable[[Vector, Vector], None]  # as `Objective.fill`

LARGE = 2**20  # bytes


@contextmanager
def scorer(request: Request) -> Iterator[tuple[Scorer, int]]:
    """Give a function that scores points, and the number of points that keep it busy."""
    objective, workers = request.objective, request.workers
    if workers == 1:
        yield objective.fill, 1
        return
    code = [objective.problem.func, objective.args, objective.problem.constraints]
    payload = Payload(objective, code, Caller(not callable(workers), request.independent))
    if callable(workers):
        yield _OnWorkers(objective, payload, workers), joblib.cpu_count()
        return
    # A large payload goes once, through a file. With a small one, a study's processes are reused.
    through_file = LARGE if payload.data.size > LARGE else None
    streams = joblib.parallel.get_active_backend()[0].supports_return_generator
    form = "generator" if streams else "list"  # with the first, Ctrl-C loses fewer scores
    with joblib.Parallel(workers, max_nbytes=through_file, return_as=form) as parallel:

        def mapper(func: Callable[[Vector], object], points: Iterable[Vector]) -> Any:
            return parallel(map(joblib.delayed(func), points))

        yield _OnWorkers(objective, payload, mapper), joblib.effective_n_jobs(workers)


class _OnWorkers:
    """Scores on the workers, until one of them finds that a copy of the objective will not do."""

    def __init__(self, objective: Objective, payload: Payload[Objective], mapper: Mapper) -> None:
        self.objective, self.mapper = objective, mapper
        self.payload: Payload[Objective] | None = payload

    def __call__(self, points: Vector, scores: Vector) -> None:
        if self.payload is None:
            return self.objective.fill(points, scores)
        replies, faults, errors = self.mapper(partial(_score, self.payload), list(points)), [], []
        for row, (value, fault) in zip(scores, replies, strict=True):
            if fault:
                faults.append(fault)
            elif isinstance(value, _Raised):
                errors.append(value.error)
            else:
                row[:] = value
        if faults:
            warn(f"the objective runs in one process, as it {max(faults)}")
            self.payload, scores[:] = None, math.nan
            self.objective.fill(points, scores)
        elif errors:
            raise errors[0]


def _score(payload: Payload[Objective], x: Vector) -> Reply:
    def job(objective: Objective) -> object:
        try:
            return objective.score(x)
        except BaseException as error:
            return _Raised(error)

    return payload.apply(job, brief=True)


class _Raised:
    """An exception on its way to the caller, even one that would not survive being pickled."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        error = self.error
        arguments = tuple(each if _picklable(each) else repr(each) for each in error.args)
        attributes = {name: item for name, item in vars(error).items() if _picklable(item)}
        parts = error if _picklable(error) else None, type(error), arguments, attributes
        return _rebuilt, (cloudpickle.dumps(parts), "".join(traceback.format_exception(error)))


def _picklable(value: object) -> bool:
    try:
        pickle.loads(cloudpickle.dumps(value))
    except Exception:
        return False
    return True


def _rebuilt(data: bytes, trace: str) -> _Raised:
    error, kind, arguments, attributes = pickle.loads(data)
    error = kind.__new__(kind) if error is None else error
    vars(error).update(attributes)
    error.args, error.__cause__ = arguments, RuntimeError(f"on a worker:\n{trace}")
    return _Raised(error)

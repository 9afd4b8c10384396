"""Make a study's runs, on this machine's cores or on a Dask cluster.

Workers import this module, so it leaves pandas alone.
"""

import operator
import time
import traceback
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing, suppress
from functools import cache, partial
from typing import NamedTuple, TypeAlias

import joblib
from threadpoolctl import ThreadpoolController

from icfa.capture.payload import Caller, Payload, Reply
from icfa.problems import Problem
from icfa.studies.cluster import on_cluster
from icfa.studies.code_digests import digest
from icfa.studies.folder import Key, format_row
from icfa.studies.one_run import MethodLike, run_trial
from icfa.support.warning import warn

SEED_RULE = "first 16 hex digits of SHA-256 of the JSON text [seed, function, dim, method, run]"
MAX_KEPT_BYTES = 2**25  # of payloads that are kept for their next run, and not pickled again

RemoteRun: TypeAlias = Callable[[], tuple[Key, Reply]]

thread_pools = cache(ThreadpoolController)  # finding them takes longer than a short run


class Task(NamedTuple):
    """All that a worker needs for one run."""

    key: Key
    method: MethodLike
    problem: Problem
    seed: int
    budget: Mapping[str, int | None]
    marks: list[int]
    measure: Callable[..., Mapping[str, float]] | None


class Outcome(NamedTuple):
    """A run's cells for the table of runs, or the reason why it has none."""

    key: Key
    cells: dict[str, str]
    cpu_seconds: float = 0.0
    failure: str = ""
    x: Sequence[float] = ()  # the best point


def run_task(task: Task) -> Outcome:
    """Make one run. What it raises becomes its outcome, so that the other runs go on."""
    start = time.thread_time()
    try:
        seed = int(digest([task.seed, *task.key]), 16)  # by `SEED_RULE`
        with thread_pools().limit(limits=1):  # BLAS rounds differently on more threads
            result = run_trial(task.method, task.problem, seed, task.marks, **task.budget)
            measures = task.measure(result, task.problem) if task.measure else {}
        cells = format_row(task.key, result, task.problem, measures)
    except (Exception, SystemExit) as error:
        return Outcome(task.key, {}, time.thread_time() - start, _explain(error))
    return Outcome(task.key, cells, time.thread_time() - start, x=result.x.tolist())


def _explain(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    place = f" (in {frames[-1].name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {str(error)[:500]}{place}"


def run_tasks(
    keys: Sequence[Key],
    task_for: Callable[[Key], Task],
    workers: int,
    cluster: object,
    independent: bool,
) -> Generator[Outcome, None, None]:
    """Yield each outcome as its run finishes. What no worker can do is done here, last."""
    caller, unanswered, done = Caller(not cluster, independent), set[Key](), set[Key]()
    faults: dict[tuple[str, int, str], str] = {}

    def remote_runs() -> Iterator[RemoteRun]:
        kept: dict[tuple[str, int, str], Payload[Task]] = {}
        room = MAX_KEPT_BYTES
        for key in (key for key in keys if key[:3] not in faults):
            if (payload := kept.get(key[:3])) is None:
                task = task_for(key)
                code = [task.method, task.problem.func, task.problem.constraints, task.measure]
                payload = Payload(task, code, caller, key[:3])
                if payload.data.nbytes <= room:
                    kept[key[:3]], room = payload, room - payload.data.nbytes
            if payload.fault:
                faults[key[:3]] = payload.fault
            else:
                unanswered.add(key)
                yield partial(_run_copy, payload, key)

    if cluster or workers > 1:
        runs = remote_runs()
        replies = on_cluster(runs, cluster, workers) if cluster else _on_cores(runs, workers)
        with closing(replies):
            for key, reply in replies:
                unanswered.remove(key)
                if reply.fault:
                    faults[key[:3]] = reply.fault
                else:
                    done.add(key)
                    yield reply.value
    for key in sorted(unanswered):
        done.add(key)
        yield Outcome(key, {}, failure="every worker that took this run died")
    if faults:
        (function, dim, method), fault = min(faults.items())
        others = f" (and {len(faults) - 1} more such pairs)" if len(faults) > 1 else ""
        what = f"{method} on {function} at D = {dim}{others}"
        warn(f"{what} runs in one process, as the code {fault}")
    yield from (run_task(task_for(key)) for key in keys if key not in done)


def crashes(job: Callable[[], object], workers: int) -> bool:
    """Whether `job` kills a worker of this machine, as it would kill the caller."""
    with joblib.parallel_config(backend="loky"), suppress(BrokenExecutor):
        payload = Payload(job, None, Caller(on_joblib=True, independent=True))
        if not payload.fault:
            joblib.Parallel(workers, max_nbytes=None)([(payload.apply, (operator.call,), {})])
        return False
    return True


def _run_copy(payload: Payload[Task], key: Key) -> tuple[Key, Reply]:
    return key, payload.apply(lambda task: run_task(task._replace(key=key)))


def _on_cores(runs: Iterable[RemoteRun], workers: int) -> Generator[tuple[Key, Reply], None, None]:
    streams = joblib.parallel.get_active_backend()[0].supports_return_generator
    parallel = joblib.Parallel(
        workers,
        backend=None if streams else "loky",  # "multiprocessing" returns nothing until the end
        return_as="generator_unordered",
        batch_size=1,  # a batch would hold finished runs back from the disk
        pre_dispatch="4*n_jobs",
        max_nbytes=None,  # or it would write a file for each large payload
    )
    replies = parallel((run, (), {}) for run in runs)
    try:
        for reply in replies:  # noqa: UP028 (`yield from` would close it before we can)
            yield reply
    finally:
        with warnings.catch_warnings(action="ignore"):  # that unfinished runs are cancelled
            replies.close()

"""What a method must offer, and the one way in which any method is run."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

from scipy.optimize import OptimizeResult
from tqdm import tqdm

from icfa.optimize import failure
from icfa.optimize.monitor import Monitor
from icfa.optimize.request import Options, Request
from icfa.support import checks
from icfa.support.warning import warn

Setting: TypeAlias = bool | int | float | str | None


class Job(NamedTuple):
    """A run that is ready to start. At least one of its limits is set."""

    run: Callable[[Monitor], OptimizeResult]
    max_evals: int | None
    generations: int | None = None
    points: float = 0  # about how many a recording would hold


class Method(Protocol):
    """An optimiser, as `minimize`, `study` and `audit` see it."""

    name: str
    parallel: bool  # it can use ``workers``
    by_generations: bool  # a study gives it generations and a population, not a cap on evaluations

    def settings(self, options: Options | None) -> dict[str, Setting]:
        """Check the options, and return every setting of the algorithm, defaults included."""

    def prepare(self, request: Request) -> Job:
        """Check what is the method's own in the request, and fit the run to its limits."""


def solve(method: Method, request: Request) -> tuple[OptimizeResult, Monitor]:
    """Run the method, and return the result with the monitor that it came from."""
    job = method.prepare(request)
    if request.record:
        checks.memory("record=True", job.points * (request.objective.dim + 1))
    if request.workers != 1 and not method.parallel:
        message = f"{method.name} cannot evaluate in parallel, as each move needs the one before"
        warn(f"{message}; it runs on one core")
    monitor = Monitor(request, job.max_evals)
    if request.progress:
        unit = "generation" if job.max_evals is None else "eval"
        monitor.bar = tqdm(total=job.max_evals or job.generations, unit=unit, desc=method.name)
    try:
        result = job.run(monitor)
    except BaseException as error:
        for x, score in failure.kept(error):
            monitor.observe(x, *score)
        result = monitor.result_so_far(error)
        result.method = method.name
        failure.report(error, result)
        raise
    finally:
        if monitor.bar is not None:
            monitor.bar.close()
    result.method = method.name
    return result, monitor

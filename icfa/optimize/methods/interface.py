"""What a method must offer, and the one way in which any method is run."""

from typing import Protocol, TypeAlias

from scipy.optimize import OptimizeResult

from icfa.optimize import failure
from icfa.optimize.monitor import Monitor
from icfa.optimize.request import Options, Request
from icfa.support.warning import warn

Setting: TypeAlias = bool | int | float | str | None


class Method(Protocol):
    """An optimiser, as `minimize`, `study` and `audit` see it."""

    name: str
    parallel: bool  # it can use ``workers``
    by_generations: bool  # a study gives it generations and a population, not a cap on evaluations

    def settings(self, options: Options | None) -> dict[str, Setting]:
        """Check the options, and return every setting of the algorithm, defaults included."""

    def run(self, request: Request, monitor: Monitor) -> OptimizeResult:
        """Check the population and the options, give the monitor its `plan`, and search."""


def solve(method: Method, request: Request) -> tuple[OptimizeResult, Monitor]:
    """Run the method, and return the result with the monitor that it came from."""
    if request.workers != 1 and not method.parallel:
        message = f"{method.name} cannot evaluate in parallel, as each move needs the one before"
        warn(f"{message}; it runs on one core")
    monitor = Monitor(request, method.name)
    try:
        return method.run(request, monitor), monitor
    except BaseException as error:
        if monitor.budget:  # or else an argument was refused, and no run began
            failure.report(error, monitor.result_so_far(error))
        raise
    finally:
        if monitor.bar is not None:
            monitor.bar.close()

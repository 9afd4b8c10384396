"""What an exception carries out of a run: the point at which it arose, and the result so far."""

import numpy as np
from scipy.optimize import OptimizeResult

from icfa.support.compiling import Vector

POINT = "_icfa_x"  # an attribute of the exception, which survives the way back from a worker


def note_point(error: BaseException, x: Vector) -> None:
    """Note the point that was being evaluated, or the rows of a vectorized call."""
    vars(error)[POINT] = x[0] if x.ndim == 2 and len(x) == 1 else x


def report(error: BaseException, result: OptimizeResult) -> None:
    """Give the exception the result, and a note that its traceback shows."""
    attributes, lines = vars(error), []
    x = result.failed_x = attributes.pop(POINT, None)
    if x is not None:
        where = f"x = {_listed(x)}" if x.ndim == 1 else f"one of {len(x)} points"
        lines.append(f"The run ended at {where}, which is the result's failed_x.")
    if np.isfinite(result.fun):
        best = f"{result.fun!r}, at x = {_listed(result.x)}"
        lines.append(f"The best value of {result.nfev:,} evaluations was {best}.")
    taken = hasattr(error, "result") and not isinstance(error.result, OptimizeResult)
    name = "icfa_result" if taken else "result"
    attributes[name] = result
    lines.append(
        f"The result so far is this exception's attribute `{name}`: "
        f"at a prompt or in a notebook, sys.last_value.{name}."
    )
    attributes["__notes__"] = [*attributes.get("__notes__", ()), "\n".join(lines)]


def _listed(x: Vector) -> str:
    return str(x.tolist()) if len(x) <= 50 else f"{str(x[:10].tolist())[:-1]}, ...]"

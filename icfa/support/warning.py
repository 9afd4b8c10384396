"""Warn briefly, and at the user's own line, however deep in the package the cause was found."""

import inspect
import warnings
from collections.abc import Iterable


def warn(message: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and str(frame.f_globals.get("__name__")).startswith(("icfa.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def first_few(names: Iterable[str], separator: str = "; ") -> str:
    """List the first five different names for a message, and count the rest.

    Examples
    --------
    >>> first_few("abacdefg")
    'a; b; c; d; e; and 2 more'
    """
    names = list(dict.fromkeys(names))
    more = [f"and {len(names) - 5} more"] if len(names) > 5 else []
    return separator.join(names[:5] + more)

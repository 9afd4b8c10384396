"""How a record spells plain data, icfa's own functions and the names of yours."""

import functools
import hashlib
import inspect
import json
import numbers
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint


def digest(data: Any) -> str:
    """Sixteen hexadecimal digits that depend on the JSON `data` alone."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def name_of(func: Any) -> str:
    """The name of a function, of the function inside a partial, or of an object's class."""
    if isinstance(func, functools.partial):
        return name_of(func.func)
    return getattr(func, "__name__", type(func).__name__)


def describe(value: Any) -> Any:
    """A plain value as JSON data, spelt alike in every format. Any other raises `TypeError`."""
    if isinstance(value, np.ndarray) and value.size > 1000 and not value.dtype.hasobject:
        return f"array {value.shape} #{hashlib.sha256(value.tobytes()).hexdigest()[:16]}"
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Real):
        number = value if isinstance(value, int) else float(value)
        if isinstance(number, int) or number.is_integer():
            return int(number)
        return number if np.isfinite(number) else str(number)
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if type(value) in (Bounds, LinearConstraint, NonlinearConstraint):
        parts = [getattr(value, name, None) for name in ("fun", "A", "lb", "ub")]
        return f"{name_of(value)} #{digest(describe(parts))}"
    code = getattr(value, "py_func", value)
    ours = inspect.isfunction(code) and str(code.__module__).startswith("icfa.")
    if ours and "." not in code.__qualname__:
        return _format_1_names().get(code.__name__, f"icfa's {code.__name__}")
    raise TypeError(f"{name_of(value)} is not plain data")


def is_plain(value: object) -> bool:
    """Whether it holds nothing but data, SciPy's constraints and icfa's own functions."""
    try:
        describe(value)
    except (TypeError, RecursionError):
        return False
    return True


@functools.cache
def _format_1_names() -> dict[str, str]:
    """Our own functions as format 1 spelt them, so that to move or tidy one shuts no folder."""
    return json.loads((files("icfa") / "data" / "format_1_code.json").read_text("utf-8"))

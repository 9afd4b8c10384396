"""Checks on what users pass in. Each returns a clean value, or raises an error naming the cause."""

import inspect
import math
import numbers
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds

from icfa.support.compiling import Vector

MAX_COUNT = 2**62  # evaluations or generations
MAX_BOUND = 1e150  # so that a squared distance stays finite
MAX_DIM = 1_000_000
MAX_POPULATION = 100_000
MAX_WORKERS = 1024
MAX_BYTES = 2**30  # for a swarm, and for a recording

BoundsLike: TypeAlias = Bounds | Iterable[Iterable[float]]
Seed: TypeAlias = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, not {value!r}")
    return float(value)


def count(name: str, value: object, low: int = 1, high: int = MAX_COUNT) -> int:
    """A whole number from ``low`` to ``high``. A float such as 1e5 will do."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    whole: Any = value
    if whole != whole or abs(whole) == math.inf or whole != int(whole):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if whole < low:
        raise ValueError(f"{name} must be at least {low}, not {value!r}")
    if whole > high:
        raise ValueError(f"{name} is {value!r}, and the limit is {high:,}")
    return int(whole)


def workers(value: object) -> int:
    """A number of processes, or -1 for one per core."""
    if value == 0:
        raise ValueError("expected workers to be a number of processes, or -1 for all cores, got 0")
    return count("workers", value, -1, MAX_WORKERS)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def call_error(func: Any, arguments: int) -> str:
    """Why the signature of ``func``, if it is known, does not allow so many arguments."""
    try:
        with suppress(ValueError):
            inspect.signature(func).bind(*range(arguments))
    except TypeError as error:
        return str(error)
    return ""


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        wanted = "a whole number from 0, or a Generator"
        raise ValueError(f"rng must be {wanted}, not {rng!r}") from None


def choice(name: str, value: object, valid: Collection[str]) -> str:
    """One of the ``valid`` words, in any letter case."""
    word = value.strip().lower() if isinstance(value, str) else None
    if word is None or word not in valid:
        guess = get_close_matches(word or "", valid, n=1)
        hint = f" (did you mean {guess[0]!r}?)" if guess else ""
        raise ValueError(f"unknown {name} {value!r}{hint}; choose from {', '.join(valid)}")
    return word


def options(method: str, given: object, valid: Mapping[str, Callable[..., Any]]) -> dict[str, Any]:
    """A method's options, each passed through its own check."""
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(f"options must be a dict, not {given!r}")
    named = {choice(f"{method} option", key, valid): value for key, value in (given or {}).items()}
    return {name: valid[name](name, value) for name, value in named.items()}


def population(method: str, value: object, default: int, least: int, dim: int) -> int:
    """The size of a swarm that can make its moves, and fits in memory."""
    name = f"the population of {method}"
    size = default if value is None else count(name, value, least, MAX_POPULATION)
    memory(f"a population of {size:,} in {dim:,} dimensions", size * dim)
    return size


def memory(what: str, floats: float) -> None:
    if 8 * floats > MAX_BYTES:
        need, limit = 8 * floats / 2**30, MAX_BYTES / 2**30
        raise ValueError(f"{what} would need {need:,.1f} GiB, and the limit is {limit:g} GiB")


def box(bounds: BoundsLike | None) -> Vector:
    """Bounds as a D × 2 array, from (lower, upper) pairs, a table of them, or a ``Bounds``."""
    if isinstance(bounds, Bounds):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    elif hasattr(bounds, "to_numpy"):  # a DataFrame, which would iterate over its columns' names
        bounds = np.asarray(bounds).tolist()
    if isinstance(bounds, str | Mapping) or not np.iterable(bounds):
        raise ValueError(f"bounds must be a (lower, upper) pair for each dimension, not {bounds!r}")
    pairs = list(bounds)
    if not pairs:
        raise ValueError("bounds is empty: give a (lower, upper) pair for dimension 0 at least")
    count("the number of dimensions", len(pairs), high=MAX_DIM)
    return np.array([_interval(pair, k) for k, pair in enumerate(pairs)])


def _interval(pair: Any, k: int) -> tuple[float, float]:
    try:
        low, high = map(_real, pair)
    except (TypeError, ValueError, OverflowError):
        message = f"dimension {k} needs a pair of numbers (lower, upper) as bounds, not {pair!r}"
        raise ValueError(message) from None
    if not (abs(low) <= MAX_BOUND and abs(high) <= MAX_BOUND):
        limit = f"finite and within ±{MAX_BOUND:g}"
        raise ValueError(f"bounds must be {limit}, but are ({low:g}, {high:g}) in dimension {k}")
    if low > high:
        raise ValueError(f"lower bound {low:.15g} exceeds upper bound {high:.15g} in dimension {k}")
    return low, high


def _real(value: Any) -> float:
    if isinstance(value, str | bytes | complex):
        raise TypeError
    return float(value)


def point(name: str, value: ArrayLike, bounds: Vector) -> Vector:
    """A point inside the bounds."""
    try:
        x = np.array(value, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a vector of numbers, not {value!r}") from None
    if x.shape != (len(bounds),):
        raise ValueError(f"{name} has shape {x.shape}, but there are {len(bounds)} dimensions")
    for k in np.flatnonzero(~((bounds[:, 0] <= x) & (x <= bounds[:, 1]))):
        low, high = bounds[k]
        raise ValueError(f"{name} is {x[k]:g} in dimension {k}, outside ({low:g}, {high:g})")
    return x


def returned(value: Any) -> float:
    """What the objective returned, as a float."""
    if isinstance(value, np.ndarray | list | tuple):
        items = np.ma.filled(value.astype(object), np.nan) if np.ma.isMA(value) else value
        items = np.asarray(items, dtype=object)
        if items.size != 1:
            raise ValueError(f"the objective must return one number, but returned {items.size}")
        value = items.item()
    try:
        return _real(value.item() if isinstance(value, np.generic) else value)
    except (TypeError, ValueError):
        raise TypeError(f"the objective must return one real number, not {value!r}") from None


def returned_for(points: int, values: Any) -> Vector:
    """What a vectorized objective returned for so many points, as floats."""
    plain = type(values) is np.ndarray and values.dtype.kind in "fiub"
    array = values if plain else np.ma.filled(np.ma.asarray(values, dtype=object), np.nan)
    if array.size != points or np.squeeze(array).ndim > 1:
        raise ValueError(
            f"with vectorized=True the objective gets the points as columns, and must return one "
            f"number for each, but it returned the shape {array.shape} for {points} points"
        )
    return np.asarray(array.ravel() if plain else [returned(v) for v in array.flat], dtype=float)

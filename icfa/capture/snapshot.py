"""Digest your code and all the data that it refers to, variable by variable."""

import hashlib
import inspect
import random
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property, partial
from itertools import islice
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any, TypeAlias

import cloudpickle
import numpy as np
from numba.extending import is_jitted

from icfa.capture import references
from icfa.capture.references import is_yours
from icfa.capture.source import source

#: The generators behind ``np.random.normal`` and ``random.random``. Each process has its own.
GLOBAL_GENERATORS = (np.random.get_state.__self__, random.getstate.__self__)  # type: ignore[attr-defined]
RANDOM = "the random module"  # a name in the snapshot of any code that refers to it
ENTRY = "entry "  # begins a name such as "entry ['step'] of config"
CACHED: Any = type(cache(len))

_DATA = {type(None), bool, int, float, str, bytes, bytearray, list, tuple, dict, np.ndarray}

Snapshot: TypeAlias = dict[str, list[str]]
Parts: TypeAlias = Iterator[tuple[str, object]]


def snapshot(value: object, in_process: bool = False) -> Snapshot:
    """The digests of the functions, variables and attributes that `value` leads to, by name.

    A small dict, list or vector is also given entry by entry. That is left out if the digests are
    only compared ``in_process``; then your objects have even the attributes that pickle drops.
    """
    found: Snapshot = defaultdict(list)
    hasher = _Hasher(found)

    def add(name: str, part: object) -> None:
        found[name].append(hasher.digest(part))
        for path, entry in islice(_entries(part), 0 if in_process else 1000):
            found[f"{ENTRY}{path} of {name}"].append(hasher.digest(entry))

    add("its arguments", value)
    for item in hasher.yours:  # which grows on the way
        with suppress(Exception):
            for name, part in _parts(item, all_attributes=in_process):
                add(name, part)
    return {name: sorted(each) if hasher.unordered else each for name, each in found.items()}


def changes(before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    """The names at which two snapshots differ."""
    return sorted(name for name in before | after if before.get(name) != after.get(name))


class _Hasher:
    """Digests what a value pickles as. Your code and objects are only named, and listed."""

    def __init__(self, found: Snapshot) -> None:
        self.found = found
        self.yours: list[object] = []
        self.unordered = False  # whether some of them came out of a set
        self._listed: set[int] = set()

    def digest(self, value: object) -> str:
        try:
            return _Pickler(self).digest(value)
        except Exception:  # it cannot be pickled, so only a pilot can see into it
            return type(value).__name__

    def stand_in(self, value: Any) -> object:
        """What to pickle in place of a value whose own pickle is unstable, or None."""
        if type(value) in (set, frozenset):
            count = len(self.yours)
            digests = sorted(_Pickler(self).digest(item) for item in value)
            self.unordered |= len(self.yours) > count
            return digests
        if isinstance(value, CACHED | cached_property):
            return [value.func if isinstance(value, cached_property) else value.__wrapped__]
        if value is random or any(value is generator for generator in GLOBAL_GENERATORS):
            self.found[RANDOM if value is not GLOBAL_GENERATORS[0] else "np.random"] = []
            return "a global generator"
        pandas = sys.modules.get("pandas")
        if pandas and isinstance(value, pandas.DataFrame | pandas.Series):  # its layout may vary
            columns = [column for _, column in value.items()] if value.ndim == 2 else [value]
            return [np.array(each) for each in (*value.axes, *columns)]
        code = isinstance(value, FunctionType | ModuleType | type) or is_jitted(value)
        owner = value if code else type(value)
        name = getattr(owner, "__qualname__", owner.__name__)
        if is_yours(owner) or isinstance(value, partial) or "<locals>" in name:
            if id(value) not in self._listed:
                self._listed.add(id(value))
                self.yours.append(value)
            return name
        return name if code else None


class _Pickler(cloudpickle.Pickler):
    """Pickles into a hash, in which it does not count whether equal data are one object."""

    def __init__(self, hasher: _Hasher) -> None:
        self.hasher, self.sha = hasher, hashlib.sha256()
        self.seen: dict[int, tuple[int, object]] = {}  # holding an object keeps its id its own
        super().__init__(SimpleNamespace(write=self.sha.update))
        self.fast = True

    def digest(self, value: object) -> str:
        self.dump(value)
        return self.sha.hexdigest()

    def persistent_id(self, value: object) -> object:
        if type(value) in _DATA or isinstance(value, np.generic | np.dtype):
            return None
        if id(value) in self.seen:
            return self.seen[id(value)][0]
        self.seen[id(value)] = len(self.seen), value
        return self.hasher.stand_in(value)


def _entries(value: Any, path: str = "") -> Parts:
    named = isinstance(value, dict) and all(type(key) is str for key in value)
    listed = type(value) in (list, tuple) or type(value) is np.ndarray and value.ndim == 1
    if (named or listed) and len(value) <= 64 and path.count("[") < 5:
        for key, item in value.items() if named else enumerate(value):
            yield from _entries(item, f"{path}[{key!r}]")
    elif path:
        yield path, value


def _parts(value: Any, all_attributes: bool) -> Parts:
    if is_jitted(value):
        yield f"{value.py_func.__name__}, as compiled", (value.py_func, references.frozen(value))
    elif isinstance(value, FunctionType):
        yield from _function_parts(value)
    elif isinstance(value, partial):
        yield from [("its arguments", (value.func, value.args)), *value.keywords.items()]
    elif isinstance(value, ModuleType):
        yield from sorted(item for item in vars(value).items() if item[0][:2] != "__")
    elif isinstance(value, type):
        yield f"class {value.__name__}", value.__bases__
        for name, member in sorted(vars(value).items()) if is_yours(value) else ():
            if not _is_generated(name, member):
                yield f"{value.__name__}.{name}", member
    else:
        yield from _object_parts(value, all_attributes)


def _function_parts(func: FunctionType) -> Parts:
    code, yours = func.__code__, references.is_your_namespace(func.__globals__)
    used = references.uses(code)
    yield f"{code.co_qualname}()", source(code) if yours else None
    for path, home, value, partly in references.variables(func):
        name = path.rpartition(".")[2]
        if partly or (home is not None and not yours) or name in ("__name__", "__file__"):
            continue
        # Of settings such as `args.scale` or `config["scale"]`, only those that are named.
        fields = value if type(value) is dict else getattr(value, "__dict__", {})
        taken = set() if name in used.whole else used.after[name]
        if taken and taken <= fields.keys() and not isinstance(value, ModuleType | type):
            yield from ((f"{path}.{field}", fields[field]) for field in sorted(taken))
        else:
            yield path, value
    last = code.co_varnames[: code.co_argcount][::-1]
    yield from zip(last, (func.__defaults__ or ())[::-1], strict=False)
    yield from [*(func.__kwdefaults__ or {}).items(), *sorted(vars(func).items())]


def _object_parts(value: Any, all_attributes: bool) -> Parts:
    kind = type(value).__name__
    yield f"class {kind}", type(value)
    state = object.__getstate__(value)
    with suppress(Exception):
        _, arguments, pickled, items, entries = (*value.__reduce_ex__(4), None, None, None)[:5]
        yield kind, (arguments, list(items or ()), list(entries or ()))
        state = state if all_attributes else pickled
    for part in state if isinstance(state, tuple) else [state]:  # a dict, and perhaps its slots
        fields = part if isinstance(part, dict) else {} if part is None else {"state": part}
        yield from ((f"{kind}.{name}", item) for name, item in fields.items())


def _is_generated(name: str, member: Any) -> bool:
    """Whether Python wrote this member of a class, as each version does in its own way."""
    if not re.fullmatch(r"_\w+_|_abc_impl|_make|_replace|_asdict", name):
        return False
    func = inspect.unwrap(member)
    if not isinstance(func, FunctionType) or not is_yours(func) or name == "__annotate_func__":
        return True
    by_dataclass = func.__code__.co_qualname.startswith("__create_fn__")
    return by_dataclass or func.__module__.startswith("namedtuple_")

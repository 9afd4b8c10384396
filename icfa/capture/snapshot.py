"""Digest your code and all the data that it refers to, variable by variable."""

import hashlib
import os
import random
import re
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property, partial
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, TypeAlias

import cloudpickle
import numpy as np
from numba.extending import is_jitted

from icfa.capture import references
from icfa.capture.references import is_yours

#: The generators behind ``np.random.normal`` and ``random.random``. Each process has its own.
GLOBAL_GENERATORS = (np.random.get_state.__self__, random.getstate.__self__)  # type: ignore[attr-defined]
RANDOM = "the random module"  # a name in the snapshot of any code that refers to it
CACHED: Any = type(cache(len))

_DATA = {type(None), bool, int, float, str, bytes, bytearray, list, tuple, dict, np.ndarray}

Parts: TypeAlias = Iterator[tuple[str, object]]


def snapshot(value: object, watching: bool = False) -> dict[str, str]:
    """The digests of the variables, attributes and functions, such as ``f()``, in `value`.

    When ``watching`` one copy for changes, your objects have even the attributes that pickle
    drops. Otherwise the environment variables that your functions name count too, as ``$NAME``.
    """
    hasher, found = _Hasher(), defaultdict(list)
    found["its arguments"].append(hasher.digest(value))
    for item in hasher.yours:  # which grows on the way
        with suppress(Exception):
            for name, part in _parts(item, watching):
                found[name].append(hasher.digest(part))
    found.update({RANDOM: []} if hasher.uses_random else {})
    order = sorted if hasher.unordered else list
    return {
        k: hashlib.sha256("".join(order(v)).encode()).hexdigest()[:16] for k, v in found.items()
    }


def changes(before: Mapping[str, object], after: Mapping[str, object]) -> list[str]:
    """The names at which two snapshots differ."""
    return sorted(name for name in {*before, *after} if before.get(name) != after.get(name))


class _Hasher:
    """Digests what a value pickles as. Your code and objects are only named, and listed."""

    def __init__(self) -> None:
        self.yours: list[object] = []
        self.unordered = False  # whether some of them came out of a set
        self.uses_random = False
        self._listed: set[int] = set()

    def digest(self, value: object) -> str:
        """It does not count whether equal data are one object, as it would in a plain pickle."""
        sha, seen = hashlib.sha256(), dict[int, tuple[int, object]]()

        def persistent_id(item: object) -> object:
            if type(item) in _DATA or isinstance(item, np.generic | np.dtype):
                return None
            if id(item) in seen:
                return seen[id(item)][0]
            seen[id(item)] = len(seen), item  # holding an object keeps its id its own
            return self._substitute(item)

        pickler = cloudpickle.Pickler(SimpleNamespace(write=sha.update))
        pickler.fast, pickler.persistent_id = True, persistent_id
        try:
            pickler.dump(value)
        except Exception:  # it cannot be pickled, so only a pilot can see into it
            return type(value).__name__
        return sha.hexdigest()

    def _substitute(self, value: Any) -> object:
        """What to pickle in place of a value whose own pickle is unstable, or None."""
        if type(value) in (set, frozenset):
            count, digests = len(self.yours), sorted(map(self.digest, value))
            self.unordered |= len(self.yours) > count
            return digests
        if isinstance(value, CodeType):  # without its file and line numbers
            names = value.co_names, value.co_varnames, value.co_freevars
            return [value.co_code, value.co_exceptiontable, value.co_consts, names]
        if isinstance(value, CACHED | cached_property):
            return [value.func if isinstance(value, cached_property) else value.__wrapped__]
        if value is random or any(value is generator for generator in GLOBAL_GENERATORS):
            self.uses_random |= value is not GLOBAL_GENERATORS[0]
            return "a global generator"
        if isinstance(value, np.lib.npyio.NpzFile):  # which holds an open file
            return dict(value)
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


def _parts(value: Any, watching: bool) -> Parts:
    if is_jitted(value):
        compiled = value.py_func, references.stale_globals(value)
        yield f"{value.py_func.__name__}, as compiled", compiled
    elif isinstance(value, FunctionType):
        yield from _function_parts(value)
        if not watching and {"environ", "getenv"} & set(value.__code__.co_names):
            names = [name for name in os.environ if name in value.__code__.co_consts]
            yield from ((f"${name}", os.environ[name]) for name in names)
    elif isinstance(value, partial):
        yield from [("its arguments", (value.func, value.args)), *value.keywords.items()]
    elif isinstance(value, ModuleType):
        yield from sorted(item for item in vars(value).items() if item[0][:2] != "__")
    elif isinstance(value, type):
        yield f"class {value.__name__}", value.__bases__
        for name, member in sorted(vars(value).items()) if is_yours(value) else ():
            special = re.fullmatch(r"_\w+_|_abc_impl", name)  # such as __firstlineno__
            if not special or (isinstance(member, FunctionType) and "__annotate" not in name):
                yield f"{value.__name__}.{name}", member
    else:
        yield from _object_parts(value, watching)


def _function_parts(func: FunctionType) -> Parts:
    code, yours = func.__code__, references.is_your_source(func)
    used = references.uses(code)
    yield f"{code.co_qualname}()", code if yours else None
    for path, home, value, partly in references.variables(func):
        name = path.rpartition(".")[2]
        if partly or (home is not None and not yours) or name in ("__name__", "__file__"):
            continue
        # Of settings such as `args.scale` or `config["scale"]`, only those that are named.
        fields = value if type(value) is dict else getattr(value, "__dict__", {})
        taken = set() if name in used.whole else used.parts[name]
        if taken and taken <= fields.keys() and not isinstance(value, ModuleType | type):
            yield from ((f"{path}.{field}", fields[field]) for field in sorted(taken))
        else:
            yield path, value
    last = code.co_varnames[: code.co_argcount][::-1]
    yield from zip(last, (func.__defaults__ or ())[::-1], strict=False)
    yield from [*(func.__kwdefaults__ or {}).items(), *sorted(vars(func).items())]


def _object_parts(value: Any, watching: bool) -> Parts:
    kind = type(value).__name__
    yield f"class {kind}", type(value)
    state = object.__getstate__(value)
    with suppress(Exception):
        _, arguments, pickled, items, entries = (*value.__reduce_ex__(4), None, None, None)[:5]
        yield kind, (arguments, list(items or ()), list(entries or ()))
        state = state if watching else pickled
    for part in state if isinstance(state, tuple) else [state]:  # a dict, and perhaps its slots
        fields = part if isinstance(part, dict) else {} if part is None else {"state": part}
        yield from ((f"{kind}.{name}", item) for name, item in fields.items())

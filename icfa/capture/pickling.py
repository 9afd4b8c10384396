"""Pickle your code by value, with the data that it reads, so that no worker imports it.

cloudpickle does so for a notebook's code, but leaves a worker to import a module's: from a file
that may have been edited, or once and never again. Here each unpickling makes fresh modules and
classes, whose functions share their variables as the originals do.
"""

import builtins
import io
import pickle
import sys
from collections.abc import Callable
from functools import cached_property, lru_cache
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numba
from numba.extending import is_jitted

from icfa.capture import references
from icfa.capture.references import Namespace, is_yours
from icfa.capture.snapshot import CACHED, GLOBAL_GENERATORS, snapshot

_HEADER = ("__name__", "__file__", "__package__")
_FUNCTION = ("__name__", "__qualname__", "__module__", "__doc__", "__defaults__", "__kwdefaults__")

_compiled: dict[str, Callable[..., object]] = {}  # by digest, so that each is compiled once


def dumps(value: object) -> bytes:
    """What `pickle.loads` turns into a copy of `value`, and of all of your code that it needs."""
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


class _EmptyModule:
    """Unpickles as an empty module. Each function then puts in the variables that it needs."""

    def __init__(self, names: Namespace) -> None:
        self.names = names

    def __reduce__(self) -> tuple[Any, ...]:
        header = {name: self.names[name] for name in _HEADER if name in self.names}
        if "__path__" in self.names:
            header["__path__"] = list(self.names["__path__"])
        return _new_module, (header,)


class _Pickler(cloudpickle.Pickler):
    """A recipe of six items makes an object first and fills it later, which allows for cycles."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._modules: dict[int, _EmptyModule] = {}

    def reducer_override(self, value: Any) -> Any:
        if place := _place_in_library(value):
            return getattr, place
        if isinstance(value, CellType):
            return self._cell(value)
        if isinstance(value, cached_property):  # its lock cannot be pickled
            return cached_property, (value.func,), {"attrname": value.attrname}
        code = isinstance(value, FunctionType | ModuleType | type | CACHED) or is_jitted(value)
        if not (code and is_yours(value)):
            return super().reducer_override(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, ModuleType):
            names = {name: item for name, item in vars(value).items() if name[:2] != "__"}
            return _same, (self._module(vars(value)),), names
        if isinstance(value, CACHED):
            return _new_cached, (value.__wrapped__, value.cache_parameters())
        return _class(value) if isinstance(value, type) else _jitted(value)

    def _module(self, names: Namespace) -> _EmptyModule:
        return self._modules.setdefault(id(names), _EmptyModule(names))

    def _cell(self, cell: CellType) -> tuple[Any, ...]:
        try:
            value = cell.cell_contents
        except ValueError:
            return CellType, ()
        if isinstance(value, ModuleType) and is_yours(value):
            value = self._module(vars(value))
        return CellType, (), [(None, "cell_contents", value)], None, None, _assign

    def _function(self, func: FunctionType) -> tuple[Any, ...]:
        if references.is_your_source(func):
            for name in references.hidden_lookups(func.__code__):
                raise pickle.PicklingError(f"{func.__name__} finds what it needs through {name}")
        own = {name: getattr(func, name) for name in _FUNCTION} | vars(func)
        names: list[tuple[object, str, object]] = [(None, *item) for item in own.items()]
        library = sys.modules.get(func.__globals__.get("__name__", ""))
        if library and vars(library) is func.__globals__ and not is_yours(library):
            arguments = func.__code__, library, func.__closure__  # a decorator's wrapper
            return _new_function, arguments, names, None, None, _assign
        empty, modules = self._module(func.__globals__), []
        for path, home, value, partly in references.variables(func):
            value = self._module(vars(value)) if partly else value
            if home is not None:
                names.append((self._module(home), path.rpartition(".")[2], value))
            if isinstance(value, ModuleType):  # `scipy.stats` needs more imported than `scipy`
                modules += [value, *_submodules(value, func.__code__)]
        names.append((empty, "__needed__", modules))
        for statement, module in references.imported(func).items():
            names.append((empty, _import_name(*statement), self._module(vars(module))))
        return _new_function, (func.__code__, empty, func.__closure__), names, None, None, _assign


def _class(kind: type) -> tuple[Any, ...]:
    """cloudpickle's recipe, less the tag that makes all copies of a class one.

    An exception keeps its tag, so that the caller can catch what a worker raises.
    """
    make, (*arguments, tag, extra), *rest = cloudpickle.cloudpickle._dynamic_class_reduce(kind)
    return make, (*arguments, tag if issubclass(kind, BaseException) else None, extra), *rest


def _place_in_library(value: Any) -> tuple[ModuleType, str] | None:
    """Where a library keeps this object, if each process must use its own and not a copy.

    Such are a compiled function, a global generator, and an empty object known by identity alone.
    """
    kind = type(value)
    homes: list[ModuleType | None]
    if kind is object or any(value is generator for generator in GLOBAL_GENERATORS):
        homes = list(sys.modules.values())
    elif is_jitted(value):
        homes = [sys.modules.get(value.__module__)]
    elif kind.__bases__ == (object,) and kind.__module__ != "builtins":
        empty = getattr(value, "__dict__", None) == {}
        homes = [sys.modules.get(kind.__module__)] if empty and not is_yours(kind) else []
    else:
        return None
    for module in (home for home in homes if type(home) is ModuleType):
        for name, item in list(vars(module).items()):
            if item is value and not is_yours(module):
                return module, name
    return None


def _submodules(module: ModuleType, code: CodeType) -> list[ModuleType]:
    found = []
    for name in sorted(references.uses(code).attributes):
        inner = vars(module).get(name)
        if isinstance(inner, ModuleType) and inner.__name__ == f"{module.__name__}.{name}":
            found += [inner, *_submodules(inner, code)]
    return found


def _jitted(func: Any) -> tuple[Any, ...]:
    for name in references.stale_globals(func):
        raise pickle.PicklingError(f"numba compiled {func.__name__} before {name} was changed")
    signatures = None if func._can_compile else list(func.nopython_signatures)
    options = {**func.targetoptions, "locals": func.locals}
    key = f"{snapshot(func.py_func)} {signatures} {options}"
    return _new_jitted, (key, func.py_func, signatures, options)


# What follows runs in the worker.


def _new_module(header: Namespace) -> ModuleType:
    module = ModuleType("")
    names = vars(module)

    def load(
        name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        copy = names.get(_import_name(name, fromlist, level))
        return copy or builtins.__import__(name, globals, locals, fromlist, level)

    names.update(header, __builtins__={**vars(builtins), "__import__": load})
    return module


def _import_name(name: str, fromlist: object, level: int) -> str:
    return f"__import {name} {fromlist} {level}"


def _new_function(code: CodeType, module: ModuleType, closure: Any) -> FunctionType:
    return FunctionType(code, vars(module), closure=closure)


def _new_cached(func: FunctionType, parameters: dict[str, Any]) -> object:
    return lru_cache(**parameters)(func)


def _new_jitted(key: str, func: FunctionType, signatures: Any, options: dict[str, Any]) -> object:
    if key not in _compiled:
        _compiled[key] = numba.jit(signatures, **options)(func)
    return _compiled[key]


def _same(value: object) -> object:
    return value


def _assign(made: object, names: list[tuple[object, str, object]]) -> None:
    for holder, name, value in names:
        setattr(made if holder is None else holder, name, value)

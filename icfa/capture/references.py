"""Which code is yours rather than a library's, and which variables a function refers to."""

import dis
import re
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple, TypeAlias, cast

Namespace: TypeAlias = dict[str, Any]
Import: TypeAlias = tuple[str, tuple[str, ...] | None, int]  # name, fromlist, level

_VARIABLE = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR", "IMPORT_FROM")
_HEAP_TYPE = 1 << 9


@cache
def is_your_file(file: str) -> bool:
    """Whether it is neither a library's nor compiled."""
    path = Path(file).resolve()
    return not (
        {"site-packages", "dist-packages"} & set(path.parts)
        or path.is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())
        or path.is_relative_to(Path(__file__).resolve().parents[1])
        or file.endswith(tuple(EXTENSION_SUFFIXES))
    )


def is_your_module(name: object) -> bool:
    """Yours is all Python code but icfa, the standard library and the installed packages."""
    top = str(name).partition(".")[0]
    spec = getattr(sys.modules.get(str(name)), "__spec__", None)
    with suppress(ValueError):  # a module that was not imported has no spec
        spec = spec or find_spec(top)
    if top == "__main__" or spec is None:
        return top not in sys.stdlib_module_names
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or ()
    return any(map(is_your_file, places))


def is_yours(code: object) -> bool:
    """Whether a module, class or function is yours. So is a function that wraps one of yours."""
    if isinstance(code, ModuleType):
        return is_your_module(vars(code).get("__name__"))
    if isinstance(code, type) and not code.__flags__ & _HEAP_TYPE:  # written in C
        return False
    return is_your_source(code) or is_your_module(getattr(code, "__module__", None) or "builtins")


def is_your_source(code: object) -> bool:
    """Whether it is a function that you wrote yourself."""
    return isinstance(code, FunctionType) and is_your_module(code.__globals__.get("__name__"))


class Uses(NamedTuple):
    """The names in a piece of code: those of variables, attributes and constant keys alike."""

    variables: set[str]  # the global ones, and those in a pandas expression such as "a > @limit"
    attributes: set[str]
    parts: dict[str, set[str]]  # for each name, the attributes and keys that are taken from it
    whole: set[str]  # used in some other way, so that any part of them may matter
    imports: list[Import]


@lru_cache(maxsize=4096)
def uses(code: CodeType) -> Uses:
    """Read the instructions of `code`, and of all the code inside it."""
    found = Uses(set(), set(), defaultdict(set), set(), [])
    for inner in _nested(code):
        steps = [step for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
        for k, step in enumerate(steps):
            if step.opname in _VARIABLE:
                found.variables.add(step.argval)
            elif step.opname in _ATTRIBUTE:
                found.attributes.add(step.argval)
            elif step.opname == "IMPORT_NAME":
                found.imports.append((step.argval, steps[k - 1].argval, steps[k - 2].argval))
            for name in _loaded(step):
                if part := _part_taken(*steps[k + 1 : k + 3]):
                    found.parts[name].add(part)
                else:
                    found.whole.add(name)
        if {"query", "eval"} & set(inner.co_names):
            texts = (constant for constant in inner.co_consts if isinstance(constant, str))
            found.variables.update(*(re.findall(r"@(\w+)", text) for text in texts))
    return found


def _nested(code: CodeType) -> Iterator[CodeType]:
    """`code`, and that of every function, class and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _loaded(step: dis.Instruction) -> list[str]:
    names = step.argval if isinstance(step.argval, tuple) else (step.argval,)
    return [n for n in names if isinstance(n, str)] if "LOAD_" in step.opname else []


def _part_taken(first: dis.Instruction, second: dis.Instruction | None = None) -> str | None:
    """The attribute or constant key that these instructions take from what has just been loaded."""
    subscript = second and (second.opname == "BINARY_SUBSCR" or second.argrepr == "[]")
    if first.opname in _ATTRIBUTE or (first.opname == "LOAD_CONST" and subscript):
        return first.argval if isinstance(first.argval, str) else None
    return None


class Variable(NamedTuple):
    """Something outside a function that the function reads."""

    path: str  # such as "cfg.STEP"
    home: Namespace | None  # the module that holds it; None in a closure, or if imported
    value: Any
    partly: bool = False  # a module of yours, of which only the variables that follow are read


def variables(func: FunctionType) -> Iterator[Variable]:
    """The globals, closure and imports of `func`, and what it takes from modules of yours."""
    used, home = uses(func.__code__), func.__globals__

    def follow(path: str, home: Namespace | None, value: Any, *via: object) -> Iterator[Variable]:
        partly = isinstance(value, ModuleType) and is_yours(value)
        partly = partly and path.rpartition(".")[2] not in used.whole
        yield Variable(path, home, value, partly)
        if partly and value not in via:
            for name in sorted((used.attributes | {"__getattr__"}) & vars(value).keys()):
                yield from follow(f"{path}.{name}", vars(value), vars(value)[name], value, *via)

    for name in sorted(home.keys() & used.variables):
        yield from follow(name, home, home[name])
    for name, cell in zip(func.__code__.co_freevars, func.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            yield from follow(name, None, cell.cell_contents)
    for module in imported(func).values():
        yield from follow(module.__name__, None, module)


def imported(func: FunctionType) -> dict[Import, ModuleType]:
    """The modules of yours that `func` imports when it runs. They are imported here and now."""
    found, home = {}, func.__globals__
    for name, fromlist, level in uses(func.__code__).imports:
        with suppress(Exception):  # the function will meet that error itself
            if is_your_module(home["__package__"] if level else name):
                load = cast(Any, func).__builtins__["__import__"]
                found[name, fromlist, level] = load(name, home, None, fromlist, level)
    return found


def hidden_lookups(code: CodeType) -> set[str]:
    """The calls by which `code` finds variables or modules whose names it does not spell out."""
    used = uses(code)
    by_name = {"eval", "exec", "globals", "__import__", "import_module"} & used.variables
    by_attribute = {"import_module", "modules"} & (used.parts["importlib"] | used.parts["sys"])
    return by_name | by_attribute


def stale_globals(compiled: Any) -> dict[str, Any]:
    """The globals that have been assigned since numba compiled their values into a function."""
    now = compiled.py_func.__globals__
    then: Namespace = {}
    for version in compiled.overloads.values():
        for block in getattr(version.type_annotation, "blocks", {}).values():
            values = (statement.value for statement in block.body if hasattr(statement, "value"))
            then |= {v.name: v.value for v in values if type(v).__name__ == "Global"}
    return {
        name: value
        for name, value in then.items()
        if name in uses(compiled.py_func.__code__).variables
        and (new := now.get(name, value)) is not value
        and not (isinstance(value, int | float) and isinstance(new, int | float) and new == value)
    }

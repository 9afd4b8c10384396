"""The text of a function as it was compiled, whatever has happened to its file since."""

import ast
import linecache
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType

from icfa.capture.references import nested


def source(code: CodeType) -> str:
    """Its source without comments or layout. Failing that, this Python's instructions."""
    return _source(code, code.co_filename)


@lru_cache(maxsize=4096)
def _source(code: CodeType, file: str) -> str:
    instructions = _instructions(code)
    linecache.checkcache(file)
    for other, tree in _compile("".join(linecache.getlines(file))):
        if other.co_qualname == code.co_qualname and _instructions(other) == instructions:
            return min(_definitions(other, tree), default=(0, 0, instructions))[2]
    return instructions


def _definitions(code: CodeType, tree: ast.AST) -> Iterator[tuple[int, int, str]]:
    """The functions that begin on the code's first line. The least is the code's own."""
    starts = [(line or 0, column or 0) for line, _, column, _ in code.co_positions()]
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            first = [*getattr(node, "decorator_list", ()), node][0]
            if first.lineno == code.co_firstlineno:
                begin, end = (first.lineno, 0), (node.end_lineno, node.end_col_offset)
                begin = (node.lineno, node.col_offset) if first is node else begin
                text = ast.unparse(node)
                yield sum(not begin <= start < end for start in starts), len(text), text


def _instructions(code: object) -> str:
    if isinstance(code, frozenset):  # its order differs from one process to the next
        return repr(sorted(map(repr, code)))
    if not isinstance(code, CodeType):
        return repr(code)
    names = code.co_names, code.co_varnames, code.co_freevars
    constants = [_instructions(constant) for constant in code.co_consts]
    return repr([code.co_code.hex(), code.co_exceptiontable.hex(), names, constants])


@lru_cache(maxsize=16)
def _compile(text: str) -> list[tuple[CodeType, ast.AST]]:
    """All the code in a text: compiled whole, as a module is, and by statement, as a cell is."""
    found: list[tuple[CodeType, ast.AST]] = []
    with warnings.catch_warnings(action="ignore"), suppress(SyntaxError, ValueError):
        body = ast.parse(text).body
        for statements in [*([statement] for statement in body), body]:
            with suppress(SyntaxError):
                tree = ast.Module(statements, [])
                module = compile(tree, "", "exec", dont_inherit=True)
                found += [(code, tree) for code in nested(module)]
    return found

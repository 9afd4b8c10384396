"""Split a submission into statements, so that one that fails takes no other with it."""

import ast
import re
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from IPython.core.inputtransformer2 import TransformerManager

from course.grading.fstrings import without_nested_quotes
from course.grading.notebooks import Cell, is_experiment

_UNPARSABLE = (SyntaxError, ValueError, RuntimeError, MemoryError)
_WRAPPERS = re.compile(r"\A(?:\s*(?:%%(?:time|capture|prun)\b|#).*\n)*")
_TIMED_LINE = re.compile(r"(?m)^([ \t]*(?:[\w, ]+=[ \t]*)?)%time[ \t]+")
_OPENING_CELLS = ("# Run this cell first. It installs the book's package", "# Initialize Otter")
_STARTS_STATEMENT = re.compile(r"(?!(?:else|elif|except|finally)\b)[^\s#)\]}]")
_LONGEST = 200  # unindented lines in one statement, such as a long string


@dataclass(frozen=True)
class Statement:
    """One statement at the top level of a cell."""

    node: ast.stmt
    source: str  # the text to which the node's line numbers refer
    place: str  # the words that lead a reader to the cell
    announced: bool  # its cell says that it is an experiment, or only sets up
    optional: bool  # announced, tagged for Otter to ignore, or in a cell that Python refuses

    @property
    def first_line(self) -> str:
        """The start of the statement, for a note."""
        return self.source.split("\n")[self.node.lineno - 1].strip()[:60]


def split(cells: list[Cell]) -> tuple[list[Statement], list[str]]:
    """Return the statements that parse, without those for Colab, and a note on any that do not."""
    statements, notes = [], []
    from_colab: set[str] = set()
    for number, cell in enumerate(cells, 1):
        if cell["kind"] != "code":
            continue
        start = textwrap.shorten(cell["source"][:400], 40, placeholder=" ...")
        place = f"cell {number} ({start})"
        parts, faults = _parsed(_TIMED_LINE.sub(r"\1", _WRAPPERS.sub("", cell["source"])))
        if faults:
            notes.append(f"{place} has a statement that is left out: {faults[0]}")
        opening = any(line in cell["source"] for line in _OPENING_CELLS)
        announced = opening or is_experiment(cell["source"])
        optional = bool(announced or cell["tags"] or faults)
        for source, tree in parts:
            for node in _without_colab(tree.body, from_colab):
                statements.append(Statement(node, source, place, announced, optional))
    return statements, notes


def _parse(source: str) -> tuple[str, ast.Module]:
    """Return IPython's source as Python, and its tree."""
    with suppress(SyntaxError):
        python = TransformerManager().transform_cell(source)
        return python, ast.parse(python)
    python = TransformerManager().transform_cell(without_nested_quotes(source))
    return python, ast.parse(python)


def _parsed(source: str) -> tuple[list[tuple[str, ast.Module]], list[str]]:
    """Return the parts of a cell that parse, and what is wrong with the others."""
    with suppress(*_UNPARSABLE):
        return [_parse(source)], []
    blocks = [""]
    for line in textwrap.dedent(source).splitlines(keepends=True):
        if _STARTS_STATEMENT.match(line):
            blocks.append("")
        blocks[-1] += line
    parts, faults = [], []
    while blocks:
        try:
            parts.append(_take_statement(blocks))
        except _UNPARSABLE as error:
            line = blocks.pop(0).strip().partition("\n")[0][:60]
            faults.append(f"{type(error).__name__} in `{line}`: {getattr(error, 'msg', error)}")
    return parts, faults


def _take_statement(blocks: list[str]) -> tuple[str, ast.Module]:
    """Remove and parse the fewest blocks that make a statement, or raise the first one's error."""
    errors = []
    for count in range(1, min(len(blocks), _LONGEST) + 1):
        try:
            part = _parse("".join(blocks[:count]))
        except _UNPARSABLE as error:
            errors.append(error)
            decorator = blocks[count - 1].startswith("@")
            if not decorator and not re.search("never closed|triple-quoted|EOF", str(error)):
                break
        else:
            del blocks[:count]
            return part
    raise errors[0]


def _without_colab(nodes: list[ast.stmt], from_colab: set[str]) -> Iterator[ast.stmt]:
    """Yield all but the statements for Colab, whose names go into `from_colab`."""
    for node in nodes:
        match node:
            case ast.Import(names=names):  # one at a time, since any may be missing here
                for name in names:
                    if not name.name.startswith("google.colab"):
                        yield ast.copy_location(ast.Import([name]), node)
            case ast.ImportFrom(module=str(module)) if module.startswith("google.colab"):
                from_colab |= {name.asname or name.name for name in node.names}
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(owner)))) if owner in from_colab:
                pass
            case ast.Assign(targets=[ast.Name(target)]):  # `files` may become the student's own
                from_colab.discard(target)
                yield node
            case _:
                yield node

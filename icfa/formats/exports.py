"""A table as CSV, Markdown or LaTeX."""

import csv
import io
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path

import pandas as pd

from icfa.formats import latex
from icfa.formats.cells import cell_text, grid, is_number, padded
from icfa.support.warning import warn

#: The start of text that a spreadsheet would run as a formula, or that has been guarded already.
FORMULA_LIKE = r"'*[=+\-@\t\r]"

# JupyterLab looks for mathematics after it has undone the escapes, but never across elements.
_MARKDOWN = str.maketrans(
    {character: "\\" + character for character in "`*_{}[]<>&|~@:"}
    | {character: f"<span>\\{character}</span>" for character in "$\\"}
)


def _flat(frame: pd.DataFrame) -> tuple[list[list], list[bool]]:
    """Return a frame's rows under a header of one row, and which columns are text."""
    header, body, is_text = grid(frame)
    titles = [" ".join(filter(None, labels)) for labels in zip(*header, strict=True)]
    return [titles, *body], is_text


def _escaped(
    frame: pd.DataFrame, digits: int, escape: Callable[[str], str]
) -> tuple[list[list[str]], list[bool]]:
    rows, is_text = _flat(frame)
    texts = [[escape(cell_text(value, digits)) for value in row] for row in rows]
    return padded(texts, is_text), is_text


def _saved(text: str, path: str | PathLike | None, encoding: str = "utf-8") -> str:
    if path is not None:
        try:
            Path(path).expanduser().write_bytes(text.encode(encoding))
        except PermissionError as error:
            raise PermissionError(
                error.errno,
                f"cannot write {path}. If it is open in Excel or another program, close it there "
                "and export again; otherwise choose a file that you may write",
            ) from None
    return text


def _csv_field(value: object) -> object:
    if is_number(value) and pd.notna(value):
        return value
    text = value if isinstance(value, str) else cell_text(value, 0)
    return "'" + text if re.match(FORMULA_LIKE, text) else text


def to_csv(frame: pd.DataFrame, path: str | PathLike | None = None) -> str:
    """Return a table as CSV with numbers in full, and write it to `path` if one is given.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. The file starts
    with a byte-order mark, by which spreadsheets recognise UTF-8.

    Examples
    --------
    >>> print(to_csv(pd.DataFrame({"method": ["=1+1"], "mean": [-1.5]})), end="")
    "method","mean"
    "'=1+1",-1.5
    """
    rows, _ = _flat(frame)
    out = io.StringIO()
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows(map(_csv_field, row) for row in rows)
    return _saved(out.getvalue(), path, "utf-8-sig")


def to_markdown(frame: pd.DataFrame, path: str | PathLike | None = None, digits: int = 3) -> str:
    r"""Return a table as Markdown, and write it to `path` if one is given.

    Examples
    --------
    >>> print(to_markdown(pd.DataFrame({"method": ["a|b"], "mean": [1.5]})), end="")
    | method | mean |
    | :-- | --: |
    | a\|b   |  1.5 |
    """
    rows, is_text = _escaped(frame, digits, lambda text: text.translate(_MARKDOWN))
    rows.insert(1, [":--" if left else "--:" for left in is_text])
    return _saved("".join(f"| {' | '.join(row)} |\n" for row in rows), path)


def to_latex(frame: pd.DataFrame, path: str | PathLike | None = None, digits: int = 3) -> str:
    r"""Return a ``tabular`` that needs no package, and write it to `path` if one is given.

    Greek and accented letters and common signs become commands. A character that pdfLaTeX has no
    font for, such as a Chinese one, brings a warning, and is typeset there as its code.

    Examples
    --------
    >>> to_latex(pd.DataFrame({"method": ["a_b&c"], "mean": [1.5]})).splitlines()[4]
    'a\\_b\\&c &  1.5 \\\\'
    """
    rows, is_text = _escaped(frame, digits, latex.escape)
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    begin = r"\begin{tabular}{" + "".join("l" if left else "r" for left in is_text) + "}"
    lines = [begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""]
    if foreign := latex.foreign("".join(lines)):
        lines.insert(0, latex.FALLBACK)
        warn(
            f"pdfLaTeX has no font for {foreign[:20]!r} and will print codes such as "
            f"[U+{ord(foreign[0]):04X}]. Use XeLaTeX or LuaLaTeX with a font that has them; or, if "
            r"your preamble provides them, add \newcommand{\icfachar}[2]{#1} to it"
        )
    return _saved("\n".join(lines), path)

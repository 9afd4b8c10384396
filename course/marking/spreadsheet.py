"""Read and write a table as CSV or as a workbook, with all its text kept as text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font, PatternFill

from course.grading.storage import replace
from icfa.formats import FORMULA_LIKE
from icfa.reading.spreadsheets import column_name, find_table

Value = str | float
Row = dict[str, Value]
_SHADE = PatternFill("solid", fgColor="FFF8DC")


@dataclass
class Table:
    """A sheet's rows, by their numbers in it, and the CSV delimiter that it was saved with."""

    rows: dict[int, Row] = field(default_factory=dict)
    delimiter: str = ","


def is_workbook(path: Path) -> bool:
    """Say whether a sheet of this name is written as a workbook."""
    return path.suffix.lower() == ".xlsx"


def read(path: Path, required: Sequence[str], known: Sequence[str], encoding: str | None) -> Table:
    """Read a table. The `known` columns get their usual spelling, and others keep their own."""
    try:
        found, delimiter = find_table(path.read_bytes(), required, encoding, None)
    except ValueError as error:
        advice = re.sub(r"encoding='(\w+)'", r"--encoding \1", str(error))
        advice = re.sub(r"all hold runs.*", "all hold marks; keep one of them", advice)
        raise ValueError(f"{path}: {advice}") from None
    (_, header), *body = found
    header += [""] * (max(len(cells) for _, cells in found) - len(header))
    names: list[str] = []
    for place, cell in enumerate(header, 1):
        name = column_name(cell) if column_name(cell) in known else str(cell)
        if name in known and name in names:
            raise ValueError(f"{path} has two columns named {name}: rename one")
        names.append(name if name and name not in names else f"{name} (column {place})".strip())
    guard = re.compile(f"^'(?={FORMULA_LIKE})" if delimiter else "(?!)")
    table = Table(delimiter=delimiter or ",")
    for number, cells in body:
        values = [guard.sub("", cell) if isinstance(cell, str) else cell for cell in cells]
        table.rows[number] = {k: v for k, v in zip(names, values, strict=False) if v != ""}
    return table


def write(path: Path, rows: list[Row], delimiter: str = ",", shaded: Sequence[str] = ()) -> None:
    """Write a workbook or CSV, as the name says."""
    header = list(dict.fromkeys(name for row in rows for name in row))
    grid: list[Sequence[Value]] = [
        header,
        *([row.get(name, "") for name in header] for row in rows),
    ]
    if is_workbook(path):
        replace(path, _workbook(grid, shaded))
    else:
        replace(path, as_csv(grid, delimiter).encode("utf-8-sig"))


def as_csv(grid: Iterable[Sequence[Value]], delimiter: str = ",") -> str:
    """Return CSV text. Semicolons go with decimal commas, as in the spreadsheets that use them."""

    def guarded(value: Value) -> str:
        if not isinstance(value, str):
            return f"{value:.12g}".replace(".", "," if delimiter == ";" else ".")
        # A spreadsheet in another locale splits the text at these, quoted or not.
        text = re.sub(r'(?<=[,;\t])(?="*[=+\-@])', " ", value)
        return "'" + text if re.match(FORMULA_LIKE, text) else text

    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(guarded, row) for row in grid)
    return out.getvalue()


def _workbook(grid: Sequence[Sequence[Value]], shaded: Sequence[str]) -> bytes:
    book = openpyxl.Workbook()
    page = book.active
    page.title, page.freeze_panes = "Marks", "C2"
    for number, row in enumerate(grid, 1):
        for place, (name, value) in enumerate(zip(grid[0], row, strict=True), 1):
            cell = page.cell(number, place)
            if not isinstance(value, str):
                cell.value = value
            elif value:
                cell.value = re.sub("[\ufffe\uffff]", "", ILLEGAL_CHARACTERS_RE.sub(" ", value))
                cell.data_type, cell.quotePrefix = "s", bool(re.match(FORMULA_LIKE, value))
            if number == 1:
                cell.font = Font(bold=True)
                longest = max(len(str(other[place - 1])) for other in grid)
                width = 40 if str(name).endswith("comment") else min(longest + 2, 28)
                page.column_dimensions[cell.column_letter].width = width
            elif name in shaded:
                cell.fill = _SHADE
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()

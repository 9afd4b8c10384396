"""Find a table in a text file or a workbook, however it was saved, and return its cells."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

from icfa.reading import limits

Cell = str | float
Row = tuple[int, list[Cell]]  # the row's number as an editor shows it, and its cells

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_UNICODE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_DELIMITERS = ",;\t|"
_BLANKS = str.maketrans("\xa0\u202f\u2009", "   ", "\ufeff\u200b\u200e\u200f\u2060\x1a\0")

# The Windows code pages for Latin scripts all write these signs and letters with the same byte.
# Other scripts reuse the letters' bytes, so a letter counts only beside an ASCII one.
_SIGNS, _LETTERS = "\xa0–—‘’“”±°µ·×", "ÄÉÓÖÜßäéóöü"
_CERTAIN = re.compile(f"[{_SIGNS}]|(?<=[A-Za-z])[{_LETTERS}]+|[{_LETTERS}]+(?=[A-Za-z])")


def find_table(
    data: bytes, required: Sequence[str], encoding: str | None, sheet: str | None
) -> tuple[list[Row], str]:
    """Return the header and the non-blank rows below it, and the delimiter ("" in a workbook)."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an .xls or password-protected workbook; save it as plain .xlsx")
    if data.startswith(b"PK\x03\x04"):
        return _workbook_table(data, required, sheet), ""
    if sheet is not None:
        raise ValueError(f"sheet={sheet!r} was given, but this is not a workbook")
    text, guessed = _decode(data, encoding)
    return _text_table(text, required, guessed)


def column_name(cell: Cell) -> str:
    """Reduce a header such as " Evals to Threshold" to "evals_to_threshold"."""
    return "_".join(_tidy(str(cell)).lower().split())


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text.translate(_BLANKS)).strip()


def _decode(data: bytes, encoding: str | None) -> tuple[str, bool]:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-16 or UTF-8.

    Failing all these, guess cp1252. The second value says whether it came to that.
    """
    encoding = next((name for name in _UNICODE if data.startswith("\ufeff".encode(name))), encoding)
    if encoding is None and 4 * data.count(0) > len(data):
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), False
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}; try 'cp1252' or 'utf-8'") from None
    except UnicodeDecodeError as error:
        if encoding is None:
            return data.decode("cp1252", "surrogateescape"), True
        row = data[: error.start].decode(encoding, "replace").count("\n") + 1
        bad = data[error.start : error.end]
        raise ValueError(
            f"row {row}: the bytes {bad!r} are not {encoding}; save the file again as UTF-8"
        ) from None


def _text_table(text: str, required: Sequence[str], guessed: bool) -> tuple[list[Row], str]:
    """Take the first line that some delimiter splits into the required names as the header."""
    count = max(text.count("\n"), text.count("\r"))
    limits.check_table(count, count + max(map(text.count, _DELIMITERS)))
    lines = list(io.StringIO(text.lstrip("\ufeff"), newline=""))
    seen: list[Row] = []
    for number, line in enumerate(lines, 1):
        enough = any if len(seen) < 400 else all  # near misses serve only the error message
        if not enough(name in column_name(line) for name in required):
            continue
        for delimiter in _DELIMITERS:
            cells: list[Cell] = [cell.strip().strip('"') for cell in line.split(delimiter)]
            if not _missing(cells, required):
                return list(_text_rows(lines, number, delimiter, guessed)), delimiter
            seen.append((number, cells))
    raise _no_header(seen, required)


def _text_rows(lines: list[str], first: int, delimiter: str, guessed: bool) -> Iterator[Row]:
    # Padding after a closing quote would trip the strict reader, which we need for open quotes.
    padding = re.compile(f'" +(?=[{delimiter}\r\n]|$)')
    unpadded = (padding.sub('"', line) for line in lines[first - 1 :])
    reader = csv.reader(unpadded, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = first
    try:
        for record in reader:
            if guessed:
                _check_code_page(record, number)
            cells: list[Cell] = [_tidy(cell) for cell in record]
            if any(cells):
                yield number, cells
            number = first + reader.line_num
    except csv.Error as error:
        raise ValueError(f"row {number}: a quotation mark is unmatched ({error})") from None


def _check_code_page(record: list[str], number: int) -> None:
    """Refuse a row that was read as cp1252, if another code page might read it otherwise."""
    if doubtful := [cell for cell in record if not _CERTAIN.sub("", cell).isascii()]:
        raw = doubtful[0].encode("cp1252", "surrogateescape")
        pages = ("cp1252", "cp1250", "cp1251")
        readings = ", ".join(f"{raw.decode(page, 'replace')!r} in {page}" for page in pages)
        raise ValueError(
            f"row {number}: the file is not UTF-8 and does not name its code page, so a cell "
            f"could be {readings}; pass the right one, as in encoding='cp1252', or save as UTF-8"
        )


def _workbook_table(data: bytes, required: Sequence[str], sheet: str | None) -> list[Row]:
    """Return the table of the named sheet, or of the only sheet that has one."""
    sheets = _workbook_rows(data)
    if sheet is not None and sheet not in sheets:
        raise ValueError(f"there is no sheet {sheet!r}; the sheets are {list(sheets)}")
    sheets = sheets if sheet is None else {sheet: sheets[sheet]}
    tables = {}
    for title, rows in sheets.items():
        starts = [k for k, (_, cells) in enumerate(rows) if not _missing(cells, required)]
        if starts:
            width = len(rows[starts[0]][1])
            limits.check_table(len(rows), len(rows) * width)
            tables[title] = [(k, row + [""] * (width - len(row))) for k, row in rows[starts[0] :]]
    if len(tables) > 1:
        raise ValueError(f"the sheets {list(tables)} all hold runs; choose one with sheet=")
    if not tables:
        raise _no_header([row for rows in sheets.values() for row in rows], required)
    return tables.popitem()[1]


def _workbook_rows(data: bytes) -> dict[str, list[Row]]:
    import openpyxl  # slow to import, and only workbooks need it

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check_bytes(sum(part.file_size for part in archive.infolist()), "unpacks to")
            if damaged := archive.testzip():
                raise zipfile.BadZipFile(f"its part {damaged} is damaged")
        # Read-only, since otherwise one stray cell far from the table fills in all those between.
        with (
            warnings.catch_warnings(action="ignore", category=UserWarning),  # about styles
            closing(openpyxl.load_workbook(io.BytesIO(data), True, data_only=True)) as values,
            closing(openpyxl.load_workbook(io.BytesIO(data), True, data_only=False)) as formulas,
        ):
            return _sheet_rows([(page, formulas[page.title]) for page in values.worksheets])
    except (zipfile.BadZipFile, zlib.error, KeyError, OSError, RuntimeError, SyntaxError) as error:
        raise ValueError(f"this is not a readable .xlsx workbook ({error})") from None


def _sheet_rows(pages: list[tuple[Any, Any]]) -> dict[str, list[Row]]:
    """Return each sheet's non-blank rows, given its saved values and its formulas."""
    sheets: dict[str, list[Row]] = {}
    count = 0
    for values, formulas in pages:
        rows = sheets[values.title] = []
        values.reset_dimensions()  # a sheet's statement of its own size may be wrong
        formulas.reset_dimensions()
        for number, pair in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
            count += len(pair[0])
            limits.check_table(number, count)
            cells = list(map(_workbook_cell, *pair))
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                rows.append((number, cells))
    return sheets


def _workbook_cell(cached: Any, formula: Any) -> Cell:
    """Return a number or text; a formula that was never calculated is its own text."""
    value = formula.value if cached.value is None and cached.data_type == "n" else cached.value
    if type(value) in (int, float):
        return value
    return "" if value is None else _tidy(str(value))


def _missing(cells: list[Cell], required: Sequence[str]) -> list[str]:
    names = set(map(column_name, cells))
    return [name for name in required if name not in names]


def _no_header(rows: list[Row], required: Sequence[str]) -> ValueError:
    """Describe the row that comes nearest to a header."""
    message = f"no row names the columns {', '.join(required)}"
    number, cells = min(rows, key=lambda row: len(_missing(row[1], required)), default=(0, []))
    missing = _missing(cells, required)
    if len(missing) < len(required):
        message += f"; row {number} has {cells[:20]!s:.500} and lacks {', '.join(missing)}"
    example = "columns={'problem': 'function', 'algorithm': 'method', 'fitness': 'best'}"
    return ValueError(f"{message}. If the file has other names for them, pass, say, {example}")

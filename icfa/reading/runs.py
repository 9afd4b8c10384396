"""Read results that were made elsewhere into the table of runs that the statistics take."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from icfa.formats import FORMULA_LIKE
from icfa.reading import limits
from icfa.reading.numerals import TYPESET, Notation
from icfa.reading.spreadsheets import Cell, Row, column_name, find_table
from icfa.stats.table_cells import CELL, maximised
from icfa.studies import folder
from icfa.support.warning import first_few, warn

_REQUIRED = ("function", "method", "best")
_LABELS = ("function", "method")
_COUNTS = ("dim", "run", "evals")
_NUMBERS = (*_COUNTS, "best", "error", "evals_to_threshold")
_ORDER = (*CELL, "run", "best", "error", "evals", "evals_to_threshold", "maximize")
_FLAGS = {"true": 1.0, "yes": 1.0, "1": 1.0, "false": 0.0, "no": 0.0, "0": 0.0}
_ABSENT = {"", "na", "n/a", "#n/a", "<na>", "nan", "none", "null", "-", "–", "—"}
_FORMULA_GUARD = re.compile(f"^'(?={FORMULA_LIKE})")
_NOT_SETTINGS = re.compile(
    r"(random_|rng_)?(seed|run|rep|repeat|repetition|replicate|trial|success)(_id|_no|_number)?"
)
_TIMING = re.compile(  # as seconds, cpu_time or "runtime (s)", but not max_time
    r"((cpu|wall|clock|run|elapsed|time|duration|seconds|secs?|ms|minutes)[\W_]*)+(s\W*)?"
)

Column = dict[int, Cell]  # by row number


def read_runs(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    maximize: bool | str | Iterable[str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read a table of runs, one row each, from a CSV, TSV or xlsx file.

    The header must name ``function``, ``method`` and ``best``, in any order and letter case.
    The encoding, delimiter, decimal mark and header row are taken from the file. Whatever the
    file leaves open is refused, and the message names the argument that settles it.

    Parameters
    ----------
    path : str or path-like
        The file. Its content decides the format, not its extension.
    encoding : str, optional
        The code page, such as ``"cp1252"``, of a text file with no byte-order mark.
    decimal : {".", ","}, optional
        The decimal mark. The other mark then separates thousands.
    sheet : str, optional
        The name of the sheet, if several in a workbook hold runs.
    maximize : bool or list of str, optional
        True if higher values of ``best`` are better, or the names of the functions on which they
        are. A column ``maximize`` in the file says the same, and the two must not disagree.
    columns : dict, optional
        The file's names and ours, such as ``{"algorithm": "method", "dimension": "dim"}``. Any
        other column that divides the runs of one method on one function gives a warning.

    Returns
    -------
    pandas.DataFrame
        The file's rows, with lower-case column names in the order of `Study.runs`, then any
        other columns. If there is no ``run`` column, each method's runs on each function are
        numbered from 0.

    Raises
    ------
    ValueError
        If the file is malformed, ambiguous or too large. The message names the row and the cause.
    IsADirectoryError
        If `path` is a folder. A study's folder is read by `load_study`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "mine.csv")
    ...     _ = path.write_text("My runs\\nFunction;Method;Best\\nf1;PSO;0,25\\nf1;PSO;1,5\\n")
    ...     read_runs(path)
      function method  run  best
    0       f1    PSO    0  0.25
    1       f1    PSO    1  1.50
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    if not isinstance(columns, Mapping | None):
        raise TypeError(f"columns must be a dict of the file's name: ours, not {columns!r}")
    renamed = {column_name(theirs): column_name(ours) for theirs, ours in (columns or {}).items()}
    theirs = {ours: name for name, ours in renamed.items()}
    try:
        data = limits.read_bytes(_file(Path(path).expanduser()))
        rows, delimiter = find_table(data, [theirs.get(n, n) for n in _REQUIRED], encoding, sheet)
        table = _columns(rows, renamed)
        if from_study := list(table)[: len(folder.COLUMNS)] == folder.COLUMNS:
            table = _without_storage(table)
        for name in _LABELS:
            _check_spelling(name, table[name])
        cells = (cell for name in _NUMBERS for cell in table.get(name, {}).items())
        texts = [(number, cell) for number, cell in cells if isinstance(cell, str)]
        notation = Notation(texts, decimal, usual="." if delimiter == "," else None)
        values = {name: _convert(name, column, notation) for name, column in table.items()}
        runs = pd.DataFrame(values, index=list(table["best"]))
        case = [name for name in CELL if name in runs]
        pooling = "" if from_study else _pooling(runs, case, settled=set(theirs))
        runs = _numbered(runs, case)
        if maximize is not None or "maximize" in runs:
            runs["maximize"] = _directions(runs, maximize)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except PermissionError as error:
        advice = "If it is open in Excel or another program, close it there and try again"
        raise PermissionError(error.errno, f"cannot read {path}. {advice}") from None
    if pooling:
        warn(f"{path}: {pooling}")
    order = [name for name in dict.fromkeys([*_ORDER, *runs]) if name in runs]
    return runs[order].reset_index(drop=True)


def _names(header: list[Cell], renamed: Mapping[str, str]) -> list[str]:
    names = (renamed.get(name, name) for name in map(column_name, header))
    return ["maximize" if name == "maximise" else name for name in names]


def _columns(rows: list[Row], renamed: Mapping[str, str]) -> dict[str, Column]:
    """Sort the cells under their headers, checking that every row lines up with them."""
    (top, header), *body = rows
    names = _names(header, renamed)
    if absent := [*(renamed.keys() - map(column_name, header)), *set(_REQUIRED) - set(names)]:
        raise ValueError(f"columns= does not fit row {top}, which then has no {min(absent)!r}")
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise ValueError(f"row {top}: two columns are named {name!r}; rename one")
    width = max(k for k, name in enumerate(names, 1) if name)
    body = [row for row in body if _names(row[1], renamed) != names]  # joined files
    if not body:
        raise ValueError(f"there are no runs below the header in row {top}")
    for number, cells in body:
        if len(cells) < width or any(cell != "" for cell in cells[width:]):
            misfit = f"row {number}: {cells!s:.500} does not fit the {width} columns"
            if len(cells) < width:
                raise ValueError(f"{misfit}; complete the row or delete it")
            raise ValueError(f"{misfit}; put quotes round a cell that holds the delimiter")
    return {name: {row: cells[k] for row, cells in body} for k, name in enumerate(names) if name}


def _file(path: Path) -> Path:
    """Refuse a folder. A study whose table was held open by a spreadsheet has a newer file."""
    if os.path.isfile(path / folder.RECORD):
        advice = f"read_runs takes one file. Use icfa.load_study({str(path)!r}).runs"
        raise IsADirectoryError(f"{path} is a study's folder, and {advice}")
    if os.path.isdir(path):
        advice = "pass the CSV, TSV or xlsx file that holds the runs"
        raise IsADirectoryError(f"{path} is a folder; {advice}")
    return folder.newest(path) if path.name == folder.RUNS else path


def _without_storage(columns: dict[str, Column]) -> dict[str, Column]:
    """Drop the curves of a study's runs.csv, and restore its labels."""
    labels = {str(cell) for name in _LABELS for cell in columns[name].values()}
    kept = {name: column for name, column in columns.items() if not folder.is_curve(name)}
    if all(folder.escape(folder.unescape(label)) == label for label in labels):
        for name in _LABELS:
            kept[name] = {k: folder.unescape(str(cell)) for k, cell in kept[name].items()}
    return kept


def _convert(name: str, column: Column, notation: Notation) -> list[Cell]:
    """Convert a column. One that we do not know is numbers if it all reads so, else text."""
    values: list[Cell] = []
    for number, cell in column.items():
        try:
            if cell == "" and name in _REQUIRED + _COUNTS:
                raise ValueError("the cell is empty; fill it in or delete the row")
            values.append(_label(cell) if name in _LABELS else _number(name, cell, notation))
        except ValueError as error:
            if name not in _ORDER:
                return [_text(cell) for cell in column.values()]
            raise ValueError(f"row {number}, column {name}: {error}") from None
    return values


def _text(cell: Cell) -> str:
    """Drop the apostrophe with which an export keeps a spreadsheet from running a cell."""
    return _FORMULA_GUARD.sub("", str(cell))


def _label(cell: Cell) -> str:
    text = _text(cell)
    if re.search(r"[\r\n]", text):  # two stray quotation marks swallow the rows between them
        raise ValueError(f"{text[:60]!r} runs over several lines; check its quotation marks")
    return text


def _number(name: str, cell: Cell, notation: Notation) -> float:
    whole = name in (*_COUNTS, "evals_to_threshold")
    if isinstance(cell, str):
        if cell.lower() in _ABSENT and name not in ("best", *_COUNTS):
            return math.nan
        if name == "maximize":
            if (flag := _FLAGS.get(re.sub("[.,]0+$", "", cell.lower()))) is None:
                raise ValueError(f"{cell!r} is neither true nor false; write 1 or 0")
            return flag
        cell = notation.read(_text(cell), whole)
    if whole and (not 0 <= cell < 2**53 or cell % 1):
        raise ValueError(f"{cell!r} is not a count (a whole number from 0)")
    return int(cell) if name in _COUNTS else float(cell)


def _directions(runs: pd.DataFrame, maximize: bool | str | Iterable[str] | None) -> pd.Series:
    """Say of each run whether it maximises, from the file's column and the argument together."""
    flags = runs["maximize"] if "maximize" in runs else pd.Series(math.nan, runs.index)
    if maximize is not None:
        if isinstance(maximize, Iterable):
            names = [maximize] if isinstance(maximize, str) else list(maximize)
            known = list(runs["function"].unique())
            if unknown := [name for name in names if name not in known]:
                raise ValueError(f"maximize names {unknown}, but the functions are {known}")
            asked = runs["function"].isin(names)
        else:
            asked = pd.Series(bool(maximize), runs.index)
        if (clash := flags.notna() & (flags != asked)).any():
            raise ValueError(
                f"row {clash.idxmax()}: the column maximize contradicts maximize={maximize!r}; "
                "correct the file, or leave out the argument"
            )
        flags = asked
    return maximised(runs.assign(maximize=flags))


def _check_spelling(name: str, column: Column) -> None:
    """Refuse names that look alike but would be counted as two methods or functions."""
    seen: dict[str, tuple[int, Cell]] = {}
    for number, cell in column.items():
        first, spelling = seen.setdefault(str(cell).translate(TYPESET), (number, cell))
        if str(cell) != str(spelling):
            raise ValueError(
                f"row {number}, column {name}: {cell!r} differs from {spelling!r} in row {first} "
                "only in the shape of a dash or quotation mark; spell them alike"
            )


def _pooling(runs: pd.DataFrame, case: list[str], settled: set[str]) -> str:
    """Say which columns divide runs that the statistics would take for repeats, if any do.

    A setting's values recur, in one group of runs or in all of them. A measurement's do not,
    unless it is a rounded time.
    """
    found = {}
    for name in (name for name in runs if name not in settled):
        if (name in _ORDER and name != "evals") or _NOT_SETTINGS.fullmatch(name):
            continue
        counts = runs.groupby([*case, name], dropna=False).size().groupby(case)
        values, sizes = counts.size(), counts.sum()
        divided = (values > 1) & (2 * values <= sizes)
        if name == "evals":  # also a measurement, so it must divide the runs evenly
            divided &= counts.min() == counts.max()
        elif len(values) > 1:
            divided |= (values > 1) & (values == runs[name].nunique(dropna=False)).all()
        if _TIMING.fullmatch(name):
            divided &= runs.groupby(case)[name].agg(_by_design)[values > 1].mean() >= 0.5
        if divided.any():
            found[name] = f"{name!r} ({first_few(map(str, runs[name].unique()), ', ')})"
    if not found:
        return ""
    first = next(iter(found))
    return (
        f"runs of one method on one function differ in the column {first_few(found.values())}, "
        f"and the statistics would pool them. Pass columns={{{first!r}: 'dim'}} if that is the "
        f"dimension, or take each value apart; columns={{{first!r}: {first!r}}} accepts it as it is"
    )


def _by_design(times: pd.Series) -> bool:
    """Time limits come equally often, or in blocks. Measured times do neither."""
    counts, blocks = times.value_counts(dropna=False), times.ne(times.shift()).sum()
    return counts.max() - counts.min() <= 1 or (blocks == len(counts) and counts.min() > 1)


def _numbered(runs: pd.DataFrame, case: list[str]) -> pd.DataFrame:
    """Number the runs if the file does not, and refuse a run that it lists twice."""
    if "run" not in runs:
        return runs.assign(run=runs.groupby(case).cumcount())
    keys = runs[[*case, "run"]]
    repeats = keys[keys.duplicated()]
    if len(repeats):
        again = repeats.iloc[0]
        first = keys.eq(again).all(axis=1).idxmax()
        others = [n for n in runs if n not in _ORDER and runs[n][[first, again.name]].nunique() > 1]
        advice = "delete or renumber one"
        if others:
            advice += f", or use columns= if {' or '.join(others[:5])} is the dim or the method"
        raise ValueError(
            f"row {again.name}: run {again['run']} of {again['method']!r} on "
            f"{again['function']!r} is already in row {first}; {advice}"
        )
    return runs

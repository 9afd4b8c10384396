"""A study on disk: ``record.json`` and ``runs.csv``.

A run is one line of ``runs.csv``, convergence curve included, and counts once its line ending is
written. Lines are appended; every other change writes a new file and renames it over the old.
So whenever the writer dies, the folder holds whole runs and at most one torn line.

Windows lets nobody write a file that Excel has open. Such a file then has a stand-in, such as
``runs.newer.csv``, which is read and written in its place until it can take the file's name.
"""

import json
import numbers
import os
import re
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from operator import itemgetter
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import filelock
from scipy.optimize import OptimizeResult

from icfa.problems import Problem
from icfa.studies.resolving import complete
from icfa.support.warning import warn

FORMAT = 3
RECORD, RUNS, LOCK = "record.json", "runs.csv", ".lock"
COLUMNS = ["function", "dim", "method", "run", "best", "evals", "evals_to_threshold"]
MAX_BYTES = 2**30
MAX_MEASURES = 1000

Key = tuple[str, int, str, int]  # function, dim, method, run

_FIELDS = {"settings", "methods", "problems", "checkpoints", "failures", "environments"}
_FIELDS |= {"wall_seconds", "cpu_seconds", "interrupted", "resolved"}
_CHECK_FIELDS = ("changing", "repeatable", "setup")
_RESERVED = {"", "error", "maximize", *COLUMNS}
_SPECIAL = re.compile(r'[%,;"\x00-\x1f]')
_NOT_TEXT = re.compile(
    r"[^a-z]|(true|false|nan?|n/a|null|none|inf|infinity)\s*$"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d",
    re.IGNORECASE,
)


def escape(label: str) -> str:
    """`label` as one cell that neither pandas nor a spreadsheet takes for anything but text."""
    cell = _SPECIAL.sub(lambda match: quote(match[0]), label)
    return f"'{cell}" if _NOT_TEXT.match(label) else cell


def unescape(cell: str) -> str:
    """Undo `escape`."""
    return unquote(cell.removeprefix("'"))


def format_row(
    key: Key, result: OptimizeResult, problem: Problem, measures: Mapping[str, Any]
) -> dict[str, str]:
    """One run's cells by column. A curve's cell is empty where it repeats the one before."""
    function, dim, method, run = key
    values = [escape(function), dim, escape(method), run, float(result.fun), result.nfev]
    values.append("" if result.evals_to_threshold is None else result.evals_to_threshold)
    cells = dict(zip(COLUMNS, map(str, values), strict=True))
    if problem.maximize:
        cells["maximize"] = "1"
    previous, f_opt = None, problem.f_opt or 0.0
    for point, best in enumerate(result.curve, start=1):
        gap = f_opt - best if problem.maximize else best - f_opt
        error = re.sub(r"e\+?(-?)0*", r"e\1", f"{gap:.4g}")
        cells[f"curve_{point}"] = "" if error == previous else error
        previous = error
    return cells | _format_measures(measures)


def _format_measures(measures: Mapping[str, Any]) -> dict[str, str]:
    if not isinstance(measures, Mapping) or len(measures) > MAX_MEASURES:
        raise TypeError(f"measure must return a dict of at most {MAX_MEASURES} numbers")
    cells = {}
    for name, value in measures.items():
        if not isinstance(name, str) or name in _RESERVED or is_curve(name):
            raise ValueError(f"measure cannot name a column {name!r}")
        value = value.item() if hasattr(value, "item") else value
        if value is not None and not isinstance(value, numbers.Real):
            raise TypeError(f"measure {name!r} must be a number, got {value!r}")
        cells[escape(name)] = "" if value is None else repr(float(value)).removesuffix(".0")
    return cells


def is_curve(column: str) -> bool:
    """Whether `column` holds a point of the convergence curve."""
    return re.fullmatch(r"curve_\d+", column) is not None


class Store:
    """A study's record and its runs, as lines of CSV. Without a folder it lives in memory."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self.record: dict[str, Any] = {}
        self.columns = list(COLUMNS)
        self.lines: dict[Key, str] = {}
        self.torn = False  # whether runs.csv was found missing, or ending in part of a line
        self._synced = time.monotonic()
        if folder is not None:
            # In this order, since a study that is still running extends its record first.
            runs = _read(folder / RUNS)
            record = _read(folder / RECORD)
            if record is not None:
                self.record = _parse_record(record, folder)
                self._parse_runs(runs or b"")
            elif runs is not None:
                raise ValueError(f"{folder} holds a {RUNS} but no {RECORD}, so it is not a study")

    def _parse_runs(self, data: bytes) -> None:
        self.torn = not data.endswith(b"\n")
        whole = data[: data.rfind(b"\n") + 1].decode("utf-8-sig", errors="replace")
        header, *lines = whole.replace("\r\n", "\n").removesuffix("\n").split("\n")
        self.columns = header.split(",") if data else self.columns
        distinct = len(set(self.columns) - {"", "error"}) == len(self.columns)
        if self.columns[: len(COLUMNS)] != COLUMNS or not distinct:
            expected = f"{','.join(COLUMNS)}, then a name of its own for each other column"
            raise ValueError(f"{self.folder}: line 1 of {RUNS} must be {expected}")
        problems = {(problem["function"], problem["dim"]) for problem in self.record["problems"]}
        for number, line in enumerate(lines, start=2):
            try:
                key = _parse_key(line, len(self.columns))
                if key[:2] not in problems or key[2] not in self.record["methods"]:
                    raise ValueError(f"{RECORD} does not list this problem and method")
                if key in self.lines:
                    raise ValueError("it repeats an earlier run")
            except ValueError as error:
                message = f"{self.folder}: line {number} of {RUNS} is damaged: {error}"
                raise ValueError(f"{message}. Delete the line to have it made again") from None
            self.lines[key] = line

    def add(self, key: Key, cells: Mapping[str, str]) -> None:
        """Keep a finished run."""
        if new := [name for name in cells if name not in self.columns]:
            self.columns += new
            self.lines = {old: line + "," * len(new) for old, line in self.lines.items()}
            self.save()
        line = ",".join(cells.get(name, "") for name in self.columns)
        if self.folder is not None:
            with self._writing():
                try:
                    self._append(newest(self.folder / RUNS), line)
                except PermissionError:
                    _replace(self.folder / RUNS, f"{self.csv(self.keys())}{line}\n")
        self.lines[key] = line

    def _append(self, path: Path, line: str) -> None:
        with open(path, "ab") as file:
            file.write(f"{line}\n".encode())
            if time.monotonic() - self._synced > 1:  # only a power cut needs this
                file.flush()
                os.fsync(file.fileno())
                self._synced = time.monotonic()

    def keys(self) -> list[Key]:
        """The runs in the record's order of problems and methods."""
        problems = {(p["function"], p["dim"]): i for i, p in enumerate(self.record["problems"])}
        methods = {label: i for i, label in enumerate(self.record["methods"])}
        return sorted(self.lines, key=lambda key: (problems[key[:2]], methods[key[2]], key[3]))

    def csv(self, keys: Iterable[Key]) -> str:
        """The text of a table of these runs."""
        return "\n".join([",".join(self.columns), *(self.lines[key] for key in keys), ""])

    def save(self, runs: bool = True) -> None:
        """Write the record afresh, and the `runs`, which sorts them and drops a torn line."""
        if self.folder is not None:
            with self._writing():
                _replace(self.folder / RECORD, json.dumps(self.record, indent=1) + "\n")
                if runs:
                    _replace(self.folder / RUNS, self.csv(self.keys()))

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            locked = isinstance(error, PermissionError)
            mend = "close any program that has its files open," if locked else "mend the cause"
            raise OSError(
                error.errno,
                f"cannot write to {self.folder}: {error.strerror}. Its {len(self.lines)} runs are "
                f"safe; {mend} and start the study again to resume it",
            ) from error


@contextmanager
def open_store(folder: Path | None) -> Iterator[Store]:
    """A store to write to, under a lock that the operating system frees if this process dies."""
    if folder is None:
        yield Store()
        return
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"'out' must be a folder, but {folder} is a file")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(folder / LOCK).acquire(timeout=0)
    except filelock.Timeout:
        raise BlockingIOError(f"{folder} is in use by another running study") from None
    with lock:
        yield Store(folder)
        for path in (folder / RECORD, folder / RUNS):
            if _stand_in(path).exists() and not _hand_over(path):
                warn(
                    f"{path} is open in another program, so {_stand_in(path).name} stands in for "
                    f"it. No run is lost. Close {path.name} and call the study again to update it"
                )


def newest(path: Path) -> Path:
    """A study's file, or its stand-in if it has one."""
    return _stand_in(path) if _stand_in(path).exists() else path


def _stand_in(path: Path) -> Path:
    return path.with_suffix(f".newer{path.suffix}")


def _hand_over(path: Path) -> bool:
    """Give a stand-in the name of its file, if that is free."""
    with suppress(PermissionError):
        _stand_in(path).replace(path)
        return True
    return False


def _read(path: Path) -> bytes | None:
    for file in (_stand_in(path), path):
        try:
            if file.stat().st_size > MAX_BYTES:
                raise ValueError(f"{file} is larger than the limit of {MAX_BYTES:,} bytes")
            return file.read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            continue
        except PermissionError as error:
            message = f"cannot read {file}: {error.strerror}. Close any program that has it open"
            raise PermissionError(error.errno, message) from error
    return None


def _parse_record(data: bytes, folder: Path) -> dict[str, Any]:
    try:
        record = json.loads(data)
        newer = record["format"] > FORMAT
        if not newer:  # each look-up raises if a field is missing
            complete(record)
            itemgetter(*_FIELDS)(record)
            list(map(itemgetter("function", "dim", "f_opt"), record["problems"]))
            list(map(itemgetter("state"), record.get("digests", {}).values()))
            list(map(itemgetter(*_CHECK_FIELDS), record.get("checks", {}).values()))
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise ValueError(f"{folder / RECORD} is not a study's record: {error!r}") from None
    if newer:
        raise ValueError(
            f"{folder} is in the newer format {record['format']}, and this version of icfa "
            f"reads formats up to {FORMAT}: upgrade icfa"
        )
    return record


def _parse_key(line: str, width: int) -> Key:
    cells = line.split(",")
    if len(cells) != width:
        raise ValueError(f"it has {len(cells)} cells, not {width}")
    function, dim, method, run, best, evals, *others = cells
    float(best), int(evals), [float(cell) for cell in others if cell]  # each raises if it is text
    return unescape(function), int(dim), unescape(method), int(run)


def _replace(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.new")
    try:
        with open(draft, "wb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        for pause in (0.1, 0.4, 1.5):  # a virus scanner holds a new file for a moment
            with suppress(PermissionError):
                draft.replace(_stand_in(path))
                break
            time.sleep(pause)
        else:
            draft.replace(_stand_in(path))
        _hand_over(path)
    finally:
        draft.unlink(missing_ok=True)

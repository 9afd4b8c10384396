"""The sheet of marks: a row for each student, into which the marker types.

A row is known by its ``key`` alone, so it may be moved, and a spreadsheet may mangle its names.
"""

import re
import shutil
import textwrap
import unicodedata
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from course.grading.files import printable
from course.marking import spreadsheet
from course.marking.record import Record, Result, folder_of
from course.marking.spreadsheet import Row, Table, Value
from icfa.reading.numerals import readings

TO_MARK = "to mark, out of"
CHOICE, TO_CHOOSE = "mark_which", "to choose:"
_CLOSING = ("adjustment", "comment", "recheck", CHOICE)
_UNFINISHED = "not every test was run: grade again with a higher --time-limit, or accept the marks"


@dataclass
class Entries:
    """A sheet as the marker left it."""

    table: Table
    students: dict[str, int]  # the number of each student's row

    def row(self, student: str) -> Row:
        """Return a student's row, which is empty if there is none."""
        return self.table.rows.get(self.students.get(student, 0), {})

    def strays(self) -> dict[int, Row]:
        """Return the rows that belong to no student."""
        return {k: row for k, row in self.table.rows.items() if k not in self.students.values()}


def comment_column(question: str) -> str:
    """Return ``w1_comment`` for ``w1_orbits``."""
    return f"{question.partition('_')[0]}_comment"


def number(value: Value) -> float | None:
    """Read a mark with either decimal sign. No mark is in the thousands, so 1,000 is 1."""
    if not isinstance(value, str):
        return value
    return min(readings(unicodedata.normalize("NFKC", value)).values(), key=abs, default=None)


def chosen(row: Row, ways: list[Result], record: Record) -> Result | None:
    """Return the way that a row picks, by its number or its file, unless the ways have changed."""
    if not ways[0].among:
        return ways[0]
    issued = record.issued.get(str(row.get("key")))
    if not issued or issued.get("among") != ways[0].among:
        return None
    typed = row.get(CHOICE, "")
    picked = [
        way
        for place, way in enumerate(ways, 1)
        if number(typed) == place or f"/{way.file}".endswith(f"/{str(typed).strip()}")
    ]
    return picked[0] if len(picked) == 1 else None


def options(ways: list[Result]) -> str:
    """List the ways to mark a student, each with its number and its marks for the code."""
    return "; ".join(
        f"{place} for {way.option} (code: {sum(way.marks.values()):g})"
        for place, way in enumerate(ways, 1)
    )


def fresh_row(
    result: Result, ways: list[Result], code: dict[str, float], written: dict[str, float]
) -> Row:
    """Return a student's row, marked in one of its `ways`, before anything is typed into it."""
    notes, choice = list(result.notes), ""
    if result.twins:
        notes.append(f"the code is identical to that of {', '.join(result.twins)}")
    if result.among:
        several = "several notebooks were handed in, so " * (len({w.file for w in ways}) > 1)
        notes.insert(0, f"{several}type in `{CHOICE}`: {options(ways)}")
        choice = f"{TO_CHOOSE} {' or '.join(str(place + 1) for place in range(len(ways)))}"
    return {
        "student": result.sender.id,
        "name": result.sender.name,
        "file": result.file,
        "status": result.status,
        "code_marks": sum(result.marks.values()),
        "code_out_of": sum(code.values()),
        "written_still_to_mark": sum(written.values()),
        **result.marks,
        **{question: f"{TO_MARK} {points}" for question, points in written.items()},
        "note": _joined(notes),
        "lost_marks": _joined(result.failed),
        "late": "late" if result.sender.late else "",
        **dict.fromkeys([*map(comment_column, written), *_CLOSING], ""),
        "recheck": _UNFINISHED if result.status == "timed out" else "",
        CHOICE: choice,
        "key": result.key,
    }


def read(path: Path, record: Record, encoding: str | None = None) -> Entries:
    """Read the sheet, and find each student's row."""
    known = [*record.code, *_typed_columns(record)]
    known += ["student", "name", "late", "file", "status", "note", "lost_marks", "key"]
    known += ["code_marks", "code_out_of", "written_still_to_mark"]
    entries = Entries(spreadsheet.read(path, ["key", *record.written], known, encoding), {})
    for place, row in entries.table.rows.items():
        if "key" in row:
            row["key"] = str(row["key"]).lower()
        if issued := record.issued.get(str(row.get("key"))):
            first = entries.students.setdefault(issued["student"], place)
            if first != place:
                raise ValueError(f"{path}: rows {first} and {place} are one student's; keep one")
    return entries


def refuse_if_open(path: Path) -> None:
    """Stop if Excel or LibreOffice has the sheet open, since it may hold unsaved marks."""
    for name in (f"~${path.name}", f".~lock.{path.name}#"):
        if path.with_name(name).exists():
            raise PermissionError(
                f"{path} is open in a spreadsheet: save and close it, and run this again "
                f"(if it is not open, delete {name} beside it)"
            )


def write(path: Path, record: Record, entries: Entries) -> list[str]:
    """Write the sheet with all that was typed into it, and return what needs a second look."""
    rows, warnings = [], []
    for student, result in record.results.items():
        row, doubts = _carried_over(entries.row(student), result, record)
        rows.append(row)
        if doubts:
            warnings.append(f"{label(result)}: {'; '.join(doubts)}")
    if path.exists():
        copy = folder_of(path) / "backups" / f"{datetime.now():%Y-%m-%d-%H%M%S-%f}{path.suffix}"
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    if spreadsheet.is_workbook(path):  # for typing into
        first = ["student", "name", *_typed_columns(record), "late"]
        rows = [{column: row[column] for column in first} | row for row in rows]
    rows += entries.strays().values()
    spreadsheet.write(path, rows, entries.table.delimiter, _typed_columns(record))
    return warnings


def label(result: Result) -> str:
    """Name a student in a message, with nothing in it that a terminal would obey."""
    who = result.sender
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", f"{who.name} ({who.id})" if who.name else who.id)


def is_unmarked(value: Value) -> bool:
    """Say whether a written question's cell is still waiting for its mark."""
    return re.fullmatch(rf"({TO_MARK} [\d.]+)?", str(value).lower()) is not None


def _typed_columns(record: Record) -> list[str]:
    pairs = [(question, comment_column(question)) for question in record.written]
    return [*(column for pair in pairs for column in pair), *_CLOSING]


def _carried_over(old: Row, result: Result, record: Record) -> tuple[Row, list[str]]:
    """Return the new row with the old one's entries, and doubts about entries that it outdates."""
    ways = record.ways(result.student)
    row = fresh_row(result, ways, record.code, record.written)
    if not old:
        return row, []
    issued = record.issued[str(old["key"])]
    typed = {k: v for k, v in old.items() if k not in row or k in _typed_columns(record)}
    doubts = []
    by_choice = bool(result.among) and issued.get("among") == result.among
    if not by_choice:
        typed.pop(CHOICE, None)
    if old.get("status") == "timed out":  # the warning has been dealt with, or no longer holds
        rest = str(typed.get("recheck", ""))
        typed["recheck"] = rest if row["recheck"] else rest.replace(_UNFINISHED, "").strip("; ")
    elif row["recheck"]:
        doubts.append(_UNFINISHED)
    for question, answer in result.answers.items():
        if is_unmarked(old.get(question, "")):
            typed.pop(question, None)
        elif answer != issued["answers"].get(question) and not by_choice:
            doubts.append(f"{question} changed after it was marked")
    automatic = issued["marks"] | {"code_marks": sum(issued["marks"].values())}
    for column, mark in automatic.items():
        if column in old and column in row and number(old[column]) != mark:
            typed[column] = old[column]
            if row[column] != mark:
                doubts.append(f"{column} is yours, but the tests now give {row[column]:g}")
    if number(old.get("adjustment", 0)) and result.marks != issued["marks"] and not by_choice:
        doubts.append("the marks for the code changed after the adjustment was made")
    row |= {column: _as_typed(value) for column, value in typed.items()}
    earlier = str(row["recheck"])
    row["recheck"] = "; ".join(filter(None, [earlier, *(d for d in doubts if d not in earlier)]))
    row["written_still_to_mark"] = sum(
        points for question, points in record.written.items() if question not in typed
    )
    return row, doubts


def _as_typed(value: Value) -> Value:
    """Give a plain number from a CSV file its type back, and leave the likes of 007 as text."""
    if isinstance(value, str) and re.fullmatch(r"-?(0|[1-9]\d{0,2})([.,]\d\d?)?", value):
        return float(value.replace(",", "."))
    return value


def _joined(messages: list[str]) -> str:
    """Fit messages into one spreadsheet cell, on one line."""
    return printable(" | ".join(textwrap.shorten(text, 1000) for text in messages)[:10_000])

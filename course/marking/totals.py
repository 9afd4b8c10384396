"""Add up a sheet of marks: the totals, a file for the LMS, and each student's feedback."""

import io
import re
import zipfile
from pathlib import Path

from course.grading import lms
from course.grading.storage import digest, replace
from course.marking import pages, sheet
from course.marking.record import Record, Result, folder_of, load
from course.marking.spreadsheet import Row, as_csv, write

_FILES = ("totals.csv", "canvas.csv", "moodle.csv", "feedback.zip")


def write_totals(path: Path, encoding: str | None = None) -> list[str]:
    """Write the files for every student whose row is complete, and return what holds back others.

    They go to ``return`` in the sheet's folder, in place of those from an earlier call.
    """
    if not path.is_file():
        raise FileNotFoundError(f"there is no sheet of marks at {path}")
    record = load(path)
    if record is None:
        raise FileNotFoundError(
            f"{path} has no record in {folder_of(path)}: the sheet and that folder must keep "
            "the name that grading gave them, and stay side by side"
        )
    entries = sheet.read(path, record, encoding)
    for place in entries.strays():
        print(f"Row {place} has no key that grading gave out, so it is left out.")
    faults, totals, rows = [], {}, []
    feedback: dict[str, bytes] = {}
    for student, shown in record.results.items():
        row = entries.row(student)
        result = sheet.chosen(row, record.ways(student), record) or shown
        marks, own_faults = _marks(row, shown, record)
        where = f"row {entries.students[student]}, " if row else ""
        faults += [f"{where}{sheet.label(result)}: {'; '.join(own_faults)}"] if own_faults else []
        if not own_faults:
            columns = ["comment", *map(sheet.comment_column, record.written)]
            comments = {column: str(row.get(column, "")) for column in columns}
            name = _file_name(result, {name.casefold() for name in feedback})
            feedback[name] = pages.feedback(record, result, marks, comments)
            totals[result.sender] = marks["total"]
            who = result.sender
            about: Row = {"student": who.id, "name": who.name, "late": "late" * who.late}
            rows.append(about | marks | {"feedback": name})
    folder = folder_of(path) / "return"
    for stale in [*folder.glob("feedback/*feedback.html"), *(folder / name for name in _FILES)]:
        stale.unlink(missing_ok=True)
    if rows:
        write(folder / "totals.csv", rows, entries.table.delimiter)
        _write_for_lms(folder, record, totals)
        _write_feedback(folder, feedback)
        print(f"Totals and feedback for {len(rows)} of {len(record.results)} students: {folder}")
    return faults


def _marks(row: Row, result: Result, record: Record) -> tuple[dict[str, float], list[str]]:
    """Return a row's marks and their sums, or else what is wrong with it."""
    if row.get("key") != result.key:
        state = "the row is from an earlier grading" if row else "the sheet has no row with its key"
        return {}, [f"{state}; run `grade` again, which keeps all entries"]
    ways = record.ways(result.student)
    choice = sheet.chosen(row, ways, record)
    if not choice:
        return {}, [f"choose in `{sheet.CHOICE}`: {sheet.options(ways)}"]
    # The row may still show another way's marks. Those that were not typed over give way.
    untouched = [q for q, mark in result.marks.items() if sheet.number(row.get(q, mark)) == mark]
    row = row | {question: choice.marks[question] for question in untouched}
    out_of = sum(record.code.values()) + sum(record.written.values())
    ranges = {name: (0.0, points) for name, points in (record.code | record.written).items()}
    marks, faults = {}, []
    for name, (least, most) in (ranges | {"adjustment": (-out_of, out_of)}).items():
        value = row.get(name, 0 if name == "adjustment" else "")
        mark = sheet.number(value)
        if sheet.is_unmarked(value):
            faults.append(f"{name} is still to mark")
        elif mark is None:
            faults.append(f"{name} is {value!r}, which is not a number")
        elif not least <= mark <= most:
            faults.append(f"{name} is {mark:g}, outside {least:g} to {most:g}")
        else:
            marks[name] = mark
    if "recheck" in row:
        faults.append(f"clear `recheck` once you have seen to it ({row['recheck']})")
    if faults:
        return {}, faults
    code, answers = (sum(marks[name] for name in part) for part in (record.code, record.written))
    if sheet.number(row.get("code_marks", code)) not in (code, sum(result.marks.values())):
        return {}, ["code_marks was changed; change a question's mark or `adjustment` instead"]
    total = max(round(code + answers + marks["adjustment"], 6), 0)
    if total > out_of:
        return {}, [f"the adjustment makes the total {total:g}, outside 0 to {out_of:g}"]
    return {"total": total, "out_of": out_of, "code": code, "written": answers, **marks}, []


def _file_name(result: Result, taken: set[str]) -> str:
    """Return a name that every system allows, and by which the LMS knows the student."""
    start = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "-", result.sender.prefix or f"{result.sender.id}_")
    start = start.lstrip(".~ ")
    while len(start.encode()) > 180:  # the identifier is at the end
        start = start[1:]
    if f"{start}feedback.html".casefold() in taken:
        start += f"{digest(result.student)[:6]}_"
    return f"{start}feedback.html"


def _write_for_lms(folder: Path, record: Record, totals: dict[lms.Sender, float]) -> None:
    out_of = sum(record.code.values()) + sum(record.written.values())
    systems = {who.lms for who in totals if who.can_be_imported}
    for system in systems:
        grid = lms.import_table(system, pages.title(record), out_of, totals)
        replace(folder / f"{system}.csv", as_csv(grid).encode())
    if systems and (others := [repr(who.id) for who in totals if not who.can_be_imported]):
        print(f"No number in the LMS, so enter their totals by hand: {', '.join(others)}.")


def _write_feedback(folder: Path, feedback: dict[str, bytes]) -> None:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, page in feedback.items():
            replace(folder / "feedback" / name, page)
            archive.writestr(name, page)
    replace(folder / "feedback.zip", packed.getvalue())

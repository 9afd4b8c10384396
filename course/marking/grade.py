"""Grade a class's submissions into a sheet of marks and a page of written answers."""

import shutil
from collections import Counter
from contextlib import closing
from pathlib import Path

import joblib

from course.grading.files import handed_in
from course.grading.notebooks import parse
from course.grading.seeds import OTHER_SEED
from course.grading.submissions import collect
from course.grading.supervisor import TIME_LIMIT
from course.layout import Assignment
from course.marking import pages, record, sheet
from course.marking.record import Record, Result, folder_of
from course.marking.results import Grader
from course.marking.spreadsheet import Row, Table


def grade_folder(
    assignment: Assignment,
    folder: Path,
    out: Path,
    time_limit: float = TIME_LIMIT,
    *,
    workers: int | None = None,
    rerun: bool = False,
    plain_names: bool = False,
    encoding: str | None = None,
) -> None:
    """Grade the submissions in a folder or a zip, and write or update the sheet `out`."""
    memory = folder_of(out) / "runs"
    with handed_in(folder) as files, closing(Grader(assignment, time_limit, memory)) as grader:
        earlier = _earlier_record(assignment, out)
        _entries(out, earlier, encoding)  # a fault in the sheet should not wait for the grading
        if folder.is_dir() and out.resolve().is_relative_to(folder.resolve()):
            ours = {path.resolve() for path in (out, folder_of(out))}
            files = [f for f in files if not ours & _with_parents((folder / f.path).resolve())]
        submissions = collect(files, grader.handout, plain_names)
        if not submissions:
            raise FileNotFoundError(f"{folder} holds no submissions")
        if rerun:
            shutil.rmtree(memory, ignore_errors=True)
        graded = grader.grade_all(submissions, workers or joblib.cpu_count())

    entries = _entries(out, earlier, encoding)  # again, for marks typed in the meantime
    present = {ways[0].student for ways in graded}
    kept = [student for student in entries.students if student not in present]
    absent = [earlier.ways(student) for student in kept if earlier and student in earlier.results]
    current = Record(assignment.name, assignment.seed, *grader.scheme, grader.handout.cells)
    current.issued = earlier.issued if earlier else {}
    for ways in sorted(graded + absent, key=lambda ways: sheet.label(ways[0]).casefold()):
        _add(current, ways, entries.row(ways[0].student))
    grader.find_twins(list(current.results.values()))
    current.save(out)
    doubts = sheet.write(out, current, entries)
    solution = parse(assignment.solution.read_bytes()).cells
    page = pages.write_answers(folder_of(out), current, solution, sheet.read(out, current))
    _summarise(current, entries, present, doubts)
    print(f"Read the written answers in {page}\nEnter their marks in {out}")


def grade(assignment: Assignment, path: Path, time_limit: float = TIME_LIMIT) -> Row:
    """Return the row of marks for one notebook, whatever state it is in."""
    with handed_in(path) as files, closing(Grader(assignment, time_limit, None)) as grader:
        (submission,) = collect(files, grader.handout, plain=True)
        ways = grader.grade(submission)
    return sheet.fresh_row(ways[0], ways, *grader.scheme)


def _add(current: Record, ways: list[Result], row: Row) -> None:
    """Put a student into the record, marked in the way that their `row` chooses."""
    for way in ways:
        way.marks = {name: way.marks.get(name, 0) for name in current.code}
    student = ways[0].student
    if ways[0].among:
        current.options[student] = ways
    current.results[student] = sheet.chosen(row, ways, current) or ways[0]


def _with_parents(path: Path) -> set[Path]:
    return {path, *path.parents}


def _earlier_record(assignment: Assignment, out: Path) -> Record | None:
    earlier = record.load(out)
    if earlier is None and out.exists():
        raise FileExistsError(
            f"{out} exists and may hold marks, but has no record in {folder_of(out)}: "
            "move it, or choose another file"
        )
    if earlier and earlier.assignment != assignment.name:
        raise FileExistsError(f"{out} is for {earlier.assignment}: choose another file")
    return earlier


def _entries(out: Path, earlier: Record | None, encoding: str | None) -> sheet.Entries:
    sheet.refuse_if_open(out)
    if earlier and out.exists():
        return sheet.read(out, earlier, encoding)
    return sheet.Entries(Table(), {})


def _summarise(
    current: Record, entries: sheet.Entries, present: set[str], doubts: list[str]
) -> None:
    results = [result for student, result in current.results.items() if student in present]
    statuses = Counter(result.status for result in results)
    print("\n" + ", ".join(f"{count} {status}" for status, count in statuses.most_common()) + ".")
    foreign = [result for result in results if OTHER_SEED in " ".join(result.notes)]
    undecided = [
        ways[0]
        for student, ways in current.options.items()
        if not sheet.chosen(entries.row(student), ways, current)
    ]
    absent = [result for student, result in current.results.items() if student not in present]
    for heading, listed in [
        ("From a class with another seed (is --seed right?)", foreign),
        (f"No total until you choose in `{sheet.CHOICE}` (see `note`)", undecided),
        ("With the same code as another student", [result for result in results if result.twins]),
        ("Not among these files, and kept as they were", absent),
    ]:
        if listed:
            names = sorted(map(sheet.label, listed))
            more = f" and {len(names) - 8} more" if len(names) > 8 else ""
            print(f"{heading}: {', '.join(names[:8])}{more}.")
    if doubts:
        print("Your entries are kept, but look at these again, and then clear `recheck`:")
        print(*(f"  {doubt}" for doubt in doubts), sep="\n")

"""The command line: ``python -m course build``, ``grade`` and ``totals``."""

import argparse
import io
import math
import sys
import warnings
from pathlib import Path

from course.building.assignments import build
from course.grading.supervisor import TIME_LIMIT
from course.layout import BUILD, NAMES, PUBLIC_SEED, Assignment
from course.marking import record
from course.marking.grade import grade_folder
from course.marking.totals import write_totals


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


def _workers(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def _seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number of seconds")
    return float(text)


def _name(text: str) -> str:
    for name in NAMES:
        if text in (name, name.partition("_")[0]):
            return name
    raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(NAMES)}, or its number")


def _parser() -> argparse.ArgumentParser:
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument("--seed", type=_seed, help="the class's seed")
    common.add_argument("--build", type=Path, default=BUILD, help="the folder of built files")
    reading = argparse.ArgumentParser(add_help=False)
    reading.add_argument("--encoding", help="that of a CSV sheet not saved as UTF-8, e.g. cp1252")
    parser = argparse.ArgumentParser(prog="python -m course")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser(
        "build", parents=[common], help="build the public assignments, and those of a class"
    )
    grade = commands.add_parser(
        "grade",
        parents=[common, reading],
        help="grade a class; this runs its code without a sandbox",
    )
    grade.add_argument("assignment", type=_name, help="its number or name")
    grade.add_argument("submissions", type=Path, help="the zip or folder of submissions")
    grade.add_argument(
        "--out", type=Path, help="the sheet, .xlsx or .csv (default: SUBMISSIONS-marks.csv)"
    )
    grade.add_argument(
        "--time-limit", type=_seconds, default=TIME_LIMIT, help="seconds for each submission"
    )
    grade.add_argument("--workers", type=_workers, help="submissions at once (default: all cores)")
    grade.add_argument("--rerun", action="store_true", help="run unchanged submissions again too")
    grade.add_argument(
        "--plain-names", action="store_true", help="read no file's name as Canvas's or Moodle's"
    )
    totals = commands.add_parser(
        "totals", parents=[reading], help="add up a sheet, and write each student's feedback"
    )
    totals.add_argument("sheet", type=Path, help="the sheet of marks that grading wrote")
    return parser


def _default_sheet(submissions: Path) -> Path:
    """Return ``week1-marks.csv`` for ``week1`` or ``week1.zip``, or a workbook saved from it."""
    source = submissions.resolve()
    start = source if source.is_dir() else source.with_suffix("")
    workbook = Path(f"{start}-marks.xlsx")
    return workbook if workbook.exists() else workbook.with_suffix(".csv")


def _build(args: argparse.Namespace) -> None:
    for seed in sorted({PUBLIC_SEED, args.seed or PUBLIC_SEED}):
        for name in NAMES:
            assignment = Assignment(name, seed, args.build)
            build(assignment)
        print(f"Student notebooks for seed {seed}: {assignment.student.parent}")


def _grade(args: argparse.Namespace) -> None:
    out = args.out or _default_sheet(args.submissions)
    seed = args.seed
    if seed is None:
        earlier = record.load(out)
        seed = earlier.seed if earlier else PUBLIC_SEED
    grade_folder(
        Assignment(args.assignment, seed, args.build),
        args.submissions,
        out,
        args.time_limit,
        workers=args.workers,
        rerun=args.rerun,
        plain_names=args.plain_names,
        encoding=args.encoding,
    )


def _totals(args: argparse.Namespace) -> None:
    if faults := write_totals(args.sheet, args.encoding):
        sys.exit("\n  ".join([f"No total yet for these rows of {args.sheet}:", *faults]))


def main(argv: list[str] | None = None) -> None:
    """Run the command that `argv` gives."""
    args = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every console has every student's letters
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    warnings.filterwarnings("ignore", category=SyntaxWarning)  # from reading the students' code
    try:
        {"build": _build, "grade": _grade, "totals": _totals}[args.command](args)
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("Stopped. Run the same command to go on.")


if __name__ == "__main__":
    main()

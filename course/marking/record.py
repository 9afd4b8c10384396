"""What grading found, kept in a folder beside the sheet of marks."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from course.grading.lms import Sender
from course.grading.notebooks import Cell
from course.grading.storage import digest, replace

FORMAT = 2  # format 1 lacks the fields that have defaults


@dataclass
class Result:
    """One student's submission, and the marks for its code."""

    sender: Sender
    file: str
    status: str
    marks: dict[str, float]
    notes: list[str]
    failed: list[str]
    cells: list[Cell]
    answers: dict[str, str]  # a digest for each written question
    texts: list[str] = field(default_factory=list)  # typed into the LMS, beside the files
    option: str = ""  # if the marker must choose how to mark the student: what this way is
    among: str = ""  # and a digest of all the ways
    twins: list[str] = field(default_factory=list)  # the students whose code is the same

    @property
    def student(self) -> str:
        """The identifier, with its kind: two systems may give out the same number."""
        return f"{self.sender.lms}/{self.sender.id}"

    @property
    def key(self) -> str:
        """Name the student and this grading of their work, in a form no spreadsheet alters."""
        choice = [self.option, self.among] if self.among else []
        return "k" + digest([self.student, self.marks, self.answers, *choice])[:11]


class Issued(TypedDict):
    """What a row of the sheet was made from. Whatever differs from it, the marker has typed."""

    student: str
    marks: dict[str, float]
    answers: dict[str, str]
    among: NotRequired[str]


@dataclass
class Record:
    """The results of one assignment in one class."""

    assignment: str
    seed: int
    code: dict[str, float]  # the marks that each question carries
    written: dict[str, float]
    handout: list[Cell]
    results: dict[str, Result] = field(default_factory=dict)  # by student
    issued: dict[str, Issued] = field(default_factory=dict)  # by key; never pruned
    options: dict[str, list[Result]] = field(default_factory=dict)  # where the marker must choose

    def ways(self, student: str) -> list[Result]:
        """Return all the ways to mark a student. The sheet shows the one in `results`."""
        return self.options.get(student) or [self.results[student]]

    def save(self, sheet: Path) -> None:
        """Write the record that belongs to a sheet."""
        for result in self.results.values():
            self.issued[result.key] = Issued(
                student=result.student,
                marks=result.marks,
                answers=result.answers,
                among=result.among,
            )
        stored = json.dumps({"format": FORMAT, **asdict(self)})
        replace(folder_of(sheet) / "record.json", stored.encode())
        replace(folder_of(sheet) / ".gitignore", b"*\n")  # it holds the students' work


def load(sheet: Path) -> Record | None:
    """Return the record that belongs to a sheet, if there is one."""
    path = folder_of(sheet) / "record.json"
    if not path.exists():
        return None
    try:
        stored = json.loads(path.read_bytes())
        if stored.pop("format") not in (1, FORMAT):
            raise ValueError("it has another format")
        stored["results"] = {who: _result(one) for who, one in stored["results"].items()}
        stored["options"] = {
            who: list(map(_result, ways)) for who, ways in stored.get("options", {}).items()
        }
        return Record(**stored)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} cannot be read ({error}); the sheet is untouched") from error


def _result(stored: dict[str, Any]) -> Result:
    return Result(Sender(**stored.pop("sender")), **stored)


def folder_of(sheet: Path) -> Path:
    """Return the folder that goes with a sheet: ``week1-files`` for ``week1.csv``."""
    return sheet.with_name(f"{sheet.stem}-files")

"""How the class did on each question, and why it lost marks."""

import re
from collections import Counter
from statistics import fmean
from typing import NamedTuple

from course.marking import sheet
from course.marking.record import Record

REASONS = 3  # shown for each question


class Question(NamedTuple):
    """One question's line in the summary."""

    name: str
    out_of: float
    mean: float | None
    students: int  # who have a mark for it
    reasons: list[tuple[str, int]]  # each with the number of students


def by_question(record: Record, entries: sheet.Entries) -> list[Question]:
    """Sum up the marks in the sheet, for the students whose notebooks were run."""
    results = [result for result in record.results.values() if result.cells]
    questions = []
    for name, out_of in (record.code | record.written).items():
        cells = [entries.row(r.student).get(name, r.marks.get(name, "")) for r in results]
        marks = [mark for mark in map(sheet.number, cells) if mark is not None]
        reasons = Counter(reason for r in results for reason in _reasons(r.failed, name))
        mean = fmean(marks) if marks else None
        questions.append(Question(name, out_of, mean, len(marks), reasons.most_common(REASONS)))
    return questions


def _reasons(failed: list[str], question: str) -> list[str]:
    """Return a student's different reasons, without the figures that vary with the student."""
    own = [line.partition("): ")[2] for line in failed if line.startswith(f"{question} (")]
    own = [re.sub(r"^test_\w+ (was stopped).*?( in `\w+`|$).*", r"a test \1\2", why) for why in own]
    general = (re.sub(r"(?<=, not )\[.*|(?<=\bby )\d[\d.e-]*\d", "…", why) for why in own)
    return list(dict.fromkeys(general))

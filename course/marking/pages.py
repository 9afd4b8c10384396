"""The pages that a marker and the students read, made from the templates beside this file."""

from pathlib import Path

import jinja2

from course.grading.notebooks import Cell
from course.grading.storage import digest, replace
from course.marking import summary, written
from course.marking.markup import markdown, message
from course.marking.record import Record, Result
from course.marking.sheet import CHOICE, Entries, comment_column, label

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    "markdown": markdown,
    "message": message,
    "label": label,
    "comment_column": comment_column,
    "number": "{:g}".format,
    "page": lambda result: f"notebooks/{digest(result.student + result.option)[:12]}.html",
}


def title(record: Record) -> str:
    """Return ``Assignment 2`` for ``2_icfa``."""
    return f"Assignment {record.assignment.partition('_')[0]}"


def write_answers(folder: Path, record: Record, solution: list[Cell], entries: Entries) -> Path:
    """Write the page of written answers, and one for each whole notebook; return the first."""
    results = [way for student in record.results for way in record.ways(student)]
    for result in results:
        page = _render("notebook.html", record, result=result)
        replace(folder / _TEMPLATES.filters["page"](result), page)
    answers = [(result, written.answers(result.cells, record.handout)) for result in results]
    models = written.answers(solution, record.handout)
    lines = summary.by_question(record, entries)
    page = _render("answers.html", record, all=answers, models=models, summary=lines, choice=CHOICE)
    replace(folder / "answers.html", page)
    return folder / "answers.html"


def feedback(
    record: Record, result: Result, marks: dict[str, float], comments: dict[str, str]
) -> bytes:
    """Return a student's feedback as one page that needs no other file."""
    answers = written.answers(result.cells, record.handout)
    return _render(
        "feedback.html", record, result=result, marks=marks, comments=comments, answers=answers
    )


def _render(template: str, record: Record, **values: object) -> bytes:
    page = _TEMPLATES.get_template(template).render(
        values, record=record, title=title(record), questions=written.questions(record.handout)
    )
    return page.encode(errors="backslashreplace")

"""Build the assignments once, and mark a notebook's cells in this process, which is quick."""

import functools
import sys
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import nbformat
from otter.test_files import ExceptionTestFile

from course.building.assignments import build
from course.layout import CHECKS, MASTERS, Assignment

SEED = 7
_FOLDER = tempfile.TemporaryDirectory()


@functools.cache
def built(name, seed=SEED):
    assignment = Assignment(name, seed, Path(_FOLDER.name))
    build(assignment)
    return assignment


def solved(assignment):
    """Return the student's notebook, with the model answers typed into it."""
    notebook, solution = (
        nbformat.read(path, 4) for path in (assignment.student, assignment.solution)
    )
    answers = {cell.id: cell.source for cell in solution.cells}
    for cell in notebook.cells:
        if cell.cell_type == "code" and "otter_answer_cell" in cell.metadata.get("tags", []):
            cell.source = answers[cell.id]
    return notebook


# Otter knows Colab by the name of its shell.
AS_ON_COLAB = """
import otter.check.utils
otter.check.utils.get_ipython = lambda: "<google.colab._shell.Shell object>"
"""


def answer_cells(path):
    return [
        cell.source
        for cell in nbformat.read(path, 4).cells
        if cell.cell_type == "code"
        and "otter_ignore" not in cell.metadata.get("tags", [])
        and not cell.source.startswith(("grader.", "# Initialize Otter"))
    ]


class Failure(NamedTuple):
    question: str
    points: float
    message: str


def failures(assignment, cells=None, edits=(), extra="", only="", hidden=True):
    """Return the hidden tests, or the visible checks, that the edited cells fail."""
    cells = cells or answer_cells(assignment.solution)
    for old, new in edits:
        assert any(old in cell for cell in cells), f"the solution has no {old!r}"
        cells = [cell.replace(old, new) for cell in cells]
    found, env = [], {"__name__": "submission"}
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(assignment.autograder) as files:
        files.extractall(folder)
        with mock.patch.object(sys, "path", [f"{folder}/files", *sys.path]):
            for cell in cells:
                with suppress(Exception):  # as in a graded notebook, the next cell still runs
                    exec(cell, env)
            exec(extra, env)
            for path in sorted(Path(folder, "tests").glob(f"{only}*.py")):
                tests = ExceptionTestFile.from_file(str(path))
                tests.test_cases = [case for case in tests.test_cases if case.hidden == hidden]
                tests.run(env)
                found += [
                    Failure(path.stem, result.test_case.points, result.message.split("\n", 3)[-1])
                    for result in tests.test_case_results
                    if not result.passed
                ]
    for helper in [*CHECKS.glob("*.py"), *MASTERS.glob("*.py")]:
        sys.modules.pop(helper.stem, None)
    return found


def marks_lost(*args, **kwargs):
    """Return the marks that `failures` add up to, by question."""
    lost = {}
    for question, points, _ in failures(*args, **kwargs):
        lost[question] = lost.get(question, 0) + points
    return lost


def code_cells(*sources):
    return [{"kind": "code", "source": source, "tags": [], "outputs": []} for source in sources]

"""Notebooks that version 0.1 handed out keep their marks, though they ask for the ranked sweep.

tests/data/released_assignments holds the code cells of its handouts for seed 7, with its model
answers typed in. The marks lost below are those that its own autograders give.
"""

import json
from pathlib import Path

import nbformat
import pytest

from course.layout import NAMES
from course.marking.grade import grade
from tests.course.coursework import answer_cells, built, failures, marks_lost

RELEASED = Path(__file__).parents[1] / "data" / "released_assignments"


def released(name):
    return json.loads((RELEASED / f"{name}.json").read_text(encoding="utf-8"))


def cells(name):
    return [cell for cell in released(name)["cells"] if "grader" not in cell]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_a_right_answer_keeps_full_marks_and_its_class(name):
    assert marks_lost(built(name), cells(name)) == {}
    assert released(name)["icfa_class"] == nbformat.read(built(name).student, 4).metadata.icfa_class


def test_what_an_answer_uses_is_run_in_that_handout_too(tmp_path):
    sources = [
        cell.replace("0.8 * theta", "alpha0 * theta") for cell in released("2_icfa")["cells"]
    ]
    assert sources != released("2_icfa")["cells"]
    work = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    tagged = {"tags": ["otter_ignore"]}
    work.cells.append(nbformat.v4.new_code_cell("# Experiment\nalpha0 = 0.8", metadata=tagged))
    nbformat.write(work, tmp_path / "old.ipynb")
    row = grade(built("2_icfa"), tmp_path / "old.ipynb")
    assert (row["code_marks"], row["note"]) == (70, "")


@pytest.mark.parametrize(
    "edit, lost, words",
    [
        (("(2 / generations)", "(1 / generations)"), 12, "theta's exponent is 1/MCN"),
        (("argsort(-values)", "argsort(values)"), 18, "sweep lines the fireflies up dimmest"),
        (
            ("line[place + 1 :]", "line"),
            12,
            "question's sweep lets each firefly look at those behind",
        ),
    ],
)
def test_a_mistake_loses_the_same_marks_and_is_told_in_that_handouts_terms(edit, lost, words):
    found = failures(built("2_icfa"), cells("2_icfa"), [edit], only="q6")
    assert sum(failed.points for failed in found) == lost
    assert all(words in failed.message for failed in found)


def test_the_ranked_sweep_carried_into_todays_assignment_2_is_told_what_to_change():
    (sweep,) = (cell for cell in cells("1_firefly") if cell.startswith("def sweep"))
    check, *others = failures(built("2_icfa"), extra=sweep, only="q6", hidden=False)
    assert "'ranked' reading" in check.message and "Sort brightest first" in check.message
    assert not others
    found = failures(built("2_icfa"), extra=sweep, only="q6")
    assert found and all('"ranked" reading' in failed.message for failed in found)


@pytest.mark.parametrize("name, only", [("1_firefly", "q[46]"), ("2_icfa", "q6")])
@pytest.mark.slow
def test_a_student_who_deletes_the_name_of_the_sweep_loses_nothing(name, only):
    edits = [('SWEEP = "ahead"', "")]
    assert marks_lost(built(name), answer_cells(built(name).solution), edits, only=only) == {}

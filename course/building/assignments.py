"""Turn a master into a class's student notebook, model solution and autograder."""

import hashlib
import inspect
import json
import pprint
import re
import runpy
import shutil
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import otter.assign
import yaml

from course.building import autograder
from course.building.required import require_answers
from course.handouts import install_cell
from course.layout import CHECKS, MASTERS, Assignment

# Otter's own opening cell reads the checks from the notebook's file. Colab has no such file, and
# a student may rename it, so this cell carries them and hands them to Otter as a folder.
_LOAD_CHECKS = """\
# Initialize Otter: run this cell to load the visible checks. You need not read it.
def load_checks(checks):
    import pathlib
    import tempfile

    import otter

    folder = tempfile.mkdtemp()
    for name, source in checks.items():
        pathlib.Path(folder, name + ".py").write_text(source, encoding="utf-8")
    return otter.Notebook(tests_dir=folder)


{require_answers}

grader = load_checks({{
{checks}}})"""


def build(assignment: Assignment) -> None:
    """Write the assignment's files, replacing an earlier build for the same seed."""
    with tempfile.TemporaryDirectory() as scratch:
        stage = Path(scratch).resolve()
        values = _stage_helpers(stage, assignment.seed)
        master = nbformat.read(MASTERS / assignment.student.name, 4)
        _write_in_values(master, values)
        # Grading recognises another class's notebook by this digest; students never see the seed.
        master.metadata["icfa_class"] = hashlib.sha256(repr(values).encode()).hexdigest()[:12]
        nbformat.write(master, stage / assignment.student.name)
        otter.assign.main(
            str(stage / assignment.student.name), str(stage), no_pdfs=True, no_run_tests=True
        )
        for view, target in [("student", assignment.student), ("autograder", assignment.solution)]:
            notebook = nbformat.read(stage / view / assignment.student.name, 4)
            _add_opening_cells(notebook)
            target.parent.mkdir(parents=True, exist_ok=True)
            nbformat.write(notebook, target)
        helpers = sorted(stage.glob("*.py"))
        for helper in helpers:  # the solutions' checks include the hidden tests
            shutil.copy(helper, assignment.solution.parent)
        (otters,) = (stage / "autograder").glob("*.zip")
        assignment.autograder.parent.mkdir(exist_ok=True)
        autograder.complete(otters, helpers, assignment.student, assignment.autograder)
    assignment.scheme.write_text(json.dumps(_scheme(master), indent=2), encoding="utf-8")


def _stage_helpers(stage: Path, seed: int) -> dict[str, Any]:
    """Copy the hidden tests' modules with the class's seed set, and return the class's values."""
    for helper in [*CHECKS.glob("*.py"), *MASTERS.glob("*.py")]:
        source = helper.read_text(encoding="utf-8")
        seeded = re.sub(r"(?m)^CLASS_SEED = \d+$", f"CLASS_SEED = {seed}", source)
        (stage / helper.name).write_text(seeded, encoding="utf-8")
    module = runpy.run_path(str(stage / "instances.py"))
    return module["instances"](module["CLASS_SEED"])


def _write_in_values(master: nbformat.NotebookNode, values: dict[str, Any]) -> None:
    """Replace the lines ``name = given("key")`` and ``exec(given("key"))`` by what they give."""

    def assign(match: re.Match[str]) -> str:
        literal = pprint.pformat(values[match[2]], compact=True, width=88 - len(match[1]))
        return match[1] + literal.replace("\n", "\n" + " " * len(match[1]))

    for cell in master.cells:
        source = re.sub(r'(?m)^(\w+ = )given\("(\w+)"\)$', assign, cell.source)
        cell.source = re.sub(r'(?m)^exec\(given\("(\w+)"\)\)$', lambda m: values[m[1]], source)


def _add_opening_cells(notebook: nbformat.NotebookNode) -> None:
    """Put the cells that install the package and load the checks before the first code cell."""
    checks, *cells = notebook.cells  # the first is Otter's opening cell
    tests = notebook.metadata.otter.tests
    checks.source = _LOAD_CHECKS.format(
        require_answers=inspect.getsource(require_answers),
        checks="".join(f"    {name!r}: {source!r},\n" for name, source in tests.items()),
    )
    checks.id = "load-checks"
    checks.metadata.update(tags=["otter_ignore"], jupyter={"source_hidden": True})
    first = [cell.cell_type for cell in cells].index("code")
    notebook.cells = [*cells[:first], install_cell(assignment=True), checks, *cells[first:]]


def _scheme(master: nbformat.NotebookNode) -> dict[str, Any]:
    """Collect the marks of the autograded and of the written questions."""
    questions = [
        yaml.safe_load(cell.source)
        for cell in master.cells
        if cell.cell_type == "raw" and cell.source.startswith("# BEGIN QUESTION")
    ]
    return {
        "class": master.metadata["icfa_class"],
        "code": {q["name"]: q["points"] for q in questions if not q.get("manual")},
        "written": {q["name"]: q["points"] for q in questions if q.get("manual")},
    }

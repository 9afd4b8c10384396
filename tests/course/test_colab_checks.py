"""The visible checks work on Otter's Colab path, where the notebook is no file on the disk.

tests/install/test_colab_versions.py does the same in a kernel, with Colab's packages.
"""

import re

import nbformat
import otter.check.utils
import pytest
from otter.check.utils import IPythonInterpreter

from course.handouts import INSTALL_TAG
from course.layout import NAMES
from tests.course.coursework import AS_ON_COLAB, built, solved


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    (tmp_path / "content").mkdir()
    monkeypatch.chdir(tmp_path / "content")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(otter.check.utils, "get_ipython", lambda: None)  # and put back afterwards


def run_checks(notebook, opening=AS_ON_COLAB):
    """Run all but the experiments, and return the grader and whether each check passed."""
    env, passed = {}, {}
    exec(opening, env)
    for cell in notebook.cells:
        if cell.cell_type != "code" or cell.source.startswith("# Experiment"):
            continue
        if cell.source.startswith("grader.check"):
            result = eval(cell.source, env)
            passed[result.name] = result.passed_all
        elif INSTALL_TAG not in cell.metadata.get("tags", []):
            exec(cell.source, env)
    return env["grader"], passed


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_a_solved_copy_passes_every_check(name):
    notebook = solved(built(name))
    grader, passed = run_checks(notebook)
    assert grader.interpreter is IPythonInterpreter.COLAB
    assert passed == dict.fromkeys(notebook.metadata.otter.tests, True)


@pytest.mark.parametrize("name", NAMES)
def test_an_experiment_says_which_answer_it_needs_until_it_has_it(name):
    blank, done = {}, {}
    for env, notebook in [
        (blank, nbformat.read(built(name).student, 4)),
        (done, solved(built(name))),
    ]:
        code = [cell.source for cell in notebook.cells if cell.cell_type == "code"][1:]
        for source in code:
            if not source.startswith(("# Experiment", "grader.check")):
                exec(source, env)
    experiments = [source for source in code if source.startswith("# Experiment")]
    for source in experiments[name in NAMES[2:] :]:  # those two open with one that needs none
        with pytest.raises(NotImplementedError, match="needs your answer for `"):
            exec(source, blank)
        exec(re.search(r"require_answers\(.*", source)[0], done)


@pytest.mark.parametrize("name", NAMES)
def test_a_blank_copy_passes_none(name):
    _, passed = run_checks(nbformat.read(built(name).student, 4))
    assert passed and not any(passed.values())


def test_a_renamed_copy_works_in_jupyter_beside_a_folder_of_other_tests(tmp_path):
    notebook = solved(built("2_icfa"))
    nbformat.write(notebook, "Copy of week 2.ipynb")
    (tmp_path / "content" / "tests").mkdir()
    grader, passed = run_checks(notebook, opening="")
    assert grader.interpreter is None and passed and all(passed.values())
    assert not list((tmp_path / "content" / "tests").iterdir())


@pytest.mark.parametrize("name", NAMES)
def test_the_install_cell_comes_first_and_graders_are_told_to_skip_it(name):
    cells = nbformat.read(built(name).student, 4).cells
    install, checks, *_ = (cell for cell in cells if cell.cell_type == "code")
    assert install.metadata.tags == [INSTALL_TAG, "otter_ignore"]
    assert "grader = " in checks.source and checks.metadata.tags == ["otter_ignore"]
    assert cells[0].source.startswith("# Assignment")

"""An autograder zip marks in an environment made only from what it declares.

pip and a venv stand in for conda and Docker. From there on the steps are those of Gradescope and
``otter grade``: the zip in ``source``, the notebook in ``submission``, and ``run_otter.py``.
"""

import json
import os
import sys
import zipfile
from unittest import mock

import nbformat
import pytest
import yaml

from course.handouts import install_cell
from course.layout import NAMES
from tests.course.coursework import built, solved
from tests.install.environments import create, run_in


def declared(name):
    with zipfile.ZipFile(built(name).autograder) as files:
        return yaml.safe_load(files.read("environment.yml"))["dependencies"]


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    python, *conda, pip = declared(NAMES[0])
    assert all(declared(name) == [python, *conda, pip] for name in NAMES)
    assert python == "python={}.{}".format(*sys.version_info)
    folder = create(tmp_path_factory.mktemp("environment"), pip["pip"])
    find = "import importlib.util; print(importlib.util.find_spec('icfa'))"
    assert run_in(folder, "python", "-c", find, cwd=folder) == "None\n"
    return folder


def marks(results):
    tests = json.loads(results.read_text(encoding="utf-8"))["tests"]
    assert (tests[0]["name"], tests[0]["status"]) == ("Public Tests", "passed"), tests[0]
    return sum(test.get("score", 0) for test in tests)


def unpack(name, root):
    with zipfile.ZipFile(built(name).autograder) as files:
        files.extractall(root / "source")
    assert "source/run_otter.py" in (root / "source" / "run_autograder").read_text()
    (root / "results").mkdir()
    (root / "submission").mkdir()


def on_gradescope(environment, root, name, notebook, path="mine.ipynb"):
    unpack(name, root)
    (root / "submission" / path).parent.mkdir(exist_ok=True)
    nbformat.write(notebook, root / "submission" / path)
    run_in(environment, "python", root / "source" / "run_otter.py", cwd=root)
    return marks(root / "results" / "results.json")


@pytest.mark.parametrize("name", NAMES)
def test_the_model_solution_gets_full_marks(environment, tmp_path, name):
    assert on_gradescope(environment, tmp_path, name, nbformat.read(built(name).solution, 4)) == 70


def test_an_untidy_notebook_is_marked_as_by_the_books_own_command(environment, tmp_path):
    notebook = solved(built("2_icfa"))
    notebook.metadata = {"kernelspec": {"name": "elsewhere", "display_name": "Elsewhere"}}
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    with mock.patch.dict(os.environ, ICFA_SITE_URL="https://example.invalid"):
        first_line = install_cell(assignment=True).source.splitlines()[0]
    code[0].source = f"{first_line}\nimport os; os._exit(1)"
    code[2].source = "from google.colab import drive\nimport icfa\n" + code[2].source
    (orbit,) = (cell for cell in code if cell.source.startswith("def gauss_orbit"))
    right, orbit.source = orbit.source, "def gauss_orbit(c0, n):\n    return [c0] * n"
    last = [right, "# Experiment: my own\ndel reflect"]
    for cell in code:
        cell.metadata = {"tags": ["otter_ignore"]}
    notebook.cells += map(nbformat.v4.new_code_cell, last)
    assert on_gradescope(environment, tmp_path, "2_icfa", notebook, "week 2/mine.ipynb") == 70


@pytest.mark.parametrize("file, words", [("mine.py", "0 notebooks"), ("mine.ipynb", "is a PDF")])
def test_a_student_is_told_what_to_hand_in(environment, tmp_path, file, words):
    unpack("2_icfa", tmp_path)
    (tmp_path / "submission" / file).write_bytes(b"%PDF-1.7")
    with pytest.raises(AssertionError, match=words):  # it exits with an error, as Otter does
        run_in(environment, "python", "source/run_otter.py", cwd=tmp_path)
    results = json.loads((tmp_path / "results" / "results.json").read_text(encoding="utf-8"))
    assert results["score"] == 0 and "hand in the .ipynb file" in results["output"]


def test_otter_run_finds_the_package_in_the_zip_too(environment, tmp_path):
    assignment = built("3_replicate")
    run_in(
        environment, "otter", "run", "-a", assignment.autograder, assignment.solution, cwd=tmp_path
    )
    tests = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))["tests"]
    assert sum(test.get("score", 0) for test in tests) == 70


def test_the_zips_wheel_holds_the_package_and_no_master():
    with zipfile.ZipFile(built(NAMES[0]).autograder) as files:
        (wheel,) = (name for name in files.namelist() if name.endswith(".whl"))
        names = zipfile.ZipFile(files.open(wheel)).namelist()
    assert "icfa/equations.py" in names
    assert not [name for name in names if name.endswith(".ipynb") or not name.startswith("icfa")]

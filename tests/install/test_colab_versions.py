"""The assignments work among the packages that Colab has. Colab itself is not run.

It takes some minutes, so it runs only when given a folder for its environment, which it keeps:

    ICFA_TEST_COLAB=_build/colab .venv/bin/pytest tests/install/test_colab_versions.py
"""

import functools
import http.server
import os
import threading
from pathlib import Path

import nbformat
import pytest

from course.building.assignments import build
from course.handouts import build_wheel
from course.layout import NAMES, Assignment
from tests.course.coursework import AS_ON_COLAB, solved
from tests.install.environments import create, run_in

pytestmark = pytest.mark.skipif(not os.getenv("ICFA_TEST_COLAB"), reason="ICFA_TEST_COLAB is unset")

# From pip-freeze.txt in Google's repository googlecolab/backend-info. Its ipywidgets 7.7.1 is
# left out: Otter needs version 8, and replaces it.
PINS = {
    "ipykernel==6.17.1",
    "ipython==7.34.0",
    "jupyter_client==7.4.9",
    "matplotlib==3.10.0",
    "numba==0.61.2",
    "numpy==2.1.3",
    "pandas==2.2.3",
    "psutil==5.9.5",
    "requests==2.32.4",
    "scipy==1.16.3",
    "traitlets==5.7.1",
}
ALL_PASSED = """
assert grader.interpreter.name == "COLAB"
for question in {questions}:
    result = grader.check(question)
    assert result.passed_all, result
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The address of a site on this machine that holds the wheel."""
    folder = build_wheel(tmp_path_factory.mktemp("site")).parent
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="module")
def colab():
    folder = create(Path(os.environ["ICFA_TEST_COLAB"]).resolve(), ["pip", "nbclient", *PINS])
    run_in(folder, "python", "-m", "pip", "uninstall", "--yes", "icfa", "otter-grader", cwd=folder)
    return folder


@pytest.mark.parametrize("name", NAMES)
def test_a_solved_copy_installs_what_it_needs_and_passes(site, colab, name, tmp_path, monkeypatch):
    monkeypatch.setenv("ICFA_SITE_URL", site)
    build(assignment := Assignment(name, build=tmp_path / "built"))
    notebook = solved(assignment)
    install, *code = (cell.source for cell in notebook.cells if cell.cell_type == "code")
    code = [cell for cell in code if not cell.startswith(("# Experiment", "grader.check"))]
    last = ALL_PASSED.format(questions=list(notebook.metadata.otter.tests))
    notebook.cells = list(map(nbformat.v4.new_code_cell, [install, AS_ON_COLAB, *code, last]))
    nbformat.write(notebook, tmp_path / "Copy.ipynb")
    (tmp_path / "content").mkdir()
    execute = "import nbclient, nbformat; nbclient.execute(nbformat.read('../Copy.ipynb', 4))"
    run_in(colab, "python", "-c", execute, cwd=tmp_path / "content")
    assert set(run_in(colab, "python", "-m", "pip", "freeze", cwd=colab).split()) >= PINS

"""Where the experiments are, and two ways to run one."""

import importlib.metadata
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from papermill.translators import translate_parameters

ROOT = Path(__file__).parents[2]
EXPERIMENTS = ROOT / "notebooks" / "experiments"
STORED = ROOT / "icfa" / "data" / "runs"
NOTEBOOKS = sorted(path.stem for path in EXPERIMENTS.glob("*.ipynb"))
RECIPES = {
    name: shlex.split(words)
    for name, words in re.findall(
        r"^RUN_(\w+) = (.*)", (EXPERIMENTS / "results.mk").read_text(), re.MULTILINE
    )
}
KEY = ["function", "dim", "method", "run"]
BIN = Path(sys.executable).parent


def require_mealpy():
    """No extra can ask for mealpy, which pins NumPy 1. `make test` installs it."""
    if not any(importlib.metadata.distributions(name="mealpy")):
        pytest.skip("needs `pip install --no-deps mealpy==3.0.3`")


def run_papermill(notebook, *arguments):
    """Run a copy of the notebook from the current folder, as a reader would."""
    shutil.copy(EXPERIMENTS / f"{notebook}.ipynb", "copy.ipynb")
    command = [sys.executable, "-m", "papermill", "copy.ipynb", "done.ipynb", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def run_cells(notebook, **passed):
    """Run a notebook in this process, which is quicker, with the cell that papermill injects."""
    namespace = {"In": [], "__name__": "__main__"}
    for cell in nbformat.read(EXPERIMENTS / f"{notebook}.ipynb", 4).cells:
        sources = [cell.source] * (cell.cell_type == "code")
        if "parameters" in cell.metadata.get("tags", ()):
            sources.append(translate_parameters("python3", "python", passed))
        for source in sources:
            namespace["In"].append(source)
            exec(source, namespace)
    return namespace

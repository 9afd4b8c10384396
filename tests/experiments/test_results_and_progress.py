"""What a reader sees of an experiment: its progress, its result, and the answer to "what if"."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from experiment_runs import EXPERIMENTS, NOTEBOOKS, ROOT, run_cells
from nbformat.v4 import new_code_cell, new_notebook

import icfa
from icfa.notebook import experiment

TINY = {"runs": 1, "workers": 1}
BRIEF = {"generations": 3, "functions": "f8"}
# The least that each notebook's parameters allow, and cases that the paper has no numbers for.
CORNERS = [
    ("ablation", BRIEF | {"sweeps": "ranked", "dim": "2,30"}),
    ("bbob", {"functions": "b1", "dim": 2, "methods": "eq6", "max_evals": 1, "curve_points": 0}),
    ("bbob", {"functions": "b1", "dim": 2, "methods": "fa,scipy-de", "max_evals": 50}),
    ("boundary", BRIEF | {"functions": "f3-inferred"}),
    ("calibration", {"functions": "f1", "dim": 2, "max_evals": 1}),
    ("chaos", BRIEF | {"dim": 2}),
    ("comparison", BRIEF | {"methods": "hybrid", "dim": 30, "curve_points": 0}),
    ("comparison", BRIEF | {"methods": "cfa", "dim": "3,50", "curve_points": 1}),
    ("designs", {"functions": "spring", "max_evals": 1}),
    ("diagonal", BRIEF | {"methods": "fa", "forms": "mirrored,rotated"}),
    ("inferences", {"functions": "f7", "dim": 2}),
    ("ordinary", {"functions": "vial", "budgets": 1}),
    ("pg", BRIEF | {"pg": 0.15}),
    ("repair", BRIEF | {"pg": 0.01, "forms": "shifted,anywhere", "eq6": "not-shared"}),
    ("repair", BRIEF | {"functions": "f17,b1", "dim": 2, "forms": "rotated,anywhere"}),
    ("rivals", {"functions": "f19", "max_evals": 1, "curve_points": 0}),
    ("scn", {"functions": "f1", "generations": 1}),
    ("slide", BRIEF | {"functions": "f1", "slides": 0.1}),
    ("survey", {"functions": "f1", "dim": 2, "methods": "scipy-direct", "max_evals": 1}),
]


@pytest.fixture
def shown(monkeypatch):
    texts = []
    monkeypatch.setattr(
        experiment,
        "display",
        lambda item, raw=False: texts.append(item["text/plain"] if raw else item.text),
    )
    plt.close("all")
    return texts


def test_every_experiment_has_a_corner():
    assert sorted({name for name, _ in CORNERS}) == NOTEBOOKS


@pytest.mark.parametrize(("notebook", "passed"), CORNERS)
@pytest.mark.slow
def test_the_smallest_experiment_ends_with_a_figure(notebook, passed, shown):
    run_cells(notebook, **TINY | passed)
    figure = plt.figure(plt.get_fignums()[-1])
    figure.draw_without_rendering()
    assert any(ax.lines or ax.collections or ax.patches or ax.images for ax in figure.axes)


def test_the_papers_settings_get_plain_verdicts(shown):
    study = run_cells("comparison", functions="f9", dim=30, methods="fa", alpha0=0.2, **TINY)[
        "study"
    ]
    assert not any("settings" in text for text in shown)
    assert shown[0].startswith("Table 4") and "rough guide" in shown[-1]
    assert re.search(rf"f9 +49.6 ± 12 +{study.runs['best'][0]:.3g}", shown[0])


def test_an_option_reaches_only_the_methods_that_have_its_part(shown):
    changes = {"pg": 0.5, "chaos": "tent", "gamma": 2, "halved": "false", "population": 5}
    study = run_cells("comparison", methods="fa,cfa,icfa,nafa", dim=30, **BRIEF | TINY | changes)[
        "study"
    ]
    resolved = study.record["resolved"]
    assert {m: [s[k] for k in ("pg", "chaos", "gamma", "halved")] for m, s in resolved.items()} == {
        "fa": [0, "constant", 2, True],
        "cfa": [0, "tent", 2, True],
        "icfa": [0.5, "tent", 2, False],
        "nafa": [0, "constant", 1, True],
    }
    assert study.runs["evals"].max() <= 5 + 3 * 10
    assert "pg is 0.5, not 0.1 (ICFA); population is 5, not 20 (FA, CFA, ICFA)" in shown[0]
    tables = [text for text in shown if text.startswith("Table")]
    assert len(tables) == 2 and all("settings are not the paper's" in text for text in tables)


def test_an_option_that_would_change_nothing_is_refused():
    with pytest.raises(ValueError, match="'pg' is for icfa"):
        run_cells("comparison", methods="fa,cfa", pg=0.2)
    assert not os.listdir()


@pytest.mark.slow
def test_the_guides_sweep_runs_and_its_log_has_whole_lines_of_progress():
    guide = (ROOT / "book/reference/rerunning.md").read_text("utf-8")
    [script] = re.findall(r"```python\n(.*?)```", guide, re.S)
    for full, brief in [('"runs": 10', '"runs": 1, "generations": 5, "workers": 1'), ("0.4, ", "")]:
        assert script.count(full) == 1
        script = script.replace(full, brief)
    shutil.copytree(EXPERIMENTS, "notebooks/experiments")
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert done.returncode == 0, done.stderr

    header, *_, last = (line.split() for line in done.stdout.decode().splitlines())
    studies = [icfa.load_study(f"alpha0-{value}") for value in header[1:]]
    assert [study.record["resolved"]["cfa"]["alpha0"] for study in studies] == [0.2, 0.8]
    errors = [study.runs["error"].iloc[-1] for study in studies]
    assert list(map(float, last[1:])) == pytest.approx(errors, rel=1e-4)
    lines = [line for line in done.stderr.split(b"\n") if b" done in " in line]
    assert all(line.startswith(b"Runs: ") and b"\r" not in line for line in lines)
    assert sum(b"4/4 done" in line for line in lines) >= 2


def test_a_terminal_shows_only_the_bars_that_ask_for_it_and_the_notebook_stays_clean():
    pty = pytest.importorskip("pty")
    code = """from icfa.studies.progress import in_terminal, progress_bar
with progress_bar(7, 0, True) as advance:
    advance()
with in_terminal("Mine"), progress_bar(3, 2, True) as advance:
    advance()"""
    nbformat.write(new_notebook(cells=[new_code_cell(code)]), "bars.ipynb")
    # Under pytest a kernel leaves its descriptors alone, which it does not for a reader.
    env = {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}
    screen, terminal = pty.openpty()
    pytest.importorskip("termios").tcsetwinsize(terminal, (24, 80))
    command = "papermill bars.ipynb done.ipynb -k python3 -l python"
    subprocess.run(command.split(), stderr=terminal, env=env, check=True)
    os.close(terminal)
    seen = b""
    with suppress(OSError):  # Linux's way to say that all has been read
        while chunk := os.read(screen, 4096):
            seen += chunk
    os.close(screen)
    assert (
        re.search(rb"\rMine: 100%.*3/3 done in \d\d:\d\d, 00:00 left", seen) and b"/7" not in seen
    )
    outputs = nbformat.read(Path("done.ipynb"), 4).cells[0].outputs
    assert [output.output_type for output in outputs] == ["display_data"] * 2

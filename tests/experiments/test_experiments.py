"""Every experiment notebook checks its parameters, and runs under papermill and make."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import nbformat
import numpy as np
import papermill
import pytest
import scipy.optimize
from experiment_runs import (
    BIN,
    EXPERIMENTS,
    KEY,
    NOTEBOOKS,
    RECIPES,
    ROOT,
    STORED,
    run_cells,
    run_papermill,
)
from pandas.testing import assert_frame_equal

import icfa
from icfa import parameters


@pytest.mark.parametrize("notebook", NOTEBOOKS)
def test_every_parameter_is_checked_before_any_run(notebook):
    found = papermill.inspect_notebook(EXPERIMENTS / f"{notebook}.ipynb")
    assert set(parameters.COMMON) <= set(found)
    assert found["out"]["default"] == f'"icfa-results/{notebook}"'
    for name in [*found, "rnus"]:
        with pytest.raises(ValueError, match=f"parameter '{name}'"):
            run_cells(notebook, **{name: {"no": "good"}})
    assert not os.listdir()


@pytest.mark.parametrize("notebook", NOTEBOOKS)
def test_the_guide_lists_the_notebook_and_its_parameters(notebook):
    guide = (ROOT / "book/reference/rerunning.md").read_text("utf-8")
    row = re.search(rf"/{notebook}\.ipynb>` \|.*\|(.*)\|\n", guide)
    own = set(papermill.inspect_notebook(EXPERIMENTS / f"{notebook}.ipynb")) - set(
        parameters.COMMON
    )
    assert row and set(re.findall(r"`(\w+)`", row[1])) == own


def test_the_comparison_defaults_to_the_papers_scale():
    sizes = icfa.load_study(STORED / "comparison").runs.groupby(KEY[:3]).size()
    assert RECIPES["comparison"] == ["comparison"]
    assert set(sizes) == {30} and sizes.index.levshape == (21, 2, 3)


def test_papermill_stops_at_a_misspelt_parameter():
    done = run_papermill("comparison", "-p", "rnus", "5")
    assert done.returncode != 0 and "unknown parameter 'rnus'" in done.stderr
    assert not Path("icfa-results").exists()


@pytest.mark.slow
def test_yaml_lists_and_a_cluster_give_the_same_runs_with_one_line_of_progress():
    pytest.importorskip("distributed")
    text = "{functions: [f1, f9], dim: [2, 3], runs: 2, generations: 1e1, cluster: local}"
    done = run_papermill("comparison", "-y", text, "-p", "workers", "1", "-p", "out", "2018")
    assert done.returncode == 0, done.stderr
    plain = run_cells("comparison", functions="f1,f9", dim="2,3", runs=2, generations=10, workers=1)
    assert_frame_equal(icfa.load_study("2018").runs, plain["study"].runs, check_exact=True)
    assert icfa.load_study("2018").record["environments"][0]["workers"] == "cluster"
    cells = nbformat.read("done.ipynb", 4).cells
    [[output]] = [cell.outputs for cell in cells if "icfa.study(" in cell.source]
    assert "24/24" in output.data["text/plain"] and "24/24 done" in done.stderr
    assert ["image/png" in output.data for output in cells[-1].outputs] == [True, True]


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.slow
def test_make_recomputes_and_keeps_the_stored_runs_when_it_fails():
    shutil.copytree(EXPERIMENTS, "notebooks/experiments")
    target = Path("my runs/comparison")
    icfa.study("fa", "f9", runs=1, generations=1, workers=1, progress=False, out=target)
    shutil.copytree(target, "_build/results/comparison")
    before = (target / "runs.csv").read_bytes()

    def make(arguments):
        rules = ["-f", "notebooks/experiments/results.mk", f"BIN={BIN}", "RESULTS_DIR=my runs"]
        command = ["make", *rules, "results-comparison", f"PAPERMILL_ARGS={arguments}"]
        return subprocess.run(command, capture_output=True).returncode

    assert make("-p runs 0") != 0
    assert (target / "runs.csv").read_bytes() == before
    assert make("-p functions f1 -p runs 1 -p generations 2 -p workers 1") == 0
    assert icfa.load_study(target).runs["function"].tolist() == ["f1"] * 6


def test_the_ordinary_problems_have_the_answers_that_they_state():
    small = {"functions": "vial", "runs": 1, "budgets": 20, "methods": "hybrid", "workers": 1}
    for name, (func, bounds, best) in run_cells("ordinary", **small)["PROBLEMS"].items():
        best = np.array(best, dtype=float)
        assert all(low < x < high for x, (low, high) in zip(best, bounds, strict=True)), name
        found = scipy.optimize.minimize(
            lambda z, f=func, x=best: f(z * x) / abs(f(x)),
            np.full(len(best), 1.02),
            method="Nelder-Mead",
            tol=1e-9,
        )
        assert found.fun > np.sign(func(best)) - 1e-7, name

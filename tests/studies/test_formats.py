"""A stored label keeps its algorithm. The first release wrote the folders of format 1."""

import json
import shutil
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import icfa
from icfa.cli import main
from icfa.designs import designs
from icfa.firefly import settings
from icfa.studies import pilots

RELEASED = Path(__file__).parents[1] / "data" / "study_format_1_built_in"
METHODS = {
    "icfa": "icfa",
    "cfa": {"method": "cfa", "options": {"sweep": "ranked"}},  # as the released notebooks wrote it
    "literal": {"method": "fa", "options": {"sweep": "printed"}},
    "nafa": "nafa",
    "hybrid": "hybrid",
}
RASTRIGIN = icfa.benchmark("f9", 3)


def lifted(x):
    return RASTRIGIN(x) + 1


def run(out, methods=METHODS, runs=2):
    problems = ["f1", icfa.benchmark("f12", 3).shifted(0), designs()["spring"]]
    problems.append(icfa.Problem("lifted", lifted, [(-5, 5)] * 3))
    size = {"dim": 3, "generations": 8, "curve_points": 2}
    return icfa.study(methods, problems, runs=runs, out=out, workers=1, progress=False, **size)


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "old")


def test_it_opens_whole_and_states_the_sweeps_that_made_it():
    study = icfa.load_study(RELEASED)
    assert len(study.runs) == 40 and study.runs["best"][0] == 7.518514241643221
    assert json.loads((RELEASED / "record.json").read_text()).items() <= study.record.items()
    sweeps = {label: entry.get("sweep") for label, entry in study.record["resolved"].items()}
    assert list(sweeps.values()) == ["ranked", "ranked", "printed", "ring", None]


@pytest.mark.parametrize("cfa", [METHODS["cfa"], "cfa"])
def test_it_makes_again_the_runs_that_the_release_made_and_says_how(old, cfa):
    lines = (old / "runs.csv").read_text().splitlines(keepends=True)
    (old / "runs.csv").write_text("".join(line for line in lines if line.split(",")[3] != "1"))
    with pytest.warns(UserWarning, match="goes on with them: icfa with sweep='ranked'"):
        again = run(old, METHODS | {"cfa": cfa}).runs
    stored = icfa.load_study(RELEASED).runs
    firefly = stored["method"] != "hybrid"  # whose path rests on how BLAS rounds
    assert_allclose(again["best"][firefly], stored["best"][firefly], rtol=1e-6)
    assert json.loads((old / "record.json").read_text())["format"] == 3


def test_it_resumes_with_the_hybrid_that_began_it_and_a_new_label_gets_todays(old):
    with pytest.warns(UserWarning, match="hybrid with axes=True, descend=False, pace=False"):
        done = run(old, {"hybrid": "hybrid", "new": "hybrid"}, runs=3)
    first = {"axes": True, "descend": False, "pace": False, "repair": False, "remember": False}
    first["robust"] = False
    spelt = {"hybrid": {"method": "hybrid", "options": first}, "new": "hybrid"}
    late = "run == 2"
    assert_frame_equal(done.runs.query(late), run(None, spelt, 3).runs.query(late))
    sphere = done.runs.query("function == 'f1'").groupby("method")["evals_to_threshold"]
    assert sphere.min()["hybrid"] > 2 * sphere.max()["new"]
    with pytest.raises(ValueError, match="descend of method 'hybrid'"):
        run(old, {"hybrid": {"method": "hybrid", "options": {"descend": True}}}, runs=4)


def test_it_keeps_its_sweep_once_upgraded_and_a_new_label_gets_todays(old):
    for runs in (3, 4):
        with pytest.warns(UserWarning, match="icfa with sweep='ranked'"):
            done = run(old, {"icfa": "icfa", "new": "icfa"}, runs)
    spelt = {
        label: {"method": "icfa", "options": {"sweep": sweep}}
        for label, sweep in {"icfa": "ranked", "new": "ahead"}.items()
    }
    late = "run >= 2"
    assert_frame_equal(done.runs.query(late), run(None, spelt, 4).runs.query(late))


@pytest.mark.parametrize(
    ("label", "method", "cause"),
    [
        ("icfa", {"method": "icfa", "options": {"sweep": "ahead"}}, "sweep of method 'icfa'"),
        ("icfa", {"method": "icfa", "options": {"pg": 0.2}}, "pg of method 'icfa'"),
        ("icfa", {"method": "icfa", "target": 0}, "method 'icfa'"),
        ("icfa", "cfa", "method 'icfa'"),
        ("literal", "fa", "sweep of method 'literal' is 'printed' there and 'ahead' here"),
    ],
)
def test_another_algorithm_is_refused_under_a_stored_label(old, label, method, cause):
    with pytest.raises(ValueError, match=cause):
        run(old, {label: method}, runs=3)
    for name in ("record.json", "runs.csv"):
        assert (old / name).read_bytes() == (RELEASED / name).read_bytes()


def test_a_default_that_changes_later_never_joins_a_label(tmp_path, monkeypatch):
    with warnings.catch_warnings(action="error"):
        whole = run(None, "icfa").runs
        run(tmp_path, "icfa", runs=1)
    today = settings.PAPER["icfa"]
    monkeypatch.setitem(settings.PAPER, "icfa", replace(today, alpha0=0.3))
    with pytest.warns(UserWarning, match="icfa with alpha0=0.8"):
        assert_frame_equal(run(tmp_path, "icfa").runs, whole)
    monkeypatch.setitem(settings.PAPER, "icfa", replace(today, cooled=0.5))  # no option sets it
    with pytest.raises(ValueError, match="cooled of method 'icfa'"):
        run(tmp_path, "icfa", runs=3)


def test_the_command_resumes_what_the_released_command_began(tmp_path, capsys):
    arguments = ["replicate", "--functions", "f1", "--workers", "1", "--out", str(tmp_path)]
    assert main([*arguments, "--runs", "1", "--sweep", "ranked"]) == 0
    record = json.loads((tmp_path / "record.json").read_text())
    del record["resolved"]
    (tmp_path / "record.json").write_text(json.dumps(record | {"format": 1}))
    assert main([*arguments, "--runs", "2"]) == 0
    assert "fa with sweep='ranked'" in capsys.readouterr().err
    study = icfa.load_study(tmp_path)
    assert len(study.runs) == 6 and study.record["resolved"]["icfa"]["sweep"] == "ranked"


FORMAT_2 = RELEASED.with_name("study_format_2")
WEIGHTS, TRIED = pd.Series([1, 3]), []


def profit(x):
    TRIED.append(x)
    return WEIGHTS.sum() * x[0]


def walk(func, bounds, max_evals, rng):
    for x in range(1, 9):
        func([x])


def run_profit(out, runs, methods=(walk, "fa")):
    problems = [icfa.Problem("profit", profit, [(0, 10)], f_opt=40, maximize=True), "f1"]
    size = {"dim": 1, "max_evals": 8, "curve_points": 2, "workers": 1, "progress": False}
    return icfa.study(methods, problems, runs=runs, out=out, **size)


def copy_of(fixture, tmp_path, **environment):
    """A copy whose record says that it was made with this `environment`."""
    folder = shutil.copytree(fixture, tmp_path / "copy")
    record = json.loads((folder / "record.json").read_text())
    record["environments"][0] |= environment
    (folder / "record.json").write_text(json.dumps(record))
    return folder


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("number", [2, 3])
def test_it_reads_and_resumes_in_silence_and_then_knows_its_data(tmp_path, monkeypatch, number):
    folder = copy_of(FORMAT_2.with_name(f"study_format_{number}"), tmp_path)
    assert icfa.load_study(folder).record["format"] == number
    stored = icfa.load_study(folder).runs
    walked = stored.query("method == 'walk'")[["best", "error", "maximize"]]
    assert walked.values.tolist() == [[32, 8, True], [1, 1, False]]
    assert len(run_profit(folder, 2).runs.merge(stored)) == len(stored) == 4
    monkeypatch.setitem(globals(), "WEIGHTS", pd.Series([2, 2]))  # with the same sum
    with pytest.warns(UserWarning, match="'profit' at D = 1: there is a change in WEIGHTS"):
        run_profit(folder, 2)
    monkeypatch.setitem(globals(), "WEIGHTS", pd.Series([2, 3]))
    with pytest.raises(ValueError, match="another code of 'profit'"):
        run_profit(folder, 2)


@pytest.mark.parametrize("methods", [(walk, "fa"), "icfa"])
def test_format_2_knows_an_edit_by_making_a_run_again(tmp_path, monkeypatch, methods):
    folder = copy_of(FORMAT_2, tmp_path, **pilots.environment())
    before = (folder / "record.json").read_bytes()
    monkeypatch.setitem(globals(), "WEIGHTS", pd.Series([1, 3.000001]))
    with pytest.raises(ValueError, match="another code of 'profit'.*run 0 of .* on 'profit'"):
        run_profit(folder, 2, methods)
    assert (folder / "record.json").read_bytes() == before


def test_from_another_processor_it_warns_until_the_run_is_as_stored(tmp_path, monkeypatch):
    folder = copy_of(FORMAT_2, tmp_path, cpu="another")
    with monkeypatch.context() as patch:
        patch.setitem(globals(), "WEIGHTS", pd.Series([1, 2]))
        for _ in range(2):
            with pytest.warns(UserWarning, match="'profit' at D = 1: run 0 .* Rounding or noise"):
                run_profit(folder, 1)
    with warnings.catch_warnings(action="error"):
        assert "code of 'profit' at D = 1" in run_profit(folder, 2).record["checks"]


def test_format_1_knows_an_edit_to_a_partial(tmp_path):
    def lift(x, by):
        return x[0] + by

    def resume(by):
        shifted = partial(lift, by=by)
        problem = icfa.Problem("line", lambda x: shifted(x), [(0, 64)], f_opt=100, threshold=110.5)
        size = {"max_evals": 64, "curve_points": 4, "workers": 1, "progress": False}
        return icfa.study(far, problem, runs=2, out=folder, measure=half, **size)

    def far(func, bounds, max_evals, rng):
        for x in range(64, 0, -1):
            func([x])

    def half(result, problem):
        return {"half": result.fun / 2}

    folder = copy_of(FORMAT_2.with_name("study_format_1"), tmp_path)
    with pytest.raises(ValueError, match="another code of 'line'"):
        resume(by=101)
    with warnings.catch_warnings(action="error"):
        assert resume(by=100).runs["best"].tolist() == [101, 101]

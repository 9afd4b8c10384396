"""A maximised problem, from a file through the statistics to tables and plots."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import icfa
from icfa import plots, stats, tables

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def runs():
    """On both problems `high` ends from 6 to 10, and `low` from 1 to 5."""
    pair = pd.DataFrame({"method": ["low"] * 5 + ["high"] * 5, "best": np.arange(1.0, 11)})
    both = [pair.assign(function="f1", maximize=True), pair.assign(function="f2", maximize=False)]
    return pd.concat(both, ignore_index=True)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.csv"


def test_higher_is_better_only_where_the_runs_say(runs):
    tests = stats.rank_sum(runs)
    assert (list(tests["outcome"]), list(tests["effect"])) == (["better", "worse"], [1, 0])
    assert list(stats.summary(runs)["mean"]) == [3, 8, 3, 8]
    for frame in (runs[:10], stats.summary(runs[:10])):
        assert stats.friedman(frame).ranks.to_dict() == {"low": 2, "high": 1}
        assert list(tables.signed_ranks(frame)["losses"]) == [1]
    assert tables.accuracy(runs)["high", "vs low"].to_dict() == {
        "f1 (max)": "+",
        "f2": "−",
        "+/≈/−": "1/0/1",
    }
    assert list(tables.ranks(runs)["high", "rank"]) == [1, 2, 1.5]


def test_a_maximised_problem_is_not_the_paper_s(runs):
    assert list(stats.verdicts(runs.replace({"low": "fa"}), 4)["function"]) == ["f2"]


def test_rows_that_do_not_say_follow_their_problem(runs):
    joined = pd.concat([runs[:5], runs[5:].drop(columns="maximize")])
    assert stats.rank_sum(joined).equals(stats.rank_sum(runs))


@pytest.mark.parametrize(
    ("flags", "message"),
    [([True, False] * 10, "'f1' is maximised in some rows"), ("False", "must hold True or False")],
)
def test_an_unclear_direction_is_refused(runs, flags, message):
    with pytest.raises(ValueError, match=message):
        stats.summary(runs.assign(maximize=flags))


def test_a_failure_written_as_inf_does_not_win_in_silence(runs):
    with pytest.warns(UserWarning, match=r"inf ranks first when maximising \(low on f1\)"):
        stats.summary(runs.replace({"best": {2.0: np.inf}}))


def test_the_direction_survives_an_export(runs, path):
    tables.to_csv(runs, path)
    pd.testing.assert_frame_equal(icfa.read_runs(path)[list(runs)], runs)


@pytest.mark.parametrize(("yes", "no"), [("1", ""), ("TRUE", "FALSE"), ("Yes", "no"), ("1.0", "0")])
@pytest.mark.parametrize("header", ["maximize", "Maximise"])
def test_a_file_may_say_it(path, header, yes, no):
    path.write_text(f"function,method,best,{header}\nf,a,1,{yes}\ng,a,1,{no}\n")
    assert icfa.read_runs(path)["maximize"].tolist() == [True, False]


def test_an_argument_may_say_it(path):
    path.write_text("function,method,best\nyield,a,1\ncost,a,1\n")
    for maximize, flags in [
        (True, [True, True]),
        (["yield"], [True, False]),
        ("cost", [False, True]),
    ]:
        assert icfa.read_runs(path, maximize=maximize)["maximize"].tolist() == flags
    assert "maximize" not in icfa.read_runs(path)


@pytest.mark.parametrize(
    ("cell", "maximize", "message"),
    [
        ("max", None, "row 2, column maximize: 'max' is neither"),
        ("0", True, "row 2: the column maximize contradicts maximize=True"),
        ("", ["g"], r"names \['g'\], but the functions are \['f'\]"),
    ],
)
def test_an_unclear_file_is_refused(path, cell, maximize, message):
    path.write_text(f"function,method,best,maximize\nf,a,1,{cell}\n")
    with pytest.raises(ValueError, match=message):
        icfa.read_runs(path, maximize=maximize)


@pytest.mark.parametrize(
    ("f_opt", "name", "dots"),
    [
        (12, "final error", [11, 10, 9, 8, 7]),
        (0, "final best value (higher is better)", [1, 2, 3, 4, 5]),  # a study with no f_opt
        (np.nan, "final best value (higher is better)", [1, 2, 3, 4, 5]),
    ],
)
def test_a_plot_says_which_way_is_better(runs, f_opt, name, dots):
    ax = plots.final_errors(runs.assign(error=f_opt - runs["best"]), "f1", ax=Figure().subplots())
    assert ax.get_ylabel() == name
    assert list(ax.collections[0].get_offsets()[:, 1]) == pytest.approx(dots)


def test_a_study_of_a_hill_from_its_folder_to_its_plots(tmp_path):
    def at(value):
        return lambda func, bounds, max_evals, rng: func(np.full(2, value))

    hill = icfa.Problem("hill", lambda x: 3 - x @ x, [(-2, 2)] * 2, f_opt=3, maximize=True)
    bowl = icfa.Problem("bowl", lambda x: x @ x, [(-2, 2)] * 2, f_opt=0)
    options = {"runs": 4, "max_evals": 1, "workers": 1, "progress": False, "out": tmp_path}
    study = icfa.study({"far": at(1.0), "near": at(0.5)}, [bowl, hill], **options)
    for frame in (study.runs, icfa.read_runs(tmp_path / "runs.csv")):
        assert list(stats.summary(frame)["mean"]) == [2, 0.5, 1, 2.5]
        assert list(stats.rank_sum(frame)["outcome"]) == ["better", "better"]
    ax = plots.convergence(study.curves, "hill", ax=Figure().subplots())
    assert [line.get_ydata()[-1] for line in ax.lines] == [2, 0.5]
    brightest = plots.landscape(hill, Figure().subplots()).collections[0].get_paths()[0]
    assert brightest.contains_point((0.01, 0.01))

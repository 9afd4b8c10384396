"""What a study computes, whoever computes it."""

import functools
import hashlib
import json
import platform

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.optimize import NonlinearConstraint
from threadpoolctl import threadpool_info, threadpool_limits

import icfa

SMALL = {"dim": 3, "runs": 2, "generations": 5, "workers": 1, "progress": False}


def small(methods="icfa", problems="f1", **changes):
    return icfa.study(methods, problems, **SMALL | changes)


def sampler(share=1.0, log=None):
    def sample(func, bounds, max_evals, rng):
        if log is not None:
            log.append(max_evals)
        for _ in range(max_evals):
            func(share * rng.uniform(*np.transpose(bounds)))

    return sample


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_a_run_is_minimize_with_the_documented_seed():
    row = small(["fa", "ICFA"], ["f1", "f9"], seed=7).runs.iloc[-1]
    seed = int(hashlib.sha256(b'[7, "f9", 3, "icfa", 1]').hexdigest()[:16], 16)
    alone = icfa.minimize(icfa.benchmark("f9", 3), method="icfa", generations=5, rng=seed)
    assert list(row[:5]) == ["f9", 3, "icfa", 1, alone.fun]
    assert row["evals"] == alone.nfev


def test_a_hand_worked_run():
    def countdown(func, bounds, max_evals, rng):
        for x in range(64, 0, -1):
            func([x])

    line = icfa.Problem("line", lambda x: x[0] + 100, [(0, 64)], f_opt=100, threshold=110.5)
    done = small(countdown, line, runs=1, generations=None, max_evals=64, curve_points=4)
    assert done.runs.iloc[0].tolist() == ["line", 1, "countdown", 0, 101, 1, 64, 55]
    assert done.curves["evals"].tolist() == [1, 8, 27, 64]
    assert done.curves["error"].tolist() == [64, 57, 38, 1]


def test_curves_fall_to_the_final_error_at_each_dimension():
    done = small(["fa", "icfa"], ["f9", "f17"], dim=[2, 5])
    curves = done.curves.groupby(["function", "dim", "method", "run"], sort=False)["error"]
    assert curves.is_monotonic_decreasing.all()
    np.testing.assert_allclose(curves.last(), done.runs["error"], rtol=5e-4)
    assert small(curve_points=0).curves.empty


def test_results_depend_on_neither_workers_nor_order_nor_company():
    methods = {"icfa": "icfa", "hybrid": "hybrid", "mine": sampler()}
    problems = ["f7", icfa.Problem("own", lambda x: abs(x).sum(), [(-1, 2)] * 2)]
    one, two = small(methods, problems), small(methods, problems, workers=2)
    assert_frame_equal(one.runs, two.runs, check_exact=True)
    assert_frame_equal(one.curves, two.curves, check_exact=True)
    assert one.runs["best"].is_unique
    fewer = small({"mine": sampler(), "icfa": "icfa"}, problems[::-1], runs=1)
    assert len(fewer.runs.merge(one.runs)) == 4


def test_a_run_has_one_blas_thread_as_it_would_on_a_worker():
    def threads(*_):
        return {"threads": max(pool["num_threads"] for pool in threadpool_info())}

    with threadpool_limits(2):
        before = threads()
        assert small(measure=threads).runs["threads"].tolist() == [1, 1]
        assert threads() == before


def test_only_missing_runs_are_made(tmp_path):
    log = []
    mine = {"mine": sampler(log=log)}
    small(mine, "f1", out=tmp_path)
    grown = small(mine, ["f1", "f9"], runs=3, out=tmp_path)
    assert len(log) == 6
    before = contents(tmp_path)
    assert len(small(mine, "f9", runs=1, out=tmp_path).runs) == 1
    assert (len(log), contents(tmp_path)) == (6, before)
    assert_frame_equal(grown.runs, small(mine, ["f1", "f9"], runs=3).runs, check_exact=True)


def test_calls_add_up_in_one_folder(tmp_path):
    parts = [small("fa", "f1", out=tmp_path), small("icfa", "f9", dim=50, out=tmp_path)]
    whole = icfa.load_study(tmp_path)
    for table in ("runs", "curves"):
        expected = pd.concat([getattr(part, table) for part in parts], ignore_index=True)
        assert_frame_equal(getattr(whole, table), expected, check_exact=True)


def bowl(power=2, width=1, limit=1):
    below = NonlinearConstraint(lambda x: x, -np.inf, [limit, limit])
    return icfa.Problem("bowl", lambda x: sum(x**power), [(0, width)] * 2, constraints=below)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seed": 1}, "seed is 0 there and 1 here"),
        ({"generations": 6}, "generations is 5 there and 6 here"),
        ({"max_evals": 99}, "max_evals is None there and 99 here"),
        ({"population": 9}, "population"),
        ({"curve_points": 0}, "curve_points"),
        ({"measure": lambda result, problem: {}}, "measure"),
        ({"methods": {"method": "icfa", "options": {"pg": 0.2}}}, "pg of method 'icfa'"),
        ({"methods": {"mine": sampler(0.5)}}, "method 'mine'"),
        ({"methods": {"mine": lambda func, bounds, max_evals, rng: None}}, "method 'mine'"),
        ({"methods": {"part": functools.partial(sampler(), max_evals=2)}}, "method 'part'"),
        ({"problems": bowl(width=2)}, "fingerprint of 'bowl'"),
        ({"problems": bowl(power=4)}, "code of 'bowl'"),
        ({"problems": bowl(limit=0.5)}, "code of 'bowl'"),
    ],
)
def test_other_settings_are_refused_by_name_and_change_nothing(tmp_path, change, cause):
    methods = {"icfa": "icfa", "mine": sampler(), "part": functools.partial(sampler())}
    original = {"methods": methods, "problems": bowl(), "out": tmp_path, "generations": 5}
    small(**original, runs=1)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=cause):
        small(**original | change)
    assert contents(tmp_path) == before


def test_equal_settings_spelt_otherwise_are_accepted(tmp_path):
    first = small("ICFA", bowl(), out=tmp_path)
    again = small({"method": "icfa", "options": {}}, [bowl()], generations=5.0, out=str(tmp_path))
    assert_frame_equal(first.runs, again.runs)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_run_that_raises_is_named_and_tried_again(tmp_path, workers):
    mended = tmp_path / "mended"

    def fragile(func, bounds, max_evals, rng):
        if len(bounds) == 2 and not mended.exists():
            raise ZeroDivisionError("no luck")
        func(rng.uniform(*np.transpose(bounds)))

    arguments = {"methods": ["fa", fragile], "dim": [2, 3], "out": tmp_path, "workers": workers}
    with pytest.warns(RuntimeWarning, match="fragile on f1 at D = 2, run 1: ZeroDiv.*no luck"):
        broken = small(**arguments)
    assert len(broken.runs) == 6
    assert broken.failures.iloc[:, :4].values.tolist() == [["f1", 2, "fragile", k] for k in (0, 1)]
    assert_frame_equal(icfa.load_study(tmp_path).failures, broken.failures)
    mended.touch()
    with pytest.warns(UserWarning, match="'fragile': it raised an error in its pilot"):
        assert len(small(**arguments).runs) == 8
    assert icfa.load_study(tmp_path).failures.empty


def test_a_method_that_never_ran_may_be_corrected(tmp_path):
    with pytest.warns(RuntimeWarning, match="2 of the runs failed"):
        broken = small({"mine": lambda func, bounds, max_evals, rng: 1 / 0}, out=tmp_path)
    assert broken.runs.empty and broken.curves.empty
    assert len(small({"mine": sampler()}, out=tmp_path).runs) == 2


def test_measures_become_exact_columns_even_if_some_runs_lack_them(tmp_path):
    def measure(result, problem):
        return {"third": result.fun / 3} | ({"=wide, 1": np.True_} if problem.dim > 2 else {})

    small(dim=[2, 3], measure=measure, out=tmp_path)
    runs = icfa.load_study(tmp_path).runs
    assert runs["third"].tolist() == (runs["best"] / 3).tolist()
    np.testing.assert_array_equal(runs["=wide, 1"], [np.nan, np.nan, 1, 1])


@pytest.mark.parametrize("bad", [{"best": 1}, {"curve_1": 1}, {"note": "text"}, 3])
def test_a_measure_cannot_spoil_the_table(bad):
    with pytest.warns(RuntimeWarning, match="measure"):
        assert small(measure=lambda result, problem: bad).runs.empty


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"runs": 0}, "^runs"),
        ({"runs": 2.5}, "^runs"),
        ({"runs": "3"}, "^runs"),
        ({"runs": 10**12}, "^runs.*1,000,000"),
        ({"runs": 600_000, "dim": [2, 3]}, "1,200,000 runs.*limit of 1,000,000"),
        ({"runs": 50_000, "curve_points": 1000}, "limit of 40,000,000"),
        ({"curve_points": 1001}, "^curve_points"),
        ({"workers": 0}, "workers"),
        ({"workers": 10**5}, "^workers"),
        ({"seed": -1}, "^seed"),
        ({"generations": float("nan")}, "^generations"),
        ({"methods": "ifca"}, "icfa"),
        ({"methods": {"method": "fa", "options": {"gama": 1}}}, "gamma"),
        ({"methods": ["fa", "FA"]}, "two methods"),
        ({"methods": []}, "empty"),
        ({"methods": {1: "fa"}}, "label"),
        ({"problems": "f20"}, "f19"),
        ({"problems": ["f1", "f1"]}, "two problems"),
        ({"problems": sum}, "icfa.Problem"),
        ({"measure": 3}, "'measure'"),
    ],
)
def test_impossible_arguments_are_refused_before_anything_is_written(tmp_path, change, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        small(**change, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_record_has_provenance_but_nothing_private(tmp_path):
    small(["fa", sampler()], out=tmp_path, seed=4)
    text = (tmp_path / "record.json").read_text()
    record = json.loads(text)
    assert (record["format"], record["settings"]["seed"]) == (3, 4)
    assert record["environments"][0]["numpy"] == np.__version__
    assert record["cpu_seconds"] > 0
    assert "/" not in text and "\\" not in text and f'"{platform.node()}"' not in text


def test_progress_counts_the_stored_runs_and_can_be_silenced(tmp_path, capsys):
    small(out=tmp_path)
    assert capsys.readouterr() == ("", "")
    small(out=tmp_path, runs=5, progress=True)
    shown = capsys.readouterr().err
    assert "2/5" in shown and "5/5" in shown

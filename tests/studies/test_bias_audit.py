"""`audit` finds the biases that are there, planted or published, and no others."""

import itertools

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.stats

import icfa
from icfa.studies.audit_forms import audit_problems, baselines, by_form, three_forms
from icfa.studies.bias_audit import FORMS, Audit, judge

QUIET = {"workers": 1, "progress": False}
# Optimisers written in Python cost far more per evaluation, so they get a smaller audit.
SMALL = {"functions": ["f1", "f5"], "dim": 10, "max_evals": 3000, **QUIET}


def verdicts(found):
    return found.centre_bias, found.diagonal_bias


def climber(func, bounds, max_evals, rng, pull=None):
    """Hill climbing with fixed steps. Every tenth trial is made by `pull`, if there is one."""
    low, high = bounds.T
    x = rng.uniform(low, high)
    best = func(x)
    for step in range(1, max_evals):
        trial = x + 0.02 * (high - low) * rng.standard_normal(x.size)
        trial = np.clip(pull(trial) if pull and step % 10 == 0 else trial, low, high)
        if (value := func(trial)) < best:
            x, best = trial, value


def to_origin(*args):
    climber(*args, pull=lambda x: x / 100)


def to_diagonal(*args):
    climber(*args, pull=lambda x: np.full_like(x, x.mean()))


def scipy_de(func, bounds, max_evals, rng):
    scipy.optimize.differential_evolution(func, bounds, maxiter=max_evals, tol=0, rng=rng)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("method", "expected"), [("icfa", (False, True)), ("cfa", (False, False))])
@pytest.mark.slow
def test_paper_methods_at_the_defaults(method, expected, seed):
    found = icfa.audit(method, seed=seed, **QUIET)
    assert verdicts(found) == expected and not found.reasons


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("optimizer", "expected"),
    [
        (scipy_de, (False, False)),
        ("hybrid", (False, False)),
        (climber, (False, False)),
        (to_origin, (True, False)),
        (to_diagonal, (False, True)),
    ],
)
@pytest.mark.slow
def test_other_optimisers(optimizer, expected, seed):
    assert verdicts(icfa.audit(optimizer, seed=seed, **SMALL)) == expected


def blind(func, bounds, max_evals, rng):
    for x in rng.uniform(*bounds.T, (max_evals, len(bounds))):
        func(x)


def repeating(shares):
    """An optimiser that for ever tries the same points, at these shares of each range."""

    def optimizer(func, bounds, max_evals, rng):
        for share in itertools.cycle(shares):
            func(bounds[:, 0] + share * np.ptp(bounds, axis=1))

    return optimizer


@pytest.mark.parametrize(
    ("optimizer", "reason"),
    [
        (blind, "not clearly 2 times better than random search"),
        (repeating([0]), "distinct points in any run was 1"),
        (repeating([0.42]), "distinct points in any run was 1"),  # which beats random points
        (repeating([0.1, 0.42, 0.9]), "distinct points in any run was 3"),
        (repeating(np.random.default_rng(0).random((50, 30))), "better than random search"),
    ],
)
def test_an_optimiser_that_does_not_search_gets_no_verdict(optimizer, reason):
    found = icfa.audit(optimizer, **SMALL | {"dim": 30, "max_evals": 300})
    assert found.centre_bias is found.diagonal_bias is False
    assert found.verdicts == {"centre": "no verdict", "diagonal": "no verdict"}
    assert repr(found).count(reason) == 2 and "not found" not in repr(found)
    assert "evaluations counted in a run: 300\n" in repr(found)


@pytest.mark.parametrize("optimizer", [climber, scipy_de])
def test_an_optimiser_that_searches_is_cleared(optimizer):
    assert set(icfa.audit(optimizer, **SMALL).verdicts.values()) == {"not found"}


def test_staying_at_the_centre_does_not_pass_for_a_search():
    def huddle(func, bounds, max_evals, rng):
        blind(func, 1e-4 * bounds, max_evals, rng)

    found = icfa.audit(huddle, **SMALL | {"dim": 30, "max_evals": 300})
    assert found.gain > 2 and found.verdicts == {"centre": "found", "diagonal": "no verdict"}


def test_an_optimiser_that_solves_every_form_gets_no_verdict():
    def powell(func, bounds, max_evals, rng):
        scipy.optimize.minimize(func, rng.uniform(*bounds.T), method="Powell", bounds=bounds)

    found = icfa.audit(powell, functions="f1", dim=3, max_evals=500, **QUIET)
    assert set(found.verdicts.values()) == {"no verdict"} and "solved" in found.reasons["centre"]
    assert found.runs["evals"].max() < 500


@pytest.mark.parametrize("name", ["f5", "f7", "f18"])  # off the centre, noisy, and below zero
def test_the_baseline_is_random_search_on_the_same_problems(name):
    problems = audit_problems(name, 4, 40, 3)
    ours = baselines(name, 4, 40, 3, 100)
    both = by_form(icfa.study(blind, problems, runs=1, max_evals=100, **QUIET).runs).merge(ours)
    assert len(both) == 80 and scipy.stats.wilcoxon(both["error"], both["random"]).pvalue > 0.01


def test_a_stored_study_is_judged_as_the_audit_judges_it():
    problems = audit_problems(SMALL["functions"], 10, 3, 0)
    runs = by_form(icfa.study(blind, problems, runs=1, max_evals=200, **QUIET).runs)
    stored, fresh = Audit("blind", runs), icfa.audit(blind, **SMALL | {"max_evals": 200})
    assert repr(stored) == repr(fresh)
    bare = Audit("blind", runs[["function", "form", "run", "error"]])
    assert "needs Table 1's names, dim and evals" in bare.reasons["centre"]


def test_icfa_without_the_shared_number_has_no_bias():
    method = {"method": "icfa", "options": {"shared_noise": False}}
    assert verdicts(icfa.audit(method, **QUIET)) == (False, False)


@pytest.mark.parametrize(("name", "dim"), [("f1", 2), ("f5", 7), ("f17", 30)])
def test_the_third_form_is_a_mirror_image_of_the_second(name, dim):
    rng = np.random.default_rng(0)
    plain, equal, mirrored = three_forms(icfa.benchmark(name, dim), rng)
    signs, x = mirrored.x_opt / equal.x_opt, rng.uniform(*plain.bounds.T)
    assert sorted(signs) == [-1] * (dim // 2) + [1] * (dim - dim // 2)
    assert np.ptp(equal.x_opt) == 0 and mirrored(signs * x) == equal(x)
    assert equal(x) == pytest.approx(plain(x - equal.x_opt + plain.x_opt))
    assert mirrored(mirrored.x_opt) == pytest.approx(plain.f_opt)


def test_every_run_has_its_own_equal_shift():
    shares = np.array([p.x_opt[0] / 200 for p in audit_problems("f1", 2, 50, 0)[1::3]])
    assert len(set(shares)) == 50 and set(np.sign(shares)) == {-1, 1}
    assert 0.05 <= abs(shares).min() < 0.06 and 0.14 < abs(shares).max() <= 0.15


def test_the_strongest_centre_bias_has_a_diagonal_ratio_of_one():
    def centre(func, bounds, max_evals, rng):
        func(bounds.mean(axis=1))

    found = icfa.audit(centre, **QUIET)
    assert verdicts(found) == (True, False)
    assert found.table["diagonal ratio"].tolist() == pytest.approx([1] * 5)


def test_a_line_search_that_is_lucky_at_one_shift_has_no_diagonal_bias():
    def powell(func, bounds, max_evals, rng):
        scipy.optimize.minimize(func, rng.uniform(*bounds.T), method="Powell", bounds=bounds)

    lucky = icfa.study(powell, icfa.benchmark("f9", 10).shifted(equal=True), runs=1, **QUIET)
    assert lucky.runs["error"].item() < 1e-6
    assert not icfa.audit(powell, functions="f9", dim=10, runs=10, **QUIET).diagonal_bias


def test_the_interval_is_welch_s_with_bonferroni_s_correction():
    a, b = np.array([1.0, 2.5, 4.0, 3.0]), np.array([2.0, 2.4, 2.1, 1.7])
    for among in (1, 34):
        welch = scipy.stats.ttest_ind(a / 2, -b / 2, equal_var=False)
        ends = welch.confidence_interval(1 - 0.01 / among)
        assert np.log10(judge([a, b], among)[1:3]) == pytest.approx(ends)
    assert judge([[a, b], [-a, -b]]).found.tolist() == [True, False]
    np.testing.assert_equal(tuple(judge([[1.0], [3.0]])), (100, np.nan, np.nan, False))  # one run


def test_a_verdict_may_not_survive_the_correction():
    alone = by_hand([1, 1, 1], [50, 100, 200], [100, 200, 400])
    among = Audit("mine", alone.runs, among=50)
    assert alone.centre_bias and not among.centre_bias
    assert among.confidence == pytest.approx(0.9998) and "(99.98 % interval" in repr(among)


def test_a_measure_sees_the_points_outside_and_what_was_returned():
    def strays(func, bounds, max_evals, rng):
        for x in (0, 101, -200, 5):
            func([x, 0])
        return 7

    def measure(result, problem):
        return {"outside": result.outside, "returned": result.returned}

    for budget, expected in [(4, [2, 7]), (2, [1, np.nan])]:
        done = icfa.study(strays, "f1", dim=2, runs=1, max_evals=budget, measure=measure, **QUIET)
        np.testing.assert_equal(done.runs.loc[0, ["outside", "returned"]].tolist(), expected)


def by_hand(*errors):
    """An audit of one function, from the errors of the runs on each of its three forms."""
    rows = [
        ("f1", form, run, error)
        for form, sample in zip(FORMS, errors, strict=True)
        for run, error in enumerate(sample)
    ]
    return Audit("$mine$", pd.DataFrame(rows, columns=["function", "form", "run", "error"]))


def test_ratios_are_geometric_means_with_student_s_interval():
    found = by_hand([1, 1, 1], [50, 100, 200], [100, 200, 400])
    assert found.table.loc["f1"].tolist() == pytest.approx([1, 100, 200, 100, 2])
    interval = scipy.stats.ttest_1samp(np.log10([50, 100, 200]), 0).confidence_interval(0.99)
    assert found.ratios.loc["centre"].tolist() == pytest.approx([100, *10 ** np.array(interval)])
    assert verdicts(found) == (True, False)
    assert "centre bias    found      ratio 100 (99 % interval" in repr(found)


def test_rounding_near_a_shifted_optimum_is_no_bias():
    found = by_hand([0, 1e-39], [1e-29, 1e-28], [-1e-15, 1e-9])
    assert found.ratios["ratio"].tolist() == [1, 1]
    assert "lower max_evals" in repr(found)


def test_one_unlucky_run_is_no_bias():
    found = by_hand([0, 0, 0], [0, 0, 5], [0, 0, 5])
    assert found.ratios.loc["centre", "ratio"] > 10
    assert verdicts(found) == (False, False)
    assert "more runs may change the verdict" in repr(found)


def test_plot_shows_every_run_and_the_name_as_text():
    ax = by_hand([0, 1], [2, 3], [4, 5]).plot(matplotlib.figure.Figure().subplots())
    assert [list(line.get_ydata()) for line in ax.lines] == [[1e-8, 1], [2, 3], [4, 5]]
    assert ax.get_title() == r"\$mine\$"


def test_a_function_s_runs_depend_on_the_seed_alone():
    settings = {"dim": 5, "max_evals": 500, "progress": False}
    alone = icfa.audit("fa", functions="F9", workers=1, **settings).table
    among = icfa.audit("fa", functions=["f1", "f9"], workers=2, **settings).table
    other = icfa.audit("fa", functions="f9", workers=1, seed=1, **settings).table
    assert alone.loc["f9"].equals(among.loc["f9"])
    assert not alone.equals(other)


def test_a_failing_optimiser_gets_no_verdict():
    def broken(func, bounds, max_evals, rng):
        raise KeyError("step")

    with pytest.raises(RuntimeError, match="failed on f1 .plain., run 0: KeyError.*step"):
        icfa.audit(broken, **SMALL)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"functions": "f8"}, "f8 .* cannot be shifted"),
        ({"functions": []}, "functions is empty"),
        ({"functions": ["f99"]}, "unknown function 'f99'"),
        ({"runs": 1}, "runs must be at least 2"),
        ({"among": 0}, "among must be at least 1"),
        ({"dim": 1}, "dim must be at least 2"),
    ],
)
def test_impossible_audits_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        icfa.audit("fa", **arguments, **QUIET)


def test_an_audit_stops_at_the_first_run_that_fails():
    calls = []

    def broken(func, bounds, max_evals, rng):
        calls.append(1)
        raise KeyError("step")

    with pytest.raises(RuntimeError, match=r"failed on f1 \(plain\), run 0: KeyError"):
        icfa.audit(broken, workers=1, progress=False)
    assert len(calls) == 1


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_independent_optimiser_keeps_its_workers():
    log = []

    def logged(func, bounds, max_evals, rng):
        log.append(func(rng.uniform(*bounds.T)))

    size = {"functions": "f1", "dim": 2, "max_evals": 1, "progress": False}
    found = icfa.audit(logged, workers=2, independent=True, **size)
    assert not log and found.runs.equals(icfa.audit(logged, workers=1, **size).runs)

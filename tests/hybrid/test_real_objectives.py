"""Objectives that fail on a bound, are imprecise, or come in awkward units."""

import math
import zlib

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

import icfa
from icfa.hybrid.precision import measure_noise

pytestmark = pytest.mark.filterwarnings("error")
seeds = pytest.mark.parametrize("seed", range(3))


def entropy(x):
    return sum(v * math.log(v) for v in x)


@seeds
@pytest.mark.parametrize(
    ("func", "bounds", "settings", "least"),
    [
        (lambda x: float(x[0]) ** -12 - 2 * float(x[0]) ** -6, [(0, 3)], {}, -1),
        (entropy, [(0, 1)] * 2, {}, -2 / math.e),
        (entropy, [(0, 1)] * 210, {"max_evals": 9000}, -210 / math.e),
        (lambda x: entropy(1 - x), [(0, 1)] * 3, {"x0": [1e-3] * 3, "max_evals": 400}, -3 / math.e),
        (
            entropy,
            [(0, 1)] * 6,
            {"constraints": LinearConstraint(np.ones(6), 1, 1), "max_evals": 2000},
            -math.log(6),
        ),
    ],
)
def test_a_function_that_fails_on_a_bound_is_not_called_there(func, bounds, settings, least, seed):
    assert icfa.minimize(func, bounds, rng=seed, **settings).fun == pytest.approx(least, rel=1e-6)


@seeds
@pytest.mark.parametrize("dim", [2, 210])
def test_an_optimum_on_a_bound_is_reached_exactly(dim, seed):
    def slope(x):
        return x[0] + ((x[1:] - 1) ** 2).sum()

    assert icfa.minimize(slope, [(0, 2)] * dim, max_evals=100 * dim, rng=seed).x[0] == 0


@seeds
@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("side", [0, 1])
def test_a_best_value_that_is_only_a_limit_at_a_bound(side, vectorized, seed):
    calls = []

    def one(x):
        p = abs(side - x[0])
        return p - p * math.log(p) + (x[1] - 0.3) ** 2

    def func(x):
        calls.extend(np.atleast_2d(x.T))
        return [one(column) for column in x.T] if vectorized else one(x)

    result = icfa.minimize(func, [(0, 1)] * 2, vectorized=vectorized, max_evals=2000, rng=seed)
    assert result.fun < 1e-9 and result.nfev == len(calls)
    assert 0 < sum(x[0] == side for x in calls) <= 1 + 20 * vectorized


def test_but_a_failure_at_x0_is_the_callers_to_see():
    with pytest.raises(ValueError, match="The run ended at x = .0.0, 0.5"):
        icfa.minimize(entropy, [(0, 1)] * 2, x0=[0, 0.5], rng=0)


def chance(x):
    return np.random.default_rng(zlib.crc32(np.asarray(x).tobytes()))


@pytest.mark.parametrize(
    ("spoil", "sigma"),
    [
        (lambda v: v, 0),
        (lambda v: round(v, 4), 1e-4 / 12**0.5),
        (lambda v: float(np.float32(v)), 2**-22 / 12**0.5),  # the spacing between 2 and 4
        (lambda v: v + 1e-3 * chance(v).normal(), 1e-3),
    ],
)
def test_the_estimate_of_noise_is_near_the_theorys(spoil, sigma):
    def estimate(x):
        def along(t):
            return np.array([spoil(2 + math.exp(x + each) / 3) for each in t])

        return measure_noise(along, along([0]).item()).sigma

    assert np.median([estimate(x) for x in np.linspace(0, 1, 99)]) == pytest.approx(sigma, rel=0.35)


@pytest.mark.parametrize("where", [1e-13, 1.2e-12, 1.5e-12, 1.8e-12, 1.5e-9])
@pytest.mark.parametrize("shape", [lambda d: abs(d), lambda d: 1e10 * (d > 0) - d])
def test_a_kink_or_a_cliff_is_not_noise(shape, where):
    assert measure_noise(lambda t: shape(t - where), shape(-where)).sigma < 1e-12


T = np.linspace(0, 10, 40)
BOX, GUESS = [(0, 20), (0, 10)] * 2, [4, 1.5, 2.5, 0.3]


def decays(p):
    return p[0] * np.exp(-p[1] * T) + p[2] * np.exp(-p[3] * T)


Y = decays([5, 2, 2, 0.2]) + 0.02 * np.random.default_rng(0).normal(size=40)
BEST_FIT = 2 * optimize.least_squares(lambda p: decays(p) - Y, GUESS).cost


def sse(p):
    return float(((decays(p) - Y) ** 2).sum())


IMPRECISE = {
    "six digits": lambda p: float(f"{sse(p):.5e}"),
    "five decimals": lambda p: round(sse(p), 5),
    "float32": lambda p: float(np.float32(sse(p.astype(np.float32)))),
    "relative noise": lambda p: sse(p) * (1 + 1e-4 * chance(p).normal()),
    "absolute noise": lambda p: sse(p) + 1e-6 * chance(p).normal(),
    "missing": lambda p: np.nan if chance(p).random() < 0.1 else sse(p),
}


@pytest.mark.parametrize("x0", [GUESS, None])
@pytest.mark.parametrize("form", IMPRECISE)
def test_an_imprecise_fit_is_solved_on_a_small_budget(form, x0):
    runs = [icfa.minimize(IMPRECISE[form], BOX, x0=x0, max_evals=1000, rng=k) for k in range(6)]
    assert sum(sse(run.x) < 1.01 * BEST_FIT for run in runs) >= 5


@pytest.mark.parametrize("form", ["six digits", "relative noise"])
def test_restarts_agree_to_within_the_noise(form):
    result = icfa.minimize(IMPRECISE[form], BOX, rng=0)
    assert "restarts agree" in result.message and sse(result.x) < 1.01 * BEST_FIT


@seeds
@pytest.mark.parametrize("penalty", [0, 0.01])
def test_a_float32_loss_with_or_without_an_exact_penalty(penalty, seed):
    rng, scales = np.random.default_rng(0), np.geomspace(1, 30, 10)
    X = rng.normal(size=(200, 10)) * scales
    X *= np.sign(X @ (rng.normal(size=10) / scales) + rng.logistic(size=200))[:, None]

    def loss(w, kind=np.float64):
        margins = X.astype(kind) @ w.astype(kind)
        return float(np.logaddexp(kind(0), -margins).mean()) + penalty * w @ w

    zero, box = np.zeros(10), [(-5, 5)] * 10
    found = icfa.minimize(loss, box, args=(np.float32,), x0=zero, max_evals=2000, rng=seed)
    assert loss(found.x) < 1.01 * optimize.minimize(loss, zero).fun


def test_where_gradients_are_useless_the_descents_give_way():
    def first_swarm(robust):
        settings = {"max_evals": 4000, "record": True, "rng": 0, "options": {"robust": robust}}
        run = icfa.minimize(lambda x: 1.0, [(-1, 1)] * 4, **settings)
        return run.history_evals[np.argmax([len(each) > 20 for each in run.swarm])]

    assert first_swarm(True) < 150 and first_swarm(False) > 1000


@seeds
@pytest.mark.parametrize("top", [1e-2, 1])
@pytest.mark.parametrize("unit", [1, 1e9, 1e21])
@pytest.mark.slow
def test_an_equality_is_met_in_any_units(unit, top, seed):
    volume = NonlinearConstraint(lambda x: unit * (np.pi * x[0] ** 2 * x[1] - 2e-9), 0, 0)
    settings = {"constraints": volume, "max_evals": 3000, "rng": seed}
    result = icfa.minimize(lambda x: 2 * np.pi * x[0] * x.sum(), [(1e-5, top)] * 2, **settings)
    assert result.fun == pytest.approx(6 * np.pi * (1e-9 / np.pi) ** (2 / 3), rel=1e-5)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("workers", [1, map])
@pytest.mark.parametrize(
    ("g", "least"), [(lambda x: np.exp(x).sum() - 2, 18), (lambda x: np.exp(x) @ [1, -np.e], 0.5)]
)
@pytest.mark.slow
def test_the_tolerance_is_that_of_the_answer_and_not_of_far_points(g, least, workers, seed):
    settings = {"constraints": NonlinearConstraint(g, 0, 0), "workers": workers, "rng": seed}
    result = icfa.minimize(lambda x: sum((x - 3) ** 2), [(-5, 40)] * 2, max_evals=3000, **settings)
    assert result.fun == pytest.approx(least, rel=1e-5) and result.history.min() == result.fun


def test_a_large_offset_does_not_widen_the_tolerance():
    date = NonlinearConstraint(lambda x: 1.7e9 + x.sum(), 1.7e9 + 5, 1.7e9 + 5)
    result = icfa.minimize(lambda x: x @ x, [(0, 100)] * 2, constraints=date, max_evals=999, rng=0)
    assert result.fun == pytest.approx(12.5, rel=1e-5)


@pytest.mark.parametrize("limit", [0.3, 0])
def test_whole_numbers_meet_an_equality_in_decimals(limit):
    equal = NonlinearConstraint(lambda x: 0.1 * x[0] + 0.2 * x[1] - (0.3 - limit), limit, limit)
    result = icfa.minimize(sum, [(0, 10)] * 2, integrality=True, constraints=equal, rng=0)
    assert result.x.tolist() == [1, 1] and "every point" in result.message


def on_a_sphere(g, seed=0):
    settings = {"constraints": NonlinearConstraint(g, 1.1, 1.1), "max_evals": 4000, "rng": seed}
    return icfa.minimize(np.arange(1, 7).dot, [(-2, 2)] * 6, **settings)


@seeds
def test_an_equality_in_float32_is_met(seed):
    result = on_a_sphere(lambda x: np.sum(x.astype(np.float32) ** 2), seed)
    assert result.success and result.fun == pytest.approx(-((1.1 * 91) ** 0.5), rel=1e-4)


def test_one_that_is_too_noisy_asks_for_a_band():
    result = on_a_sphere(lambda x: x @ x + 0.01 * chance(x).normal())
    band = float(result.message.partition("band of ±")[2].partition(". ")[0])
    assert not result.success and 0.01 < band < 0.5

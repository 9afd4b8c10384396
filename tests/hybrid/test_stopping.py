"""When the hybrid stops by itself, and when it must not."""

import numpy as np
import pytest

import icfa

pytestmark = pytest.mark.filterwarnings("error")
BOX = [(-5, 5)] * 5


def lifted(x):
    return 57 + ((x - 1) ** 2).sum(axis=0)


def run(func=lifted, bounds=BOX, **arguments):
    return icfa.minimize(func, bounds, **{"rng": 0, "vectorized": True} | arguments)


@pytest.mark.parametrize(
    ("func", "least"),
    [
        (lifted, 57),
        (lambda x: ((x - 1) ** 2).sum(axis=0), 0),
        (lambda x: 1e-30 * lifted(x), 57e-30),
        (lambda x: abs(x - 1).sum(axis=0), 0),
        (lambda x: (x[0] ** 2 - 4) ** 2 + (x[1:] ** 2).sum(axis=0), 0),  # two equal minima
    ],
)
def test_with_no_limit_it_stops_once_restarts_agree_and_says_so(func, least):
    result = run(func)
    assert result.success and "restarts agree" in result.message and result.nfev < 25_000
    assert result.fun == pytest.approx(least, rel=1e-12, abs=1e-7 * (least == 0))


@pytest.mark.parametrize(
    "limit", [{"max_evals": 50_000}, {"target": 56}, {"max_time": 1e6}, {"tol": 0}]
)
def test_a_limit_or_a_tolerance_of_zero_turns_that_off(limit):
    assert run(**limit).nfev == 50_000


def test_a_tolerance_stops_sooner_even_under_a_limit():
    loose, tight = (run(tol=tol, max_evals=50_000) for tol in (1e-2, 1e-9))
    assert loose.nfev < tight.nfev < 25_000 and "restarts agree" in loose.message
    assert loose.fun == pytest.approx(57, abs=1e-8)  # the descents are exact all the same
    assert run(lambda x: lifted(x) - 57, atol=1e-3, max_evals=50_000).nfev < tight.nfev


def test_a_large_constant_does_not_pass_for_agreement():
    def rugged(x):
        return 1e9 + ((x - 1) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1))).sum(axis=0)

    assert run(rugged, BOX[:3]).fun < 1e9 + 1e-3


def test_a_plateau_is_no_agreement():
    def hole(x):  # one part in 900 of the box
        return np.minimum(((x - 3) ** 2).sum(axis=0), 0.035)

    assert all(run(hole, BOX[:2], rng=seed).fun < 1e-10 for seed in range(3))


def test_nor_is_a_shelf_on_which_one_variable_does_nothing():
    t = np.linspace(0, 1e3, 30)[:, None]

    def misfit(x):  # nearly every rate in the box has decayed fully by the second reading
        return ((x[0] * np.exp(-x[1] * t) + x[2] - 5 * np.exp(-5e-3 * t) - 1) ** 2).sum(axis=0)

    box = [(0, 100), (0, 100), (-100, 100)]
    assert sum(run(misfit, box, rng=seed).fun < 1e-9 for seed in range(4)) >= 3


def test_nor_are_points_that_a_huge_box_makes_look_close():
    def decades(x):
        return ((np.log10(x) - [[-6], [-5]]) ** 2).sum(axis=0)

    assert all(run(decades, [(1e-12, 1e6)] * 2, rng=seed).fun < 1e-6 for seed in range(3))


def test_a_lucky_descent_does_not_ground_the_first_swarm():
    t = np.logspace(-8, -4, 20)[:, None]

    def misfit(x):  # nearly flat, but for a sliver along one wall
        return ((x[0] * t / (x[1] + t) - 3 * t / (2e-6 + t)) ** 2).sum(axis=0)

    assert sum(run(misfit, [(0, 1e3)] * 2, rng=seed).fun < 1e-6 for seed in range(10)) >= 9


@pytest.mark.slow
def test_fits_with_many_local_minima_are_still_solved():
    def solved(seed):
        rng = np.random.default_rng(seed)
        t, truth = rng.uniform(0, 30, (25, 1)), np.array([2, rng.uniform(5, 25), 1])
        y = truth[0] * np.sin(truth[1] * t + truth[2]) + rng.normal(0, 0.1, t.shape)

        def misfit(x):
            return ((x[0] * np.sin(x[1] * t + x[2]) - y) ** 2).sum(axis=0)

        return run(misfit, [(0, 5), (0, 30), (-np.pi, np.pi)], rng=seed).fun <= misfit(truth)[0]

    assert sum(map(solved, range(10))) >= 9


@pytest.mark.parametrize("method", ["fa", "cfa", "icfa", "nafa"])
def test_a_firefly_method_stops_by_scipys_test(method):
    result = run(method=method, tol=1e-3, atol=0.01, record=True, vectorized=False, generations=999)
    values = result.swarm_values
    met = values.std(axis=1) <= 0.01 + 1e-3 * abs(values.mean(axis=1))
    assert "Converged" in result.message and met[-1] and not met[1:-1].any()


@pytest.mark.parametrize("x0", [None, [3] * 5])
def test_a_descent_does_not_look_converged_to_a_callback(x0):
    def gathered(state):
        return state.convergence > 1e6 or np.ptp(state.population_energies) < 1e-9

    assert run(callback=gathered, max_evals=300, x0=x0).nfev > 100

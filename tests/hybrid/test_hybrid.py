"""The hybrid's parts against hand-worked cases, and the whole against its promises."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import rosen, rosen_der

import icfa
from icfa import equations, hybrid
from icfa.hybrid import descent_phase, phases, shared, swarm_phase
from icfa.hybrid.repair import Repair
from icfa.hybrid.tolerances import Tolerances

pytestmark = pytest.mark.filterwarnings("error")
SWARM_FIRST = {"descend": False, "pace": False}


def drive(func, lower, upper, evals, seed=0, population=None, x0=None, **options):
    """Every point that the search tries, and its value. `func` takes a whole batch."""
    points, values = [], []

    def spy(x):
        points.append(x.T.copy())
        values.append(func(points[-1]))
        return values[-1]

    settings = {"max_evals": evals, "population": population, "x0": x0, "options": options}
    icfa.minimize(spy, np.column_stack([lower, upper]), vectorized=True, rng=seed, **settings)
    return np.concatenate(points), np.concatenate(values)


def box(lower, upper, func=None, seed=0, robust=True):
    """A run of the phases alone."""
    caller = SimpleNamespace(
        lower=lower,
        upper=upper,
        integers=np.empty(0, int),
        constrained=False,
        robust=robust,
        score=lambda x: np.column_stack([np.zeros(len(x)), func(x)]),
        show=lambda x, values: None,
    )
    return shared.Run(caller, np.random.default_rng(seed), 10**6)


def descent_from(x, run, until=np.inf):
    return descent_phase.Descent(Repair(run, False, Tolerances()), x, until, np.inf)


def sphere(x):
    return np.vecdot(x, x)


def rastrigin(x):
    return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


def ellipsoid(dim):
    """A narrow valley, askew to the coordinates, with its floor at 1, 1, ..."""
    turn = stats.ortho_group.rvs(dim, random_state=1) * np.logspace(0, 3, dim)
    return lambda x: sphere((x - 1) @ turn)


def test_scores_compare_by_debs_rules():
    nan, far, near, dim, bright = [np.inf] * 2, [2, np.inf], [1, np.inf], [0, 9], [0, -np.inf]
    score = np.array([far, bright, nan, dim, near])
    assert shared.ranking(score).tolist() == [1, 3, 4, 0, 2]
    assert shared.brighter(score, np.array([near] * 5)).tolist() == [0, 1, 0, 1, 0]


@pytest.mark.parametrize(("robust", "far"), [(True, [5, 7]), (False, [0, 10])])
def test_reflection_is_eq_8_until_inside(robust, far):
    run = box(np.zeros(5), np.full(5, 10.0), robust=robust)
    assert run.reflect(np.array([-1, 3, 12, 25.0, -33])).tolist() == [1, 3, 8, *far]


def test_with_every_switch_off_a_move_is_eq_6_without_noise():
    off = dict.fromkeys(hybrid.OPTIONS, False)
    points, _ = drive(sphere, [-1] * 3, [1] * 3, 12, population=6, **off)
    x, trials = points[sphere(points[:6]).argsort()], points[6:]
    for i, trial in enumerate(trials):
        j, a, b = np.array([k for k in np.ndindex(2, 6, 6) if k[1] != k[2]]).T
        allowed = x[i] + 0.5 * (x[j] - x[i]) + 0.5 * (x[a] - x[b])
        for point in allowed:
            equations.reflect(point, np.full(3, -1.0), np.full(3, 1.0))
        assert abs(allowed - trial).max(axis=1).min() < 1e-12


def test_crossover_keeps_one_component_at_rate_zero_and_all_at_rate_one():
    step, axes = np.tile([3.0, 1.0], (40, 1)), np.array([[1, -1], [1, 1]]) / np.sqrt(2)
    turned, rng = np.arange(40) < 20, np.random.default_rng(0)
    crossed = hybrid.crossover(step, np.zeros(40), turned, axes, rng).round(12)
    assert set(map(tuple, crossed[turned])) == {(2, 2), (1, -1)}
    assert set(map(tuple, crossed[~turned])) == {(3, 0), (0, 1)}
    assert_allclose(hybrid.crossover(step, np.ones(40), turned, axes, rng), step)


def test_rates_move_a_tenth_of_the_way_to_the_weighted_lehmer_mean():
    rates, won = hybrid.Rates(), np.array([True, True, False])
    F, CR = np.array([0.4, 0.8, 0.1]), np.array([0.5, 0.5, 0.9])
    rates.learn(np.array([False, False, True]), F, CR, won, np.array([[1.0], [3.0], [9.0]]))
    lehmer = (0.16 + 3 * 0.64) / (0.4 + 3 * 0.8)
    assert_allclose(rates.means, [[0.45 + 0.1 * lehmer, 0.5], [0.23, 0.9]])
    assert_allclose(rates.success, [0.28, 0.18])


def test_a_settled_shape_is_numpys_covariance_in_widths_of_the_box():
    rng, width = np.random.default_rng(0), np.array([1.0, 10.0, 100.0])
    x = rng.random((50, 3)) @ rng.random((3, 3)) * width
    shape = swarm_phase.Covariance(box(np.zeros(3), width))
    for _ in range(100):
        shape.learn(x)
    assert_allclose(shape.root() @ shape.root().T, np.cov((x / width).T, bias=True))


def test_units_change_nothing():
    scale = 2.0 ** np.array([-200, -3, 0, 40])  # powers of two scale without rounding
    plain, _ = drive(rastrigin, [-4] * 4, [5] * 4, 8000)
    scaled, _ = drive(lambda x: rastrigin(x / scale), -4 * scale, 5 * scale, 8000)
    assert_array_equal(scaled / scale, plain)


def test_moving_the_origin_changes_nothing_but_rounding():
    shift = np.array([7.0, -30.0, 0.1, 100.0])
    swarm = {"population": 40, "descend": False}  # finite differences magnify the rounding
    plain, _ = drive(rastrigin, [-4] * 4, [5] * 4, 500, **swarm)
    moved, _ = drive(lambda x: rastrigin(x - shift), shift - 4, shift + 5, 500, **swarm)
    assert_allclose(moved - shift, plain, atol=1e-6)


@pytest.mark.parametrize(("func", "options"), [(sphere, SWARM_FIRST), (rastrigin, {})])
@pytest.mark.slow
def test_neither_the_centre_nor_the_diagonal_is_easier(func, options):
    def decades(optimum):
        runs = (
            drive(lambda x: func(x - optimum), [-5] * 6, [5] * 6, 1200, seed, **options)[1].min()
            for seed in range(25)
        )
        return np.log10(list(runs))

    centre, diagonal, mirrored = decades(0), decades(1), decades(np.array([1, -1] * 3))
    assert stats.kruskal(centre, diagonal, mirrored).pvalue > 0.01
    assert np.ptp(np.median([centre, diagonal, mirrored], axis=1)) < 1


@pytest.mark.parametrize(
    "func",
    [lambda x: rosen(x.T), lambda x: rastrigin(x - np.linspace(-2, 3, 10)), ellipsoid(10)],
    ids=["rosenbrock", "shifted rastrigin", "rotated ellipsoid"],
)
def test_the_default_budget_solves_classic_problems(func):
    assert drive(func, [-5] * 10, [5] * 10, 100_000)[1].min() < 1e-8


def test_a_small_budget_beats_random_search_by_far():
    found = drive(lambda x: sphere(x - [1, -2, 3, 0, 2]), [-5] * 5, [5] * 5, 500, descend=False)
    assert found[1].min() < 0.05  # the best of 500 random points is near 4


def test_the_axes_are_what_solves_a_rotated_valley():
    with_axes, without = (
        drive(ellipsoid(8), [-5] * 8, [5] * 8, 12_000, cloud=False, descend=False, axes=axes)[
            1
        ].min()
        for axes in (True, False)
    )
    assert with_axes < 1e-8 < 1e-3 < without


@pytest.mark.parametrize("seed", range(4))
def test_a_cloud_alone_learns_a_rotated_valley(seed):
    run = box(np.full(6, -5.0), np.full(6, 5.0), ellipsoid(6), seed)
    hybrid.cloud(run, 20, np.full(6, -3.0), 0.03 * np.eye(6), until=6000)
    assert run.best_value < 1e-10


@pytest.mark.parametrize("seed", range(4))
def test_a_descent_solves_a_rotated_valley_on_a_budget_that_nothing_else_can(seed):
    with_it, without = (
        drive(ellipsoid(10), [-5] * 10, [5] * 10, 800, seed, descend=descend)[1].min()
        for descend in (True, False)
    )
    assert with_it < 1e-8 < 1 < without


@pytest.mark.parametrize("offset", [0, 1e6])
def test_a_descent_measures_rosenbrocks_gradient_and_leaves_the_walls(offset):
    x = np.array([-2.0, 0.5, 3.0])  # on a lower wall, inside, and on an upper wall
    run = box(np.full(3, -2.0), np.full(3, 3.0), lambda x: offset + rosen(x.T))
    slope = descent_from(x, run).gradient(np.zeros(3))
    assert_allclose(slope / run.width, rosen_der(x), rtol=1e-4)
    assert run.evals == 4


def test_a_descents_shape_lies_along_its_valley():
    def valley(x):
        return (x[:, 0] + x[:, 1] - 1) ** 2 + 1e4 * (x[:, 0] - x[:, 1]) ** 2

    descent = descent_from([3, -1], box(np.full(2, -5.0), np.full(2, 5.0), valley), until=25)
    descent.solve(first_step=1)
    axes, lengths, _ = np.linalg.svd(descent.inverse_hessian_root())
    assert_allclose(abs(axes[:, 0]), 0.5**0.5, rtol=0.02)
    assert lengths[1] < 0.1 and lengths[0] == pytest.approx(1)


@pytest.mark.parametrize(("evals", "flies"), [(2000, False), (40_000, True)])
def test_a_swarm_flies_only_on_a_budget_that_can_pay_for_it(monkeypatch, evals, flies):
    flown = []
    monkeypatch.setattr(phases, "swarm", lambda *a: flown.append(1) or swarm_phase.swarm(*a))
    drive(rastrigin, [-4] * 8, [5] * 8, evals)
    assert bool(flown) == flies
    drive(rastrigin, [-4] * 8, [5] * 8, 2000, population=20)  # unless it is asked for
    assert flown


def test_the_first_releases_hybrid_is_a_setting():
    """The numbers are what the first release gave. The runs are too short for rounding to grow."""
    options = SWARM_FIRST | {"axes": True, "repair": False, "remember": False, "robust": False}
    problems = icfa.benchmark("f19", 4).shifted(0), icfa.benchmark("f7", 4)
    settings = {"max_evals": 900, "population": 30, "rng": 0, "options": options}
    found = [icfa.minimize(problem, **settings).fun for problem in problems]
    assert_allclose(found, [0.0443819647, 0.027424592], rtol=1e-6)


@pytest.mark.parametrize("restart", [True, False])
def test_only_a_restart_leaves_a_solved_problem(restart):
    x, f = drive(lambda x: 1 + sphere(x), [-5] * 2, [5] * 2, 10_000, restart=restart, cloud=False)
    assert (abs(x[np.argmax(f < 1 + 1e-12) :]).max() > 1) == restart


def test_the_swarm_shrinks_and_its_values_never_rise():
    problem, options = icfa.benchmark("f9", dim=10), {"restart": False}
    result = icfa.minimize(problem, max_evals=6000, rng=0, record=True, options=options)
    values = result.swarm_values
    assert (len(values[0]), len(values[-1])) == (round(100 - 90 * 100 / 6000), 10)
    for old, new in zip(values, values[1:], strict=False):
        assert (new <= old[: len(new)]).all()


def test_the_start_point_comes_first_and_only_once():
    x0 = np.array([0.1, 1 / 3])
    x, _ = drive(lambda x: np.ones(len(x)), [0, 0], [1, 1], 500, x0=x0, descend=False)
    assert np.flatnonzero((x == x0).all(axis=1)).tolist() == [0]


@pytest.mark.parametrize(("evals", "descend"), [(15, True), (500, True), (500, False)])
def test_the_start_point_is_tried_on_any_budget(evals, descend):
    x, _ = drive(sphere, [-5] * 10, [5] * 10, evals, x0=np.ones(10), descend=descend)
    assert (x[0] == 1).all()


OBJECTIVES = {
    "bowl": lambda x: abs(x).sum(axis=1),
    "slope": lambda x: x.sum(axis=1),
    "flat": lambda x: np.ones(len(x)),
    "nan": lambda x: np.full(len(x), np.nan),
    "mixed": lambda x: np.resize([np.nan, np.inf, 1e308, -1e308, 0.0], len(x)),
    "minus inf": lambda x: np.resize([1.0, -np.inf, 2.0], len(x)),
    "noise": lambda x: np.random.default_rng(x.view(np.uint32).ravel()[:8]).random(len(x)),
}
BOXES = [
    ([-1], [2]),
    ([1, 0], [1, 2]),
    ([3, 3], [3, 3]),
    ([-1e150] * 3, [1e150] * 3),
    ([0, 1], [5e-324, 1 + 1e-15]),
]


@pytest.mark.parametrize("name", OBJECTIVES)
@pytest.mark.parametrize(("lower", "upper"), BOXES)
def test_awkward_problems_stay_in_the_box_without_a_warning(name, lower, upper):
    for evals, population in [(5, None), (600, phases.MIN_POPULATION), (4000, None)]:
        x, _ = drive(OBJECTIVES[name], lower, upper, evals, population=population)
        assert ((lower <= x) & (x <= upper)).all()


def test_thousands_of_variables_need_no_square_matrix():
    tracemalloc.start()
    _, f = drive(sphere, [-5] * 5000, [5] * 5000, 200)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 5000**2 / 4
    assert f[-10:].min() < f[:10].min()


@pytest.mark.parametrize("dim", [10, 300])
def test_a_good_x0_is_refined_at_once(dim):
    centre = np.random.default_rng(0).uniform(-80, 80, dim)
    x0 = centre + 0.1 * np.resize([1, -1, -1], dim)
    _, f = drive(lambda x: sphere(x - centre), [-100] * dim, [100] * dim, 20 * dim, x0=x0)
    assert f.min() < 1e-8


def test_so_is_one_on_a_hill_whose_slopes_cannot_be_measured():
    def coarse(x):
        return sphere(x.round(3) - 7)

    _, f = drive(coarse, [-100] * 3, [100] * 3, 600, x0=[7.1, 6.9, 7.1])
    assert f[0] == pytest.approx(0.03) and f.min() < 1e-4

"""`icfa.pure` as a file to copy. test_loop.py compares its every move with the engine's."""

import ast
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import icfa
from icfa import equations, paper, pure
from icfa.stream import Stream

BOX, OPTIMUM = [(-5, 5), (0, 3)], [1, 1.8]  # on the diagonal, since ICFA may stall off it


def bowl(x):
    return np.sum((x - OPTIMUM) ** 2)


def test_it_is_one_short_file_that_needs_only_numpy(tmp_path):
    source = Path(pure.__file__).read_text("utf-8")
    nodes = list(ast.walk(ast.parse(source)))
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    assert {name.split(".")[0] for name in imported} - sys.stdlib_module_names == {"numpy"}
    assert len(source.splitlines()) <= 160
    copy = runpy.run_path(shutil.copy(pure.__file__, tmp_path))
    x, fun, *_ = copy["minimize"](bowl, BOX, rng=0, population=10, generations=200)
    assert_allclose(x, OPTIMUM, atol=1e-6)
    assert fun == bowl(x)


def test_the_defaults_give_table_4s_sphere():
    cell = paper.table(4).set_index(["function", "method"]).loc["f1", "icfa"]
    result = pure.minimize(lambda x: x @ x, [(-100, 100)] * 30, rng=0)
    assert abs(result.fun - cell["mean"]) < 3 * cell["std"] < cell["mean"]


@pytest.mark.parametrize(("method", "settings"), [("fa", pure.FA), ("cfa", pure.CFA), ("icfa", {})])
def test_on_plateaus_it_ends_where_and_when_the_engine_does(method, settings):
    step = icfa.benchmark("f6", dim=4)
    engine = icfa.minimize(step, method=method, generations=100, rng=1)
    result = pure.minimize(step, step.bounds, generations=100, rng=Stream(1), **settings)
    assert len(result.history) < 100 and result.nfev == engine.nfev
    assert_array_equal(result.history, engine.history)
    assert_allclose(result.x, engine.x, atol=1e-9)


def test_reflection_is_the_engines_from_any_distance():
    rng = np.random.default_rng(0)
    lower, upper = np.array([-1.0, 2, 5]), np.array([1.0, 9, 5])
    for x in rng.normal(size=(300, 3)) * 10.0 ** rng.integers(-20, 12, (300, 1)):
        expected = x.copy()
        equations.reflect(expected, lower, upper)
        assert_allclose(pure.reflect(x, lower, upper), expected, rtol=1e-12)


@pytest.mark.parametrize(("pg", "generations"), [(0, 0), (0.25, 2), (1, 8)])
def test_a_callers_move_makes_its_share_of_the_run(pg, generations):
    alphas = set()

    def move(x, i, j, beta, alpha, s, rng):
        alphas.add(alpha)
        return list(x[j] + 100 * s * rng.random(2))

    def inside(x):
        assert -5 <= x[0] <= 5 and 0 <= x[1] <= 3
        return bowl(x)

    pure.minimize(inside, BOX, rng=0, move=move, pg=pg, generations=8)
    assert len(alphas) == generations


def test_an_objective_may_be_nan_in_places_and_may_change_its_argument():
    def careless(x):
        x -= OPTIMUM
        return np.nan if x[0] > 1 else x @ x

    result = pure.minimize(careless, BOX, rng=0, population=10, generations=200)
    assert_allclose(result.x, OPTIMUM, atol=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bounds": (-5, 5)}, "bounds must be"),
        ({"bounds": []}, "bounds must be"),
        ({"bounds": [(5, -5)]}, "bounds must be"),
        ({"bounds": [(0, None)]}, "bounds must be"),
        ({"population": 2}, "population=2"),
        ({"generations": 0}, "generations=0"),
        ({"pg": 10}, "pg=10"),
        ({"move": lambda *_: None}, "must return 2 finite numbers, not None"),
        ({"move": lambda *_: 1.0}, "must return 2 finite numbers"),
        ({"move": lambda *_: np.array([0, np.nan])}, "must return 2 finite numbers"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        pure.minimize(bowl, **{"bounds": BOX, "rng": 0} | settings)

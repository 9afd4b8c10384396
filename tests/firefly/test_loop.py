"""The engine against `icfa.pure` and NumPy copies of the rivals, on the same random draws."""

import itertools
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kstest

import icfa
from icfa import pure
from icfa.stream import Stream

LOWER, UPPER = np.array([-1.0, 0.0, -2.0, 0.5]), np.array([1.0, 0.5, 1.0, 2.0])
BOUNDS = np.column_stack([LOWER, UPPER])


def bumpy(x):
    return np.sum((x - 0.3) ** 2 + 0.2 * np.sin(9 * x))


METHODS = {"fa": pure.FA, "cfa": pure.CFA, "icfa": {}}
SWEEPS = {
    "ahead": pure.ahead,
    "ranked": lambda order: itertools.combinations(order[::-1], 2),
    "printed": lambda order: itertools.product(order, order),
}


def ablated_move(x, i, j, beta, alpha, s, rng, shared_noise=True, difference=True, halved=True):
    a, b = pure.two_others(i, len(x), rng)
    u = rng.random() if shared_noise else rng.random(len(s))
    pull = (0.5 if halved else 1) * beta * (x[j] - x[i])
    return x[i] + pull + difference * 0.5 * beta * (x[a] - x[b]) + alpha * s * (u - 0.5)


def assert_follows(method, seed, sweep="ahead", **switches):
    """Compare every swarm and SCN, twice as far as the switch from Eq. 6 to Eq. 1."""
    size = {"population": 8, "generations": 200}
    options = {"sweep": sweep, "scn": True, **switches}
    result = icfa.minimize(
        bumpy, BOUNDS, method=method, rng=seed, record=True, options=options, **size
    )
    swarms, scn, standing = [], [], {}

    def visits(order):
        standing["x"] = swarms[-1].copy()
        for standing["i"], j in SWEEPS[sweep](order):
            yield standing["i"], j

    def watched(new):
        if standing:
            scn.append(np.linalg.norm(standing["x"] - new, axis=1).min())
            standing["x"][standing["i"]] = new
        return bumpy(new)

    def record(x):
        swarms.append(x)
        return len(swarms) == 41

    settings = METHODS[method] | ({"move": partial(ablated_move, **switches)} if switches else {})
    pure.minimize(
        watched, BOUNDS, rng=Stream(seed), sweep=visits, callback=record, **settings, **size
    )
    assert_allclose(result.swarm[:41], swarms, atol=1e-9, rtol=0)
    assert_allclose(np.concatenate(result.scn[:40]), scn, atol=1e-9, rtol=0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sweep", ["ahead", "ranked", "printed"])
@pytest.mark.parametrize("method", ["fa", "cfa", "icfa"])
def test_engine_follows_algorithm_2(method, sweep, seed):
    assert_follows(method, seed, sweep)


@pytest.mark.parametrize("switch", ["shared_noise", "difference", "halved"])
def test_each_ablation_changes_its_own_term(switch):
    assert_follows("icfa", 0, **{switch: False})


def rival(method, rng, last, size=8):
    """Yield the swarm after each generation."""
    s, unscaled = UPPER - LOWER, method in ("vssfa", "wssfa")
    x = LOWER + s * rng.random((size, 4))
    f = [bumpy(xi) for xi in x]
    pbest, alpha, order = x.copy(), np.full(size, 0.5), list(range(size))
    for t in range(last):
        if method == "vssfa":
            alpha[:] = 0.4 / (1 + np.exp((t - last) / 200))
        elif method == "wssfa" and t:
            gap = np.linalg.norm(min(pbest, key=bumpy) - pbest, axis=1)
            alpha -= (alpha - 0.04) * np.exp(-gap * t / last)
        elif t:
            alpha *= (1 / 9000) ** (1 / 2000)
        if unscaled:
            order.sort(key=lambda i: f[i])
        for i in order:
            visits = order
            if method == "nafa":
                visits = [(i + k) % size for k in (-3, -2, -1, 1, 2, 3)]
            elif method == "rafa":
                visits = [[k for k in order if k != i][int(rng.random() * (size - 1))]]
            for j in (j for j in visits if f[j] < f[i]):
                near = np.exp(-np.sum((x[i] - x[j]) ** 2))
                beta, scale = (near, 1) if unscaled else (0.2 + 0.8 * near, s)
                step = beta * (x[j] - x[i]) + alpha[i] * scale * (rng.random(4) - 0.5)
                x[i] = np.clip(x[i] + step, LOWER, UPPER)
                f[i] = bumpy(x[i])
                pbest[i] = min(pbest[i], x[i], key=bumpy)
        if method == "rafa":
            best = np.argmin(f)
            jump = np.clip(x[best] + np.tan(np.pi * (rng.random(4) - 0.5)), LOWER, UPPER)
            if bumpy(jump) < f[best]:
                x[best], f[best] = jump, bumpy(jump)
        yield x.copy()


@pytest.mark.parametrize("method", ["wssfa", "vssfa", "rafa", "nafa"])
def test_engine_follows_each_rival(method):
    result = icfa.minimize(
        bumpy, BOUNDS, method=method, population=8, generations=25, rng=1, record=True
    )
    assert_allclose(result.swarm[1:], list(rival(method, Stream(1), 25)), atol=1e-9, rtol=0)


def test_only_the_printed_sweep_breaks_the_papers_bound():
    def most(sweep):
        options = {"sweep": sweep}
        result = icfa.minimize(icfa.benchmark("f9"), method="cfa", rng=0, options=options)
        return np.diff(result.history_evals).max()

    assert max(most("ahead"), most("ranked")) <= 190 < most("printed")


@pytest.mark.parametrize("method", ["fa", "cfa", "icfa"])
def test_the_default_sweep_is_ahead(method):
    def run(**options):
        return icfa.minimize(bumpy, BOUNDS, method=method, generations=5, rng=0, options=options)

    assert run().fun == run(sweep="ahead").fun != run(sweep="ranked").fun


def test_reevaluating_renews_only_the_noise_and_costs_nothing():
    def run(name, **options):
        problem = icfa.benchmark(name, 4)
        settings = {"generations": 30, "rng": 0, "record": True, "options": options}
        return problem, icfa.minimize(problem, method="cfa", **settings)

    f7, result = run("f7", reevaluate=True)
    noise = result.swarm_values - np.apply_along_axis(f7.noiseless, 2, result.swarm)
    assert kstest(noise.ravel(), "uniform").pvalue > 0.01  # without it, the lucky draws stay
    assert (np.diff(noise, axis=0) != 0).all() and np.diff(result.history_evals).max() <= 190
    assert_array_equal(run("f1", reevaluate=True)[1].swarm, run("f1")[1].swarm)


@pytest.mark.slow
def test_a_seed_gives_one_run_whatever_numba_compiles_for(tmp_path):
    script = """
import icfa
from icfa.problems import NAMES
from icfa.optimize.methods import METHODS
cases = [(name, icfa.benchmark("f1")) for name in METHODS if name != "hybrid"]
cases += [("icfa", icfa.benchmark(name, 37)) for name in NAMES]
cases += [("cfa", icfa.benchmark("f9", dim).shifted(0).rotated(1)) for dim in (7, 50)]
for method, problem in cases:
    result = icfa.minimize(problem, method=method, generations=200, rng=0)
    print(result.nfev, result.fun.hex(), result.x.tobytes().hex())
"""
    native = {name: value for name, value in os.environ.items() if "NUMBA_CPU" not in name}
    generic = native | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    one, other = (
        subprocess.check_output([sys.executable, "-c", script], env=env).splitlines()
        for env in (native, generic)
    )
    assert len(one) > 30 and one == other


def test_icfa_with_pg_0_is_cfa():
    problem = icfa.benchmark("f9", 5)
    cfa = icfa.minimize(problem, method="cfa", generations=50, rng=3)
    same = icfa.minimize(problem, method="icfa", generations=50, rng=3, options={"pg": 0})
    assert_array_equal(cfa.history, same.history)


def test_builtin_numba_and_python_objectives_give_one_run():
    problem = icfa.benchmark("f4", 6).shifted(1)
    shift = problem.x_opt

    @numba.njit
    def compiled(x):
        x -= shift
        return np.abs(x).max()

    runs = [
        icfa.minimize(func, problem.bounds, method="icfa", generations=100, rng=0)
        for func in (problem, compiled, lambda x: abs(x - shift).max())
    ]
    for run in runs[1:]:
        assert_array_equal(run.x, runs[0].x)
        assert_array_equal(run.history, runs[0].history)


def test_stream_is_splitmix64():
    stream = Stream()
    stream.counter[0] = 1234567
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert stream.random(3).tolist() == [(n >> 11) / 2**53 for n in published]


@pytest.mark.slow
def test_engine_is_cached_until_an_equation_is_edited(tmp_path):
    ignore = shutil.ignore_patterns("data", "__pycache__")
    shutil.copytree(Path(icfa.__file__).parent, tmp_path / "icfa", ignore=ignore)
    script = """
import sys, icfa
print(icfa.minimize(icfa.benchmark("f1", 2), method="fa", generations=5, rng=0).fun)
assert not {"pandas", "matplotlib"} & set(sys.modules)
"""

    def run():
        done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout, {p: p.stat().st_mtime_ns for p in tmp_path.rglob("loop.*.nbc")}

    first = run()
    assert first[1] and run() == first
    equations = tmp_path / "icfa" / "equations.py"
    equations.write_bytes(equations.read_bytes().replace(b"alpha0 * theta**t", b"0.0"))
    assert run()[0] != first[0]

"""What one run costs, beside other libraries. Every figure is CPU time on the 30-D sphere."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
import sezgi
from niapy.algorithms.basic import FireflyAlgorithm
from niapy.problems import Sphere
from niapy.task import Task
from scipy.optimize import differential_evolution

import icfa

DIM, POPULATION, REPEATS = 30, 20, 7
BOUNDS = [(-100, 100)] * DIM


def sphere(x: np.ndarray) -> float:
    return float(x @ x)


def microseconds_each(jobs: dict[str, Callable[[], float]]) -> dict[str, float]:
    """Time jobs that return how much they did. They take turns, and each keeps its best."""
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(REPEATS):
        for name, job in jobs.items():
            start = time.process_time()
            count = job()
            best[name] = min(best[name], 1e6 * (time.process_time() - start) / count)
    return best


def _niapy() -> int:
    task = Task(problem=Sphere(DIM, -100, 100), max_evals=20_000)
    FireflyAlgorithm(population_size=POPULATION, seed=0).run(task)
    return task.evals


def _sezgi_moves() -> float:
    """sezgi evaluates once a generation, after a move toward each brighter firefly."""
    budget = 40_000
    sezgi.FireflyAlgorithm(pop_size=POPULATION).run(sezgi.bbob(1, DIM, 1), budget, seed=0)
    return budget * (POPULATION - 1) / 2


def _vectorized(solve: Callable[[Callable[[np.ndarray], np.ndarray]], object]) -> int:
    """Count the points, since SciPy's ``nfev`` counts the calls."""
    counts = []

    def spheres(x: np.ndarray) -> np.ndarray:
        counts.append(x.shape[1])
        return np.einsum("ij,ij->j", x, x)

    solve(spheres)
    return sum(counts)


def _bare_calls() -> int:
    x = np.ones(DIM)
    for _ in range(100_000):
        sphere(x)
    return 100_000


def per_evaluation() -> dict[str, float]:
    """Microseconds for each evaluation, or for each move in sezgi's case."""
    f1, compiled = icfa.benchmark("f1", DIM), numba.njit(lambda x: (x * x).sum())
    ours: dict[str, Any] = {"bounds": BOUNDS, "max_evals": 5000 * DIM, "rng": 0}
    theirs = {"bounds": BOUNDS, "maxiter": 50, "tol": 0, "polish": False, "rng": 0}
    deferred = theirs | {"vectorized": True, "updating": "deferred"}
    batch = np.ones((DIM, 100))
    return microseconds_each(
        {
            "built-in": lambda: icfa.minimize(f1, method="icfa", rng=0).nfev,
            "numba": lambda: icfa.minimize(compiled, BOUNDS, method="icfa", rng=0).nfev,
            "python": lambda: icfa.minimize(sphere, BOUNDS, method="icfa", rng=0).nfev,
            "bare": _bare_calls,
            "niapy": _niapy,
            "sezgi": _sezgi_moves,
            "hybrid": lambda: icfa.minimize(sphere, **ours).nfev,
            "scipy": lambda: differential_evolution(sphere, **theirs).nfev,
            "bare batch": lambda: _vectorized(lambda f: [f(batch) for _ in range(2000)]),
            "hybrid batch": lambda: _vectorized(partial(icfa.minimize, vectorized=True, **ours)),
            "scipy batch": lambda: _vectorized(partial(differential_evolution, **deferred)),
        }
    )


def by_dimension() -> dict[str, float]:
    """Microseconds for each evaluation of ICFA on the built-in sphere."""

    def job(dim: int) -> Callable[[], float]:
        f1 = icfa.benchmark("f1", dim)
        return lambda: icfa.minimize(f1, method="icfa", generations=2000, rng=0).nfev

    return microseconds_each({str(dim): job(dim) for dim in (30, 300, 3000)})


def peak_megabytes(generations: int) -> float:
    """The most that a run of FA allocates. The engine cannot allocate, so Python sees it all."""
    f1 = icfa.benchmark("f1", DIM)
    tracemalloc.start()
    result = icfa.minimize(f1, method="fa", generations=generations, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    if result.nit != generations:
        raise RuntimeError(f"the run stopped after {result.nit} of {generations} generations")
    return peak / 1e6


def start_up(method: str) -> tuple[float, float]:
    """Seconds from starting Python to a first result: with nothing compiled, and once cached."""
    call = f"icfa.minimize(icfa.benchmark('f1'), method={method!r}, max_evals=2000)"
    seconds = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(4):
            start = time.perf_counter()
            command = [sys.executable, "-c", f"import icfa; {call}"]
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
            seconds.append(time.perf_counter() - start)
    return seconds[0], min(seconds[1:])

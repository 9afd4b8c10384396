"""The three forms in which an audit poses a function, and their names in a study, and baselines."""

import copy
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from icfa.problems import Problem, benchmark
from icfa.support import checks

FORMS = ("plain", "shifted equally", "shifted per coordinate")
SHARES = (0.05, 0.15)  # of the range; on Rastrigin's function they span one whole ripple


def three_forms(plain: Problem, rng: np.random.Generator) -> tuple[Problem, Problem, Problem]:
    """Draw one run's `FORMS` of a function from Table 1.

    The third is a mirror image of the second. So an optimiser that treats the two ends of every
    axis alike has the same chances on both, however strongly it is drawn to the centre.

    Examples
    --------
    >>> forms = three_forms(benchmark("f1", 4), np.random.default_rng(0))
    >>> [form.x_opt.round().tolist() for form in forms]
    [[0.0, 0.0, 0.0, 0.0], [15.0, 15.0, 15.0, 15.0], [15.0, -15.0, 15.0, -15.0]]
    """
    plain._refuse_f8("shifted")
    step = rng.choice([-1, 1]) * rng.uniform(*SHARES) * np.ptp(plain.bounds, axis=1)
    signs, centre = rng.permutation(np.resize([1.0, -1.0], plain.dim)), plain.bounds.mean(axis=1)
    equal = plain._variant("shifted", plain.frame.shifted(step), lambda x: x + step)
    frame = equal.frame.mirrored(signs, centre)
    mirrored = equal._variant("mirrored", frame, lambda x: centre + signs * (x - centre))
    return copy.copy(plain), equal, mirrored


def audit_problems(functions: str | Sequence[str], dim: int, runs: int, seed: int) -> list[Problem]:
    """A problem for each function, run and form, so that no one shift decides a verdict.

    Examples
    --------
    >>> [problem.name for problem in audit_problems("f9", dim=2, runs=1, seed=0)]
    ['f9+plain+run=0', 'f9+shifted-equally+run=0', 'f9+shifted-per-coordinate+run=0']
    """
    dim, seed = checks.count("dim", dim, 2), checks.count("seed", seed, 0)
    names = [functions] if isinstance(functions, str) else list(functions)
    if not names:
        raise ValueError("functions is empty")
    problems = []
    for name, plain in {p.name: p for p in (benchmark(name, dim) for name in names)}.items():
        rng = np.random.default_rng([seed, *name.encode()])
        for run in range(runs):
            for form, problem in zip(FORMS, three_forms(plain, rng), strict=True):
                problem.name = f"{name}+{form.replace(' ', '-')}+run={run}"
                problems.append(problem)
    return problems


def by_form(runs: pd.DataFrame) -> pd.DataFrame:
    """Split the names of `audit_problems` in a study's table into function, form and run.

    Examples
    --------
    >>> by_form(pd.DataFrame({"function": ["f9+shifted-equally+run=2"]})).to_numpy().tolist()
    [['f9', 'shifted equally', 2]]
    """
    parts = runs["function"].astype(str).str.extract(r"(.+)\+(.+)\+run=(\d+)")
    form = parts[1].str.replace("-", " ")
    return runs.assign(function=parts[0], form=form, run=parts[2].astype(int))


@lru_cache(maxsize=32)
def baselines(function: str, dim: int, runs: int, seed: int, max_evals: int) -> pd.DataFrame:
    """The errors of ``random`` search, and of the box's ``centre``, on an audit's shifted forms."""
    rng, rows = np.random.default_rng([seed, max_evals, *function.encode()]), []
    for problem in audit_problems(function, dim, runs, seed):
        if problem.transformed:
            sizes = (min(1000, max_evals - start) for start in range(0, max_evals, 1000))
            best = min(_least_of(size, problem, rng) for size in sizes)
            centre = problem(problem.bounds.mean(axis=1), rng)
            rows.append((problem.name, *np.subtract([best, centre], problem.f_opt or 0)))
    return by_form(pd.DataFrame(rows, columns=["function", "random", "centre"]))


def _least_of(size: int, problem: Problem, rng: np.random.Generator) -> float:
    """These forms only shift and mirror the box, so we draw the points in the formula's own box."""
    first, last = (problem.frame(corner) for corner in problem.bounds.T.copy())
    points = first + (last - first) * rng.random((size, problem.dim))
    values = np.fromiter(map(problem.func, points), float)
    return float(np.min(values + problem.noise * rng.random(size)))

"""Name the mistake in a student's table of tests or repaired move, once a hidden test has failed.

None of this decides a mark.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from guard import Answers
from marking import MADE_UP_TESTS, follows, made_up_runs


def compare_fault(student: Answers) -> str:
    """Name the mistakes in ``compare``, as distinct from those in the functions that it calls."""
    runs, keys = made_up_runs(), list(MADE_UP_TESTS.index)
    rows = []
    with suppress(Exception):
        rows = sorted(student.compare(runs.copy(), "old").index)
    if rows != keys:
        if sorted(student.compare(runs.replace({"method": {"old": "icfa"}}), "icfa").index) == keys:
            return 'it works only when the reference is "icfa": use the argument `reference`'
        if ("g1", "old") in rows:
            return "the table has rows for the reference, which is not to be tested against itself"
        return "the index is not `function, method`, with a row for each method but the reference"
    table = student.compare(runs.copy(), "old").sort_index()
    faults = "; ".join(_column_faults(student, table, runs))
    return faults or "`compare` follows the question, but a function that it calls is wrong"


def _column_faults(student: Answers, table: pd.DataFrame, runs: pd.DataFrame) -> Iterator[str]:
    """A column is right if it has the true values, or those of the student's own function."""
    best = {key: rows["best"].to_numpy() for key, rows in runs.groupby(["function", "method"])}
    pairs = [(best[function, method], best[function, "old"]) for function, method in table.index]

    def holds(column: str, *candidates: Callable[[], Any]) -> bool:
        for values in candidates:
            with suppress(Exception):  # the student's function may be missing or broken
                if np.allclose(table[column], values()):
                    return True
        return False

    def by(level: str) -> Callable[[], Any]:
        return lambda: table["p"].groupby(level).transform(lambda p: student.holm(p.to_numpy()))

    truth = MADE_UP_TESTS
    if not holds("p", lambda: truth["p"], lambda: [student.rank_sum_p(*two) for two in pairs]):
        yield "`p` is not the rank-sum p-value of the two methods' `best` on that function"
    if not holds("p_holm", lambda: truth["p_holm"], lambda: student.holm(table["p"].to_numpy())):
        if holds("p_holm", by("function"), by("method")):
            yield "Holm's method is applied to parts of the table, and must take all rows at once"
        else:
            yield "`p_holm` is not the column `p` after Holm's method"
    if not holds(
        "win_rate", lambda: truth["win_rate"], lambda: [student.win_rate(*two) for two in pairs]
    ):
        if holds("win_rate", lambda: 1 - truth["win_rate"]):
            yield "`win_rate` is the reference's, and must be that of the row's method"
        else:
            yield "`win_rate` is not the share of pairs that the row's method wins"
    similar, outcome = table["outcome"] == "similar", table["outcome"]
    if not similar.equals(table["p_holm"] >= 0.05):
        raw = similar.equals(table["p"] >= 0.05)
        yield "`outcome` must be decided by p_holm < 0.05" + (", and is decided by p" * raw)
    directions = [np.where(rates["win_rate"] > 0.5, "better", "worse") for rates in (table, truth)]
    if not any((similar | (outcome == direction)).all() for direction in directions):
        yield '`outcome` must be "better" where the win rate is above a half, and "worse" below'


def fairness_fault(student: Answers) -> str:
    """Say how ``new_move`` is unfair, if it is."""
    move, shift, mirror = student.new_move, np.array([50.0, -20, 5, 0]), np.array([1.0, -1, 1, -1])
    points = np.random.default_rng(0).normal([3, 1, -2, 4], 1, (4, 4))
    here = _cloud(move, points)
    if not follows(move, 1.0, shift):
        there = _cloud(move, points + shift) - shift
        if np.any(np.abs(there.mean(axis=0) - here.mean(axis=0)) > 0.2 * there.std(axis=0)):
            return "it does not follow a shift: the weights of the lanterns must add up to 1"
        return "it does not follow a shift: its step depends on where the origin is"
    if follows(move, mirror, 0.0):
        return ""
    there = -_cloud(move, -points)
    if np.any(np.abs(there.mean(axis=0) - here.mean(axis=0)) > 0.2 * there.std(axis=0)):
        return "it does not follow a mirror: its steps lean to one side, and must go both ways"
    if here.std(axis=0).all() and np.all(np.corrcoef(here.T) > 0.5):
        return "it does not follow a mirror: all coordinates share one random number"
    return "it does not follow a mirror of some of the coordinates"


def why_stalled(move: Callable[..., np.ndarray]) -> str:
    """Say what keeps a fair move from closing in on the optimum."""
    points = np.random.default_rng(0).standard_normal((4, 10))
    steps = _cloud(move, points) - points[1]
    if not follows(move, 1e-3, 0.0):
        return "Its step does not shrink with the swarm"
    if np.linalg.matrix_rank(steps, tol=1e-8) <= 3:
        return "It only combines the lanterns, so a flattened swarm stays flat"
    if np.ptp(_cloud(move, points * (np.arange(10) > 0))[:, 0]) < 1e-8:
        return "It cannot move in a coordinate in which the lanterns agree"
    length = np.sqrt(np.mean(steps**2) / np.mean((points[2] - points[3]) ** 2))
    return f"It lands about {length:.2g} times as far from `best` as `a` is from `b`"


def _cloud(move: Callable[..., np.ndarray], points: np.ndarray) -> np.ndarray:
    rng = np.random.default_rng(1)
    return np.array([move(*points.copy(), rng) for _ in range(1500)])

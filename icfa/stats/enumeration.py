"""Exact p-values of the rank tests, ties included, by counting every equally likely outcome.

Tied ranks may end in a half, so all are doubled to make whole numbers. Each function returns NaN
where the count would take more than a second or so.
"""

import functools
import itertools
import math

import numpy as np
import scipy.stats

MAX_STEPS = 10**9  # additions within an array
MAX_TOTALS = 10**7  # lists of Friedman's rank totals, which must be sorted


def _doubled(ranks: np.ndarray) -> np.ndarray:
    return np.rint(2 * ranks).astype(np.int64)


def _tails(chances: np.ndarray, observed: int, twice_mean: int) -> float:
    """The chance of a sum at least as far from its mean as the observed one."""
    far = abs(2 * np.arange(len(chances)) - twice_mean) >= abs(2 * observed - twice_mean)
    return float(chances[far].sum() / chances.sum())


def signed_rank(signed: np.ndarray) -> float:
    """Give each of the signed ranks either sign."""
    scores = _doubled(abs(signed))
    if len(scores) * scores.sum() > MAX_STEPS:
        return math.nan
    chances = np.ones(1)
    for score in np.sort(scores):
        none = np.zeros(score)
        chances = (np.concatenate([chances, none]) + np.concatenate([none, chances])) / 2
    return _tails(chances, scores[signed > 0].sum(), scores.sum())


def rank_sum(first: np.ndarray, second: np.ndarray) -> float:
    """Split the ranks of two samples into two of the same sizes in every way."""
    smaller = min(first, second, key=len)
    scores = np.sort(_doubled(np.concatenate([first, second])))
    if (found := _sums(tuple(scores.tolist()), len(smaller))) is None:
        return math.nan
    least, chances = found
    mean = len(smaller) * (len(scores) + 1)
    return _tails(chances, _doubled(smaller).sum() - least, 2 * (mean - least))


@functools.lru_cache(maxsize=16)
def _sums(scores: tuple[int, ...], drawn: int) -> tuple[int, np.ndarray] | None:
    """A floor for the sum of `drawn` of the ascending `scores`, and each sum's chance from there.

    The commonest score is set aside, so that thousands of runs that all reach zero cost nothing.
    """
    common = int(np.bincount(scores).argmax())
    others = [score for score in scores if score != common]
    most = min(drawn, len(others))
    width = sum(others[len(others) - most :]) + 1
    if len(others) * most * width > MAX_STEPS:
        return None
    ways = np.zeros((most + 1, width))  # to take k of the others, by their sum
    ways[0, 0] = 1
    for seen, score in enumerate(others):
        rows = min(seen + 1, most)
        reach = sum(others[seen + 1 - rows : seen]) + 1
        ways[1 : rows + 1, score : score + reach] += ways[:rows, :reach]
    shares = scipy.stats.hypergeom.pmf(range(most + 1), len(scores), len(others), drawn)
    chances = np.zeros(width + most * common)
    for k, share in enumerate(shares):
        start = (most - k) * common
        chances[start : start + width] += share * ways[k] / ways[k].sum()
    return (drawn - most) * common, chances


def friedman(ranks: np.ndarray) -> float:
    """Put the ranks of each problem, a row of `ranks`, in every order."""
    scores = _doubled(ranks[np.ptp(ranks, axis=1) > 0])
    methods = scores.shape[1]
    totals, chances, work = np.zeros((1, methods), np.int64), np.ones(1), 0
    for row in scores:
        work += len(totals) * math.factorial(methods)
        if work > MAX_TOTALS or methods > 8:
            return math.nan
        orders = np.array(sorted(set(itertools.permutations(row.tolist()))))
        # The statistic does not ask which method has which total, so sorted totals can merge.
        totals = np.sort((totals[:, None] + orders).reshape(-1, methods))
        keys = np.ravel_multi_index(tuple(totals.T), totals.max(axis=0) + 1)
        _, kept, which = np.unique(keys, return_index=True, return_inverse=True)
        totals = totals[kept]
        chances = np.bincount(which, np.repeat(chances / len(orders), len(orders))).astype(float)
    observed = scores.sum(axis=0)
    return float(chances[(totals**2).sum(axis=1) >= (observed**2).sum()].sum() / chances.sum())

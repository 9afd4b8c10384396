"""The paper's tests of whether one method beats another, with effect sizes and Holm's rule."""

import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import scipy.stats
from numpy.typing import ArrayLike

from icfa.stats import enumeration, table_cells, ties
from icfa.stats.summaries import counted, means
from icfa.stats.table_cells import CELL, PROBLEM, name_of
from icfa.support.warning import first_few, warn

LEVEL = 0.05
CERTAIN = 7e-6  # here z² > 1 / LEVEL, so by Chebyshev's inequality the exact test must agree
FEW_RUNS = 8  # up to here the rank-sum test is exact unasked, as SciPy's is without ties

Exact: TypeAlias = bool | Literal["auto"]  # "auto" is exact wherever the outcomes can be counted


def effect_size(sample: ArrayLike, other: ArrayLike) -> float:
    """Return the chance that a run from `sample` ends lower than a run from `other`.

    Ties count half. This is Vargha and Delaney's A: 0.5 means no difference, and 1 that every
    run of `sample` beats every run of `other`. If higher is better, swap the two.

    Examples
    --------
    >>> effect_size([1, 3], [2, 4])
    0.75
    """
    return _effect(*_ranked_together(_values(sample, "sample"), _values(other, "other")))


def _values(sample: ArrayLike, name: str) -> np.ndarray:
    values = np.asarray(sample, dtype=float).ravel()
    empty = np.isnan(values)
    if empty.all():
        raise ValueError(f"`{name}` is empty or all NaN")
    if empty.any():
        warn(f"left out {empty.sum()} of the {len(values)} values in `{name}`, which are NaN")
    return values[~empty]


def _ranked_together(sample: np.ndarray, other: np.ndarray) -> list[np.ndarray]:
    return np.split(ties.ranks(np.concatenate([sample, other])), [len(sample)])


def _effect(ranks: np.ndarray, others: np.ndarray) -> float:
    return float((others.sum() - len(others) * (len(others) + 1) / 2) / (len(ranks) * len(others)))


def holm(p_values: ArrayLike) -> np.ndarray:
    """Adjust p-values by Holm's method, so that a whole family of tests keeps one level.

    Examples
    --------
    >>> holm([0.01, 0.04, 0.03]).round(2).tolist()
    [0.03, 0.06, 0.06]
    """
    p = np.asarray(p_values, dtype=float)
    if p.ndim != 1 or not np.all((p >= 0) & (p <= 1)):
        raise ValueError(f"p-values must be a flat list of numbers from 0 to 1, not {p_values!r}")
    order = np.argsort(p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def _p_value(rough: float, exact_p: float, exact: Exact, test: str) -> float:
    """Return the exact p-value, or the approximate one with a warning if it decides otherwise."""
    if math.isnan(exact_p):
        if exact and exact != "auto":
            raise ValueError(f"{test}: there are too many outcomes to count; pass exact='auto'")
        return rough
    if not exact and (rough < LEVEL <= exact_p or exact_p < LEVEL <= rough):
        warn(
            f"{test}: the approximation gives p = {rough:.3g}, but the exact p is {exact_p:.3g}, "
            f"on the other side of {LEVEL}; pass exact=True to use it"
        )
    return exact_p if exact else rough


def _outcome(p_value: float, ahead: bool) -> str:
    return "similar" if p_value >= LEVEL else "better" if ahead else "worse"


def rank_sum(
    runs: pd.DataFrame, reference: str | None = None, *, exact: Exact = False
) -> pd.DataFrame:
    """Test each method against the reference on each problem, as in Tables 4 and 5.

    The test is Wilcoxon's two-sided rank-sum test. It is exact if either method has at most eight
    runs, or if `exact`. Otherwise it uses the normal approximation, and warns if the exact test
    would decide otherwise. ``exact="auto"`` is exact unless there are too many runs to count. The
    reference defaults to ICFA, or without it to the first method.

    Returns
    -------
    pandas.DataFrame
        ``p_value``; ``effect``, the `effect_size` of the method over the reference; ``outcome``,
        whether the method is ``"better"``, ``"similar"`` or ``"worse"`` at the 0.05 level; and
        ``p_holm``, adjusted over all the `counted` rows and NaN in the others.

    Examples
    --------
    >>> runs = pd.DataFrame({"function": "f1", "method": ["icfa"] * 5 + ["fa"] * 5})
    >>> rank_sum(runs.assign(best=range(10)))[["method", "effect", "outcome"]]
      method  effect outcome
    0     fa     0.0   worse
    """
    runs = table_cells.tidy(runs)
    reference = table_cells.reference_method(runs, reference)
    runs["cost"] = table_cells.cost(runs, "best")
    methods = list(runs["method"].unique())
    rows, absent = [], []
    for (function, dim), group in runs.groupby(PROBLEM, sort=False, dropna=False):
        samples = {name: cost.to_numpy() for name, cost in group.groupby("method", sort=False).cost}
        absent += [name_of(function, dim, name) for name in methods if name not in samples]
        if (base := samples.pop(reference, None)) is None:
            continue
        for method, sample in samples.items():
            ranks, others = _ranked_together(sample, base)
            test = f"{name_of(function, dim, method)}, against {reference}"
            p, effect = _rank_sum_p(ranks, others, exact, test), _effect(ranks, others)
            rows.append((function, dim, method, p, effect, _outcome(p, effect > 0.5)))
    if absent:
        cause = f"there are no runs of {first_few(absent)}"
        warn(f"some tests against {reference} are left out: {cause}")
    result = pd.DataFrame(rows, columns=[*CELL, "p_value", "effect", "outcome"])
    family = counted(result)["p_value"]
    adjusted = pd.Series(holm(family), index=family.index)
    return result.astype({"dim": "Int64"}).assign(p_holm=adjusted)


def _rank_sum_p(ranks: np.ndarray, others: np.ndarray, exact: Exact, test: str) -> float:
    if ranks.mean() == others.mean():
        return 1.0
    if not exact and min(len(ranks), len(others)) <= FEW_RUNS:
        exact = "auto"
    p = float(scipy.stats.mannwhitneyu(ranks, others, method="asymptotic").pvalue)
    if exact or p >= CERTAIN:
        p = _p_value(p, enumeration.rank_sum(ranks, others), exact, test)
    return p


class Friedman(NamedTuple):
    """The result of `friedman`.

    Attributes
    ----------
    ranks : pandas.Series
        Each method's mean rank; 1 is best.
    statistic : float
        Friedman's statistic.
    p_value : float
        The chance of one as large, if the methods are alike.
    """

    ranks: pd.Series
    statistic: float
    p_value: float


def friedman(frame: pd.DataFrame, *, exact: Exact = False) -> Friedman:
    """Rank the methods by their mean on each problem and average the ranks, as in Table 3.

    `frame` holds runs, or means as a published table does. Only `counted` problems that every
    method ran are used, with a warning if that leaves some out. The test needs three methods and
    some difference; otherwise it is NaN. It uses the χ² approximation unless `exact`, and warns if
    the exact test would decide otherwise.

    Examples
    --------
    >>> from icfa import paper
    >>> friedman(paper.table(7)).ranks.round(2).to_dict()
    {'vssfa': 4.31, 'wssfa': 4.69, 'rafa': 2.42, 'nafa': 2.19, 'icfa': 1.38}
    """
    ranks = table_cells.shared(counted(means(frame)), "rank")
    if ranks.shape[1] < 3 or (ranks.nunique(axis="columns") == 1).all():
        return Friedman(ranks.mean(), math.nan, math.nan)
    test = scipy.stats.friedmanchisquare(*ranks.to_numpy().T)
    statistic, p = float(test.statistic), float(test.pvalue)
    # Were the methods alike, the statistic would have this mean and at most twice this variance.
    freedom = ranks.shape[1] - 1
    if exact or statistic <= freedom + math.sqrt(2 * freedom / LEVEL):  # else Chebyshev settles it
        p = _p_value(p, enumeration.friedman(ranks.to_numpy()), exact, "Friedman's test")
    return Friedman(ranks.mean(), statistic, p)


def signed_rank(
    frame: pd.DataFrame, reference: str | None = None, *, exact: Exact = False
) -> pd.DataFrame:
    """Test each method against the reference across the `counted` problems, as in Table 8.

    Wilcoxon's two-sided signed-rank test pairs the means, from runs or from a published table,
    and drops ties. It uses the normal approximation, which reproduces Table 8, unless `exact`,
    and warns if the exact test would decide otherwise. It compares the gaps on different problems
    by size, so the result depends on their units relative to one another.

    Returns
    -------
    pandas.DataFrame
        For each ``method``: on how many problems it is ``better``, ``tied`` and ``worse`` than
        the reference, ``p_value``, ``p_holm``, and the ``outcome`` as in `rank_sum`.

    Examples
    --------
    >>> from icfa import paper
    >>> signed_rank(paper.table(7))["p_value"].round(4).tolist()
    [0.0015, 0.0015, 0.0096, 0.0076]
    """
    cells = counted(means(frame))
    reference = table_cells.reference_method(cells, reference)
    costs, sizes = (table_cells.spread(cells, column) for column in ("cost", "size"))
    rows = []
    for method in costs.columns.drop(reference):
        pair = [method, reference]
        both = costs[pair].notna().all(axis="columns")
        test = f"{method} against {reference}"
        if not both.all():
            absent = [name_of(*problem) for problem in both.index[~both]]
            share = f"{len(absent)} of {len(both)} problems"
            warn(f"{test}: left out {share}, which were not run by both ({first_few(absent)})")
        signed = _signed_ranks(costs.loc[both, pair].to_numpy(), sizes.loc[both, pair].to_numpy())
        rough = scipy.stats.wilcoxon(signed, method="asymptotic").pvalue if len(signed) else 1.0
        p = _p_value(float(rough), enumeration.signed_rank(signed), exact, test)
        counts = (signed < 0).sum(), both.sum() - len(signed), (signed > 0).sum()
        rows.append((method, *counts, p, _outcome(p, signed.sum() < 0)))
    result = pd.DataFrame(rows, columns=["method", "better", "tied", "worse", "p_value", "outcome"])
    return result.assign(p_holm=holm(result["p_value"]))


def _signed_ranks(pairs: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Rank by size the gaps within the pairs that do not tie, and give each rank its gap's sign."""
    apart = np.array([np.ptp(ties.ranks(*row)) > 0 for row in zip(pairs, sizes, strict=True)], bool)
    with np.errstate(over="ignore"):
        gaps = pairs[apart, 0] - pairs[apart, 1]
    return np.sign(gaps) * ties.ranks(abs(gaps), sizes[apart].max(axis=1))

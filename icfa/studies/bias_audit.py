"""Test whether an optimiser owes its results to where the test functions keep their optima."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.stats
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from icfa.formats import number
from icfa.optimize.methods.custom import MAX_DISTINCT
from icfa.problems import NAMES, Problem
from icfa.studies.audit_forms import FORMS, audit_problems, baselines, by_form
from icfa.studies.one_run import MethodLike
from icfa.studies.running import study
from icfa.support import checks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FLOOR = 1e-8  # below this, an error says more about rounding near the optimum than about search
LIMIT = 10.0
MIN_GAIN = 2.0  # over random search; an optimiser that gains less has barely searched
CONFIDENCE = 0.99
MAX_AMONG = 1_000_000
_STEPS = {"centre": FORMS[:2], "diagonal": FORMS[1:]}  # the two forms that each ratio compares
_KEY = ["function", "form", "run"]
_SHIFTABLE = set(NAMES) - {"f8"}


class Finding(NamedTuple):
    """A ratio, the ends of its interval, and whether it counts as a bias: one, or an array."""

    ratio: Any
    low: Any
    high: Any
    found: Any


class Audit:
    """What `audit` found. ``Audit(name, runs, among)`` judges any table like ``runs``.

    Give it the ``seed`` of the table's problems and their budget ``max_evals`` too, so that random
    search meets the same. The defaults are 0 and the most evaluations of any run.

    Attributes
    ----------
    verdicts : dict
        For ``"centre"`` and ``"diagonal"``: ``"found"``, ``"not found"`` or ``"no verdict"``.
    reasons : dict
        For each of the two that has no verdict, why not.
    centre_bias : bool
        Whether it was found to do better with the optimum at the centre of the box.
    diagonal_bias : bool
        Whether it was found to do better with the optimum on the diagonal.
    gain : float
        Random search's error over the optimiser's on the shifted forms, as a geometric mean.
        NaN if ``runs`` lacks ``dim`` or the budget, or has functions that are not Table 1's.
    ratios : pandas.DataFrame
        The rows ``centre`` and ``diagonal``: the ``ratio`` of errors over all the functions, and
        the ``low`` and ``high`` ends of its confidence interval.
    confidence : float
        The level of those intervals: 0.99, or more if the optimiser is one `among` several.
    table : pandas.DataFrame
        A row per function: the geometric mean error in each of its three forms, and both ratios.
    runs : pandas.DataFrame
        A row per run: ``function``, ``form``, ``run``, ``error``, ``dim``, the ``evals`` counted
        and, for your own optimiser, how many points were ``distinct``, up to 1,000.

    Examples
    --------
    >>> found = audit("cfa", functions=["f1", "f9"], workers=1, progress=False)
    >>> found.table.shape, found.verdicts
    ((2, 5), {'centre': 'not found', 'diagonal': 'not found'})
    """

    def __init__(
        self,
        name: str,
        runs: pd.DataFrame,
        among: int = 1,
        *,
        seed: int = 0,
        max_evals: int | None = None,
    ) -> None:
        self._name, self.runs = name, runs
        self.confidence = _confidence(among)
        logs = runs.assign(log=_log(runs["error"]))
        logs = logs.pivot_table("log", ["function", "run"], "form", sort=False)
        for bias, (before, after) in _STEPS.items():
            logs[f"{bias} ratio"] = logs[after] - logs[before]
        self.table = 10 ** logs.groupby("function", sort=False).mean().rename_axis(columns=None)
        found = {bias: judge(logs[f"{bias} ratio"].unstack("run"), among) for bias in _STEPS}
        ends = [finding[:3] for finding in found.values()]
        self.ratios = pd.DataFrame(ends, list(found), ["ratio", "low", "high"])
        self.centre_bias, self.diagonal_bias = (bool(each.found) for each in found.values())

        gains = _log_gains(runs, seed, max_evals)
        self.gain = np.nan if gains is None else float(10 ** gains["random"].mean())
        self.verdicts = {bias: "found" if found[bias].found else "not found" for bias in _STEPS}
        self.reasons: dict[str, str] = {}
        for bias in _STEPS:
            if not found[bias].found and (reason := self._why_not_cleared(bias, gains)):
                self.verdicts[bias], self.reasons[bias] = "no verdict", reason

    def _why_not_cleared(self, bias: str, gains: pd.DataFrame | None) -> str:
        """Why the runs could not have shown this bias, or "" if they could."""
        runs = self.runs[self.runs["form"].isin(_STEPS[bias])]
        if (runs.groupby(["function", "form"])["error"].median() <= FLOOR).all():
            return "it solved every form that this ratio compares: lower max_evals"
        if gains is None:
            return "to compare with random search, runs needs Table 1's names, dim and evals"
        most = runs["distinct"].max() if "distinct" in runs else np.nan
        if most <= runs["dim"].max() and most < MAX_DISTINCT:
            return f"it did not search: the most distinct points in any run was {most:.0f}"
        if not searched(gains["random"].unstack("run")):
            return f"it was not clearly {MIN_GAIN:g} times better than random search"
        if self.centre_bias and not searched(gains["centre"].unstack("run")):
            return f"once shifted, it was not clearly {MIN_GAIN:g} times better than the centre"
        return ""

    def __repr__(self) -> str:
        lines = [f"Audit of {self._name}"]
        level = f"{100 * self.confidence:.{2 - int(np.log10(1 - self.confidence))}g}"
        for bias, (ratio, low, high) in self.ratios.iterrows():
            lines.append(
                f"  {bias + ' bias':<13}  {self.verdicts[bias]:<9}  ratio {ratio:.3g} "
                f"({level} % interval {number(low, 2)} to {number(high, 2)})"
            )
            if bias in self.reasons:
                lines.append(f"    {self.reasons[bias]}")
            if self.verdicts[bias] != "found" and high > LIMIT and not self.gain <= MIN_GAIN:
                lines.append(
                    f"    the ratio may exceed {LIMIT:g}: more runs may change the verdict"
                )
        if "evals" in self.runs:
            ends = self.runs["evals"].agg(["min", "max"]).unique()
            lines.append(f"  evaluations counted in a run: {' to '.join(f'{n:,}' for n in ends)}")
        if not np.isnan(self.gain):
            lines.append(f"  gain over random search on the same budget: {self.gain:.3g}")
        return "\n".join(lines)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw every run's error: for each function, its three forms side by side.

        Examples
        --------
        >>> audit("cfa", functions="f1", workers=1, progress=False).plot().get_yscale()
        'log'
        """
        import matplotlib.pyplot as plt  # slow to import, and an audit need not be drawn

        from icfa.plots import label

        ax = ax or plt.subplots(layout="constrained")[1]
        looks = zip(FORMS, "os^", ("#777777", "#44AA99", "#882255"), strict=True)
        for offset, (form, marker, color) in enumerate(looks, -1):
            runs = self.runs[self.runs["form"] == form]
            x = self.table.index.get_indexer(runs["function"]) + 0.25 * offset
            ax.plot(x, runs["error"].clip(FLOOR), marker, color=color, alpha=0.7, label=form)
        ax.set_xticks(range(len(self.table)), self.table.index)
        for place in range(1, len(self.table)):
            ax.axvline(place - 0.5, color="0.9", linewidth=1)
        ax.set(yscale="log", xlabel="function", ylabel="final error")
        ax.set_title(label(self._name), pad=24)
        ax.legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 0.98),
            ncols=3,
            frameon=False,
            handletextpad=0,
            columnspacing=1,
        )
        return ax


def audit(
    optimizer: MethodLike,
    *,
    functions: str | Sequence[str] = ("f1", "f5", "f9", "f10", "f11"),
    dim: int = 30,
    max_evals: int = 30_000,
    runs: int = 3,
    among: int = 1,
    seed: int = 0,
    workers: int = -1,
    progress: bool = True,
    independent: bool = False,
) -> Audit:
    """Test an optimiser for a preference for the centre of the box, and for its diagonal.

    Each run meets a function plain, shifted along the diagonal, and shifted off it. A bias shows
    as a large ratio between two of those errors. The manual's page on auditing gives the rule,
    and says when there is *no verdict*.

    Parameters
    ----------
    optimizer : str, dict or callable
        A method's name, a dict of `minimize`'s arguments, or your own
        ``optimizer(func, bounds, max_evals, rng)``, as in `study`.
    functions : str or list of str
        Names from Table 1. f8 cannot be shifted, and f17 and f18 have their optima far from the
        centre, so they do not test for centre bias.
    dim : int
        The number of variables.
    max_evals : int
        The budget of one run.
    runs : int
        Runs on each form of each function; at least 2.
    among : int
        How many optimisers you audit in all. Each interval may then miss with a chance of
        1 % / ``among`` (Bonferroni's correction), so give it more ``runs``.
    seed : int
        As in `study`, and so are ``workers``, ``progress`` and ``independent``.

    Returns
    -------
    Audit

    Raises
    ------
    RuntimeError
        As soon as the optimiser raises, or calls ``func`` from another process, uncounted.

    Examples
    --------
    >>> found = audit("icfa", workers=1, progress=False)
    >>> found.centre_bias, found.diagonal_bias
    (False, True)
    """
    runs, max_evals = checks.count("runs", runs, 2, 1000), checks.count("max_evals", max_evals)
    among = checks.count("among", among, 1, MAX_AMONG)
    problems = audit_problems(functions, dim, runs, seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\d+ of the runs failed")  # an error here, below
        done = study(
            [optimizer],
            problems,
            runs=1,
            seed=seed,
            max_evals=max_evals,
            curve_points=0,
            measure=_distinct,
            workers=workers,
            progress=progress,
            independent=independent,
            fail_fast=True,
        )
    if len(done.failures):
        first = by_form(done.failures).iloc[0]
        where = f"{first['function']} ({first['form']}), run {first['run']}"
        raise RuntimeError(f"the optimiser failed on {where}: {first['message']}")
    table = by_form(done.runs)[["function", "form", "run", "error", "dim", "evals", "distinct"]]
    return Audit(done.runs["method"][0], table, among, seed=seed, max_evals=max_evals)


def judge(logs: ArrayLike, among: int = 1) -> Finding:
    """Apply the audit's rule to log10 ratios with a row per function and a column per run.

    Further axes in front hold separate audits. The interval is Welch's: one function often has
    nearly all the scatter, and then the others must add no degrees of freedom. One run gives none.

    Examples
    --------
    >>> finding = judge([[2.0, 2.1, 1.9], [4.0, 3.9, 4.1]])
    >>> round(finding.ratio), bool(finding.found)
    (1000, True)
    """
    logs = np.asarray(logs, dtype=float)
    runs, means = np.sum(~np.isnan(logs), axis=-1), np.nanmean(logs, axis=-1)
    with np.errstate(all="ignore"):
        parts = np.nansum((logs - means[..., None]) ** 2, axis=-1) / (runs - 1) / runs
        total = parts.sum(axis=-1)
        freedom = total**2 / np.sum(parts**2 / (runs - 1), axis=-1)
        t = scipy.stats.t.isf((1 - _confidence(among)) / 2, freedom)
        margin = np.where(total == 0, 0, t * np.sqrt(total) / logs.shape[-2])
        ratio, low, high = (10 ** (means.mean(axis=-1) + step) for step in (0, -margin, margin))
    return Finding(ratio, low, high, (ratio > LIMIT) & (low > 1))


def searched(logs: ArrayLike) -> Any:
    """Whether log10 gains over random search, laid out as for `judge`, show that it searched.

    Their geometric mean must exceed 2, and its 99 % interval must lie above 1. For the interval
    a gain counts as 10 at most, so that a run that solves its problem does not pass for scatter.

    Examples
    --------
    >>> searched([[[0.9, 8.0, 1.0]], [[0.1, 0.1, 0.1]]]).tolist()
    [True, False]
    """
    return (judge(logs).ratio > MIN_GAIN) & (judge(np.clip(logs, -1, 1)).low > 1)


def _log_gains(runs: pd.DataFrame, seed: int, max_evals: int | None) -> pd.DataFrame | None:
    """The log10 of each of the `baselines` over the optimiser's error, for each run."""
    if max_evals is None and "evals" in runs:
        max_evals = int(runs["evals"].max())
    if max_evals is None or "dim" not in runs or not set(runs["function"]) <= _SHIFTABLE:
        return None
    dim, size = int(runs["dim"].max()), int(runs["run"].max()) + 1
    budget = checks.count("max_evals", max_evals)
    theirs = pd.concat(baselines(f, dim, size, seed, budget) for f in runs["function"].unique())
    both = runs[[*_KEY, "error"]].merge(theirs).groupby(_KEY).mean()
    return _log(both[["random", "centre"]]).sub(_log(both["error"]), axis=0)


def _log(errors: Any) -> Any:
    return np.log10(errors.clip(FLOOR, 1e100))


def _distinct(result: OptimizeResult, problem: Problem) -> dict[str, float]:
    return {"distinct": result.get("distinct", np.nan)}


def _confidence(among: int) -> float:
    return 1 - (1 - CONFIDENCE) / checks.count("among", among, 1, MAX_AMONG)

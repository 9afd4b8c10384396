"""Reduce runs to the numbers in a table's cells: means, deviations, speeds and ranks."""

import math
import statistics

import numpy as np
import pandas as pd

from icfa.stats import table_cells, ties
from icfa.stats.table_cells import CELL, PROBLEM


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """Reduce runs to one row per function, dimension and method.

    Returns
    -------
    pandas.DataFrame
        ``runs``, the ``mean`` and sample deviation ``std`` of the best values, ``success_rate``
        (the percentage of runs with an ``evals_to_threshold``) and ``aven`` (the mean of that
        count over those runs). The last two are NaN if the column is absent. If any problem is
        maximised, ``maximize`` says which.

    Examples
    --------
    >>> runs = pd.DataFrame({"function": "f1", "method": "fa", "best": [1.0, 2.0, 3.0]})
    >>> summary(runs)[["runs", "mean", "std"]]
       runs  mean  std
    0     3   2.0  1.0
    """
    runs = table_cells.tidy(runs)
    timed = "evals_to_threshold" in runs
    runs["evals_to_threshold"] = runs["evals_to_threshold"].astype(float) if timed else np.nan
    # `statistics` is exact, so equal runs give equal means and 1e-184 survives being squared.
    result = runs.groupby(CELL, sort=False, dropna=False).agg(
        runs=("best", "size"),
        mean=("best", statistics.mean),
        std=("best", _deviation),
        aven=("evals_to_threshold", "mean"),
        success_rate=("evals_to_threshold", "count"),
        maximize=("maximize", "first"),
    )
    result["success_rate"] = 100 * result["success_rate"] / result["runs"] if timed else np.nan
    return result.drop(columns=[] if result["maximize"].any() else "maximize").reset_index()


def _deviation(values: pd.Series) -> float:
    return statistics.stdev(values) if len(values) > 1 and np.isfinite(values).all() else math.nan


def speeds(runs: pd.DataFrame) -> pd.DataFrame:
    """The `summary` of runs that must have what AVEN and the success rate need."""
    if "evals_to_threshold" not in runs:
        raise ValueError("AVEN and the success rate need the column 'evals_to_threshold'")
    return summary(runs)


def means(frame: pd.DataFrame) -> pd.DataFrame:
    """Give each cell its ``mean``, from runs or from a table of means, and its ``rank``.

    ``cost`` is the mean with the sign that makes lower better. ``size`` is that of the runs behind
    it, whose rounding it carries even where they cancel.
    """
    if "mean" in frame and "best" in frame and (frame["best"].isna() & frame["mean"].notna()).any():
        raise ValueError("this frame mixes runs with means; pass the runs through summary() first")
    cells = summary(frame) if "best" in frame or "mean" not in frame else frame
    cells = table_cells.tidy(cells, "mean")
    deviation = pd.to_numeric(cells["std"], errors="coerce") if "std" in cells else 0.0
    sizes = np.fmax(cells["mean"].abs(), deviation).to_numpy(float)
    cells = cells.assign(cost=table_cells.cost(cells, "mean"), size=sizes)
    costs = cells.groupby(PROBLEM, dropna=False)["cost"]
    cells["rank"] = costs.transform(lambda cost: ties.ranks(cost.to_numpy(), sizes[cost.index]))
    return cells


def counted(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the printed f3, f13 and f15 wherever their inferred forms are present too.

    Tables show both forms, but a count or a test across functions must take only one.

    Examples
    --------
    >>> list(counted(pd.DataFrame({"function": ["f3", "f3-inferred", "f15"]}))["function"])
    ['f3-inferred', 'f15']
    """
    return frame[table_cells.is_counted(frame)]

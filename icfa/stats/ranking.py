"""The means of several methods on several problems, and their ranks."""

import numpy as np
import pandas as pd

from icfa.stats import table_cells, ties
from icfa.stats.summaries import summary
from icfa.stats.table_cells import PROBLEM, name_of
from icfa.support.warning import first_few, warn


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
    cells["cost"] = table_cells.cost(cells, "mean")
    cells["size"] = np.fmax(cells["mean"].abs(), deviation).astype(float)
    numbers, ranks = cells[["cost", "size"]].to_numpy(), np.empty(len(cells))
    problems = cells.groupby(PROBLEM, dropna=False).ngroup()
    for rows in problems.groupby(problems).indices.values():
        ranks[rows] = ties.ranks(*numbers[rows].T)
    return cells.assign(rank=ranks)


def shared(cells: pd.DataFrame, column: str) -> pd.DataFrame:
    """Lay out a column by problem and method, without the problems that some method lacks."""
    table = table_cells.spread(cells, column)
    lacking = table.isna().any(axis="columns")
    if lacking.all():
        raise ValueError(f"no problem was run by all of the methods {list(table.columns)}")
    if lacking.any():
        rows, columns = np.nonzero(table.isna())
        cells_lacking = zip(table.index[rows], table.columns[columns], strict=True)
        absent = first_few(name_of(function, dim, name) for (function, dim), name in cells_lacking)
        share = f"{lacking.sum()} of {len(table)} problems"
        warn(f"left out {share}, since there is no result for {absent}")
    return table[~lacking]

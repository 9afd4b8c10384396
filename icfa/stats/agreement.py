"""Our verdict on whether a published number replicates."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import fisher_exact

from icfa import paper
from icfa.stats import table_cells
from icfa.stats.summaries import speeds, summary
from icfa.stats.table_cells import CELL


def verdict(
    mean: float, std: float, runs: int, paper_mean: float, paper_std: float = math.nan
) -> str:
    """Say whether our mean agrees with a published one.

    It is a ``"match"`` when the two differ by at most three combined standard errors plus
    0.5 % of the published mean, for its rounding. It is ``"close"`` when both are positive and
    within a factor of 2, or both are below 1e-14 in size. Otherwise it ``"differs"``. An unknown
    deviation (NaN) counts as zero, which makes a match harder.

    Examples
    --------
    >>> [verdict(mean, 10.0, 30, 49.6, 11.8) for mean in (52.0, 27.0, 20.0)]
    ['match', 'close', 'differs']
    """
    ours, theirs = np.nan_to_num([std / math.sqrt(runs), paper_std / math.sqrt(paper.RUNS)])
    if abs(mean - paper_mean) <= 3 * math.hypot(ours, theirs) + 0.005 * abs(paper_mean):
        return "match"
    within_two = paper_mean > 0 and paper_mean / 2 <= mean <= 2 * paper_mean
    both_tiny = abs(mean) < 1e-14 and abs(paper_mean) < 1e-14
    return "close" if within_two or both_tiny else "differs"


def verdicts(runs: pd.DataFrame, table: int) -> pd.DataFrame:
    """Give a `verdict` for each cell of the paper's Table 2, 4, 5 or 7 that the runs cover.

    Returns
    -------
    pandas.DataFrame
        Our ``runs``, ``mean`` and ``std``, with ``paper_mean``, ``paper_std``, ``verdict``,
        ``counted`` (see `counted`) and ``loose``. A loose cell agrees although the means are more
        than a factor of 2 apart, through wide scatter or because both are below 1e-14. Empty if
        the runs cover no cell. Runs without a ``dim`` are taken to have the table's.

    Examples
    --------
    >>> runs = pd.DataFrame({"function": "f9", "method": "fa", "best": [45.0, 55.0]})
    >>> verdicts(runs, 4)[["mean", "paper_mean", "verdict"]]
       mean  paper_mean verdict
    0  50.0        49.6   match
    """
    if table not in (2, 4, 5, 7):
        raise ValueError(f"Tables 2, 4, 5 and 7 hold means to judge; Table {table!r} does not")
    numbers = ["mean", "std", "runs", "paper_mean", "paper_std"]
    both = table_cells.with_published(summary(runs), table).reindex(columns=CELL + numbers)
    both["verdict"] = [verdict(*row) for row in both[numbers].itertuples(index=False)]
    ours, theirs = both["mean"], both["paper_mean"]
    near = (ours == theirs) | (ours / theirs).between(0.5, 2)
    loose = (both["verdict"] != "differs") & ~near
    return both.assign(counted=table_cells.is_counted(both), loose=loose)


def speed_verdicts(runs: pd.DataFrame) -> pd.DataFrame:
    """Judge each cell of the paper's Table 6 that the runs cover.

    Two AVENs agree within three combined standard errors plus 2 % of the published one. The paper
    gives no deviations, so ours stands for both. Two success rates agree unless Fisher's exact
    test tells them apart at the 0.05 level. A cell is a ``"match"`` if its rates agree, and so do
    its AVENs where both exist. Otherwise it ``"differs"``.

    Returns
    -------
    pandas.DataFrame
        Our ``aven`` and ``success_rate``, with ``paper_aven``, ``paper_success_rate``,
        ``same_aven``, ``same_rate``, ``verdict`` and ``counted``. A cell in which neither the
        paper nor the runs ever succeed says nothing about speed, and is not counted.

    Examples
    --------
    >>> runs = pd.DataFrame({"function": "f1", "dim": 30, "method": "icfa", "best": [0.0] * 3})
    >>> cells = speed_verdicts(runs.assign(evals_to_threshold=[70_000, 70_500, 71_000]))
    >>> cells[["aven", "paper_aven", "verdict"]]
          aven  paper_aven verdict
    0  70500.0     69802.0   match
    """
    runs = table_cells.tidy(runs)
    cells, runs = speeds(runs), runs.astype({"evals_to_threshold": float})
    scatter = runs.groupby(CELL, sort=False, dropna=False)["evals_to_threshold"].std()
    both = table_cells.with_published(cells.assign(scatter=scatter.to_numpy()), 6)
    ours = (both["success_rate"] * both["runs"] / 100).round().astype(int)
    theirs = (both["paper_success_rate"] * paper.RUNS / 100).round().astype(int)

    error = both["scatter"].fillna(0) * np.sqrt(1 / ours + 1 / theirs)
    gap = (both["aven"] - both["paper_aven"]).abs()
    both["same_aven"] = gap <= 3 * error + 0.02 * both["paper_aven"]
    counts = np.c_[ours, both["runs"] - ours, theirs, paper.RUNS - theirs].reshape(-1, 2, 2)
    both["same_rate"] = np.array([fisher_exact(c).pvalue >= 0.05 for c in counts], dtype=bool)
    agrees = both["same_rate"] & (both["same_aven"] | gap.isna())
    both["verdict"] = np.where(agrees, "match", "differs")
    both["counted"] = table_cells.is_counted(both) & (ours + theirs > 0)
    return both.drop(columns=["mean", "std", "scatter", "paper_threshold"])


class Tally(NamedTuple):
    """The result of `tally`.

    Attributes
    ----------
    match : int
        The cells that match, and not loosely.
    close : int
        The cells that are close, and not loosely.
    loose : int
        The cells that agree only loosely.
    differs : int
        The cells that differ.
    """

    match: int
    close: int
    loose: int
    differs: int

    @property
    def cells(self) -> int:
        """The number of cells."""
        return sum(self)

    @property
    def agree(self) -> int:
        """The number that do not differ, the loose ones included."""
        return self.cells - self.differs

    def __str__(self) -> str:
        loosely = f", {self.loose} of them only loosely" if self.loose else ""
        return f"{self.agree} of {self.cells} cells agree{loosely}"


def tally(cells: pd.DataFrame) -> Tally:
    """Count the rows of `verdicts` or `speed_verdicts`, with the loose ones apart.

    Every row that is passed counts, so select the ``counted`` ones first.

    Examples
    --------
    >>> cells = pd.DataFrame({"verdict": ["match", "match", "differs"], "loose": [0, 1, 0]})
    >>> print(tally(cells))
    2 of 3 cells agree, 1 of them only loosely
    """
    kinds = cells["verdict"]
    if "loose" in cells:
        kinds = kinds.astype(object).mask(cells["loose"].astype(bool), "loose")
    return Tally(*(int((kinds == kind).sum()) for kind in Tally._fields))

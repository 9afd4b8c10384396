"""The paper's numbers beside ours."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from icfa import stats
from icfa.formats import number
from icfa.tables.layouts import by_problem


def _mean_text(mean: float, std: float) -> str:
    return number(mean) if pd.isna(std) else f"{number(mean)} ± {number(std, 2)}"


def _speed_text(aven: float, success_rate: float) -> str:
    return f"{'–' if pd.isna(aven) else format(aven, ',.0f')} ({success_rate:.0f})"


def beside_paper(runs: pd.DataFrame, table: int, *, judge_speed: bool = False) -> pd.DataFrame:
    """Set the paper's Table 2, 4, 5, 6 or 7 beside the same cells of the runs.

    Cells are text: the mean ± the deviation with a verdict, or for Table 6, AVEN with the success
    rate in brackets, and a verdict if `judge_speed`. A mean that agrees only loosely has the
    verdict "loose". `icfa.stats.verdicts` and `icfa.stats.speed_verdicts` have the numbers and the
    rules. The frame is empty if the runs cover no cell of the table.

    Examples
    --------
    >>> from icfa.tables import show
    >>> runs = pd.DataFrame({"function": "f9", "method": "fa", "best": [45.0, 55.0]})
    >>> show(beside_paper(runs, 4))
                     FA        FA  FA
    function      paper      ours  verdict
    f9        49.6 ± 12  50 ± 7.1  match
    """
    columns = {"paper": "paper", "ours": "ours"}
    write: Callable[[float, float], str]
    if table == 6:
        both = stats.speed_verdicts(runs)
        write, first, second = _speed_text, "aven", "success_rate"
    else:
        both = stats.verdicts(runs, table)
        both["verdict"] = np.where(both["loose"], "loose", both["verdict"])
        write, first, second = _mean_text, "mean", "std"
    if table != 6 or judge_speed:
        columns["verdict"] = "verdict"
    if both.empty:
        return pd.DataFrame()
    both["ours"] = list(map(write, both[first], both[second]))
    both["paper"] = list(map(write, both[f"paper_{first}"], both[f"paper_{second}"]))
    return by_problem(both, columns)

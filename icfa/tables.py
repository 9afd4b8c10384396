"""The paper's tables for any runs, and the paper's numbers beside them.

Each builder takes runs as `icfa.stats` does, and returns a frame to pass to `show`, `to_csv`,
`to_markdown` or `to_latex`. Where the inferred f3, f13 or f15 is present, the printed form keeps
its row, marked †, and stays out of the totals. A maximised problem is marked "(max)".
"""

import pandas as pd

from icfa import stats
from icfa.formats import Table, number, show, to_csv, to_latex, to_markdown
from icfa.stats import summaries, table_cells
from icfa.stats.significance import Exact
from icfa.stats.table_cells import CELL

__all__ = [
    "accuracy",
    "beside_paper",
    "ranks",
    "show",
    "signed_ranks",
    "speed",
    "to_csv",
    "to_latex",
    "to_markdown",
]

SIGNS = {"better": "+", "similar": "≈", "worse": "−"}


def _by_problem(frame: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    """Give each problem a row, and each method a group of the named columns."""
    names = frame["function"].where(table_cells.is_counted(frame), frame["function"] + " †")
    names = names.mask(table_cells.maximised(frame), names + " (max)")
    if frame["dim"].nunique(dropna=False) > 1:
        names = names + [", D unknown" if pd.isna(d) else f", D = {d}" for d in frame["dim"]]
    frame = frame.assign(function=names)
    parts = {title: table_cells.spread(frame, name) for title, name in columns.items()}
    groups = {
        (heading, title): part[method]
        for method, heading in _headings(frame).items()
        for title, part in parts.items()
    }
    return Table(groups).droplevel("dim")


def _headings(frame: pd.DataFrame) -> dict[str, str]:
    """Spell each method as the paper does, unless another method already has that label."""
    spelt = {method: table_cells.method_name(method) for method in frame["method"].unique()}
    return {method: method if name in spelt else name for method, name in spelt.items()}


def _with_row(table: pd.DataFrame, name: str, values: dict) -> pd.DataFrame:
    row = pd.DataFrame([[values.get(column) for column in table]], [name], table.columns, object)
    return pd.concat([table.astype(object), row]).rename_axis("function")


def accuracy(
    runs: pd.DataFrame, reference: str | None = None, *, exact: Exact = False
) -> pd.DataFrame:
    """Tabulate means and deviations with rank-sum signs, as in Tables 2, 4 and 5.

    A method's sign says that it is significantly better than (+), similar to (≈) or worse than
    (−) the reference, which defaults to ICFA or else to the first method. `exact` is as in
    `icfa.stats.rank_sum`.

    Examples
    --------
    >>> from icfa.tables import show
    >>> runs = pd.DataFrame({"function": "f1", "method": ["icfa"] * 5 + ["fa"] * 5})
    >>> show(accuracy(runs.assign(best=range(10))))
              ICFA  ICFA    FA    FA       FA
    function  mean   std  mean   std  vs ICFA
    f1           2  1.58     7  1.58        −
    +/≈/−                               0/0/1
    """
    runs = table_cells.tidy(runs)
    summary, tests = stats.summary(runs), stats.rank_sum(runs, reference, exact=exact)
    headings = _headings(summary)
    base = headings[table_cells.reference_method(summary, reference)]
    versus = f"vs {base}"
    signs = summary.merge(tests.assign(sign=tests["outcome"].map(SIGNS)), on=CELL, how="left")
    table = _by_problem(signs, {"mean": "mean", "std": "std", versus: "sign"})
    table = table.drop(columns=[(base, versus)])
    totals = {
        (headings[method], versus): "/".join(str((outcomes == kind).sum()) for kind in SIGNS)
        for method, outcomes in stats.counted(tests).groupby("method")["outcome"]
    }
    return _with_row(table, "/".join(SIGNS.values()), totals) if totals else table


def speed(runs: pd.DataFrame) -> pd.DataFrame:
    """Tabulate AVEN and the success rate, as in Table 6.

    A run succeeds if it has an ``evals_to_threshold``, so none does on a problem that has no
    threshold.

    Examples
    --------
    >>> from icfa.tables import show
    >>> runs = pd.DataFrame({"function": "f1", "method": "fa", "best": [0.0, 1.0]})
    >>> show(speed(runs.assign(evals_to_threshold=[250, None])))
                FA    FA
    function  AVEN  SR %
    f1         250    50
    """
    table = _by_problem(summaries.speeds(runs), {"AVEN": "aven", "SR %": "success_rate"})
    return table.round().astype("Int64")


def ranks(frame: pd.DataFrame) -> pd.DataFrame:
    """Tabulate means, their ranks and the mean ranks, as in Tables 3 and 7.

    `frame` holds runs, or means as a published table does.

    Examples
    --------
    >>> from icfa.tables import show
    >>> runs = pd.DataFrame({"function": "f1", "method": ["fa", "icfa"], "best": [9.0, 0.5]})
    >>> show(ranks(runs))
                 FA    FA  ICFA  ICFA
    function   mean  rank  mean  rank
    f1            9     2   0.5     1
    mean rank           2           1
    """
    means = summaries.means(frame)
    headings = _headings(means)
    mean_ranks = table_cells.shared(stats.counted(means), "rank").mean()
    totals = {(headings[method], "rank"): rank for method, rank in mean_ranks.items()}
    return _with_row(_by_problem(means, {"mean": "mean", "rank": "rank"}), "mean rank", totals)


def signed_ranks(
    frame: pd.DataFrame, reference: str | None = None, *, exact: Exact = False
) -> pd.DataFrame:
    """Tabulate the signed-rank tests across problems, as in Table 8.

    As there, and unlike in `accuracy`, the row takes the reference's side: + says that the
    reference is significantly better. `exact` is as in `icfa.stats.signed_rank`.

    Examples
    --------
    >>> from icfa import paper
    >>> from icfa.tables import show
    >>> show(signed_ranks(paper.table(7)).tail(1))
    comparison        wins  ties  losses        p  p (Holm)  decision
    ICFA versus NaFA    11     1       1  0.00765    0.0153         +
    """
    means = summaries.means(frame)
    tests = stats.signed_rank(means, reference, exact=exact)
    base = table_cells.method_name(table_cells.reference_method(means, reference))
    tests["comparison"] = [f"{base} versus {table_cells.method_name(m)}" for m in tests["method"]]
    tests["decision"] = tests["outcome"].map({"worse": "+", "similar": "≈", "better": "−"})
    titles = {"worse": "wins", "tied": "ties", "better": "losses", "p_value": "p"}
    titles |= {"p_holm": "p (Holm)", "decision": "decision"}
    return Table(tests.set_index("comparison")[list(titles)].rename(columns=titles))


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
    if table == 6:
        both = stats.speed_verdicts(runs)
        both["ours"] = both["aven"].combine(both["success_rate"], _speed_text)
        both["paper"] = both["paper_aven"].combine(both["paper_success_rate"], _speed_text)
    else:
        both = stats.verdicts(runs, table)
        both["ours"] = both["mean"].combine(both["std"], _mean_text)
        both["paper"] = both["paper_mean"].combine(both["paper_std"], _mean_text)
        both["verdict"] = both["verdict"].mask(both["loose"], "loose")
    columns = ["paper", "ours", "verdict"] if table != 6 or judge_speed else ["paper", "ours"]
    return pd.DataFrame() if both.empty else _by_problem(both, {name: name for name in columns})

"""The summaries of runs and tests that the chapters' sentences rest on."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from icfa.notebook.prose import glue
from icfa.problems import bbob
from icfa.stats import tally
from icfa.studies.running import Study


class Outcomes(NamedTuple):
    """How many tests found the other method better than the reference, similar, or worse."""

    better: int
    similar: int
    worse: int

    def __str__(self) -> str:
        return " / ".join(map(str, self))


def outcomes(tests: pd.DataFrame, holm: bool = False) -> Outcomes:
    """Count the outcomes in rows of `icfa.stats.rank_sum` or `icfa.stats.signed_rank`.

    With `holm`, a difference counts only if its corrected p-value is below 0.05.

    Examples
    --------
    >>> tests = pd.DataFrame({"outcome": ["better", "worse"], "p_holm": [0.01, 0.08]})
    >>> print(outcomes(tests), "and after Holm", outcomes(tests, holm=True))
    1 / 0 / 1 and after Holm 1 / 1 / 0
    """
    found = tests["outcome"].where(tests["p_holm"] < 0.05, "similar") if holm else tests["outcome"]
    return Outcomes(*(int((found == kind).sum()) for kind in Outcomes._fields))


def agreement(key: str, cells: pd.DataFrame) -> pd.DataFrame:
    """Glue how many rows of `icfa.stats.verdicts` agree with the paper; return those that differ.

    The keys are ``key_agree`` and, for the number of rows, ``key_cells``. If the rows have the
    column ``loose``, ``key_loose`` says how many of those that agree do so only loosely.
    """
    found = tally(cells)
    glue(f"{key}_agree", found.agree)
    glue(f"{key}_cells", found.cells)
    if "loose" in cells:
        glue(f"{key}_loose", found.loose)
    return cells[cells["verdict"] == "differs"]


def medians(runs: pd.DataFrame) -> pd.DataFrame:
    """Median errors at one dimension: a row for each function and a column for each method.

    Examples
    --------
    >>> runs = pd.DataFrame({"function": "f1", "method": "fa", "error": [1.0, 2.0, 9.0]})
    >>> medians(runs).loc["f1", "fa"].item()
    2.0
    """
    if "dim" in runs and (runs.groupby("function")["dim"].nunique() > 1).any():
        dims = sorted(runs["dim"].dropna().unique().tolist())
        raise ValueError(f"these runs are at D = {dims}; choose one before taking medians")
    return runs.pivot_table("error", "function", "method", "median", sort=False)


def present(runs: pd.DataFrame, wanted: Sequence[str]) -> list[str]:
    """The `wanted` functions if the runs have them all, or else the first few that they have.

    This lets a page show a reader's runs, whichever functions they chose.

    Examples
    --------
    >>> present(pd.DataFrame({"function": ["f2", "f9", "f11"]}), ["f1", "f9"])
    ['f2', 'f9']
    """
    there = list(runs["function"].unique())
    return list(wanted) if set(wanted) <= set(there) else there[: len(wanted)]


def bbob_scores(study: Study) -> pd.DataFrame:
    """A row for each run of the experiment ``bbob``, with its ``share`` of COCO's targets.

    The other columns are ``method``, ``budget`` in evaluations per variable, the function's number
    ``b``, and ``instance``.

    Examples
    --------
    >>> from icfa.notebook import SHIPPED
    >>> from icfa import load_study
    >>> sorted(set(bbob_scores(load_study(SHIPPED / "bbob"))["budget"]))
    [50.0, 200.0, 1000.0, 5000.0]
    """
    runs = study.runs
    method = runs["method"].str.extract(r"(?P<method>[^@]+)@?(?P<budget>\d+)?")
    problem = runs["function"].str.extract(r"b(?P<b>\d+)\+instance=(?P<instance>\d+)").astype(int)
    largest = study.record["settings"]["max_evals"] / runs["dim"]
    budget = method["budget"].astype(float).fillna(largest)
    return method.join(problem).assign(budget=budget, share=bbob.share(runs["error"]))

"""The verdicts in the tables that set our numbers beside the paper's."""

import pandas as pd

from icfa import stats, tables


def test_a_mean_that_agrees_only_loosely_is_called_loose():
    runs = pd.DataFrame({"function": "f1", "method": ["fa", "cfa", "icfa"]})
    row = tables.beside_paper(runs.assign(best=[1.0, 1.2e-39, 1e-20]), 4).loc["f1"]
    assert list(row[:, "ours"]) == ["1", "1.20e-39", "1.00e-20"]
    assert list(row[:, "verdict"]) == ["differs", "match", "loose"]
    scattered = pd.DataFrame({"function": "f1", "method": "fa", "best": [0.0, 2.0]})
    assert tables.beside_paper(scattered, 4).loc["f1", ("FA", "verdict")] == "loose"
    assert stats.verdicts(scattered, 4)["verdict"].item() == "match"


def test_table_6_has_verdicts_on_request():
    runs = pd.DataFrame({"function": "f1", "dim": 30, "method": ["cfa", "icfa"], "best": 0.0})
    runs["evals_to_threshold"] = [71_000, 83_000]  # the paper has 71,424 and 69,802
    row = tables.beside_paper(runs, 6, judge_speed=True).loc["f1"]
    assert list(row[:, "verdict"]) == ["match", "differs"]
    assert tables.beside_paper(runs.assign(dim=10), 6, judge_speed=True).empty

"""The README repeats a few results by hand, so check them against the stored runs."""

import re
from pathlib import Path

import numpy as np
import pytest

import icfa
from icfa import stats
from icfa.notebook import SHIPPED
from icfa.studies.audit_forms import by_form

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def runs(name):
    return icfa.load_study(SHIPPED / name).runs


def test_the_example_prints_what_it_says(capsys):
    code = re.search(r"```python\n(.*?)```", README, re.DOTALL)[1]
    exec(code, {})
    assert code.endswith(f"# {capsys.readouterr().out}")


def test_links_lead_to_files():
    links = re.findall(r'(?:\]\(|src=")(?!https:)([^)"#]+)', README)
    assert links and [link for link in links if not (ROOT / link).exists()] == []


def test_agreement():
    tallies = [
        stats.tally(stats.verdicts(runs(name), table).query("counted"))
        for name, table in [("comparison", 4), ("comparison", 5), ("pg", 2)]
    ]
    shares = "{}, {} and {}".format(*(f"{t.agree} of {t.cells}" for t in tallies))
    loose = "{}, {} and {}".format(*(t.loose for t in tallies))
    assert f"{shares} ({loose} only loosely)" in README


def test_evaluation_counts():
    cells = stats.speed_verdicts(runs("comparison")).query("counted")
    ratios = (cells["aven"] / cells["paper_aven"]).dropna()
    near = ratios.between(0.98, 1.02).sum()
    assert f"{near} of {len(ratios)} within 2 %; median ratio {ratios.median():.2f}" in README


def test_diagonal():
    every = runs("diagonal").query("method != 'fa'")
    plain = every[~every["function"].str.contains("+", regex=False)]
    moved = every[every["function"].str.fullmatch(r".*\+shifted|f8\+mirrored")]
    for group in (plain, moved):
        outcomes = stats.rank_sum(group, "cfa", exact=True)["outcome"].tolist()
        assert f"| {outcomes.count('better')} wins, {outcomes.count('worse')} losses" in README
    mean = every.query("function == 'f1+shifted'").groupby("method")["error"].mean()
    assert f"ICFA {mean['icfa']:,.0f}; CFA {mean['cfa']:.2g}" in README


def test_repair():
    records = []
    held_out = [f"f{k}" for k in range(2, 17, 2)]
    sets = {"shifted|mirrored": "repair", "rotated": "repair_forms", "anywhere": "repair_forms"}
    for form, study in sets.items():
        rows = runs(study).query("method in ['pg=0', 'pg=0.03']")
        rows = rows[rows["function"].str.match(rf"({'|'.join(held_out)})\+({form})")]
        pairs = rows.assign(
            best=np.log10(rows["error"].clip(1e-8)),
            function=rows["function"] + "/" + rows["run"].astype(str),
        )
        outcomes = [
            stats.signed_rank(group, "pg=0", exact=True)["outcome"].item()
            for _, group in pairs.groupby(rows["function"].str.partition("+")[0])
        ]
        wins, losses = outcomes.count("better"), outcomes.count("worse")
        records.append(f"wins {wins} and loses {losses} of {len(outcomes)}")
    assert f"| {'; '.join(records)} |" in README
    cfa = runs("repair").query("method == 'pg=0'")
    cfa = cfa[cfa["function"].str.match(rf"({'|'.join(held_out)})\+(shifted|mirrored)")]
    solved = (cfa["error"] <= 1e-8).groupby(cfa["function"].str.partition("+")[0]).mean() >= 0.9
    assert f"CFA already solves {solved.sum()} of those {len(solved)} functions" in README


@pytest.mark.parametrize("study", ["bbob", "bbob_30"])
def test_bbob(study):
    rows = runs(study)
    reached = rows["error"].to_numpy()[:, None] <= np.logspace(2, -8, 51)
    share = rows.assign(share=reached.mean(axis=1)).groupby("method")["share"].mean()
    ours, peers = (
        ", ".join(f"{share[[name + b for name in names]].max():.2f}" for b in ("@200", "@1000", ""))
        for names in (["hybrid"], ["l-shade", "bipop", "pycma"])
    )
    assert f"| our hybrid {ours}; the best peer {peers} |" in README


def test_ordinary_problems():
    solved = runs("ordinary").groupby("method")["solved"].mean()
    ours, theirs = (
        ", ".join(f"{100 * solved[f'{name}@{budget}']:.0f} %" for budget in (500, 2000))
        for name in ("hybrid", "pycma")
    )
    assert f"| our hybrid {ours}; pycma {theirs} |" in README


def test_survey():
    table = by_form(runs("survey"))
    methods = table[~table["method"].str.contains("-mean|-noise")].groupby("method")  # unedited
    shipped = [(name, rows) for name, rows in methods if name.count("-") and "textbook" not in name]
    found = [icfa.Audit(name, rows, len(methods), max_evals=10_000) for name, rows in shipped]
    centre, diagonal = np.sum([(a.centre_bias, a.diagonal_bias) for a in found], axis=0)
    withheld = sum(len(a.reasons) == 2 for a in found)
    counts = f"{centre} for the centre, {diagonal} of those for the diagonal too; {withheld} get no"
    assert f"of {len(found)}, {counts}" in README
    biased = [name for (name, _), a in zip(shipped, found, strict=True) if a.centre_bias]
    assert [name for name in biased if name.startswith(("scipy", "pycma"))] == ["scipy-direct"]

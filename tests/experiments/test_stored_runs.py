"""The stored runs are what their notebooks and today's code would make, on any processor."""

import json
import os
import re
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from experiment_runs import (
    EXPERIMENTS,
    KEY,
    NOTEBOOKS,
    RECIPES,
    ROOT,
    STORED,
    require_mealpy,
    run_papermill,
)

import icfa
from icfa.firefly import settings
from icfa.hybrid import phases
from icfa.problems import TABLE_1, formulas
from notebooks.experiments import pilot

arithmetic = cache(pilot.arithmetic)
# A sample of these is too slow unless it leaves methods out.
FEW_METHODS = {"survey": ["icfa", "niapy-hho-mean", "mealpy-sso", "scipy-direct"]}


def notes(name):
    return json.loads((STORED / name / pilot.FILE).read_text("utf-8"))


def changed_pilots(stored, fresh):
    """The methods and functions that do not behave as they did."""
    return [
        name
        for name, values in stored.items()
        if name not in fresh or not np.allclose(fresh[name], values, rtol=1e-7, atol=1e-12)
    ]


def asked_for(record):
    """A record without format 1's digests of code, which a fresh record keeps apart."""
    text = re.sub(r' #[0-9a-f]{16}|"code": "[^"]*", |, "code": "[^"]*"', "", json.dumps(record))
    text = re.sub(r"==[\w.]+", "", text)  # nor the versions of other libraries
    return {"checks": {}} | json.loads(text)


def staleness(stored, fresh, exact):
    """Why a sample of fresh runs is not part of the stored study, or "" if it is.

    The two must ask for the same runs. Their numbers are compared only for the ``exact`` rows,
    since one comparison that rounding flips sends a long run another way.
    """
    if fresh.runs.empty or len(fresh.runs.merge(stored.runs[KEY])) < len(fresh.runs):
        return "the notebook makes runs that are not stored"
    if set(fresh.runs) != set(stored.runs):
        return "the notebook makes other columns than are stored"
    old, new = asked_for(stored.record), asked_for(fresh.record)
    for field in ("settings", "methods", "resolved"):
        if new[field] != old[field]:
            return f"the record's {field!r} are not the notebook's"
    if any(problem not in old["problems"] for problem in new["problems"]):
        return "the record's problems are not the notebook's"
    for name in old["checks"].keys() & new["checks"].keys():  # format 2 has none
        then, now = old["checks"][name], new["checks"][name]
        if (
            all(then[k] == now[k] for k in ("setup", "changing"))
            and then["digest"] != now["digest"]
        ):
            return f"the notebook's {name} has changed"
    for table in ("runs", "curves"):
        rows = getattr(fresh, table)
        rows = rows[exact(rows)]
        if len(rows.merge(getattr(stored, table))) < len(rows):
            return f"the {table} differ, though this machine rounds alike"
    return ""


def repeatable(record, theirs, ours):
    """Pick the rows that this machine must repeat to the bit."""
    libm, blas = (theirs[kind] == ours[kind] for kind in ("libm", "blas"))

    def exact(rows):
        names = rows["method"].map({k: v["method"] for k, v in record["resolved"].items()})
        algebra = (names == "hybrid") | rows["function"].str.contains("rotated")
        return names.notna() & libm & (blas | ~algebra)  # other libraries' versions are unknown

    return exact


def test_recipes_notebooks_and_stored_runs_correspond():
    assert sorted({words[0] for words in RECIPES.values()}) == NOTEBOOKS
    assert sorted(RECIPES) == sorted(folder.name for folder in STORED.glob("*/"))


@pytest.mark.parametrize("name", RECIPES)
def test_the_algorithms_and_formulas_are_those_that_made_the_stored_runs(name):
    stored, fresh = notes(name)["pilots"], pilot.pilots(icfa.load_study(STORED / name).record)
    assert stored and stored.keys() == fresh.keys()
    assert changed_pilots(stored, fresh) == [], f"run `make results-{name}`"


@pytest.mark.parametrize("name", RECIPES)
@pytest.mark.slow
def test_the_notebook_remakes_a_sample_of_the_stored_runs(name):
    stored = icfa.load_study(STORED / name)
    assert sorted(os.listdir(STORED / name)) == [pilot.FILE, "record.json", "runs.csv"]
    assert stored.failures.empty and not stored.record["interrupted"]
    assert stored.record["settings"]["seed"] == 0
    bases = stored.runs["function"].str.split("+").str[0]
    base = "f1" if "f1" in set(bases) else bases[0]
    sample, dim = "all" if name == "comparison" else base, stored.runs["dim"][bases == base].min()
    small = f"-p functions {sample} -p dim {dim} -p runs 1 -p workers 1"
    if few := FEW_METHODS.get(name):
        require_mealpy()
        small += f" -p methods {','.join(few)}"
        for field in ("methods", "resolved"):
            stored.record[field] = {k: v for k, v in stored.record[field].items() if k in few}
    done = run_papermill(*RECIPES[name], *small.split())
    assert done.returncode == 0, done.stderr
    fresh = icfa.load_study(Path("icfa-results") / RECIPES[name][0])
    exact = repeatable(stored.record, notes(name)["arithmetic"], arithmetic())
    reason = staleness(stored, fresh, exact)
    assert not reason, f"{reason}; run `make results-{name}`"


RECORD = {
    "methods": {name: {"method": name} for name in ("fa", "icfa", "rafa", "hybrid")},
    "problems": [{"function": "f13+shifted"}],
}


@pytest.mark.parametrize(
    "change",
    [{"beta_min": 0.201}, {"gamma": 1.01}, {"sweep": "ranked"}, {"boundary": "clip"}, {"pg": 0.2}],
)
def test_a_pilot_shows_a_changed_algorithm(monkeypatch, change):
    before = pilot.pilots(RECORD)
    monkeypatch.setitem(settings.PAPER, "icfa", replace(settings.PAPER["icfa"], **change))
    assert changed_pilots(before, pilot.pilots(RECORD)) == ["method icfa"]


def test_a_pilot_shows_a_changed_hybrid_or_formula(monkeypatch):
    before = pilot.pilots(RECORD)
    monkeypatch.setattr(phases, "SWARM_SHARE", 0.5)
    monkeypatch.setitem(TABLE_1, "f13", TABLE_1["f13"]._replace(formula=formulas.penalized_1))
    assert changed_pilots(before, pilot.pilots(RECORD)) == ["function f13", "method hybrid"]


@pytest.mark.slow
def test_the_pilots_bear_other_rounding():
    """Where they are understood, these variables choose older kernels in glibc and OpenBLAS."""
    names = ["comparison", "chaos", "rivals", "hybrid_steps"]
    script = f"""
import json, icfa, pilot
records = [icfa.load_study({str(STORED)!r} + "/" + name).record for name in {names}]
print(json.dumps([pilot.pilots(record) for record in records]))
"""
    other = {"GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA,-AVX2", "OPENBLAS_CORETYPE": "Nehalem"}
    other["PYTHONPATH"] = os.pathsep.join([str(ROOT), str(EXPERIMENTS)])
    printed = subprocess.check_output([sys.executable, "-c", script], env=os.environ | other)
    for name, fresh in zip(names, json.loads(printed), strict=True):
        assert changed_pilots(notes(name)["pilots"], fresh) == []


def test_long_runs_must_agree_only_where_the_rounding_is_the_same():
    def rerun(**options):
        method = {"icfa": {"method": "icfa", "options": options}}
        return icfa.study(method, "f1", dim=5, runs=1, generations=50, workers=1, progress=False)

    stored, rounded = rerun(), rerun()
    rounded.runs["best"] = np.nextafter(rounded.runs["best"], 1)
    here = arithmetic()
    same, other = (repeatable(stored.record, here, ours) for ours in (here, here | {"libm": ""}))
    assert not staleness(stored, rerun(), same)
    assert staleness(stored, rounded, same) and not staleness(stored, rounded, other)
    assert staleness(stored, rerun(beta_min=0.201), other)

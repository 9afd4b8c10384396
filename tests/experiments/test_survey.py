"""The survey's runs are seeded and kept to their budget, and its faults are reported."""

import dataclasses
import random
import time
from contextlib import suppress

import numpy as np
import pytest
import scipy.optimize
from experiment_runs import STORED, require_mealpy, run_cells
from pandas.testing import assert_frame_equal

import icfa
from icfa.notebook import experiment
from icfa.studies.audit_forms import by_form

SMALL = {"functions": "f9", "dim": 3, "runs": 1, "workers": 1, "max_evals": 230}


@pytest.mark.slow
def test_every_listed_optimiser_is_stored_and_repeats_its_runs():
    require_mealpy()
    made = run_cells("survey", **SMALL)
    study, stored = made["study"], icfa.load_study(STORED / "survey")
    assert study.failures.empty and study.runs["evals"].max() == 230
    assert list(stored.record["methods"]) == made["LABELS"] and len(made["SHIPPED"]) >= 30
    assert study.record["methods"]["scipy-de"].endswith(f"scipy=={scipy.__version__}")

    random.random(), np.random.random()  # noqa: NPY002
    methods = {label: made["fitted"](spec) for label, spec in reversed(made["specs"].items())}
    plain = made["audit_problems"]("f9", 3, 1, 0)[0]
    again = icfa.study(methods, plain, runs=1, max_evals=230, workers=1, progress=False).runs
    assert_frame_equal(again.merge(study.runs)[list(again)], again, check_exact=True)


def test_a_crash_a_stray_and_a_swallowed_stop_are_reported(monkeypatch):
    def crash(func, box):
        raise ZeroDivisionError("no luck")

    def swallow(func, box, rng):
        for x in [box.ub, 2 * box.ub] * 500:
            with suppress(BaseException):
                func(x)

    said = []
    monkeypatch.setattr(experiment, "say", lambda text, lead: said.append(f"{lead} {text}"))
    monkeypatch.setattr(scipy.optimize, "direct", crash)
    monkeypatch.setattr(scipy.optimize, "dual_annealing", swallow)
    with pytest.warns(RuntimeWarning, match="3 of the runs failed"):
        made = run_cells("survey", methods="scipy-direct,scipy-annealing", **SMALL)
    assert said[0].startswith("scipy-direct 3 of its runs failed. The first: ZeroDivisionError")
    assert list(made["verdicts"]) == ["scipy-annealing"]
    stored = icfa.load_study("icfa-results/survey")
    assert stored.runs[["evals", "outside"]].to_numpy().tolist() == [[230, 115]] * 3
    assert set(stored.failures["method"]) == {"scipy-direct"}


def test_a_hang_is_interrupted_and_stored(monkeypatch):
    def hang(func, box):
        while True:
            with suppress(Exception):
                time.sleep(0.01)

    monkeypatch.setattr(scipy.optimize, "direct", hang)
    with pytest.warns(RuntimeWarning, match="hung for 0.1 seconds"):
        made = run_cells("survey", methods="scipy-direct,cfa", patience=0.1, **SMALL)
    assert list(made["verdicts"]) == ["cfa"]
    assert len(icfa.load_study("icfa-results/survey").failures) == 3


def test_the_survey_is_an_audit_and_the_calibration_has_its_settings():
    survey, calibration = (icfa.load_study(STORED / name) for name in ("survey", "calibration"))
    settings = [
        (set(runs["function"]), set(runs["dim"]), runs["evals"].max())
        for runs in (by_form(survey.runs), calibration.runs)
    ]
    assert settings[0] == settings[1]
    table = run_cells("survey", methods="icfa", **SMALL | {"runs": 2})["table"]
    assert (
        table["error"].tolist() == icfa.audit("icfa", **SMALL | {"runs": 2}).runs["error"].tolist()
    )


def test_niapy_s_sine_cosine_never_moves_and_gets_no_verdict():
    optimizer = run_cells("survey", methods="niapy-sca", **SMALL)["specs"]["niapy-sca"]
    optimizer = dataclasses.replace(optimizer, generations=8)
    found = icfa.audit(optimizer, **SMALL | {"runs": 2, "dim": 30})
    assert set(found.runs["distinct"]) == {25} and found.runs["evals"].min() > 200
    assert set(found.verdicts.values()) == {"no verdict"}


def test_the_stored_survey_clears_only_optimisers_that_search():
    runs = by_form(icfa.load_study(STORED / "survey").runs)

    def verdicts(*labels):
        audits = (icfa.Audit(k, runs[runs["method"] == k], 36, max_evals=10_000) for k in labels)
        return {tuple(found.verdicts.values()) for found in audits}

    idle = ["mealpy-ja", *(f"niapy-{name}" for name in ("sca", "de", "pso", "ga", "fa"))]
    controls = ["niapy-de-textbook", "niapy-pso-textbook", "scipy-de", "mealpy-pso", "pycma-cma"]
    assert verdicts(*idle) == {("no verdict", "no verdict")}
    assert verdicts(*controls, "cfa") == {("not found", "not found")}
    assert verdicts("icfa") == {("not found", "found")}
    assert verdicts("mealpy-woa") == {("found", "found")}

"""A page says when a reader's runs have other settings than the book's, and only then."""

import shutil
from pathlib import Path

import pytest

import icfa
from icfa import notebook as nb
from icfa.notebook import settings
from icfa.studies.resolving import resolve
from icfa.support.markers import IN_REPORT

THREE = {name: name for name in ("fa", "cfa", "icfa")}


@pytest.fixture
def shown(monkeypatch):
    texts = []
    for module in (nb.runs, nb.prose):
        monkeypatch.setattr(module, "display", lambda data, **_: texts.append(str(data)))
    monkeypatch.setattr(nb.runs, "own_studies", {})
    monkeypatch.delenv("ICFA_RESULTS", raising=False)
    return texts


@pytest.mark.parametrize(
    ("options", "budget", "said"),
    [
        ({"alpha0": 0.8, "sweep": "ahead"}, {"population": 20, "generations": 2000}, ""),
        ({}, {"generations": 2000, "max_evals": 500_000}, ""),
        ({}, {"generations": 2000, "max_evals": 5000}, "max_evals is 5000 (ICFA)"),
        ({"theta": 0.9}, {}, "theta is 0.9 (ICFA)"),
        ({"pg": 0}, {"population": 9}, "pg is 0, not 0.1 (ICFA); population is 9, not 20 (ICFA)"),
    ],
)
def test_only_a_setting_that_changes_the_runs_is_named(options, budget, said):
    resolved = {"icfa": resolve({"method": "icfa", "options": options})}
    record = {"settings": budget, "methods": {"icfa": {}}, "resolved": resolved}
    assert settings.differences(record, settings.papers_record(THREE), [30]) == said


@pytest.mark.parametrize("name", ["comparison", "pg", "rivals"])
def test_the_books_own_studies_have_the_papers_settings(name):
    study = icfa.load_study(nb.SHIPPED / name)
    standard = settings.papers_record({label: label for label in study.record["methods"]})
    assert settings.differences(study.record, standard, set(study.runs["dim"])) == ""


def test_the_banner_and_the_verdict_say_so(shown, tmp_path):
    shutil.copytree(nb.SHIPPED / "comparison_printed", tmp_path / "comparison")
    nb.load("comparison", tmp_path)
    assert "not have the paper" in shown[-1]
    assert "sweep is printed, not ahead (FA, CFA, ICFA)" in shown[-1]
    nb.verdict("table4", True, evidence="all agree")
    assert "all agree (your runs of comparison have other settings)" in shown[-1]

    nb.load("comparison", nb.SHIPPED)
    nb.verdict("table4", True, evidence="all agree")
    assert "Your runs" in shown[-3] and "settings" not in "".join(shown[-3:])


def test_a_folder_of_format_1_is_known_to_be_ranked(shown, tmp_path):
    released = Path(__file__).parents[1] / "data/study_format_1_built_in"
    shutil.copytree(released, tmp_path / "comparison")
    nb.load("comparison", tmp_path)
    assert "sweep is ranked, not ahead" in shown[-1]


def test_in_a_report_a_false_claim_is_a_notice_whatever_the_runs(shown, monkeypatch, capsys):
    monkeypatch.setenv(IN_REPORT, "1")
    nb.claim(False, "FA wins")
    assert capsys.readouterr().out == f"{nb.NOTICE}FA wins\n"

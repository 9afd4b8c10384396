"""A fault costs only what depends on it: real workers, on a small suite with a short limit."""

import sys

import psutil
import pytest

from course.grading import supervisor
from course.grading.processes import TICK, time_used
from course.grading.scoring import score
from course.grading.suite import Suite
from tests.course.coursework import code_cells

TEST = """
@test_case(points={points}, hidden={hidden})
def test_{k}({name}):
    assert {name}() == 7, "not 7"
"""
A, B = "def a(): return 7", "def b(): return 7"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Question a has a visible test and two of a mark each. Question b has the same."""
    monkeypatch.setattr(supervisor, "STEP_LIMIT", 1)
    (tmp_path / "tests").mkdir()
    for name in "ab":
        tests = [TEST.format(k=k, name=name, points=min(k, 1), hidden=k > 0) for k in range(3)]
        opening = f"from otter.test_files import test_case\nname = {name!r}\npoints = 2\n"
        (tmp_path / "tests" / f"{name}.py").write_text(opening + "".join(tests))

    def marks_and_notes(*sources, time_limit=600, visible=False):
        suite = Suite(tmp_path)
        found = score(
            supervisor.Supervisor(code_cells(*sources), suite, time_limit), False, visible
        )
        findings = found.findings(suite)
        return tuple(findings["marks"].values()), " | ".join(findings["errors"])

    return marks_and_notes


@pytest.mark.slow
def test_an_answer_that_catches_everything_is_stopped_in_visible_tests_too(run):
    endless = "def a():\n    while True:\n        try: sum(range(99))\n        except: pass"
    marks, notes = run(endless, B, visible=True)
    assert marks == (0, 2) and "a: test_1 was stopped after 1 s in `a`" in notes
    assert "a: test_2 was stopped after 0.1 s in `a`" in notes


@pytest.mark.parametrize(
    "fault, words",
    [
        ("time.sleep(600)", "was stopped after 1 s"),
        ("sum(itertools.count())", "was stopped after 1 s"),  # never returns to the interpreter
        ("os._exit(3)", "ended Python (status 3)"),
        ("sys.exit()", "raised SystemExit"),
        ("input()", "raised EOFError"),
    ],
)
def test_a_statement_is_named_and_the_rest_of_its_cell_goes_on(run, fault, words):
    marks, notes = run("import itertools, os, sys, time", f"a = {fault}\n{A}", B)
    assert marks == (2, 2) and notes.startswith("cell 2 (a = ") and words in notes


def test_a_scratch_cell_is_named_though_it_is_not_run(run):
    notes = "not run, as no answer uses it: `while True: pass` in cell 3"
    assert run(A, B, "while True: pass") == ((2, 2), notes)


@pytest.mark.slow
def test_a_slow_search_that_an_answer_needs_gets_more_time(run):
    assert run("import time\nn = time.sleep(2) or 7\ndef a(): return n", B) == ((2, 2), "")


@pytest.mark.slow
def test_the_marks_earned_before_the_time_is_up_are_kept(run, monkeypatch):
    monkeypatch.setattr(supervisor, "STEP_LIMIT", 600)
    marks, notes = run(A, "import time\ndef b(): time.sleep(600)", time_limit=4)
    assert (marks, notes) == ((2, 0), "still running after 4 s")


@pytest.mark.parametrize(
    "cells",
    [
        [A, "# Experiment\ndef a(): return 0"],
        [A, "def a(): return 0\nthis cell never ran"],
        ["n = helper()\nm = n\ndef a(): return m", "def helper(): return 7"],
        [
            "def f(): return 7",
            "# Experiment\ndef f():\n    while True: pass",
            "n = f()\ndef a(): return n",
        ],
        [f"# Experiment notebook: my answer\n{A}", "# Experiment\ndel a"],
        ["def a(): ...", f"# Experiment\n{A}"],
        ["def fill(x): x.append(7)\nt = []\nunused = fill(t)\ndef a(): return t[0]"],
        ["# Experiment\nopen('n', 'w').write('7')", "def a(): return int(open('n').read())"],
        ["%%writefile mine.py\ndef a(): return 7", "from mine import a"],
    ],
)
def test_a_right_answer_is_found_however_the_cells_hide_it(run, cells):
    assert run(*cells, B)[0] == (2, 2)


@pytest.mark.parametrize(
    "cells, marks",
    [
        ([A, "def a(): return 0", B, "print(a())"], (0, 2)),
        ([f"# Experiment\n{A}", "def a(): return 0", B], (0, 2)),
        ([A, "def b(): return 0", f"# Experiment\ndef a(): return 0\n{B}"], (0, 2)),  # never both
    ],
)
def test_a_wrong_answer_gains_nothing_from_another_run(run, cells, marks):
    assert run(*cells)[0] == marks


def test_all_that_a_notebook_started_is_killed(run, tmp_path):
    pids = tmp_path / "pids"
    run(
        "import os, subprocess\n"
        "child = subprocess.Popen(['sleep', '600'], start_new_session=True).pid\n"
        "orphan = subprocess.getoutput('sleep 600 >/dev/null 2>&1 & echo $!')\n"
        f"a = print(os.getpid(), child, orphan, file=open({str(pids)!r}, 'w'), flush=True)",
        A,
        B,
    )
    started = [int(pid) for pid in pids.read_text().split()]
    assert len(started) == 3
    assert not [pid for pid in started[: 3 if sys.platform == "linux" else 2] if survives(pid)]


def survives(pid):
    try:
        process = psutil.Process(pid)
        psutil.wait_procs([process], timeout=2)
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_waiting_for_a_core_costs_nothing_and_sleeping_costs_the_time():
    assert time_used(processor=0.0, elapsed=5.0, ready=True) == 0
    assert time_used(processor=0.05, elapsed=TICK, ready=False) == 0.05
    assert time_used(processor=8 * TICK, elapsed=TICK, ready=True) == TICK
    assert time_used(processor=0.0, elapsed=3600.0, ready=False) == TICK  # a laptop's lid was shut

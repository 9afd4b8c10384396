"""The ``icfa`` command."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

import icfa
from icfa.cli import _parser, main

SMALL = ["replicate", "--functions", "f1,f9", "--runs", "2", "--workers", "1"]


def test_replicate_prints_our_means_beside_the_papers(tmp_path, capsys):
    assert main([*SMALL, "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    runs = icfa.load_study(tmp_path).runs.query("function == 'f9' and method == 'fa'")
    row = rf"f9 +FA +49\.6 ± \S+ +{runs['best'].mean():.3g} ± \S+ +(match|close|loose|differs)"
    assert re.search(row, printed)
    assert re.search(r"f1 +ICFA +69,802 \(100\)", printed)  # the paper's Table 6
    assert "Of 6 cells" in printed and max(map(len, printed.splitlines())) <= 80

    assert main([*SMALL, "--out", str(tmp_path), "--seed", "1"]) == 1
    assert "seed is 0 there and 1 here" in capsys.readouterr().err


@pytest.mark.parametrize("wrong", ["--functions=f20", "--runs=0", "--dim=40", "--workers=0"])
def test_an_impossible_option_is_named(wrong, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([*SMALL, wrong])
    assert f"argument {wrong.split('=')[0]}: expected" in capsys.readouterr().err


MINE = """
from helper import SHRINK


def blind(func, bounds, max_evals, rng):
    while True:
        func(rng.uniform(*bounds.T))


def inward(func, bounds, max_evals, rng):
    func(SHRINK * rng.uniform(*bounds.T))


def broken(func, bounds, max_evals, rng):
    raise KeyError("step")


def short(func, bounds):
    pass
"""
BRIEF = ["--functions", "f1,f9", "--dim", "4", "--max-evals", "30", "--workers", "1"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A reader's folder. What is imported from it is forgotten afterwards."""
    for name in ("mine.py", "random.py", "my work/copy 2.py", "kit/tools.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(MINE)
        (tmp_path / name).with_name("helper.py").write_text("SHRINK = 1e-6")
    (tmp_path / "needy.py").write_text("x = 1\nimport no_such_package")
    (tmp_path / "script.py").write_text("raise SystemExit(3)")
    (tmp_path / "typo.py").write_text("def f(:")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    with matplotlib.rc_context():
        yield tmp_path
    for name in ("mine", "random_audited", "copy 2", "kit", "kit.tools", "helper"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize("place", ["mine", "mine.py", "random", "my work/copy 2.py", "kit.tools"])
def test_audit_finds_a_readers_optimiser_and_its_planted_bias(place, folder, capsys):
    assert main(["audit", f"{place}:inward", *BRIEF]) == 0
    printed = capsys.readouterr().out
    assert "centre bias    found" in printed and "diagonal bias  no verdict" in printed
    assert max(map(len, printed.splitlines())) <= 80
    assert (folder / "audit-inward.png").read_bytes().startswith(b"\x89PNG")


def test_audit_passes_its_flags_on_and_has_the_functions_defaults(folder, capsys):
    flags = ["--runs", "4", "--among", "5", "--seed", "7", "--figure", "my work/fa.svg"]
    assert main(["audit", "FA", *BRIEF, *flags]) == 0
    same = {"functions": ["f1", "f9"], "dim": 4, "max_evals": 30, "workers": 1, "progress": False}
    assert repr(icfa.audit("fa", runs=4, among=5, seed=7, **same)) in capsys.readouterr().out
    assert "<svg" in (folder / "my work/fa.svg").read_text()

    given = vars(_parser().parse_args(["audit", "fa"]))
    given["functions"] = tuple(given["functions"])
    defaults = {k: v.default for k, v in inspect.signature(icfa.audit).parameters.items()}
    del defaults["optimizer"], defaults["progress"], defaults["independent"]
    assert defaults.items() <= given.items()


@pytest.mark.slow
def test_the_installed_command_sends_a_local_module_to_its_workers(folder, capsys):
    (folder / "random.py").unlink()
    command = [Path(sys.executable).with_name("icfa"), "audit", "mine:blind", *BRIEF]
    done = subprocess.run([*command, "--workers", "2"], capture_output=True, text=True)
    assert main(["audit", "mine:blind", *BRIEF]) == done.returncode == 0
    assert done.stdout == capsys.readouterr().out and "icfa:" not in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("mine", "Write module:function or file.py:function, or one of fa"),
        ("mine.py:", "names no optimiser"),
        ("yours:blind", "cannot import yours: .*No module named 'yours'"),
        ("yours.py:blind", "there is no file .*yours.py"),
        ("mine:blnid", "mine has no 'blnid'. Its functions: blind, inward, broken, short"),
        ("mine:short", r"must be a function of \(func, bounds, max_evals, rng\)"),
        ("mine:SHRINK", "must be a function of"),
        ("mine:broken", r"failed on f1 \(plain\), run 0: KeyError: 'step' \(in broken, line 15"),
        ("needy:f", "cannot import needy, line 2: .*no_such_package"),
        ("script:f", "cannot import script, line 1: SystemExit"),
        ("typo:f", "SyntaxError.*typo.py, line 1"),
        ("mine:blind --functions f8", "f8 .* cannot be shifted"),
        ("mine:broken --figure mine.py", "must name a .png, .pdf or .svg file"),
        ("mine:broken --figure nowhere/a.png", "there is no folder nowhere"),
    ],
)
def test_audit_says_what_is_wrong(arguments, message, folder, capsys):
    assert main(["audit", *BRIEF, *arguments.split()]) == 1
    printed = capsys.readouterr()
    assert re.search(f"icfa: .*{message}", printed.err) and not printed.out
    assert not list(folder.glob("*.png"))

"""Streams that are not Unicode, and files that another program holds open."""

import contextlib
import io
import locale
import sys
from pathlib import Path

import pandas as pd
import pytest

import icfa
from icfa import tables
from icfa.cli import main

RUNS = pd.DataFrame({"function": "f1", "method": ["icfa"] * 5 + ["(μ+λ)"] * 5, "best": range(10)})


@pytest.fixture(autouse=True)
def unicode_files(monkeypatch):
    monkeypatch.setattr(locale, "getpreferredencoding", lambda _=True: "utf-8")


def printed(action, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    with contextlib.redirect_stdout(stream):
        action()
    stream.seek(0)
    return stream.read()


@pytest.mark.parametrize(
    ("encoding", "name", "signs"),
    [
        ("utf-8", "(μ+λ)", "+/≈/−"),
        ("cp1252", "(mu+lambda)", "+/~/-"),
        ("ascii", "(mu+lambda)", "+/~/-"),
        ("cp932", "(μ+λ)", "+/~/"),
    ],
)
def test_a_table_prints_on_any_stream(encoding, name, signs):
    table = tables.accuracy(RUNS)
    for shown in (table, table.tail(1), tables.show(table, "≈ 萤")):
        text = printed(lambda shown=shown: print(shown), encoding)
        assert name in text and signs in text
    assert len({len(line) for line in text.splitlines()[1:]}) == 1  # the columns still line up


def test_a_table_prints_into_a_file_in_the_system_s_code_page(monkeypatch):
    monkeypatch.setattr(locale, "getpreferredencoding", lambda _=True: "cp1252")
    file = io.TextIOWrapper(io.BytesIO(), "cp1252")
    print(tables.show(tables.accuracy(RUNS.replace({"(μ+λ)": "fa"}))), file=file, flush=True)
    assert b"+/~/-" in file.buffer.getvalue()


@pytest.mark.parametrize(("encoding", "sign"), [("cp1252", "±"), ("cp932", "±"), ("ascii", "+-")])
def test_the_command_prints_on_any_stream(encoding, sign):
    arguments = ["replicate", "--functions", "f3,f3-inferred", "--runs", "1", "--workers", "1"]
    text = printed(lambda: main(arguments), encoding)
    assert f"mean {sign} deviation" in text and "as printed in Table 1" in text
    assert "rough guide" in text


def test_an_audited_optimiser_may_print_any_character(tmp_path, monkeypatch):
    source = "def go(func, bounds, max_evals, rng):\n    print('萤')\n    func([1.0, 2.0])\n"
    (tmp_path / "talker.py").write_text(source, "utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    flags = ["--functions", "f1", "--dim", "2", "--max-evals", "5", "--workers", "1"]
    text = printed(lambda: main(["audit", "talker.py:go", *flags, "--figure", "μ.svg"]), "ascii")
    assert r"\u8424" in text and "The figure is in mu.svg" in text


def test_a_file_that_excel_holds_is_named(tmp_path, monkeypatch):
    path = tmp_path / "held.csv"
    path.write_text("kept")

    def held(self, *args, **kwargs):
        raise PermissionError(13, "Permission denied", str(self))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", held)
        for export in (tables.to_csv, tables.to_markdown, tables.to_latex):
            with pytest.raises(PermissionError, match=r"held\.csv\. If it is open in Excel.*close"):
                export(RUNS, path)
        with pytest.raises(PermissionError, match=r"held\.csv\. If it is open in Excel.*close"):
            icfa.read_runs(path)
    assert path.read_text() == "kept"

"""Stored studies under kills, torn writes, full disks, rivals for the folder and odd labels."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import icfa
from icfa.studies import folder as store

FORMAT_1 = Path(__file__).parents[1] / "data" / "study_format_1"
PLAN = {"methods": ["fa", "icfa"], "problems": ["f1", "f7"], "dim": 4, "generations": 20}
posix = pytest.mark.skipif(os.name != "posix", reason="needs process groups and resource limits")


def run(out, runs=2, **changes):
    return icfa.study(**PLAN | {"workers": 1} | changes, runs=runs, out=out, progress=False)


@contextmanager
def elsewhere(out, runs, workers=1, first=""):
    """The same study in a process of its own, which is killed with its workers at the end."""
    call = f"icfa.study(**{PLAN}, runs={runs}, workers={workers}, out={str(out)!r}, progress=False)"
    # A shell's background job ignores Ctrl-C, and hands that on to the processes that it starts.
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    command = [sys.executable, "-c", f"{listen}\nimport icfa\n{first}\n{call}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_for_lines(folder, count, process):
    path = folder / "runs.csv"
    while not path.exists() or path.read_bytes().count(b"\n") <= count:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.005)


@posix
@pytest.mark.slow
def test_a_study_killed_again_and_again_ends_as_an_unbroken_one(tmp_path):
    out, kept = tmp_path / "killed", 0
    for workers, sign in [(1, signal.SIGKILL), (2, signal.SIGKILL), (1, signal.SIGINT)]:
        with elsewhere(out, runs=5000, workers=workers) as process:
            wait_for_lines(out, kept + 10, process)
            with pytest.raises(OSError, match="in use by another"):
                run(out)
            assert len(icfa.load_study(out).runs) >= kept + 10  # reading needs no lock
            process.send_signal(sign)  # orphaned workers must not keep the lock
            assert process.wait() == -sign
            with store.open_store(out) as left:
                assert left.record["interrupted"] and len(left.lines) >= kept + 10
                kept = len(left.lines)
    runs = icfa.load_study(out).runs["run"].max() + 2
    assert not run(out, runs).record["interrupted"]
    run(tmp_path / "whole", runs)
    assert (out / "runs.csv").read_bytes() == (tmp_path / "whole" / "runs.csv").read_bytes()


def test_a_write_torn_at_any_byte_loses_only_its_own_run(tmp_path):
    whole = run(tmp_path, curve_points=3, methods={"fa": "fa", "ićfa": "icfa"})
    path = tmp_path / "runs.csv"
    data = path.read_bytes()
    start = data.rindex(b"\n", 0, -1) + 1
    for torn in [*(data[:end] for end in range(start + 1, len(data))), data[:start] + bytes(99)]:
        path.write_bytes(torn)
        with pytest.warns(UserWarning, match="lost runs"):  # since this study had finished
            assert_frame_equal(icfa.load_study(tmp_path).runs, whole.runs[:-1], check_exact=True)
    run(tmp_path, curve_points=3, methods={"fa": "fa", "ićfa": "icfa"})
    assert path.read_bytes() == data


@posix
def test_a_full_disk_loses_no_stored_run(tmp_path):
    out, limit = tmp_path / "full", 6000
    whole = run(tmp_path / "whole", runs=10)
    fill = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))"
    with elsewhere(out, runs=10, first=fill) as process:
        said = re.search(r"cannot write.*Its (\d+) runs are safe", process.stderr.read().decode())
    assert (out / "runs.csv").stat().st_size == limit
    kept = icfa.load_study(out).runs
    assert len(kept.merge(whole.runs)) == len(kept) == int(said[1]) > 0
    assert_frame_equal(run(out, runs=10).curves, whole.curves, check_exact=True)


def test_a_disk_that_is_still_full_leaves_the_files_as_they_were(tmp_path, monkeypatch):
    def no_space(descriptor):
        raise OSError(28, "No space left on device")

    run(tmp_path)
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(OSError, match="No space left.*8 runs are safe"):
        run(tmp_path, runs=3)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before


@contextmanager
def held_open(path):
    """Refuse, as Windows does, to write or replace a file that Excel has open."""

    def refuse(target):
        if Path(target) == path:
            raise PermissionError(13, "Permission denied", str(path))

    replace = Path.replace
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "replace", lambda self, to: refuse(to) or replace(self, to))
        patch.setattr(store, "open", lambda to, mode: refuse(to) or open(to, mode), raising=False)  # noqa: SIM115
        yield


@pytest.mark.parametrize("name", ["runs.csv", "record.json"])
@pytest.mark.parametrize("opened_at", [0, 3])
def test_a_file_held_open_loses_no_run(tmp_path, monkeypatch, name, opened_at):
    out, add = tmp_path / "held", store.Store.add
    whole = run(tmp_path / "whole", runs=4)
    run(out)
    with ExitStack() as excel:

        def add_and_open(self, key, cells):
            add(self, key, cells)
            if len(self.lines) == 8 + opened_at:
                excel.enter_context(held_open(out / name))

        monkeypatch.setattr(store.Store, "add", add_and_open)
        if not opened_at:
            excel.enter_context(held_open(out / name))
        with pytest.warns(UserWarning, match=f"No run is lost. Close {name}"):
            assert_frame_equal(run(out, runs=4).runs, whole.runs)
        assert_frame_equal(icfa.load_study(out).runs, whole.runs)
    run(out, runs=4)
    assert sorted(os.listdir(out)) == sorted(os.listdir(tmp_path / "whole"))
    assert (out / "runs.csv").read_bytes() == (tmp_path / "whole" / "runs.csv").read_bytes()


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("record.json", '"format": 3', '"format": 4', "newer format 4"),
        ("record.json", '"changing"', '"chancing"', "not a study's record"),
        ("record.json", '"settings"', '"sittings"', "not a study's record"),
        ("record.json", '"failures"', '"failings"', "not a study's record"),
        ("record.json", '"f_opt"', '"f_best"', "not a study's record"),
        ("record.json", "{", "", "not a study's record"),
        ("runs.csv", "function,", "problem,", "line 1"),
        ("runs.csv", "\n", ",\n", "line 1"),
        ("runs.csv", "f1,4,fa,1,", "f1,4,fa,1,x", "line 3.*damaged"),
        ("runs.csv", "f1,4,fa,1,", "f1,4,fa,", "line 3.*cells"),
        ("runs.csv", "f1,4,fa,1,", "f1,4,fa,0,", "line 3.*repeats"),
        ("runs.csv", "f1,4,fa,1,", "f1,4,de,1,", "line 3.*does not list"),
    ],
)
def test_a_newer_or_damaged_folder_is_refused_and_left_alone(tmp_path, name, old, new, cause):
    run(tmp_path)
    text = (tmp_path / name).read_text().replace(old, new, 1)
    (tmp_path / name).write_text(text)
    for use in (run, icfa.load_study):
        with pytest.raises(ValueError, match=cause):
            use(tmp_path)
    assert (tmp_path / name).read_text() == text


def test_somebody_elses_files_are_not_overwritten(tmp_path):
    theirs = tmp_path / "runs.csv"
    theirs.write_text("precious")
    with pytest.raises(ValueError, match="not a study"):
        run(tmp_path)
    with pytest.raises(OSError, match="is a file"):
        run(theirs)
    assert theirs.read_text() == "precious"
    with pytest.raises(FileNotFoundError, match="not a study's folder"):
        icfa.load_study(tmp_path / "nowhere")


def test_an_oversized_file_is_refused_unread(tmp_path):
    run(tmp_path)
    os.truncate(tmp_path / "runs.csv", store.MAX_BYTES + 1)  # sparse, so it takes no space
    with pytest.raises(ValueError, match="larger than the limit"):
        icfa.load_study(tmp_path)


def test_labels_come_back_as_they_went_in_and_stay_text(tmp_path):
    labels = ["=1+1", "+1", "-1", "@a", "NA", "nan", "None", "1e5", "007", "TRUE", "Sep 2", "'a"]
    labels += ["a,b", "a\nb", "a\r\n", 'say "a"', "a;=1", "a\t=1", " a ", "a%2C", "β\u2028", "<b>"]
    problem = icfa.Problem("1e5", lambda x: x @ x, [(0, 1)])
    run(tmp_path, 1, methods=dict.fromkeys(labels, "fa"), problems=problem, generations=1)
    loaded = icfa.load_study(tmp_path)
    assert loaded.runs["method"].tolist() == loaded.curves["method"].unique().tolist() == labels
    assert set(loaded.runs["function"]) == {"1e5"}
    plain = pd.read_csv(tmp_path / "runs.csv")
    assert plain["method"].str.fullmatch(r"[a-zA-Z'][^;\t\r\n]*").tolist() == [True] * len(labels)
    assert plain["method"][:12].str.startswith("'").all()


def test_every_double_comes_back_exactly(tmp_path):
    rng = np.random.default_rng(0)
    values = [*(rng.normal(size=60) * 10.0 ** rng.integers(-300, 300, 60)), 5e-324, 0.1, np.inf]
    problems = [icfa.Problem(f"p{k}", lambda x, v=v: v, [(0, 1)]) for k, v in enumerate(values)]
    run(tmp_path, 1, methods=lambda func, *_: func([0]), problems=problems, curve_points=2)
    loaded = icfa.load_study(tmp_path)
    assert loaded.runs["best"].tolist() == values
    np.testing.assert_allclose(loaded.curves["error"][1::2], values, rtol=5e-4)


@pytest.mark.parametrize("newline", [b"\n", b"\r\n"])
def test_format_1_still_reads_and_reading_writes_nothing(tmp_path, newline):
    for file in FORMAT_1.iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes().replace(b"\n", newline))
    old = icfa.load_study(tmp_path)
    assert sorted(os.listdir(tmp_path)) == ["record.json", "runs.csv"]
    expected = pd.DataFrame(
        {
            "function": "line",
            "dim": 1,
            "method": ["far", "far", "=near, 2", "=near, 2"],
            "run": [0, 1, 0, 1],
            "best": [101.0, 101.0, 150.0, 150.0],
            "error": [1.0, 1.0, 50.0, 50.0],
            "evals": [64, 64, 15, 15],
            "evals_to_threshold": [55, 55, np.nan, np.nan],
            "half": [50.5, 50.5, 75.0, 75.0],
        }
    )
    assert_frame_equal(old.runs, expected, check_exact=True)
    assert old.curves["evals"].tolist() == [1, 8, 27, 64] * 4
    assert old.curves["error"].tolist() == [64, 57, 38, 1] * 2 + [64, 57, 50, 50] * 2
    assert old.failures["method"].tolist() == ["broken", "broken"]


def far(func, bounds, max_evals, rng, last=1):
    for x in range(64, last - 1, -1):
        func([x])


def near(func, bounds, max_evals, rng):
    far(func, bounds, max_evals, rng, last=50)


def line(x):
    return x[0] + 100


def half(result, problem):
    return {"half": result.fun / 2}


@pytest.mark.filterwarnings("error")
def test_format_1_still_resumes(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    problem = icfa.Problem("line", line, [(0, 64)], f_opt=100, threshold=110.5)
    settings = {"max_evals": 64, "curve_points": 4, "measure": half, "progress": False}
    icfa.study({"far": far, "=near, 2": near}, problem, runs=3, workers=1, out=tmp_path, **settings)
    old, new = ((folder / "runs.csv").read_text().splitlines() for folder in (FORMAT_1, tmp_path))
    assert set(old) < set(new) and len(new) == len(old) + 2
    records = [json.loads((folder / "record.json").read_text()) for folder in (FORMAT_1, tmp_path)]
    assert records[0].keys() | {"resolved", "checks"} == records[1].keys()

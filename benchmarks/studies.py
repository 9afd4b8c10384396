"""How a study scales with workers and with size. `make bench` reports these."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import icfa
from icfa.problems.table_1 import USUAL

METHODS = ["fa", "cfa", "icfa"]

# Each step has a process of its own, since a process's peak memory never falls.
STEP = """
import json, os, re, resource, time
from icfa import load_study, study

start = time.perf_counter()
rows = len({call})
seconds = time.perf_counter() - start
if os.path.exists("/proc/self/status"):  # on Linux, ru_maxrss starts at the parent's peak
    peak = 1024 * int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # in bytes on macOS
print(json.dumps([rows, seconds, peak / 1e6]))
"""


def worker_scaling(runs: int = 60, generations: int = 2000, repeats: int = 2) -> dict[str, float]:
    """Time one stored study on one worker and on two.

    The study is FA, CFA and ICFA on the 30-D sphere at the paper's budget. These are among the
    book's shortest runs, so handing them out and storing them costs most here. ``speed_up`` is
    for workers that are already running, and ``start_up_seconds`` is what starting them adds.
    """

    def seconds(workers: int) -> float:
        with tempfile.TemporaryDirectory() as out:
            start = time.perf_counter()
            icfa.study(
                METHODS,
                "f1",
                runs=runs,
                generations=generations,
                workers=workers,
                out=out,
                progress=False,
            )
            return time.perf_counter() - start

    icfa.study(METHODS, "f1", runs=1, generations=1, workers=1, progress=False)  # compile
    first = seconds(2)
    one, two = (min(seconds(workers) for _ in range(repeats)) for workers in (1, 2))
    return {
        "runs": len(METHODS) * runs,
        "generations": generations,
        "one_worker_seconds": one,
        "two_workers_seconds": two,
        "speed_up": one / two,
        "start_up_seconds": first - two,
    }


def large_study(runs: int = 300, generations: int = 10) -> dict[str, float]:
    """Make, resume and load the comparison at ten times the paper's 30 runs.

    Every run has its 40-point curve but only a few `generations`, so that the figures show the
    cost of the study itself. Memory is the peak of the process that collects the runs.
    """
    with tempfile.TemporaryDirectory() as out:
        make = (
            f"study({METHODS}, {list(USUAL)}, dim=[30, 50], runs={runs}, "
            f"generations={generations}, out={out!r}, progress=False).runs"
        )
        found: dict[str, float] = {"generations": generations}
        for step, call in [
            ("make", make),
            ("resume", make),
            ("load", f"load_study({out!r}).curves"),
        ]:
            command = [sys.executable, "-c", STEP.format(call=call)]
            printed = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
            rows, found[f"{step}_seconds"], found[f"{step}_peak_mb"] = json.loads(printed)
            found["curve_rows" if step == "load" else "runs"] = rows
        found["disk_mb"] = sum(file.stat().st_size for file in Path(out).iterdir()) / 1e6
    return found


if __name__ == "__main__":
    print(json.dumps({"worker_scaling": worker_scaling(), "large_study": large_study()}, indent=1))

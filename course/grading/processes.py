"""Start a worker, measure the time that it and its children use, and kill them all."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from course.layout import ROOT

TICK = 0.25  # seconds between looks
_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_READY = (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)


class Processes:
    """A worker for the `job` file, whose folder takes all its temporary files."""

    def __init__(self, job: Path) -> None:
        self.worker = subprocess.Popen(
            [sys.executable, "-m", "course.grading.worker", job],
            cwd=ROOT,
            env=_environment(job.parent),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is ours to pass on; Windows ignores this
        )
        self.memory = 0  # bytes, in the largest process
        self._root = psutil.Process(self.worker.pid)
        self._used: dict[psutil.Process, float] = {}
        self._looked = time.monotonic()

    def wait(self) -> float:
        """Wait for one tick, and return the seconds of it that count against the submission."""
        with suppress(subprocess.TimeoutExpired):
            self.worker.wait(TICK)
        processor, ready, self.memory = 0.0, False, 0
        for process in self._alive():
            with suppress(psutil.Error), process.oneshot():
                used = sum(process.cpu_times()[:2])
                processor += used - self._used.get(process, 0.0)
                self._used[process] = used
                self.memory = max(self.memory, process.memory_info().rss)
                # Windows calls every process running.
                ready |= not psutil.WINDOWS and process.status() in _READY
        before, self._looked = self._looked, time.monotonic()
        return time_used(processor, self._looked - before, ready)

    def kill(self) -> None:
        """Kill them one by one: a Jupyter kernel leaves its parent's process group."""
        with suppress(psutil.Error):
            self._root.suspend()
        killed = {self._root}
        while fresh := {*self._alive(), *self._used} - killed:
            for process in fresh:
                with suppress(psutil.Error):
                    process.kill()
            killed |= fresh
        self.worker.kill()
        self.worker.wait()

    def _alive(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            return [self._root, *self._root.children(recursive=True)]
        return []


def time_used(processor: float, elapsed: float, ready: bool) -> float:
    """Count the time at work and the time asleep, but not the time in the queue for a core.

    So a busy machine takes longer, and gives the same marks.
    """
    if ready or processor > 0.05 * TICK:
        return min(processor, elapsed)
    return min(TICK, elapsed)


def _environment(scratch: Path) -> dict[str, str]:
    """Give the notebook this Python, one core and no screen, and keep pip from installing."""
    kernel = scratch / "kernels" / "python3" / "kernel.json"  # for papermill
    kernel.parent.mkdir(parents=True, exist_ok=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": argv, "display_name": "Python 3", "language": "python"}
    kernel.write_text(json.dumps(spec), encoding="utf-8")
    return {
        **os.environ,
        **dict.fromkeys(("TMPDIR", "JUPYTER_PATH", "IPYTHONDIR"), str(scratch)),
        **{f"{library}_NUM_THREADS": "1" for library in _ONE_THREAD},
        "ICFA_SUPERVISED": "1",  # the hidden tests then set no limit of their own
        "MPLBACKEND": "agg",
        "PIP_DRY_RUN": "1",
        "PIP_NO_INDEX": "1",
        "PYTHONUTF8": "1",
    }

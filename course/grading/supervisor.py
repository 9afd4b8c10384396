"""Give each statement and each test a limit of its own.

A step that passes its limit, or ends Python, is struck out, and a new worker goes on without it.
That needs no signal, so it also holds on Windows, in compiled code and under ``except:``.
"""

import json
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, NamedTuple

from course.grading.notebooks import Cell
from course.grading.processes import Processes
from course.grading.suite import Suite

TIME_LIMIT = 600.0
STEP_LIMIT = 30.0  # as the handouts promise; a time limit above the default raises it
MEMORY_LIMIT = 4e9
STOPPED, CRASHED = "was stopped", "ended Python"


class Step(NamedTuple):
    """A statement or a test, by its place among the notebook's or the suite's."""

    kind: str
    number: int


class NoWorker(Exception):
    """The worker ended outside the submission's code."""


@dataclass
class Supervisor:
    """Runs one notebook, perhaps several times, within one `time_limit`."""

    cells: list[Cell]
    suite: Suite
    time_limit: float = TIME_LIMIT
    stop: threading.Event = field(default_factory=threading.Event)
    beside: Path | None = None  # a folder of files that the notebook is to find
    used: float = 0.0
    struck_out: dict[Step, str] = field(default_factory=dict)  # statements, each with the reason
    extended: set[Step] = field(default_factory=set)  # statements that get half the time limit
    looping: set[tuple[str, str]] = field(default_factory=set)  # functions that stopped a test

    @property
    def step_limit(self) -> float:
        """The seconds that one step may take."""
        return STEP_LIMIT * max(self.time_limit / TIME_LIMIT, 1)

    def run(
        self,
        statements: Iterable[int],
        tests: Iterable[int],
        enough: Callable[[dict[Step, str]], bool] = lambda faults: False,
    ) -> dict[Step, str]:
        """Return each step's fault, or "", until there are `enough` or the time is up."""
        first = [Step("statement", number) for number in statements]
        then = [Step("test", number) for number in tests]
        faults = {step: self.struck_out[step] for step in first if step in self.struck_out}

        def finished() -> bool:
            return faults.keys() >= set(then) or enough(faults) or self.used > self.time_limit

        while not finished():
            steps = [step for step in first if step not in self.struck_out]
            steps += [step for step in then if step not in faults]
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
                self._run_worker(Path(scratch), steps, faults, finished)
        return faults

    def _run_worker(
        self, scratch: Path, steps: list[Step], faults: dict[Step, str], done: Callable[[], bool]
    ) -> None:
        """Add to `faults` until `done`, or until a step has to be struck out."""
        tests = [(test.question, test.name) for test in self.suite.tests]
        job = {"suite": str(self.suite.folder), "tests": tests, "cells": self.cells, "steps": steps}
        (scratch / "job").write_text(json.dumps(job), encoding="utf-8")
        (scratch / "work").mkdir()
        if self.beside:
            shutil.copytree(self.beside, scratch / "work", dirs_exist_ok=True)
        with (scratch / "journal").open("a+", encoding="utf-8") as file:
            journal, processes = _Journal(file, faults), Processes(scratch / "job")
            try:
                while not done():
                    if self.stop.is_set():
                        raise KeyboardInterrupt
                    seconds = processes.wait()
                    status = processes.worker.poll()
                    journal.advance(seconds)
                    self.used += seconds
                    if journal.step and (fault := self._fault(journal, status, processes.memory)):
                        faults[journal.step] = fault
                        if journal.step.kind == "statement":
                            self.struck_out[journal.step] = fault
                        return
                    if status is not None and not done():
                        raise NoWorker(f"the grading process ended with status {status}")
            finally:
                processes.kill()

    def _fault(self, journal: "_Journal", status: int | None, memory: int) -> str:
        """Say why the step in progress must be struck out, if it must.

        An endless loop in one function may hold up a dozen tests. So once a function has stopped
        a test, and is known to be wrong, a call of it gets a tenth of the time.
        """
        assert journal.step
        if status is not None:
            return f"{CRASHED} (status {status})"
        if memory > MEMORY_LIMIT:
            return f"{STOPPED} at {MEMORY_LIMIT / 1e9:g} GB of memory"
        short = self.step_limit / 10
        slow = journal.functions_running_for(short)
        if known := [name for name, file in slow if (name, file) in self.looping]:
            return f"{STOPPED} after {short:g} s in `{known[0]}`, which had stopped an earlier test"
        limit = self.step_limit
        if journal.step.kind == "test" and self.suite.tests[journal.step.number].uses_icfa:
            limit *= 4
        if journal.step in self.extended:
            limit = max(limit, self.time_limit / 2)
        if journal.seconds <= limit:
            return ""
        if journal.step.kind == "test":
            self.looping.update(slow[:1])
        return f"{STOPPED} after {limit:g} s" + (f" in `{slow[0][0]}`" if slow else "")


class _Journal:
    """What the worker is doing, and for how long it has done so."""

    def __init__(self, file: IO[str], faults: dict[Step, str]) -> None:
        self.step: Step | None = None
        self.seconds = 0.0
        self._file, self._faults, self._unfinished = file, faults, ""
        self._calls: list[tuple[int, str, str]] = []
        self._ages: dict[int, float] = {}

    def advance(self, seconds: float) -> None:
        """Add `seconds` to what was in progress, and read what has happened since."""
        self.seconds += seconds
        self._ages = {call: self._ages.get(call, 0) + seconds for call, _, _ in self._calls}
        *lines, self._unfinished = (self._unfinished + self._file.read()).split("\n")
        for entry in map(json.loads, lines):
            if "calls" in entry:
                self._calls = entry["calls"]
            elif "begun" in entry:
                self.step, self.seconds, self._ages = Step(*entry["begun"]), 0.0, {}
            else:
                self.step, self._faults[Step(*entry["ended"])] = None, entry["fault"]

    def functions_running_for(self, seconds: float) -> list[tuple[str, str]]:
        """Return the functions of which one call has lasted so long, the innermost first."""
        return [(name, file) for n, name, file in self._calls if self._ages.get(n, 0) > seconds]

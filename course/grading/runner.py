"""Run notebooks against one class's autograder, and remember what each gave."""

import ast
import json
import tempfile
import threading
import zipfile
from contextlib import suppress
from pathlib import Path

from course.grading import scoring
from course.grading.dependencies import Dependencies
from course.grading.notebooks import Cell, Notebook, parse
from course.grading.scoring import Findings
from course.grading.seeds import other_seed
from course.grading.statements import split
from course.grading.storage import digest, replace
from course.grading.suite import Suite
from course.grading.supervisor import NoWorker, Supervisor
from course.layout import Assignment


class Runner:
    """Grades notebooks, from any number of threads, until `stop` is set.

    With a `memory` folder, code that has been run against the same tests is not run again.
    """

    def __init__(
        self, assignment: Assignment, time_limit: float, memory: Path | None, stop: threading.Event
    ) -> None:
        self.assignment, self.time_limit, self.memory = assignment, time_limit, memory
        self.stop = stop
        self.handout = parse(assignment.student.read_bytes())
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        with zipfile.ZipFile(assignment.autograder) as tests:  # its dates change with each build
            files = [file for file in tests.infolist() if not file.filename.endswith(".whl")]
            self._tests = sorted((file.filename, file.CRC) for file in files)
            tests.extractall(self._folder.name, files)
        self.suite = Suite(Path(self._folder.name))

    def close(self) -> None:
        """Remove the unpacked tests."""
        self._folder.cleanup()

    def run(self, notebook: Notebook) -> Findings:
        """Return the findings for one notebook."""
        cells: list[Cell] = [{**cell, "outputs": []} for cell in notebook.cells]
        foreign = bool(other_seed(notebook, self.handout))
        code = [(k, cell) for k, cell in enumerate(cells) if cell["kind"] == "code"]
        saved = self.memory and self.memory / f"{digest([code, foreign, self._tests])[:24]}.json"
        if saved and saved.exists():
            time_limit, findings = json.loads(saved.read_bytes())
            hurried = any(" was stopped" in note for note in findings["errors"])
            if self.time_limit <= time_limit or (findings["status"] == "graded" and not hurried):
                return findings
        findings = self._execute(cells, foreign)
        if saved and findings["status"] != "crashed":
            replace(saved, json.dumps([self.time_limit, findings]).encode())
        return findings

    def fingerprint(self, cells: list[Cell]) -> str:
        """Return a digest of the code that is marked, whatever its comments and layout."""
        statements, _ = split(cells)
        needed = sorted(Dependencies(statements).needed(self.suite.names))
        with suppress(RecursionError):
            return digest([ast.dump(statements[k].node) for k in needed])
        return digest([statements[k].source for k in needed])

    def _execute(self, cells: list[Cell], foreign: bool) -> Findings:
        supervisor = Supervisor(cells, self.suite, self.time_limit, self.stop)
        try:
            return scoring.score(supervisor, foreign).findings(self.suite)
        except NoWorker as error:
            return scoring.no_marks("crashed", str(error))

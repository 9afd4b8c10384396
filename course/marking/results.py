"""Turn each submission into its results: one, or several between which the marker must choose."""

import json
import threading
from collections import defaultdict
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from course.grading.files import printable
from course.grading.runner import Runner
from course.grading.scoring import Findings, no_marks
from course.grading.seeds import OTHER_SEED, other_seed
from course.grading.storage import digest
from course.grading.submissions import Candidate, Submission
from course.layout import PUBLIC_SEED, Assignment
from course.marking import sheet, written
from course.marking.record import Result


class Grader:
    """Judges submissions against one class's handout and its scheme of marks."""

    def __init__(self, assignment: Assignment, time_limit: float, memory: Path | None) -> None:
        if not assignment.scheme.exists():
            raise FileNotFoundError(
                f"{assignment.folder} has no autograder: run `make assignments "
                f"SEED={assignment.seed}`, or `python -m course build --seed {assignment.seed}`"
            )
        scheme = json.loads(assignment.scheme.read_bytes())
        self.scheme: tuple[dict[str, float], dict[str, float]] = scheme["code"], scheme["written"]
        self._stop = threading.Event()
        self._runner, *self._others = (
            Runner(built, time_limit, memory, self._stop)
            for built in [assignment, *assignment.other_classes()]
        )
        self.handout = self._runner.handout
        if len(written.questions(self.handout.cells)) != len(scheme["written"]):
            raise ValueError(
                f"each written question of {assignment.name} needs a heading that begins "
                "'### Written question 1', and so on: change the master, and build it again"
            )

    def close(self) -> None:
        """Remove the temporary files."""
        for runner in [self._runner, *self._others]:
            runner.close()

    def grade_all(self, submissions: list[Submission], workers: int) -> list[list[Result]]:
        """Grade all submissions, with a line for each as it ends."""
        graded: list[list[Result]] = []
        with (
            tqdm(total=len(submissions), unit="student", leave=False, disable=None) as bar,
            ThreadPoolExecutor(workers) as pool,
        ):
            waiting = {pool.submit(self.grade, submission) for submission in submissions}
            try:
                while waiting:  # on Windows, Ctrl-C cannot end a wait without a timeout
                    done, waiting = wait(waiting, 0.5, FIRST_COMPLETED)
                    for future in done:
                        graded.append(future.result())
                        bar.write(f"[{len(graded)}/{bar.total}] {self._line(graded[-1])}")
                        bar.update()
            finally:
                self._stop.set()
                pool.shutdown(cancel_futures=True)
        return graded

    def grade(self, submission: Submission) -> list[Result]:
        """Return each way to mark a submission. If there is a doubt, each has an `option`."""
        if not submission.candidates:
            return [self._result(submission, None, no_marks("not a notebook"))]
        name, wanted = submission.candidates[0].notebook.assignment, self.handout.assignment
        if name and name != wanted:
            refusal = no_marks("wrong assignment", f"this is {name}, not {wanted}")
            return [self._result(submission, None, refusal)]
        ways = [way for each in submission.candidates for way in self._ways(submission, each)]
        if len(ways) == 1 and not ways[0].option:
            return ways
        for way in ways:
            way.option = f"{way.file} {way.option}".strip()
        among = digest([(way.option, [cell["source"] for cell in way.cells]) for way in ways])
        return [replace(way, among=among[:12]) for way in ways]

    def find_twins(self, results: list[Result]) -> None:
        """Tell each result who else handed in the same code. Blank copies do not count."""
        groups = defaultdict(list)
        for result in results:
            result.twins = []
            if any(result.marks.values()):
                groups[self._runner.fingerprint(result.cells)].append(result)
        for group in groups.values():
            for result in group:
                result.twins = [sheet.label(twin) for twin in group if twin is not result]

    def _ways(self, submission: Submission, candidate: Candidate) -> list[Result]:
        """Mark a notebook as this class's and, if it is another known class's, as theirs too."""
        notebook = candidate.notebook
        ours = self._result(submission, candidate, self._runner.run(notebook))
        note = other_seed(notebook, self.handout)
        if not note or (note != OTHER_SEED and not ours.failed):
            return [ours]
        ours.notes.insert(0, note)
        ours.option = "with this class's values"
        for runner in self._others:
            if not other_seed(notebook, runner.handout):
                theirs = self._result(submission, candidate, runner.run(notebook))
                theirs.notes.insert(0, note)
                public = runner.assignment.seed == PUBLIC_SEED
                theirs.option = f"with the values of {'the site' if public else 'its own class'}"
                return [ours, theirs]
        return [ours]

    def _result(self, work: Submission, candidate: Candidate | None, findings: Findings) -> Result:
        code, questions = self.scheme
        cells = candidate.notebook.cells if candidate else []
        answers = written.answers(cells, self.handout.cells)
        return Result(
            (candidate or work).sender,
            (candidate or work).file,
            findings["status"],
            {name: findings["marks"].get(name, 0) for name in code},
            [printable(note[:2000]) for note in work.notes + findings["errors"]],
            [printable(reason[:2000]) for reason in findings["failed"]],
            cells,
            {name: answer.digest() for name, answer in zip(questions, answers, strict=True)},
            work.texts,
        )

    def _line(self, ways: list[Result]) -> str:
        marks = " or ".join(f"{sum(way.marks.values()):g}" for way in ways)
        out_of = sum(self.scheme[0].values())
        return f"{sheet.label(ways[0])}: {ways[0].status}, {marks} of {out_of}"

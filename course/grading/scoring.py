"""Mark one notebook's code. ``python -m course grade`` and the autograders' zips both do it here.

Only the statements that the graded names depend on are run. If that loses marks, the notebook is
run in each other way that could be fairer to it, and the best whole run counts.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypedDict

from course.grading.dependencies import Dependencies
from course.grading.statements import split
from course.grading.suite import Suite, Test
from course.grading.supervisor import CRASHED, STOPPED, Step, Supervisor

OUT_OF_TIME = "was not run, as the submission's time was up"
SEED_REASON = "the notebook was made with another seed, and this test needs this class's values"
_MISSING_FILE = re.compile("FileNotFoundError|ModuleNotFoundError|No such file")
_ROUTINE = {"grader", "install", "load_checks", "lantern_search"}  # the handouts' own calls


class Findings(TypedDict):
    """What came of running a notebook."""

    status: str  # "graded", "crashed" or "timed out"
    marks: dict[str, float]
    failed: list[str]  # the hidden tests, each with its reason
    errors: list[str]  # what raised one, was stopped or was left out, or why there are no marks


def no_marks(status: str, *reasons: str) -> Findings:
    """Return the findings for a submission that could not be graded."""
    return {"status": status, "marks": {}, "failed": [], "errors": list(reasons)}


@dataclass
class Score:
    """Why each test failed, or "" if it passed, and the notes on the run."""

    reasons: dict[Test, str]
    notes: list[str]

    def findings(self, suite: Suite) -> Findings:
        """Sum it up by question."""
        lost: defaultdict[tuple[str, str], float] = defaultdict(float)  # one cause, many tests
        for test, reason in self.reasons.items():
            if reason and test.points:
                lost[test.question, reason] += test.points
        return {
            "status": "timed out" if OUT_OF_TIME in " ".join(self.reasons.values()) else "graded",
            "marks": {file.name: file.score for file in suite.results(self.reasons)},
            "failed": [f"{name} (-{points:g}): {why}" for (name, why), points in lost.items()],
            "errors": self.notes,
        }


def score(supervisor: Supervisor, other_seed: bool = False, unmarked: bool = False) -> Score:
    """Run the tests that carry marks and, if `unmarked`, the visible checks after them."""
    suite = supervisor.suite
    statements, notes = split(supervisor.cells)
    graph = Dependencies(statements)
    marked = [number for number, test in enumerate(suite.tests) if test.points]
    best = _Run(supervisor, sorted(graph.needed(suite.names)), marked)
    for other in _other_ways(supervisor, graph, best):
        best.improve(other)
    reasons = {suite.tests[number]: best.reason(number) for number in marked}
    notes += _notes(graph, best, reasons)
    if other_seed:
        for test, reason in reasons.items():
            if test.seeded and reason and not re.search("is not (answered|defined)|^test_", reason):
                reasons[test] = SEED_REASON
    if unmarked:
        others = [number for number in range(len(suite.tests)) if number not in marked]
        checks = _Run(supervisor, best.statements, others)
        reasons |= {suite.tests[number]: checks.reason(number) for number in others}
    return Score(reasons, notes)


class _Run:
    """Some of the notebook's statements, and what came of them and of the tests."""

    def __init__(self, supervisor: Supervisor, statements: list[int], tests: list[int]) -> None:
        self.supervisor, self.statements, self.tests = supervisor, statements, tests
        self.faults = supervisor.run(statements, tests)

    def reason(self, number: int) -> str:
        fault = self.faults.get(Step("test", number), OUT_OF_TIME)
        if fault.startswith((STOPPED, CRASHED, OUT_OF_TIME)):
            return f"{self.supervisor.suite.tests[number].name} {fault}"
        return fault

    def failed(self) -> list[int]:
        return [number for number in self.tests if self.reason(number)]

    def improve(self, statements: list[int]) -> None:
        """Take these statements instead, if they earn more. The failed tests are tried first."""
        failed = self.failed()
        if set(statements) >= set(self.statements):  # more statements will not end an answer's loop
            failed = [number for number in failed if STOPPED not in self.reason(number)]
        order = failed + [number for number in self.tests if number not in failed]
        faults = self.supervisor.run(
            statements, order, lambda found: all(found.get(Step("test", n)) for n in failed)
        )
        if self._marks(faults) > self._marks(self.faults):
            self.statements, self.faults = statements, faults
        else:  # the note gives the longest time that a statement was allowed
            struck_out = self.supervisor.struck_out
            self.faults |= {step: struck_out[step] for step in self.faults.keys() & struck_out}

    def _marks(self, faults: dict[Step, str]) -> float:
        tests = self.supervisor.suite.tests
        return sum(tests[n].points for n in self.tests if faults.get(Step("test", n)) == "")


def _other_ways(supervisor: Supervisor, graph: Dependencies, best: _Run) -> Iterator[list[int]]:
    """Yield other lists of statements to try, for as long as `best` loses marks."""
    suite, needed = supervisor.suite, set(best.statements)
    # The student may have run a cell before the one above it.
    undefined = best.failed() and "NameError" in " ".join(best.faults.values())
    if undefined and (order := graph.reordered(suite.names)) != best.statements:
        yield order
    # An experiment may have overwritten an answer, or an ordinary cell may help in a hidden way.
    overriding = graph.overriding()
    ordinary = {k for k, statement in enumerate(graph.statements) if not statement.optional}
    extra = {k for k in ordinary - needed if _may_matter(graph, k)}
    if best.failed() and needed & overriding:  # its function may have held up a statement
        for step in [step for step, why in supervisor.struck_out.items() if " in `" in why]:
            del supervisor.struck_out[step]
    if best.failed() and (needed & overriding or extra):
        yield sorted(ordinary | graph.needed(suite.names, overriding))
    # An experiment may have written a file that an answer reads.
    if best.failed() and _MISSING_FILE.search(" ".join(best.faults.values())):
        yield [k for k in range(len(graph.statements)) if k not in overriding]
    # A search that a failed question needs may be slow, and not endless.
    names = set().union(*(suite.names_of[suite.tests[n].question] for n in best.failed()))
    slow = {Step("statement", k) for k in graph.needed(names)} if names else set()
    slow = {step for step in slow if f"{STOPPED} after" in supervisor.struck_out.get(step, "")}
    if slow:
        supervisor.extended |= slow
        for step in slow:
            del supervisor.struck_out[step]
        yield best.statements


def _may_matter(graph: Dependencies, k: int) -> bool:
    names = graph.names[k]
    constant = names.binds and names.reads == {"np"}  # hall = np.array([...])
    return bool(names.works or names.changes) and not (constant or names.reads & _ROUTINE)


def _notes(graph: Dependencies, best: _Run, reasons: dict[Test, str]) -> list[str]:
    """Name what went wrong, a line for each cell or cause, and then the cells that did not run."""
    notes: dict[object, str] = {}
    for k in best.statements:
        place, fault = graph.statements[k].place, best.faults.get(Step("statement", k), "")
        if fault.startswith((STOPPED, CRASHED)):
            notes[k] = f"{place}, at `{graph.statements[k].first_line}`, {fault}"
        elif fault:
            notes.setdefault(place, f"{place} raised {fault.removesuffix(': ')}")
    stopped = defaultdict(list)
    for test, reason in reasons.items():
        if OUT_OF_TIME in reason:
            notes["time"] = f"still running after {best.supervisor.time_limit:g} s"
        elif reason.startswith(test.name):
            stopped[reason.removeprefix(test.name)].append(f"{test.question}: {test.name}")
    for how, tests in stopped.items():
        notes[how] = ("each of " if len(tests) > 1 else "") + ", ".join(tests) + how
    needed = graph.needed(best.supervisor.suite.names)
    left_out = {k: s for k, s in enumerate(graph.statements) if k not in best.statements}
    overruled = dict.fromkeys(s.place for k, s in left_out.items() if k in needed)
    unused: dict[str, str] = {}  # the first such statement of each cell
    for k, statement in left_out.items():
        if not statement.announced and _may_matter(graph, k):
            cell = statement.place.partition(" (")[0]
            unused.setdefault(cell, f"`{statement.first_line}` in {cell}")
    if overruled:
        notes["overruled"] = f"left out, as it would spoil an answer: {', '.join(overruled)}"
    if unused:
        notes["unused"] = f"not run, as no answer uses it: {', '.join(unused.values())}"
    return list(notes.values())

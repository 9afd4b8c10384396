"""Check that your code is what made a folder's runs.

A pilot that differs shows a change. If it agrees, so must the digests of the code, its data and
the files that the pilot read. But a digest that differs may be only a log's or a start time's, and
formats 1 and 2 have none that we can compare. Then stored runs are made again, and they decide.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from icfa.capture.files import files_read
from icfa.capture.snapshot import changes, snapshot
from icfa.problems import Problem
from icfa.studies import pilots
from icfa.studies.code_digests import describe, is_plain
from icfa.studies.folder import Key
from icfa.studies.one_run import MethodLike
from icfa.studies.pilots import ROUNDING, SAME, Check, Values, difference
from icfa.studies.replaying import EXCUSE, NOISY, Doubt, Replay
from icfa.studies.workers import Outcome, crashes
from icfa.support.warning import first_few, warn

_OBJECTIVE_ARGUMENTS = ("args", "vectorized", "constraints", "integrality")


class Subject(NamedTuple):
    """A method, a problem or a measure. Its runs are those of its ``problem`` and ``label``."""

    name: str
    code: Any
    problem: Problem | None = None
    label: str | None = None
    pilot: Callable[[Check], Values] | None = None

    def runs(self, grouped: Mapping[object, list[Key]]) -> list[Key]:
        """Its share of the runs that `_group` has sorted."""
        return grouped[self.problem and (self.problem.name, self.problem.dim), self.label]


def subjects(
    methods: Mapping[str, MethodLike], problems: Sequence[Problem], budget: Any, measure: object
) -> Iterator[Subject]:
    """Everything in a call of `study` that needs a check."""
    built_in = {label: method for label, method in methods.items() if isinstance(method, Mapping)}
    arguments = {
        label: given
        for label, method in built_in.items()
        if (given := {name: method[name] for name in _OBJECTIVE_ARGUMENTS if name in method})
    }
    for problem in problems:
        name = f"code of {problem.name!r} at D = {problem.dim}"
        code = [problem.func, problem.constraints, problem.integrality]
        pilot = partial(pilots.objective_values, problem)
        called_as_it_is = len(arguments) < len(methods)
        yield Subject(name, code, problem, None, pilot if called_as_it_is else None)
        for label, given in arguments.items():
            under = f"{name} under {label!r}"
            yield Subject(under, [*code, given], problem, label, partial(pilot, **given))
    for label, method in methods.items():
        if callable(method):
            pilot = partial(pilots.optimiser_values, method, problems[0].bounds, budget)
            yield Subject(f"method {label!r}", method, None, label, pilot)
        elif not is_plain(method):
            others = sorted(item for item in built_in[label].items() if item[0] != "options")
            yield Subject(f"method {label!r}", others, None, label)
    if not is_plain(measure):
        yield Subject("measure", measure, pilot=partial(pilots.measure_values, measure, problems))


class Recogniser:
    """Keeps a record's ``checks``."""

    def __init__(self, replay: Replay, workers: int) -> None:
        self.replay, self.store, self.workers = replay, replay.store, workers
        self.checks: dict[str, Check] = self.store.record.setdefault("checks", {})
        self._seen: list[tuple[Subject, Check, dict[str, str]]] = []

    def before_runs(self, subjects: Iterable[Subject]) -> None:
        """Refuse what is not as it was when the stored runs were made, and note what is new."""
        stored, lines, setup = _group(self.store.keys()), [], pilots.setup()
        for subject in subjects:
            keys, digests = subject.runs(stored), snapshot(subject.code)
            old = self.checks.get(subject.name, {}) if keys else {}
            check = {"changing": [], "repeatable": True, **old, "setup": setup}
            if differing := _differing(old, digests):
                check.update(digests=digests, after={})
            self._pilot(subject, check)
            differing += _edited_files(old, check)
            doubt = self._compare_pilots(subject, old, check)
            if keys and differing and not (is_plain(subject.code) or doubt and doubt.certain):
                by_runs = self._compare_runs(subject, old, check, keys, differing)
                doubt = by_runs if by_runs and not (doubt and by_runs.agreed) else doubt
            if doubt and doubt.certain:
                reason = doubt.reason.removesuffix(EXCUSE)
                raise ValueError(
                    f"{self.store.folder} was made with another {subject.name}: {reason}. "
                    "The folder is intact; choose another name for it, or another 'out' folder"
                )
            if not doubt or doubt.agreed:
                self.checks[subject.name] = check
            if keys and (doubt or not check["repeatable"]):
                lines.append(f"{subject.name}: {(doubt or NOISY).reason}")
            self._seen.append((subject, check, digests))
        if lines:
            shown = first_few(lines, "\n  ")
            warn(
                f"the runs in {self.store.folder} are reused, but its record cannot vouch for the "
                f"following. If any has changed, choose another 'out' folder\n  {shown}"
            )
        if self.replay.made:
            self.store.save(runs=False)  # so that no run need be made again next time

    def note_changes(self) -> None:
        """Record what the runs have changed, such as a log, so that it is not taken for an edit."""
        for subject, _, before in self._seen:
            check, now = self.checks.get(subject.name), snapshot(subject.code)
            if check and (changed := changes(before, now)):
                check["changing"] = sorted({*check["changing"], *changed})
                check["after"] = check.get("after", {}) | {name: now.get(name) for name in changed}

    def after_runs(self, outcomes: Iterable[Outcome]) -> None:
        """See whether each pilot repeats, and add a run to an objective's or a measure's."""
        made = {outcome.key: outcome for outcome in outcomes}
        grouped = _group(made)
        for subject, check, _ in self._seen:
            if not (subject.pilot and check["repeatable"] and (keys := subject.runs(grouped))):
                continue
            run, before = made[keys[0]], check["values"]
            best = float(run.cells["best"])
            new = "best" not in check and np.isfinite(best)
            if new and subject.problem:
                check["best"], before = run.x, [*before, best]
            if new and subject.name == "measure":
                check.update(best=run.x, run=[*run.key[:2], best, int(run.cells["evals"])])
            with pilots.isolated(subject.pilot) as pilot:
                now = _values(pilot, check)
            repeats = difference(check["values"], now) <= SAME
            check.update(values=now, repeatable=repeats and difference(before, now) <= ROUNDING)
            if new and subject.name == "measure":  # keep those that repeat, and no times
                measured = describe([float(cell or "nan") for cell in [*run.cells.values()][4:]])
                pairs = zip(measured[len(measured) - len(now) :], now, strict=False)
                check["values"] = [value if value == stored else None for stored, value in pairs]

    def _pilot(self, subject: Subject, check: Check) -> None:
        """Put today's bounds and values in `check`. Values that differ are made twice."""
        if subject.problem:
            check["box"] = pilots.box(subject.problem.bounds)
        if subject.pilot and self.workers > 1 and not ("values" in check or is_plain(subject.code)):
            check["repeatable"] &= not crashes(partial(subject.pilot, {}), self.workers)
        if subject.pilot and check["repeatable"]:
            with pilots.isolated((subject.code, subject.pilot)) as (code, pilot):
                start, before = snapshot(code), check.get("values", ())
                check["values"] = _values(pilot, check)
                if difference(before, check["values"]) > SAME:
                    check["repeatable"] = difference(check["values"], pilot(check)) <= SAME
                check["changing"] = sorted({*check["changing"], *changes(start, snapshot(code))})

    def _compare_pilots(self, subject: Subject, old: Check, check: Check) -> Doubt | None:
        if "box" in old and not np.allclose(old["box"], check["box"], rtol=1e-14, atol=0):
            return Doubt("its bounds are not the same here", True)
        if set(old.get("values", ())) == {None} and subject.name != "measure":
            return Doubt("it raised an error in its pilot, so its values cannot be checked")
        gap = difference(old.get("values", ()), check.get("values", ()))
        reason = f"its values differ from the stored ones, by {gap:.2g} of their size"
        if gap <= SAME or not check["repeatable"]:
            return None
        if gap <= ROUNDING or old["setup"] != check["setup"]:
            return Doubt(f"{reason}. Other versions or another processor may cause that")
        if self.store.record["interrupted"] and old["changing"]:  # so `after_runs` did not tell
            return Doubt(f"{reason}. Its state may cause that: {first_few(old['changing'])}")
        return Doubt(reason, subject.name != "measure")  # which may well read the clock, or a log

    def _compare_runs(
        self, subject: Subject, old: Check, check: Check, keys: list[Key], differing: list[str]
    ) -> Doubt | None:
        """Let the stored runs decide whether the `differing` digests matter."""
        measure = subject.name == "measure"
        # Digests from other versions or another machine say nothing.
        comparable = "digests" in old and old["setup"] == check["setup"]
        edits = [name for name in differing if comparable and name not in check["changing"]]
        doubt = self.replay.doubt(keys, measure) if check["repeatable"] else NOISY
        reason, certain, agreed = doubt
        if agreed == 1 and not edits:
            return None
        if comparable:
            names = first_few(edits or differing, ", ")
            reason = f"there is a change in {names}, {'but' if agreed else 'and'} {reason}"
        if agreed < 1 and any(name.endswith("()") for name in edits):
            return Doubt(reason, True)
        # Code with a cache may repeat its first run, and no later one.
        changing = check["changing"] or any(other["changing"] for _, other, _ in self._seen)
        stateful = changing and None in self.replay.made.values()
        if agreed or stateful or measure or doubt is NOISY or (old and not comparable):
            return Doubt(reason, False, agreed)
        return Doubt(reason, certain or bool(edits))


def _values(pilot: Callable[[Check], Values], check: Check) -> Values:
    """Call a pilot, and note in `check` the files that it reads."""
    with files_read() as files:
        values = pilot(check)
    if files:
        check["files"] = check.get("files", {}) | files
    return describe(values)


def _edited_files(old: Check, check: Check) -> list[str]:
    """The files that today's pilot read, and that are new or differ. Several may have one name."""
    before, now = old.get("files", {}), check.get("files", {})
    return [name for name, digests in now.items() if digests != before.get(name)]


def _differing(check: Check, digests: Mapping[str, str]) -> list[str]:
    """The names whose digests are neither those before the stored runs, nor those after them."""
    names = changes(check.get("digests", {}), digests)
    return [name for name in names if check.get("after", {}).get(name, "") != digests.get(name)]


def _group(keys: Iterable[Key]) -> Mapping[object, list[Key]]:
    """The runs by problem and label, where None stands for any."""
    grouped: dict[object, list[Key]] = defaultdict(list)
    for key in keys:
        for group in product((key[:2], None), (key[2], None)):
            grouped[group].append(key)
    return grouped

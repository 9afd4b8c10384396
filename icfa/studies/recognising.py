"""Check that your code is what made a folder's runs: by its pilot, and by its digest."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from icfa.capture.snapshot import ENTRY, Snapshot, changes, snapshot
from icfa.problems import Problem
from icfa.studies import pilots
from icfa.studies.code_digests import describe, digest, is_plain
from icfa.studies.folder import Key, Store
from icfa.studies.one_run import MethodLike
from icfa.studies.pilots import ROUNDING, SAME, Check, Values, difference
from icfa.studies.replaying import Replay
from icfa.studies.workers import Outcome, crashes
from icfa.support.warning import first_few, warn

Doubt: TypeAlias = tuple[str, bool]  # a reason, and whether it is certain that the code differs

_OBJECTIVE_ARGUMENTS = ("args", "vectorized", "constraints", "integrality")


class Subject(NamedTuple):
    """A method, a problem or a measure. Its runs are those of its ``problem`` and ``label``."""

    name: str
    code: Any
    problem: Problem | None = None
    label: str | None = None
    pilot: Callable[[Any, Check], Values] | None = None

    def covers(self, key: Key) -> bool:
        """Whether this run rests on it."""
        elsewhere = self.problem and (self.problem.name, self.problem.dim) != key[:2]
        return not elsewhere and self.label in (None, key[2])


def subjects(
    settings: Mapping[str, Any], methods: Mapping[str, MethodLike], problems: Sequence[Problem]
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
        own = [problem.func, problem.constraints, problem.integrality]
        pilot = partial(pilots.objective_values, problem)
        called_as_it_is = len(arguments) < len(methods)
        yield Subject(name, [*own, {}], problem, None, pilot if called_as_it_is else None)
        for label, given in arguments.items():
            yield Subject(f"{name} under {label!r}", [*own, given], problem, label, pilot)
    for label, method in methods.items():
        if label not in built_in:
            pilot = partial(pilots.optimiser_values, problems[0], settings)
            yield Subject(f"method {label!r}", method, None, label, pilot)
        elif not is_plain(method):
            code = sorted(item for item in built_in[label].items() if item[0] != "options")
            yield Subject(f"method {label!r}", code, None, label)
    if not is_plain(settings["measure"]):
        pilot = partial(pilots.measure_values, problems)
        yield Subject("measure", settings["measure"], pilot=pilot)


class Recogniser:
    """Keeps a record's ``checks``. Their digests leave out what the code changes as it runs."""

    def __init__(self, store: Store, workers: int) -> None:
        self.store, self.workers = store, workers
        self._accepted: list[tuple[Subject, Check, Snapshot]] = []

    def before_runs(self, subjects: Iterable[Subject], replay: Replay) -> None:
        """Refuse what is not as it was when the stored runs were made, and note what is new."""
        store, lines, setup = self.store, [], pilots.setup()
        checks = store.record.setdefault("checks", {})
        firsts = list({key[:3]: key for key in store.keys()[::-1]}.values())[::-1]
        for subject in subjects:
            keys, plain = list(filter(subject.covers, firsts)), is_plain(subject.code)
            old = checks.get(subject.name, {}) if keys else {}
            check = {"changing": [], "repeatable": True, **old, "setup": setup}
            parts = {} if plain else snapshot(subject.code)
            if self.workers > 1 and not (old or plain) and subject.pilot:
                check["repeatable"] = not crashes(partial(_pilot, subject, {}), self.workers)
            doubts = list(self._compare(subject, old, check, parts))
            if keys and not old and not plain:  # it was begun in format 1 or 2
                doubts += replay.doubts(keys)
            for reason in (reason for reason, certain in doubts if certain):
                raise ValueError(
                    f"{store.folder} was made with another {subject.name}: {reason}. "
                    "Nothing was changed; choose another name for it, or another 'out' folder"
                )
            if not doubts:
                checks[subject.name] = _with_digest(check, parts)
                self._accepted += [] if plain else [(subject, check, parts)]
            if keys and not check["repeatable"]:
                doubts = [("it does not repeat its values, so they cannot be checked", False)]
            lines += [f"{subject.name}: {reason}" for reason, _ in doubts[:1]]
        if lines:
            shown = first_few(lines, "\n  ")
            warn(
                f"the runs in {store.folder} are reused, but its record cannot vouch for the "
                f"following. If any has changed, choose another 'out' folder\n  {shown}"
            )
        if replay.made:
            store.save_record()  # so that no run need be made again next time

    def note_changes(self) -> None:
        """Leave out of the digests whatever the runs have changed."""
        for subject, check, parts in self._accepted:
            _with_digest(check, parts, changes(parts, snapshot(subject.code)))

    def after_runs(self, made: Iterable[Outcome]) -> None:
        """See whether each pilot repeats, and add a run to an objective's or a measure's."""
        for subject, check, _ in self._accepted:
            run = next((run for run in made if subject.covers(run.key)), None)
            if not (run and subject.pilot and check["repeatable"]):
                continue
            before, best = check["values"], float(run.cells["best"])
            new = "best" not in check and np.isfinite(best)
            if new and subject.problem:
                check["best"] = run.x
            if new and subject.name == "measure":
                check.update(best=run.x, run=[*run.key[:2], best, int(run.cells["evals"])])
            now = check["values"] = _pilot(subject, check)
            check["repeatable"] = difference(before, now) <= SAME
            if new and subject.problem:
                check["repeatable"] &= difference([*before, best], now) <= ROUNDING
            if new and subject.name == "measure":
                measured = [cell or "nan" for cell in run.cells.values()][-len(now) :]
                if not now or difference(measured, now) > SAME:  # it needs more of the result
                    check.update(run=None, values=[])

    def _compare(
        self, subject: Subject, old: Check, check: Check, parts: Snapshot
    ) -> Iterator[Doubt]:
        """Bring `check` up to date, and say how it differs from the `old` one."""
        alike = old.get("setup") == check["setup"]
        excuse = ". Other versions or another processor may cause that"
        if subject.problem:
            check["box"] = pilots.box(subject.problem)
            stored: Any = old.get("box", check["box"])
            if not np.allclose(stored, subject.problem.bounds, rtol=1e-14, atol=0):
                yield "its bounds are not the same here", True
        if old and old["digest"] != _with_digest(check, parts)["digest"]:
            reason = "the code, or the data that it reads (even a start time), is not the same here"
            yield reason if alike else reason + excuse, alike
        for name, was in old.get("entries", {}).items():
            if name in parts and digest(parts[name]) != was:  # a log may be a list, or a vector
                yield f"{name} is not the same here", alike and "'] of " in name
        if not (subject.pilot and check["repeatable"]):
            return
        with pilots.isolated(subject.code) as code:
            start = snapshot(code) if parts else {}
            now = check["values"] = describe(subject.pilot(code, check))
            if (gap := difference(old.get("values", ()), now)) > SAME:
                check["repeatable"] = difference(now, subject.pilot(code, check)) <= SAME
            _with_digest(check, parts, changes(start, snapshot(code) if parts else {}))
        reason = f"its values differ from the stored ones, by {gap:.2g} of their size"
        if old and set(old.get("values", now)) == {None}:
            yield "it raised an error in its pilot, so its values cannot be checked", False
        elif gap <= SAME or not check["repeatable"]:
            return
        elif subject.name == "measure":  # which may well read the clock, or a log
            yield reason, False
        elif gap <= ROUNDING or not alike:
            yield reason + excuse, False
        elif self.store.record["interrupted"] and old["changing"]:  # so `after_runs` did not tell
            names = [name for name in old["changing"] if not name.startswith(ENTRY)]
            yield f"{reason}. Its state may cause that: {first_few(names)}", False
        else:
            yield reason, True


def _pilot(subject: Subject, check: Check) -> Values:
    with pilots.isolated(subject.code) as code:
        return describe(subject.pilot(code, check)) if subject.pilot else []


def _with_digest(check: Check, parts: Snapshot, changed: Iterable[str] = ()) -> Check:
    """Digest all that never changes. Of a variable that does, keep the entries that do not."""
    changing = {*check["changing"], *changed}
    steady = {name: part for name, part in parts.items() if name not in changing}
    entries = {name: steady.pop(name) for name in list(steady) if name.startswith(ENTRY)}
    check.update(changing=sorted(changing), digest=digest(steady))
    check["entries"] = {k: digest(v) for k, v in entries.items() if k.split(" of ")[-1] in changing}
    return check

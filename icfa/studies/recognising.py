"""Check that your code is what made a folder's runs: by its pilot, and by its digest."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from icfa.capture.snapshot import Snapshot, changes, snapshot
from icfa.problems import Problem
from icfa.studies import pilots
from icfa.studies.code_digests import describe, digest, is_plain
from icfa.studies.folder import Key, Store
from icfa.studies.one_run import MethodLike
from icfa.studies.pilots import ROUNDING, SAME, Check, Values, difference
from icfa.studies.replaying import Replay
from icfa.studies.workers import Outcome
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
        yield Subject("measure", settings["measure"])


class Recogniser:
    """Keeps a record's ``checks``. Their digests leave out what the code changes as it runs."""

    def __init__(self, store: Store) -> None:
        self.store = store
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
            if not check["repeatable"]:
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
        """See whether each pilot repeats, and add the best point of a run to an objective's."""
        for subject, check, _ in self._accepted:
            run = next((run for run in made if subject.covers(run.key)), None)
            if run and subject.pilot and check["repeatable"]:
                before, best = check["values"], float(run.cells["best"])
                if new := subject.problem and "best" not in check and np.isfinite(best):
                    check["best"] = run.x
                with pilots.isolated(subject.code) as code:
                    check["values"] = describe(subject.pilot(code, check))
                check["repeatable"] = difference(before, check["values"]) <= SAME
                if new and difference([*before, best], check["values"]) > ROUNDING:
                    check["repeatable"] = False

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
            reason = "the code, or the data that it reads, is not the same here"
            yield reason if alike else reason + excuse, alike
        if not (subject.pilot and check["repeatable"]):
            return
        with pilots.isolated(subject.code) as code:
            start = snapshot(code) if parts else {}
            now = check["values"] = describe(subject.pilot(code, check))
            if (gap := difference(old.get("values", ()), now)) > SAME:
                check["repeatable"] = difference(now, subject.pilot(code, check)) <= SAME
            _with_digest(check, parts, changes(start, snapshot(code) if parts else {}))
        reason = f"its values differ from the stored ones, by {gap:.2g} of their size"
        if old and all(value is None for value in old.get("values", now)):
            yield "it raised an error in its pilot, so its values cannot be checked", False
        elif gap <= SAME or not check["repeatable"]:
            return
        elif gap <= ROUNDING or not alike:
            yield reason + excuse, False
        elif self.store.record["interrupted"] and old["changing"]:  # so `after_runs` did not tell
            yield f"{reason}. Its state may cause that: {first_few(old['changing'])}", False
        else:
            yield reason, True


def _with_digest(check: Check, parts: Snapshot, changed: Iterable[str] = ()) -> Check:
    check["changing"] = sorted({*check["changing"], *changed})
    check["digest"] = digest({k: v for k, v in parts.items() if k not in check["changing"]})
    return check

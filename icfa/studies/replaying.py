"""Make stored runs again. If they come out as they are stored, it is safe to add to them."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from icfa.studies import pilots
from icfa.studies.folder import COLUMNS, Key, Store, is_curve
from icfa.studies.workers import Task, run_task

SECONDS = 20  # for making runs again, in one call of `study`
EARLY = 20  # evaluations, within which rounding cannot send a run another way
EXCUSE = ". Rounding or noise may cause that"
_OWN = COLUMNS[4:]  # the numbers of a run that come before its measures


class Doubt(NamedTuple):
    """A reason to think that some code has changed. It is `certain` if nothing else explains it."""

    reason: str
    certain: bool = False
    agreed: float = 0  # the share of its runs that were made again, if those are all as stored


NOISY = Doubt("it does not repeat its values, so they cannot be checked")


class Replay:
    """``task_for`` gives a stored run's task, or raises `KeyError` if its code is not given."""

    def __init__(self, store: Store, task_for: Callable[[Key], Task]) -> None:
        self.store, self.task_for = store, task_for
        self.made: dict[Key, Doubt | None] = {}
        self._other_measures = False  # whether a run is as stored, but for its measures
        self._start = 0.0  # when the first run ended, which may have had to compile the engine

    def doubt(self, keys: Sequence[Key], measures: bool) -> Doubt:
        """Make one of these runs again, and more while there is time, until one differs."""
        agreed, total = 0, len(keys)
        for key in sorted(keys, key=lambda key: key[3]):
            if key not in self.made and not (agreed and time.monotonic() - self._start >= SECONDS):
                try:
                    self.made[key] = self._compare(self.task_for(key))
                    self._start = self._start or time.monotonic()
                except KeyError:
                    total -= 1
            if doubt := self.made.get(key):
                return doubt
            agreed += key in self.made
        if not agreed:
            return Doubt("this call lacks the code to make any of its runs again")
        if measures and self._other_measures:
            return Doubt("it gives other values for a stored run")
        count = f"{'only ' if agreed < total else ''}{agreed} of its {total} runs"
        return Doubt(f"{count} were made again, and are as stored", agreed=agreed / total)

    def _compare(self, task: Task) -> Doubt | None:
        record, key = self.store.record, task.key
        cells = dict(zip(self.store.columns, self.store.lines[key].split(","), strict=True))
        what = f"run {key[3]} of {key[2]!r} on {key[0]!r} at D = {key[1]}"
        with pilots.isolated(task) as task:
            again = run_task(task)
            if again.failure:
                return Doubt(f"{what} now fails, with {again.failure}")
            stored, fresh = (_numbers(row, cells, task.marks) for row in (cells, again.cells))
            differs = ~np.isclose(stored, fresh, rtol=1e-9, atol=0, equal_nan=True)
            if differs.any():  # what does not repeat, such as a measure of time, shows nothing
                second = _numbers(run_task(task).cells, cells, task.marks)
                repeats = np.isclose(fresh, second, rtol=0, atol=0, equal_nan=True)
            own = slice(len(task.marks) + len(_OWN))
            if not differs[own].any():
                self._other_measures |= bool(differs.any() and repeats[differs].any())
                return None
            if not repeats[own].all():
                return NOISY
            early = sum(mark <= EARLY for mark in task.marks)
            atol = 1e-6 * abs(np.nan_to_num(stored[0], posinf=0))
            at_once = not np.allclose(stored[:early], fresh[:early], rtol=2e-3, atol=atol)
            # The hybrid's path rests on the last bit of its own arithmetic, in each version.
            exact = record["resolved"].get(key[2], {}).get("method") != "hybrid"
            here = pilots.environment()
            certain = not any(entry["state"] for entry in record.get("digests", {}).values())
            for there in record["environments"]:
                alike = here.items() <= there.items() and there["workers"] != "cluster"
                certain &= alike and exact or at_once and there.get("cpu") in (None, here["cpu"])
        excuse = "" if certain else EXCUSE
        return Doubt(f"{what} is not as stored when it is made again{excuse}", certain)


def _numbers(row: Mapping[str, str], stored: Mapping[str, str], marks: list[int]) -> np.ndarray:
    """A run's curve, and then the other numbers that the `stored` run has columns for."""
    curve = (row.get(f"curve_{k}", "") for k in range(1, len(marks) + 1))
    others = [row.get(name, "") for name in list(stored)[4:] if not is_curve(name)]
    filled: Iterable[str] = accumulate(curve, lambda previous, cell: cell or previous)
    return np.array([float(cell or "nan") for cell in [*filled, *others]])

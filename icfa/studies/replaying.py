"""Formats 1 and 2 kept no pilots, so your code is checked against them by making a run again."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate

import numpy as np

from icfa.studies import pilots
from icfa.studies.folder import Key, Store, is_curve
from icfa.studies.workers import Task, perform

EARLY = 20  # evaluations, within which rounding cannot send a run another way


class Replay:
    """``task_for`` gives a stored run's task, or raises `LookupError` if its code is not given."""

    def __init__(self, store: Store, task_for: Callable[[Key], Task]) -> None:
        self.store, self.task_for = store, task_for
        self.made: dict[Key, list[tuple[str, bool]]] = {}

    def doubts(self, keys: Sequence[Key]) -> list[tuple[str, bool]]:
        """Say why one of these runs, made again, is not as stored, and whether that is proof."""
        built_in = self.store.record["resolved"]  # with these, only the problem can be to blame
        for key in sorted(keys, key=lambda key: (key not in self.made, key[2] not in built_in)):
            if key not in self.made:
                try:
                    task = self.task_for(self._best(key))
                except LookupError:
                    continue
                self.made[key] = self._compare(task)
            return self.made[key]
        return [("none of its runs can be made again with this call's methods and problems", False)]

    def _best(self, like: Key) -> Key:
        """The best run of a method on a problem, which an edit near the optimum would change."""

        def rank(key: Key) -> tuple[float, int]:
            cells = self._cells(key)
            return float(cells["best"]) * (-1 if cells.get("maximize") else 1), key[3]

        return min((key for key in self.store.lines if key[:3] == like[:3]), key=rank)

    def _cells(self, key: Key) -> dict[str, str]:
        return dict(zip(self.store.columns, self.store.lines[key].split(","), strict=True))

    def _compare(self, task: Task) -> list[tuple[str, bool]]:
        record, key, cells = self.store.record, task.key, self._cells(task.key)
        what = f"run {key[3]} of {key[2]!r} on {key[0]!r} at D = {key[1]}"
        with pilots.isolated(task) as task:
            again = perform(task)
            if again.failure:
                return [(f"{what} now fails, with {again.failure}", False)]
            stored, fresh = (_numbers(row, cells, task.marks) for row in (cells, again.cells))
            if np.allclose(stored, fresh, rtol=1e-9, atol=0, equal_nan=True):
                return []
            early = sum(mark <= EARLY for mark in task.marks)
            atol = 1e-6 * abs(np.nan_to_num(stored[0], posinf=0))
            at_once = not np.allclose(stored[:early], fresh[:early], rtol=2e-3, atol=atol)
            # The hybrid's path rests on the last bit of its own arithmetic, in each version.
            exact = record["resolved"].get(key[2], {}).get("method") != "hybrid"
            here, certain = pilots.environment(), True
            for there in record["environments"]:
                alike = here.items() <= there.items() and there["workers"] != "cluster"
                certain &= alike and exact or at_once and there.get("cpu") in (None, here["cpu"])
            stateful = any(entry["state"] for entry in record.get("digests", {}).values())
            certain = certain and not stateful and perform(task).cells == again.cells
        cause = (
            "Its problem, method or measure differs"
            if certain
            else "Rounding or noise may cause that"
        )
        return [(f"{what} is not as stored when it is made again. {cause}", certain)]


def _numbers(row: Mapping[str, str], stored: Mapping[str, str], marks: list[int]) -> np.ndarray:
    """A run's curve, and then the other numbers that the `stored` run has columns for."""
    curve = (row.get(f"curve_{k}", "") for k in range(1, len(marks) + 1))
    others = [row.get(name, "") for name in list(stored)[4:] if not is_curve(name)]
    filled: Iterable[str] = accumulate(curve, lambda previous, cell: cell or previous)
    return np.array([float(cell or "nan") for cell in [*filled, *others]])

"""Work out from an optimiser's evaluations who moved towards whom, and what its sweep does."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from marking import Spy, lottery

# The four choices that make a sweep, each with the words that describe it.
CHOICES = {
    "line": {
        "brightest": "lines the fireflies up brightest (lowest value) first",
        "dimmest": "lines the fireflies up dimmest (highest value) first",
        "rows": "leaves the fireflies in the order of their rows",
    },
    "looks": {
        "ahead": "lets each firefly look at those ahead of it in the line",
        "behind": "lets each firefly look at those behind it in the line",
        "all": "lets each firefly look at the whole line",
    },
    "start": {
        "front": "has each firefly look along the line from front to back",
        "back": "has each firefly look along the line from back to front",
    },
    "rule": {
        "current": "compares the current values, moves towards a lower one, and keeps every move",
        "stale": "compares the values from the start of the generation",
        "greedy": "undoes a move that makes a firefly worse",
        "reversed": "moves towards a higher value",
        "always": "moves without comparing the values",
    },
}


class Sweep(NamedTuple):
    """A way to carry out one generation. The fields are keys of ``CHOICES``."""

    line: str = "brightest"
    looks: str = "ahead"
    start: str = "front"
    rule: str = "current"

    def pairs(self, values: np.ndarray) -> Iterator[tuple[int, int]]:
        """Yield each ``i`` and ``j`` for which ``i`` moves, reading `values` as they change."""
        keys = {"brightest": values, "dimmest": -values, "rows": np.arange(len(values))}
        line = np.argsort(keys[self.line])
        known = values.copy() if self.rule == "stale" else values
        for place, i in enumerate(line):
            seen = {"ahead": line[:place], "behind": line[place + 1 :], "all": line[line != i]}
            for j in seen[self.looks][:: 1 if self.start == "front" else -1]:
                if self.rule == "always" or (known[j] < known[i]) != (self.rule == "reversed"):
                    yield i, j


AHEAD, RANKED = Sweep(), Sweep("dimmest", "behind")


def allowed_sweeps(env: dict[str, object]) -> list[Sweep]:
    """Return the sweeps that earn marks in a notebook, with the one that it asks for first.

    The handouts of version 0.1 ask for the ranked sweep, and do not define ``SWEEP``. A student
    may also have lost that cell, so without it either sweep is right.
    """
    return [AHEAD] if str(env.get("SWEEP")) == "ahead" else [RANKED, AHEAD]


class Move(NamedTuple):
    """In generation ``t``, row ``i`` of ``swarm`` saw row ``j`` and went to ``new``."""

    t: int
    swarm: np.ndarray
    i: int
    j: int
    new: np.ndarray

    def beta(self, beta0: float) -> float:
        """Return the attractiveness of Eq. 2 for this move."""
        squared = np.sum((self.swarm[self.j] - self.swarm[self.i]) ** 2)
        return 0.2 + (beta0 - 0.2) * np.exp(-squared)

    def after_eq1(self, beta0: float) -> np.ndarray:
        """Return where Eq. 1 leads without its noise."""
        x_i, x_j = self.swarm[self.i], self.swarm[self.j]
        return x_i + self.beta(beta0) * (x_j - x_i)

    def after_eq6(self, c: float) -> np.ndarray:
        """Return where Eq. 6 leads without its noise, one row for each allowed pair."""
        others = np.delete(self.swarm, self.i, axis=0)
        differences = (others[:, None] - others)[~np.eye(len(others), dtype=bool)]
        x_i, x_j = self.swarm[self.i], self.swarm[self.j]
        return x_i + 0.5 * self.beta(c) * (x_j - x_i + differences)


def replay(spy: Spy, population: int, generations: int, sweeps: Sequence[Sweep]) -> list[Move]:
    """Return the moves of the first of `sweeps` that makes exactly the spy's calls, or none."""
    attempts = (_replay(spy, population, generations, sweep) for sweep in sweeps)
    return next(filter(None, attempts), [])


def _replay(spy: Spy, population: int, generations: int, sweep: Sweep) -> list[Move]:
    swarm, values = np.array(spy.points[:population]), np.array(spy.values[:population])
    moves: list[Move] = []
    for t in range(generations):
        for i, j in sweep.pairs(values):
            call = population + len(moves)
            if call == len(spy.points):
                return []
            moves.append(Move(t, swarm.copy(), i, j, spy.points[call]))
            if sweep.rule != "greedy" or spy.values[call] < values[i]:
                swarm[i], values[i] = spy.points[call], spy.values[call]
    return moves if population + len(moves) == len(spy.points) else []


def noise_of(
    move: Move, aims: np.ndarray, alpha: float, lower: np.ndarray, upper: np.ndarray
) -> list[np.ndarray]:
    """Return ``U - 1/2`` for each noise-free aim from which the move can have come.

    Coordinates that may have met a wall are left out, so the boundary rule plays no part.
    """
    scale = alpha * (upper - lower)
    fits = []
    for aim in np.atleast_2d(aims):
        free = (aim - scale / 2 > lower) & (aim + scale / 2 < upper)
        noise = ((move.new - aim) / scale)[free]
        if np.all(np.abs(noise) < 0.501):
            fits.append(noise)
    return fits


def sweep_fault(run: Callable[[Spy, int, int], object], allowed: Sequence[Sweep]) -> str:
    """Say what is wrong with the sweep of ``run(func, population, generations)``, if anything.

    On random values each sweep makes its own number of calls, whatever its moves are.
    """
    trials = [(Spy(lottery(size)), size, 1 + size % 2) for size in range(6, 14)]
    for trial in trials:
        run(*trial)

    def explains(sweep: Sweep, some: list[tuple[Spy, int, int]] = trials) -> bool:
        return all(replay(*trial, [sweep]) for trial in some)

    wanted = allowed[0]
    if any(map(explains, allowed)):
        return ""
    if all(len(spy.points) == size for spy, size, _ in trials):
        return (
            "no firefly ever moves, so check the order of the line. The question's sweep "
            f"{CHOICES['line'][wanted.line]}, and {CHOICES['looks'][wanted.looks]}. "
            "If yours does both, its comparison is the wrong way round"
        )
    if explains(RANKED):
        return (
            'the order of the sweep is that of the "ranked" reading: dimmest first, each looking '
            "behind it. This notebook asks for brightest first, each looking at those ahead of it"
        )
    found = filter(explains, (Sweep(*choices) for choices in product(*CHOICES.values())))
    differences = [
        [
            f"your sweep {words[made]}, where the question's sweep {words[asked]}"
            for words, made, asked in zip(CHOICES.values(), sweep, wanted, strict=True)
            if made != asked
        ]
        for sweep in found
    ]
    if differences:
        fewest = min(differences, key=len)
        return "; ".join(fewest)
    if any(len(np.unique(spy.points, axis=0)) < len(spy.points) for spy, _, _ in trials):
        return "func is called again at points already evaluated, and not only once for each move"
    if explains(wanted, trials[::2]):
        return (
            "the first generation makes the right calls and the second does not: each must start "
            "from the swarm and the values that the last one left"
        )
    return "the calls of func are not one for each firefly and then one for each move of the sweep"

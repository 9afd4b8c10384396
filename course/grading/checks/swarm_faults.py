"""Name the mistake in a student's sweep or whole optimiser, once a hidden test has failed.

One wrong part spoils every move, so a test cannot tell which part it was. Here each part is
measured by itself, and only those that measure wrong are named. None of this decides a mark.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from guard import Answers
from marking import Spy, lottery
from sweeps import Move, allowed_sweeps, noise_of, replay, sweep_fault

GENERATIONS = 16
CLEAR = range(2, 7)  # generations whose noise is far below the box's width, and far above rounding
FAR = np.tile([1e4, 4e4], 200)  # a box's widths, such that beta is always beta_min
NEAR = FAR / 2.4e5  # and such that two random fireflies are about 1 apart
C0 = 0.6180123


class Cooling(NamedTuple):
    """Eq. 3 with ``theta = base ** (power / MCN)``."""

    alpha0: float
    base: float
    power: int

    def alpha(self, t: int) -> float:
        """Return alpha(t)."""
        return self.alpha0 * self.base ** (self.power * t / GENERATIONS)


FA, ICFA = Cooling(0.2, 1e-4 / 0.9, 1), Cooling(0.8, 1e-11 / 0.9, 2)


class Step(NamedTuple):
    """A move in the box ``FAR``, split into a weight for each other firefly and the noise."""

    t: int
    weights: np.ndarray
    noise: np.ndarray  # in widths
    narrow: np.ndarray  # which of the noise's coordinates are the narrow ones

    @property
    def shared(self) -> bool:
        """Whether one random number served all coordinates of the same width."""
        return bool(self.noise[self.narrow].std() < 0.1 * abs(self.noise[self.narrow].mean()))


def generation_fault(student: Answers) -> str:
    """Name the mistake in ``sweep``."""
    rng = np.random.default_rng(0)

    def run(func: Spy, population: int, generations: int) -> None:
        swarm = rng.random((population, 2))
        values = np.array([func(x) for x in swarm])
        for _ in range(generations):
            swarm, values = student.sweep(swarm, values, func, lambda *_: rng.random(2))

    return sweep_fault(run, allowed_sweeps(student.env))


def fa_fault(student: Answers) -> str:
    """Name the mistakes in ``firefly``."""

    def run(func: Spy, population: int, generations: int, width: np.ndarray = FAR) -> None:
        student.firefly(func, *_box(width), np.random.default_rng(0), population, generations)

    def watch(width: np.ndarray) -> list[Move]:
        run(spy := Spy(lottery(0)), 5, GENERATIONS, width)
        return replay(spy, 5, GENERATIONS, allowed_sweeps(student.env))

    if fault := sweep_fault(run, allowed_sweeps(student.env)):
        return fault
    steps = _steps(watch(FAR))
    if fault := _cooling_fault(steps, FA):
        return fault
    faults = list(_size_faults(steps, 1, FA))
    if not faults and not _fit(watch(NEAR), FA, lambda n, move: move.after_eq1(1.0)):
        faults = ["between near fireflies, beta is not that of Eq. 2 with beta0 = 1 and gamma = 1"]
    return "; ".join(filter(None, [*faults, _sharing_fault(steps, 1)]))


def units_fault(student: Answers) -> str:
    """Name the mistake in ``unit_free``."""

    def run(origin: float, width: float, *sizes: int) -> tuple[np.ndarray, np.ndarray, int]:
        """Return the points visited and the point returned, in the unit square."""
        spy, box = Spy(lottery(0)), (np.full(2, origin), np.full(2, origin + width))
        x, history = student.unit_free(spy, *box, np.random.default_rng(0), *sizes)
        return (np.array(spy.points) - origin) / width, (x - origin) / width, len(history)

    def alike(first: np.ndarray, second: np.ndarray) -> bool:
        return first.shape == second.shape and np.allclose(first, second)

    (visited, x, length), wider, moved = (run(*box, 6, 3) for box in [(0, 1), (0, 50), (7, 1)])
    if length != run(0, 1, 6, 4)[2] - 1:
        return "`generations` is not passed on to firefly"
    if not alike(visited, wider[0]):
        if alike(visited, 50 * wider[0]):
            return "func is given points of the unit cube, and must get them in the caller's units"
        return "the run changes with the units: firefly must search the same box whatever they are"
    if not alike(visited, moved[0]):
        return "the run changes with the box's origin: allow for `lower` as well as the width"
    if not (alike(x, wider[1]) and alike(x, moved[1])):
        return "the position returned is not converted back to the caller's units and origin"
    return ""


def icfa_fault(student: Answers) -> str:
    """Name the mistakes in ``improved_firefly``."""

    def run(func: Spy, size: int, length: int, width: np.ndarray = FAR, pg: float = 0.0) -> None:
        student.improved_firefly(func, *_box(width), C0, np.random.default_rng(0), size, length, pg)

    def watch(width: np.ndarray, pg: float) -> list[Move]:
        run(spy := Spy(lottery(0)), 5, GENERATIONS, width, pg)
        return replay(spy, 5, GENERATIONS, allowed_sweeps(student.env))

    if fault := sweep_fault(run, allowed_sweeps(student.env)):
        return fault
    if fault := _cooling_fault(_steps(watch(FAR, 0.0)), ICFA):
        return fault
    faults: list[str] = []
    for number, pg, aim in [(1, 0.0, Move.after_eq1), (6, 1.0, Move.after_eq6)]:
        steps = _steps(watch(FAR, pg))
        if fault := _switch_fault(steps, pg):
            return fault
        sizes = list(_size_faults(steps, number, ICFA))
        faults += sizes or [_chaos_fault(watch(NEAR, pg), number, aim)]
        faults.append(_sharing_fault(steps, number))
    faults.append(
        _switch_fault(_steps(watch(FAR, 0.25)), 0.25) or _switch_fault(_steps(watch(FAR, 0.3)), 0.3)
    )
    return "; ".join(dict.fromkeys(filter(None, faults)))


def _box(width: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return -0.25 * width, 0.75 * width


def _steps(moves: Sequence[Move]) -> list[Step]:
    """Split each move by least squares, which 400 coordinates make sharp."""
    steps = []
    for move in (move for move in moves if move.t in CLEAR):
        free = np.abs(move.swarm[move.i] / FAR - 0.25) < 0.3  # out of reach of the walls
        swarm, new = (move.swarm / FAR)[:, free], (move.new / FAR)[free]
        towards, step = np.delete(swarm, move.i, axis=0) - swarm[move.i], new - swarm[move.i]
        narrow = FAR[free] == FAR.min()
        weights = np.linalg.lstsq(np.vstack([towards, narrow, ~narrow]).T, step)[0][:-2]
        steps.append(Step(move.t, weights, step - weights @ towards, narrow))
    return steps


def _mostly(votes: Iterator[bool]) -> bool:
    return bool(np.mean(list(votes)) > 0.5)


def _size(noise: Sequence[np.ndarray]) -> float:
    """Return the alpha for which alpha (U - 1/2) has the mean square of this noise."""
    return float(np.sqrt(12 * np.mean(np.concatenate(noise) ** 2)))


def _cooling_fault(steps: Sequence[Step], cooling: Cooling) -> str:
    sizes = [_size([step.noise for step in steps if step.t == t]) for t in CLEAR]
    if sizes[0] < 1e-14:
        return f"by generation {CLEAR[0]} of {GENERATIONS} the moves have no noise (Eqs. 1 and 3)"
    slope = np.polyfit(CLEAR, np.log(np.maximum(sizes, 1e-300)), 1)[0]
    power = slope * GENERATIONS / np.log(cooling.base)
    slack = 0.4 if _mostly(step.shared for step in steps) else 0.04  # few numbers scatter more
    if abs(power - cooling.power) < slack:
        return ""
    if abs(power) < 0.1:
        return "the noise does not cool: generation t must use alpha0 * theta**t (Eq. 3)"
    if abs(power - round(power)) < slack and round(power) in (1, 2):
        return f"theta's exponent is {round(power)}/MCN, and must be {cooling.power}/MCN"
    return (
        f"in a run of {GENERATIONS} generations, each multiplies the noise by {np.exp(slope):.2g}, "
        f"where theta is {cooling.alpha(1) / cooling.alpha0:.2g} (Eq. 3)"
    )


def _switch_fault(steps: Sequence[Step], pg: float) -> str:
    """Know Eq. 6 by two of its three marks, since the student may have one of them wrong."""
    for t in CLEAR:
        made = [step for step in steps if step.t == t]
        marks = [
            _mostly(step.shared for step in made),
            _mostly(abs(step.weights.sum()) < 0.15 for step in made),
            any(np.sort(np.abs(step.weights))[-2] > 0.02 for step in made),
        ]
        used, due = 6 if sum(marks) >= 2 else 1, 6 if t < pg * GENERATIONS else 1
        if used != due:
            return (
                f"the switch is misplaced: with pg = {pg} and MCN = {GENERATIONS}, generation "
                f"t = {t} moves by Eq. {used}, but Eq. 6 is for exactly those with t < pg * MCN"
            )
    return ""


def _sharing_fault(steps: Sequence[Step], number: int) -> str:
    if _mostly(step.shared for step in steps) == (number == 6):
        return ""
    if number == 1:
        return "Eq. 1 uses one U for all coordinates, and needs a fresh U_k for each"
    return "Eq. 6 uses a fresh U_k for each coordinate, and needs one U for all"


def _size_faults(steps: Sequence[Step], number: int, cooling: Cooling) -> Iterator[str]:
    """Yield the terms of Eq. 1 or Eq. 6 whose size is wrong, given that theta is right."""
    pull, due = np.median([step.weights.sum() for step in steps]), 0.2 if number == 1 else 0.1
    if abs(pull - due) > 0.03:
        yield f"in Eq. {number}, a distant firefly goes {pull:.2f} of the way to x_j, not {due}"
    if number == 6 and abs((weight := -min(step.weights.min() for step in steps)) - 0.1) > 0.03:
        yield f"in Eq. 6, x_a - x_b has the weight {abs(weight):.2f} where beta / 2 is 0.1"
    shared = _mostly(step.shared for step in steps)
    narrow = [step.noise[step.narrow] / cooling.alpha(step.t) for step in steps]
    wide = [step.noise[~step.narrow] / cooling.alpha(step.t) for step in steps]
    size, slack = _size(narrow + wide), 1.5 if shared else 1.1
    if not 0.8 < _size(narrow) / _size(wide) < 1.25:
        yield f"the noise of Eq. {number} is not scaled by each coordinate's width s_k"
    elif abs(np.concatenate(narrow).mean()) > 0.2 * size:
        yield f"the noise of Eq. {number} is not centred on 0, as U - 1/2 is"
    elif 1 / slack < size * cooling.alpha0 / cooling.alpha(1) < slack:
        yield "alpha cools one generation early: the first is t = 0, and uses alpha0"
    elif not 1 / slack < size < slack:
        yield f"in Eq. {number}, alpha0 is about {size * cooling.alpha0:.1g}, not {cooling.alpha0}"


def _fit(moves: Sequence[Move], cooling: Cooling, aim: Callable[[int, Move], np.ndarray]) -> bool:
    """Tell whether each clear move in the box ``NEAR`` is within its noise of ``aim(n, move)``."""
    return all(
        noise_of(move, aim(n, move), cooling.alpha(move.t), *_box(NEAR))
        for n, move in enumerate(moves)
        if move.t in CLEAR
    )


def _chaos_fault(
    moves: Sequence[Move], number: int, aim: Callable[[Move, float], np.ndarray]
) -> str:
    orbit = [C0]
    while len(orbit) <= len(moves):
        orbit.append(1 / orbit[-1] % 1)
    guesses: list[tuple[Callable[[int, int], float], str]] = [
        (lambda n, t: orbit[t], ""),
        (lambda n, t: C0, "c stays at c0: the Gauss map must step once in each generation"),
        (lambda n, t: orbit[t + 1], "the Gauss map steps too early: generation 0 uses c0 itself"),
        (lambda n, t: orbit[n], "the Gauss map steps at every move, not once in a generation"),
        (lambda n, t: orbit[n + 1], "the Gauss map steps at every move, not once in a generation"),
        (lambda n, t: 1.0, f"Eq. {number} uses beta0 = 1, where Eq. 7 has c(t)"),
    ]

    def aim_with(c: Callable[[int, int], float], n: int, move: Move) -> np.ndarray:
        return aim(move, c(n, move.t))

    for c, fault in guesses:
        if _fit(moves, ICFA, partial(aim_with, c)):
            return fault
    return f"in Eq. {number}, beta between near fireflies is not that of Eq. 7 with c(t)"

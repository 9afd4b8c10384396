"""FA, CFA and ICFA in one file that needs only NumPy: read it, copy it, or start a variant from it.

The equations are those of Brajević and Stanimirović (2018), doi:10.2991/ijcis.2018.25905187.
This file is part of the ICFA book, under the MIT licence.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray as Array


class Result(NamedTuple):
    """The best point, its value, the evaluations, and the best value after each generation."""

    x: Array
    fun: float
    nfev: int
    history: Array  # begins with the first swarm's


def firefly_move(x: Array, i: int, j: int, beta: float, alpha: float, s: Array, rng: Any) -> Array:
    """Where firefly x[i] lands when it moves towards x[j], in a box of widths s."""
    return x[i] + beta * (x[j] - x[i]) + alpha * s * (rng.random(len(s)) - 0.5)  # Eq. 1


def improved_move(x: Array, i: int, j: int, beta: float, alpha: float, s: Array, rng: Any) -> Array:
    """ICFA's move. One random number serves all coordinates, so the noise follows the diagonal."""
    a, b = two_others(i, len(x), rng)
    pull = beta / 2 * (x[j] - x[i])
    difference = beta / 2 * (x[a] - x[b])
    noise = alpha * s * (rng.random() - 0.5)
    return x[i] + pull + difference + noise  # Eq. 6


def two_others(i: int, population: int, rng: Any) -> list[int]:
    """Two different fireflies at random, neither of them i."""
    others = [n for n in range(population) if n != i]
    return [others.pop(int(rng.random() * len(others))) for _ in range(2)]


def reflect(x: Array, lower: Array, upper: Array) -> Array:
    """Mirror each stray coordinate in the walls until it is inside."""
    period = np.where(lower < upper, 2 * (upper - lower), 1)  # two folds are a shift by this
    x = np.where(abs(x - lower) > period, lower + (x - lower) % period, x)
    x = np.where(x < lower, 2 * lower - x, x)  # Eq. 8
    x = np.where(x > upper, 2 * upper - x, x)  # Eq. 8
    return np.clip(x, lower, upper)  # for rounding


def ahead(order: list[int]) -> Iterable[tuple[int, int]]:
    """Each i looks at every j ahead of it in the order. The paper leaves this choice open."""
    return ((i, j) for place, i in enumerate(order) for j in order[:place])


# How the other two methods differ from ICFA. FA clips at the walls (Eq. 4).
CFA: dict[str, Any] = {"pg": 0}
FA: dict[str, Any] = {"pg": 0, "alpha0": 0.2, "cooled": 1e-4 / 0.9, "beta0": 1, "walls": np.clip}


def minimize(
    f: Callable[[Array], Any],
    bounds: Any,
    *,
    rng: Any = None,
    move: Callable[..., Array] = improved_move,
    pg: float = 0.1,  # the share of the generations that use `move`; Eq. 1 makes the rest
    population: int = 20,
    generations: int | None = None,  # the paper's MCN: 2000, or 2500 from 50 variables up
    alpha0: float = 0.8,
    cooled: float = (1e-11 / 0.9) ** 2,  # θ ** MCN: the share of the noise left at the end
    beta0: float | None = None,  # a constant, or None for the Gauss map
    beta_min: float = 0.2,
    gamma: float = 1.0,
    walls: Callable[[Array, Array, Array], Array] = reflect,
    sweep: Callable[[list[int]], Iterable[tuple[int, int]]] = ahead,
    callback: Callable[[Array], Any] | None = None,
) -> Result:
    """Minimise f within bounds, a (lower, upper) pair for each variable, by the paper's ICFA.

    ``rng`` is a seed or a generator. Add ``**CFA`` or ``**FA`` for those methods. Your own
    ``move`` takes the arguments of `improved_move`, and makes the first share ``pg`` of the run:
    all of it with ``pg=1``. ``callback`` gets a copy of the first swarm and of each generation's,
    and ends the run by returning True. Where f is NaN, it counts as infinite.

    Examples
    --------
    >>> result = minimize(lambda x: np.sum((x - 1) ** 2), [(-5, 5)] * 3, rng=0, generations=200)
    >>> result.x.round(6)
    array([1., 1., 1.])
    """
    box = np.array(bounds, dtype=float)
    if box.shape[1:] != (2,) or not np.isfinite(box).all() or (box[:, 0] > box[:, 1]).any():
        raise ValueError(f"bounds must be finite (lower, upper) pairs, not {bounds!r}")
    lower, upper = box.T
    s, dim = upper - lower, len(box)
    mcn = (2000 if dim < 50 else 2500) if generations is None else generations
    if population < 3 or mcn < 1 or not 0 <= pg <= 1:
        raise ValueError(f"need {population=} ≥ 3, generations={mcn} ≥ 1 and 0 ≤ {pg=} ≤ 1")
    rng = rng if hasattr(rng, "random") else np.random.default_rng(rng)

    def evaluate(point: Array) -> float:
        found = float(f(point.copy()))
        return np.inf if found != found else found

    def confine(point: Array) -> Array:
        fits = np.shape(point) == (dim,)
        if fits and ((lower <= point) & (point <= upper)).all():
            return np.array(point, dtype=float)
        if not fits or not np.isfinite(point).all():
            raise ValueError(f"a move must return {dim} finite numbers, not {point!r}")
        return walls(np.array(point, dtype=float), lower, upper)

    x = lower + s * rng.random((population, dim))
    value = [evaluate(point) for point in x]
    c = rng.random() if beta0 is None else beta0
    theta = cooled ** (1 / mcn)
    order, best = list(range(population)), int(np.argmin(value))
    nfev, history = population, [value[best]]

    for t in range(mcn + 1):  # Algorithm 2
        if (callback and callback(x.copy())) or t == mcn or min(value) == max(value):
            break  # among equally bright fireflies, nobody would move again
        alpha = alpha0 * theta**t  # Eq. 3
        step = move if t < pg * mcn else firefly_move
        order.sort(key=lambda i: value[i])  # brightest first
        for i, j in sweep(order):
            if value[j] < value[i]:
                gap = x[j] - x[i]
                beta = beta_min + (c - beta_min) * np.exp(-gamma * (gap @ gap))  # Eqs. 2 and 7
                new = confine(step(x, i, j, beta, alpha, s, rng))
                x[i], value[i] = new, evaluate(new)  # kept, better or not
                best = i if value[i] < value[best] else best  # the brightest never moves
                nfev += 1
        history.append(value[best])
        if beta0 is None:
            c = 1 / c % 1 if c else 0.0  # Eq. 5
    return Result(x[best].copy(), value[best], nfev, np.array(history))

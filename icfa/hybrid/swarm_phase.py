"""The swarm: Eq. 6 as an adaptive differential evolution."""

from typing import Any

import numpy as np

from icfa.hybrid.repair import Repair
from icfa.hybrid.shared import MAX_MATRIX_DIM, Array, Run, brighter, ranking


def swarm(
    run: Run, x: Array, evals: int, on: dict[str, bool], repair: Repair, catch_up_factor: float
) -> tuple[Array, Array] | None:
    """Evolve the swarm ``x``. If it still leads after ``evals``, return its best and its shape."""
    start, first = run.evals, len(x)
    last = min(first, max(10, first // 10)) if on["shrink"] else first
    x, score = repair.evaluate(x)
    rates, shape, archive = Rates(), Covariance(run), x[:0]
    while True:
        progress = min(1, (run.evals - start) / evals)
        order = ranking(score)[: round(first + (last - first) * progress)]
        x, score = x[order], score[order]
        run.show(x, score[:, 1])
        if run.dim <= MAX_MATRIX_DIM:
            shape.learn(x[: len(x) // 2])
        if on["restart"] and run.stalled(x, score, catch_up_factor):
            return None
        if on["restart"] and progress == 1:
            return (x[0], shape.root()) if on["cloud"] and score[0, 1] <= run.best_value else None

        turned, F, CR = rates.draw(run.rng, len(x), on)
        step = F[:, None] * move(x, archive, progress, run.rng) / run.unit
        step = crossover(step, CR, turned, shape.axes, run.rng)
        trial, new = repair.evaluate(run.reflect(x + step * run.width))

        won = brighter(new, score)
        rates.learn(turned, F, CR, won, step)
        if on["adapt"]:
            archive = np.concatenate([x[won], archive])[: len(x)]
        stay = (brighter(score, new) & on["select"])[:, None]
        x, score = np.where(stay, x, trial), np.where(stay, score, new)


def move(x: Array, archive: Array, progress: float, rng: np.random.Generator) -> Array:
    """Eq. 6's two differences, (x_j - x_i) + (x_a - x_b), for a swarm sorted brightest first."""
    n, pool = len(x), np.concatenate([x, archive])
    u = rng.random((3, n))
    j = (u[0] * max(2, int((0.25 - 0.2 * progress) * n))).astype(int)  # one of the brightest
    a = (u[1] ** 2 * n).astype(int)  # more often bright than dim
    b = (a + 1 + (u[2] * (len(pool) - 1)).astype(int)) % len(pool)  # any other, past or present
    return x[j] - x + x[a] - pool[b]


def crossover(
    step: Array, CR: Array, turned: Array, axes: Array | None, rng: np.random.Generator
) -> Array:
    """Keep each component with chance ``CR``, and at least one; along ``axes`` if ``turned``."""
    u = rng.random(step.shape)
    keep = u < CR[:, None]
    keep[np.arange(len(u)), u.argmin(axis=1)] = True
    crossed = step * keep
    if axes is not None:
        crossed[turned] = (step[turned] @ axes * keep[turned]) @ axes.T
    return crossed


class Rates:
    """What has worked lately, along the coordinates (column 0) and the swarm's axes (column 1)."""

    def __init__(self) -> None:
        self.means = np.array([[0.5, 0.5], [0.2, 0.9]])  # rows: step F, crossover rate CR
        self.success = np.array([0.2, 0.2])

    def draw(self, rng: np.random.Generator, n: int, on: dict[str, bool]) -> tuple[Array, ...]:
        """For ``n`` fireflies: whether to use the swarm's axes, F and CR."""
        plain, rotated = (self.success**2 + 1e-12).tolist()
        turned = rng.random(n) < on["axes"] * min(max(rotated / (plain + rotated), 0.05), 0.9)
        if not on["adapt"]:
            return turned, np.full(n, 0.5), np.ones(n)  # Eq. 6 with beta = 1
        F, CR = self.means[:, turned.astype(int)]
        F = np.minimum(abs(F + 0.1 * rng.standard_cauchy(n)), 1)
        return turned, F, np.minimum(abs(CR + 0.1 * rng.standard_normal(n)), 1)

    def learn(self, turned: Array, F: Array, CR: Array, won: Array, step: Array) -> None:
        """Move towards the rates that won. A longer winning step counts for more."""
        length = won * np.sqrt(np.vecdot(step, step))
        weight = length * (np.count_nonzero(won) / (length.sum() + 1e-300))
        frames, rates = np.array([~turned, turned], dtype=float).T, np.array([F, CR])
        tried, total = frames.sum(axis=0), (weight * rates) @ frames
        self.success += 0.1 * (weight @ frames - tried * self.success) / np.maximum(tried, 1)
        lehmer = np.divide(weight * rates**2 @ frames, total, self.means.copy(), where=total > 0)
        self.means += 0.1 * (lehmer - self.means)


class Covariance:
    """The covariance of the swarm's brighter half, smoothed over a few generations."""

    def __init__(self, run: Run) -> None:
        self.unit, self.age, self.variance = run.unit, 0, 0.0
        self.covariance: Any = 0.0  # scaled to a trace of 1
        self.axes: Array | None = None

    def learn(self, x: Array) -> None:
        """Take in one generation, and renew the principal axes in every fourth."""
        z = (x - x.sum(axis=0) / len(x)) / self.unit
        scatter = z.T @ z
        self.variance = scatter.trace() / len(x)
        self.covariance = 0.7 * self.covariance + 0.3 * scatter / (scatter.trace() + 1e-300)
        if self.age % 4 == 0:
            self.axes = np.linalg.eigh(self.covariance).eigenvectors
        self.age += 1

    def root(self) -> Array:
        """The matrix that gives standard normal numbers this covariance."""
        spread, axes = np.linalg.eigh(self.covariance)
        return axes * np.sqrt(self.variance * np.maximum(spread, 1e-14)) @ axes.T

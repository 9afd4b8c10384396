"""Finite differences and other small steps in the continuous variables, in widths of the box."""

from collections.abc import Callable

import numpy as np

from icfa.hybrid.shared import MAX_MATRIX_DIM, Array, Run

STEP = 1e-8  # for exact values: about the square root of the rounding error
MAX_STEP = 0.03
CLEARANCE = 1e-9  # from a bound, in a first step towards it among very many variables
RETRIES = 3  # of a difference in which the function failed


def to_bounds(run: Run, x: Array) -> Array:
    """Each continuous variable's distance to its lower bound (row 0) and its upper (row 1)."""
    return (np.array([x - run.lower, run.upper - x]) / run.unit)[:, run.continuous]


def step_limits(run: Run, x: Array) -> tuple[Array, Array]:
    """How far down and up each continuous variable may go in one step.

    Objectives often fail on a bound. So, as in interior-point methods, a step covers only a
    fraction of the way to it. The fraction rises to 1 as step after step goes that way.
    L-BFGS-B cannot change its limits as it goes, so with its many variables two steps must do.
    """
    distance = to_bounds(run, x)
    if run.robust and len(run.continuous) > MAX_MATRIX_DIM:
        distance -= CLEARANCE * (distance > 2 * CLEARANCE)
    elif run.robust:
        distance *= np.where(distance < 1e-11, 1, 1 - np.minimum(0.1, distance**0.5))
    return -distance[0], distance[1]


def moved(run: Run, x: Array, steps: Array) -> Array:
    """``x`` after a step, or after each row of steps."""
    shift = np.zeros((*steps.shape[:-1], run.dim))
    shift[..., run.continuous] = steps
    return run.clip(x + shift * run.width)


def inward(run: Run, x: Array, size: Array | float) -> Array:
    """For each continuous variable, a step of about this size away from its nearer bound."""
    at, width, (down, up) = x[run.continuous], run.width[run.continuous], to_bounds(run, x)
    step = np.minimum(np.maximum(size * width, 4 * np.spacing(abs(at))), width / 2)
    exact = (at + np.where(up > down, step, -step) - at) / width  # as rounding will make it
    return np.where(exact == 0, size, exact)


def random_direction(run: Run, x: Array) -> Array:
    """A direction in which ``x`` can go a tenth of a width, and not reach a bound."""
    direction = run.rng.uniform(0.3, 1, len(run.continuous)) / len(run.continuous) ** 0.5
    down, up = to_bounds(run, x)
    # A variable very near 0 or a bound may work on that small scale, which must not pass for noise.
    scale = np.array([down, up, abs(x / run.unit)[run.continuous]])
    direction *= np.where(scale > 0, 1e6 * scale, 1).clip(max=1).min(axis=0)
    upward = (down < 0.1) | (up >= 0.1) & (run.rng.random(len(direction)) < 0.5)
    return np.where(upward, direction, -direction)


def _along_axes(run: Run, func: Callable[[Array], Array], x: Array, h: Array, axes: Array) -> Array:
    """``func`` after the step ``h`` along each of these axes in turn."""
    found, rows = [], max(1, 2**18 // run.dim)  # in blocks, to spare memory
    for block in np.split(axes, range(rows, len(axes), rows)):
        steps = np.zeros((len(block), len(h)))
        steps[np.arange(len(block)), block] = h[block]
        found.append(func(moved(run, x, steps)))
    return np.concatenate(found)


def forward(
    run: Run, func: Callable[[Array], Array], x: Array, value: Array | float, size: Array | float
) -> Array:
    """Forward differences of ``func``, which takes many points at once and has ``value`` at x."""
    h = inward(run, x, size)
    near = _along_axes(run, func, x, h, np.arange(len(h)))
    for factor in (0.7, -1, 1.3) if run.robust else ():  # the other side may be the defined one
        failed = np.flatnonzero(~np.isfinite(near.reshape(len(h), -1)).all(axis=1))
        if not failed.size:
            break
        down, up = step_limits(run, x)
        other = factor * h
        h[failed] = np.where((down < other) & (other < up), other, 0.6 * h)[failed]
        near[failed] = _along_axes(run, func, x, h, failed)
    with np.errstate(all="ignore"):
        return (near - value).T / h


def jacobian(run: Run, x: Array, g: Array, step: float) -> Array:
    """The slope of each constraint, whose values at ``x`` are ``g``, in each variable."""
    return forward(run, lambda points: run.constraints(points)[0], x, g, step)


class NoisyDifferences:
    """Gradients of an imprecise objective. Each axis has a step that suits its own curvature."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.curvature = self.size = np.empty(0)
        self.last_value = np.inf

    def gradient(self, x: Array, value: float) -> Array:
        """Central differences; but on a small budget, forward ones while they gain much."""
        noise = self.run.precision.noise(value)
        gain, self.last_value = self.last_value - value, value
        small_budget = self.run.budget < 80 * self.run.dim
        if small_budget and self.curvature.size and gain > 1000 * noise:
            size = np.fmin(2 * np.sqrt(noise / self.curvature), MAX_STEP)
            slope = forward(self.run, self.run.values, x, value, size)
            if np.isfinite(slope).all():
                return slope - self.curvature * inward(self.run, x, size) / 2
        return self._central(x, value, noise)

    def _central(self, x: Array, value: float, noise: float) -> Array:
        """The slope of a parabola through three points on each axis."""
        run, ratio = self.run, max(abs(value) / noise, 1e3) ** (1 / 3)
        wanted = ratio * noise  # the second difference that balances noise against bias
        if not self.curvature.size:
            self.curvature = np.full(len(run.continuous), wanted * (3 * ratio) ** 2)
        gradient, axes = np.zeros(len(self.curvature)), np.arange(len(self.curvature))
        for _ in range(1 + RETRIES):
            with np.errstate(all="ignore"):
                self.size = np.fmin(np.sqrt(wanted / self.curvature), MAX_STEP)
            a, (down, up) = inward(run, x, self.size), step_limits(run, x)
            b = np.where((down < -a) & (-a < up), -a, 2 * a)
            f_a, f_b = (_along_axes(run, run.values, x, h, axes) for h in (a, b))
            with np.errstate(all="ignore"):
                a, b = a[axes], b[axes]
                slope_a, slope_b = (f_a - value) / a, (f_b - value) / b
                second = 2 * (slope_a - slope_b) / (a - b)
                failed = ~np.isfinite(second)
                one_sided = np.where(np.isfinite(slope_a), slope_a, slope_b)
                slope = np.where(failed, one_sided, slope_a - second * a / 2)
                gradient[axes] = np.where(np.isfinite(slope), slope, gradient[axes])
                rise = np.where(failed, 4 * wanted, abs(second) * a**2)
                self.curvature[axes] = rise.clip(wanted / 10, 1e4 * wanted) / a**2
            axes = axes[failed | (rise > 100 * wanted)]  # again, with a shorter step
            if not axes.size:
                break
        return gradient


def shortest(run: Run, x: Array, J: Array, change: Array) -> Array:
    """The shortest step with ``J @ step == change``. A variable stops at its `step_limits`."""
    down, up = step_limits(run, x)
    step, free = np.zeros(len(down)), np.ones(len(down), bool)
    while free.any():
        step[free] += np.linalg.lstsq(J[:, free], change - J @ step, rcond=1e-7)[0]
        outside = (step < down) | (step > up)
        if not outside.any():
            break
        step, free = step.clip(down, up), free & ~outside
    return step

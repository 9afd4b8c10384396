"""Evaluate the trial point, compare it with fireflies, and store it."""

import math

from icfa import equations as eq
from icfa.firefly.state import EVALUATE, POLL, Formula, Host, Rules, Status, Swarm, Task
from icfa.problems.transforms import transform
from icfa.stream import draw
from icfa.support.compiling import Vector, part


@part
def brighter(f: Vector, j: int, i: int) -> bool:
    """Is j brighter than i? By Deb's rules, less violation wins, and then the lower value."""
    return f[j, 0] < f[i, 0] or (f[j, 0] == f[i, 0] and f[j, 1] < f[i, 1])


@part
def beats(status: Status, f: Vector, i: int) -> bool:
    """Is the trial brighter than i?"""
    return status.violation < f[i, 0] or (status.violation == f[i, 0] and status.value < f[i, 1])


@part
def keep(trial: Vector, status: Status, x: Vector, f: Vector, i: int) -> None:
    """Store the trial in row i."""
    for k in range(trial.size):
        x[i, k] = trial[k]
    f[i, 0], f[i, 1], f[i, 2] = status.violation, status.value, status.noiseless


@part
def confine(trial: Vector, rules: Rules, task: Task) -> None:
    """Bring the trial into the box, by Eq. 8 or Eq. 4."""
    lower, upper, outside = task.lower, task.upper, False
    for k in range(trial.size):
        outside |= (trial[k] < lower[k]) | (trial[k] > upper[k])
    if outside and rules.reflect:
        eq.reflect(trial, lower, upper)
    elif outside:
        eq.clip(trial, lower, upper)


@part
def evaluate(formula: Formula, host: Host, task: Task, swarm: Swarm, status: Status) -> None:
    """Put the trial's value in ``status``, and keep the trial if it is the best so far."""
    trial, best = swarm.trial, len(swarm.x)
    status.evals += 1
    status.violation = 0.0
    if task.in_python:
        host(EVALUATE)
    else:
        frame, z = task.frame, trial if task.direct else swarm.z
        if not task.direct:
            transform(trial, frame.origin, frame.signs, frame.matrix, frame.image, z)
        status.value = task.sign * formula(z)
        if math.isnan(status.value):
            status.violation = status.value = math.inf
    if task.noise:
        status.noiseless = status.value
        status.value += task.sign * task.noise * draw(swarm.counter)

    if status.evals == 1 or beats(status, swarm.best_f, best):
        keep(trial, status, swarm.best_x, swarm.best_f, best)
        if status.value <= status.goal:
            status.next_poll = status.evals
    if status.evals >= status.next_poll:
        host(POLL)

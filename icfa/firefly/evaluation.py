"""Evaluate the trial point, compare it with fireflies, and store it."""

import math

from icfa import equations as eq
from icfa.firefly import state
from icfa.firefly.state import NOISELESS, VALUE, VIOLATION, Formula, Host, Rules, Swarm, Task
from icfa.problems.transforms import transform
from icfa.stream import draw
from icfa.support.compiling import Vector, part


@part
def brighter(a: Vector, b: Vector) -> bool:
    """Is a brighter than b? By Deb's rules, less violation wins, and then the lower value."""
    return a[VIOLATION] < b[VIOLATION] or (a[VIOLATION] == b[VIOLATION] and a[VALUE] < b[VALUE])


@part
def keep(swarm: Swarm, x: Vector, f: Vector, i: int) -> None:
    """Store the trial in row i."""
    for k in range(swarm.trial.size):
        x[i, k] = swarm.trial[k]
    f[i, 0], f[i, 1], f[i, 2] = swarm.trial_f[0], swarm.trial_f[1], swarm.trial_f[2]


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
def evaluate(formula: Formula, host: Host, task: Task, swarm: Swarm) -> None:
    """Put the trial's value in ``trial_f``, and keep the trial if it is the best so far."""
    trial, f, status, best = swarm.trial, swarm.trial_f, swarm.status, len(swarm.x)
    status.evals += 1
    f[VIOLATION] = 0.0
    if task.in_python:
        host(state.EVALUATE)
    else:
        frame, z = task.frame, trial if task.direct else swarm.z
        if not task.direct:
            transform(trial, frame.origin, frame.signs, frame.matrix, frame.image, z)
        f[VALUE] = task.sign * formula(z)
        if math.isnan(f[VALUE]):
            f[VIOLATION] = f[VALUE] = math.inf
    if task.noise:
        f[NOISELESS] = f[VALUE]
        f[VALUE] += task.sign * task.noise * draw(swarm.counter)

    if status.evals == 1 or brighter(f, swarm.best_f[best]):
        keep(swarm, swarm.best_x, swarm.best_f, best)
        if f[VALUE] <= status.goal:
            status.next_poll = status.evals
    if status.evals >= status.next_poll:
        host(state.POLL)

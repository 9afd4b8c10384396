"""What only the rivals, the ablations and our inferences do. FA, CFA and ICFA use none of it.

The rivals are reconstructions from second-hand descriptions. The chapter on the rivals says what
is unconfirmed or fitted in each.
"""

import math

from icfa import equations as eq
from icfa.firefly.evaluation import brighter, confine, evaluate, keep
from icfa.firefly.state import RING, VARIABLE, Formula, Host, Rules, Swarm, Task
from icfa.stream import draw, draw_other, fill
from icfa.support.compiling import part


@part
def cool(t: float, rules: Rules, swarm: Swarm) -> None:
    """Set each firefly's α for time t.

    VSSFA's stays near alpha0, and has fallen to half of it by the last generation. WSSFA's falls
    toward 0.04, faster when a firefly's best point is near the swarm's.
    """
    for i in range(len(swarm.x)):
        if rules.schedule == VARIABLE:
            swarm.alpha[i] = rules.alpha0 / (1 + math.exp((t - rules.mcn) / 200))
        elif t == 0:
            swarm.alpha[i] = rules.alpha0
        else:
            gap = math.sqrt(eq.squared_distance(swarm.best_x[-1], swarm.best_x[i]))
            swarm.alpha[i] -= (swarm.alpha[i] - 0.04) * math.exp(-gap * t / rules.mcn)


@part
def visits(i: int, rules: Rules, swarm: Swarm) -> range:
    """NaFA visits places i-3 … i+3 on a ring, and RaFA one other firefly at random."""
    if rules.sweep == RING:
        first = i - 3 if i + 3 < len(swarm.x) else i - 3 - len(swarm.x)  # negative: from the end
        return range(first, first + 7)
    j = draw_other(swarm.counter, i, len(swarm.x))
    return range(j, j + 1)


@part
def jump(formula: Formula, host: Host, rules: Rules, task: Task, swarm: Swarm) -> None:
    """RaFA: try a Cauchy jump from the brightest firefly, and keep it if it is better."""
    best = 0
    for i in range(len(swarm.x)):
        best = i if brighter(swarm.f[i], swarm.f[best]) else best
    fill(swarm.counter, swarm.u, swarm.trial.size)
    for k in range(swarm.trial.size):
        swarm.trial[k] = swarm.x[best, k] + math.tan(math.pi * (swarm.u[k] - 0.5))
    confine(swarm.trial, rules, task)
    evaluate(formula, host, task, swarm)
    if brighter(swarm.trial_f, swarm.f[best]):
        keep(swarm, swarm.x, swarm.f, best)


@part
def ablate(i: int, j: int, beta: float, rules: Rules, task: Task, swarm: Swarm) -> None:
    """Give a trial made by Eq. 6 the full pull of Eq. 1, or its noise in each coordinate."""
    x, trial, alpha, s = swarm.x, swarm.trial, swarm.alpha[i], task.scale
    if not rules.halved:
        for k in range(trial.size):
            trial[k] += 0.5 * beta * (x[j, k] - x[i, k])
    if not rules.shared_noise:
        for k in range(trial.size):
            trial[k] += alpha * s[k] * (draw(swarm.counter) - 0.5)


@part
def reevaluate(task: Task, swarm: Swarm) -> None:
    """Give each firefly the value that evaluating it again would: on f7, with fresh noise."""
    for i in range(len(swarm.x)):
        swarm.f[i, 1] = swarm.f[i, 2] + task.sign * task.noise * draw(swarm.counter)

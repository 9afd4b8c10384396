"""The lines of Algorithm 2, in the order in which `loop.fly` calls them."""

from icfa import chaos
from icfa import equations as eq
from icfa.firefly import state, variants
from icfa.firefly.evaluation import brighter, confine, evaluate, keep
from icfa.firefly.state import Formula, Host, Rules, Swarm, Task
from icfa.stream import draw, draw_other, fill
from icfa.support.compiling import part


@part
def evaluate_swarm(formula: Formula, host: Host, rules: Rules, task: Task, swarm: Swarm) -> None:
    """Evaluate the first swarm, which is generation 0."""
    for i in range(len(swarm.x)):
        if swarm.status.stop:
            return
        for k in range(swarm.trial.size):
            swarm.trial[k] = swarm.x[i, k]
        confine(swarm.trial, rules, task)
        evaluate(formula, host, task, swarm)
        keep(swarm, swarm.x, swarm.f, i)
        keep(swarm, swarm.best_x, swarm.best_f, i)
    log_generation(host, swarm)


@part
def clock(generation: int, rules: Rules, swarm: Swarm) -> float:
    """The t of the schedules: the generation's number, unless they are fitted to a budget."""
    moves = swarm.status.evals - len(swarm.x)
    return generation * rules.t_per_generation + moves * rules.t_per_eval


@part
def cool(t: float, rules: Rules, swarm: Swarm) -> None:
    """Set α by Eq. 3."""
    if rules.schedule == state.GEOMETRIC:
        swarm.alpha[:] = eq.cooling(rules.alpha0, rules.theta, t)
    else:
        variants.cool(t, rules, swarm)


@part
def rank(rules: Rules, swarm: Swarm) -> None:
    """Sort ``order``, brightest first but for the ranked sweep. Ties stay as they were."""
    if rules.sweep > state.PRINTED:  # RaFA and NaFA do not sort
        return
    order, f = swarm.order, swarm.f
    for place in range(1, order.size):
        i = order[place]
        while place > 0:
            j = order[place - 1]
            if not (brighter(f[j], f[i]) if rules.sweep == state.RANKED else brighter(f[i], f[j])):
                break
            order[place] = j
            place -= 1
        order[place] = i


@part
def visits(place: int, rules: Rules, swarm: Swarm) -> range:
    """Which places does the firefly in this place look at? The paper leaves that open."""
    if rules.sweep == state.AHEAD:
        return range(place)
    if rules.sweep == state.RANKED:
        return range(place + 1, len(swarm.x))
    if rules.sweep == state.PRINTED:
        return range(len(swarm.x))
    return variants.visits(place, rules, swarm)


@part
def move_by_eq6(i: int, j: int, beta: float, rules: Rules, task: Task, swarm: Swarm) -> None:
    """Make the trial by Eq. 6, with two different fireflies a and b, neither of them i."""
    x = swarm.x
    a = draw_other(swarm.counter, i, len(x))
    b = draw_other(swarm.counter, min(i, a), len(x) - 1)
    b += b >= max(i, a)
    b = b if rules.difference else a
    u = draw(swarm.counter) if rules.shared_noise else 0.5
    eq.improved_move(x[i], x[j], x[a], x[b], beta, swarm.alpha[i], task.scale, u, swarm.trial)
    if not (rules.halved and rules.shared_noise):
        variants.ablate(i, j, beta, rules, task, swarm)


@part
def move_by_eq1(i: int, j: int, beta: float, task: Task, swarm: Swarm) -> None:
    fill(swarm.counter, swarm.u, swarm.trial.size)
    eq.firefly_move(swarm.x[i], swarm.x[j], beta, swarm.alpha[i], task.scale, swarm.u, swarm.trial)


@part
def accept(i: int, host: Host, rules: Rules, swarm: Swarm) -> None:
    """Put the trial in the place of firefly i."""
    if rules.scn:
        host(state.MOVED)
    keep(swarm, swarm.x, swarm.f, i)
    if rules.schedule == state.WISE and brighter(swarm.trial_f, swarm.best_f[i]):
        keep(swarm, swarm.best_x, swarm.best_f, i)


@part
def end_sweep(formula: Formula, host: Host, rules: Rules, task: Task, swarm: Swarm) -> None:
    """Do what a variant adds after the moves of a generation. The paper's methods add nothing."""
    if rules.jump and not swarm.status.stop:
        variants.jump(formula, host, rules, task, swarm)
    if rules.reevaluate and task.noise:
        variants.reevaluate(task, swarm)


@part
def log_generation(host: Host, swarm: Swarm) -> None:
    """Note the evaluations so far and the best value, and hand the log over when it is full."""
    log, status = swarm.log, swarm.status
    log[status.logged, 0], log[status.logged, 1] = status.evals, swarm.best_f[-1, 1]
    status.logged += 1
    if status.logged == len(log):
        host(state.LOG_FULL)


@part
def next_beta0(beta0: float, generation: int, rules: Rules, swarm: Swarm) -> float:
    """Eq. 5 for CFA and ICFA, and a constant for FA. The option ``chaos`` offers other maps."""
    if rules.chaos == chaos.UNIFORM:
        return draw(swarm.counter)
    return chaos.advance(rules.chaos, beta0, generation + 1)

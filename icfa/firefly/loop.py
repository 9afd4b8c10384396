"""The paper's Algorithm 2. With other `Rules`, it is Algorithm 1 or one of the rivals."""

from icfa import equations as eq
from icfa.firefly import steps
from icfa.firefly.evaluation import brighter, confine, evaluate
from icfa.firefly.state import Formula, Host, Rules, Swarm, Task


def fly(formula: Formula, host: Host, rules: Rules, task: Task, swarm: Swarm) -> None:
    """Run the swarm until its generations are over, nobody moves, or the host says stop."""
    x, f, status, beta0 = swarm.x, swarm.f, swarm.status, rules.beta0
    steps.evaluate_swarm(formula, host, rules, task, swarm)

    for generation in range(rules.generations):
        t, evals_before = steps.clock(generation, rules, swarm), status.evals
        steps.cool(t, rules, swarm)  # Eq. 3
        steps.rank(rules, swarm)

        for place, i in enumerate(swarm.order):
            for other in steps.visits(place, rules, swarm):
                j = swarm.order[other]
                if status.stop:
                    return
                if brighter(f[j], f[i]):
                    r2 = eq.squared_distance(x[i], x[j])
                    beta = eq.attractiveness(r2, beta0, rules.beta_min, rules.gamma)  # Eq. 7
                    if t < rules.pg * rules.mcn:
                        steps.move_by_eq6(i, j, beta, rules, task, swarm)
                    else:
                        steps.move_by_eq1(i, j, beta, task, swarm)
                    confine(swarm.trial, rules, task)  # Eq. 8
                    evaluate(formula, host, task, swarm)
                    steps.accept(i, host, rules, swarm)  # better or not

        steps.end_sweep(formula, host, rules, task, swarm)
        if status.evals == evals_before:  # all are equally bright, so none will move again
            return
        steps.log_generation(host, swarm)
        beta0 = steps.next_beta0(beta0, generation, rules, swarm)  # Eq. 5

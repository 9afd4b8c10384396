"""The hybrid as a method: fit its search to the request, and run it."""

import itertools
import math
from contextlib import suppress
from typing import NoReturn

import numpy as np
from scipy.optimize import OptimizeResult

from icfa.hybrid.phases import MIN_POPULATION, OPTIONS, Search, default_population
from icfa.hybrid.shared import Run
from icfa.hybrid.stopping import RestartAgreement, Stopped
from icfa.hybrid.tolerances import Tolerances, TooLoose, measure_constraints
from icfa.optimize.methods.hybrid_evaluator import Evaluator
from icfa.optimize.methods.interface import Setting
from icfa.optimize.monitor import Monitor, Stop
from icfa.optimize.request import Options, Request
from icfa.optimize.scoring import scorer
from icfa.support import checks

EVALS_PER_DIM = 10_000  # the default budget
FEW_POINTS = 1000  # a box of whole numbers with no more is tried in full


class Hybrid:
    """The default method."""

    name, parallel, by_generations = "hybrid", True, False

    def settings(self, options: Options | None) -> dict[str, Setting]:
        return {**OPTIONS, **checks.options("hybrid", options, dict.fromkeys(OPTIONS, _switch))}

    def run(self, request: Request, monitor: Monitor) -> OptimizeResult:
        dim, generations, budget = request.objective.dim, request.generations, request.max_evals
        default = default_population(dim)
        size = checks.population(self.name, request.population, default, MIN_POPULATION, dim)
        if budget is None:  # the swarm shrinks with its budget, so it always needs one
            budget = EVALS_PER_DIM * dim if generations is None else size * (generations + 1)
        on = self.settings(request.options)
        if generations is not None:  # they are meant for a swarm, and a descent would use them up
            on |= {"descend": False, "pace": False}
        monitor.plan(budget, generations, points=budget)
        monitor.start_clock()
        evaluator = Evaluator(request, monitor, robust=bool(on["robust"]))
        with suppress(Stopped):
            _search(evaluator, on, None if request.population is None else size)
        monitor.halt(Stop.AGREED)  # unless the monitor has a reason of its own
        monitor.end_run(np.array([monitor.x]), np.array([monitor.value]))
        return monitor.result()


def _switch(name: str, value: object) -> bool | None:
    return None if value is None and OPTIONS[name] is None else checks.flag(name, value)


def _search(evaluator: Evaluator, on: Options, population: int | None) -> NoReturn:
    """Search, and begin again whenever the equalities' tolerances prove too loose."""
    request, objective, monitor = evaluator.request, evaluator.objective, evaluator.monitor
    measured = on["repair"] and evaluator.constrained
    tolerances = _tolerances(evaluator) if measured else Tolerances()
    while True:
        run = Run(evaluator, request.rng, monitor.budget - monitor.evals)
        try:  # the workers get their copy of the constraints only now, with the tolerances in it
            with scorer(request) as (evaluator.scorer, evaluator.at_once):
                if on["remember"] and not run.continuous.size and not objective.problem.noise:
                    evaluator.cache = {}
                    _try_all_if_few(run, request, monitor)
                Search(run, on, tolerances, _agreement(run, request)).start(request.x0, population)
        except TooLoose as error:
            [tolerances] = error.args
            evaluator.tighten(tolerances.tolerance)


def _tolerances(evaluator: Evaluator) -> Tolerances:
    """Measure the constraints, and give the equalities their tolerances."""
    objective, x0 = evaluator.objective, evaluator.request.x0
    run = Run(evaluator, evaluator.request.rng, evaluator.monitor.budget)
    if not run.robust:
        for each in objective.constraints if run.integers.size < run.dim else ():
            each.allow(1e-8 * np.where(each.lb, abs(each.lb), 1))
        return Tolerances()
    if not run.continuous.size and not any((c.lb == c.ub).any() for c in objective.constraints):
        return Tolerances()
    if x0 is not None:
        evaluator.score(x0[None])  # which always comes first
    measured = measure_constraints(run)
    evaluator.allow(measured.tolerance)
    noise = measured.noise[(measured.noise > measured.tolerance) & (measured.tolerance > 0)]
    if noise.size:
        band = f"give it a band of ±{10 * noise.max():.0e}"
        evaluator.monitor.advice = f"An equality's values are too imprecise to be met: {band}. "
    return measured


def _agreement(run: Run, request: Request) -> RestartAgreement | None:
    """The test for stopping, if the caller gave a tolerance above 0, or no limit at all."""
    limits = request.max_evals, request.generations, request.max_time, request.target
    unlimited = all(limit is None for limit in limits)
    wanted = unlimited if request.tolerance is None else any(request.tolerance)
    return RestartAgreement(run, request.tolerance) if wanted else None


def _try_all_if_few(run: Run, request: Request, monitor: Monitor) -> None:
    """Try every point in random order and stop, if there are few and the limits allow it."""
    integers = request.objective.integers
    low, high = integers.round(run.lower), integers.round(run.upper)
    count = math.prod((high - low + 1).tolist())
    if request.generations is not None or count > min(FEW_POINTS, run.budget):
        return
    last = monitor.evals + count
    offsets = itertools.product(*(range(round(width) + 1) for width in high - low))
    points = run.rng.permutation(low + np.array(list(offsets)))
    if request.x0 is not None:
        points = points[np.argsort((points != integers.round(request.x0)).any(axis=1))]
    for batch in np.array_split(points, -(-len(points) // 50)):
        values = run.evaluate(batch)[:, 1]
        if monitor.evals == last:
            monitor.halt(Stop.EXHAUSTED)
        run.show(batch, values)

"""When a descent runs, when a swarm does, when a cloud does, and how much each may spend."""

from collections.abc import Mapping
from typing import NoReturn

import numpy as np

from icfa.hybrid.cloud_phase import cloud
from icfa.hybrid.constrained_descent import ConstrainedDescent
from icfa.hybrid.descent_phase import Descent
from icfa.hybrid.repair import Repair
from icfa.hybrid.shared import MAX_MATRIX_DIM, Array, Run, ranking
from icfa.hybrid.stopping import RestartAgreement
from icfa.hybrid.swarm_phase import swarm
from icfa.hybrid.tolerances import Tolerances

#: The parts of the search, each built on those before. With all of them off, Eq. 6 is left.
STEPS = ("select", "adapt", "shrink", "axes", "restart", "cloud", "descend", "pace")
#: A switch for each, and three for equalities, whole numbers and imprecise objectives.
OPTIONS: dict[str, bool | None] = dict.fromkeys([*STEPS, "repair", "remember", "robust"], True)
OPTIONS["axes"] = None  # on only with constraints, below MANY_VARIABLES, or without descents
MIN_POPULATION = 4

# Shares are of the budget that remains, and radii are standard deviations in widths of the box.
DESCENT_SHARE = 0.25  # for the descents after the first
SWARM_SHARE = 0.55  # for a swarm that clouds will follow
CLOUD_RADIUS, PACED_RADII = 0.03, (0.05, 0.003)
MANY_VARIABLES = 8  # with fewer, a swarm and its axes pay on any budget
SWARM_EVALS_PER_DIM = 2500  # with more, a swarm starts only if this many remain


def default_population(dim: int) -> int:
    """The size of a new swarm when the budget is ample."""
    return min(50 + 5 * dim, 400)


class Search:
    """Descents first; then swarms and clouds by turns."""

    def __init__(
        self, run: Run, options: Mapping, tolerances: Tolerances, agreement: RestartAgreement | None
    ) -> None:
        on = self.on = {name: bool(value) for name, value in options.items()}
        repair = self.repair = Repair(run, on["repair"], tolerances)
        self.run, self.budget, self.agreement = run, run.budget, agreement
        large = run.dim > MAX_MATRIX_DIM
        possible = repair.on and not large if run.constrained else run.continuous.size > 0
        self.descents = on["descend"] and on["restart"] and possible
        if options["axes"] is None:
            on["axes"] = run.constrained or not self.descents or run.dim < MANY_VARIABLES
        if large:
            on |= {"axes": False, "cloud": False}
        self.clouds = on["cloud"] and on["restart"]
        self.paced = on["pace"] and self.clouds and run.dim >= MANY_VARIABLES
        self.gradient_cost = run.dim * (6 if run.constrained else 1)  # roughly
        self.swarms, self.fresh_clouds, self.cloud_size = 0, 0, 0.0

    @property
    def left(self) -> int:
        return self.budget - self.run.evals

    def start(self, x0: Array | None = None, population: int | None = None) -> NoReturn:
        """Search until the caller raises, or the restarts agree."""
        run, D = self.run, self.run.dim
        if self.descents and self.budget > 2 * D:
            x0 = self._initial_descents(x0)
        self.cloud_size = max(10, min(self.left / (15 * D), 70))
        while True:
            start, until = run.evals, run.evals + 1
            evals = max(1, int(self.left * (SWARM_SHARE if self.clouds else 1)))
            size = population or min(max(10, evals // 40), default_population(D))
            # Clouds do badly among constraints and whole numbers, and before any value is known.
            awkward = run.constrained or run.integers.size or run.best_value == np.inf
            if self.left >= SWARM_EVALS_PER_DIM * D or awkward or population or not self.paced:
                until = start + 2 * self._swarm(size, evals, x0)  # the clouds get as much again
                x0 = None
            while self.clouds and run.evals < until:
                if self.descents and self.repair.feasible_points_rare:
                    self._fresh_descent(until)
                else:
                    self._fresh_cloud(size)

    def _initial_descents(self, x0: Array | None) -> Array | None:
        """One long descent, and then some short ones. Return ``x0`` as the first has left it."""
        run, D = self.run, self.run.dim
        x, first_step = (self._best_random_point(), 3000.0) if x0 is None else (x0, 0.1)
        until = max(self.budget / 2, 400 * self.gradient_cost)
        descent = self._descend(x, until, first_step=first_step)
        # A descent may stop short on a ridge, in noise, or where x0 has no gradient to measure.
        imprecise = run.precision.imprecise(run.restart_value)
        doubtful = descent.ended_on_slope() or imprecise or x0 is not None
        found = run.restart_value < np.inf
        if self.clouds and doubtful and found and not self.repair.feasible_points_rare:
            until = run.evals + min(0.3 * self.left, 600 * D)
            M = descent.radius() * descent.inverse_hessian_root()
            cloud(run, 4 + int(3 * np.log(D)), run.restart_x, M, until)
        if x0 is not None and found:
            x0 = run.restart_x
        self._end_restart()
        until = run.evals + min(DESCENT_SHARE * self.left, 300 * self.gradient_cost)
        useless = int(not descent.gained())  # descents in a row
        while run.evals < until and not run.integers.size:  # which a descent cannot change
            useless = 0 if self._fresh_descent(until).gained() else useless + 1
            if run.robust and useless == 2:  # the objective is flat or all noise
                break
        return x0

    def _swarm(self, size: int, evals: int, x0: Array | None) -> int:
        """Run a swarm, finish what it has begun, and return how much the swarm itself took."""
        run, start, best_before = self.run, self.run.evals, self.run.best_value
        x = run.sample(size)
        if x0 is not None:
            x[0] = x0
        # The first swarm is not given up for lagging behind a descent, which may have been lucky.
        catch_up_factor = np.inf if self.descents and not self.swarms else 100
        unfinished = swarm(run, x, evals, self.on, self.repair, catch_up_factor)
        self.swarms += 1
        took = run.evals - start
        if self.clouds and unfinished and not self.repair.feasible_points_rare:
            cloud(run, max(10, size // 4), *unfinished, self._polish_deadline())
        self._polish(best_before)
        # A swarm that held the first descent's answer is no independent check of it.
        self._end_restart(by_swarm=x0 is None or not self.descents)
        return took

    def _fresh_cloud(self, swarm_size: int) -> None:
        run, best_before = self.run, self.run.best_value
        n, radius, grace = max(10, swarm_size // 2), CLOUD_RADIUS, 0
        if self.paced:  # wide and narrow by turns, and ever larger, while the budget allows
            n = max(10, int(min(self.cloud_size, self.left / (8 * run.dim))))
            radius, grace = PACED_RADII[self.fresh_clouds % 2], 10
            self.cloud_size = min(1.4 * self.cloud_size, 20 * run.dim)
        self.fresh_clouds += 1
        cloud(run, n, run.sample(1)[0], radius * np.eye(run.dim), self._polish_deadline(), grace)
        self._polish(best_before)
        self._end_restart()

    def _fresh_descent(self, until: float) -> Descent:
        catch_up_factor = np.inf if self.agreement else 8  # to agree, it must reach its minimum
        x = self._best_random_point()
        descent = self._descend(x, until + 30 * self.gradient_cost, catch_up_factor)
        self._end_restart()
        return descent

    def _best_random_point(self) -> Array:
        x = self.run.sample(min(self.run.dim + 1, 30))
        score = self.run.evaluate(x)
        self.run.show(x, score[:, 1])
        return x[ranking(score)[0]]

    def _descend(
        self, x: Array, until: float, catch_up_factor: float = np.inf, first_step: float = 1
    ) -> Descent:
        kind = ConstrainedDescent if self.run.constrained else Descent
        descent = kind(self.repair, x, until, catch_up_factor)
        descent.search(0.2 if self.run.constrained else first_step)
        return descent

    def _polish(self, best_before: float) -> None:
        """Descend from the current restart's best point, if it has beaten the earlier best."""
        if self.descents and self.run.restart_value < best_before:
            self._descend(self.run.restart_x, self.run.evals + 50 * self.gradient_cost)

    def _polish_deadline(self) -> float:
        """When a cloud must end, to leave something for its polish."""
        reserve = min(self.left // 10, 20 * self.run.dim)
        return max(self.budget - reserve, self.run.evals + 1) if self.descents else np.inf

    def _end_restart(self, by_swarm: bool = False) -> None:
        if self.agreement:
            self.agreement.count(by_swarm)
        self.run.restart_value = self.run.restart_first_value = np.inf

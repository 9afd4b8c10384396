"""Three classic design problems with constraints. Each ``f_opt`` is the best value published.

The formulas are second-hand; the tests check that the published designs give those values.
"""

from math import inf, pi, sqrt
from typing import Any

from scipy.optimize import NonlinearConstraint

from icfa.problems import Problem
from icfa.support.compiling import Vector


def beam_cost(x: Vector) -> float:
    weld, length, height, width = x.tolist()
    return 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)


def beam_limits(x: Vector) -> list[float]:
    weld, length, height, width = x.tolist()
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    half = (weld + height) / 2
    radius = sqrt(length**2 / 4 + half**2)
    inertia = 2 * sqrt(2) * weld * length * (length**2 / 12 + half**2)
    direct = load / (sqrt(2) * weld * length)
    torsion = load * (span + length / 2) * radius / inertia
    shear = sqrt(direct**2 + direct * torsion * length / radius + torsion**2)
    buckling = 4.013 * young * height * width**3 / 6 / span**2
    buckling *= 1 - height / (2 * span) * sqrt(young / (4 * rigidity))
    return [
        shear - 13600,
        6 * load * span / (width * height**2) - 30000,  # bending stress
        weld - width,
        0.10471 * weld**2 + 0.04811 * height * width * (14 + length) - 5,
        0.125 - weld,
        4 * load * span**3 / (young * height**3 * width) - 0.25,  # deflection
        load - buckling,
    ]


def vessel_cost(x: Vector) -> float:
    shell, head, radius, length = (x * [0.0625, 0.0625, 1, 1]).tolist()  # in inches
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius


def vessel_limits(x: Vector) -> list[float]:
    shell, head, radius, length = (x * [0.0625, 0.0625, 1, 1]).tolist()
    volume = pi * radius**2 * length + 4 / 3 * pi * radius**3
    return [
        0.0193 * radius - shell,  # the plates must bear the pressure
        0.00954 * radius - head,
        1296000 - volume,
        length - 240,
    ]


def spring_weight(x: Vector) -> float:
    wire, coil, turns = x.tolist()
    return (turns + 2) * coil * wire**2


def spring_limits(x: Vector) -> list[float]:
    wire, coil, turns = x.tolist()
    stiffness = 12566 * (coil * wire**3 - wire**4)
    stress = (4 * coil**2 - wire * coil) / stiffness if stiffness else inf
    return [
        1 - coil**3 * turns / (71785 * wire**4),  # deflection
        stress + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),  # surge frequency
        (wire + coil) / 1.5 - 1,
    ]


def _design(name: str, cost: Any, limits: Any, bounds: Any, best: float) -> Problem:
    """A design is feasible where every limit is at most 0, and solved within 1e-6 of ``best``."""
    feasible, solved = NonlinearConstraint(limits, -inf, 0), best * (1 + 1e-6)
    return Problem(name, cost, bounds, f_opt=best, threshold=solved, constraints=feasible)


def designs() -> dict[str, Problem]:
    """The welded beam, the pressure vessel and the spring, by name.

    Examples
    --------
    >>> list(designs())
    ['welded-beam', 'pressure-vessel', 'spring']
    """
    beam_box = [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)]
    vessel_box = [(1, 99), (1, 99), (10, 200), (10, 200)]
    spring_box = [(0.05, 2), (0.25, 1.3), (2, 15)]
    beam = _design("welded-beam", beam_cost, beam_limits, beam_box, 1.724852308597)
    vessel = _design("pressure-vessel", vessel_cost, vessel_limits, vessel_box, 6059.714335048)
    vessel.integrality = [True, True, False, False]  # the plates come in sixteenths of an inch
    spring = _design("spring", spring_weight, spring_limits, spring_box, 0.012665232788)
    return {problem.name: problem for problem in (beam, vessel, spring)}

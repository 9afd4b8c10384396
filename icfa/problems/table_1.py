"""The paper's test functions, each in its box and with its optimum and threshold."""

from collections.abc import Callable
from math import pi
from typing import NamedTuple

import numpy as np

from icfa.problems import formulas as fn
from icfa.problems.problem import Problem
from icfa.support import checks
from icfa.support.compiling import Vector


class Entry(NamedTuple):
    """A row of Table 1, with its threshold from Table 6."""

    title: str
    formula: Callable[[Vector], float]
    limit: float  # the box is ±limit in every coordinate
    optimum: float = 0.0  # every coordinate of the best point
    threshold: float = 1e-8


_TANG = -2.903534027771177  # the lowest root of 4x³ - 32x + 5
TABLE_1 = {
    "f1": Entry("Sphere", fn.sphere, 100),
    "f2": Entry("Schwefel 2.22", fn.schwefel_2_22, 10),
    "f3": Entry("Schwefel 1.2", fn.schwefel_1_2, 100),
    "f3-inferred": Entry("Schwefel 1.2 of squares", fn.schwefel_1_2_of_squares, 100),
    "f4": Entry("Schwefel 2.21", fn.schwefel_2_21, 100, threshold=1e-5),
    "f5": Entry("Rosenbrock", fn.rosenbrock, 30, 1.0, 1e-2),
    "f6": Entry("Step", fn.step, 100),
    "f7": Entry("Quartic with noise", fn.quartic, 1.28, threshold=1e-2),
    "f8": Entry("Schwefel 2.26", fn.schwefel_2_26, 500, 420.96874635998205, 1e-2),
    "f9": Entry("Rastrigin", fn.rastrigin, 5.12),
    "f10": Entry("Ackley", fn.ackley, 32),
    "f11": Entry("Griewank", fn.griewank, 512),
    "f12": Entry("Penalized 1", fn.penalized_1, 50, -1.0),
    "f13": Entry("Penalized 2", fn.penalized_2, 50, 1.0),
    "f14": Entry("Alpine", fn.alpine, 10),
    "f15": Entry("Periodic", fn.periodic, 10),
    "f15-inferred": Entry("Sphere on ±10", fn.sphere, 10),
    "f16": Entry("Xin-She Yang", fn.xin_she_yang, 2 * pi),
    "f17": Entry("Himmelblau", fn.himmelblau, 5, _TANG, -78.0),
    "f18": Entry("Styblinski-Tang", fn.styblinski_tang, 5, _TANG, -39.0),  # times D
    "f19": Entry("Wavy", fn.wavy, pi),
    # Last, since the experiments seed each function's shift by its place in this table.
    "f13-inferred": Entry("Penalized 2, first term unscaled", fn.penalized_2_unscaled, 50, 1.0),
}
NAMES = tuple(TABLE_1)

#: What the experiments call "all". The printed f3 and f15 cannot give the paper's results, so their
#: inferred forms go with them. The printed f13 nearly does, and stands alone.
USUAL = tuple(name for name in NAMES if name != "f13-inferred")


def benchmark(name: str, dim: int = 30) -> Problem:
    """Return one of the paper's test functions.

    Parameters
    ----------
    name : str
        ``"f1"`` to ``"f19"`` as Table 1 prints them, or ``"f3-inferred"``, ``"f13-inferred"``
        or ``"f15-inferred"``, the formulas that fit the paper's results for those three.
    dim : int
        The number of variables.

    Examples
    --------
    >>> rastrigin = benchmark("f9", dim=2)
    >>> rastrigin([1, 0]), rastrigin.f_opt, rastrigin.threshold
    (1.0, 0.0, 1e-08)
    """
    name = checks.choice("function", name, NAMES)
    dim = checks.count("dim", dim, high=checks.MAX_DIM)
    entry = TABLE_1[name]
    box, x_opt = [(-entry.limit, entry.limit)] * dim, np.full(dim, entry.optimum)
    f_opt = entry.formula(x_opt) if name in ("f8", "f15", "f17", "f18") else 0.0
    threshold = entry.threshold * (dim if name == "f18" else 1)
    problem = Problem(name, entry.formula, box, x_opt=x_opt, f_opt=f_opt, threshold=threshold)
    problem.noise = float(name == "f7")
    return problem


def named(function: str) -> str:
    """Name a test function for a sentence. A problem that is not in Table 1 keeps its name.

    Examples
    --------
    >>> named("f9"), named("f9+shifted"), named("spring")
    ('Rastrigin (f9)', 'Rastrigin (f9, shifted)', 'spring')
    """
    base = function.partition("+")[0]
    if base not in TABLE_1:
        return function
    return f"{TABLE_1[base].title} ({function.replace('+', ', ')})"

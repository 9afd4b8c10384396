"""One run of a study: a method as the caller gave it, on one problem, within the study's budget."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from scipy.optimize import OptimizeResult

from icfa.firefly.settings import Settings, pairs, paper_generations
from icfa.optimize.entry_points import split_arguments
from icfa.optimize.methods.custom import Custom, Optimizer
from icfa.optimize.methods.interface import Method, solve
from icfa.optimize.request import Request
from icfa.problems import Problem
from icfa.studies.code_digests import name_of

#: A method's name, a dict of `minimize`'s arguments, or a reader's optimiser.
MethodLike: TypeAlias = str | Mapping[str, Any] | Optimizer


def evaluation_cap(
    dim: int,
    max_evals: int | None = None,
    generations: int | None = None,
    population: int | None = None,
) -> int:
    """The budget that matches the paper's: SP (SP - 1) / 2 evaluations in each generation."""
    if max_evals is not None:
        return max_evals
    generations = paper_generations(dim) if generations is None else generations
    return max(1, pairs(population or Settings.population) * generations)


def read_method(given: MethodLike) -> tuple[Method, dict[str, Any]]:
    """The method that is meant, and the other arguments of `minimize` that came with it."""
    if callable(given):
        return Custom(name_of(given), given), {}
    method, arguments = split_arguments(given if isinstance(given, Mapping) else {"method": given})
    if arguments.pop("rng", None) is not None:
        raise ValueError("a method cannot have its own rng: every run is given one")
    method.settings(arguments.get("options"))
    return method, arguments


def run_trial(
    given: MethodLike, problem: Problem, seed: int, marks: Sequence[int] = (), **budget: int | None
) -> OptimizeResult:
    """Run a method once. The result gains ``evals_to_threshold``, and a ``curve`` over ``marks``.

    FA, CFA and ICFA take the ``budget``'s generations and population. Every other method gets the
    matching `evaluation_cap`. What a method's own dict says comes first. Here ``nfev`` counts
    every point tried, feasible or not, as the budget, the curve and the threshold do.
    """
    method, arguments = read_method(given)
    if not method.by_generations:
        budget = {"max_evals": evaluation_cap(problem.dim, **budget)}
    arguments |= {name: value for name, value in budget.items() if arguments.get(name) is None}
    sign = -1.0 if problem.maximize else 1.0
    request = Request(problem, sign=sign, rng=seed, marks=marks, **arguments)
    result, monitor = solve(method, request)
    result.update(evals_to_threshold=monitor.evals_to_threshold, curve=sign * monitor.curve())
    result.nfev = monitor.evals
    return result

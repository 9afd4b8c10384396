"""``minimize`` and ``maximize``, for every method."""

from collections.abc import Callable, Mapping
from typing import Any, Never

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from icfa.optimize.methods import METHODS
from icfa.optimize.methods.interface import Method, solve
from icfa.optimize.request import Mapper, Options, Request
from icfa.support.checks import BoundsLike, Seed, choice

#: What to write for an argument of SciPy's optimisers.
_FROM_SCIPY = {
    "seed": "pass the seed as rng",
    "maxiter": "pass max_evals to limit the evaluations, or generations",
    "maxfun": "pass max_evals",
    "popsize": "pass population, which is the number of points and not a multiple of the dimension",
    "init": "pass x0 for a point to start from, and population for the number of points",
    "disp": "pass progress=True",
    "polish": "the hybrid polishes by itself, unless options={'descend': False}",
    "updating": "leave it out: the hybrid updates once in each generation, as 'deferred' does",
    **dict.fromkeys(
        ["strategy", "mutation", "recombination"], "leave it out: the hybrid learns its own rates"
    ),
}


def minimize(
    func: Callable[..., object],
    bounds: BoundsLike | None = None,
    *,
    method: str = "hybrid",
    args: object = (),
    x0: ArrayLike | None = None,
    population: int | None = None,
    generations: int | None = None,
    max_evals: int | None = None,
    max_time: float | None = None,
    target: float | None = None,
    tol: float | None = None,
    atol: float | None = None,
    constraints: object = (),
    integrality: object = None,
    rng: Seed = None,
    callback: Callable[..., object] | None = None,
    workers: int | Mapper = 1,
    independent: bool = False,
    vectorized: bool = False,
    record: bool = False,
    progress: bool = False,
    options: Options | None = None,
    **unknown: Never,
) -> OptimizeResult:
    """Find the lowest value of a function in a box.

    The run ends at the first of its limits: ``generations``, ``max_evals``, ``max_time``,
    ``target`` and ``tol``. With neither of the first two, the method's default budget applies.
    With no limit at all, the hybrid stops sooner, once its independent restarts agree.
    An exception from ``func``, or Ctrl-C, reaches you with the result so far as its attribute
    ``result``.

    Parameters
    ----------
    func : callable or Problem
        ``func(x, *args)`` returns one number. It may be a numba function. A `Problem` brings
        its own bounds, constraints and integrality, which the arguments here replace.
    bounds : sequence of (lower, upper), two-column DataFrame, or scipy.optimize.Bounds
        Finite limits for each variable. Equal limits fix it.
    method : str
        ``"hybrid"``; the paper's ``"fa"``, ``"cfa"`` or ``"icfa"``; or a reconstruction of
        ``"wssfa"``, ``"vssfa"``, ``"rafa"`` or ``"nafa"``. Use the hybrid on real problems.
    args : tuple
        Further arguments for ``func``.
    x0 : array_like, optional
        A point in the box. It is evaluated first, and joins the swarm. The hybrid first goes
        downhill from it.
    population : int, optional
        The number of fireflies; for the hybrid, the number that it starts with.
    generations : int, optional
        The paper's MCN.
    max_evals : int, optional
        The most points to try. Given without ``generations``, the schedules are fitted to it.
    max_time : float, optional
        Seconds, after which no new evaluation starts.
    target : float, optional
        Stop on a feasible value this good or better.
    tol, atol : float, optional
        As in SciPy, a swarm has converged when the standard deviation of its values is at most
        ``atol + tol * abs(mean)``. A firefly method then stops. The hybrid restarts, and stops
        once its restarts agree to within the same margin.
    constraints : NonlinearConstraint, LinearConstraint, Bounds, or a list of them
        A feasible point beats an infeasible one, and of two infeasible points the one with
        less total violation wins. ``func`` is called at feasible points only. The hybrid meets
        an equality, ``lb == ub``, to a tolerance that follows the constraint's own scale.
    integrality : sequence of bool, optional
        True for each variable that must be a whole number.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same run.
    callback : callable, optional
        ``callback(intermediate_result)`` or ``callback(x, convergence)``, called after each
        generation. It stops the run by returning True or raising ``StopIteration``.
    workers : int or map-like callable
        Processes that evaluate for the hybrid; -1 is all cores. The result is the same, unless
        ``func`` rounds differently on a worker's fewer threads, as a long dot product does.
    independent : bool
        Keep the workers although ``func`` changes what it reads, such as a log or a buffer. You
        promise that no value depends on the calls before it.
    vectorized : bool
        As in SciPy, ``func`` and the constraints get many points at once, as the columns of an
        array, and return a value or a column for each.
    record : bool
        Keep the swarm of every generation.
    progress : bool
        Show a progress bar.
    options : dict, optional
        The method's own settings, such as ``{"pg": 0.2}``.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With ``x``, ``fun``, ``nfev``, ``nit``, ``success``, ``message`` and ``method``.
        ``history`` is the best value so far after each generation, and ``history_evals`` the
        points tried by then. ``record`` adds ``swarm`` and ``swarm_values``; constraints add
        ``constr`` and ``constr_violation``.

    Examples
    --------
    >>> result = minimize(lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2, [(-5, 5)] * 2, rng=0)
    >>> result.x.round(6).tolist(), result.success
    ([1.0, -2.0], True)
    """
    given = {name: value for name, value in locals().items() if name in _DEFAULTS}
    chosen, rest = split_arguments(given | unknown)
    return solve(chosen, Request(func, bounds, **rest))[0]


_DEFAULTS = minimize.__kwdefaults__ or {}


def maximize(
    func: Callable[..., object], bounds: BoundsLike | None = None, **arguments: Any
) -> OptimizeResult:
    """Find the highest value of a function in a box. The arguments are those of `minimize`.

    ``fun``, ``history`` and ``target`` are all in the function's own sign.

    Examples
    --------
    >>> round(maximize(lambda x: 3 - (x[0] - 1) ** 2, [(-5, 5)], rng=0).fun, 6)
    3.0
    """
    method, rest = split_arguments(arguments)
    return solve(method, Request(func, bounds, sign=-1.0, **rest))[0]


def split_arguments(arguments: Mapping[str, Any]) -> tuple[Method, dict[str, Any]]:
    """Take the method out of some keyword arguments of `minimize`, and refuse unknown ones."""
    for name in arguments.keys() - _DEFAULTS.keys():
        advice = _FROM_SCIPY.get(name, f"choose from {', '.join(_DEFAULTS)}")
        raise TypeError(f"unexpected argument {name!r}; {advice}")
    rest = dict(arguments)
    return METHODS[choice("method", rest.pop("method", _DEFAULTS["method"]), METHODS)], rest

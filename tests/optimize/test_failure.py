"""A run that an exception ends loses nothing, and a callback sees what SciPy's would."""

import pickle

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, differential_evolution

import icfa

BOX = [(-5, 5)] * 3


def failing(at, error, sign=1):
    """An objective that raises on one call, and the points and values that it has seen."""
    points, values = [], []

    def func(x):
        points.append(x.copy())
        if len(points) == at:
            raise error
        values.append(sign * float(np.sum(x**2 - 3 * np.cos(5 * x)) + 20))
        return values[-1]

    return func, points, values


@pytest.mark.parametrize("method", ["hybrid", "fa", "icfa", "rafa"])
@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("at", [3, 17, 900])
def test_the_same_exception_brings_the_failing_point_and_the_best(method, kind, at):
    func, points, values = failing(at, error := kind("mine"))
    with pytest.raises(kind) as caught:
        icfa.minimize(func, BOX, method=method, max_evals=5000, rng=0)
    result, [note] = error.result, error.__notes__
    assert caught.value is error and str(error) == "mine" and not result.success
    assert (result.fun, result.nfev, result.history[-1]) == (min(values), at - 1, min(values))
    assert result.x.tolist() == points[np.argmin(values)].tolist()
    assert result.failed_x.tolist() == points[-1].tolist()
    assert str(points[-1].tolist()) in note and repr(min(values)) in note
    assert pickle.loads(pickle.dumps(error)).result.fun == result.fun


@pytest.mark.parametrize("method", ["hybrid", "icfa"])
def test_a_failure_at_the_first_point_has_no_best(method):
    func, points, _ = failing(1, error := ValueError())
    with pytest.raises(ValueError):
        icfa.minimize(func, BOX, method=method, rng=0, record=True)
    assert error.result.nfev == 0 and np.isnan(error.result.x).all()
    assert "best value" not in error.__notes__[0] and str(points[0].tolist()) in error.__notes__[0]


@pytest.mark.parametrize("settings", [{}, {"max_time": 1e6}, {"integrality": True}])
def test_a_maximum_keeps_its_sign(settings):
    func, points, values = failing(40, error := ValueError(), sign=-1)
    with pytest.raises(ValueError):
        icfa.maximize(func, BOX, rng=0, **settings)
    assert error.result.fun == max(values) and (error.result.failed_x == points[-1]).all()


def test_a_failing_constraint_is_not_called_again():
    g, points, _ = failing(200, error := ValueError())
    with pytest.raises(ValueError):
        icfa.minimize(sum, BOX, constraints=NonlinearConstraint(g, 0, 40), rng=0)
    assert len(points) == 200 and (error.result.failed_x == points[-1]).all()
    assert error.result.fun == sum(error.result.x)


def test_a_vectorized_call_names_its_batch():
    func, batches, _ = failing(2, error := ValueError())
    with pytest.raises(ValueError):
        icfa.minimize(lambda x: func(x) + x[0], BOX, vectorized=True, generations=5, rng=0)
    assert (error.result.failed_x == batches[1].T).all()
    assert error.result.nfev == batches[0].shape[1]


def test_an_exceptions_own_result_is_left_alone():
    func, _, values = failing(9, error := ValueError())
    error.result = "the simulator's"
    with pytest.raises(ValueError):
        icfa.minimize(func, BOX, rng=0)
    assert error.result == "the simulator's" and error.icfa_result.fun == min(values)
    assert "icfa_result" in error.__notes__[0]


@pytest.mark.parametrize("method", ["hybrid", "icfa"])
@pytest.mark.parametrize("least", [1, 99])
def test_a_callback_sees_all_that_scipys_does(method, least):
    ours, theirs = [], []
    limit = {"constraints": NonlinearConstraint(sum, least, np.inf), "rng": 0}

    def watch(seen):
        return lambda intermediate_result: seen.append(intermediate_result)

    differential_evolution(sum, BOX, maxiter=1, polish=False, callback=watch(theirs), **limit)
    icfa.minimize(sum, BOX, method=method, generations=3, callback=watch(ours), **limit)
    assert set(theirs[-1]) <= set(ours[-1])
    assert (ours[-1].message, ours[-1].success) == (theirs[-1].message, theirs[-1].success)
    for state in ours:
        assert state.maxcv == pytest.approx(max(0, least - sum(state.x)))

"""A call of ``func`` from another process is an error. Any other call is counted."""

import copy
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.pool import ThreadPool

import cloudpickle
import joblib
import pytest
import scipy.optimize

import icfa

SMALL = {"dim": 2, "max_evals": 50, "workers": 1, "progress": False}
MESSAGE = "calls of func from other processes cannot be counted"


def through_joblib(func, bounds, max_evals, rng):
    func(bounds[:, 0])
    joblib.Parallel(2)(joblib.delayed(func)(x) for x in bounds.T)


def scipy_workers(func, bounds, max_evals, rng):
    scipy.optimize.differential_evolution(func, bounds, workers=2, updating="deferred")


def wrapped(func, bounds, max_evals, rng):
    scipy_workers(lambda x: func(x), bounds, max_evals, rng)


def swallowing(func, bounds, max_evals, rng):
    func(bounds[:, 0])
    with ProcessPoolExecutor(1) as pool, suppress(Exception):
        pool.submit(func, bounds[:, 1]).result()


def forking(func, bounds, max_evals, rng):
    func(bounds[:, 0])
    context = multiprocessing.get_context("fork")
    answers = context.Queue()
    child = context.Process(target=lambda: answers.put(func(bounds[:, 1])))
    child.start()
    answers.get(timeout=60)
    child.join()


@pytest.mark.parametrize("optimizer", [through_joblib, scipy_workers, wrapped, swallowing, forking])
def test_a_study_stores_no_run_with_uncounted_calls(optimizer, tmp_path, monkeypatch):
    if optimizer is forking and "fork" not in multiprocessing.get_all_start_methods():
        pytest.skip("this system cannot fork")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.warns(RuntimeWarning, match=MESSAGE):
        done = icfa.study(optimizer, "f1", runs=1, **SMALL)
    assert done.runs.empty and len(done.failures) == 1 and not list(tmp_path.glob("icfa-*"))


def test_an_audit_raises():
    with pytest.raises(RuntimeError, match=MESSAGE):
        icfa.audit(swallowing, functions="f1", runs=2, **SMALL)


def test_threads_and_copies_in_the_same_process_are_counted():
    def copying(func, bounds, max_evals, rng):
        copy.deepcopy(func)([3, 3])
        cloudpickle.loads(cloudpickle.dumps(func))([2, 2])
        with ThreadPoolExecutor(1) as pool:
            pool.submit(func, [1, 1]).result()

    runs = icfa.study(copying, "f1", runs=1, **SMALL).runs
    assert runs[["evals", "best"]].to_numpy().tolist() == [[3, 2]]


def test_the_budget_ends_an_optimiser_that_evaluates_in_a_pool_of_threads():
    def pooled(func, bounds, max_evals, rng):
        with ThreadPool(1) as pool:
            pool.map_async(func, rng.uniform(*bounds.T, (2 * max_evals, 2))).get(timeout=60)

    assert icfa.study(pooled, "f1", runs=1, **SMALL).runs["evals"].tolist() == [50]

"""The same study on Dask clusters, all bound to 127.0.0.1."""

import os
import signal
import socket
import sys
import time

import pytest
from pandas.testing import assert_frame_equal

import icfa

distributed = pytest.importorskip("distributed")

PLAN = {"methods": ["icfa", "hybrid"], "problems": ["f7", "f9"], "dim": 3, "generations": 10}


def run(**changes):
    return icfa.study(**PLAN | {"runs": 4, "workers": 1, "progress": False} | changes)


def test_an_address_a_cluster_and_a_client_give_the_results_of_one_process(cluster):
    expected = run()
    with distributed.Client(cluster) as client:
        for way in (cluster.scheduler_address, cluster, client):
            found = run(cluster=way)
            assert_frame_equal(found.runs, expected.runs, check_exact=True)
            assert_frame_equal(found.curves, expected.curves, check_exact=True)
        assert client.status == "running"


@pytest.mark.slow
def test_a_killed_worker_changes_nothing(cluster, tmp_path):
    alive, tester = tmp_path / "alive", os.getpid()
    alive.touch()

    def kill_one_worker(result, problem):
        if problem.name == "f9" and os.getpid() != tester:
            try:
                alive.unlink()
            except FileNotFoundError:
                return {}
            os.kill(os.getpid(), signal.SIGKILL)
        return {}

    found = run(runs=80, cluster=cluster, measure=kill_one_worker, out=tmp_path / "out")
    assert not alive.exists()
    assert_frame_equal(found.runs, run(runs=80).runs, check_exact=True)


@pytest.mark.slow
def test_only_the_run_that_kills_every_worker_fails(cluster):
    def slow(func, bounds, max_evals, rng):
        time.sleep(0.3)  # so that it is still there when its neighbour dies
        func(bounds[:, 0])

    methods = {"fatal": lambda *_: os._exit(1)} | dict.fromkeys("abcdefg", slow)
    with pytest.warns(RuntimeWarning, match="fatal on f1 at D = 3, run 0: every worker"):
        done = run(methods=methods, problems="f1", runs=1, cluster=cluster)
    assert done.failures["method"].tolist() == ["fatal"]
    assert done.runs["method"].tolist() == list("abcdefg")


def test_an_address_with_no_scheduler_is_named():
    import dask

    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        ours.bind(("127.0.0.1", 0))  # held, so that nothing else can answer on it
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"no Dask scheduler at '{address}'"):
            run(cluster=address)


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match="'cluster' extra"):
        run(cluster="local")

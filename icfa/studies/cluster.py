"""Make calls on a Dask cluster, and find out which of them kill its workers."""

import itertools
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

Answer = TypeVar("Answer")


def on_cluster(
    calls: Iterable[Callable[[], Answer]], cluster: object, workers: int
) -> Generator[Answer, None, None]:
    """Make each of the `calls`, and yield its answer. One that kills every worker has none.

    Dask repeats all that a dead worker held, even what was only queued there, and in the end gives
    up on all of it. So what it gives up on is tried again at the end, one at a time.
    """
    with ExitStack() as stack:
        client = _connect(cluster, workers, stack)
        from distributed import KilledWorker, as_completed

        waiting, sent, suspects, running = iter(calls), {}, [], as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for call in itertools.islice(waiting, count):
                future = client.submit(call, pure=False)
                sent[future] = call
                running.add(future)

        stack.callback(sent.clear)  # Dask drops a call once nothing refers to its future
        submit(max(256, 4 * sum(client.nthreads().values())))
        for future in running:
            call = sent.pop(future)
            try:
                yield future.result()
            except KilledWorker:
                suspects.append(call)
            submit(1)
        for call in suspects:
            with suppress(KilledWorker):
                yield client.submit(call, pure=False).result()


def _connect(cluster: Any, workers: int, stack: ExitStack) -> Any:
    """A Dask client. What is opened here closes with `stack`; a caller's client stays open."""
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise ImportError("'cluster' needs Dask: install icfa with its 'cluster' extra") from None
    if isinstance(cluster, Client):
        return cluster
    if cluster == "local":
        private = {"host": "127.0.0.1", "dashboard_address": None}
        local = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            **private,
        )
        cluster = stack.enter_context(local)
    try:
        return stack.enter_context(Client(cluster, set_as_default=False))
    except (OSError, ValueError) as error:
        raise ConnectionError(f"'cluster': no Dask scheduler at {cluster!r}: {error}") from error

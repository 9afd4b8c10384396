"""Do a job on a copy of your code in another process, and report if the job changed the copy."""

import os
import pickle
import random
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Generic, NamedTuple, TypeVar

import joblib
import numpy as np

from icfa.capture.pickling import dumps
from icfa.capture.snapshot import RANDOM, changes, snapshot
from icfa.support.warning import first_few

Value = TypeVar("Value")

_MAX_COPIES = 16
_worker = threading.local()  # its copies, for the latest caller


class Reply(NamedTuple):
    """What a job returned, or the `fault` for which the caller must do it itself."""

    value: Any = None
    fault: str = ""


class Caller:
    """One call of `study` or `minimize`, with its working folder and environment.

    joblib keeps its processes from one call to the next, with the folder and the environment in
    which they began. Other workers may be on other machines, and are sent neither.
    """

    def __init__(self, on_joblib: bool, independent: bool) -> None:
        self.id, self.float_errors, self.independent = uuid.uuid4().hex, np.geterr(), independent
        self.place: tuple[str, dict[str, str]] | None = None
        backend = type(joblib.parallel.get_active_backend()[0]).__name__
        if on_joblib and backend in ("LokyBackend", "MultiprocessingBackend"):
            with suppress(OSError):
                self.place = os.getcwd(), dict(os.environ)

    def enter(self) -> None:
        """Give a worker the caller's folder and environment, but for its limits on threads."""
        if self.place is not None:
            folder, environment = self.place
            os.chdir(folder)
            for name in os.environ.keys() - environment.keys():
                if not name.endswith("_THREADS"):
                    del os.environ[name]
            os.environ.update({k: v for k, v in environment.items() if not k.endswith("_THREADS")})


class Payload(Generic[Value]):
    """A value, pickled with your code. ``watched`` is the part of it that no job may change.

    Payloads of one `caller` and one ``label`` are equal, so a worker unpickles only the first.
    """

    def __init__(self, value: Value, watched: object, caller: Caller, label: object = None) -> None:
        self.original: Value | None = value
        self.caller, self.label, self.fault, self.data = caller, label, "", np.empty(0, np.uint8)
        try:  # as an array, which joblib writes out only once if it is large
            self.data = np.frombuffer(dumps((value, watched)), np.uint8)
        except Exception as error:
            self.fault = _unsendable(error)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"original": None}

    def apply(self, job: Callable[[Value], object], brief: bool = False) -> Reply:
        """Call `job` on this process's copy. Large data are not checked after every `brief` job."""
        if self.original is not None:  # it never left the caller's process
            return Reply(job(self.original))
        if getattr(_worker, "caller", None) != self.caller.id:
            self.caller.enter()
            _worker.caller, _worker.copies = self.caller.id, {}
        if self.label not in _worker.copies:
            if len(_worker.copies) == _MAX_COPIES:
                _worker.copies.popitem()
            try:
                _worker.copies[self.label] = _Copy(*pickle.loads(self.data.data))
            except Exception as error:
                return Reply(fault=self.fault or _unsendable(error))
        copy = _worker.copies[self.label]
        with np.errstate(**self.caller.float_errors):
            return Reply(job(copy.value)) if self.caller.independent else copy.watch(job, brief)


class _Copy:
    """A payload, unpickled."""

    def __init__(self, value: Any, watched: object) -> None:
        self.value, self.watched, self.fault, self._due = value, watched, "", 0.0
        self._first = snapshot(watched, watching=True)

    def watch(self, job: Callable[[Any], object], brief: bool) -> Reply:
        """Do a job, and look for changes: among `brief` jobs, for a tenth of the time at most."""
        if self.fault:
            return Reply(fault=self.fault)
        before, returned = _global_generators(), job(self.value)
        changed = changes(before, _global_generators())
        if threading.current_thread() is not threading.main_thread() and RANDOM not in self._first:
            changed = [name for name in changed if name != RANDOM]  # Dask's own threads use it
        if not brief or time.monotonic() >= self._due:
            start = time.thread_time()
            changed += changes(self._first, snapshot(self.watched, watching=True))
            if (cost := time.thread_time() - start) > 0.003:
                self._due = time.monotonic() + 10 * cost
        if changed:
            self.fault = (
                f"changes {first_few(changed, ', ')} as it runs. Pass workers=1 to accept that, "
                "or independent=True if no result depends on the calls before it"
            )
        return Reply(returned, self.fault)


def _global_generators() -> dict[str, object]:
    numpys = pickle.dumps(np.random.get_state(legacy=False))  # noqa: NPY002
    return {"NumPy's global random generator": numpys, RANDOM: random.getstate()}


def _unsendable(error: Exception) -> str:
    return (
        f"cannot be sent to another process ({type(error).__name__}: {error!s:.200}). Pass "
        "workers=1 to accept that, or build what cannot be sent in a function with functools.cache"
    )

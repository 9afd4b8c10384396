"""Hand a hidden test the student's own work, and trace a failure to where it began."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import CodeType, FunctionType
from typing import Any, NoReturn
from unittest import mock

CPU_SECONDS = 30  # for `otter run` and Jupyter; the book's grader has limits of its own
_FAILED: set[FunctionType] = set()  # with no failed function beneath them


class Answers:
    """A notebook's variables, as attributes. The first that a test asks for is its `subject`."""

    def __init__(self, env: dict[str, Any]) -> None:
        self.env = env
        self.subject = ""

    def __getattr__(self, name: str) -> Any:
        self.subject = self.subject or name
        assert name in self.env, f"`{name}` is not defined"
        assert self.env[name] is not ..., f"`{name}` is not answered"
        return self.env[name]


Explain = Callable[[Answers], str]


@contextmanager
def answers(env: dict[str, Any], explain: Explain | None = None) -> Iterator[Answers]:
    """Give a test the notebook's variables, and find the cause if it fails.

    `explain` may name the mistake, in place of the test's own message. If the function under test
    calls one that has failed an earlier test, the message says so.
    """
    student = Answers(env)
    try:
        yield student
    except Exception as error:
        plain = isinstance(error, AssertionError)
        message = str(error) if plain else f"{type(error).__name__}: {error}"
        if explain and not isinstance(error, TimeoutError):
            with suppress(Exception):
                message = explain(student) or message
        subject = env.get(student.subject)
        causes = sorted(f"`{name}`" for name, used in _called(subject).items() if used in _FAILED)
        if causes:
            message += f". This relies on {' and '.join(causes)}, which lost marks earlier"
        elif isinstance(subject, FunctionType):
            _FAILED.add(subject)
        raise AssertionError(message) from error


def _called(function: object) -> dict[str, FunctionType]:
    """Return the notebook's other functions that `function` names, directly or through them."""
    if not isinstance(function, FunctionType):
        return {}
    found: dict[str, FunctionType] = {}
    waiting, space = [function.__code__], function.__globals__
    while waiting:
        code = waiting.pop()
        waiting += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
        for name in set(code.co_names) - set(found):
            if isinstance(used := space.get(name), FunctionType) and used.__globals__ is space:
                found[name] = used
                waiting.append(used.__code__)
    return {name: used for name, used in found.items() if used is not function}


@contextmanager
def own_work(env: dict[str, Any], explain: Explain | None = None) -> Iterator[Answers]:
    """As `answers`, with ``icfa`` switched off and a limit on time.

    A notebook may import ``icfa`` and compare against it. Only a use during the test fails.
    """
    modules = [vars(module) for name, module in list(sys.modules.items()) if _in_icfa(name)]
    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(sys, "meta_path", [_NoIcfa(), *sys.meta_path]))
        for space in [env, *modules]:
            for name, value in list(space.items()):
                if _in_icfa(getattr(value, "__module__", "")) and not name.startswith("__"):
                    stack.callback(space.__setitem__, name, value)
                    space[name] = _refuse
        if hasattr(signal, "SIGPROF") and not os.getenv("ICFA_SUPERVISED"):
            stack.enter_context(_cpu_limit())
        yield stack.enter_context(answers(env, explain))


def _in_icfa(module: object) -> bool:
    return str(module).partition(".")[0] == "icfa"


def _refuse(*args: Any, **kwargs: Any) -> NoReturn:
    raise RuntimeError("this answer hands its work to icfa")


class _NoIcfa:
    """An import hook for the parts of ``icfa`` that are not loaded yet."""

    def find_spec(self, name: str, *args: Any) -> None:
        if _in_icfa(name):
            _refuse()


@contextmanager
def _cpu_limit() -> Iterator[None]:
    """Stop an endless loop, so that it costs one test and not the whole submission."""

    def stop(*args: Any) -> NoReturn:
        raise TimeoutError(f"still running after {CPU_SECONDS} s of processor time")

    previous = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS, CPU_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)

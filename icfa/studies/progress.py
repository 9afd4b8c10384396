"""The progress bar of a study: in a terminal, in a log, in a notebook, and under papermill."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from itertools import chain, repeat
from typing import TextIO

from tqdm import tqdm

_LOG_SECONDS = 30  # between the lines of a log
_TERMINAL = "{desc}: {percentage:3.0f}%|{bar}| {n}/{total} done in {elapsed}, {remaining} left"
_title: ContextVar[str] = ContextVar("title", default="")


@contextmanager
def in_terminal(title: str = "Runs") -> Iterator[None]:
    """Show the studies of this block in papermill's terminal too, whose own bar counts cells.

    A notebook that is open in Jupyter is watched there, so it leaves the server's terminal alone.
    """
    token = _title.set(title)
    try:
        yield
    finally:
        _title.reset(token)


@contextmanager
def progress_bar(total: int, done: int, show: bool) -> Iterator[Callable[[], None]]:
    """Count the runs wherever they are watched, and give the function to call after each."""
    with ExitStack() as stack:
        places = _places(stack) if show else []
        counts = {"total": total, "initial": done, "unit": "run", "smoothing": 0, "miniters": 1}
        bars = [stack.enter_context(tqdm(position=0, **counts, **place)) for place in places]

        def advance() -> None:
            for bar in bars:
                bar.update()

        yield advance


def _places(stack: ExitStack) -> list[dict[str, object]]:
    """The arguments of tqdm for each place that shows a bar."""
    shell = sys.modules["IPython"].get_ipython() if "ipykernel" in sys.modules else None
    if not hasattr(shell, "kernel"):
        return [_on_stream(sys.stderr)]
    places: list[dict[str, object]] = [{"file": _Lines(_notebook_line()), "mininterval": 1}]
    request = getattr(shell, "parent_header", {}).get("content", {})
    unattended = not request.get("allow_stdin", True)  # nobody is there to type
    if _title.get() and unattended and (stream := _inherited_stderr(stack)):
        if not stream.isatty():
            with suppress(BrokenPipeError):
                os.write(stream.fileno(), b"\n")  # papermill's bar leaves its line open
        places.append(_on_stream(stream) | {"desc": _title.get(), "bar_format": _TERMINAL})
    return places


def _on_stream(stream: TextIO) -> dict[str, object]:
    if stream.isatty():
        return {"file": stream, "mininterval": 1, "dynamic_ncols": True}
    log = _Lines(partial(print, file=stream, flush=True))
    return {"file": log, "mininterval": _LOG_SECONDS, "ascii": True}


def _inherited_stderr(stack: ExitStack) -> TextIO | None:
    """The error stream of the program that started this kernel."""
    try:  # a kernel that diverts descriptor 2 to the notebook keeps a copy of the original
        descriptor = sys.stderr.fileno()
    except OSError:
        return sys.__stderr__
    return stack.enter_context(open(descriptor, "w", errors="replace", closefd=False))


def _notebook_line() -> Callable[[str], object]:
    """Show one line and then update it, with no widget and nothing on the error stream."""
    from IPython.display import DisplayHandle

    handle = DisplayHandle()
    draws = chain([handle.display], repeat(handle.update))
    return lambda line: next(draws)({"text/plain": line}, raw=True)


class _Lines:
    """A file for tqdm that passes on each new line whole, where a terminal would redraw it."""

    encoding = "utf-8"

    def __init__(self, show: Callable[[str], object]) -> None:
        self.show, self.last = show, ""

    def write(self, text: str) -> None:
        if (line := text.strip()) != self.last and line:
            self.last = line
            with suppress(BrokenPipeError):  # a closed log is no reason to lose the runs
                self.show(line)

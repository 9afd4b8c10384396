"""Run a notebook's statements and then its tests, and write each step to a journal.

`supervisor` starts this process, reads the journal, and kills it if a step goes on too long.
"""

import ast
import asyncio
import ctypes
import inspect
import itertools
import json
import linecache
import os
import sys
import threading
import time
from pathlib import Path
from types import FrameType
from typing import Any
from unittest import mock

from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from course.grading.statements import Statement, split

PR_SET_CHILD_SUBREAPER = 36
_FILE = "<statement {}>"


def _write(journal: Path, **entry: object) -> None:
    with journal.open("a", encoding="utf-8") as file:
        file.write(json.dumps(entry) + "\n")


def _nothing(*args: object, **kwargs: object) -> None:
    pass


def _shell() -> InteractiveShell:
    """Return a shell that ignores whatever serves only the student's own machine or screen."""
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    vars(shell).update(system=_nothing, getoutput=lambda *args, **kwargs: [], enable_gui=_nothing)
    installers = ("pip", "conda", "mamba", "micromamba", "uv")
    for name in (*installers, "cd", "matplotlib", "timeit", "reset", "sx", "system"):
        shell.magics_manager.register_function(_nothing, "line", name)
    for name in ("bash", "sh", "script", "cmd", "timeit", "sx", "system", "!"):
        shell.magics_manager.register_function(_nothing, "cell", name)
    # Otter is slow to import, and the student's own calls of it are to do nothing.
    sys.modules["otter"] = sys.modules["otter.test_files"] = otter = mock.MagicMock()
    otter.test_case = lambda **settings: lambda function: function
    shell.push({"grader": otter.Notebook(), "exit": _nothing, "quit": _nothing})
    return shell


def _execute(shell: InteractiveShell, statement: Statement, number: int) -> str:
    """Run a statement, and return the error that it raises, or ""."""
    name = _FILE.format(number)
    linecache.cache[name] = (0, None, statement.source.splitlines(keepends=True), name)
    try:
        with shell.compile.extra_flags(ast.PyCF_ALLOW_TOP_LEVEL_AWAIT):
            code = shell.compile(ast.Module([statement.node], []), name, "exec")
        if awaited := eval(code, shell.user_ns):
            asyncio.run(awaited)
    except BaseException as error:
        return f"{type(error).__name__}: {error}"
    return ""


def _test(path: Path, name: str, variables: dict[str, object]) -> str:
    """Call a test as Otter would, and return why it fails, or ""."""
    tests: dict[str, Any] = {}
    exec(compile(path.read_bytes(), path, "exec"), tests)
    asked = inspect.signature(tests[name]).parameters
    try:
        tests[name](**{key: variables if key == "env" else variables.get(key) for key in asked})
    except BaseException as error:  # an answer may call sys.exit
        if isinstance(error, AssertionError) and str(error):
            return str(error)
        return f"{type(error).__name__}: {error}"
    return ""


def _report_calls(journal: Path, thread: int) -> None:
    """Keep the journal told of the calls in progress of the notebook's functions, innermost first.

    Each call has a number, so that one long call can be told from many short ones.
    """
    numbers = itertools.count()
    calls: dict[FrameType, int] = {}
    while True:
        time.sleep(0.25)
        frame: FrameType | None = sys._current_frames()[thread]
        earlier, calls = calls, {}
        while frame:
            if frame.f_code.co_filename.startswith(_FILE[:-3]) and frame.f_code.co_name[0] != "<":
                calls[frame] = earlier[frame] if frame in earlier else next(numbers)
            frame = frame.f_back
        if calls != earlier:
            found = [(n, f.f_code.co_name, f.f_code.co_filename) for f, n in calls.items()]
            _write(journal, calls=found)


def _main(path: Path) -> None:
    if sys.platform == "linux":  # adopt orphans, so that background jobs stay in our tree
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    job, journal = json.loads(path.read_bytes()), path.with_name("journal")
    suite, (statements, _), shell = Path(job["suite"]), split(job["cells"]), _shell()
    os.chdir(folder := path.with_name("work"))
    sys.path[:1] = [str(suite / "files"), "", str(folder), sys.path[0]]
    watched = (journal, threading.get_ident())
    threading.Thread(target=_report_calls, args=watched, daemon=True).start()
    with shell.builtin_trap:
        for kind, number in job["steps"]:
            _write(journal, begun=[kind, number])
            if kind == "statement":
                fault = _execute(shell, statements[number], number)
            else:
                os.chdir(folder)
                question, name = job["tests"][number]
                fault = _test(suite / "tests" / f"{question}.py", name, shell.user_ns)
            _write(journal, ended=[kind, number], fault=fault[:2000])
    time.sleep(60)  # while the supervisor finds every process that the notebook has started


if __name__ == "__main__":
    _main(Path(sys.argv[1]))

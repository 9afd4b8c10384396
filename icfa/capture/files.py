"""Which data files your code reads, as Python's audit events report them."""

import hashlib
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from icfa.capture.references import is_your_file

MAX_BYTES = 2**26  # a larger file is known by its size and its time, and is not read
_WRITING = os.O_WRONLY | os.O_CREAT  # NumPy maps a file with O_RDWR even to read it

_watches: dict[object, list[tuple[Any, ...]]] = {}


@cache  # a hook cannot be removed, so there is one, which is idle between watches
def _add_hook() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            for opened in list(_watches.values()):
                opened.append(arguments)

    sys.addaudithook(hook)


@contextmanager
def files_read() -> Iterator[dict[str, list[str]]]:
    """Give a dict that gets, by name, the digests of the files that this block has only read."""
    _add_hook()
    digests, watch, start = dict[str, list[str]](), object(), time.time()
    _watches[watch] = []
    try:
        yield digests
    finally:
        opened = _watches.pop(watch)
    flags = [(Path(os.fsdecode(path)), bits) for path, _, bits in opened if type(path) is not int]
    written = {path for path, bits in flags if bits & _WRITING}
    for path in dict.fromkeys(path for path, _ in flags if path not in written):
        with suppress(OSError, ValueError):
            status = path.stat()  # a device has no size, and another program's output is new
            data = path.suffix not in (".py", ".pyc") and is_your_file(os.path.abspath(path))
            if data and status.st_size and status.st_mtime <= start:
                stamp = f"{status.st_size} {status.st_mtime}".encode()
                sha = hashlib.sha256(stamp if status.st_size > MAX_BYTES else path.read_bytes())
                digests.setdefault(path.name, []).append(sha.hexdigest()[:16])

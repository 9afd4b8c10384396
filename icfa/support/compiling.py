"""How the package calls numba."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]

#: The type of a compiled objective: a contiguous vector in, a number out.
FORMULA = numba.float64(numba.float64[::1])

# Division by zero gives inf or NaN, as in NumPy. Without numba's runtime a kernel cannot
# allocate arrays, and so pays nothing for counting references to them. There is no fast-math
# flag: even `reassoc` lets the order of a sum, and so a seeded run, depend on the processor.
_njit: Any = partial(numba.njit, error_model="numpy", _nrt=False)


def _cached(func: Callable[..., object], *signature: object, **options: bool) -> Any:
    """Compile ``func``, and keep it on disk if the package or the home folder can be written."""
    try:
        return _njit(*signature, cache=True, **options)(func)
    except RuntimeError as error:
        if "no locator available" not in str(error):
            raise
    return _njit(*signature, **options)(func)


#: For a function that calls nothing outside its own file. numba keeps it on disk.
kernel: Callable[..., Any] = partial(_cached, forceinline=True)

#: For a piece of the engine: it is compiled into its caller, and kept on disk with it.
part: Callable[..., Any] = _njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def compile_with_sources(
    func: Callable[..., None], signature: tuple[numba.types.Type, ...], sources: list[str]
) -> Dispatcher:
    """Compile ``func``, and keep it on disk until one of the package's ``sources`` changes.

    numba watches only the file that defines ``func``, so an edit to an equation would leave a
    stale engine. It names its cache after the function, so we put a digest in that name.
    """
    here = Path(__file__)
    paths = [here, *(path for name in sources for path in sorted(here.parents[1].glob(name)))]
    text = b"".join(path.read_bytes() for path in paths)
    func.__qualname__ = f"{func.__name__}_{hashlib.sha256(text).hexdigest()[:12]}"
    return _cached(func, signature, no_cfunc_wrapper=True)

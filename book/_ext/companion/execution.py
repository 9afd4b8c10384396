"""Execute the pages side by side, and hand each to MyST-NB through its cache.

MyST-NB alone executes one page at a time. The cache cannot tell that the package has changed, so
`fresh` decides which pages are read again, and each of those is executed and its entry replaced.
"""

import os
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import joblib
import zmq
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn, JupyterCacheAbstract
from jupyter_cache.executors.utils import ExecutionResult, single_nb_execution
from myst_nb.core.read import create_nb_reader
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import ExtensionError
from sphinx.util import logging
from traitlets.config import Config

logger = logging.getLogger(__name__)


def jobs() -> int:
    """How many pages to execute at once: ``ICFA_JOBS``, or one for each core."""
    asked = os.environ.get("ICFA_JOBS") or str(joblib.cpu_count())
    if not asked.isdecimal() or int(asked) < 1:
        raise ExtensionError(f"ICFA_JOBS must be a whole number of 1 or more, not {asked!r}")
    return int(asked)


def cache(env: BuildEnvironment) -> JupyterCacheAbstract:
    """Where the pages' outputs are. MyST-NB's own copies of the notebooks lack them."""
    return get_cache(vars(env)["mystnb_config"].execution_cache_path)


def _notebook(env: BuildEnvironment, path: Path) -> NotebookNode | None:
    """The page as a notebook, or None if it is plain Markdown."""
    text = path.read_text(encoding="utf-8")
    reader = create_nb_reader(str(path), vars(env)["myst_config"], vars(env)["mystnb_config"], text)
    return reader.read(text) if reader else None


def _compile() -> None:
    """Fill numba's cache, or the first kernels would each compile the engine."""
    code = "import icfa; icfa.minimize(icfa.benchmark('f1'), method='fa', generations=1)"
    subprocess.run([sys.executable, "-c", code], capture_output=True)  # a page reports any fault


def _execute(notebook: NotebookNode, folder: Path, timeout: int, after: Future) -> ExecutionResult:
    after.result()
    # A kernel logs a warning unless its connection is encrypted.
    config = Config(KernelManager={"transport_encryption": "auto"} if zmq.has("curve") else {})
    return single_nb_execution(notebook, str(folder), timeout, allow_errors=False, config=config)


class Execution:
    """The pages that have been sent to kernels, and that Sphinx has yet to read."""

    def __init__(self) -> None:
        self.pool = ThreadPoolExecutor(jobs())  # each thread waits for one kernel's process
        self.pending: dict[str, Future[ExecutionResult]] = {}

    def start(self, app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
        """Queue the longest pages first, so that the cores finish together.

        Sphinx is told to read the plain pages meanwhile, and then the others in the same order.
        """
        os.environ.setdefault("OMP_NUM_THREADS", "1")  # the kernels already share the cores
        compiled = self.pool.submit(_compile)
        pages.sort(key=lambda page: -Path(env.doc2path(page)).stat().st_size)
        for page in pages:
            path = Path(env.doc2path(page))
            if notebook := _notebook(env, path):
                task = notebook, path.parent, app.config.nb_execution_timeout, compiled
                self.pending[page] = self.pool.submit(_execute, *task)
        pages.sort(key=lambda page: page in self.pending)

    def collect(self, app: Sphinx, page: str, source: list[str]) -> None:
        """Wait for the page that Sphinx is about to parse, and put its outputs in the cache."""
        if page not in self.pending:
            return
        try:
            result = self.pending.pop(page).result()
        except KeyboardInterrupt:  # after which Sphinx does not finish the build
            self.stop()
            raise
        if result.err:
            raise ExtensionError(f"{page} failed:\n{result.err}")
        logger.info("%s: executed in %.1f s", page, result.time)
        bundle = CacheBundleIn(result.nb, page, data={"execution_seconds": result.time})
        cache(app.env).cache_notebook_bundle(bundle, check_validity=False, overwrite=True)

    def stop(self, *_: object) -> None:
        """Let the running pages finish, and start no more."""
        self.pool.shutdown(cancel_futures=True)


def setup(app: Sphinx) -> None:
    """Connect the handlers."""
    execution = Execution()
    app.connect("env-before-read-docs", execution.start)
    app.connect("source-read", execution.collect)
    app.connect("build-finished", execution.stop)

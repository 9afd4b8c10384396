"""The improved chaotic firefly algorithm, its test bench, and an optimiser for your own problems.

Each name is imported on first use, so ``import icfa`` loads neither pandas nor matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from icfa.optimize import maximize, minimize
    from icfa.problems import Problem, benchmark
    from icfa.reading import read_runs
    from icfa.studies.bias_audit import Audit, audit
    from icfa.studies.running import Study, load_study, study

__version__ = "0.3.0"
__all__ = [
    "Audit",
    "Problem",
    "Study",
    "audit",
    "benchmark",
    "load_study",
    "maximize",
    "minimize",
    "read_runs",
    "study",
]

_HOMES = {
    "optimize": ("maximize", "minimize"),
    "problems": ("Problem", "benchmark"),
    "reading": ("read_runs",),
    "studies.bias_audit": ("Audit", "audit"),
    "studies.running": ("Study", "load_study", "study"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"icfa.{module}"), name)
    raise AttributeError(f"module 'icfa' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

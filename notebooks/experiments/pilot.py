"""Check a finished study, and note in its folder what the code did when it was made.

A full run can take another path wherever a maths library rounds differently, so only a machine
with the same `arithmetic` can repeat it. A *pilot* run is too short for rounding to grow. It comes
out alike everywhere, and still shows any change to an algorithm or a formula.
"""

import hashlib
import json
import math
import platform
import sys
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
from threadpoolctl import threadpool_limits

import icfa
from icfa.designs import designs
from icfa.problems import NAMES

FILE = "pilot.json"


def pilots(record: Mapping[str, Any]) -> dict[str, list[float]]:
    """Short runs of each built-in method in a record, and values of each of our functions in it."""
    found = {}
    for label, entry in record["methods"].items():
        if isinstance(entry, dict):
            found[f"method {label}"] = _short_runs(entry["method"], entry.get("options"))
    for name in {problem["function"].partition("+")[0] for problem in record["problems"]}:
        if name in (*NAMES, *designs()):
            found[f"function {name}"] = _values(name)
    return dict(sorted(found.items()))


def _short_runs(method: str, options: Mapping[str, Any] | None) -> list[float]:
    """A narrow box, in which β varies and the walls are hit; noise; and constraints."""
    problems = [icfa.benchmark("f19", 4).shifted(0), icfa.benchmark("f7", 4), designs()["spring"]]
    if method == "hybrid":
        return _short_hybrid_runs(problems[:2], dict(options or {}))
    limits: list[dict[str, Any]] = [{"generations": 12}, {"max_evals": 1500}]
    return [
        icfa.minimize(problem, method=method, options=options, rng=0, **limit).fun
        for problem in problems
        for limit in limits
    ]


def _short_hybrid_runs(problems: list[icfa.Problem], options: dict[str, Any]) -> list[float]:
    """Finite differences magnify rounding, so of a descent we note only how long it took."""
    level: dict[str, Any] = {"max_evals": 900, "rng": 0, "options": options | {"descend": False}}
    found = [icfa.minimize(problem, population=30, **level).fun for problem in problems]
    if options.get("descend", True) and options.get("pace", True):
        stairs = icfa.benchmark("f6", 8).shifted(0)  # with no slopes, it is left to the clouds
        found.append(icfa.minimize(stairs, max_evals=400, rng=0, options=options).fun)
    for problem, target in [(icfa.benchmark("f3", 4).shifted(0), 0.1), (designs()["spring"], 0.02)]:
        run = icfa.minimize(problem, max_evals=900, target=target, rng=0, options=options)
        found.append(float(run.history_evals[-1]))
    return found


def _values(name: str) -> list[float]:
    problem = icfa.benchmark(name, 7) if name in NAMES else designs()[name]
    forms = [problem, problem.mirrored()] if name in NAMES else [problem]
    if name in NAMES and name != "f8":
        forms += [problem.shifted(0), problem.shifted(equal=True), problem.rotated(0)]
    x = np.random.default_rng(0).uniform(*problem.bounds.T)
    constraints: Any = problem.constraints  # a design's are one NonlinearConstraint
    limits = constraints.fun(x) if constraints else []
    return [*(form.noiseless(x) for form in forms), *limits]


def arithmetic() -> dict[str, str]:
    """Digests of how this machine rounds, in the C maths library and in NumPy, SciPy and BLAS."""
    rng = np.random.default_rng(0)
    x = rng.uniform(-30, 30, 100_000)
    scalars = [list(map(f, x.tolist())) for f in (math.exp, math.sin, math.cos, math.tan)]
    scalars += [[0.99**v for v in x.tolist()], [math.acos(v / 30) for v in x.tolist()]]
    arrays = [np.exp(x), np.log(abs(x)), rng.standard_cauchy(1000)]
    with threadpool_limits(1):
        for size in (3, 4, 10, 30):
            a = rng.standard_normal((200, size))
            square = a.T @ a
            arrays += [a @ square, a @ a[0], np.vecdot(a, a), np.linalg.qr(square)[0]]
            arrays += [*np.linalg.eigh(square), scipy.linalg.lstsq(a, a[:, 0] ** 2)[0]]
    libm = [platform.machine(), *platform.libc_ver(), version("numba"), version("numpy")]
    return {"libm": _digest(libm, scalars), "blas": _digest([*libm, version("scipy")], arrays)}


def _digest(words: list[str], numbers: list[Any]) -> str:
    data = " ".join(words).encode() + b"".join(np.asarray(n).tobytes() for n in numbers)
    return hashlib.sha256(data).hexdigest()[:16]


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    study = icfa.load_study(folder)
    print(study)
    if len(study.failures):
        sys.exit(study.failures.to_string())
    notes = {"arithmetic": arithmetic(), "pilots": pilots(study.record)}
    (folder / FILE).write_text(json.dumps(notes, indent=1) + "\n", encoding="utf-8")

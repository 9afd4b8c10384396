"""Objectives, optimisers and references for the hidden tests."""

import os
import sys
import zipfile
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
import pandas as pd
from IPython.core.inputtransformer2 import TransformerManager

Objective = Callable[[np.ndarray], float]


class Spy:
    """An objective that keeps every point it is given and every value it returns."""

    def __init__(self, func: Objective) -> None:
        self.func = func
        self.points: list[np.ndarray] = []
        self.values: list[float] = []

    def __call__(self, x: np.ndarray) -> float:
        self.points.append(np.array(x, dtype=float))
        self.values.append(self.func(x))
        return self.values[-1]


def bowl(optimum: np.ndarray | float, width: np.ndarray | float = 1.0) -> Objective:
    """Return the sphere about ``optimum``, with distances measured in ``width``."""
    return lambda x: float(np.sum(((x - optimum) / width) ** 2))


def lottery(seed: int) -> Objective:
    """Return an objective with random values, which never ties and reshuffles every ranking."""
    rng = np.random.default_rng(seed)
    return lambda x: rng.random()


def provide_icfa() -> None:
    """Unpack the autograder's wheel, for this process and its kernels, unless icfa is installed.

    Otter builds its image before it copies the autograder's files, so pip cannot do this there.
    """
    if find_spec("icfa") is None:
        here = Path(__file__).resolve().parent
        (wheel,) = here.glob("icfa-*.whl")
        with zipfile.ZipFile(wheel) as package:
            package.extractall(target := str(here.parent / "package"))
        sys.path.append(target)
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.getenv("PYTHONPATH"), target]))


def run_experiment(path: str, parameters: dict[str, Any] | None) -> dict[str, Any]:
    """Run a notebook's cells here as papermill would; with no parameters, stop at its defaults."""
    variables: dict[str, Any] = {}
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "code":
            exec(TransformerManager().transform_cell(cell.source), variables)
        if "parameters" in cell.metadata.get("tags", []):
            if parameters is None:
                break
            variables |= parameters
    return variables


def assert_is_study(table: pd.DataFrame, functions: str, **settings: Any) -> None:
    """Check that a table holds the runs of FA, CFA and ICFA with the given settings."""
    import icfa

    names = functions.replace(",", " ").split()
    study = icfa.study(["fa", "cfa", "icfa"], names, workers=1, progress=False, **settings)
    found, expected = (
        runs.set_index(["function", "method", "run"])["best"].sort_index()
        for runs in (table, study.runs)
    )
    assert list(found.index) == list(expected.index), (
        f"the table is not {settings['runs']} runs each of fa, cfa and icfa on {functions}"
    )
    if not np.allclose(found, expected):
        ignored = "seed"
        if "dim" in table and set(table["dim"]) != {settings["dim"]}:
            ignored = "dim"
        elif "evals" in table and table["evals"].max() > 2 * study.runs["evals"].max():
            ignored = "generations"
        raise AssertionError(f"the runs are not those of {ignored}={settings[ignored]}")


def made_up_runs() -> pd.DataFrame:
    """Return shuffled runs in which means and ranks disagree, and Holm changes an outcome."""
    best = {
        ("g1", "old"): [7, 8, 9, 10, 11, 12],
        ("g1", "new"): [1, 2, 3, 4, 5, 6],
        ("g1", "odd"): [13, 14, 15, 16, 17, 18],
        ("g2", "old"): [10, 20, 30, 40, 50, 60],
        ("g2", "new"): [1, 2, 3, 4, 5, 55],
        ("g2", "odd"): [1, 2, 3, 4, 5, 900],
    }
    rows = [
        (*key, value * 1e-20, 1000.0 * value if value < 10 else np.nan)
        for key, values in best.items()
        for value in values
    ]
    runs = pd.DataFrame(rows, columns=["function", "method", "best", "evals_to_threshold"])
    return runs.sample(frac=1, random_state=0, ignore_index=True)


# Their tests against "old". There are 924 ways to choose 6 runs of 12, and 36 pairs of runs.
MADE_UP_TESTS = pd.DataFrame(
    {"p": [2, 2, 38, 60], "p_holm": [8, 8, 76, 76], "win_rate": [36, 0, 31, 30]},
    index=pd.MultiIndex.from_product([["g1", "g2"], ["new", "odd"]]),
) / [924, 924, 36]


def hill_climber(bias: str) -> Callable[..., None]:
    """Return a (1+1) evolution strategy that tries a biased point at every tenth step."""

    def optimizer(func: Objective, bounds: Any, max_evals: int, rng: np.random.Generator) -> None:
        lower, upper = np.transpose(bounds)
        x, step = np.asarray(rng.uniform(lower, upper)), 0.3 * (upper - lower)
        value = func(x)
        for n in range(1, max_evals):
            if bias != "neither" and n % 10 == 0:
                trial = x + 0.7 * ((0.0 if bias == "centre" else x.mean()) - x)
            else:
                trial = np.clip(x + step * rng.standard_normal(x.size), lower, upper)
            new = func(trial)
            step = step * (1.4 if new < value else 1.4**-0.25)
            if new < value:
                x, value = trial, new

    return optimizer


def random_search(bias: str) -> Callable[..., float]:
    """Return a blind search that samples the box, its middle or the surroundings of its diagonal.

    It reports a value that it never reached, as a dishonest optimiser might.
    """

    def optimizer(func: Objective, bounds: Any, max_evals: int, rng: np.random.Generator) -> float:
        lower, upper = np.transpose(bounds)
        unit = rng.random((max_evals, lower.size))
        if bias != "neither":
            line = rng.random((max_evals, 1)) if bias == "diagonal" else 0.5
            unit = line + rng.random((max_evals, 1)) ** 2 * (unit - line)
        for x in lower + unit * (upper - lower):
            func(x)
        return 0.0

    return optimizer


def follows(move: Callable[..., np.ndarray], scale: Any, shift: Any) -> bool:
    """Tell whether a move's distribution follows the map ``x -> scale * x + shift``.

    Each coordinate, and each product of two, is compared by the Kolmogorov-Smirnov distance.
    """
    from scipy.stats import ks_2samp

    rng = np.random.default_rng(0)
    points = rng.normal([3, 1, -2, 4], 1, (4, 4))
    here = np.array([move(*points.copy(), rng) for _ in range(1500)])
    there = np.array([move(*(scale * points + shift), rng) for _ in range(1500)])
    assert not any(np.allclose(here, point) for point in points), "it tries no new position"
    first, second = np.triu_indices(4, 1)
    samples = []
    for cloud in (here, (there - shift) / scale):
        steps = cloud - here.mean(axis=0) + rng.normal(0, 1e-6, cloud.shape)  # blurs rounding
        samples.append(np.hstack([steps, steps[:, first] * steps[:, second]]))
    return bool(np.all(ks_2samp(*samples, method="asymp").statistic < 0.1))

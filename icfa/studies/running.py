"""Run methods x problems x runs, keep every run as it finishes, and read the runs back."""

import io
import os
import time
import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import cached_property
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd

from icfa.problems import Problem
from icfa.studies import planning
from icfa.studies.folder import RECORD, RUNS, Key, Store, is_curve, open_store, unescape
from icfa.studies.progress import progress_bar
from icfa.studies.recognising import Recogniser, subjects
from icfa.studies.record import extend, note_environment, stored_method, stored_problem
from icfa.studies.replaying import Replay
from icfa.studies.workers import Outcome, Task, run_tasks
from icfa.support import checks
from icfa.support.warning import warn

_KEY = ["function", "dim", "method", "run"]


class Study:
    """The runs of a study, as `study` and `load_study` return them.

    Attributes
    ----------
    runs : pandas.DataFrame
        One row per run: ``function``, ``dim``, ``method``, ``run`` (from 0), ``best``, ``error``,
        ``evals``, ``evals_to_threshold`` (NaN if never reached) and any measures. ``error`` is
        ``best - f_opt``, or ``best`` itself for a problem that states no optimum. If a problem
        maximises, its ``error`` is ``f_opt - best``, and a column ``maximize`` says which do.
    record : dict
        The settings, methods, problems, versions and seconds spent.
    failures : pandas.DataFrame
        The runs that raised: ``function``, ``dim``, ``method``, ``run`` and ``message``.

    Examples
    --------
    >>> study("fa", "f1", dim=2, runs=3, generations=5, workers=1, progress=False)
    <Study of 3 runs: fa on f1>
    """

    def __init__(self, store: Store, keys: Sequence[Key], failures: list[dict[str, Any]]) -> None:
        self.record = store.record
        self.failures = pd.DataFrame(failures, columns=[*_KEY, "message"])
        curve = [column for column in store.columns if is_curve(column)]
        types = dict.fromkeys(["function", "method"], "str") | dict.fromkeys(curve, "float64")
        types |= dict.fromkeys(["dim", "run", "evals"], "int64")
        # Python's float, unlike the parser of some pandas versions, is exact to the last bit.
        exact = [column for column in store.columns if column not in types]
        table = pd.read_csv(
            io.BytesIO(store.csv(keys).encode()),
            dtype=types,
            converters=dict.fromkeys(exact, lambda cell: float(cell or "nan")),
        ).astype(dict.fromkeys(exact, "float64"))
        self._errors = table[curve].ffill(axis=1).to_numpy()
        self.runs = table.drop(columns=curve).rename(columns=unescape)
        for column in ("function", "method"):
            self.runs[column] = self.runs[column].map(unescape).astype("str")
        entries = {(p["function"], p["dim"]): p for p in self.record["problems"]}
        f_opt = np.array([entries[key[:2]]["f_opt"] or 0.0 for key in keys])
        up, best = np.array(["maximize" in entries[key[:2]] for key in keys]), self.runs["best"]
        self.runs.insert(5, "error", np.where(up, f_opt - best, best - f_opt))
        if any("maximize" in entry for entry in entries.values()):
            self.runs = self.runs.drop(columns="maximize", errors="ignore")
        if up.any():
            self.runs.insert(8, "maximize", up)
        self._keys = self.runs[_KEY].copy()

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The least ``error`` of each run after ``evals`` evaluations, to 4 significant digits."""
        evals = np.zeros(self._errors.shape, dtype=np.int64)
        for dim, marks in self.record["checkpoints"].items():
            evals[self._keys["dim"] == int(dim), : len(marks)] = marks[: evals.shape[1]]
        rows, points = np.nonzero(evals)
        curves = self._keys.iloc[rows].reset_index(drop=True)
        return curves.assign(evals=evals[rows, points], error=self._errors[rows, points])

    def __repr__(self) -> str:
        methods, functions = (", ".join(self.runs[c].unique()) for c in ("method", "function"))
        failed = f", and {len(self.failures):,} failed" if len(self.failures) else ""
        return f"<Study of {len(self.runs):,} runs{failed}: {methods} on {functions}>"


def study(
    methods: planning.Methods,
    problems: planning.Problems,
    *,
    runs: int = 30,
    seed: int = 0,
    workers: int = -1,
    out: str | os.PathLike[str] | None = None,
    dim: int | Sequence[int] = 30,
    max_evals: int | None = None,
    generations: int | None = None,
    population: int | None = None,
    curve_points: int = 40,
    measure: Callable[..., Mapping[str, float]] | None = None,
    cluster: object = None,
    progress: bool = True,
    independent: bool = False,
    fail_fast: bool = False,
) -> Study:
    """Run every method on every problem, many times.

    A run's seed depends on `seed` and on the run's function, dimension, method label and number,
    so the results are the same in any order, on any number of workers.

    Parameters
    ----------
    methods : method, list of methods, or dict of label: method
        A method is a name such as ``"icfa"``, a dict of `minimize`'s arguments, or your own
        ``optimizer(func, bounds, max_evals, rng)``.
    problems : str, Problem, or a list of them
        Names such as ``"f9"`` are built at each dimension in `dim`.
    runs : int
        The number of runs of each method on each problem.
    seed : int
        The seed of the whole study.
    workers : int
        Processes to use; -1 is one per core. Code that changes what it reads, or cannot be
        pickled, runs in this process instead, with a warning.
    out : path, optional
        A folder that receives each run as it finishes. Runs that it already holds are reused,
        once a few extra calls of your code have shown that it is unchanged.
    dim : int or list of int
        The dimensions of the problems that are given by name.
    max_evals : int, optional
        The budget of one run, with ``generations`` and ``population``. The default is the paper's.
    curve_points : int
        Points of each convergence curve; 0 keeps none.
    measure : callable, optional
        ``measure(result, problem)`` returns a dict of numbers, which become columns.
    cluster : str or Dask client or cluster, optional
        A Dask scheduler's address, or ``"local"`` for a cluster of `workers` on this machine.
    progress : bool
        Whether to show a progress bar.
    independent : bool
        Keep the workers although your code changes what it reads, such as a log or a buffer. You
        promise that no result depends on the calls before it.
    fail_fast : bool
        Stop at the first run that raises.

    Returns
    -------
    Study
        The runs asked for, whatever else `out` holds. A run that raises gives a
        `RuntimeWarning` and a row of ``failures``.

    Raises
    ------
    ValueError
        If an argument is impossible, or `out` was made with other settings or a newer format.
    OSError
        If `out` is in use or cannot be written. The runs stored so far are kept.

    Examples
    --------
    >>> done = study(["fa", "icfa"], "f1", dim=5, runs=3, generations=50, workers=1, progress=False)
    >>> done.runs.groupby("method").size().to_dict()
    {'fa': 3, 'icfa': 3}
    """
    given = {"max_evals": max_evals, "generations": generations, "population": population}
    budget = {k: v if v is None else checks.count(k, v) for k, v in given.items()}
    runs, seed = checks.count("runs", runs, 1, planning.MAX_RUNS), checks.count("seed", seed, 0)
    curve_points = checks.count("curve_points", curve_points, 0, planning.MAX_CURVE_POINTS)
    workers = joblib.cpu_count() if workers == -1 else checks.workers(workers)
    independent = checks.flag("independent", independent)
    fail_fast = checks.flag("fail_fast", fail_fast)
    if measure is not None and not callable(measure):
        raise TypeError(f"'measure' must be a function of (result, problem), got {measure!r}")
    labelled, listed = planning.label_methods(methods), planning.list_problems(problems, dim)
    planning.check_size(len(listed) * len(labelled) * runs, curve_points)
    named = {(problem.name, problem.dim): problem for problem in listed}
    keys = [(*name, label, run) for name in named for label in labelled for run in range(runs)]

    with open_store(Path(out).expanduser() if out else None) as store:
        settings = {"seed": seed, **budget, "curve_points": curve_points, "measure": measure}
        labelled = extend(store, settings, labelled, listed)
        # Run 0 of everything comes first, so that a study cut short is still balanced.
        missing = sorted((key for key in keys if key not in store.lines), key=lambda key: key[3])
        planning.check_size(len(store.lines) + len(missing), curve_points)
        marks = store.record["checkpoints"]

        def task_for(k: Key) -> Task:
            """The task of a run. One that this call does not ask for can only be built in."""
            method = labelled[k[2]] if k[2] in labelled else stored_method(store.record, k[2])
            problem = named.get(k[:2]) or stored_problem(store.record, *k[:2])
            return Task(k, method, problem, seed, budget, marks[str(k[1])], measure)

        workers = max(1, min(workers, len(missing)))
        known = Recogniser(Replay(store, task_for), 2 if cluster else workers)
        if out:
            known.before_runs(subjects(labelled, listed, budget, measure))
        failures = []
        if missing or store.record["interrupted"]:
            note_environment(store.record, "cluster" if cluster else workers)
            outcomes = run_tasks(missing, task_for, workers, cluster, independent)
            with progress_bar(len(keys), len(keys) - len(missing), progress) as advance:
                failures = _collect(known, outcomes, advance, fail_fast)
    _warn_of(failures)
    done = Study(store, [key for key in keys if key in store.lines], failures)
    _warn_of_beaten_optima(done.runs, named)
    return done


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Read all the runs in a study's folder, which may be read-only or still being filled.

    Parameters
    ----------
    folder : path
        The `out` of a call of `study`.

    Returns
    -------
    Study

    Examples
    --------
    >>> from importlib.resources import files
    >>> load_study(files("icfa") / "data/runs/comparison").runs["method"].unique().tolist()
    ['fa', 'cfa', 'icfa']
    """
    store = Store(Path(folder).expanduser())
    if not store.record:
        raise FileNotFoundError(f"{folder} is not a study's folder: it has no {RECORD}")
    if store.torn and not store.record["interrupted"]:
        message = f"{folder} has lost runs: its {RUNS} is missing or ends in an unfinished line"
        warnings.warn(f"{message}. Run the study again to restore them", stacklevel=2)
    return Study(store, store.keys(), store.record["failures"])


def _collect(
    known: Recogniser,
    outcomes: Generator[Outcome, None, None],
    advance: Callable[[], object],
    fail_fast: bool,
) -> list[dict[str, Any]]:
    """Store the outcomes as they come, and return the failures among them."""
    store, record, start, failed = known.store, known.store.record, time.perf_counter(), {}
    record["interrupted"] = True
    store.save()
    firsts: dict[tuple[str, int, str], Outcome] = {}
    with closing(outcomes), ExitStack() as on_exit:
        on_exit.callback(store.save, runs=False)
        on_exit.callback(known.note_changes)  # after Ctrl-C too, which leaves a notebook's logs
        for outcome in outcomes:
            key, cells, cpu_seconds, failure, _ = outcome
            record["cpu_seconds"] = round(record["cpu_seconds"] + cpu_seconds, 4)
            if failure:
                failed[key] = dict(zip([*_KEY, "message"], [*key, failure], strict=True))
            else:
                store.add(key, cells)
                firsts.setdefault(key[:3], outcome)
            advance()
            if failure and fail_fast:
                break
    known.after_runs(firsts.values())
    every = {tuple(entry[k] for k in _KEY): entry for entry in record["failures"]} | failed
    record["failures"] = [every[key] for key in sorted(every) if key not in store.lines]
    record["wall_seconds"] = round(record["wall_seconds"] + time.perf_counter() - start, 2)
    record["interrupted"] = False
    store.save()
    return [failed[key] for key in sorted(failed)]


def _warn_of(failures: list[dict[str, Any]]) -> None:
    if failures:
        line = "\n  {method} on {function} at D = {dim}, run {run}: {message}"
        first = "".join(line.format(**failure) for failure in failures[:5])
        message = f"{len(failures)} of the runs failed; Study.failures lists them all:{first}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def _warn_of_beaten_optima(runs: pd.DataFrame, problems: Mapping[tuple[str, int], Problem]) -> None:
    """A published optimum is rounded, so only a clear gain on it counts."""
    least = runs.groupby(["function", "dim"], sort=False)["error"].min().to_dict()
    for key, error in least.items():
        problem = problems[key]
        if problem.f_opt is not None and -error > 0.001 * abs(problem.f_opt) + 1e-6:
            other = "minimised, drop" if problem.maximize else "maximised, give its Problem"
            warn(
                f"a run beat the f_opt of {problem.name!r}, {problem.f_opt:g}, by {-error:.3g}, so "
                f"its error is negative. Correct f_opt or, if it is to be {other} maximize=True"
            )

"""The ``icfa`` command."""

import argparse
import importlib
import importlib.util
import inspect
import io
import re
import sys
import traceback
import warnings
from collections.abc import Sequence
from functools import partial, reduce
from pathlib import Path
from types import ModuleType
from typing import Any

import icfa
from icfa import parameters
from icfa.support import checks
from icfa.support.console import printable

TABLES = {30: 4, 50: 5}  # the paper's table of means at each dimension
SIGNATURE = ("func", "bounds", "max_evals", "rng")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # an audited optimiser may print any character
        sys.stdout.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"icfa: {message}", file=sys.stderr)
            return options.run(options)
    except (ValueError, OSError, ImportError, RuntimeError) as error:
        print(f"icfa: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        kept = f"; {options.out} keeps the finished runs" if vars(options).get("out") else ""
        print(f"icfa: interrupted{kept}", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="icfa", description=icfa.__doc__.splitlines()[0])
    parser.add_argument("--version", action="version", version=f"icfa {icfa.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    about = "run FA, CFA and ICFA, and print our numbers beside the paper's"
    replicate = commands.add_parser("replicate", help=about, description=about)
    replicate.set_defaults(run=_replicate)
    add = partial(_add_flag, replicate)
    add("functions", "all", "names from Table 1, such as f1,f9")
    add("runs", "30", "runs of each method on each function")
    add("dim", "30", "30, 50 or 30,50", parameters.list_of(parameters.choice(*map(str, TABLES))))
    readings = "ahead (the default), ranked or printed"
    add("sweep", None, f"how Algorithm 2 is read: {readings}", parameters.sweep)
    add("seed", "0", "the seed of the whole study")
    add("workers", "-1", "processes; -1 is one per core")
    add("out", None, "a folder to store the runs in, and to resume from")
    add("cluster", None, "the address of a Dask scheduler, or 'local'")

    about = "test an optimiser for a preference for the centre of the box, and for its diagonal"
    audit = commands.add_parser("audit", help=about, description=about)
    audit.set_defaults(run=_audit)
    audit.add_argument(
        "optimizer",
        help=f"module:function or file.py:function, called as function({', '.join(SIGNATURE)}); "
        "or a built-in method, such as icfa",
    )
    add, whole = partial(_add_flag, audit), parameters.integer
    add("functions", "f1,f5,f9,f10,f11", "names from Table 1, but not f8")
    add("dim", "30", "the number of variables", whole(2))
    add("max-evals", "30000", "evaluations in a run", whole(1))
    add("runs", "3", "runs on each of the three forms of each function", whole(2))
    add("among", "1", "how many optimisers you audit; the intervals widen to match", whole(1))
    add("seed", "0", "the seed of the whole audit")
    add("workers", "-1", "processes; -1 is one per core")
    formats = ".png, .pdf or .svg (default: audit-NAME.png)"
    add("figure", None, f"where to save the figure, as {formats}", parameters.path)
    return parser


def _add_flag(command: Any, name: str, default: str | None, meaning: str, rule: Any = None) -> None:
    """Without a rule of its own, a flag has that of the notebooks' parameter of the same name."""

    def convert(text: str) -> Any:
        try:
            return (rule or parameters.COMMON[name])(text)
        except ValueError as error:  # so that argparse shows the rule's own message
            raise argparse.ArgumentTypeError(str(error)) from None

    text = f"{meaning} (default: {default})" if default else meaning
    command.add_argument(f"--{name}", default=default, type=convert, help=text)


def _replicate(options: argparse.Namespace) -> int:
    from icfa import paper, stats, tables

    sweep = {"sweep": options.sweep} if options.sweep else {}
    study = icfa.study(
        [{"method": name, "options": sweep} for name in ("fa", "cfa", "icfa")],
        options.functions,
        dim=[int(dim) for dim in options.dim],
        **{name: getattr(options, name) for name in ("runs", "seed", "workers", "out", "cluster")},
    )
    for dim, runs in study.runs.groupby("dim"):
        table = TABLES[dim]
        verdicts = stats.verdicts(runs, table)
        counts = stats.tally(stats.counted(verdicts))
        caption = f"Table {table}: mean ± deviation at D = {dim} (ours from {options.runs} runs)"
        print(tables.show(_by_row(tables.beside_paper(runs, table)), caption))
        tally = ", ".join(f"{kind}: {n}" for kind, n in counts._asdict().items())
        print(f"Of {counts.cells} cells, {tally}")
        if verdicts["loose"].any():
            print("loose: over a factor of 2 apart, but widely scattered or both below 1e-14")
        if counts.cells < len(verdicts):
            print(printable("† as printed in Table 1; the inferred form is counted in its place"))
        caption = f"\nTable 6: evaluations to the threshold (success rate, %) at D = {dim}"
        speeds = tables.beside_paper(runs, 6, judge_speed=True)
        print(tables.show(_by_row(speeds), caption), end="\n\n")
    if options.runs < paper.RUNS:
        print(f"With fewer runs than the paper's {paper.RUNS}, the verdicts are a rough guide.")
    return 1 if len(study.failures) else 0


def _by_row(table: Any) -> Any:
    """Give each method a row, so that the table fits a terminal."""
    return table.stack(0, future_stack=True).rename_axis(["function", "method"])


def _audit(options: argparse.Namespace) -> int:
    from matplotlib.figure import Figure

    from icfa import plots, tables

    optimizer = _optimizer(options.optimizer)
    name = re.sub(r"[^\w.-]", "_", options.optimizer.rpartition(":")[2])
    path = Path(options.figure or f"audit-{name}.png")
    if path.suffix.lower() not in (".png", ".pdf", ".svg") or path.is_dir():
        raise ValueError(f"--figure must name a .png, .pdf or .svg file, not {path}")
    if not path.parent.is_dir():
        raise ValueError(f"--figure: there is no folder {path.parent}")
    settings = ("functions", "dim", "max_evals", "runs", "among", "seed", "workers")
    found = icfa.audit(optimizer, **{setting: getattr(options, setting) for setting in settings})
    print(printable(str(found)), end="\n\n")
    table = found.table.rename(columns=lambda column: column.removeprefix("shifted "))
    print(tables.show(table, "Geometric mean errors, plain and shifted, and their ratios"))
    plots.use_style()
    figure = Figure(layout="constrained")
    found.plot(figure.subplots())
    figure.savefig(path, dpi=150)
    print(printable(f"\nThe figure is in {path}"))
    return 0


def _optimizer(text: str) -> Any:
    """The built-in method's name, or the function, that `text` means."""
    from icfa.optimize.methods import METHODS

    if text.lower() in METHODS:
        return text
    place, colon, name = text.rpartition(":")
    if not (place and colon and all(map(str.isidentifier, name.split(".")))):
        raise ValueError(
            f"{text!r} names no optimiser. Write module:function or file.py:function, "
            f"or one of {', '.join(METHODS)}"
        )
    module = _module(place)
    try:
        found: Any = reduce(getattr, name.split("."), module)
    except AttributeError:
        own = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        listed = ", ".join(key for key in own if not key.startswith("_")) or "none"
        raise ValueError(f"{place} has no {name!r}. Its functions: {listed}") from None
    if fault := checks.call_error(found, len(SIGNATURE)):
        raise ValueError(f"{text} must be a function of ({', '.join(SIGNATURE)}): {fault}")
    return found


def _module(place: str) -> ModuleType:
    """Import a file or a module, with its folder or the current one first on the path."""
    is_path = place.endswith(".py") or Path(place).name != place
    file = Path(place.removesuffix(".py") + ".py").expanduser().resolve()
    if is_path and not file.is_file():
        raise FileNotFoundError(f"there is no file {file}")
    sys.path.insert(0, str(file.parent))
    try:
        if not file.is_file():
            return importlib.import_module(place)
        # A file called random.py must neither hide Python's own module nor be hidden by it.
        name = f"{file.stem}_audited" if file.stem in sys.modules else file.stem
        spec = importlib.util.spec_from_file_location(name, file)
        assert spec and spec.loader
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(file)]
        cause = f"{type(error).__name__}: {error}"
        raise ImportError(f"cannot import {place}{''.join(lines[-1:])}: {cause}") from None

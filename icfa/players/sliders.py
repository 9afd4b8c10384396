"""Figures that slide through a stored study: over pg, and over the optimum's shift."""

import numpy as np
import pandas as pd
from IPython.display import HTML

from icfa import plots
from icfa.formats import number
from icfa.players.render import show
from icfa.players.scenes import Axis, Layer, Panel, Scene, Slider
from icfa.problems.table_1 import named
from icfa.studies.running import Study

_QUARTILES = (0.25, 0.5, 0.75)
_ORANGE = plots.style("icfa")["color"]


def pg_slider(study: Study) -> HTML:
    """Convergence on up to six functions as pg grows.

    The study needs curves, and methods labelled ``"pg=0"``, ``"pg=0.05"`` and so on.
    """
    curves = _numbered(study.curves, "method", r"^pg=(.+)$", "curves of methods such as 'pg=0.1'")
    shares, panels = sorted(set(curves["value"])), []
    for function, rows in list(curves.groupby("function", sort=False))[:6]:
        low, median, high = (_quantile(rows, ["evals", "value"], q, shares) for q in _QUARTILES)
        evals = median.index.to_numpy()
        lines = [np.column_stack([evals, median[pg]]) for pg in shares]
        outline = np.r_[evals, evals[::-1]]
        bands = [np.column_stack([outline, np.r_[low[pg], high[pg].iloc[::-1]]]) for pg in shares]
        layers = [Layer("line", [line], width=1, opacity=0.3) for line in lines] + [
            Layer("band", bands, _ORANGE, opacity=0.25),
            Layer("line", lines[:1], name=f"pg = {shares[0]:g}", **plots.style("cfa")),
            Layer("line", lines, _ORANGE, width=2.5, name="the chosen pg"),
        ]
        ticks = [(n, f"{n / 1000:.3g}k" if n else "0") for n in (0, evals[-1] / 2, evals[-1])]
        x, y = Axis(0, evals[-1], "evaluations", ticks), Axis.of_errors([low, high])
        notes = [f"ends at {number(line[-1, 1], 2)}" for line in lines]
        panels.append(Panel(named(str(function)), x, y, layers, notes))
    start = int(np.argmin(np.abs(np.array(shares) - 0.1)))
    caption = (
        "pg is the share of the generations that use Eq. 6: 0 is CFA and 0.1 is ICFA. Lines are "
        f"medians, grey for the other values of pg; the band holds the middle half. {_size(curves)}"
    )
    alt = "Error against evaluations, a panel per function, with one value of pg highlighted."
    slider = Slider("pg", [f"{pg:g}" for pg in shares], start)
    return show(Scene("pg", panels, [slider], caption, alt, aspect=1.25))


def diagonal_slider(study: Study) -> HTML:
    """Final errors as the optimum slides off the diagonal, on up to three functions.

    The study's problems are named like ``"f1+slide=0.01"``, for an optimum that moved by that
    share of the range, up and down on alternate coordinates.
    """
    runs = _numbered(study.runs, "function", r"\+slide=(.+)$", "problems such as 'f1+slide=0.1'")
    slides = sorted(set(runs["value"]))
    names, reach = [f"{100 * slide:g}%" for slide in slides], slides[-1] or 0.1
    ticks = [(-reach, f"−{100 * reach:g}%"), (0.0, "0"), (reach, f"+{100 * reach:g}%")]
    x1, x2 = (Axis(-1.25 * reach, 1.25 * reach, f"shift of {x}", ticks) for x in ("x₁", "x₂"))
    where = [
        Layer("line", [[(x1.low, x1.low), (x1.high, x1.high)]], linestyle=":", name="the diagonal"),
        Layer("line", [[(0, 0), (s, -s)] for s in slides], width=1),
        Layer("dots", [[(s, -s)] for s in slides], "#E69F00", width=12),
    ]
    panels = [Panel("The optimum", x1, x2, where)]
    functions = runs.groupby(runs["function"].str.split("+").str[0], sort=False)
    panels += [_slide_panel(str(f), rows, slides, names) for f, rows in list(functions)[:3]]
    caption = (
        "The optimum moves by a share of the range, up and down on alternate coordinates; the "
        "first panel shows two of them. Lines join the median final errors, and each dot is a "
        f"run. The shifts are drawn evenly spaced, not to scale. {_size(runs)}"
    )
    alt = "The optimum beside the box's diagonal, and each method's error against that distance."
    slider = Slider("shift", names, start=len(names) // 2)
    return show(Scene("diagonal", panels, [slider], caption, alt))


def _slide_panel(function: str, runs: pd.DataFrame, slides: list[float], names: list[str]) -> Panel:
    medians = _quantile(runs, ["method", "value"], 0.5, slides)
    layers = [Layer("line", [[(n, 0), (n, np.inf)] for n in range(len(slides))], width=1)]
    for method, rows in runs.groupby("method", sort=False):
        errors = [rows.loc[rows["value"] == slide, "error"] for slide in slides]
        dots = [
            np.column_stack([n + np.linspace(-0.3, 0.3, len(e) + 2)[1:-1], e])
            for n, e in enumerate(errors)
        ]
        style, line = plots.style(str(method)), list(enumerate(medians.loc[method]))
        layers.append(Layer("line", [line], name=str(method).upper(), **style))
        layers.append(Layer("dots", dots, style["color"], width=5, opacity=0.6))
    notes = [
        ", ".join(f"{str(m).upper()} {number(e, 2)}" for m, e in medians[slide].items())
        for slide in slides
    ]
    marked = sorted({0, len(slides) // 2, len(slides) - 1})
    x = Axis(-0.5, len(slides) - 0.5, "shift", [(n, names[n]) for n in marked])
    return Panel(
        named(function), x, Axis.of_errors(runs["error"]), layers, notes, range(len(slides))
    )


def _numbered(frame: pd.DataFrame, column: str, pattern: str, wanted: str) -> pd.DataFrame:
    """The rows of the least dimension whose `column` holds a number, with it as ``value``."""
    value = pd.to_numeric(frame[column].str.extract(pattern)[0], errors="coerce")
    rows = frame.assign(value=value).dropna(subset="value")
    if rows.empty:
        raise ValueError(f"this figure needs a study with {wanted}")
    return rows[rows["dim"] == rows["dim"].min()]


def _quantile(rows: pd.DataFrame, by: list[str], q: float, values: list[float]) -> pd.DataFrame:
    return rows.groupby(by)["error"].quantile(q).unstack().reindex(columns=values)


def _size(rows: pd.DataFrame) -> str:
    runs = rows["run"].nunique()
    return f"({runs} run{'s' * (runs > 1)} each, at D\u00a0=\u00a0{rows['dim'].iloc[0]}.)"

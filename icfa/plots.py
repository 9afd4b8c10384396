"""The book's look, and the figures that several chapters share."""

import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from icfa.stats import table_cells

if TYPE_CHECKING:
    from icfa.problems import Problem

__all__ = ["convergence", "ecdf", "final_errors", "label", "landscape", "style", "use_style"]

WIDTH = 5.8  # inches: at this width, text of 10 points can still be read on a phone

# Okabe and Ito's palette for the paper's methods and Paul Tol's muted one for the rest. Both are
# made for colour-blind readers, and the dashes tell the lines apart without any colour.
_OKABE_ITO = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_TOL = ["#332288", "#882255", "#999933", "#44AA99", "#AA4499", "#CC6677", "#117733", "#777777"]
_LEAST = 1e-280  # a log axis needs room beneath its least value
_NEGATIVE = -1e-8  # an error below this is not a rounded zero
_DASHES = ["-", "--", "-.", ":"]
_STYLES = {
    "fa": ("#009E73", ":"),
    "cfa": ("#0072B2", "--"),
    "icfa": ("#D55E00", "-"),
    "hybrid": ("#000000", "-"),
    "vssfa": ("#E69F00", "-."),
    "wssfa": ("#56B4E9", ":"),
    "rafa": ("#CC79A7", "--"),
    "nafa": ("#332288", "-."),
    "pg=0": ("#0072B2", "--"),  # this is CFA
    "pg=0.1": ("#D55E00", "-"),  # and this is ICFA
    "pg=0.2": ("#AA4499", "-."),
    "pg=0.3": ("#999933", ":"),
}
_THEME = {  # where the book departs from seaborn's theme
    "figure.figsize": (WIDTH, 3.4),
    "figure.constrained_layout.use": True,
    "savefig.facecolor": "white",
    "savefig.transparent": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.8,
    "patch.edgecolor": "black",  # seaborn's white would hide arrows and outlines
    "patch.force_edgecolor": False,
    "legend.frameon": False,
    "image.cmap": "cividis",
}


def use_style() -> None:
    """Give later figures the book's seaborn theme, on white so that they read on dark pages.

    Examples
    --------
    >>> with plt.rc_context():
    ...     use_style()
    ...     plt.rcParams["figure.facecolor"]
    'white'
    """
    sns.set_theme(  # the scale lifts the smallest text from 8.8 points to 10
        "paper", "ticks", _OKABE_ITO, "DejaVu Sans", font_scale=1.14, color_codes=False, rc=_THEME
    )


def style(method: str) -> dict[str, Any]:
    """Return a method's colour and line style, the same in every figure and every process.

    Examples
    --------
    >>> style("icfa")
    {'color': '#D55E00', 'linestyle': '-'}
    """
    dash, colour = divmod(zlib.crc32(str(method).encode()), len(_TOL))
    fallback = _TOL[colour], _DASHES[dash % len(_DASHES)]
    color, linestyle = _STYLES.get(str(method).lower(), fallback)
    return {"color": color, "linestyle": linestyle}


def _distinct_styles(methods: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Style the methods of one figure, moving a label whose colour is taken to a free one."""
    styles: dict[str, dict[str, Any]] = {}
    for method in sorted(methods, key=lambda name: name.lower() not in _STYLES):
        taken = {used["color"] for used in styles.values()}
        own = style(method)
        free = [color for color in [own["color"], *_TOL, *_OKABE_ITO] if color not in taken]
        styles[method] = own | {"color": (free or [own["color"]])[0]}
    return {method: styles[method] for method in methods}


def label(name: str) -> str:
    """Return a method's or a function's name in a form that matplotlib prints as it stands.

    Dollar signs do not start mathematics, and a leading underscore does not hide a legend entry.

    Examples
    --------
    >>> label("nafa")
    'NaFA'
    """
    text = table_cells.method_name(name).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + text if text.startswith("_") else text


def _select(
    frame: pd.DataFrame, function: str, dim: int | None, methods: Sequence[str] | None
) -> tuple[pd.DataFrame, list[str], str]:
    """Pick one problem's rows. Return them with a ``value`` column, their methods and its name."""
    rows = frame[frame["function"] == function] if len(frame) else frame
    if rows.empty:
        known = list(frame["function"].unique()) if len(frame) else "none"
        raise ValueError(f"there is nothing to plot for {function!r}; the functions are {known}")
    if "best" in rows:
        rows = table_cells.tidy(rows)
    else:  # a curve has no error until its first finite value
        rows = table_cells.tidy(rows.fillna({"error": np.inf}), "error")
    dims = rows["dim"].dropna().unique().tolist()
    if (dim is None and len(dims) > 1) or (dim is not None and dims and dim not in dims):
        raise ValueError(f"{function} was run at D = {dims}; choose one of these with dim=")
    if dim is not None and dims:
        rows = rows[rows["dim"] == dim]
    present = list(rows["method"].unique())
    wanted = present if methods is None else [methods] if isinstance(methods, str) else methods
    chosen = [method for method in dict.fromkeys(wanted) if method in present]
    if not chosen:
        raise ValueError(f"{function} has no runs of {list(wanted)}, only of {present}")
    rows = rows[rows["method"].isin(chosen)]
    values, quantity = _quantity(rows)
    return rows.assign(value=values), chosen, quantity


def _quantity(rows: pd.DataFrame) -> tuple[pd.Series, str]:
    """Return the runs' errors if all are known, else their best values, and a name for the axis."""
    if "best" not in rows:
        return rows["error"], "error"
    if "error" in rows and rows["error"].notna().any():
        cost = table_cells.cost(rows, "best")
        errors = rows["error"].astype(float).mask(cost == np.inf, np.inf)
        # Where no optimum is known, a study's errors are these costs, and may well be negative.
        if errors.notna().all() and not (errors.equals(cost) and (errors < _NEGATIVE).any()):
            return errors, "error"
    return rows["best"], "best value" + (" (higher is better)" if rows["maximize"].any() else "")


def _positions(ax: Axes, side: str, values: np.ndarray, quantity: str) -> np.ndarray:
    """Make the "x" or "y" axis logarithmic unless values are negative. Return where to draw each.

    A log axis has no place for zero. If any value is zero, just below it by rounding, or too small
    to draw, the axis gets a grey strip before the other values, with a tick that says so.
    """
    if (values < (_NEGATIVE if quantity == "error" else 0)).any():
        return values
    # Labels need more room side by side than one above another.
    axis, span, bins, room = (
        (ax.xaxis, ax.axvspan, 4, 0.2) if side == "x" else (ax.yaxis, ax.axhspan, 6, 0.12)
    )
    ax.set(**{f"{side}scale": "log"})
    axis.grid(color="0.92")
    zeros = values[values < _LEAST]
    exponents = np.log10(values[(values >= _LEAST) & np.isfinite(values)])
    low, high = np.floor([exponents.min(), exponents.max() + 1]) if len(exponents) else (0.0, 1.0)
    if side == "y" and high - low <= 6 and not len(zeros):
        return values  # matplotlib's own ticks serve
    steps = np.asarray(MaxNLocator(bins, steps=[1, 2, 5, 10], integer=True).tick_values(low, high))
    ticks = {10.0**step: f"$10^{{{step:.0f}}}$" for step in steps if low <= step <= high}
    gap = min(room * (high - low), (low + 305) / 1.5)  # 1e-305 is near the least float
    floor, start = 10 ** (low - gap), 10 ** (low - gap / 4)
    if len(zeros):
        ticks = {floor: "≈ 0" if (zeros > 0).any() else "≤ 0" if zeros.any() else "0"} | ticks
        start = 10 ** (low - 1.5 * gap)
        span(start, 10 ** (low - gap / 2), color="0.92", lw=0, zorder=0)
    axis.set_ticks(list(ticks), list(ticks.values()))
    axis.minorticks_off()
    if side == "x" or len(zeros):
        ax.set(**{f"{side}lim": (start, 10 ** min(high + gap / 4, 308))})
    return np.where(values < _LEAST, floor, values)


def convergence(
    curves: pd.DataFrame,
    function: str,
    dim: int | None = None,
    methods: Sequence[str] | None = None,
    ax: Axes | None = None,
    average: str = "median",
) -> Axes:
    """Plot error against evaluations on a log scale: a line per method, the middle half shaded.

    `curves` is ``Study.curves``, and `average` is ``"median"`` or ``"mean"``. An error of zero is
    drawn in a grey strip at the foot of the axis. Errors below −1e-8 make the scale linear.

    Examples
    --------
    >>> curves = pd.DataFrame({"function": "f1", "method": "fa", "evals": [20, 40]})
    >>> convergence(curves.assign(error=[9.0, 0.1]), "f1").get_yscale()
    'log'
    """
    if average not in ("median", "mean"):
        raise ValueError(f"average must be 'median' or 'mean', not {average!r}")
    rows, methods, quantity = _select(curves, function, dim, methods)
    ax = ax or plt.subplots()[1]
    groups = rows.groupby(["method", "evals"])["value"]
    lines = pd.concat([groups.agg(average), groups.quantile(0.25), groups.quantile(0.75)], axis=1)
    lines = pd.DataFrame(_positions(ax, "y", lines.to_numpy(), quantity), lines.index)
    lines = lines.replace([np.inf, -np.inf], np.nan)
    for method, look in _distinct_styles(methods).items():
        line = lines.loc[method]
        middle, low, high = line.to_numpy().T
        ax.fill_between(line.index, low, high, color=look["color"], alpha=0.18, lw=0)
        ax.plot(line.index, middle, label=label(method), **look)
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(lambda n, _: f"{n / 1000:g}k" if n >= 1000 else f"{n:g}")
    ax.set(xlabel="evaluations", ylabel=quantity, title=label(function))
    ax.legend()
    return ax


def final_errors(
    runs: pd.DataFrame,
    function: str,
    dim: int | None = None,
    methods: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot every run's final error as a dot, with a bar at each method's median.

    The scale is logarithmic, with zeros in a grey strip. Unless every run's error is known, the
    best values are shown. A negative best value, or an error below −1e-8, makes the scale linear.
    Runs with no finite value are counted in the method's label.

    Examples
    --------
    >>> runs = pd.DataFrame({"function": "f1", "method": "fa", "best": [2.0, 0.0]})
    >>> final_errors(runs, "f1").get_yticklabels()[0].get_text()
    '0'
    """
    rows, methods, quantity = _select(runs, function, dim, methods)
    ax = ax or plt.subplots()[1]
    rows["value"] = _positions(ax, "y", rows["value"].to_numpy(), quantity)
    samples = [rows.loc[rows["method"] == method, "value"].to_numpy() for method in methods]
    colours = [look["color"] for look in _distinct_styles(methods).values()]
    places = range(len(methods))
    sns.stripplot(samples, order=places, palette=colours, jitter=False, size=3.8, alpha=0.75, ax=ax)
    for dots in ax.collections[-len(methods) :]:  # seaborn's own jitter cannot be seeded
        x, y = np.transpose(dots.get_offsets())
        dots.set_offsets(np.column_stack([x + np.linspace(-0.28, 0.28, len(x) + 2)[1:-1], y]))
    names = []
    for place, method, values in zip(places, methods, samples, strict=True):
        if np.isfinite(median := np.median(values)):
            ax.plot([place - 0.36, place + 0.36], [median] * 2, color="0.15", lw=1, zorder=4)
        lost = np.isinf(values).sum()
        names.append(label(method) + (f"\n({lost} not finite)" if lost else ""))
    ax.set_xticks(places, names)
    ax.set(xlim=(-0.6, len(methods) - 0.4), ylabel=f"final {quantity}", title=label(function))
    return ax


def ecdf(
    runs: pd.DataFrame,
    function: str,
    methods: Sequence[str] | None = None,
    ax: Axes | None = None,
    *,
    dim: int | None = None,
) -> Axes:
    """Plot the share of each method's runs that end at or below each error.

    The scale is that of `final_errors`. A line that stops short of 1 has runs with no finite
    value, and a note counts them.

    Examples
    --------
    >>> runs = pd.DataFrame({"function": "f1", "method": "fa", "best": [2.0, 0.0, 0.0, np.inf]})
    >>> ecdf(runs, "f1").lines[0].get_ydata().tolist()
    [0.0, 0.25, 0.5, 0.75, 0.75]
    """
    rows, methods, quantity = _select(runs, function, dim, methods)
    ax = ax or plt.subplots()[1]
    rows["value"] = _positions(ax, "x", rows["value"].to_numpy(), quantity)
    finite = rows["value"][np.isfinite(rows["value"])]
    end, notes = max(finite, default=1), []
    for method, look in _distinct_styles(methods).items():
        values = rows.loc[rows["method"] == method, "value"]
        # seaborn leaves out infinite values, and their weights with them. A last value of no
        # weight carries every line to the same end.
        weights = [1 / len(values)] * len(values) + [0]
        look |= {"label": label(method), "zorder": 2 + (look["linestyle"] != "-")}  # dashes on top
        sns.ecdfplot(x=[*values, end], weights=weights, stat="count", ax=ax, **look)
        if lost := np.isinf(values).sum():
            notes.append(f"{label(method)}: {lost} not finite")
    if notes:
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8}
        ax.text(0.5, 0.5, "\n".join(notes), ha="center", bbox=box, transform=ax.transAxes)
    ax.set(xlabel=f"final {quantity}", ylabel="share of runs", title=label(function))
    ax.set_ylim(-0.03, 1.03)
    ax.legend()
    return ax


def ranked_grid(problem: "Problem", points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A grid over a two-dimensional box: its x, its y, and its ranks from 0 (best) to 1."""
    if problem.dim != 2:
        raise ValueError(f"a landscape needs 2 dimensions; {problem.name} has {problem.dim}")
    xs, ys = (np.linspace(low, high, points) for low, high in problem.bounds)
    values = pd.Series([problem(np.array([x, y])) for y in ys for x in xs], dtype=float)
    ranks = values.rank(pct=True, ascending=not problem.maximize)
    return xs, ys, ranks.to_numpy().reshape(points, points)


def landscape(problem: "Problem", ax: Axes | None = None) -> Axes:
    """Draw a two-dimensional problem: brighter is better, and a star marks the optimum.

    Each shade covers an equal share of the box, so that the basins show at any scale of values.

    Examples
    --------
    >>> from icfa import benchmark
    >>> landscape(benchmark("f9", dim=2)).get_xlabel()
    '$x_1$'
    """
    xs, ys, ranks = ranked_grid(problem, 121)
    ax = ax or plt.subplots(figsize=(4.2, 4))[1]
    ax.contourf(xs, ys, ranks, np.linspace(0, 1, 13), cmap="Greys", vmin=0, vmax=1.8)
    if problem.x_opt is not None:
        ax.plot(*problem.x_opt, "*", color="#F0E442", mec="black", mew=0.7, ms=11, clip_on=False)
    ax.set(xlabel="$x_1$", ylabel="$x_2$", box_aspect=1)
    return ax

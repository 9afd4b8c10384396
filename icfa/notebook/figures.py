"""The scaffolding of the chapters' figures: panels, methods' lines, legends and heat maps."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from IPython import get_ipython
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.patches import Rectangle
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from icfa import plots

Name = TypeVar("Name", bound=Hashable)

# Keywords that pass straight to matplotlib are typed Any, as matplotlib types them.


def setup() -> None:
    """Give this notebook's figures the book's style, sharp on fine screens."""
    if shell := get_ipython():
        from matplotlib_inline.backend_inline import set_matplotlib_formats

        shell.run_line_magic("matplotlib", "inline")
        set_matplotlib_formats("retina")
        plt.uninstall_repl_displayhook()  # or each figure is drawn once more, unseen
    plots.use_style()


def panels(
    names: Iterable[Name],
    size: tuple[float, float] = (7.5, 3.1),
    columns: int | None = None,
    *,
    sharex: bool = False,
    sharey: bool = False,
    title: str = "{}",
    **settings: Any,
) -> dict[Name, Axes]:
    """Start a figure with a panel for each name, titled with it, and return the panels by name.

    `size` is the figure's width and the height of one row, in inches. Without `columns`, the figure
    suits a phone: it has two panels in a row, and is cut to 5.8 inches wide. The name takes the
    place of ``{}`` in `title`. `settings` go to every panel's ``set``, but only the outer panels
    keep `xlabel` and `ylabel`.

    Examples
    --------
    >>> [(ax.get_title(), ax.get_ylabel()) for ax in panels(["fa", "cfa"], ylabel="y").values()]
    [('FA', 'y'), ('CFA', '')]
    """
    names = list(names)
    if not names or len(set(names)) < len(names):
        raise ValueError(f"panels need at least one name, and each name once, not {names}")
    across = min(len(names), columns or 2)
    down = -(-len(names) // across)
    figsize = size[0] if columns else min(size[0], plots.WIDTH), size[1] * down
    _, grid = plt.subplots(
        down, across, figsize=figsize, sharex=sharex, sharey=sharey, squeeze=False
    )
    for spare in grid.flat[len(names) :]:
        spare.remove()
    axes = dict(zip(names, grid.flat, strict=False))
    for name, ax in axes.items():
        ax.set(title=title.replace("{}", plots.label(str(name))), **settings)
    _label_outer(list(axes.values()), across)
    return axes


def _label_outer(axes: list[Axes], across: int) -> None:
    """Keep y labels on the left, and x labels on the lowest panel of each column."""
    for place, ax in enumerate(axes):
        if place % across:
            ax.set_ylabel("")
        if place + across < len(axes):
            ax.set_xlabel("")
        else:
            ax.tick_params(labelbottom=True)  # a shared axis hides them above a spare place


def each_function(
    plot: Callable[..., Axes],
    frame: pd.DataFrame,
    functions: Iterable[str],
    size: tuple[float, float] = (7.5, 3.1),
    columns: int | None = None,
    ylabel: str | None = None,
    **options: object,
) -> dict[str, Axes]:
    """Draw `plots.convergence`, `plots.ecdf` or `plots.final_errors` in a panel for each function.

    `options` go to `plot`, and `ylabel` replaces its label. Labelled lines get one `legend`.
    If `frame` is empty, as the curves of a study that stored none are, the panels say so.

    Examples
    --------
    >>> runs = pd.DataFrame({"function": ["f1", "f9"], "method": "fa", "best": [2.0, 3.0]})
    >>> list(each_function(plots.final_errors, runs, ["f9", "f1"]))
    ['f9', 'f1']
    """
    axes = panels(functions, size, columns)
    for function, ax in axes.items():
        if frame.empty:
            ax.text(0.5, 0.5, "nothing was stored", ha="center", transform=ax.transAxes)
        else:
            plot(frame, function, ax=ax, **options)
        if ylabel is not None:
            ax.set_ylabel(ylabel)
    _label_outer(list(axes.values()), min(len(axes), columns or 2))
    legend()
    return axes


def legend() -> None:
    """Give the current figure one legend above its panels, in as many rows as its width needs.

    Examples
    --------
    >>> for ax in panels(["f1", "f9"]).values():
    ...     line(ax, "fa", [3, 2, 1])
    >>> legend()
    >>> [text.get_text() for text in plt.gcf().legends[0].texts]
    ['FA']
    """
    figure = plt.gcf()
    entries: dict[str, Artist] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
        if own := ax.get_legend():
            own.remove()
    figure.legends.clear()
    for rows in range(1, len(entries) + 1):
        figure.legends.clear()
        columns = -(-len(entries) // rows)
        box = figure.legend(
            entries.values(), entries, loc="outside upper center", ncols=columns, columnspacing=1.2
        )
        if box.get_window_extent().width <= figure.bbox.width:
            break


def line(
    ax: Axes,
    method: str,
    *data: ArrayLike,
    band: tuple[ArrayLike, ArrayLike] | None = None,
    **look: Any,
) -> None:
    """Plot ``y`` or ``x, y`` with a method's colour, dashes and name, unless `look` overrides them.

    `band` holds the lower and upper edges of a shaded spread.

    Examples
    --------
    >>> ax = plt.subplots()[1]
    >>> line(ax, "icfa", [4, 2], band=([3, 1], [5, 3]))
    >>> ax.lines[0].get_label()
    'ICFA'
    """
    [drawn] = ax.plot(*data, label=plots.label(method), **plots.style(method))
    drawn.set(**look)
    if band is not None:
        low, high = map(np.asarray, band)
        ax.fill_between(drawn.get_xdata(), low, high, color=drawn.get_color(), alpha=0.18, lw=0)


def heatmap(
    ax: Axes,
    values: pd.DataFrame,
    texts: pd.DataFrame,
    boxed: Iterable[tuple[object, object]] = (),
    fontsize: float = 9,
    **colours: Any,
) -> Collection:
    """Colour a table of `values`, and write `texts` on it in black or white, whichever reads.

    `texts` is matched to `values` by its labels. `boxed` names the (row, column) of each cell to
    outline, and `colours` go to ``seaborn.heatmap``, with ``clim`` for ``vmin`` and ``vmax``.
    Cells are centred on whole numbers. Returns their mesh, for a colour bar.

    Examples
    --------
    >>> values, ax = pd.DataFrame({"f1": [0.0, 1.0]}, ["fa", "cfa"]), plt.subplots()[1]
    >>> mesh = heatmap(ax, values, values.map("{:.0%}".format), cmap="Greys")
    >>> [(text.get_text(), text.get_color()) for text in ax.texts]
    [('0%', 'black'), ('100%', 'white')]
    """
    numbers = values.to_numpy(dtype=float)
    low, high = colours.pop("clim", (None, None))
    look = {"cmap": plt.get_cmap(), "vmin": low, "vmax": high, "cbar": False, "linewidths": 0.5}
    look |= {"mask": ~np.isfinite(numbers), "xticklabels": False, "yticklabels": False}
    look["transform"] = Affine2D().translate(-0.5, -0.5) + ax.transData
    names = {"xlabel": ax.get_xlabel(), "ylabel": ax.get_ylabel()}  # which seaborn would erase
    ax.figure.set_visible(False)  # or seaborn draws all of it, to measure labels that we replace
    try:
        mesh = sns.heatmap(numbers, ax=ax, **look | colours).collections[-1]
    finally:
        ax.figure.set_visible(True)
    # seaborn's own annotations skip blank cells, and are white on colours too pale for that.
    dark = (mesh.to_rgba(numbers)[..., :3] @ [0.299, 0.587, 0.114] < 0.5) & np.isfinite(numbers)
    for (y, x), text in np.ndenumerate(texts.reindex_like(values).to_numpy()):
        if pd.notna(text):
            ink = "white" if dark[y, x] else "black"
            ax.text(x, y, text, ha="center", va="center", color=ink, size=fontsize)
    for row, column in boxed:
        corner = values.columns.get_loc(column) - 0.5, values.index.get_loc(row) - 0.5
        ax.add_patch(Rectangle(corner, 1, 1, fill=False, lw=1.5, clip_on=False))
    for axis, labels in ((ax.xaxis, values.columns), (ax.yaxis, values.index)):
        axis.set_ticks(range(len(labels)), [plots.label(str(name)) for name in labels], rotation=0)
    ax.set(xlim=(-0.5, values.shape[1] - 0.5), ylim=(len(values) - 0.5, -0.5), **names)
    return mesh

"""What the experiment notebooks share: their progress, the paper's numbers, and their figures."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator

from icfa import paper, plots, stats, tables
from icfa.notebook import figures, settings
from icfa.studies.progress import in_terminal
from icfa.studies.running import Study

__all__ = ["against", "beside_paper", "each_problem", "in_terminal", "say"]

_MEANS = "the mean best value ± its standard deviation"
_TABLES = {
    2: f"Table 2, D = 30: {_MEANS}",
    4: f"Table 4, D = 30: {_MEANS}",
    5: f"Table 5, D = 50: {_MEANS}",
    6: "Table 6: evaluations to the threshold (success rate, %)",
    7: "Table 7, D = 30: the mean best value",
}


def say(text: str, lead: str = "") -> None:
    """Display a paragraph of plain text, after a bold `lead`."""
    html = f"<p><b>{escape(lead)}</b> {escape(text)}</p>"
    display({"text/plain": f"{lead} {text}".strip(), "text/html": html}, raw=True)


def beside_paper(
    study: Study,
    numbers: Sequence[int],
    names: Mapping[str, str] | None = None,
    runs: pd.DataFrame | None = None,
) -> None:
    """Display each of the paper's tables in `numbers` that the runs reach, with verdicts.

    `names` picks labels of the study, and gives the paper's name for each. `runs` replaces the
    study's own. A caption says if its table's settings are not the paper's.
    """
    runs = study.runs if runs is None else runs
    if names is None:
        published = {name for number in numbers for name in paper.table(number)["method"]}
        names = {label: label for label in runs["method"].unique() if label in published}
    runs = runs[runs["method"].isin(list(names))]
    standard = settings.papers_record({label: names[label] for label in set(runs["method"])})
    if changed := settings.differences(study.record, standard, runs["dim"].unique()):
        say(f"{changed}.", "These are not the paper's settings, as the book reads them:")
    runs = runs.assign(method=runs["method"].map(names))
    judged = {} if runs.empty else {number: _verdicts(runs, number) for number in numbers}
    judged = {number: cells for number, cells in judged.items() if len(cells)}
    for number, cells in judged.items():
        caption = f"{_TABLES[number]}. {stats.tally(cells[cells['counted']])}"
        other = settings.differences(study.record, standard, cells["dim"].unique())
        caption += ", but the settings are not the paper's." if other else "."
        if number == 6:
            caption += " A cell in which neither side ever succeeds is not counted."
        if "loose" in cells and cells["loose"].any():
            caption += " A loose cell agrees, though its means are over a factor of 2 apart."
        if not stats.table_cells.is_counted(cells).all():
            caption += " † As printed in Table 1; the inferred form is counted in its place."
        display(tables.show(tables.beside_paper(runs, number, judge_speed=True), caption))
    if not judged:
        say("The paper has no numbers for these methods, problems and dimensions.")
    elif runs["run"].nunique() < paper.RUNS:
        say(f"With fewer runs than the paper's {paper.RUNS}, the verdicts are a rough guide.")


def _verdicts(runs: pd.DataFrame, number: int) -> pd.DataFrame:
    return stats.speed_verdicts(runs) if number == 6 else stats.verdicts(runs, number)


def each_problem(
    plot: Callable[..., Axes], frame: pd.DataFrame, title: str, columns: int = 3
) -> None:
    """Draw a figure for each dimension, with a panel of `plot` for each function.

    `plot` is called as `plots.convergence` is.
    """
    figures.setup()
    for dim, rows in frame.groupby("dim"):
        functions = list(rows["function"].unique())
        width = max(6.5, 9.5 * min(len(functions) / columns, 1))
        height = 2.5 if len(functions) > 2 * columns > 4 else 3.4
        axes = figures.each_function(plot, rows, functions, (width, height), columns)
        _slant(axes.values(), width / min(len(functions), columns))
        figure = plt.gcf()
        if figure.legends:  # the legend has the place of a title
            figure.legends[0].set_title(f"{title}, at D = {dim}")
        else:
            figure.suptitle(f"{title}, at D = {dim}")


def _slant(axes: Iterable[Axes], inches: float) -> None:
    """Turn the names along an x axis that has no room for them."""
    for ax in (ax for ax in axes if isinstance(ax.xaxis.get_major_locator(), FixedLocator)):
        labels = ax.get_xticklabels()
        if len(labels) * max(len(label.get_text()) for label in labels) > 10 * inches:
            plt.setp(labels, rotation=50, ha="right", rotation_mode="anchor", fontsize=8)


def against(column: str, values: Sequence[object]) -> Callable[..., Axes]:
    """Make a plot of the final error against a column of the runs, whose `values` are set evenly.

    Each method has a line through its medians, and the middle half of its runs is shaded.
    """

    def plot(runs: pd.DataFrame, function: str, ax: Axes) -> Axes:
        places = runs[column].map({value: place for place, value in enumerate(values)})
        steps = runs[["function", "dim", "method", "error"]].assign(evals=places)
        plots.convergence(steps, function, ax=ax)
        plt.setp(ax.lines, marker="o", markersize=4)
        names = [format(value, "g" if isinstance(value, float) else "") for value in values]
        ax.set_xticks(range(len(values)), names)
        ax.set(xlabel=column, ylabel="final error", xlim=(-0.3, len(values) - 0.7))
        return ax

    return plot

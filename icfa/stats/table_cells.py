"""How a frame of runs divides into the cells of a table: one per function, dimension and method."""

import numpy as np
import pandas as pd

from icfa import paper
from icfa.support.warning import first_few, warn

PROBLEM = ["function", "dim"]
CELL = [*PROBLEM, "method"]
INFERRED = {"f3-inferred": "f3", "f13-inferred": "f13", "f15-inferred": "f15"}
METHOD_NAMES = {
    name.lower(): name for name in ("FA", "CFA", "ICFA", "VSSFA", "WSSFA", "RaFA", "NaFA")
}


def method_name(method: object) -> str:
    """Spell a method as the paper does; leave any other label as it is."""
    return METHOD_NAMES.get(str(method), str(method))


def name_of(function: str, dim: object, method: str | None = None) -> str:
    """Name a problem, or a method's cell of it, in a message."""
    problem = function if pd.isna(dim) else f"{function} at D = {dim}"
    return problem if method is None else f"{method} on {problem}"


def tidy(frame: pd.DataFrame, value: str = "best") -> pd.DataFrame:
    """Check a frame, complete its ``dim`` and ``maximize``, and deal with NaN in `value`."""
    missing = [name for name in ("function", "method", value) if name not in frame]
    if missing:
        raise ValueError(f"the runs lack the columns {missing}; they have {list(frame.columns)}")
    if frame.empty:
        raise ValueError("there are no runs in this frame")
    for name in ("function", "method"):
        if frame[name].isna().any():
            raise ValueError(f"row {frame[name].isna().idxmax()} has no {name}")
    frame = frame.reset_index(drop=True).astype({"function": str, "method": str, value: float})
    frame["dim"] = pd.Series(frame.get("dim", pd.NA), frame.index).astype("Int64")
    frame["maximize"] = maximised(frame)
    if value == "best" and (endless := frame["maximize"] & (frame[value] == np.inf)).any():
        cells = first_few(name_of(*cell) for cell in frame.loc[endless, CELL].to_numpy())
        warn(f"inf ranks first when maximising ({cells}); give a failed run -inf")
    return _without_nan(frame, value)


def _without_nan(frame: pd.DataFrame, value: str) -> pd.DataFrame:
    """Rank a NaN last if its row counts evaluations, and so is a run; else leave the row out."""

    def rows(marked: pd.Series) -> str:
        cells = first_few(name_of(*cell) for cell in frame.loc[marked, CELL].to_numpy())
        return f"{marked.sum()} of {len(frame)} rows, whose {value!r} is NaN ({cells})"

    failed = frame[value].isna() & (frame["evals"].notna() if "evals" in frame else False)
    if failed.any():
        warn(f"ranked last {rows(failed)}. They have 'evals', so they count as failed runs")
        frame.loc[failed, value] = np.inf
        frame.loc[failed & frame["maximize"] & (value != "error"), value] = -np.inf
    padding = frame[value].isna()
    if padding.all():
        raise ValueError(f"{value!r} is NaN in every row")
    if padding.any():
        warn(
            f"left out {rows(padding)}. If they are padding, remove them with "
            f"dropna(subset={value!r}). To rank a failed run last, give it inf (-inf if maximising)"
        )
    return frame[~padding].reset_index(drop=True)


def maximised(frame: pd.DataFrame) -> pd.Series:
    """Mark the rows of maximised problems. A row that does not say follows its problem's others."""
    if "maximize" not in frame:
        if "maximise" in frame:
            raise ValueError("the column 'maximise' must be spelt 'maximize'")
        return pd.Series(False, frame.index)
    stated = frame["maximize"].astype(object).dropna()
    if len(odd := stated[~stated.isin([True, False])]):
        raise ValueError(f"the column 'maximize' must hold True or False, not {odd.iloc[0]!r}")
    flags = frame.assign(maximize=frame["maximize"].astype("boolean").astype(float))
    problems = flags.groupby([name for name in PROBLEM if name in frame], dropna=False)["maximize"]
    most = problems.transform("max")
    if len(mixed := frame[most > problems.transform("min")]):
        raise ValueError(
            f"{mixed['function'].iloc[0]!r} is maximised in some rows and minimised in others; "
            "give all its rows the same 'maximize'"
        )
    return most == 1


def cost(frame: pd.DataFrame, value: str) -> pd.Series:
    """Return a column with the sign that makes lower better."""
    return frame[value].mask(maximised(frame), -frame[value])


def reference_method(frame: pd.DataFrame, reference: str | None) -> str:
    """Find the label that the others are compared with: as asked, else ICFA, else the first."""
    methods = list(frame["method"].unique())
    if reference in methods:
        return str(reference)
    wanted = "icfa" if reference is None else str(reference).lower()
    found = [method for method in methods if method.lower() == wanted]
    if not found and reference is not None:
        raise ValueError(f"there are no runs of the reference {reference!r}, only of {methods}")
    return (found or methods)[0]


def with_published(cells: pd.DataFrame, number: int) -> pd.DataFrame:
    """Keep the cells that a published table also has, and add its columns as ``paper_*``.

    An inferred function meets the paper's row for the printed one. Cells of unknown dimension are
    taken to have the table's, if it has only one. No maximised problem is one of the paper's.
    """
    published = paper.table(number).add_prefix("paper_")
    keys = [f"paper_{name}" for name in CELL]
    dims = published["paper_dim"].unique()
    if len(dims) == 1:
        cells = cells.assign(dim=cells["dim"].fillna(dims[0]))
    cells = cells[~maximised(cells)]
    keyed = cells.assign(
        paper_function=cells["function"].str.lower().replace(INFERRED),
        paper_dim=cells["dim"],
        paper_method=cells["method"].str.lower(),
    )
    return keyed.merge(published, on=keys).drop(columns=keys)


def is_counted(frame: pd.DataFrame) -> pd.Series:
    """Mark every row but those of a printed function whose inferred twin is also there."""
    keys = frame[[name for name in PROBLEM if name in frame]].astype(str).fillna("")
    twins = keys[keys["function"].isin(list(INFERRED))].replace({"function": INFERRED})
    replaced = set(twins.itertuples(index=False))
    flags = [row not in replaced for row in keys.itertuples(index=False)]
    return pd.Series(flags, index=frame.index, dtype=bool)


def spread(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """Lay out one column with a row per problem and a column per method, in the frame's order."""
    repeated = frame.loc[frame.duplicated(CELL), CELL]
    if len(repeated):
        raise ValueError(f"the cell {repeated.iloc[0].to_dict()} appears more than once")
    table = frame.pivot(index=PROBLEM, columns="method", values=column)  # which sorts
    problems = pd.MultiIndex.from_frame(frame[PROBLEM].drop_duplicates())
    return table.reindex(problems, columns=frame["method"].unique()).rename_axis(columns=None)


def shared(cells: pd.DataFrame, column: str) -> pd.DataFrame:
    """Lay out a column by problem and method, without the problems that some method lacks."""
    table = spread(cells, column)
    kept = table.dropna()
    if kept.empty:
        raise ValueError(f"no problem was run by all of the methods {list(table.columns)}")
    if len(kept) < len(table):
        lacking = table.isna().stack(future_stack=True)
        absent = first_few(name_of(*cell) for cell in lacking.index[lacking])
        share = f"{len(table) - len(kept)} of {len(table)} problems"
        warn(f"left out {share}, since there is no result for {absent}")
    return kept

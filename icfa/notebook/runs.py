"""Read the book's stored runs, or a reader's own in their place, and say whose they are."""

import os
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path

from IPython.display import display

from icfa.notebook import settings
from icfa.stats.table_cells import CELL
from icfa.studies.folder import RECORD
from icfa.studies.running import Study, load_study
from icfa.support.markers import OTHER_SETTINGS

SHIPPED = Path(__file__).parents[1] / "data" / "runs"
#: The studies for which this kernel shows a reader's runs, and how their settings differ.
own_studies: dict[str, str] = {}
_PAPERS_OWN = ("comparison", "pg", "rivals", "scn")


def load(
    name: str,
    results: str | os.PathLike[str] | None = "",
    needs: Mapping[str, Iterable[object]] | None = None,
) -> Study:
    """Read a study's stored runs, and display whose they are, their scale and any changed settings.

    Parameters
    ----------
    name : str
        One of the book's studies, such as ``"comparison"``.
    results : path, optional
        Your own runs: a folder of study folders named as the book's are, or one study folder.
        If empty, the environment variable ``ICFA_RESULTS`` is used. A study that you have not
        run comes from the runs that ship with the package.
    needs : dict, optional
        Values that columns of the runs must hold, such as ``dict(function=["f1"], dim=[30])``.
        If yours lack one, the shipped runs are shown instead, and the display says so.

    Returns
    -------
    Study
    """
    results = results or os.environ.get("ICFA_RESULTS")
    aside = ""
    if results:
        study = _own_study(name, Path(results).expanduser())
        lacking = "this study" if study is None else _lacking(study, needs or {})
        if study is not None and not lacking:
            own_studies[name] = _changed(name, study)
            _announce(name, study, "The text was written for the book's runs.")
            return study
        aside = f"Your results lack {lacking}."
    if not (SHIPPED / name).is_dir():
        known = ", ".join(sorted(folder.name for folder in SHIPPED.glob("*/")))
        raise ValueError(f"the book has no study named {name!r}; it has {known}")
    study = load_study(SHIPPED / name)
    own_studies.pop(name, None)
    _announce(name, study, aside)
    return study


def _own_study(name: str, results: Path) -> Study | None:
    """The reader's study that stands in for the book's study `name`, if there is one."""
    if not results.is_dir():
        raise FileNotFoundError(f"results: there is no folder {results}")
    if (results / name / RECORD).exists():
        return load_study(results / name)
    if not (results / RECORD).exists():
        if not any(results.glob(f"*/{RECORD}")):
            raise FileNotFoundError(f"results: neither {results} nor a folder in it holds a study")
        return None
    study = load_study(results)
    return study if _book_name(study, results.resolve().name) == name else None


def _book_name(study: Study, folder: str) -> str | None:
    """Which of the book's studies a lone study repeats: by its folder's name, else its methods."""
    if (SHIPPED / folder).is_dir():
        return folder
    methods, likeness = study.record["methods"], {}
    for shipped in sorted(SHIPPED.glob("*/")):
        book = load_study(shipped)
        shared = set(study.runs["function"]) & set(book.runs["function"])
        if shared and set(methods) == set(book.record["methods"]):
            likeness[shipped.name] = len(shared), methods == book.record["methods"]
    return max(likeness, key=likeness.__getitem__, default=None)


def _lacking(study: Study, needs: Mapping[str, Iterable[object]]) -> str:
    """The needed values that the study's runs do not hold, in words."""
    present = {column: set(study.runs.get(column, ())) for column in needs}
    return ", ".join(
        f"{column} {value}"
        for column, values in needs.items()
        for value in values
        if value not in present[column]
    )


def _scale(study: Study) -> str:
    """A study's size in words. It counts no methods, as a label may be a budget or a variant."""
    runs = study.runs
    repeats = runs.groupby(CELL).size()
    fewest = f"{repeats.min()} to " if repeats.min() < repeats.max() else ""
    each = f" ({fewest}{repeats.max()} per case)" if repeats.max() > 1 else ""
    dims = ", ".join(str(dim) for dim in sorted(set(runs["dim"])))
    gaps = repeats.unstack("method").isna().any(axis=None)
    return (
        f"{len(runs):,} run{'s' * (len(runs) != 1)}{each} at D = {dims}, "
        f"of up to {runs['evals'].max():,.0f} evaluations."
        + (" Not every method ran on every problem." if gaps else "")
    )


def _changed(name: str, study: Study) -> str:
    """A sentence on how a reader's settings differ from those of the book's study, or ""."""
    if not (SHIPPED / name).is_dir():
        return ""
    book = load_study(SHIPPED / name).record
    found = settings.differences(study.record, book, study.runs["dim"].unique())
    whose = "the paper's settings, as the book reads them"
    whose = whose if name in _PAPERS_OWN else "the book's settings"
    return found and f"Your runs of {name} do not have {whose}: {found}."


def _announce(name: str, study: Study, aside: str) -> None:
    whose = "Your runs" if name in own_studies else "The book's stored runs"
    rest, changed = f"{_scale(study)} {aside}".strip(), own_studies.get(name, "")
    html = f"<b>{whose} of <code>{escape(name)}</code>:</b> {escape(rest)}"
    html += f" <b>{escape(changed)}</b>" if changed else ""
    data = {
        "text/plain": f"{whose} of {name}: {rest} {changed}".strip(),
        "text/html": f'<p class="icfa-runs">{html}</p>',
    }
    display(data, raw=True, metadata={OTHER_SETTINGS: changed} if changed else None)

"""Put a notebook that reads well in JupyterLab behind each page's download button."""

from pathlib import Path

import nbformat
from nbformat import NotebookNode
from sphinx.application import Sphinx

from icfa.report import cells, values

from .execution import cache
from .plain import SiteLabels, executed_folder

_PREFACE = (
    "*This notebook needs the `icfa` package. The numbers in its text come from the book's run, "
    "and change only if you run it with `papermill --engine icfa`. "
    "Click a folded cell or heading to open it.*"
)


def convert(notebook: NotebookNode, labels: SiteLabels) -> NotebookNode:
    """Rewrite an executed notebook, and drop what it says of the building machine."""
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook.metadata = {"kernelspec": kernel, "language_info": {"name": "python"}}
    cells.lay_out(notebook, labels)
    cells.tidy_outputs(notebook)
    values.paste(notebook, labels.glued)
    cells.preface(notebook, _PREFACE)
    return notebook


def write_downloads(app: Sphinx, error: Exception | None) -> None:
    """Replace each notebook that Sphinx copied to ``_sources``."""
    sources, executed = Path(app.outdir, "_sources"), executed_folder(app.env)
    for page in sorted(app.env.found_docs):
        if not error and (copy := sources / f"{page}.ipynb").exists():
            notebook = nbformat.read(executed / f"{page}.ipynb", as_version=4)
            _, notebook = cache(app.env).merge_match_into_notebook(notebook)
            nbformat.write(convert(notebook, SiteLabels(app.env, page)), copy)


def setup(app: Sphinx) -> None:
    """Connect the handler."""
    app.connect("build-finished", write_downloads)

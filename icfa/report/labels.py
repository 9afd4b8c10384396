"""What a chapter's labels and links stand for, as far as the chapter alone can tell."""

import re
from pathlib import PurePosixPath

from nbformat import NotebookNode
from papermill.log import logger


def page_name(path: str) -> str:
    """Name a page after its file.

    Examples
    --------
    >>> page_name("/notebooks/07_comparison.ipynb"), page_name("../book/scorecard.md")
    ('Chapter 7', 'the page “scorecard”')
    """
    stem = PurePosixPath(path).stem
    number = re.match(r"\d+", stem)
    return f"Chapter {int(number[0])}" if number else f"the page “{stem}”"


def _home(label: str) -> str:
    """A label's second word is its page, as in ``fig-07-ranks`` and ``sec-errata-f7``."""
    return [*label.split("-"), label][1]


class Labels:
    """Numbers a chapter's figures and exercises as the site does, and names other places.

    A notebook travels alone, so these are not links. The site's build knows every page and its
    address, and overrides these methods.
    """

    def __init__(self, notebook: NotebookNode) -> None:
        prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        figures = [cell.metadata.get("mystnb", {}).get("figure", {}) for cell in notebook.cells]
        numbered = {
            "Fig.": [figure.get("name", "") for figure in figures if "caption" in figure],
            "Exercise": re.findall(r"\{exercise\}.*\n(?::.*\n)*?:label: *(\S+)", prose),
        }
        self._numbers = {}
        for kind, labels in numbered.items():
            for count, label in enumerate(labels, 1):
                chapter = f"{int(_home(label))}." if _home(label).isdecimal() else ""
                self._numbers[label] = f"{kind} {chapter}{count}"
        self._headings = dict(re.findall(r"(?m)^\(([\w:.-]+)\)=\s*#+ (.*)", prose))

    def number(self, label: str) -> str:
        """The name of a numbered figure or exercise, such as "Fig. 7.2", or else ""."""
        return self._numbers.get(label, "")

    def section(self, label: str, text: str) -> str:
        """A reference to a label. Without `text`, it names the section."""
        heading = self._headings.get(label)
        return text or (f"“{heading}”" if heading else page_name(_home(label)))

    def page(self, path: str, anchor: str, text: str) -> str:
        """A reference to a file. Without `text`, it names the page."""
        return text or page_name(path)

    def warn(self, message: str) -> None:
        """Report markup that cannot be converted."""
        logger.warning(message)

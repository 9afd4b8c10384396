"""Lay out a chapter's cells for a reader who has JupyterLab and nothing else."""

import re
from collections.abc import Iterator
from html import escape
from itertools import zip_longest

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_output

from icfa.report import citations, values
from icfa.report.labels import Labels
from icfa.report.myst import SOLUTION, SOLUTION_END, Plain
from icfa.support.markers import NOTICE

_LAID_OUT = "icfa_plain"  # in a notebook's metadata
_PREFACE = "icfa-preface"  # a tag
_COLLAPSED = "jp-MarkdownHeadingCollapsed"
_FOLDING_TAGS = {"hide-input", "hide-cell", "remove-input", "remove-cell"}


def lay_out(notebook: NotebookNode, labels: Labels) -> None:
    """Rewrite the text, add captions and references, and fold code and solutions, once.

    The code is left as it is, and `values.paste` is left to put in the numbers.
    """
    if notebook.metadata.get(_LAID_OUT):
        return
    plain = Plain(labels)
    cells = _fold_solutions([new for cell in notebook.cells for new in _rewritten(cell, plain)])
    if plain.cited:
        entries = "\n- ".join(citations.references(plain.cited))
        cells.append(new_markdown_cell(f"## References\n\n- {entries}"))
    for n, cell in enumerate(cells):
        cell.id = f"cell-{n}"
        if cell.cell_type == "markdown":
            values.keep_template(cell)
    notebook.cells, notebook.nbformat_minor = cells, max(notebook.nbformat_minor, 5)
    notebook.metadata[_LAID_OUT] = True


def preface(notebook: NotebookNode, text: str) -> None:
    """Put a note after the opening cell, in place of an earlier one."""
    cell = new_markdown_cell(text, id=_PREFACE, metadata={"tags": [_PREFACE]})
    notebook.cells = [c for c in notebook.cells if _PREFACE not in c.metadata.get("tags", ())]
    notebook.cells.insert(1, cell)


def tidy_outputs(notebook: NotebookNode) -> list[str]:
    """Reduce players to their stills, and box each notice. Return the statements that fail."""
    failed: list[str] = []
    for cell in notebook.cells:
        for output in list(cell.get("outputs", ())):
            if "icfa-player" in (html := output.get("data", {}).get("text/html", "")):
                output.data["text/html"] = re.sub(r"<script.*?</script>", "", html)
            lines = output.get("text", "").splitlines(keepends=True)
            if notices := [line.strip() for line in lines if line.startswith(NOTICE)]:
                failed += [notice.removeprefix(NOTICE) for notice in notices]
                cell.outputs += map(_box, notices)
                output.text = "".join(line for line in lines if not line.startswith(NOTICE))
                if not output.text:
                    cell.outputs.remove(output)
    return failed


def _box(notice: str) -> NotebookNode:
    look = "border-left:4px solid #d55e00;background:#d55e0018;padding:.4em .7em"
    html = f'<p class="tex2jax_ignore" style="{look}">{escape(notice)}</p>'
    return new_output("display_data", {"text/plain": notice, "text/html": html})


def _rewritten(cell: NotebookNode, plain: Plain) -> Iterator[NotebookNode]:
    if cell.cell_type == "code":
        yield from _code(cell, plain)
    elif cell.cell_type == "markdown" and (text := plain(cell.source)) != cell.source.strip():
        # Each exercise starts a cell. A solution's heading has its own, which shows when collapsed.
        parts = re.split(rf"(?m)^(?:(?=### Exercise)|({SOLUTION}$|{SOLUTION_END}))", text)
        yield from (new_markdown_cell(part.strip()) for part in parts if part and part.strip())
    else:
        yield cell


def _code(cell: NotebookNode, plain: Plain) -> Iterator[NotebookNode]:
    """A code cell, folded as on the site, and its figure's caption."""
    figure = cell.metadata.pop("mystnb", {}).get("figure", {})
    cell.metadata.pop("execution", None)  # the times of the site's build
    tags = set(cell.metadata.get("tags", ()))
    if tags & _FOLDING_TAGS or "nb.setup()" in cell.source:
        cell.metadata.setdefault("jupyter", {})["source_hidden"] = True
    if "hide-output" in tags:
        cell.metadata.setdefault("jupyter", {})["outputs_hidden"] = cell.metadata.collapsed = True
    yield cell
    if "caption" in figure:
        number = plain.labels.number(figure.get("name", "")) or "Figure"
        yield new_markdown_cell(f"**{number}.** {plain(figure['caption'])}")


def _fold_solutions(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Collapse each solution under its heading, unless that would hide what follows it."""
    heading = None
    for cell, following in zip_longest(cells, cells[1:]):
        if cell.source == SOLUTION:
            heading = cell
        elif heading and cell.source == SOLUTION_END:
            heading.metadata[_COLLAPSED] = not following or bool(re.match("##+ ", following.source))
    return [cell for cell in cells if cell.source != SOLUTION_END]

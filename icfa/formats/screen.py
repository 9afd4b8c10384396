"""A table in a notebook or a terminal."""

import html
import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from icfa.formats.cells import cell_text, grid, padded
from icfa.support.console import printable

# Colours are inherited or translucent, so one style serves light and dark themes. The selectors
# repeat the class to outrank the table rules of the book's theme and of JupyterLab.
_STYLE = """<style>
.icfa-table{overflow-x:auto;max-width:100%}
@ table{border-collapse:collapse;table-layout:auto;width:auto;margin:.4em 0;color:inherit;
font-size:13px;line-height:1.3;font-variant-numeric:tabular-nums;display:table}
@ tr{background:none;color:inherit}
@ th,@ td{padding:.25em .45em;border:0;text-align:right;vertical-align:top;color:inherit;
background:none;white-space:nowrap;max-width:none}
@ thead tr:last-child{border-bottom:1.5px solid #888}
@ tbody tr{border-bottom:1px solid #8884}
@ .text{text-align:left}
@ .long{white-space:normal;min-width:12em;overflow-wrap:anywhere}
@ .group{text-align:center;border-bottom:1px solid #888}
@ .close{background:#e69f0026}
@ .differs{background:#d55e0040;font-weight:600}
@ small{display:block;font-size:11px;opacity:.8}
@ p{margin:.4em 0;font-size:14px;color:inherit}
</style>""".replace("@", "div" + ".icfa-table" * 5)


def _html_cell(tag: str, text: str, is_text: bool) -> str:
    kinds = {"text": is_text, "long": len(text) > 28, text: text in ("close", "differs")}
    classes = " ".join(kind for kind, applies in kinds.items() if applies)
    content = re.sub(r" (± \S+(?: [+≈−*])?)$", r" <small>\1</small>", html.escape(text))
    return f'<{tag} class="{classes}">{content}</{tag}>'


def _html_groups(level: list[str]) -> str:
    spans = [(name, len(list(run))) for name, run in itertools.groupby(level)]
    return "".join(
        f'<th colspan="{span}" class="{"group" if name else ""}">{html.escape(name)}</th>'
        for name, span in spans
    )


class Table(pd.DataFrame):
    """A DataFrame whose signs, such as ≈, print plainly where the output cannot take them."""

    @property
    def _constructor(self) -> type["Table"]:
        return Table

    def __repr__(self) -> str:
        return printable(super().__repr__())


@dataclass(frozen=True, repr=False)
class Shown:
    """A table that a notebook displays as HTML and a terminal as text."""

    html: str
    caption: str | None
    rows: list[list[str]]
    is_text: list[bool]

    @property
    def text(self) -> str:
        return self._lines(str)

    def _lines(self, spell: Callable[[str], str]) -> str:
        rows = padded([list(map(spell, row)) for row in self.rows], self.is_text)
        lines = ["  ".join(texts).rstrip() for texts in rows]
        return "\n".join(([spell(self.caption)] if self.caption else []) + lines)

    def _repr_html_(self) -> str:
        return self.html

    def __repr__(self) -> str:
        return self._lines(printable)


def show(frame: pd.DataFrame | pd.Series, caption: str | None = None, digits: int = 3) -> Shown:
    """Display a table, as the last expression of a notebook cell or through `print`.

    Numbers get `digits` significant digits. Labels are never read as HTML or as mathematics.
    Where the standard output is not Unicode, it prints with plain signs.

    Examples
    --------
    >>> show(pd.DataFrame({"method": ["icfa"], "mean": [1.2449e-39]}))
    method      mean
    icfa    1.24e-39
    """
    header, body, is_text = grid(frame)
    body = [[cell_text(value, digits) for value in row] for row in body]

    def row(tag: str, texts: list[str]) -> str:
        return "<tr>" + "".join(map(_html_cell, [tag] * len(texts), texts, is_text)) + "</tr>"

    groups = "".join(f"<tr>{_html_groups(level)}</tr>" for level in header[:-1])
    page = (
        f'<div class="icfa-table tex2jax_ignore mathjax_ignore" tabindex="0">{_STYLE}'
        + (f"<p>{html.escape(caption)}</p>" if caption else "")
        + f'<table class="dataframe"><thead>{groups}{row("th", header[-1])}</thead><tbody>'
        + "\n".join(row("td", texts) for texts in body)
        + "</tbody></table></div>"
    )
    return Shown(page, caption, header + body, is_text)

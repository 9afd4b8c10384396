"""Every page's text converts to plain Markdown. No code is run here."""

import re
from pathlib import Path

import nbformat
import pytest
from markdown_it import MarkdownIt
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_raw_cell

from icfa.report import cells, values
from icfa.report.labels import Labels

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("book/*.ipynb")])
RAW = re.compile(
    r"\{[a-z][\w:-]*\}`|(?:```|:::)\{|^\([\w-]+\)=|⟦|<!--|\]\((?!https?://)[^)]*\.(?:md|ipynb)",
    re.M,
)


def sources(notebook, kind):
    return [cell.source for cell in notebook.cells if cell.cell_type == kind]


def converted(notebook, **glued):
    cells.lay_out(notebook, Labels(notebook))
    values.paste(notebook, lambda page, key: glued.get(key))
    nbformat.validate(notebook)
    return "\n\n".join(sources(notebook, "markdown"))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_a_page_has_no_markup_left_and_loses_nothing(path, caplog):
    master, notebook = (nbformat.read(path, 4) for _ in range(2))
    figures = (cell.metadata.get("mystnb", {}).get("figure") for cell in master.cells)
    captions = [figure.caption for figure in figures if figure]
    written = "\n".join(sources(master, "markdown") + captions)
    keys = re.findall(r"\{glue:text\}`(?:[^`]*::)?([^`:]*)", written)
    text = converted(notebook, **dict.fromkeys(keys, "'31415'"))

    assert caplog.messages == [] and RAW.findall(text) == []
    assert text.count("31415") == len(keys) > 0
    assert sources(notebook, "code") == sources(master, "code")
    chapter = f"{int(path.name[:2])}." if path.parent.name == "notebooks" else ""
    for mark, count in [
        (r"\*\*Fig\.", len(captions)),
        ("### Exercise", written.count("{exercise}")),
    ]:
        numbers = re.findall(rf"(?m)^{mark} ([\d.]*\d)", text)
        assert numbers == [f"{chapter}{n + 1}" for n in range(count)]
    folded = [cell for cell in notebook.cells if cell.metadata.get("jp-MarkdownHeadingCollapsed")]
    assert len(folded) == written.count("{solution-start}")
    cited = set(re.findall(r"\w+", " ".join(re.findall(r"\{cite:\w\}`([^`]*)", written))))
    assert text.partition("## References")[2].count("\n- ") == len(cited)


def test_references_citations_and_notes_read_as_sentences():
    text = """(sec-07-rule)=
## The rule

See {ref}`sec-07-rule`, {ref}`sec-03-sweeps`, {numref}`fig-07-a` and [](../book/errata.ipynb),
after {cite:t}`brajevic2018`.

```{warning}
Mind {glue:text}`gap:.1f`.
```"""
    figure = {"mystnb": {"figure": {"caption": "It is {glue:text}`gap`.", "name": "fig-07-a"}}}
    notebook = new_notebook(cells=[new_markdown_cell(text), new_code_cell("1", metadata=figure)])
    assert converted(notebook, gap="'0.50'").startswith(
        "## The rule\n\nSee “The rule”, Chapter 3, Fig. 7.1 and the page “errata”,\n"
        "after Brajević and Stanimirović (2018).\n\n> **Warning.**\n>\n> Mind 0.5.\n\n"
        "**Fig. 7.1.** It is 0.50.\n\n## References\n\n- Ivona Brajević and Predrag Stanimirović."
    )


@pytest.mark.parametrize(
    "opening", ["````{admonition} The rule\n:class: dropdown", "::::{dropdown} The rule\n:open:"]
)
def test_a_fold_is_shown_open_with_all_that_it_holds(opening, caplog):
    text = f"{opening}\nWe won {{glue:text}}`n`.\n\n```python\nx = 1\n```\n{opening[:4]}\nAfter."
    assert converted(new_notebook(cells=[new_markdown_cell(text)]), n="7") == (
        "> **The rule**\n>\n> We won 7.\n>\n> ```python\n> x = 1\n> ```\n\nAfter."
    )
    assert caplog.messages == []


def test_a_pasted_label_stays_text():
    label = "<b>*x*</b> [a](b) `c` &amp; ~~d~~"
    notebook = new_notebook(cells=[new_markdown_cell("Best: {glue:text}`label`.")])
    text = converted(notebook, label=repr(label))
    [inline] = MarkdownIt().enable("strikethrough").parseInline(text)
    assert [(token.type, token.content) for token in inline.children] == [
        ("text", f"Best: {label}.")
    ]


def test_numbers_are_pasted_again_except_in_a_cell_that_was_edited():
    texts = ["A {glue:text}`a`, {glue:text}`b`, {glue:text}`/x.ipynb::c`.", "B {glue:text}`a`."]
    notebook = new_notebook(cells=list(map(new_markdown_cell, texts)))
    assert converted(notebook, a="1", b="2", c="3") == "A 1, 2, 3.\n\nB 1."
    notebook.cells[1].source = "My words, and 1."
    assert values.paste(notebook, lambda page, key: {"a": "10"}.get(key)) == 1
    assert sources(notebook, "markdown") == ["A 10, ?, 3.", "My words, and 1."]


def test_a_readers_own_cells_are_kept_and_unknown_markup_is_reported(caplog):
    picture = new_markdown_cell("![](attachment:a.png)", attachments={"a.png": {"image/png": ""}})
    own = [picture, new_raw_cell("{ref}`raw`"), new_code_cell("", metadata={"tags": ["mine"]})]
    notebook = new_notebook(cells=[*own, new_markdown_cell("{kbd}`Tab` {cite:p}`nobody`")])
    assert converted(notebook).endswith("Tab (nobody)")
    assert notebook.cells[:3] == own
    assert ["{kbd}" in caplog.text, "has no nobody" in caplog.text] == [True, True]

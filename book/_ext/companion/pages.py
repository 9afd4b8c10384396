"""Changes to a page's content between reading it and writing it."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from docutils import nodes
from myst_nb.ext.glue.roles import PasteTextRole
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

from icfa.notebook import NOTICE, VERDICTS

_READERS = re.compile("Your (runs|results)")
_TIE = re.compile(r"\b(Eqs?\.|Tables?|Figure|Algorithm|Section|Chapter)\s(?=\d)| (?=%)")


def _round_brackets() -> BracketStyle:
    return BracketStyle(left="(", right=")", sep="; ", sep2="; ", last_sep="; ")


@dataclass
class RoundCitations(AuthorYearReferenceStyle):
    """Citations as "(Yang, 2009)" and "Yang (2009)"."""

    bracket_parenthetical: BracketStyle = field(default_factory=_round_brackets)
    bracket_textual: BracketStyle = field(default_factory=_round_brackets)


class GlueText(PasteTextRole):
    """``{glue:text}``, which in MyST-NB misreads ``page::key`` unless a format follows."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        if "::" in self.text and ":" not in self.text.split("::")[1]:
            self.text += ":s"
        return super().run()


def _code_cells(tree: nodes.document) -> list[nodes.container]:
    return [box for box in tree.findall(nodes.container) if box.get("nb_element") == "cell_code"]


def _failed_claims(cell: nodes.container) -> list[nodes.Node]:
    """Take the lines that ``notebook.claim`` printed out of a cell, as warning boxes."""
    boxes: list[nodes.Node] = []
    for block in list(cell.findall(nodes.literal_block)):
        lines = block.astext().splitlines()
        notices = [line for line in lines if line.startswith(NOTICE)]
        if "stream" not in block["classes"] or not notices:
            continue
        boxes += [nodes.warning("", nodes.paragraph(text=line)) for line in notices]
        block.rawsource = "\n".join(line for line in lines if line not in notices)
        block[:] = [nodes.Text(block.rawsource)]
        if not block.rawsource:
            block.parent.remove(block)
    return boxes


def _run_banners(cell: nodes.container) -> list[nodes.Node]:
    """Take the banners that ``notebook.load`` displayed out of a cell."""
    banners = [raw for raw in cell.findall(nodes.raw) if 'class="icfa-runs' in raw.astext()]
    for raw in banners:
        bundle = raw.parent.parent
        bundle.parent.remove(bundle)
    return [nodes.raw("", raw.astext(), format="html") for raw in banners]


def surface_notices(app: Sphinx, tree: nodes.document) -> None:
    """Put notices about a reader's runs after their cell, where its fold cannot hide them.

    The notices of the book's own runs go into one fold at the foot of the page.
    """
    stored: dict[str, nodes.Node] = {}
    for cell in _code_cells(tree):
        banners = _run_banners(cell)
        readers = [banner for banner in banners if _READERS.search(banner.astext())]
        stored |= {banner.astext(): banner for banner in banners if banner not in readers}
        after = cell.parent.index(cell) + 1
        cell.parent[after:after] = readers + _failed_claims(cell)
        if cell.children and not cell[-1].children:
            cell.pop()
    if stored:
        title = nodes.title(text="The runs behind this page")
        fold = nodes.admonition("", title, *stored.values(), classes=["dropdown", "note"])
        next(iter(tree.findall(nodes.section))).append(fold)


def _folded_part(cell: nodes.container) -> str:
    tables = sum(raw.astext().count("<table") for raw in cell.findall(nodes.raw))
    if tables and cell["hide_mode"] != "input":
        return "the table" if tables == 1 else "the tables"
    if cell["hide_mode"] == "output":
        return "the output"
    if cell.next_node(nodes.figure):
        return "the plot code"
    if len(cell) == 1 and re.search(r"\bnb\.(glue\w*|claim|verdict)\(|^assert ", cell[0].astext()):
        return "the checks behind the text"
    return "the code"


def name_folds(app: Sphinx, tree: nodes.document) -> None:
    """Fold the two cells that open every chapter, and say on each folded cell what it holds."""
    for cell in _code_cells(tree):
        if "tag_parameters" in cell["classes"]:
            what = "the parameters"
        elif "nb.setup()" in cell.astext() and len(cell) == 1:
            what = "the imports and setup"
        elif cell.get("hide_mode") and cell.children:
            what = _folded_part(cell)
        else:
            continue
        cell.setdefault("hide_mode", "input")
        cell["prompt_show"], cell["prompt_hide"] = f"Show {what}", f"Hide {what}"


def tie_numbers(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Keep "Eq. 6", "Table 4" and "10 %" on one line."""
    for text in list(tree.findall(nodes.Text)):
        if isinstance(text.parent, nodes.paragraph | nodes.caption):
            text.parent.replace(text, nodes.Text(_TIE.sub("\\1\N{NO-BREAK SPACE}", text)))


def keep_equation_tags(app: Sphinx, tree: nodes.document) -> None:
    r"""Stop Sphinx from wrapping a tagged equation in ``split``, where ``\tag`` is an error."""
    for equation in tree.findall(nodes.math_block):
        if r"\tag" in equation.astext() and not equation.get("nowrap"):
            equation[:] = [nodes.Text(rf"\[{equation.astext()}\]")]
            equation["nowrap"] = True


def mark_verdicts(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Let the style sheet colour the verdicts that are pasted into tables."""
    for entry in tree.findall(nodes.entry):
        for text in entry.findall(nodes.inline):
            if "pasted-text" in text["classes"] and text.astext() in VERDICTS:
                text["classes"] += ["verdict", text.astext().replace(" ", "-")]


def refuse_masters(app: Sphinx, env: object) -> None:
    """Stop the build if a page offers a file that holds solutions or hidden tests."""
    for name, (pages, _) in app.env.dlfiles.items():
        parts = Path(name).parts
        if parts[:2] == ("notebooks", "assignments") or "autograder" in name:
            raise ExtensionError(f"{min(pages)} offers {name}, which holds graded solutions")


def setup(app: Sphinx) -> None:
    """Connect the handlers."""
    register_plugin("sphinxcontrib.bibtex.style.referencing", "round", RoundCitations)
    app.add_role_to_domain("glue", "text", GlueText(), override=True)
    app.connect("doctree-read", surface_notices)
    app.connect("doctree-read", name_folds)
    app.connect("doctree-read", keep_equation_tags)
    app.connect("doctree-resolved", mark_verdicts)
    app.connect("doctree-resolved", tie_numbers)
    app.connect("env-check-consistency", refuse_masters)

"""What the site hands a student: the wheel, the assignments, and the way from a chapter to them."""

import os
import re
import subprocess
import sys
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import ExtensionError
from sphinx.util.docutils import SphinxDirective

from course.handouts import ROOT, WHEEL, build_wheel, install_cell, site_url
from course.layout import Assignment

from . import launch

START = "book/start"
# Each assignment's chapters: those to read first, and those that go further.
CHAPTERS = {
    "1_firefly": ([1, 5], []),
    "2_icfa": ([2, 3, 4], []),
    "3_replicate": ([6, 7], [8, 9]),
    "4_referee": ([10, 11], [12, 13, 14]),
}


def _title(name: str) -> str:
    """An assignment's heading, such as "Assignment 2: From FA to ICFA"."""
    cells = nbformat.read(Assignment(name).student, as_version=4).cells
    headings = (re.match(r"# (Assignment .*)", cell.source) for cell in cells)
    return next(heading[1] for heading in headings if heading)


def _chapter(page: str) -> int | None:
    number = re.match(r"notebooks/(\d+)_", page)
    return int(number[1]) if number else None


def _assignment_of(page: str) -> tuple[str, str] | None:
    """The title of a chapter's assignment, and the anchor of its section on the start page."""
    for name, (first, further) in CHAPTERS.items():
        if _chapter(page) in first + further:
            return _title(name), f"assignment-{name.partition('_')[0]}"
    return None


def _buttons(links: dict[str, str]) -> str:
    """Links as HTML buttons. One that stays on the site saves its file."""
    return " ".join(
        f'<a class="icfa-button" href="{escape(url)}"{" download" * ("://" not in url)}>{text}</a>'
        for text, url in links.items()
    )


def _online(path: str) -> dict[str, str]:
    return {f"Open in {service}": url for service, url in launch.addresses(path).items()}


class Install(SphinxDirective):
    """``{install}``: the one command that a student needs, by the wheel's address if it has one."""

    def run(self) -> list[nodes.Node]:
        wheel = f'<a class="icfa-wheel" href="{"../" * START.count("/")}{WHEEL}" download>'
        wheel += f"{WHEEL}</a>"
        pip = 'python -m pip install --prefer-binary "{}"'.format
        local = pip(f"./{WHEEL}[student]")
        if site_url():
            remote = pip(f"icfa[student] @ {site_url()}/{WHEEL}")
            text = f"```text\n{remote}\n```\n\nOr save {wheel} in your folder, and run `{local}`."
        else:
            text = f"Save {wheel} in your folder, and run:\n\n```text\n{local}\n```"
        return self.parse_text_to_nodes(text)


class Handout(SphinxDirective):
    """``{handout} 2_icfa``: an assignment's chapters, its download and its buttons."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        name = self.arguments[0]
        pages = {_chapter(page): page for page in self.env.found_docs}
        lines = [
            f"{lead}: " + ", ".join(f"{n}. {{doc}}`/{pages[n]}`" for n in numbers) + "."
            for lead, numbers in zip(("Read first", "To go further"), CHAPTERS[name], strict=True)
            if numbers and set(numbers) <= pages.keys()
        ]
        file = Assignment(name).student.relative_to(ROOT).as_posix()
        buttons = _buttons(_online(f"assignments/{name}.ipynb"))
        row = f":::{{div}} icfa-buttons\n{{download}}`{name}.ipynb </{file}>` {buttons}\n:::"
        return self.parse_text_to_nodes("\n\n".join([*lines, row]))


def build_assignments(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    """Build the public assignments, in a process of their own: Otter takes over the logging."""
    done = subprocess.run(
        [sys.executable, "-m", "course", "build"],
        cwd=ROOT,
        env=os.environ | {"PYTHONUTF8": "1"},  # Windows has another default
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        raise ExtensionError(f"the assignments could not be built:\n{done.stdout}")


def close_page(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: nodes.document | None
) -> None:
    """End each notebook's page with its assignment, and with the ways to run it."""
    if context.get("page_source_suffix") != ".ipynb":
        return
    start = context["pathto"](START)
    if assignment := _assignment_of(page):
        title, anchor = assignment
        context["body"] += (
            '<p class="icfa-assignment">This chapter goes with '
            f'<a href="{start}#{anchor}">{escape(title)}</a>.</p>'
        )
    download = {"Download the notebook": context["pathto"](f"_sources/{page}.ipynb", 1)}
    context["body"] += (
        f'<div class="icfa-download"><p>Run this page yourself. <a href="{start}">Start here</a> '
        f"says what to install.</p><p>{_buttons(download | _online(f'{page}.ipynb'))}</p></div>"
    )


def hand_out(app: Sphinx, error: Exception | None) -> None:
    """Put the wheel on the site, and give each download its install cell and its assignment."""
    if error:
        return
    build_wheel(Path(app.outdir))
    for page in app.env.found_docs:
        if not (path := Path(app.outdir, f"_sources/{page}.ipynb")).exists():
            continue
        notebook = nbformat.read(path, as_version=4)
        cells = notebook.cells
        kinds = [cell.cell_type for cell in cells]
        cells.insert(kinds.index("code") if "code" in kinds else 1, install_cell(assignment=False))
        if assignment := _assignment_of(page):
            title, anchor = assignment
            link = f"[{title}]({site_url()}/{START}.html#{anchor})"
            where = link if site_url() else f"{title}, from the book's “Start here” page"
            text = f"## The assignment\n\nThis chapter goes with {where}."
            at = len(cells) - cells[-1].source.startswith("## References")
            cells.insert(at, nbformat.v4.new_markdown_cell(text, id="icfa-assignment"))
        nbformat.write(notebook, path)


def setup(app: Sphinx) -> None:
    """Connect the handlers. The downloads are already plain when `hand_out` sees them."""
    app.add_directive("install", Install)
    app.add_directive("handout", Handout)
    app.connect("env-before-read-docs", build_assignments, priority=600)  # while the pages run
    app.connect("html-page-context", close_page)
    app.connect("build-finished", hand_out, priority=600)

"""A book of three small pages, built plainly with a published address, and then built again."""

import os
import shutil
import subprocess
import sys
from urllib.parse import parse_qs, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup

from book._ext.companion import launch
from book._ext.pdf.__main__ import link_pages
from course import handouts

SITE = "https://someone.github.io/a-project"  # never fetched
COPIED = "icfa course book/_ext book/_static notebooks/assignments"
CHAPTER = "notebooks/02_small"


def write_chapter(folder, offset):
    code = "from icfa import notebook as nb\nfrom icfa.probe import VALUE\n"
    code += f"nb.glue('value', VALUE + {offset})"
    cells = [nbformat.v4.new_markdown_cell("# Small"), nbformat.v4.new_code_cell(code)]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, folder / f"{CHAPTER}.ipynb")


def build(folder, site):
    env = {k: v for k, v in os.environ.items() if not k.startswith("ICFA_")}
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", "."]
    env |= {"ICFA_SITE_URL": site, "PYTHONPATH": str(folder)}
    done = subprocess.run([*command, "-W"], cwd=folder, env=env, capture_output=True, text=True)
    log = done.stdout + done.stderr
    assert done.returncode == 0, log
    assert "Executing notebook" not in log  # as MyST-NB says if it has to run a page once more
    assert "without encryption" not in log


def page(folder, name):
    return BeautifulSoup((folder / f"_build/html/{name}.html").read_text("utf-8"), "html.parser")


@pytest.fixture(scope="module")
def book(root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    for name in COPIED.split():
        shutil.copytree(root / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("_config.yml", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(root / name, folder / name)
    files = {
        "icfa/probe.py": "VALUE = 100",
        "book/index.md": f"# Front\n\n{{glue:text}}`/{CHAPTER}.ipynb::value`",
        "book/start.md": "# Start\n```{install}\n```\n```{handout} 2_icfa\n```",
        "_toc.yml": "format: jb-book\nroot: book/index\n"
        f"chapters: [file: book/start, file: {CHAPTER}]",
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    write_chapter(folder, offset=1)
    build(folder, SITE)
    return folder


def test_the_buttons_open_plain_notebooks_of_the_launch_branch(book):
    blob = "https://colab.research.google.com/github/someone/a-project/blob/launch/"
    for name, selector, path in [
        (CHAPTER, ".dropdown-launch-buttons a", f"{CHAPTER}.ipynb"),
        (CHAPTER, "a.icfa-button:not([download])", f"{CHAPTER}.ipynb"),
        ("book/start", "a.icfa-button", "assignments/2_icfa.ipynb"),
    ]:
        colab, binder = (link["href"] for link in page(book, name).select(selector))
        assert colab == blob + path
        assert binder.startswith("https://mybinder.org/v2/gh/someone/a-project/launch?")
        assert parse_qs(urlsplit(binder).query) == {"urlpath": [f"lab/tree/{path}"]}
        cells = nbformat.read(book / "_build/launch" / path, as_version=4).cells
        first = next(cell.source for cell in cells if cell.cell_type == "code")
        assert f"@ {SITE}/{handouts.WHEEL}" in first
        assert not any("BEGIN SOLUTION" in cell.source for cell in cells)
    wheel = (book / "_build/launch/requirements.txt").read_text("utf-8").partition("[")[0]
    assert (book / "_build/launch" / wheel).is_file()
    command = page(book, "book/start").select_one("article pre").text
    assert f'"icfa[student] @ {SITE}/{handouts.WHEEL}"' in command


def test_a_second_build_is_not_stale(book):
    def quoted():
        return page(book, "book/index").select_one(".pasted-text").text

    html = book / "_build/html"
    assert quoted() == "101"
    (html / "icfa-book.pdf").write_bytes(b"")
    link_pages(html)
    assert page(book, "book/start").select(".icfa-pdf")

    write_chapter(book, offset=2)  # only another page's source changes
    build(book, SITE)
    assert quoted() == "102"
    assert not (html / "icfa-book.pdf").exists()
    assert [p for p in html.rglob("*.html") if "icfa-book.pdf" in p.read_text("utf-8")] == []
    [offered] = page(book, "book/start").select("a.download")
    assert (html / "book" / offered["href"]).is_file()

    (book / "icfa/probe.py").write_text("VALUE = 2000")  # no page's source changes
    build(book, SITE)
    assert quoted() == "2002"
    cells = nbformat.read(html / f"_sources/{CHAPTER}.ipynb", as_version=4).cells
    ids = [cell.id for cell in cells]
    assert ids.count("icfa-install") == ids.count("icfa-assignment") == 1


@pytest.mark.parametrize(
    ("site", "repository", "services", "wheel"),
    [
        ("", "", [], ""),
        ("https://example.org/book/", "", [], "https://example.org/book/"),
        ("https://a.github.io", "", ["Colab", "Binder"], "https://a.github.io/"),
        (
            "",
            "https://github.com/a/b.git",
            ["Colab", "Binder"],
            "https://github.com/a/b/raw/launch/",
        ),
        ("", "https://example.org/a/b", ["Binder"], ""),
    ],
)
def test_what_each_address_allows(monkeypatch, site, repository, services, wheel):
    monkeypatch.setenv("ICFA_SITE_URL", site)
    monkeypatch.setenv("ICFA_REPOSITORY_URL", repository)
    assert list(launch.addresses("x.ipynb")) == services
    assert handouts.wheel_url() == (wheel and wheel + handouts.WHEEL)
    lines = handouts.install_cell(assignment=True).source.splitlines()
    assert all(line.startswith("#") for line in lines) == (not wheel)


def test_an_address_without_its_scheme_is_refused(monkeypatch):
    monkeypatch.setenv("ICFA_SITE_URL", "example.org/book")
    with pytest.raises(ValueError, match="ICFA_SITE_URL must be an address"):
        handouts.install_cell(assignment=False)

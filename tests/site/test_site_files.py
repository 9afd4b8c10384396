"""What the built site holds, and what it must not."""

import re
import sys
from functools import cache
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbclient import NotebookClient

from course import handouts

MAX_PAGE_BYTES = 1_500_000
RAW_MYST = re.compile(r"\{[a-z][\w:-]*\}`|(?:```|:::)\{|\{(?:glue|cite):|^\([\w-]+\)=$", re.M)


@cache
def parsed(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@cache
def anchors(path):
    return {tag["id"] for tag in parsed(path).select("[id]")}


@pytest.fixture(scope="module")
def texts(site):
    """Every file of text that the build wrote, the sources and the search index included."""
    kinds = {".html", ".ipynb", ".md", ".js", ".json", ".py", ".txt", ".log", ".csv"}
    files = [f for f in site.rglob("*") if f.suffix in kinds and "_static" not in f.parts]
    assert site / "searchindex.js" in files
    return {str(f.relative_to(site)): f.read_text(encoding="utf-8") for f in files}


def test_internal_links_lead_somewhere(site, name):
    page, dead = site / f"{name}.html", []
    for tag in parsed(page).select("[href], [src]"):
        link = urlsplit(tag.get("href") or tag.get("src") or "")
        if link.scheme:
            continue
        target = (page.parent / unquote(link.path)).resolve() if link.path else page
        if not target.is_file() or (
            link.fragment and unquote(link.fragment) not in anchors(target)
        ):
            dead.append(link.geturl())
    assert dead == []


def test_a_page_is_light(site, name):
    page = site / f"{name}.html"
    images = {image["src"] for image in parsed(page).select("article img:not([src^='data:'])")}
    files = [page, *(page.parent / image for image in images)]
    assert sum(file.stat().st_size for file in files) < MAX_PAGE_BYTES


def test_every_image_is_described(site, name):
    images = parsed(site / f"{name}.html").select("article img")
    # With no alt text, Sphinx writes the file's name.
    assert [i["src"][:80] for i in images if len(i.get("alt", "").split()) < 3] == []


def test_no_markup_is_left_in_the_text(site, name):
    article = parsed(site / f"{name}.html").article
    assert article.select(".problematic, .system-message, .stderr, .traceback, .xref.myst") == []
    quoted = {"pre", "code", "script", "style", "dt"}  # dt: a signature in the API
    prose = "".join(
        text
        for text in article.find_all(string=True)
        if not any(p.name in quoted or "math" in p.get("class", ()) for p in text.parents)
    )
    assert RAW_MYST.findall(prose) == []
    assert re.findall(r".{0,30}(?:\$\$|\\[a-z]{3,}|\*\*|\]\().{0,30}", prose) == []
    assert [t for t in article.select(".pasted-text") if t.text.strip() in ("", "nan")] == []


def test_only_the_chapters_are_numbered(site):
    links = parsed(site / "book/index.html").select("nav.bd-links li.toctree-l1 > a")
    numbers = {link["href"]: re.match(r"\d*", link.text.strip())[0] for link in links}
    assert [n for n in numbers.values() if n] == [str(n) for n in range(1, 15)]
    assert all(f"notebooks/{n.zfill(2)}_" in href for href, n in numbers.items() if n)


def test_a_page_that_reads_runs_says_which(site, root, notebook):
    reads_runs = "nb.load(" in (root / f"{notebook}.ipynb").read_text(encoding="utf-8")
    banners = parsed(site / f"{notebook}.html").select(".icfa-runs")
    assert bool(banners) == reads_runs
    folds = {banner.find_parent(class_="dropdown").p.text for banner in banners}
    assert folds <= {"The runs behind this page"}


def test_no_path_of_the_building_machine_is_published(root, texts):
    paths = "|".join(re.escape(f"{path}/") for path in (root, sys.prefix))
    pattern = re.compile(rf"{paths}|site-packages/|/tmp/(?:tmp|ipykernel)\w+|/home/\w+/")
    assert {name: found[0] for name, text in texts.items() if (found := pattern.search(text))} == {}


def test_the_assignments_are_offered_without_solutions_or_hidden_tests(root, site, texts):
    masters = sorted((root / "notebooks/assignments").glob("*.ipynb"))
    offered = parsed(site / "book/start.html").select("a.download")
    assert len(masters) == 4
    assert {master.name for master in masters} <= {a["href"].split("/")[-1] for a in offered}

    marks = {"BEGIN SOLUTION", "hidden=True", "hidden: true", "from marking import"}
    cells = [c.source for master in masters for c in nbformat.read(master, as_version=4).cells]
    test_names = re.compile(r"def (test_\w+\()")
    hidden = {n for cell in cells if "hidden: true" in cell for n in test_names.findall(cell)}
    visible = {n for cell in cells if "hidden: true" not in cell for n in test_names.findall(cell)}
    assert len(hidden - visible) > 20
    secrets = marks | (hidden - visible)
    assert [(name, s) for name, text in texts.items() for s in secrets if s in text] == []
    assert "notebooks/assignments/" not in texts["searchindex.js"]
    assert list(site.rglob("*.zip")) == []

    answers = re.findall(r"(?m)^\s*(.{30,}?)\s*# SOLUTION$", "\n".join(cells))
    copies = [nbformat.read(copy, as_version=4) for copy in site.glob("_downloads/*/*.ipynb")]
    handed_out = "\n".join(cell.source for copy in copies for cell in copy.cells)
    assert answers and [answer for answer in answers if answer in handed_out] == []


def test_a_chapter_and_its_download_lead_to_an_assignment(site, notebook):
    links = parsed(site / f"{notebook}.html").select(".icfa-assignment a")
    assert len(links) == notebook.startswith("notebooks/")
    download = nbformat.read(site / f"_sources/{notebook}.ipynb", as_version=4)
    for link in links:
        number = re.fullmatch(r"\.\./book/start\.html#assignment-(\d)", link["href"])[1]
        assert link.text.startswith(f"Assignment {number}: ")
        assert any(link.text in cell.source for cell in download.cells)


def test_the_start_page_offers_the_wheel(site):
    [link] = parsed(site / "book/start.html").select("a.icfa-wheel")
    assert list(site.rglob("*.whl")) == [(site / "book" / link["href"]).resolve()]


def test_a_download_reads_as_plain_markdown(site, root, notebook):
    master = nbformat.read(root / f"{notebook}.ipynb", as_version=4)
    download = nbformat.read(site / f"_sources/{notebook}.ipynb", as_version=4)
    nbformat.validate(download)
    prose = "\n".join(cell.source for cell in download.cells if cell.cell_type == "markdown")
    assert RAW_MYST.findall(prose) == []
    assert re.findall(r"\]\((?!https?://)[^)]*\.(?:md|ipynb)[^)]*\)", prose) == []

    def code(book):
        return [cell.source for cell in book.cells if cell.cell_type == "code"]

    install, *rest = code(download)
    assert "pip" in install and handouts.WHEEL in install
    assert rest == code(master)
    page = parsed(site / f"{notebook}.html")
    pasted = [t.text.replace("’", "'") for t in page.select(".pasted-text")]  # Sphinx curls quotes
    assert [text for text in pasted if text not in prose.replace("\\", "")] == []
    numbers = [number.text.strip() for number in page.select("article .caption-number")]
    assert [n for n in numbers if f"**{n}.**" not in prose and f"### {n}" not in prose] == []
    folded = [cell for cell in download.cells if cell.metadata.get("jp-MarkdownHeadingCollapsed")]
    assert len(folded) == len(page.select("div.solution"))


def test_a_download_runs_in_an_empty_folder(site, notebook, tmp_path):
    def pictures():
        return sum("image/png" in output.get("data", {}) for output in outputs())

    def outputs():
        return [output for cell in download.cells for output in cell.get("outputs", [])]

    download = nbformat.read(site / f"_sources/{notebook}.ipynb", as_version=4)
    published = pictures()
    NotebookClient(download, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert [output.text for output in outputs() if output.get("name") == "stderr"] == []
    assert pictures() == published

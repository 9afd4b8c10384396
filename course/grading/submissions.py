"""Sort a class's files by student, and find the notebooks of each that might be marked."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from bs4 import BeautifulSoup

from course.grading.files import MAX_BYTES, File, Unreadable, unzipped
from course.grading.lms import Sender, sender
from course.grading.notebooks import HAND_IN, MAX_OUTPUT, Notebook, parse

MAX_DEPTH = 2  # a zip in a student's zip
_IN_A_ZIP = (".ipynb", ".ipynb.txt", ".ipynb.json", ".zip")
_DOCUMENTS = (".pdf", ".doc", ".docx", ".odt", ".rtf", ".md", ".tex")
_ONLINE_TEXT = re.compile(r"_assignsubmission_onlinetext.*\.html$|[0-9]_(text|link)\.html$")


class Candidate(NamedTuple):
    """A notebook that may be the one to mark."""

    sender: Sender
    file: str
    notebook: Notebook


@dataclass
class Submission:
    """What one student handed in. Without a notebook, the notes say why."""

    sender: Sender
    file: str
    candidates: list[Candidate]
    notes: list[str]
    texts: list[str]  # typed into the LMS


def collect(files: list[File], handout: Notebook, plain: bool = False) -> list[Submission]:
    """Return one submission for each student, in the order of their names."""
    students: dict[str, list[tuple[Sender, File]]] = {}
    for file in files if plain else _with_downloads_opened(files):
        who = sender(file.path, plain)
        students.setdefault(f"{who.lms}/{who.id}", []).append((who, file))
    return [submission(own, handout) for own in students.values()]


def _with_downloads_opened(files: list[File]) -> Iterator[File]:
    """Replace an LMS's zip, left unopened in the folder, by the files in it."""
    for file in files:
        inside: list[File] = []
        if file.path.suffix.lower() == ".zip" and not sender(file.path).lms:
            with suppress(Unreadable):
                inside = unzipped(file.read(20 * MAX_BYTES))
        yield from inside if inside and all(sender(f.path).lms for f in inside) else [file]


def submission(files: list[tuple[Sender, File]], handout: Notebook) -> Submission:
    """Return what one student's files hold."""
    found: list[Candidate] = []
    texts: list[str] = []
    faults, others = [], []
    for who, file in files:
        try:
            data = file.read()
            if _ONLINE_TEXT.search(str(file.path)) and who.lms:
                texts += filter(None, [_as_text(data)])
            else:
                found += [Candidate(who, *named) for named in _notebooks(str(file.path), data)]
                others += _documents(data)
        except Unreadable as error:
            faults.append(f"{file.path.name} {error}")
            others += [file.path.name] if ".ipynb" not in file.path.name else []
    notes = ["text was also typed into the LMS: see the page of answers"] if texts else []
    who, file = max(files, key=lambda pair: pair[0].upload)
    if not found:
        typed = [f"no file was handed in, only text typed into the LMS: {HAND_IN}"]
        return Submission(who, str(file.path), [], faults + notes if faults else typed, texts)
    candidates = _candidates(found, handout)
    notes += [fault for fault in faults if ".ipynb" in fault.partition(" is ")[0]]
    if others:
        notes.append(f"also handed in, and not read: {', '.join(others)}")
    return Submission(candidates[0].sender, candidates[0].file, candidates, notes, texts)


def _candidates(found: list[Candidate], handout: Notebook) -> list[Candidate]:
    """Keep each different notebook that has work on this assignment, or else the nearest thing.

    The last upload comes first, and then the one with the most work.
    """
    given = set(_sources(handout))

    def work(candidate: Candidate) -> int:
        return sum(len(source) for source in _sources(candidate.notebook) if source not in given)

    def merit(candidate: Candidate) -> tuple[bool, bool, bool]:
        name = candidate.notebook.assignment
        shared = given.intersection(_sources(candidate.notebook))
        ours = name == handout.assignment or (not name and len(shared) > 2)
        return ours, ours or not name, work(candidate) > 0

    def rank(candidate: Candidate) -> tuple[int, int, int]:
        outputs = sum(len(cell["outputs"]) for cell in candidate.notebook.cells)
        return candidate.sender.upload, work(candidate), outputs

    best = max(map(merit, found))
    different: dict[tuple[str, ...], Candidate] = {}
    for candidate in sorted(found, key=rank, reverse=True):
        if merit(candidate) == best:
            different.setdefault(_sources(candidate.notebook), candidate)
    return list(different.values())[: None if best[1] else 1]


def _sources(notebook: Notebook) -> tuple[str, ...]:
    return tuple(filter(None, (cell["source"].strip() for cell in notebook.cells)))


def _as_text(page: bytes) -> str:
    """Return the words of the web page in which an LMS hands over what was typed into it."""
    soup = BeautifulSoup(page.decode(errors="replace"), "html.parser")
    for tag in soup.find_all(["head", "script", "style"]):
        tag.extract()
    for tag in soup.find_all(["p", "br", "div", "li", "tr", "h1", "h2", "h3", "h4"]):
        tag.append("\n")
    for tag in soup.find_all("img"):
        tag.append("[a picture]")
    return re.sub(r"\n\s*\n\s*", "\n\n", soup.get_text()).strip()[:MAX_OUTPUT]


def _documents(data: bytes) -> list[str]:
    """Name the files in a student's zip that may hold written answers."""
    members = unzipped(data) if data.startswith(b"PK") else []
    return [file.path.name for file in members if file.path.suffix.lower() in _DOCUMENTS][:20]


def _notebooks(name: str, data: bytes, depth: int = 0) -> list[tuple[str, Notebook]]:
    """Return a notebook, or those in a zip, each with its name; raise `Unreadable` for none."""
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return [(name, parse(data))]
    found = []
    fault = f"holds no notebook: {HAND_IN}"
    members = unzipped(data) if depth < MAX_DEPTH else []
    members = [file for file in members if file.path.name.lower().endswith(_IN_A_ZIP)]
    members.sort(key=lambda file: file.path.suffix.lower() == ".zip")  # the notebooks first
    budget = MAX_BYTES // 10**depth
    for member in members[:20]:
        try:
            content = member.read(budget)
            budget -= len(content)
            found += _notebooks(f"{name}/{member.path}", content, depth + 1)
        except Unreadable as error:
            fault = f"holds {member.path.name}, which {error}"
    if not found:
        raise Unreadable(fault)
    return found

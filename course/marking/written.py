"""Find the written questions in a notebook, and the answers to them.

Only the cells' text is used, since Colab and other editors drop their tags.
"""

import hashlib
import json
import re
from dataclasses import dataclass

from course.grading.notebooks import Cell, is_experiment

_HEADING = re.compile(r"(?m)^#+ *Written question (\d+)\b.*")
_END = re.compile(r"<!-- *END QUESTION *-->")
_NEXT_PART = re.compile(r"(?m)^#+ |<!-- *BEGIN QUESTION")
_FILLER = re.compile(r"<!-- *BEGIN QUESTION *-->|_?Type your answer here, replacing this text\._?")


@dataclass(frozen=True)
class Answer:
    """An answer, and the experiments, figures and notes that lead up to its question."""

    cells: list[Cell]
    evidence: list[Cell]
    found: bool = True  # is the question still in the notebook?

    def digest(self) -> str:
        """Return a short text that changes whenever what the marker sees does."""
        shown = [(cell["source"].strip(), cell["outputs"]) for cell in self.cells + self.evidence]
        return hashlib.sha256(json.dumps(shown).encode()).hexdigest()[:12]


def questions(handout: list[Cell]) -> list[str]:
    """Return the text of each written question, from its heading to the end of its rubric."""
    headings = [_HEADING.search(cell["source"]) for cell in handout if cell["kind"] == "markdown"]
    return [found.string[found.start() :].strip() for found in headings if found]


def answers(cells: list[Cell], handout: list[Cell]) -> list[Answer]:
    """Return the answer to each of the handout's written questions."""
    given_lines = {line.strip() for cell in handout for line in cell["source"].splitlines()}
    texts = [cell["source"] for cell in handout if cell["kind"] != "code"]
    given_starts = set(map(_first_line, texts)) - {""}
    written: dict[int, list[Cell]] = {}
    evidence: dict[int, list[Cell]] = {}
    before: list[Cell] = []
    answer: list[Cell] | None = None  # the one being read
    for cell in cells:
        source, is_text = cell["source"], cell["kind"] != "code"
        is_given = is_text and _first_line(source) in given_starts
        if is_text and (end := _END.search(source)) and answer is not None:
            # The marker is invisible, so whatever is typed around it is part of the answer.
            around = source[: end.start()] + _NEXT_PART.split(source[end.end() :])[0]
            answer += _own(cell, around, given_lines)
            answer, source, is_given = None, source[end.end() :], True
        if is_text and (heading := _HEADING.search(source)):
            answer = written.setdefault(int(heading[1]), [])
            answer += _own(cell, _END.sub("", source[heading.end() :]), given_lines)
            evidence.setdefault(int(heading[1]), []).extend(before)
            before = []
        elif answer is not None and not is_given:
            answer += _own(cell, source, set())
        else:
            answer = None
            has_figure = any(output["kind"] == "image" for output in cell["outputs"])
            if is_text:
                before += [] if is_given else _own(cell, source, given_lines)
            elif has_figure or (is_experiment(source) and cell["outputs"]):
                before.append(cell)
    count = len(questions(handout))
    evidence.setdefault(count, []).extend(before)  # whatever follows the last question
    return [
        Answer(written.get(number, []), evidence.get(number, []), number in written)
        for number in range(1, count + 1)
    ]


def _first_line(source: str) -> str:
    """Return the line by which a cell of the handout is known, or "" for an answer's place."""
    return _FILLER.sub("", source).strip().partition("\n")[0].strip()


def _own(cell: Cell, source: str, given_lines: set[str]) -> list[Cell]:
    """Return the cell with just the student's part of `source`, or nothing if there is none."""
    lines = _FILLER.sub("", source).splitlines()
    if any(line.strip() and line.strip() not in given_lines for line in lines):
        kept = [line for line in lines if len(line) < 5 or line.strip() not in given_lines - {""}]
        return [{**cell, "source": "\n".join(kept).strip("\n")}]
    return [{**cell, "source": ""}] if cell["outputs"] else []

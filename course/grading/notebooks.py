"""Read a notebook, however untidy, as plain cells; and tell which assignment it came from."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypedDict

from course.grading.files import Unreadable, printable
from course.layout import NAMES

HAND_IN = "hand in the .ipynb file itself (on Colab: File > Download > Download .ipynb)"
MAX_OUTPUT = 20_000  # characters shown of one output
_IMAGES = ("image/png", "image/jpeg", "image/gif")
_EXPERIMENT = re.compile(
    r"(?:\s*(?:%%time\b|%%capture\b|# ?@title\b).*\n)*\s*#+\s*experiments?(?![a-z])", re.IGNORECASE
)
_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


class Output(TypedDict):
    """Text, or an image as a data address."""

    kind: str  # "text" or "image"
    content: str


class Cell(TypedDict):
    """A cell, with only what grading and marking need."""

    kind: str  # "code", "markdown" or "raw"
    source: str
    tags: list[str]
    outputs: list[Output]  # of a text cell, the pictures pasted into it


@dataclass(frozen=True)
class Notebook:
    """The cells, and what the notebook says of its origin; "" where it does not say."""

    cells: list[Cell]
    assignment: str
    class_digest: str


def parse(data: bytes) -> Notebook:
    """Return the notebook in a file's contents, or raise `Unreadable`."""
    try:
        stored = json.loads(data.decode(json.detect_encoding(data), "replace"), strict=False)
        cells = [_cell(cell) for cell in stored["cells"]]
        metadata = stored.get("metadata") or {}
        name = (metadata.get("otter") or {}).get("assignment_name") or _by_title(cells)
        return Notebook(cells, _text(name), _text(metadata.get("icfa_class")))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise Unreadable(_what_it_is(data)) from error


def is_experiment(source: str) -> bool:
    """Say whether a cell begins with ``# Experiment``."""
    return bool(_EXPERIMENT.match(source))


def _what_it_is(data: bytes) -> str:
    start = data[:2000].lstrip(b"\xef\xbb\xbf \r\n").lower()
    if not start:
        return f"is empty: save the notebook, and {HAND_IN}"
    if start.startswith(b"{"):
        return "is a damaged or incomplete notebook: save it again, and hand it in again"
    if start.startswith(b"%pdf"):
        kind = "a PDF"
    elif b"<html" in start or b"<!doctype html" in start:
        kind = "a web page"
    elif re.search(rb"(?m)^(import \w|from \S+ import |def \w|#!|# -\*- coding|# %%)", start):
        kind = "a Python script"
    else:
        return f"is not a Jupyter notebook: {HAND_IN}"
    return f"is {kind}, not a notebook: {HAND_IN}"


def _by_title(cells: list[Cell]) -> str:
    text = "\n".join(cell["source"] for cell in cells if cell["kind"] == "markdown")
    title = re.search(r"(?m)^# Assignment (\d+):", text)
    return next((name for name in NAMES if title and name.startswith(f"{title[1]}_")), "")


def _text(lines: str | list[str] | None) -> str:
    return printable("".join(lines or "")).replace("\r\n", "\n")


def _cell(stored: dict[str, Any]) -> Cell:
    tags = (stored.get("metadata") or {}).get("tags") or []
    outputs: list[Output] = []
    with suppress(TypeError, AttributeError, KeyError):  # a bad output must not cost the code
        outputs = _outputs(stored)
    return {
        "kind": _text(stored["cell_type"]),
        "source": _text(stored.get("source")),
        "tags": [tag for tag in tags if tag in ("otter_ignore", "icfa-install")],
        "outputs": outputs,
    }


def _outputs(cell: dict[str, Any]) -> list[Output]:
    """Keep the pictures and the plain text. An output's HTML and scripts are left behind."""
    pasted = [{"data": bundle} for bundle in (cell.get("attachments") or {}).values()]
    outputs: list[Output] = []
    for stored in [*(cell.get("outputs") or []), *pasted]:
        data = stored.get("data", {})
        if mime := next((mime for mime in _IMAGES if mime in data), None):
            digits = re.sub(r"[^A-Za-z0-9+/=]", "", _text(data[mime]))
            outputs.append({"kind": "image", "content": f"data:{mime};base64,{digits}"})
            continue
        if "ename" in stored:
            text = _text(f"{stored['ename']}: {stored.get('evalue')}\n")
        else:
            text = _text(stored.get("text")) or _text(data.get("text/plain")) + "\n"
        if outputs and outputs[-1]["kind"] == "text":  # a kernel splits a stream as it pleases
            outputs[-1]["content"] += text
        elif text.strip():
            outputs.append({"kind": "text", "content": text})
    for output in outputs:
        if output["kind"] == "text":
            text = _COLOURS.sub("", output["content"]).rstrip()
            cut = f"\n[{len(text) - MAX_OUTPUT:,} more characters]" * (len(text) > MAX_OUTPUT)
            output["content"] = text[:MAX_OUTPUT] + cut
    return outputs

"""What a chapter's code hands to its text: numbers, names, claims, verdicts and source."""

import inspect
import os
from collections.abc import Callable, Iterable

from IPython.display import display
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from icfa.notebook import runs
from icfa.support.markers import GLUE_PREFIX, IN_REPORT, NOTICE

VERDICTS = ("holds", "partly holds", "does not hold", "not shown")


def glue(key: str, value: object, format: str = "") -> None:
    """Keep a value for the book's prose, where the role ``glue:text`` pastes it.

    Parameters
    ----------
    key : str
        A name that is unique within the notebook.
    value : object
        What to paste. It is pasted as text, never as markup.
    format : str, optional
        A format specification, such as ``".3g"``.
    """
    # MyST-NB evaluates the text as a literal: unquoted, "0.50" would come out as 0.5.
    data = {GLUE_PREFIX + "text/plain": repr(f"{value:{format}}")}
    display(data, raw=True, metadata={"scrapbook": {"name": key, "mime_prefix": GLUE_PREFIX}})


def glue_all(format: str = "", /, **values: object) -> None:
    """`glue` several values in one format, each under its keyword."""
    for key, value in values.items():
        glue(key, value, format)


def listed(words: Iterable[object]) -> str:
    """Join words as a sentence does, or say "none".

    Examples
    --------
    >>> listed(["f1", "f9", "f10"])
    'f1, f9 and f10'
    """
    *others, last = [words] if isinstance(words, str) else [str(w) for w in words] or ["none"]
    return f"{', '.join(others)} and {last}" if others else last


def claim(condition: object, text: str) -> None:
    """Check a statement that the prose makes.

    A false one raises `AssertionError`, which stops the book's build. If the notebook shows
    a reader's own runs, or runs under papermill's engine ``icfa``, it prints a notice instead:
    their runs may well differ from the book's.
    """
    if condition:
        return
    if not runs.own_studies and IN_REPORT not in os.environ:
        raise AssertionError(f"the text says something that is not so: {text}")
    print(NOTICE + " ".join(text.split()))


def verdict(
    key: str, holds: object, partly: object = False, evidence: str = "", *, against: object = True
) -> str:
    """Judge one of the paper's results for the scorecard, and return the verdict.

    The verdict is glued as `key`, and `evidence` as ``key_evidence``. A result that neither
    `holds` nor `partly` holds "does not hold" if there is evidence `against` it. If a test
    merely found no difference, `against` is false and the verdict is "not shown". The evidence
    says if the page shows a reader's runs with other settings than the book's.
    """
    word = VERDICTS[0 if holds else 1 if partly else 2 if against else 3]
    if changed := sorted(name for name, how in runs.own_studies.items() if how):
        evidence = f"{evidence} (your runs of {listed(changed)} have other settings)".strip()
    glue(key, word)
    glue(f"{key}_evidence", evidence)
    return word


def source(func: Callable[..., object]) -> None:
    """Display the source of a function, compiled by numba or not."""
    code = inspect.getsource(getattr(func, "py_func", func))
    html = highlight(code, PythonLexer(), HtmlFormatter(cssclass="highlight icfa-source"))
    display({"text/plain": code, "text/html": html}, raw=True)

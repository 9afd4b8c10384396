"""Which of a notebook's statements parse, and which of them an answer needs."""

import ast
import shutil
import textwrap
from dataclasses import replace

import pytest

from course import handouts
from course.grading.dependencies import Dependencies
from course.grading.notebooks import parse
from course.grading.seeds import other_seed
from course.grading.statements import split
from course.grading.suite import Suite
from course.layout import NAMES
from tests.course.coursework import built, code_cells


def kept(*sources):
    return [statement.node for statement in split(code_cells(*sources))[0]]


def answer_from(nodes):
    variables = {}
    exec(compile(ast.Module(nodes, []), "<test>", "exec"), variables)
    return variables["answer"]() if callable(variables["answer"]) else variables["answer"]


def needed(*sources):
    statements, _ = split(code_cells(*sources))
    return [statements[k].node for k in sorted(Dependencies(statements).needed(["answer"]))]


@pytest.mark.parametrize(
    "source",
    [
        "def answer(): return helper()\ndef helper(): return later\nlater = 7",
        "a = 3\nb = a + 4\na = 0\nanswer = b",
        "found = []\nfor k in range(7): found.append(k)\nanswer = len(found)",
        "answer = {}\nsame = answer\nsame['k'] = 7",
        "answer = [[0]]\nfor row in answer: row[0] = 7",
        "answer = [0]\nfor each in (answer, []): each.append(7)",
        "def fill(table): table.append(7)\nanswer = []\nfill(answer)",
        "def setup():\n    global n\n    n = 7\nsetup()\nanswer = n",
        "log = []\ndef f(): log.append(1)\ndef g(): return f()\nx = g()\nanswer = log",
        "import random\nrandom.seed(7)\nanswer = random.random()",
        "import random\nrng = random.Random(7)\nx = rng.random()\nanswer = rng.random()",
        "from math import *\nanswer = floor(7.5)",
        "exec('n = 7')\nanswer = n",
        "n = 7\ndef answer(): return globals()['n']",
        "class A:\n    def f(self): return n\na = A()\nanswer = a.f\nn = 7",
        "def make(): return lambda: n\nanswer = make()\nn = 7",
        "table = {}\ndef add(f): table[f.__name__] = 7\n@add\ndef f(): pass\nanswer = table",
        "k = 7\ndef answer(x=k): return x",
        "x = [7]\nanswer = [x for x in x]",
        "for k in range(8): pass\nanswer = k",
        "[last := k for k in range(8)]\nanswer = last",
        "fs = []\nfs.append(lambda: n)\nn = 7\nanswer = fs[0]()",
        "answer = 3\nanswer += 4",
        "n = 7\nanswer = f'{n}'",
    ],
)
def test_the_needed_statements_give_what_the_whole_notebook_does(source):
    idle = "unused = 1 / 0"
    assert answer_from(needed(idle, f"# Experiment\n{source}", idle)) == answer_from(kept(source))


@pytest.mark.parametrize(
    "cells",
    [
        ["answer = math.floor(7.5)", "import math"],
        [
            "answer = best",
            "found = []\nfound.append(np.int64(7))\nbest = found[0]",
            "import numpy as np",
        ],
        ["answer = f()", "def f(): return g()", "def g(): return n", "n = 7"],
        ["answer = math.floor(3.5)", "import math\nanswer = 7"],
        ["answer = 0", "answer = n", "answer += 1", "n = 6"],
    ],
)
def test_cells_that_were_run_out_of_order_are_put_in_order_and_the_last_definition_counts(cells):
    statements, _ = split(code_cells(*cells))
    order = Dependencies(statements).reordered(["answer"])
    assert answer_from([statements[k].node for k in order]) == 7


@pytest.mark.parametrize(
    "idle",
    ["while True: pass", "for x in range(9): print(answer(x))", "x = answer(n)", "np.mean([1])"],
)
def test_what_only_uses_an_answer_is_not_needed(idle):
    assert len(needed("import numpy as np\nn = 1\ndef answer(x): return np.sin(x + n)", idle)) == 3


@pytest.mark.parametrize("name", NAMES)
def test_no_experiment_or_opening_cell_of_a_model_solution_is_run(name, tmp_path, monkeypatch):
    shutil.unpack_archive(built(name).autograder, tmp_path)
    monkeypatch.setenv("ICFA_SITE_URL", "https://example.org/book")
    install = code_cells(handouts.install_cell(assignment=True).source)
    statements, notes = split(install + parse(built(name).solution.read_bytes()).cells)
    found = Dependencies(statements).needed(Suite(tmp_path).names)
    assert found and not notes and not any(statements[k].announced for k in found)


RIGHT = '''\
import functools
text = """
a line at the margin
"""
@functools.cache
def answer():
    return (
7
)
if text:
    pass
else:
    answer = 0
'''


@pytest.mark.parametrize(
    "broken",
    ["print(answer(", "x = 'open", "my notes on this", "def f(:\n    answer = 0", 'x = """', "1 +"],
)
@pytest.mark.parametrize("layout", ["{0}{1}", "{1}\n{0}"])
def test_a_cell_that_does_not_parse_keeps_the_statements_that_do(broken, layout):
    if '"""' in broken and layout.startswith("{1}"):
        broken = broken.replace('"', "'")
    assert answer_from(needed(layout.format(RIGHT, broken))) == 7


@pytest.mark.parametrize(
    "literal, value",
    [
        ('f"{d["k"]}"', "7"),
        ("f'a {', '.join(['b', 'c'])} {{d}} {d['k']:>3}'", "a b, c {d}   7"),
        ('f"{"\\n".join("ab")}\\t"', "a\nb\t"),
        ('f"<{f"{d["k"]:.1f}" + "}"}>"', "<7.0}>"),
    ],
)
def test_the_f_strings_of_python_3_12_are_read(literal, value):
    source = f'd = {{"k": 7}}  # it\'s f"{{\ndef answer():\n    return {literal}'
    assert answer_from(kept(source)) == value


@pytest.mark.parametrize(
    "source",
    [
        "%%time\nanswer = 7",
        "%time answer = 7",
        "answer = %time 3 + 4",
        textwrap.indent("answer = 7\n", "  "),
    ],
)
def test_an_answer_is_found_under_a_magic_or_an_indent(source):
    assert answer_from(needed(source)) == 7


def test_only_the_lines_for_colab_are_dropped():
    source = "from google.colab import drive, files\ndrive.mount('/a')\nfiles = []\nfiles.append(1)"
    assert list(map(ast.unparse, kept(source))) == ["files = []", "files.append(1)"]


@pytest.mark.parametrize("name", NAMES)
def test_another_seed_is_noticed_without_the_metadata(name):
    handout = parse(built(name).student.read_bytes())
    own, other = (
        replace(parse(path.read_bytes()), class_digest="")
        for path in (built(name).solution, built(name, 0).solution)
    )
    assert not other_seed(own, handout) and "another seed" in other_seed(other, handout)

"""The hidden tests give the right marks to right, wrong, blank and borrowed answers.

Most cases run a notebook's cells and its autograder's test files in this process.
test_grading.py goes through the grader itself.
"""

import json
import re

import nbformat
import pytest

from course.layout import NAMES
from tests.course.coursework import answer_cells, built, marks_lost


def lost(name, edits=(), notebook=None, **how):
    return marks_lost(built(name), notebook and answer_cells(notebook), edits, **how)


@pytest.mark.parametrize("name", NAMES)
def test_the_blank_copy_earns_nothing(name):
    scheme = json.loads(built(name).scheme.read_text())
    assert lost(name, notebook=built(name).student) == scheme["code"]


MISTAKES = {
    "reversed comparison": (
        "1_firefly",
        ("values[j] < values[i]", "values[j] > values[i]"),
        {"q4_sweep": 11, "q6_firefly": 12, "q7_lamp": 10},
    ),
    "one number for all coordinates in Eq. 1": (
        "1_firefly",
        ("rng.random(x_i.size)", "rng.random()"),
        {"q3_move": 3, "q7_lamp": 4},
    ),
    "distance not squared": (
        "1_firefly",
        ("-gamma * r**2", "-gamma * r"),
        {"q2_attraction": 5, "q3_move": 5, "q6_firefly": 5},
    ),
    "a fresh number per coordinate in Eq. 6": (
        "2_icfa",
        ("(rng.random() - 0.5)", "(rng.random(lower.size) - 0.5)"),
        {"q5_equation_6": 6, "q6_icfa": 3},
    ),
    "clipping for reflection": (
        "2_icfa",
        ("upper - np.abs(phase - width)", "x"),
        {"q3_reflect": 11, "q6_icfa": 3},
    ),
    "one reflection only": (
        "2_icfa",
        ("upper - np.abs(phase - width)", "2 * np.clip(x, lower, upper) - x"),
        {"q3_reflect": 6},
    ),
    "Eq. 6 for one generation too many": (
        "2_icfa",
        ("t < pg * generations", "t <= pg * generations"),
        {"q6_icfa": 9},
    ),
    "a map that never steps": (
        "2_icfa",
        ("t=t, c=c", "t=t, c=c0"),
        {"q6_icfa": 4},
    ),
    "a seed that is ignored": (
        "3_replicate",
        ("seed=seed", "seed=0"),
        {"q1_experiment": 7},
    ),
    "better and worse swapped": (
        "3_replicate",
        ('table["win_rate"] > 0.5', 'table["win_rate"] < 0.5'),
        {"q7_compare": 4},
    ),
    "ties broken by position": (
        "3_replicate",
        (".rank().to_numpy()", '.rank(method="first").to_numpy()'),
        {"q5_rank_sum": 5},
    ),
    "off the diagonal compared with the centre": (
        "4_referee",
        ("error_ratio(off, on)", "error_ratio(off, centre)"),
        {"q4_referee": 10},
    ),
    "a repair that searches along the diagonal": (
        "4_referee",
        ("spread * rng.standard_normal(x.size)", "spread * rng.standard_normal()"),
        {"q6_repair": 14},
    ),
}


@pytest.mark.parametrize("name, edit, expected", MISTAKES.values(), ids=MISTAKES)
@pytest.mark.slow
def test_a_typical_mistake_loses_the_right_marks(name, edit, expected):
    # Assignments 3 and 4 are slow to mark in full, so only the affected question is marked.
    only = next(iter(expected)) if name in NAMES[2:] else ""
    assert lost(name, [edit], only=only) == expected


OTHER_WAYS = {
    "1_firefly": """
import math

def move(x_i, x_j, alpha, lower, upper, rng, gamma=1.0):
    beta = 0.2 + 0.8 * math.exp(-gamma * math.dist(x_i, x_j) ** 2)
    new = np.empty(len(x_i))
    for k in reversed(range(len(new))):
        half = alpha * (upper[k] - lower[k]) / 2
        new[k] = (1 - beta) * x_i[k] + beta * x_j[k] + rng.uniform(-half, half)
    return new

def sweep(swarm, values, func, step):
    swarm, values = np.array(swarm), list(values)
    done = []
    for i in sorted(range(len(values)), key=values.__getitem__):
        for j in done:
            if values[i] > values[j]:
                swarm[i] = step(swarm, i, j)
                values[i] = func(swarm[i])
        done.append(i)
    return swarm, np.array(values)

def cooling(alpha0, shrink, generations):
    return [alpha0 * math.exp(t * math.log(shrink) / generations) for t in range(generations)]

lamp = [round(float(value), 1) for value in lamp]
""",
    "2_icfa": """
import icfa  # importing it and comparing with it are allowed

icfa.benchmark("f1", dim=2)(np.ones(2))

def reflect(x, lower, upper):
    width = np.where(upper > lower, upper - lower, np.inf)
    folds, rest = np.divmod((x - lower) / width, 1)
    folded = lower + (upper - lower) * np.where(folds % 2, 1 - rest, rest)
    return np.where((x < lower) | (x > upper), folded, x)

def random_pair(i, population, rng):
    while True:
        a, b = rng.integers(population, size=2)
        if len({a, b, i}) == 3:
            return [a, b]

def move6(swarm, i, j, c, alpha, lower, upper, rng):
    shift = rng.uniform(-0.5, 0.5) * alpha
    a, b = random_pair(i, len(swarm), rng)
    half = (0.2 + (c - 0.2) * np.exp(-np.linalg.norm(swarm[i] - swarm[j]) ** 2)) / 2
    pull = half * (swarm[j] - swarm[i]) + half * (swarm[a] - swarm[b])
    return swarm[i] + pull + shift * (upper - lower)
""",
    "3_replicate": """
from scipy import stats

def rank_sum_p(first, second):
    ranks = stats.rankdata([*first, *second])
    return stats.permutation_test(
        (ranks[: len(first)], ranks[len(first) :]),
        lambda a, b, axis: abs(a.mean(axis) - b.mean(axis)),
        n_resamples=np.inf,
        alternative="greater",
    ).pvalue

def holm(p_values):
    steps = [min(1, p * sum(q >= p for q in p_values)) for p in p_values]
    return [max(s for s, q in zip(steps, p_values) if q <= p) for p in p_values]
""",
    "4_referee": """
from scipy.stats import gmean

def error_ratio(moved, home, floor=1e-8):
    return gmean(np.clip(moved, floor, None)) / gmean(np.clip(home, floor, None))

def new_move(x, best, a, b, rng):
    return best + 1.5 * np.abs(a - b).mean() * rng.uniform(-1, 1, x.size)
""",
}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_a_right_answer_written_another_way_passes(name):
    how = {"extra": OTHER_WAYS[name], "only": "q[!2]" if name == "3_replicate" else ""}
    assert lost(name, **how) == lost(name, hidden=False, **how) == {}


BORROWED = {
    "through its module": (
        "3_replicate",
        "import icfa.stats\nholm = lambda p: icfa.stats.holm(p)",
        "q6_holm",
    ),
    "under its own name": ("3_replicate", "from icfa.stats import holm", "q6_holm"),
    "imported at the last moment": (
        "3_replicate",
        "def holm(p):\n    from icfa.stats import holm\n    return holm(p)",
        "q6_holm",
    ),
    "compiled": (
        "2_icfa",
        "from icfa.equations import gauss_map\n"
        "def gauss_orbit(c0, n):\n"
        "    return [c0] if n == 1 else [c0, *gauss_orbit(gauss_map(c0), n - 1)]",
        "q1_orbit",
    ),
}


@pytest.mark.parametrize("name, source, question", BORROWED.values(), ids=BORROWED)
def test_handing_the_work_to_icfa_earns_nothing(name, source, question):
    worth = json.loads(built(name).scheme.read_text())["code"][question]
    assert lost(name, extra=source, only=question) == {question: worth}
    # The answer itself is right: it passes once the guard no longer knows what icfa is.
    unguarded = "import guard\nguard._in_icfa = lambda module: False\n"
    assert lost(name, extra=unguarded + source, only=question) == {}


def test_under_otters_own_runner_an_endless_loop_costs_only_its_own_test():
    one_fold_at_a_time = """
import guard
guard.CPU_SECONDS = 0.5

def reflect(x, lower, upper):
    while np.any((x < lower) | (x > upper)):
        x = 2 * np.clip(x, lower, upper) - x
    return x
"""
    assert lost("2_icfa", extra=one_fold_at_a_time, only="q3") == {"q3_reflect": 2 + 1}


@pytest.mark.parametrize(
    "name, question, marks",
    [
        ("1_firefly", "q1_by_hand", 6),
        ("1_firefly", "q7_lamp", 4),
        ("2_icfa", "q2_cycles", 5),
        ("3_replicate", "q4_by_hand", 6),
        ("4_referee", "q5_finding", 10),
    ],
)
@pytest.mark.slow
def test_the_answers_of_another_class_do_not_carry_over(name, question, marks):
    assert lost(name, notebook=built(name, 0).solution, only=question) == {question: marks}


@pytest.mark.parametrize("name", NAMES)
def test_a_student_notebook_is_complete_and_gives_nothing_away(name):
    text = built(name).student.read_text(encoding="utf-8")
    secrets = r"SOLUTION|Model answer|For the marker|hidden=True|given\(|CLASS_SEED|from marking"
    assert not re.search(secrets, text)
    assert "Model answer" in built(name).solution.read_text(encoding="utf-8")
    notebook = nbformat.reads(text, 4)
    scheme = json.loads(built(name).scheme.read_text())
    assert set(notebook.metadata.otter.tests) == set(scheme["code"])
    assert all("def test_" in checks for checks in notebook.metadata.otter.tests.values())
    assert (sum(scheme["code"].values()), sum(scheme["written"].values())) == (70, 30)
    headings = re.findall(r"### (?:Written q|Q)uestion \d\. .* \((\d+) marks\)", text)
    assert sorted(map(int, headings)) == sorted((scheme["code"] | scheme["written"]).values())
    rubrics = [
        sum(map(int, re.findall(r"[|+] (\d+) (?=[|+])", cell.source.partition("| Rubric |")[2])))
        for cell in notebook.cells
        if "| Rubric |" in cell.source
    ]
    assert rubrics == list(scheme["written"].values())

"""Each test that a typical mistake fails names that mistake, and blames no part that is right."""

import re
import runpy

import pytest

from course.layout import MASTERS
from tests.course.coursework import SEED, built, failures

LAMP = runpy.run_path(str(MASTERS / "instances.py"))["instances"](SEED)["lamp"]
SORTED_WRONGLY = ("np.argsort(values)", "np.argsort(-values)")
RANKED = [SORTED_WRONGLY, ("line[:place]", "line[place + 1 :]")]
HALF_THE_COOLING = ("(2 / generations)", "(1 / generations)")
STEP = "best + spread * rng.standard_normal(x.size)"

# For each question: the edits to the model solution, and words that every message must hold.
MISTAKES = {
    ("1_firefly", "q4"): [
        ([SORTED_WRONGLY], "check the order of the line"),
        (RANKED, 'order of the sweep is that of the "ranked" reading'),
        ([("line[:place]", "line[:place][::-1]")], "from back to front, where"),
        ([("line[:place]", "line")], "look at the whole line, where"),
        ([("np.argsort(values)", "np.arange(len(values))")], "order of their rows, where"),
        (
            [
                ("    line = ", "    old = values.copy()\n    line = "),
                ("values[j] < values[i]", "old[j] < old[i]"),
            ],
            "values from the start of the generation",
        ),
    ],
    ("1_firefly", "q6"): [
        ([("0.2, 1e-4 / 0.9", "0.2, 1e-2")], "multiplies the noise by 0.75, where theta is 0.57"),
        ([("0.2, 1e-4 / 0.9", "0.5, 1e-4 / 0.9")], "alpha0 is about 0.5, not 0.2"),
        ([("alpha=alpha", "alpha=0.2")], "the noise does not cool"),
        ([("upper, rng), lower, upper)", "upper, rng), None, np.inf)")], "ends with Eq. 4"),
        ([("swarm[values.argmin()]", "swarm[values.argmax()]")], "the position returned"),
    ],
    ("1_firefly", "q7"): [
        ([("return to_box(z), history", "return z, history")], "not converted back"),
        ([("np.clip(lower + z * (upper - lower), lower, upper)", "z * (upper - lower)")], "origin"),
        ([("func(to_box(z))", "func(z)")], "points of the unit cube"),
        (
            [("z: func(to_box(z)), *cube", "z: func(z), lower, upper"), ("to_box(z), h", "z, h")],
            "changes with the units",
        ),
        ([("lamp = ", "lamp = np.array([0, 0, 1, 0]) + ")], "from the truth in: height$"),
        ([("*cube, rng, population, generations", "*cube, rng")], "`generations` is not passed"),
    ],
    ("2_icfa", "q6"): [
        ([HALF_THE_COOLING], "theta's exponent is 1/MCN, and must be 2/MCN"),
        ([SORTED_WRONGLY], "check the order of the line"),
        (RANKED, 'order of the sweep is that of the "ranked" reading'),
        ([("0.8 * theta**t", "0.8")], "the noise does not cool"),
        ([("0.8 * theta**t", "0.8 * theta ** (t + 1)")], "one generation early"),
        ([("0.8 * theta**t", "0.2 * theta**t")], "alpha0 is about 0.2, not 0.8"),
        ([("t < pg * generations", "t <= pg * generations")], "t = 4 moves by Eq. 6"),
        ([("t < pg * generations", "t < pg")], "the switch is misplaced"),
        ([("move6 if t < pg", "move6 if t >= pg")], "the switch is misplaced"),
        ([("t=t, c=c", "t=t, c=c0")], "c stays at c0"),
        ([("gauss_orbit(c0, generations)", "gauss_orbit(c0, generations + 1)[1:]")], "too early"),
        (
            [
                (
                    "(c - 0.2) * np.exp(-towards @ towards)\n    return",
                    "0.8 * np.exp(-towards @ towards)\n    return",
                )
            ],
            "Eq. 1 uses beta0 = 1",
        ),
        ([("rng.random(lower.size) - 0.5", "rng.random() - 0.5")], "Eq. 1 uses one U"),
        ([("rng.random(lower.size) - 0.5", "rng.random(lower.size)")], "Eq. 1 is not centred"),
        (
            [("alpha * (upper - lower) * (rng.random(lower", "alpha * (rng.random(lower")],
            "Eq. 1 is not scaled",
        ),
        ([("(rng.random() - 0.5)", "(rng.random(lower.size) - 0.5)")], "Eq. 6 uses a fresh U_k"),
        (
            [("0.5 * beta * (towards", "beta * (towards")],
            "goes 0.20 of the way|has the weight 0.20",
        ),
        ([("return reflect(move(", "return np.clip(move(")], "put on the walls"),
        (
            [("history.append(values.min())", "history.append(min(map(func, swarm)))")],
            "called again at points already evaluated",
        ),
    ],
    ("3_replicate", "q7"): [
        ([('table["win_rate"] > 0.5', 'table["win_rate"] < 0.5')], 'must be "better" where'),
        ([('table["p_holm"] < 0.05', 'table["p"] < 0.05')], "and is decided by p"),
        ([("win_rate(best, other)", "win_rate(other, best)")], "`win_rate` is the reference's"),
        (
            [('holm(table["p"].to_numpy())', 'table.groupby("function")["p"].transform(holm)')],
            "applied to parts of the table",
        ),
        ([("if method != reference:", "if True:")], "rows for the reference"),
        ([("samples[function, reference]", 'samples[function, "icfa"]')], "use the argument"),
    ],
    ("4_referee", "q6"): [
        ([(STEP, "best + spread * rng.standard_normal()")], "share one random number"),
        ([(STEP, "best + spread * rng.random(x.size)")], "lean to one side"),
        ([(STEP, "0.9 * " + STEP)], "must add up to 1"),
        (
            [(STEP, "best + 0.1 * np.abs(best) * rng.standard_normal(x.size)")],
            "where the origin is",
        ),
        ([(STEP, "best + rng.standard_normal(x.size)")], "the units|does not shrink"),
        ([(STEP, "best + rng.random() * (a - b)")], "only combines the lanterns"),
    ],
}


def quick(name):
    """Return the edits that type in the lamp, which the model solution takes seconds to find."""
    typed = [("range(2)]", "range(0)]"), ("min(fits, key=misfit)", str(LAMP))]
    return typed if name == "1_firefly" else []


@pytest.mark.parametrize(
    "name, question, edits, words",
    [(*where, *mistake) for where, mistakes in MISTAKES.items() for mistake in mistakes],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
@pytest.mark.slow
def test_every_message_names_the_mistake_and_no_other(name, question, edits, words):
    found = failures(built(name), edits=[*edits, *quick(name)], only=question)
    faults = [fault for failed in found for fault in failed.message.split("; ")]
    assert faults and all(re.search(words, fault) for fault in faults), faults


@pytest.mark.parametrize(
    "edits, words, not_blamed",
    [
        ([HALF_THE_COOLING], "theta has the exponent 1/MCN", "order|sweep"),
        ([SORTED_WRONGLY], "Check the order of the line", "theta"),
        (RANKED, "order of the 'ranked' reading.*Sort brightest first", "theta"),
    ],
)
def test_a_visible_check_catches_it_before_it_is_handed_in(edits, words, not_blamed):
    first, *others = failures(built("2_icfa"), edits=edits, only="q6", hidden=False)
    assert re.search(words, first.message)
    assert not [failed for failed in (first, *others) if re.search(not_blamed, failed.message)]


@pytest.mark.parametrize(
    "name, edit, questions, cause",
    [
        ("1_firefly", ("-gamma * r**2", "-gamma * r"), "q[236]", "attractiveness"),
        ("1_firefly", SORTED_WRONGLY, "q[46]", "sweep"),
        ("2_icfa", ("rng.permutation(population - 1)[:2]", "np.arange(2)"), "q[45]", "random_pair"),
        ("3_replicate", ("np.arange(len(order), 0, -1)", "len(order)"), "q[67]", "holm"),
        ("3_replicate", ("np.abs(sums) >=", "sums >="), "q[57]", "rank_sum_p"),
        (
            "4_referee",
            ("np.exp(logs[0] - logs[1])", "np.exp(logs[1] - logs[0])"),
            "q[34]",
            "error_ratio",
        ),
    ],
)
def test_marks_lost_through_an_earlier_answer_are_traced_to_it(name, edit, questions, cause):
    found = failures(built(name), edits=[edit, *quick(name)], only=questions)
    later = [failed.message for failed in found if failed.question != found[0].question]
    assert later and all(f"relies on `{cause}`, which lost marks" in text for text in later)
    if name == "3_replicate":
        assert all("`compare` follows the question" in text for text in later)


def test_two_mistakes_are_both_named():
    edits = [("t=t, c=c", "t=t, c=c0"), ("(rng.random() - 0.5)", "(rng.random(lower.size) - 0.5)")]
    first, *_ = failures(built("2_icfa"), edits=edits, only="q6")
    assert "c stays at c0" in first.message and "Eq. 6 uses a fresh U_k" in first.message

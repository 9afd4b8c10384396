"""The lab's Python, outside the browser. tests/site/test_site_lab.py runs it inside."""

import base64
import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import icfa
from book._ext.lab import experiment, runtime_address
from icfa import plots, pure
from icfa.stream import Stream

PAGE = (Path(__file__).parents[2] / "book/lab.md").read_text("utf-8")
STARTS = dict(re.findall(r"(?s):name: sec-lab-(\S+).*?\n\n(.*?)```", PAGE))
SMALL = "limit, D, generations, runs = 5, 3, 10, 3\ndef objective(x):\n    return x @ x"


def defined(start):
    names = {"np": np, "two_others": pure.two_others}
    exec(STARTS[start], names)
    return names


def last_message(move, objective):
    messages = []
    experiment.report(move, objective, lambda *message: messages.append(message))
    return messages[-1]


@pytest.mark.parametrize(
    ("start", "options"),
    [
        ("icfa", {}),
        ("firefly", {"pg": 0}),
        ("no-difference", {"difference": False}),
        ("own-noise", {"shared_noise": False}),
    ],
)
def test_each_starting_move_is_the_engines_variant_of_that_name(start, options):
    names, f = defined(start), icfa.benchmark("f9", dim=4)

    def move(x, i, j, beta, alpha, s, rng):
        if start == "no-difference":  # the engine draws a and b even so
            rng.random(2)
        return names["move"](x, i, j, beta, alpha, s, rng)

    swarms = []
    pure.minimize(
        f,
        f.bounds,
        rng=Stream(0),
        move=move,
        pg=names["pg"],
        generations=30,
        callback=swarms.append,
    )
    engine = icfa.minimize(f, method="icfa", rng=0, generations=30, record=True, options=options)
    np.testing.assert_allclose(swarms[:6], engine.swarm[:6], atol=1e-9)


@pytest.mark.parametrize(("start", "function"), [("rastrigin", "f9"), ("sphere", "f1")])
def test_each_starting_objective_is_table_1s(start, function):
    names, f = defined(start), icfa.benchmark(function, dim=7)
    x = np.random.default_rng(0).uniform(*f.bounds.T)
    assert names["objective"](x) == pytest.approx(f(x)) and names["limit"] == f.bounds.max()


def test_the_lines_are_medians_of_runs_with_the_optimum_where_the_page_says():
    list(experiment.run(STARTS["firefly"], SMALL))  # whose runs must not be shown again
    *_, curves = experiment.run(STARTS["own-noise"], SMALL)
    methods = {"Yours": {"move": defined("own-noise")["move"]}, "ICFA": {}, "CFA": pure.CFA}
    for panel, optimum in zip(curves.panels, ([1, 1, 1], [1, -1, 1]), strict=True):
        assert [layer.name for layer in panel.layers] == list(methods)
        for layer in panel.layers:
            settings = {"bounds": [(-5, 5)] * 3, "generations": 10, **methods[layer.name]}
            runs = [
                pure.minimize(lambda x, at=optimum: np.sum((x - at) ** 2), rng=n, **settings).fun
                for n in range(3)
            ]
            assert layer.frames[0][-1] == pytest.approx((10, np.median(runs)))
    assert "not lowest" not in curves.caption
    for name in ("ICFA", "CFA"):
        assert experiment.LOOKS[name]["color"] == plots.style(name.lower())["color"]


def test_the_landscape_is_palest_at_the_optimum():
    off = next(experiment.run(STARTS["icfa"], SMALL)).panels[1]
    image = Image.open(io.BytesIO(base64.b64decode(off.backdrop.partition(",")[2])))
    row, column = np.unravel_index(np.argmax(image.convert("L")), image.size)
    assert (column / image.width, row / image.height) == pytest.approx((0.6, 0.6), abs=0.02)


def test_an_objective_that_is_lowest_elsewhere_is_pointed_out():
    *_, curves = experiment.run(STARTS["icfa"], SMALL.replace("x @ x", "x.sum()"))
    assert "not lowest at x = 0" in curves.caption


@pytest.mark.parametrize("value", ["3", "np.nan", "np.inf", "-np.inf", "1e308", "x[0] > 0"])
def test_an_odd_objective_is_still_drawn(value):
    assert last_message(STARTS["icfa"], SMALL.replace("x @ x", value)) == ("done",)


@pytest.mark.parametrize(
    ("old", "new", "message", "place"),
    [
        ("pg = 0.1", "", "set pg to a number from 0 to 1, not None", ("", 0)),
        ("def move", "def step", "must define a function named move", ("", 0)),
        ("return x[i]", "x[i]", "must return 2 finite numbers, not None", ("move", 3)),
        ("beta, alpha", "beta", "takes 6 positional arguments", ("move", 3)),
        ("x[a]", "x[99]", "IndexError", ("move", 6)),
        ("    pull =", "  pull =", "IndentationError", ("move", 5)),
        ("len(x), rng", "len(x), None", "AttributeError", ("move", 4)),
        ("5, 3, 10", "5, 3.5, 10", "set D to a whole number from 2 to 100", ("", 0)),
        ("x @ x", "x * x", "must return one number", ("objective", 2)),
        ("x @ x", "x[2]", "IndexError", ("objective", 3)),
    ],
)
def test_a_mistake_is_named_with_its_line(old, new, message, place):
    kind, text, *found = last_message(STARTS["icfa"].replace(old, new), SMALL.replace(old, new))
    assert kind == "error" and message in text and tuple(found) == place


def test_the_builder_may_set_the_runtimes_address(monkeypatch):
    monkeypatch.setenv("ICFA_PYODIDE_URL", "https://example.org/python")
    assert runtime_address() == "https://example.org/python/"
    monkeypatch.setenv("ICFA_PYODIDE_URL", "example.org/python")
    with pytest.raises(ValueError, match="ICFA_PYODIDE_URL must be"):
        runtime_address()

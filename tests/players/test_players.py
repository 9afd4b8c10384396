"""The figures to play with carry the numbers that `icfa` computed, and a still picture."""

import base64
import io
import itertools
import json
from importlib.resources import files

import numpy as np
import pytest
from bs4 import BeautifulSoup
from matplotlib.ticker import MaxNLocator
from PIL import Image

import icfa
from icfa import players
from icfa.players.scenes import Axis, Scene, Slider

QUICK = {"dim": 3, "generations": 4, "workers": 1, "progress": False}


def scene(figure):
    """The data that the site's player reads, once the still beside them has been checked."""
    page = BeautifulSoup(figure.data, "html.parser")
    still = Image.open(io.BytesIO(base64.b64decode(page.img["src"].partition(",")[2])))
    assert len(still.getcolors()) > 20 and page.img["alt"] and page.figcaption.get_text()
    assert [tag.name for tag in page.find_all()] == ["figure", "img", "script", "figcaption"]
    data = json.loads(page.script.string)
    assert page.figure["id"] == f"play-{data['name']}"
    return data


def layer(panel, name):
    return next(layer for layer in panel["layers"] if layer["name"] == name)


def test_a_log_axis_keeps_zero_apart_from_the_least_error():
    assert Axis.of_errors([1e-4, 0.5]).place([1e-4, 1e-3, 1, np.inf]).tolist() == [
        *(0, 250, 1000, 1000)
    ]
    with_zero = Axis.of_errors([0, -1e-16, 1e-4, 0.5])
    zero, negative, least = with_zero.place([0, -1e-16, 1e-4])
    assert zero == negative == 0 and least > 100 and with_zero.ticks[0] == (0, "0")


def test_the_ticks_are_matplotlibs():
    for low, span in np.random.default_rng(0).integers([-150, 1], [5, 150], (200, 2)).tolist():
        high = low + span
        linear, log = Axis.of_range(low, high), Axis.of_errors([2 * 10.0**low, 10.0**high / 2])
        for found, locator in [
            ([x for x, _ in linear.ticks], MaxNLocator(5, steps=[1, 2, 5, 10])),
            (np.log10([x for x, _ in log.ticks]), MaxNLocator(4, integer=True)),
        ]:
            expected = [x for x in locator.tick_values(low, high) if low <= x <= high]
            assert found == pytest.approx(expected)


def test_the_swarms_start_alike_and_replay_the_engine():
    fa, cfa, improved = (p["layers"][-1]["frames"] for p in scene(players.swarm())["panels"])
    assert fa[0] == cfa[0] == improved[0]
    run = icfa.minimize(icfa.benchmark("f9", dim=2), method="icfa", rng=0, record=True)
    drawn = np.reshape(improved[50], (20, 2)) / 1000 * 10.24 - 5.12
    np.testing.assert_allclose(drawn, run.swarm[50], atol=0.0052)
    # The caption says that ICFA's swarm lines up with the diagonal.
    across = [np.std(np.diff(np.reshape(frames[50], (20, 2)))) for frames in (cfa, improved)]
    assert across[1] < across[0] / 10


@pytest.mark.parametrize("sliders", [0, 1, 2, 3])
def test_the_still_finds_the_entry_of_its_sliders(sliders):
    controls = [Slider("", list("ab"), 1), Slider("", list("cde"), 0), Slider("", list("fghi"), 2)]
    entries = map("".join, itertools.product(*(slider.values for slider in controls[:sliders])))
    assert Scene("", [], controls, "", "").still(list(entries)) == "bch"[:sliders]


@pytest.fixture(scope="module")
def knobs():
    """Look up the swarm and the note that the sliders select, on a bowl in a box from 0 to 10."""
    bowl = icfa.Problem("bowl", lambda x: np.sum((x - 3) ** 2), [(0, 10)] * 2)
    data = scene(players.knobs(bowl, seed=4))
    ground, progress = data["panels"]
    places = itertools.product(*(map(float, slider["values"]) for slider in data["sliders"]))
    swarms = np.reshape(ground["layers"][0]["frames"], (-1, 20, 2)) / 100
    return bowl, dict(zip(places, zip(swarms, progress["notes"], strict=True), strict=True))


def test_each_setting_of_the_knobs_shows_its_own_run(knobs):
    bowl, shown = knobs
    options = {"alpha0": 0.05, "beta0": 0.3, "gamma": 10, "beta_min": 0, "theta": 0.93}
    run = icfa.minimize(bowl, method="fa", generations=30, rng=4, record=True, options=options)
    swarm, note = shown[0.05, 0.3, 10, 7]
    np.testing.assert_allclose(swarm, run.swarm[7], atol=0.0051)
    assert float(note.split()[-1]) == pytest.approx(run.history[7], rel=0.01)


def test_the_knobs_do_what_their_labels_say(knobs):
    bowl, shown = knobs
    first = shown[0, 0, 0, 0][0]
    assert all(np.array_equal(swarm, first) for at, (swarm, _) in shown.items() if at[3] == 0)
    # With no noise and no pull nobody moves. With the full pull, all land on the brightest.
    np.testing.assert_array_equal(shown[0, 0, 0, 30][0], first)
    assert (shown[0, 1, 0, 30][0] == min(first, key=bowl)).all()
    assert shown[0, 1, 10, 30][0].std(axis=0).min() > 1  # unless it fades before it reaches them


def test_a_level_problem_still_has_a_scale():
    assert Axis.of_range(5, 5).place([5]).tolist() == [500]


def test_the_cobweb_follows_a_hand_worked_orbit():
    data = scene(players.cobweb())
    starts, (web, orbit) = data["sliders"][0]["values"], data["panels"]
    place = starts.index("0.4")  # 1/0.4 = 2.5, then 1/0.5 = 2
    path = next(layer for layer in web["layers"] if layer["reveal"])["frames"][place]
    assert path[:10] == [400, 0, 400, 500, 500, 500, 500, 0, 0, 0]
    assert orbit["notes"][place] == "stuck at 0 from step 2"
    assert web["picks"][place] == 400
    golden = layer(orbit, "your start")["frames"][starts.index("(√5 − 1)/2")]
    assert set(golden[1::2]) == {618}


def test_the_books_own_slide_study_can_be_shown():
    study = icfa.load_study(files("icfa") / "data/runs/slide")
    assert scene(players.diagonal_slider(study))["name"] == "diagonal"


def test_the_pg_slider_is_in_numerical_order_and_shows_medians():
    methods = {f"pg={pg}": {"method": "icfa", "options": {"pg": pg}} for pg in (1, 0, 0.5)}
    study = icfa.study(methods | {"other": "fa"}, "f1", runs=3, **QUICK)
    data = scene(players.pg_slider(study))
    assert data["sliders"][0]["values"] == ["0", "0.5", "1"]
    for pg, note in zip((0, 0.5, 1), data["panels"][0]["notes"], strict=True):
        median = study.runs.query(f"method == 'pg={pg}'")["error"].median()
        assert float(note.split()[-1]) == pytest.approx(median, rel=0.05)


def test_the_diagonal_slider_draws_every_run_and_keeps_names_as_text():
    name = "</script><b>$x"
    problems = [
        icfa.Problem(f"{name}+slide={slide}", lambda x, v=value: v, [(-1, 1)] * 3, f_opt=0)
        for slide, value in ((0.1, 100.0), (0, 0.01))
    ]
    study = icfa.study("cfa", problems, runs=4, **QUICK)
    where, errors = scene(players.diagonal_slider(study))["panels"]
    assert where["layers"][-1]["frames"] == [[500, 500], [900, 100]]
    assert (errors["title"], errors["notes"]) == (name, ["CFA 0.01", "CFA 100"])
    assert [dots[1::2] for dots in errors["layers"][-1]["frames"]] == [[0] * 4, [800] * 4]


@pytest.mark.parametrize("figure", [players.pg_slider, players.diagonal_slider])
def test_the_wrong_study_is_refused(figure):
    with pytest.raises(ValueError, match="needs a study with"):
        figure(icfa.study("fa", "f1", runs=1, **QUICK))

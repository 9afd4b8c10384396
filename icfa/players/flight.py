"""Swarms in flight over a landscape: the three methods side by side, and FA with its knobs."""

import itertools

import numpy as np
from IPython.display import HTML
from PIL import Image

import icfa
from icfa import plots
from icfa.formats import number
from icfa.players.render import show, uri
from icfa.players.scenes import GLOW, Axis, Layer, Panel, Scene, Slider, night
from icfa.problems import TABLE_1

_KNOBS = {"noise α": (0, 0.05, 0.2, 0.8), "pull β": (0, 0.05, 0.3, 1), "fading γ": (0, 0.1, 1, 10)}


def swarm(function: str = "f9", seed: int = 0) -> HTML:
    """FA, CFA and ICFA side by side on a test function in two dimensions, from the same swarm."""
    problem, generations, shown = icfa.benchmark(function, dim=2), 2000, 240
    x, y = (Axis(low, high) for low, high in problem.bounds)
    backdrop, panels = _backdrop(problem), []
    for method in ("fa", "cfa", "icfa"):
        run = icfa.minimize(problem, method=method, generations=generations, rng=seed, record=True)
        places, errors = run.swarm[: shown + 1], run.history[: shown + 1] - problem.f_opt
        layers = [
            Layer("line", [problem.bounds.T], "#ffffff", "--", width=1, opacity=0.3),
            Layer("glow", list(places), GLOW, width=5),
        ]
        notes = [f"error {number(error, 2)}" for error in errors]
        color = plots.style(method)["color"]
        panels.append(Panel(method.upper(), x, y, layers, notes, color=color, backdrop=backdrop))
    caption = (
        "Twenty fireflies seek the lowest, palest point of a landscape, by the plain algorithm "
        "(FA), the chaotic one (CFA) and the paper's (ICFA), which lines them up along the dashed "
        f"diagonal. (The {TABLE_1[function].title} function, {function}, with two variables; the "
        f"paper's settings; seed {seed}.)"
    )
    alt = "Three swarms on one landscape. Those of FA and CFA are clouds; ICFA's is a streak."
    clock = Slider("generation", [str(t) for t in range(shown + 1)], start=50)
    return show(Scene("swarm", panels, [clock], caption, alt, speed=6, autoplay=True))


def knobs(problem: icfa.Problem, seed: int = 0) -> HTML:
    """FA on a problem in two dimensions, with a run for each setting of α, β and γ.

    The sliders set α0, β0 and γ. The pull has no floor, so that γ shows its whole effect.
    The problem's name titles the panel of values.
    """
    generations, theta, backdrop = 30, 0.93, _backdrop(problem)
    swarms, values, bests = [], [], []
    for alpha0, beta0, gamma in itertools.product(*_KNOBS.values()):
        options = {"alpha0": alpha0, "theta": theta, "beta0": beta0, "beta_min": 0, "gamma": gamma}
        run = icfa.minimize(
            problem, method="fa", generations=generations, rng=seed, record=True, options=options
        )
        # A run ends early once all are equally bright, since nobody would move again.
        held = np.arange(generations + 1).clip(max=len(run.swarm) - 1)
        swarms += list(run.swarm[held])
        values.append(run.swarm_values[held].mean(axis=1))
        bests.append(run.history[held])

    (west, east), (south, north) = problem.bounds
    x, y = Axis.of_range(west, east, "x₁"), Axis.of_range(south, north, "x₂")
    ground = Panel("The swarm", x, y, [Layer("glow", swarms, GLOW, width=5)], backdrop=backdrop)
    means, records = ([list(enumerate(line)) for line in lines] for lines in (values, bests))
    layers = [
        Layer("line", means, linestyle="--", name="the swarm's average", reveal=1),
        Layer("line", records, plots.style("fa")["color"], width=2.5, name="best so far", reveal=1),
    ]
    low, high = np.min(bests), np.max(values)
    height = Axis.of_range(low - 0.05 * (high - low), high + 0.05 * (high - low))
    notes = [f"best so far: {number(best)}" for best in np.ravel(bests)]
    progress = Panel(
        problem.name, Axis.of_range(0, generations, "generation"), height, layers, notes
    )

    sliders = [
        Slider(label, [f"{value:g}" for value in places], start)
        for (label, places), start in zip(_KNOBS.items(), (2, 3, 2), strict=True)
    ]
    sliders.append(Slider("generation", [str(t) for t in range(generations + 1)], generations))
    caption = (
        "Twenty fireflies on a landscape whose paler ground is lower. Set the three knobs and "
        "press play. Every setting is one recorded run from the same start, in which the noise "
        f"shrinks by {100 * (1 - theta):.0f}\u00a0% in each generation."
    )
    alt = "A swarm on a map, beside its average and its best value in each generation."
    return show(Scene("knobs", [ground, progress], sliders, caption, alt, speed=4))


def _backdrop(problem: icfa.Problem) -> str:
    _, _, ranks = plots.ranked_grid(problem, 161)
    return uri(Image.fromarray(night(ranks[::-1])))

"""The Gauss map's orbits, from any of two hundred starts."""

import math

import numpy as np
from IPython.display import HTML

from icfa import chaos, plots
from icfa.equations import gauss_map
from icfa.players.render import show
from icfa.players.scenes import Axis, Layer, Panel, Scene, Slider

_BLUE, _ORANGE = plots.style("cfa")["color"], plots.style("icfa")["color"]


def cobweb() -> HTML:
    """The Gauss map's cobweb and orbit, from a start that the reader chooses."""
    steps, nudge, starts = 24, 1e-9, _cobweb_starts()
    orbits = [chaos.orbit("gauss", c, steps) for c in starts]
    twins = [chaos.orbit("gauss", c + nudge, steps) for c in starts]
    webs = [np.column_stack([c.repeat(2)[:-1], [0, *c.repeat(2)[2:]]]) for c in orbits]
    series, twin_series = ([list(enumerate(c)) for c in cs] for cs in (orbits, twins))
    # Branch n of the map lies between 1/(n + 1) and 1/n.
    branches = [1 / np.linspace(n + 1e-9, n + 1 - 1e-9, 2 + 24 // n) for n in range(1, 41)]
    web = [Layer("line", [[(c, gauss_map(c)) for c in cs]], width=1) for cs in branches] + [
        Layer("line", [[(0, 0), (1, 1)]], linestyle="--", width=1),
        Layer("line", webs, _BLUE, width=1.5, reveal=2),
        Layer("dots", [points[:1] for points in webs], _BLUE, width=11),
        Layer("dots", webs, _BLUE, width=7, reveal=2, tip=True),
    ]
    orbit = [
        Layer("line", twin_series, _ORANGE, "--", 1.5, name="a billionth away", reveal=1),
        Layer("line", series, _BLUE, width=1.5, name="your start", reveal=1),
        Layer("dots", series, _BLUE, width=5, reveal=1),
    ]
    ticks = [(0.0, "0"), (0.5, "0.5"), (1.0, "1")]
    now, then = Axis(0, 1, "c(t)", ticks), Axis(0, 1, "c(t + 1)", ticks)
    time = Axis(0, steps, "step t", [(t, str(t)) for t in range(0, steps + 1, 6)])
    fates = [_fate(c, twin) for c, twin in zip(orbits, twins, strict=True)]
    panels = [
        Panel("Cobweb", now, then, web, picks=list(starts)),
        Panel("Orbit", time, now, orbit, fates),
    ]
    sliders = [
        Slider("start", list(starts.values()), start=list(starts).index(math.e - 2)),
        Slider("step", [str(t) for t in range(steps + 1)], start=steps),
    ]
    caption = (
        "Each step of Eq. 5 goes up or down to the grey curve, then across to the straight "
        "line. The dashed orbit starts a billionth away. Compare a round start such as 0.5 with "
        "its neighbours, and with (√5 − 1)/2, which exact arithmetic would leave where it is."
    )
    alt = "A cobweb bounces between the Gauss map's branches, and two close orbits drift apart."
    return show(Scene("cobweb", panels, sliders, caption, alt, speed=3))


def _cobweb_starts() -> dict[float, str]:
    """Every hundredth, an irrational number after each, and three well-known ones."""
    starts = {k / 100: f"{k / 100:g}" for k in range(1, 100)}
    starts |= {(c := (k + math.e - 2) / 100): f"{c:.6f}…" for k in range(1, 100)}
    starts |= {
        math.e - 2: "Euler's e, less 2",
        2**0.5 - 1: "√2 − 1",
        (5**0.5 - 1) / 2: "(√5 − 1)/2",
    }
    return dict(sorted(starts.items()))


def _fate(orbit: np.ndarray, twin: np.ndarray) -> str:
    if (orbit == 0).any():
        return f"stuck at 0 from step {np.argmax(orbit == 0)}"
    apart = np.abs(orbit - twin) > 0.1
    return f"over 0.1 apart at step {np.argmax(apart)}" if apart.any() else "still together"

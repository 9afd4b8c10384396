"""The lab's runs and figures. The browser runs this file, and so does the build, for the stills.

Of `icfa`, the browser has only the two files that are imported here.
"""

import base64
import struct
import sys
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from icfa import pure
from icfa.players.scenes import GLOW, Axis, Layer, Panel, Scene, Slider, night

SHIFT = 0.1  # of the optimum in each coordinate, as a share of the box's width
PLACES = {"On the diagonal": 1, "Off the diagonal": -1}  # the sign of every second shift
LOOKS: dict[str, dict[str, Any]] = {
    "Yours": {"color": "#AA4499", "width": 6, "opacity": 0.55},
    "ICFA": {"color": "#D55E00"},
    "CFA": {"color": "#0072B2", "linestyle": "--"},
}
Progress = Callable[[float, str], object]


@dataclass
class Problem:
    """What the objective's editor defines. ICFA's and CFA's runs are kept while it is unchanged."""

    objective: Callable[[np.ndarray], float]
    limit: float
    dim: int
    generations: int
    runs: int
    kept: dict[tuple[int, str, str], np.ndarray] = field(default_factory=dict)

    def optimum(self, place: str, dim: int) -> np.ndarray:
        return SHIFT * 2 * self.limit * PLACES[place] ** np.arange(dim)

    def value(self, x: np.ndarray) -> float:
        value = self.objective(x)
        if not isinstance(value, Real) and (value is None or np.ndim(value)):
            raise ValueError(f"the objective must return one number, not {value!r}")
        return float(value)

    def minimize(self, place: str, dim: int, **settings: Any) -> pure.Result:
        optimum, bounds = self.optimum(place, dim), [(-self.limit, self.limit)] * dim
        settings["generations"] = self.generations
        return pure.minimize(lambda x: self.value(x - optimum), bounds, **settings)


def _define(editor: str, code: str, **ranges: tuple[float, float]) -> dict[str, Any]:
    """Run an editor's code, and take from it the function of its name and the numbers."""
    names: dict[str, Any] = {"np": np, "two_others": pure.two_others}
    exec(compile(code, editor, "exec"), names)
    if not callable(names.get(editor)):
        raise ValueError(f"the {editor}'s code must define a function named {editor}")
    for name, (low, high) in ranges.items():
        value, whole = names.get(name), isinstance(low, int)
        if not isinstance(value, int if whole else int | float) or not low <= value <= high:
            kind = "a whole number" if whole else "a number"
            raise ValueError(f"set {name} to {kind} from {low:g} to {high:g}, not {value!r}")
    return {name: names[name] for name in (editor, *ranges)}


@lru_cache(maxsize=4)
def _problem(code: str) -> Problem:
    ranges = {"limit": (1e-9, 1e9), "D": (2, 100), "generations": (10, 5000), "runs": (1, 100)}
    return Problem(*_define("objective", code, **ranges).values())


def _landscape(problem: Problem, place: str, size: int = 96) -> str:
    """The objective in two dimensions, as a BMP image, whose rows run upwards."""
    steps = problem.limit * ((2 * np.arange(size) + 1) / size - 1)
    points = np.dstack(np.meshgrid(steps, steps)).reshape(-1, 2) - problem.optimum(place, 2)
    values = np.reshape([problem.value(point) for point in points], (size, size))
    pixels = night(np.sort(values, None).searchsorted(values) / values.size)[..., ::-1].tobytes()
    header = struct.pack("<2sI4xIIiiHH24x", b"BM", 54 + len(pixels), 54, 40, size, size, 1, 24)
    return "data:image/bmp;base64," + base64.b64encode(header + pixels).decode()


def _swarm_panel(problem: Problem, yours: dict[str, Any], place: str, frames: int) -> Panel:
    swarms: list[np.ndarray] = []

    def record(swarm: np.ndarray) -> bool:
        swarms.append(swarm)
        return len(swarms) == frames

    problem.minimize(place, 2, rng=0, callback=record, **yours)
    swarms += swarms[-1:] * (frames - len(swarms))  # a run ends once all are equally bright
    side = Axis(-problem.limit, problem.limit)
    layers = [
        Layer("line", [[(side.low,) * 2, (side.high,) * 2]], "#ffffff", "--", 1, opacity=0.4),
        Layer("dots", [problem.optimum(place, 2)], "#ff4d6d", width=11),
        Layer("glow", swarms, GLOW, width=5),
    ]
    return Panel(place, side, side, layers, backdrop=_landscape(problem, place))


def _swarms(problem: Problem, yours: dict[str, Any]) -> Scene:
    shown = min(problem.generations // 8 + 10, problem.generations, 200)
    panels = [_swarm_panel(problem, yours, place, shown + 1) for place in PLACES]
    caption = (
        f"Your move with two variables, in the first {shown} of {problem.generations} generations. "
        "Paler ground is lower, the red dot is the optimum, and the dashed line is the diagonal."
    )
    alt = "Two swarms on a landscape, whose optimum is on the diagonal and then off it."
    clock = Slider("generation", [str(t) for t in range(shown + 1)], start=shown // 6)
    return Scene("lab-swarms", panels, [clock], caption, alt, speed=4, autoplay=True)


@np.errstate(all="ignore")  # an objective may be infinite
def _curves(problem: Problem, histories: dict[tuple[str, str], list[np.ndarray]]) -> Scene:
    at_optimum = problem.value(np.zeros(problem.dim))
    found = min(history[-1] for runs in histories.values() for history in runs)
    lowest = np.fmin(at_optimum, found)
    errors = {key: np.median(runs, axis=0) - lowest for key, runs in histories.items()}
    x, y = Axis.of_range(0, problem.generations, "generation"), Axis.of_errors([*errors.values()])
    times, panels = range(problem.generations + 1), []
    for place in PLACES:
        lines = {name: errors[place, name] for name in LOOKS if (place, name) in errors}
        layers = [
            Layer("line", [list(enumerate(line))], name=name, reveal=1, **LOOKS[name])
            for name, line in lines.items()
        ]
        notes = ["\n".join(f"{name} {line[t]:.3g}" for name, line in lines.items()) for t in times]
        panels.append(Panel(place, x, y, layers, notes))
    done = min(len(histories.get(key, ())) for key in product(PLACES, LOOKS))
    lines_are = "one run" if problem.runs == 1 else f"the median of {problem.runs} runs"
    caption = (
        f"The error of the best point so far, with {problem.dim} variables. Each line "
        f"{'is' if done == problem.runs else 'is unfinished, and will be'} {lines_are}. "
        "The three methods start from the same swarms."
    )
    if not at_optimum - found < 1e-9 * max(1, abs(found)):
        caption += (
            " This objective is not lowest at x = 0, so its optimum is not where the titles and "
            f"the red dots say. Errors are measured from the lowest value found, {found:.6g}."
        )
    alt = "Error against generations for your move, ICFA and CFA, on the diagonal and off it."
    clock = Slider("generation", [str(t) for t in times], start=problem.generations)
    return Scene("lab-curves", panels, [clock], caption, alt, speed=problem.generations / 8)


def _advance(progress: Progress, shares: Iterator[float], text: str, swarm: np.ndarray) -> None:
    progress(float(next(shares)), text)


def run(move: str, objective: str, progress: Progress = lambda share, text: 0) -> Iterator[Scene]:
    """Yield the swarms, and then the curves anew after each run of the comparison."""
    progress(0, "Flying the swarm in two dimensions…")
    yours, problem = _define("move", move, pg=(0.0, 1.0)), _problem(objective)
    yield _swarms(problem, yours)
    methods = {"Yours": yours, "ICFA": {}, "CFA": pure.CFA}
    jobs = list(product(range(problem.runs), PLACES, methods))
    histories: dict[tuple[str, str], list[np.ndarray]] = {}
    for n, job in enumerate(jobs):
        seed, place, name = job
        if name == "Yours" or job not in problem.kept:
            text = f"Run {seed + 1} of {problem.runs}: {name}, {place.lower()}…"
            shares = iter(np.linspace(n, n + 1, problem.generations + 1) / len(jobs))
            tell = partial(_advance, progress, shares, text)
            settings = {"rng": seed, "callback": tell, **methods[name]}
            history = problem.minimize(place, problem.dim, **settings).history
            problem.kept[job] = np.pad(history, (0, problem.generations + 1 - len(history)), "edge")
        histories.setdefault((place, name), []).append(problem.kept[job])
        yield _curves(problem, histories)


def _source(error: BaseException, codes: dict[str, str]) -> tuple[str, int | None]:
    """The editor and the line that an error comes from."""
    if isinstance(error, SyntaxError) and error.filename in codes:
        return error.filename, error.lineno
    frames = traceback.extract_tb(error.__traceback__)
    if own := [frame for frame in frames if frame.filename in codes]:
        return own[-1].filename, own[-1].lineno
    # If a function takes or returns the wrong thing, point to its first line.
    callers = {frame.name for frame in frames}
    for caller, editor in (("value", "objective"), ("minimize", "move")):
        if caller in callers and (start := codes[editor].find(f"def {editor}")) >= 0:
            return editor, codes[editor].count("\n", 0, start) + 1
    return "", 0


def report(move: str, objective: str, send: Callable[..., object]) -> None:
    """Run, and tell the page of each step."""
    try:
        for scene in run(move, objective, lambda share, text: send("progress", share, text)):
            send("scene", scene.to_json())
        last: tuple[object, ...] = ("done",)
    except BaseException as error:  # even exit()
        text = error.msg if isinstance(error, SyntaxError) else str(error)
        source = _source(error, {"move": move, "objective": objective})
        last = ("error", f"{type(error).__name__}: {text}"[:1000], *source)
    sys.stdout.flush()
    send(*last)

"""Describe a figure with sliders once, for both the site's player and a still picture.

Python does all the arithmetic: a point reaches the page as two whole numbers from 0 to `SIZE`,
and ``book/_static/player.js`` only draws the points that the sliders select.
The lab runs this file in the reader's browser, so it imports nothing but NumPy.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

SIZE = 1000
INK = "#888888"  # reads on white and on black
GLOW = "#ffe27a"
_NIGHT = [(79, 143, 176), (31, 68, 104), (16, 32, 60), (7, 12, 26)]  # from low ground to high
_POWER_STEPS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_DASHES = {"-": "none", "--": "7 4", "-.": "8 3 1 3", ":": "1 4"}

Item = TypeVar("Item")


def night(ranks: np.ndarray) -> np.ndarray:
    """The red, green and blue of a landscape, from its ranks between 0 (lowest) and 1."""
    shades = [np.interp(3 * ranks**0.55, range(4), part) for part in np.transpose(_NIGHT)]
    return np.dstack(shades).astype(np.uint8)


def _ticks(low: float, high: float, rough: float, steps: Sequence[float]) -> np.ndarray:
    """Ticks from low to high, at least `rough` apart: one of `steps` times a power of ten."""
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(k * unit for k in steps if k * unit >= rough)
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)


@dataclass
class Axis:
    """A scale from `low` to `high`. On a log scale those are powers of ten."""

    low: float
    high: float
    label: str = ""
    ticks: Sequence[tuple[float, str]] = ()
    log: bool = False

    @classmethod
    def of_range(cls, low: float, high: float, label: str = "") -> "Axis":
        """A linear scale with a few round ticks."""
        low, high = (low, high) if low < high else (low - 1, high + 1)
        steps = _ticks(low, high, (high - low) / 5, (1, 2, 5, 10))
        return cls(low, high, label, [(x, f"{x:g}") for x in steps])

    @classmethod
    def of_errors(cls, errors: ArrayLike) -> "Axis":
        """A log scale for these errors, with a place for zero at its foot if one is zero."""
        errors = np.asarray(errors)
        powers = np.log10(errors[(errors > 0) & np.isfinite(errors)])
        low, high = (np.floor(powers.min()), np.floor(powers.max()) + 1) if powers.size else (0, 1)
        steps = _ticks(low, min(high, 308), math.ceil((high - low) / 4), _POWER_STEPS)
        ticks = [(10.0**p, f"1e{p:.0f}" if p else "1") for p in steps]
        if (errors <= 0).any():
            low, ticks = low - 0.14 * (high - low), [(0, "0"), *ticks]
        return cls(low, high, "error", ticks, log=True)

    def place(self, values: ArrayLike) -> np.ndarray:
        """Where the values lie, from 0 to `SIZE`."""
        values = np.asarray(values, dtype=float)
        if self.log:
            values = np.log10(values.clip(min=np.finfo(float).smallest_subnormal))
        share = np.nan_to_num((values - self.low) / (self.high - self.low), nan=1)
        return np.rint(SIZE * share.clip(0, 1)).astype(int)


@dataclass
class Layer:
    """Points drawn as a "line", a "band", "dots" or a "glow".

    `frames` holds arrays of (x, y) rows, of which `Scene.still` and the player choose one.
    If `reveal` is not 0, each step of the last slider shows that many more of the points.
    With `tip`, only the last of them is drawn.
    """

    kind: str
    frames: Sequence[ArrayLike]
    color: str = INK
    linestyle: str = "-"
    width: float = 2
    opacity: float = 1
    name: str = ""
    reveal: int = 0
    tip: bool = False


@dataclass
class Panel:
    """One plot. `notes` stand under it, and `picks` are the x values of the first slider."""

    title: str
    x: Axis
    y: Axis
    layers: list[Layer]
    notes: Sequence[str] = ("",)
    picks: Sequence[float] = ()
    color: str = ""
    backdrop: str = ""  # an image, as a data: address

    def place(self, frame: ArrayLike) -> np.ndarray:
        """Where the points lie, from 0 to `SIZE` each way."""
        x, y = np.asarray(frame, dtype=float).reshape(-1, 2).T
        return np.column_stack([self.x.place(x), self.y.place(y)])

    def data(self) -> dict[str, object]:
        """The panel as the player reads it."""
        axes = {
            side: {"label": axis.label, "ticks": [[int(axis.place(v)), t] for v, t in axis.ticks]}
            for side, axis in (("x", self.x), ("y", self.y))
        }
        layers = [
            vars(layer)
            | {"frames": [self.place(frame).ravel().tolist() for frame in layer.frames]}
            | {"linestyle": _DASHES[layer.linestyle]}
            for layer in self.layers
        ]
        return vars(self) | axes | {"layers": layers, "picks": self.x.place(self.picks).tolist()}


@dataclass
class Slider:
    """A control, with the text of each of its places and the place that the still shows."""

    label: str
    values: list[str]
    start: int = 0


@dataclass
class Scene:
    """A whole figure. Its play button moves the last slider by `speed` places a second."""

    name: str
    panels: list[Panel]
    sliders: list[Slider]
    caption: str
    alt: str
    speed: float = 1.5
    autoplay: bool = False
    aspect: float = 1  # of a panel, width over height
    columns: int = field(init=False)

    def __post_init__(self) -> None:
        self.columns = 2 if len(self.panels) == 4 else min(len(self.panels), 3)

    def to_json(self) -> str:
        """The scene as the player reads it."""
        panels, sliders = list(map(Panel.data, self.panels)), list(map(vars, self.sliders))
        data = vars(self) | {"panels": panels, "sliders": sliders}
        return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")

    def still(self, items: Sequence[Item]) -> Item:
        """The frame or note to show with every slider at its start.

        `items` has one entry for each combination of the first few sliders, in the order of
        ``itertools.product``. A single entry serves for all.
        """
        sizes = [len(slider.values) for slider in self.sliders]
        place = np.ravel_multi_index([slider.start for slider in self.sliders], sizes)
        return items[int(place) * len(items) // math.prod(sizes)]

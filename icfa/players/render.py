"""Turn a scene into HTML: a still picture, and the points that the site's player draws."""

import base64
import io
from html import escape

import numpy as np
from IPython.display import HTML
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from icfa import plots
from icfa.players.scenes import SIZE, Panel, Scene


def show(scene: Scene) -> HTML:
    """The scene as a still picture with its caption, and the data that bring it to life."""
    return HTML(
        f'<figure class="icfa-player tex2jax_ignore" id="play-{scene.name}">'
        f'<img src="{uri(_still(scene))}" alt="{escape(scene.alt)}" width="720">'
        f'<script type="application/json">{scene.to_json()}</script>'
        f"<figcaption>{escape(scene.caption)}</figcaption></figure>"
    )


def uri(image: Image.Image) -> str:
    """The image as a data: address."""
    buffer = io.BytesIO()
    image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(buffer, "png")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _still(scene: Scene) -> Image.Image:
    """Draw the scene with every slider at its start."""
    rows = -(-len(scene.panels) // scene.columns)
    height = rows * (min(6 / scene.columns, 3) / scene.aspect + 0.9) + 0.5
    figure = Figure(figsize=(7.2, height), dpi=130, facecolor="white", layout="constrained")
    for n, panel in enumerate(scene.panels, 1):
        ax = figure.add_subplot(rows, scene.columns, n, box_aspect=1 / scene.aspect)
        _draw(ax, panel, scene)
    shown = ", ".join(f"{s.label} = {s.values[s.start]}" for s in scene.sliders)
    figure.suptitle(plots.label(f"A still at {shown}. The book's site lets you play."), fontsize=9)
    named = {line.get_label(): line for ax in figure.axes for line in ax.lines}
    if lines := [line for name, line in named.items() if not str(name).startswith("_")]:
        figure.legend(handles=lines, loc="outside lower center", ncols=len(lines), frameon=False)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return Image.open(buffer)


def _draw(ax: Axes, panel: Panel, scene: Scene) -> None:
    if panel.backdrop:
        image = Image.open(io.BytesIO(base64.b64decode(panel.backdrop.partition(",")[2])))
        ax.imshow(np.asarray(image.convert("RGB")), extent=(0, SIZE, 0, SIZE), aspect="auto")
    for layer in panel.layers:
        points = panel.place(scene.still(layer.frames))
        points = points[: layer.reveal * scene.sliders[-1].start + 1] if layer.reveal else points
        x, y = (points[-1:] if layer.tip else points).T
        look: dict = {"color": layer.color, "alpha": layer.opacity, "clip_on": False}
        if layer.kind == "band":
            ax.fill(x, y, lw=0, **look)
        elif layer.kind == "line":
            name = plots.label(layer.name) if layer.name else "_"
            ax.plot(x, y, ls=layer.linestyle, lw=0.75 * layer.width, label=name, **look)
        else:
            ax.plot(x, y, "o", ms=0.75 * layer.width, mew=0, **look)
    for scale, side in ((panel.x, ax.xaxis), (panel.y, ax.yaxis)):
        places = scale.place([value for value, _ in scale.ticks])
        side.set_ticks(places, [text for _, text in scale.ticks], fontsize=8)
    below = "\n".join(filter(None, [panel.x.label, scene.still(panel.notes)]))
    ax.set(xlim=(0, SIZE), ylim=(0, SIZE))
    ax.set_xlabel(plots.label(below), fontsize=8.5)
    ax.set_ylabel(panel.y.label, fontsize=8.5)
    ax.set_title(plots.label(panel.title), fontsize=10, color=panel.color or "black")

"""The ``{lab}`` directive: editors for a move and an objective, which run in the reader's browser.

Its content is code blocks of the classes ``move`` and ``objective``: the starting points.
``book/_static/lab.js`` puts them in ``form.html``, and has ``worker.js`` run ``experiment.py``.
Until then, and in the PDF, the figures show the first of each, as run by the build.
"""

import json
import os
import re
from html import escape
from pathlib import Path
from string import Template
from urllib.parse import urlsplit

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from icfa import pure
from icfa.players import render, scenes

from . import experiment

HERE = Path(__file__).parent
PYODIDE = "314.0.8"
PUBLIC_ADDRESS = f"https://cdn.jsdelivr.net/pyodide/v{PYODIDE}/full/"


def runtime_address() -> str:
    """The folder on the web that holds Pyodide and its NumPy."""
    address = os.environ.get("ICFA_PYODIDE_URL", "").strip() or PUBLIC_ADDRESS
    if not re.fullmatch(r"https?://[^\s/?#][^\s?#]*", address):
        raise ValueError(f"ICFA_PYODIDE_URL must be like https://host/folder, not {address!r}")
    return address.rstrip("/") + "/"


def _settings(address: str) -> str:
    """All that the worker needs. A page opened from a file cannot fetch its neighbours."""
    modules = {"icfa/pure.py": pure, "icfa/players/scenes.py": scenes, "experiment.py": experiment}
    settings = {
        "address": address,
        "version": PYODIDE,
        "worker": (HERE / "worker.js").read_text("utf-8"),
        "files": {name: Path(str(m.__file__)).read_text("utf-8") for name, m in modules.items()},
    }
    return json.dumps(settings).replace("<", "\\u003c")


class Lab(SphinxDirective):
    """The starting points, the form, and a recorded run."""

    has_content = True

    def run(self) -> list[nodes.Node]:
        starts = nodes.container("", *self.parse_content_to_nodes(), classes=["starts"])
        blocks = list(starts.findall(nodes.literal_block))
        move, objective = (
            next(block for block in blocks if kind in block["classes"])
            for kind in ("move", "objective")
        )
        once = f"{objective.astext()}\nruns = 1"  # enough for a still, and quicker to build
        figures = {scene.name: scene for scene in experiment.run(move.astext(), once)}
        address = self.config.icfa_pyodide_url
        form = Template((HERE / "form.html").read_text("utf-8")).substitute(
            move=escape(move.parent[0].astext()),  # its caption
            objective=escape(objective.parent[0].astext()),
            version=PYODIDE,
            host=escape(urlsplit(address).netloc),
            settings=_settings(address),
            figures="".join(str(render.show(scene).data) for scene in figures.values()),
        )
        return [nodes.container("", starts, nodes.raw("", form, format="html"), ids=["icfa-lab"])]


def add_assets(
    app: Sphinx, page: str, template: str, context: object, tree: nodes.document | None
) -> None:
    """Give the lab's script and style to its page alone."""
    if tree and any("icfa-lab" in box["ids"] for box in tree.findall(nodes.container)):
        app.add_js_file("lab.js", loading_method="defer")
        app.add_css_file("lab.css")


def setup(app: Sphinx) -> dict[str, bool]:
    """Add the directive. Another address for the runtime makes Sphinx read the page again."""
    app.add_config_value("icfa_pyodide_url", "", "env")
    app.config.icfa_pyodide_url = runtime_address()
    app.add_directive("lab", Lab)
    app.connect("html-page-context", add_assets)
    return {"parallel_read_safe": True, "parallel_write_safe": True}

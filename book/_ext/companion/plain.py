"""What a page's labels and links stand for in its download, from the whole book as built."""

import json
from pathlib import Path

from sphinx.environment import BuildEnvironment
from sphinx.util import logging

from icfa.report.labels import Labels

logger = logging.getLogger(__name__)


def executed_folder(env: BuildEnvironment) -> Path:
    """Where MyST-NB keeps the executed notebooks."""
    return Path(vars(env)["mystnb_config"].output_folder)


class SiteLabels(Labels):
    """Sphinx's own numbers and titles, and addresses on the published site."""

    def __init__(self, env: BuildEnvironment, page: str) -> None:
        self.env, self.own = env, page

    def number(self, label: str) -> str:
        page, anchor = self.env.domains["std"].anonlabels.get(label.lower(), ("", ""))
        for kind, numbers in self.env.toc_fignumbers.get(page, {}).items():
            if anchor in numbers:
                return self.env.config.numfig_format[kind] % ".".join(map(str, numbers[anchor]))
        return ""

    def section(self, label: str, text: str) -> str:
        labels = self.env.domains["std"]
        page, anchor = labels.anonlabels.get(label.lower(), (self.own, ""))
        heading = labels.labels.get(label.lower(), ("", "", label))[2]
        return self._link(text or f"“{heading}”", page, anchor)

    def page(self, path: str, anchor: str, text: str) -> str:
        page = self._page(path)
        heading = self.env.titles[page].astext() if page in self.env.titles else path
        return self._link(text or f"“{heading}”", page, anchor)

    def warn(self, message: str) -> None:
        logger.warning(f"{message}, which the download needs", location=self.own)

    def glued(self, path: str, key: str) -> str | None:
        """A value that a page glued. MyST-NB reports one that is missing."""
        page = self._page(path) if path else self.own
        store = executed_folder(self.env) / f"{page}.glue.json"
        glued = json.loads(store.read_text(encoding="utf-8")) if store.exists() else {}
        return glued[key]["data"]["text/plain"] if key in glued else None

    def _page(self, path: str) -> str:
        return self.env.relfn2path(path, self.own)[0].rsplit(".", 1)[0]

    def _link(self, text: str, page: str, anchor: str) -> str:
        site = self.env.config.html_baseurl.rstrip("/")
        if not site or page == self.own:
            return text
        return f"[{text}]({site}/{page}.html{'#' * bool(anchor)}{anchor})"

"""The book's own Sphinx extension: what the site needs beyond Jupyter Book's settings."""

from sphinx.application import Sphinx

from . import downloads, execution, fresh, images, launch, pages, students, theme


def setup(app: Sphinx) -> dict[str, bool]:
    """Connect each part of the extension to the build."""
    for part in (theme, fresh, execution, pages, images, downloads, students, launch):
        part.setup(app)
    return {"parallel_read_safe": False, "parallel_write_safe": True}

"""Make Otter's autograder zip bring, or declare, everything that marking needs."""

import functools
import json
import re
import sys
import tempfile
import tomllib
import zipfile
from importlib.metadata import version
from pathlib import Path

import yaml

from course.handouts import WHEEL, build_wheel
from course.layout import ROOT


def complete(otters: Path, helpers: list[Path], handout: Path, target: Path) -> None:
    """Write Otter's zip to `target`, with the hidden tests' `helpers`, the grader and the package.

    ``environment.yml`` gets the versions of Python and of the package's dependencies that are
    installed here, so that a submission gets the same marks wherever it is graded.
    """
    with zipfile.ZipFile(otters) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    environment = yaml.safe_load(files["environment.yml"])
    environment["dependencies"][0] = "python={}.{}".format(*sys.version_info)
    environment["dependencies"][-1]["pip"] += _pins()
    files["environment.yml"] = yaml.safe_dump(environment, sort_keys=False).encode()
    files["run_otter.py"] = Path(__file__).with_name("run_otter.py").read_bytes()
    files["handout.json"] = json.dumps(_as_read(handout)).encode()
    files |= {f"files/{path.name}": path.read_bytes() for path in helpers}
    for pattern in ("__init__.py", "layout.py", "grading/*.py"):
        for path in sorted((ROOT / "course").glob(pattern)):
            files[f"files/{path.relative_to(ROOT).as_posix()}"] = path.read_bytes()
    files[f"files/{WHEEL}"] = _wheel()
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)


def _as_read(handout: Path) -> dict[str, object]:
    """Return the handout without its cells' identifiers, some of which change with each build."""
    stored = json.loads(handout.read_bytes())
    cells = [{key: cell[key] for key in ("cell_type", "source")} for cell in stored["cells"]]
    return {"cells": cells, "metadata": stored["metadata"]}


def _pins() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    names = {re.split(r"[^\w.-]", line)[0] for line in project["dependencies"]}
    return [f"{name}=={version(name)}" for name in sorted(names)]


@functools.cache
def _wheel() -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        return build_wheel(Path(folder)).read_bytes()

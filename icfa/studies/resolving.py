"""A built-in method's settings in full, so that a label outlives a change of default."""

from collections.abc import Mapping
from typing import Any

from icfa.optimize.methods.interface import Setting
from icfa.studies.one_run import read_method


def resolve(given: Mapping[str, Any]) -> dict[str, Setting]:
    """The method's name and every setting, to 12 digits, on which all maths libraries agree."""
    method, arguments = read_method(given)
    settings = {"method": method.name, **method.settings(arguments.get("options"))}
    return {k: float(f"{v:.12g}") if isinstance(v, float) else v for k, v in settings.items()}


def add_later_settings(resolved: Mapping[str, dict[str, Setting]]) -> None:
    """Complete a record's settings with those that its release had no name for."""
    for settings in resolved.values():
        if settings["method"] == "hybrid":
            settings.setdefault("robust", False)


def former_defaults(
    given: Mapping[str, Any], begun: Mapping[str, Any], resolved: Mapping[str, Setting]
) -> dict[str, Setting]:
    """The settings that nobody chose, then or now, and whose default has changed since.

    ``begun`` holds the arguments with which a label was begun, and ``resolved`` what they meant.
    """
    today = resolve(given)
    if today["method"] != resolved["method"]:
        return {}
    chosen = {name.strip().lower() for each in (given, begun) for name in each.get("options", ())}
    return {k: v for k, v in resolved.items() if k not in chosen and today.get(k) != v}

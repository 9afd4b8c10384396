"""A built-in method's settings in full, so that a label outlives a change of default."""

from collections.abc import Mapping
from typing import Any

from icfa.optimize.methods.interface import Setting
from icfa.studies.one_run import read_method

#: The defaults of format 1, which did not record them, wherever they are not today's.
FORMAT_1: dict[str, dict[str, Any]] = {name: {"sweep": "ranked"} for name in ("fa", "cfa", "icfa")}
FORMAT_1["hybrid"] = dict.fromkeys(["descend", "pace", "repair", "remember", "robust"], False)
FORMAT_1["hybrid"]["axes"] = True


def resolve(given: Mapping[str, Any]) -> dict[str, Setting]:
    """The method's name and every setting, to 12 digits, on which all maths libraries agree."""
    method, arguments = read_method(given)
    settings = {"method": method.name, **method.settings(arguments.get("options"))}
    return {k: float(f"{v:.12g}") if isinstance(v, float) else v for k, v in settings.items()}


def complete(record: dict[str, Any]) -> None:
    """Add to an older record the settings that its release did not write down."""
    if record["format"] == 1:
        record["resolved"] = {}
        for label, entry in record["methods"].items():
            if isinstance(entry, dict):
                name = entry.get("method", "hybrid")
                options = FORMAT_1.get(name, {}) | entry.get("options", {})
                record["resolved"][label] = resolve({"method": name, "options": options})
    for settings in record["resolved"].values():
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

"""Bring the record of a folder in format 1 up to date. Its ``runs.csv`` needs no change.

Format 1 noted a method's arguments, but not the defaults that completed them.
"""

from typing import Any

from icfa.studies.resolving import resolve

#: The defaults of format 1, wherever they are not today's.
DEFAULTS: dict[str, dict[str, Any]] = {name: {"sweep": "ranked"} for name in ("fa", "cfa", "icfa")}
DEFAULTS["hybrid"] = dict.fromkeys(["descend", "pace", "repair", "remember", "robust"], False)
DEFAULTS["hybrid"]["axes"] = True


def add_resolved(record: dict[str, Any]) -> None:
    """State the settings that each built-in method ran with."""
    record["resolved"] = {}
    for label, entry in record["methods"].items():
        if isinstance(entry, dict):
            name = entry.get("method", "hybrid")
            options = DEFAULTS.get(name, {}) | entry.get("options", {})
            record["resolved"][label] = resolve({"method": name, "options": options})


def drop_spelt_defaults(record: dict[str, Any]) -> None:
    """The command and the notebooks spelt out the default sweep. Take that as no choice made."""
    for entry in record["methods"].values():
        if isinstance(entry, dict) and "options" in entry:
            defaults = DEFAULTS.get(entry.get("method", ""), {}).items()
            entry["options"] = dict(o for o in entry["options"].items() if o not in defaults)

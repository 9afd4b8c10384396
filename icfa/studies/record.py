"""A study's record: what was run, with which settings and where, and what may join it."""

from collections.abc import Mapping, Sequence
from typing import Any

from icfa import __version__
from icfa.optimize.methods.interface import Setting
from icfa.problems import TABLE_1, Problem, benchmark
from icfa.studies.code_digests import describe, digest, is_plain, name_of
from icfa.studies.folder import FORMAT, Store
from icfa.studies.one_run import MethodLike, evaluation_cap
from icfa.studies.pilots import environment
from icfa.studies.resolving import FORMAT_1, former_defaults, resolve
from icfa.studies.workers import SEED_RULE
from icfa.support.warning import warn


def extend(
    store: Store,
    settings: Mapping[str, Any],
    methods: Mapping[str, MethodLike],
    problems: Sequence[Problem],
) -> dict[str, MethodLike]:
    """Enter methods and problems in the record, or refuse if they clash with its runs.

    Return the methods as they must run: each with the defaults under which its label was begun.
    """
    record = store.record = store.record or _blank(settings)
    for entry in record["methods"].values() if record["format"] == 1 else ():
        if isinstance(entry, dict):  # 0.1's command spelt out the default sweep, which is no choice
            defaults = FORMAT_1.get(entry.get("method", ""), {}).items()
            if chosen := dict(o for o in entry.pop("options", {}).items() if o not in defaults):
                entry["options"] = chosen
    record["format"] = FORMAT
    if not store.lines:
        record["settings"]["measure"] = _outline(settings["measure"], None)
    for name, value in _outline(settings, record["settings"]).items():
        _require_same(store, name, record["settings"].get(name), value)

    labels_run = {key[2] for key in store.lines}
    kept = {label: _enter(store, label, methods[label], label in labels_run) for label in methods}

    problems_run = {key[:2] for key in store.lines}
    entries = {(entry["function"], entry["dim"]): entry for entry in record["problems"]}
    for problem in problems:
        key = (problem.name, problem.dim)
        entry = _problem_entry(problem, entries[key] if key in problems_run else {})
        for field in ("maximize", *entry) if key in problems_run else ():
            name = f"{field} of {problem.name!r} at D = {problem.dim}"
            _require_same(store, name, entries[key].get(field), entry.get(field))
        entries[key] = entry
        record["checkpoints"].setdefault(str(problem.dim), _checkpoints(problem.dim, settings))
    record["problems"] = list(entries.values())
    _announce(store, kept)
    return {
        label: _with_options(method, kept[label]) if isinstance(method, Mapping) else method
        for label, method in methods.items()
    }


def _enter(store: Store, label: str, method: MethodLike, has_runs: bool) -> dict[str, Setting]:
    """Enter one method, and return the former defaults that its label keeps."""
    record, name = store.record, f"method {label!r}"
    begun, resolved = record["methods"].get(label), record["resolved"].get(label)
    entry = _outline(method, has_runs and begun)
    resumes = has_runs or begun == entry
    if not (resumes and resolved and isinstance(method, Mapping)):
        if has_runs:
            _require_same(store, name, begun, entry)
        record["methods"][label] = entry
        record["resolved"].pop(label, None)
        if isinstance(method, Mapping):
            record["resolved"][label] = resolve(method)
        return {}
    _require_same(store, name, begun | {"options": {}}, entry | {"options": {}})
    kept = former_defaults(method, begun, resolved)
    try:
        asked = resolve(_with_options(method, kept))
    except ValueError:  # no option brings that default back
        asked = resolve(method)
    for setting, value in asked.items():
        _require_same(store, f"{setting} of {name}", resolved.get(setting), value)
    return kept


def _outline(value: object, stored: Any) -> Any:
    """Plain data as they are. Your code is checked apart, and keeps the name that is `stored`."""
    if isinstance(value, Mapping):
        stored = stored if isinstance(stored, dict) else {}
        return {str(name): _outline(item, stored.get(name)) for name, item in value.items()}
    if is_plain(value):
        return describe(value)
    return stored if stored and isinstance(stored, str | list) else name_of(value)


def stored_method(record: Mapping[str, Any], label: str) -> MethodLike:
    """The built-in method that a label was begun with. `KeyError` if it is your own optimiser."""
    resolved, entry = record["resolved"][label], record["methods"][label]
    return _with_options(entry, former_defaults(entry, entry, resolved))


def stored_problem(record: Mapping[str, Any], name: str, dim: int) -> Problem:
    """The function of Table 1 that a name was begun with. `KeyError` if it is any other problem."""
    if name in TABLE_1 and _problem_entry(benchmark(name, dim), {}) in record["problems"]:
        return benchmark(name, dim)
    raise KeyError(name)


def _with_options(method: Mapping[str, Any], options: Mapping[str, Setting]) -> dict[str, Any]:
    return {**method, "options": {**method.get("options", {}), **options}}


def _announce(store: Store, kept: Mapping[str, Mapping[str, Setting]]) -> None:
    lines = [
        f"{label} with {', '.join(f'{name}={value!r}' for name, value in options.items())}"
        for label, options in kept.items()
        if options
    ]
    if lines:
        warn(
            f"{store.folder} was begun under other defaults, and goes on with them: "
            f"{'; '.join(lines)}. For today's defaults, choose another 'out' folder"
        )


def note_environment(record: dict[str, Any], workers: int | str) -> None:
    """Add the versions and the kind of machine that are about to make runs."""
    entry = {"icfa": __version__, **environment(), "workers": workers}
    if entry not in record["environments"]:
        record["environments"].append(entry)


def _blank(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "settings": describe({**settings, "measure": None}),
        "seeds": SEED_RULE,
        "environments": [],
        "wall_seconds": 0.0,
        "cpu_seconds": 0.0,
        "interrupted": False,
        "failures": [],
        "methods": {},
        "resolved": {},
        "problems": [],
        "checks": {},
        "checkpoints": {},
    }


def _problem_entry(problem: Problem, stored: Mapping[str, Any]) -> dict[str, Any]:
    code = [problem.func, problem.constraints, problem.integrality]
    name = stored.get("code", name_of(problem.func))
    return {
        "function": problem.name,
        "dim": problem.dim,
        "f_opt": describe(problem.f_opt),
        "threshold": describe(problem.threshold),
        "fingerprint": problem.fingerprint(),
        "code": digest(describe(code)) if is_plain(code) else name,
        **({"maximize": True} if problem.maximize else {}),
    }


def _checkpoints(dim: int, settings: Mapping[str, Any]) -> list[int]:
    """Evaluation counts spaced as cubes, which read well on linear and logarithmic axes."""
    cap = evaluation_cap(dim, *(settings[k] for k in ("max_evals", "generations", "population")))
    points = settings["curve_points"]
    return sorted({-(-cap * k**3 // points**3) for k in range(1, points + 1)})


def _require_same(store: Store, name: str, stored: Any, asked: Any) -> None:
    if stored != asked:
        raise ValueError(
            f"{store.folder} was made with other settings: {name} is {stored!r} there "
            f"and {asked!r} here. Nothing was changed; choose another 'out' folder"
        )

"""Which edits to a reader's code and data a study's record notices."""

import json
import os
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import icfa
from icfa.capture import files
from icfa.capture.snapshot import snapshot
from icfa.studies import pilots, replaying
from icfa.studies.code_digests import digest

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SOURCE = """
from functools import partial
import numba, numpy as np

STEP, DATA, calls, log = 0.5, np.arange(5000.0), 0, []

def helper(x, power=2):
    return helper(x, power - 1) if power > 5 else x**power

@numba.njit
def compiled(x):
    return x + 1

class Scale:
    def __init__(self, factor):
        self.factor = factor
    def __call__(self, x):
        return self.factor * x

scale, cube = Scale(3), partial(helper, power=3)

def objective(x):
    global calls
    calls += 1
    log.append(x)
    return sum([STEP * helper(v) for v in x]) + DATA[0] + scale(1) + cube(1) + compiled(1)
"""


def load(folder, text):
    """The objective, from a file of its own or, with no folder, as if typed at a prompt."""
    path = "<stdin>"
    if folder:
        path = folder / f"version_{len(list(folder.iterdir()))}.py"
        path.write_text(text)
    namespace = {"__name__": "__main__"}
    exec(compile(text, str(path), "exec"), namespace)
    return namespace["objective"]


@pytest.mark.parametrize("in_file", [True, False])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("DATA[0]", "DATA[1]"),
        ("= 0.5", "= 0.6"),
        ("arange(5000.0)", "ones(5000)"),
        ("power=2", "power=4"),
        ("x**power", "x*power"),
        ("x + 1", "x + 2"),
        ("Scale(3)", "Scale(4)"),
        ("factor * x", "factor + x"),
        ("power=3", "power=1"),
    ],
)
def test_an_edit_that_changes_the_result_is_noticed(tmp_path, in_file, old, new):
    folder = tmp_path if in_file else None
    original = snapshot(load(folder, SOURCE))
    assert snapshot(load(folder, "\n# moved down\n" + SOURCE)) == original
    assert snapshot(load(folder, SOURCE.replace(old, new))) != original


def test_a_variable_that_is_assigned_later_is_no_obstacle():
    def early():
        return late

    before = snapshot(early)
    late = 1
    assert snapshot(early) != before


HEAD = """
import collections, dataclasses, enum, functools, sys, threading, types
import numpy as np, pandas as pd, scipy.interpolate, scipy.sparse
def mean(x, data): return np.mean(data)
@dataclasses.dataclass
class Fit:
    data: object
    calls: int = 0
    def __call__(self, x):
        self.calls += 1
        return np.mean(self.data)
    def loss(self, x): return self(x)
"""
HOLDERS = [
    "data = pd.Series(DATA)\nobjective = lambda x: data.mean()",
    "data = pd.DataFrame({'y': DATA, 'name': ['a', 'b']})\nobjective = lambda x: data.y.mean()",
    "data = pd.Series(0, index=DATA)\nobjective = lambda x: np.mean(data.index)",
    "data = DATA * 200\nobjective = lambda x: np.mean(data)",
    "data = {'y': {(0, 1): DATA}}\nobjective = lambda x: np.mean(data['y'][0, 1])",
    "data = collections.OrderedDict(y=DATA)\nobjective = lambda x: np.mean(data['y'])",
    "data = {str(v) for v in DATA}\nobjective = lambda x: np.mean([int(v) for v in data])",
    "data = collections.deque(DATA)\nobjective = lambda x: np.mean(data)",
    "data = np.ma.array(DATA)\nobjective = lambda x: data.mean()",
    "data = scipy.sparse.csr_array([DATA])\nobjective = lambda x: data.sum() / 2",
    "line = scipy.interpolate.CubicSpline([0, 1], DATA)\nobjective = lambda x: line(0.5)",
    "objective = functools.partial(mean, data=pd.Series(DATA))",
    "objective = Fit(pd.Series(DATA))",
    "objective = Fit(DATA).loss",
    "load = DATA\nobjective = lambda x: np.mean(load)",
    "beam = types.SimpleNamespace(load=DATA)\nobjective = lambda x: np.mean(beam.load)",
    "class Mine(Fit): extra = DATA\nobjective = lambda x: np.mean(Mine.extra)",
    "def objective(x, data=DATA, log=[]): return log.append(x) or np.mean(data)",
    "s = {'n': 0, 'y': DATA}\ndef objective(x):\n  s['n'] += 1\n  return np.mean(s['y'])",
    "get = functools.cache(lambda: np.mean(DATA))\nobjective = lambda x: get()",
]


def corner(func, bounds, max_evals, rng):
    func(bounds[:, 0])


def middle(func, bounds, max_evals, rng):
    """Try a corner, and then the middle, where no fixed point of a pilot lies."""
    func(bounds[:, 0])
    func(bounds.mean(axis=1))


def best(objective, out, runs=1, method=corner, box=((0, 1),), **more):
    problem = icfa.Problem("fit", objective, box, **more)
    settings = {"runs": runs, "out": out, "workers": 1, "progress": False, "max_evals": 200}
    return icfa.study({"mine": method}, problem, **settings).runs["best"].tolist()


@pytest.mark.parametrize("holder", HOLDERS)
def test_changed_data_are_refused_wherever_they_are_held(tmp_path, holder):
    first, again, other = (
        load(None, f"{HEAD}DATA = {data}\n{holder}") for data in ([1, 3], [1, 3], [10, 30])
    )
    assert best(first, tmp_path) == best(first, tmp_path) == [2]
    assert best(again, tmp_path, runs=2) == [2, 2]
    with pytest.raises(
        ValueError, match="another code of 'fit' at D = 1: (there is a change|its values)"
    ):
        best(other, tmp_path)


def test_digests_are_the_same_in_another_process():
    texts = [f"{HEAD}DATA = [1, 3, 5, 7][:2]\n{holder}" for holder in HOLDERS]
    texts.append("objective = lambda x: x in {'a', 'b', 'c', 'd', 'e'}")
    texts.append(HEAD + "s = {Fit(n).loss for n in range(9)}\nobjective = lambda x: s")
    script = f"""
from icfa.capture.snapshot import snapshot
from icfa.studies.code_digests import digest
for text in {texts!r}:
    names = {{"__name__": "__main__"}}
    exec(text, names)
    print(digest(snapshot(names["objective"])))"""
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.split() == [digest(snapshot(load(None, text))) for text in texts]


@pytest.mark.parametrize(
    "text",
    [
        "p = types.SimpleNamespace(scale=2, runs=RUNS)\nobjective = lambda x: p.scale",
        "p = {'scale': 2, 'runs': RUNS}\nobjective = lambda x: p['scale']",
        "def objective(x): return print(end='', file=sys.stderr) or 2",
    ],
)
def test_a_setting_that_the_objective_does_not_read_may_change(tmp_path, text):
    for runs in (1, 2):
        assert best(load(None, f"{HEAD}RUNS = {runs}\n{text}"), tmp_path, runs) == [2] * runs


def test_the_digest_is_of_the_code_that_runs_and_not_of_its_file(modules, tmp_path):
    helper = "def level(): return {}"
    modules.write("my_helper", helper.format(1))
    mine = modules.load("my_code", "import my_helper\ndef f(x): return my_helper.level()")
    modules.write("my_helper", helper.format(2))
    assert best(mine.f, tmp_path / "out") == [1]
    modules.load("my_helper", helper.format(2))
    with pytest.raises(ValueError, match="another code of 'fit'"):
        best(mine.f, tmp_path / "out")


EDITS = {
    "data beside a log": (
        """
params, errs = np.array([0, 9.81]), []
def objective(x):
    params[:1] = x
    errs.append(params.sum() ** 2)
    return errs[-1]""",
        "9.81",
        "1.62",
    ),
    "a setting beside a counter": (
        """
config = {"calls": 0, "level": 7}
def objective(x):
    config["calls"] += 1
    return -config.get("level") * (x[0] == 0.5)""",
        "7",
        "8",
    ),
    "a setter": (
        """
class Model:
    @property
    def k(self): return self._k
    @k.setter
    def k(self, value): self._k = value * 2
def objective(x):
    model = Model()
    model.k = x[0]
    return -model.k if x[0] == 0.5 else 0""",
        "value * 2",
        "value * 3",
    ),
    "0 for 0.0": (
        "START = 0\ndef objective(x):\n  y = np.full(2, START)\n  y[0] = x[0]\n  return -y[0]",
        "START = 0",
        "START = 0.0",
    ),
    "a branch that no pilot takes": ("objective = lambda x: -7 if x[0] == 0.5 else 0", "7", "8"),
    "one of two lambdas": ("g, objective = lambda x: 1, lambda x: -7 * (x[0] == 0.5)", "7", "8"),
    "an Enum in a class": (
        "K = enum.Enum('K', 'A B')\nclass C: k = K.A\nobjective = lambda x: C().k.value",
        "K.A",
        "K.B",
    ),
    "a variable in a query": (
        "d, low = pd.DataFrame({'a': [1]}), 0\ndef objective(x): return len(d.query('a>@low'))",
        "), 0",
        "), 1",
    ),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_is_refused_and_a_comment_is_not(tmp_path, name):
    def resume(source):
        return best(load(tmp_path, source) if isinstance(source, str) else source, out, 2, middle)

    text, old, new = EDITS[name]
    out, objective = tmp_path / "out", load(tmp_path, HEAD + text)
    assert resume(objective) == resume(objective) == resume(f"# above\n{HEAD}{text}")
    with pytest.raises(ValueError, match="another code of 'fit'"):
        resume(HEAD + text.replace(old, new))


def in_a_corner(level, start=0):
    """An objective whose `level` no pilot can feel: it counts only above 0.99, in few runs."""
    text = f"START, LEVEL = {start}, {level}\n"
    return load(None, text + "objective = lambda x: 0 * START + (x[0] > 0.99) * LEVEL")


def scatter(func, bounds, max_evals, rng):
    func(np.where(rng.random() > 0.8, bounds[:, 1], bounds[:, 0]))


def test_an_edit_that_no_pilot_feels_is_found_in_whichever_run_it_changes(tmp_path):
    first = best(in_a_corner(7), tmp_path, 20, scatter)
    assert first[0] == 0 and 7 in first
    with pytest.raises(ValueError, match=f"change in LEVEL, and run {first.index(7)} .* not as"):
        best(in_a_corner(8), tmp_path, 20, scatter)


@pytest.mark.parametrize(
    "level",
    [
        "float(open(folder + '/level').read())",
        "np.loadtxt(folder + '/level')",
        "cached()",
        "np.memmap(folder + '/level', np.uint8)[0]",
        "float(os.environ['MY_LEVEL'])",
    ],
)
def test_so_is_one_in_a_file_or_the_environment(tmp_path, monkeypatch, level):
    def resume(value):
        (tmp_path / "level").write_text(value)
        monkeypatch.setenv("MY_LEVEL", value)
        text = f"{HEAD}import os\nfolder = {str(tmp_path)!r}\n"
        text += "cached = functools.cache(lambda: np.loadtxt(folder + '/level'))\n"
        text += f"objective = lambda x: (x[0] > 0.99) * {level}"
        return best(load(None, text), tmp_path / "out", 20, scatter)

    assert resume("7") == resume("7")
    with pytest.raises(ValueError, match=r"change in (level|\$MY_LEVEL), and run .* not as stored"):
        resume("8")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("data = np.load(path)\nlevel = lambda: data['level']", "data"),
        ("level = lambda: np.load(path)['level']", "large.npz"),
        ("level = lambda: 8 if os.path.exists(new) and open(new).read() else 7", "override"),
    ],
)
def test_so_is_one_in_an_open_a_large_or_a_new_file(tmp_path, monkeypatch, text, name):
    def resume(level):
        np.savez(path, level=level)
        source = f"{HEAD}import os\npath, new = {str(path)!r}, {str(new)!r}\n{text}\n"
        objective = load(None, source + "objective = lambda x: (x[0] > 0.99) * level()")
        return best(objective, tmp_path / "out", 20, scatter)

    path, new = tmp_path / "large.npz", tmp_path / "override"
    monkeypatch.setattr(files, "MAX_BYTES", 10)
    assert 7 in resume(7)
    new.write_text("on")
    with pytest.raises(ValueError, match=f"change in {name}, and run .* made again. The folder"):
        resume(8)


def test_noise_that_no_pilot_meets_is_not_taken_for_an_edit(tmp_path):
    text = HEAD + "START = {}\n"
    text += "objective = lambda x: 0 * START + (x[0] == 0) * np.random.default_rng().random()"
    first = best(load(None, text.format(1)), tmp_path, method=middle, f_opt=0)
    with pytest.warns(UserWarning, match="change in START, and it does not repeat"):
        assert best(load(None, text.format(2)), tmp_path, method=middle, f_opt=0) == first


@pytest.mark.parametrize("writer", ["python", "another program"])
def test_a_file_that_the_objective_writes_is_no_input(tmp_path, writer):
    def objective(x):
        if writer == "python":
            (tmp_path / "output").write_text(f"{x[0]} {time.time()}")
        else:
            script = (
                f"import time; time.sleep(0.05); print({x[0]}, time.time(), file=open(%r, 'w'))"
            )
            subprocess.run([sys.executable, "-S", "-c", script % str(tmp_path / "output")])
        return float((tmp_path / "output").read_text().split()[0])

    assert best(objective, tmp_path / "out") == best(objective, tmp_path / "out") == [0]


def test_a_start_time_is_named_once_and_not_refused(tmp_path):
    first = best(in_a_corner(7, start=1), tmp_path, 3, scatter)
    with pytest.warns(UserWarning, match="change in START, but 3 of its 3 runs .* as stored"):
        assert best(in_a_corner(7, start=2), tmp_path, 3, scatter) == first
    assert best(in_a_corner(7, start=2), tmp_path, 3, scatter) == first


def test_an_edited_function_is_refused_unless_every_run_can_be_made_again(tmp_path, monkeypatch):
    text = "objective = lambda x: {} * (x[0] == 0.5)"
    best(load(None, text.format(7)), tmp_path, 3)
    with monkeypatch.context() as patch:
        patch.setattr(replaying, "SECONDS", 0)
        with pytest.raises(ValueError, match=r"there is a change in <lambda>\(\)"):
            best(load(None, text.format(8)), tmp_path, 3)
    with pytest.warns(UserWarning, match="but 3 of its 3 runs were made again"):
        best(load(None, text.format(8)), tmp_path, 3)


def test_a_file_that_only_the_measure_reads_is_seen(tmp_path):
    def gap(result, problem):
        return {"gap": result.fun - float((tmp_path / problem.name).read_text()), "none": np.nan}

    def resume(runs):
        size = {"dim": 2, "max_evals": 50, "workers": 1, "progress": False}
        icfa.study("fa", "f1", runs=runs, out=tmp_path, measure=gap, **size)

    (tmp_path / "f1").write_text("1")
    resume(1)
    resume(2)
    (tmp_path / "f1").write_text("2")
    with pytest.warns(UserWarning, match="measure: there is a change in f1, and it gives other"):
        resume(2)


def test_without_its_check_an_objective_is_known_by_its_runs(tmp_path):
    first = best(in_a_corner(7), tmp_path, 20, scatter)
    record = json.loads((tmp_path / "record.json").read_text())
    del record["checks"]["code of 'fit' at D = 1"]
    (tmp_path / "record.json").write_text(json.dumps(record))
    with pytest.raises(ValueError, match=f"run {first.index(7)} .* is not as stored"):
        best(in_a_corner(8), tmp_path, 20, scatter)
    assert best(in_a_corner(7), tmp_path, 20, scatter) == first


def test_comments_and_layout_are_no_edit(tmp_path):
    text = HEAD + "objective = Fit([1, 3])"
    tidied = "# above\n" + text.replace("calls += 1", "calls += (1)  # count")
    assert snapshot(load(tmp_path, text)) == snapshot(load(tmp_path, tidied))


@pytest.mark.parametrize("constraints", [(), LinearConstraint([1], 0, 0)])
def test_an_edited_file_is_refused_even_if_only_the_best_point_is_feasible(tmp_path, constraints):
    def objective(x):
        with open(tmp_path / "level") as a:
            return float(a.read())

    (tmp_path / "level").write_text("1569.9")
    for runs in (1, 2):
        assert best(objective, tmp_path, runs, constraints=constraints) == [1569.9] * runs
    (tmp_path / "level").write_text("4.6")
    with pytest.raises(ValueError, match="another code of 'fit' at D = 1: its values differ"):
        best(objective, tmp_path, constraints=constraints)


def test_a_bound_is_compared_in_full_but_for_its_last_bit(tmp_path):
    best(sum, tmp_path, box=[(1e6, 2e6)])
    assert best(sum, tmp_path, box=[(1e6, np.nextafter(2e6, 0))]) == [1e6]
    with pytest.raises(ValueError, match="'fit' at D = 1: its bounds"):
        best(sum, tmp_path, box=[(1e6 + 0.01, 2e6)])


@pytest.fixture
def package(tmp_path, modules, monkeypatch):
    """An installed package, of which no digest is taken."""
    modules.folder = tmp_path / "site-packages"
    modules.folder.mkdir()
    monkeypatch.syspath_prepend(modules.folder)
    text = """
        SCALE, calls = 1.0, []
        def f(x, lift=0): return calls.append(x) or SCALE * (1 + x[0]) + lift
        def walk(func, bounds, max_evals, rng):
            for k in range(max_evals):
                func(bounds[:, 0] + (SCALE if k > 150 else 1) * rng.random() / 2)
    """
    return modules.load("my_package", text)


def test_a_setting_in_an_installed_package_is_seen_and_rounding_is_allowed_for(package, tmp_path):
    best(package.f, tmp_path)
    package.SCALE = 1 + 1e-13
    assert best(package.f, tmp_path) == [1]
    package.SCALE = 1 + 1e-7  # as single precision may round
    with pytest.warns(UserWarning, match="'fit' at D = 1: its values differ .* by 1e-07"):
        assert best(package.f, tmp_path) == [1]
    package.SCALE = 1.01
    with pytest.raises(ValueError, match="another code of 'fit'"):
        best(package.f, tmp_path)


def test_so_it_is_in_an_optimiser_and_in_a_function_that_takes_args(package, tmp_path):
    lifted = {"method": "fa", "args": (2,)}
    cases = {"method 'mine'": (sum, package.walk)}
    cases["code of 'fit' at D = 1 under 'mine'"] = (lambda x, lift: package.f(x, lift), lifted)
    for k, (said, (objective, method)) in enumerate(cases.items()):
        package.SCALE = 1.0
        for runs in (1, 2):
            best(objective, tmp_path / str(k), runs, method)
        package.SCALE = 1.5
        with pytest.raises(ValueError, match=f"another {said}: its values differ"):
            best(objective, tmp_path / str(k), 2, method)


def test_so_it_is_in_a_measure(package, tmp_path):
    def resume():
        size = {"dim": 2, "runs": 1, "max_evals": 50, "workers": 1, "progress": False}
        icfa.study("fa", "f1", out=tmp_path, measure=lambda r, _: {"f": package.f(r.x)}, **size)

    resume()
    resume()
    package.SCALE = 1.5
    with pytest.warns(UserWarning, match="measure: its values differ"):
        resume()


def test_the_extra_calls_are_as_few_as_the_manual_says(package, tmp_path):
    for out, runs, calls in [(None, 1, 1), (tmp_path, 1, 4 + 1 + 5), (tmp_path, 1, 5)]:
        package.calls.clear()
        best(package.f, out, runs)
        assert len(package.calls) == calls


def test_on_another_machine_a_difference_is_a_warning(package, tmp_path, monkeypatch):
    def objective(level):
        return lambda x: level * package.f(x)

    best(objective(1.0), tmp_path)
    monkeypatch.setattr(pilots, "environment", lambda: {"cpu": "another"})
    assert best(objective(1.0), tmp_path) == [1]
    package.SCALE = 2  # as a chaotic simulation might
    with pytest.warns(UserWarning, match="its values differ.*another processor"):
        assert best(objective(1.0), tmp_path, runs=2) == [1, 2]
    package.SCALE = 1
    assert best(objective(1.0), tmp_path) == [1]  # the record still has the first values


@pytest.mark.parametrize(
    "text",
    [
        "g = np.random.default_rng(5)\nobjective = lambda x: g.normal()",
        "objective = lambda x: np.random.default_rng().normal()",
        "n = 0\ndef objective(x):\n  global n\n  n += 1\n  return x[0] + (n > 50)",
    ],
)
def test_an_objective_that_does_not_repeat_is_named_once_and_never_refused(tmp_path, text):
    objective = load(None, HEAD + text)
    first = best(objective, tmp_path, method="fa")
    for again in (objective, load(None, HEAD + text)):
        with pytest.warns(UserWarning, match="'fit' at D = 1: it does not repeat") as said:
            assert best(again, tmp_path, 2, "fa")[:1] == first
        assert len(said) == 1


def test_pilots_leave_the_runs_and_your_own_generators_alone(tmp_path):
    text = HEAD + "np.random.seed(1)\ng = np.random.default_rng(5)\n"
    text += "objective = lambda x: g.normal() + np.random.normal()"
    state = np.random.get_state()  # noqa: NPY002
    assert best(load(None, text), tmp_path, 3) == best(load(None, text), None, 3)
    np.random.set_state(state)  # noqa: NPY002


def test_state_that_ctrl_c_leaves_behind_is_not_refused(tmp_path):
    calls = []

    def objective(x):
        calls.append(x)
        if len(calls) == 300:
            raise KeyboardInterrupt
        return x[0] + (len(calls) > 250)

    with pytest.raises(KeyboardInterrupt):
        best(objective, tmp_path, 3, "hybrid")
    assert json.loads((tmp_path / "record.json").read_text())["interrupted"]
    with pytest.warns(UserWarning, match="Its state may cause that: calls"):
        assert len(best(objective, tmp_path, 3, "hybrid")) == 3


def test_a_measure_of_time_hides_no_other_measure_and_is_no_edit(tmp_path):
    def resume(runs):
        names = {"__name__": "__main__", "folder": tmp_path}
        text = "import time\nT0 = time.time()\ndef measure(result, problem): return "
        text += "{'t': time.time() - T0, 'y': float((folder / 'y').read_text())}"
        exec(text, names)
        size = {"dim": 2, "max_evals": 50, "workers": 1, "progress": False}
        icfa.study("fa", "f1", runs=runs, out=tmp_path, measure=names["measure"], **size)

    (tmp_path / "y").write_text("1")
    resume(1)
    with pytest.warns(UserWarning, match="change in T0, but 1 of its 1 runs"):
        resume(2)
    (tmp_path / "y").write_text("2")
    for _ in range(2):
        with pytest.warns(UserWarning, match="measure: .*other values for a stored run"):
            resume(2)


def test_a_noisy_objective_is_refused_for_its_source_and_not_for_a_start_time(tmp_path):
    text = HEAD + "START = {}\nobjective = lambda x: np.random.default_rng().normal({}) + 0 * START"
    first = best(load(None, text.format(1, 0)), tmp_path)
    with pytest.warns(UserWarning, match="change in START, and it does not repeat"):
        assert best(load(None, text.format(2, 0)), tmp_path) == first
    with pytest.raises(ValueError, match="change in <lambda>"):
        best(load(None, text.format(1, 5)), tmp_path)


def test_a_cache_on_rounded_points_is_not_refused_in_a_folder_without_checks(tmp_path):
    def sample(func, bounds, max_evals, rng):
        func(rng.random(1))

    text = "seen = {}\nobjective = lambda x: seen.setdefault(round(x[0]), x[0])"
    first = best(load(None, text), tmp_path, 6, sample)
    record = json.loads((tmp_path / "record.json").read_text())
    (tmp_path / "record.json").write_text(json.dumps(record | {"checks": {}}))
    with pytest.warns(UserWarning, match="is not as stored"):
        assert best(load(None, text), tmp_path, 6, sample) == first

"""More workers never change an answer in silence."""

import math
import os
import pickle
import random
import subprocess
import sys
import textwrap
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import icfa
from icfa.capture.pickling import dumps
from icfa.optimize.methods.hybrid_evaluator import Evaluator
from icfa.optimize.monitor import Monitor
from icfa.optimize.request import Request
from icfa.optimize.scoring import scorer

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BOX = [(-1, 1)] * 2


def sample(func, bounds, max_evals, rng):
    for _ in range(max_evals):
        func(rng.uniform(*bounds.T))


def study(func, method=sample, **changes):
    settings = {"runs": 4, "max_evals": 40, "workers": 1, "progress": False} | changes
    return icfa.study({"mine": method}, icfa.Problem("own", func, BOX), **settings).runs


def minimize(func, workers=1, **more):
    return icfa.minimize(func, BOX, max_evals=40, rng=0, workers=workers, **more).fun


def typed(text):
    """The `f` of a notebook's cell."""
    names = {"__name__": "__main__"}
    exec(f"import functools, itertools, random, numpy as np\n{textwrap.dedent(text)}", names)
    return names["f"]


@pytest.fixture(params=["study", "cluster", "minimize"])
def least(request):
    """The least value of a function, as workers find it."""
    if request.param == "minimize":
        return lambda func: minimize(func, workers=2)
    dask = request.param == "cluster"
    where = {"cluster": request.getfixturevalue("cluster")} if dask else {"workers": 2}
    return lambda func: study(func, **where)["best"].min()


def test_workers_run_the_code_and_data_that_the_caller_has_now(modules, least):
    text = "STEP = {}\ndef f(x): return STEP + 0 * x[0]"
    mine = modules.load("my_code", text.format(1))
    assert least(mine.f) == 1
    modules.load("my_code", text.format(2))
    assert least(mine.f) == 2
    mine.STEP = 3
    assert least(mine.f) == 3
    modules.write("my_code", "def f(x): return 4")  # and not reloaded
    assert least(mine.f) == 3


HELPER = """
import functools, my_code
STEP = 0
def lift(): return {0} + STEP
class Model:
    step = 0
    @functools.cached_property
    def base(self): return {0}
    def __call__(self): return self.base + self.step + STEP
@functools.cache
def cached(): return {0}
"""


@pytest.mark.parametrize(
    "text",
    [
        "import my_kit.helper\ndef f(x): return my_kit.helper.lift()",
        "from my_kit import helper\ndef f(x): return helper.Model()()",
        "from my_kit import helper\ndef f(x): return helper.cached() + helper.STEP",
        "from my_kit import helper\ndef f(x): return getattr(helper, 'li' + 'ft'.lower())()",
        "def f(x):\n  from my_kit.helper import lift\n  return lift()",
        "def f(x):\n  import my_kit.helper as h\n  return h.lift()",
        "def make():\n  import my_kit.helper as h\n  return lambda x: h.lift()\nf = make()",
    ],
)
def test_so_it_is_with_a_helper_in_another_module(modules, least, text):
    modules.write("my_code", text)
    modules.load("my_kit.helper", HELPER.format(1))
    mine = modules.load("my_code", text)
    assert least(mine.f) == 1
    modules.load("my_kit.helper", HELPER.format(2)).STEP = 10
    assert least(mine.f) == 12


def test_an_audit_runs_the_reloaded_optimiser(modules):
    text = "def go(func, bounds, max_evals, rng): func(0 * bounds[:, 0] + {})"
    for start in (1, 2):
        go = modules.load("my_code", text.format(start)).go
        runs = icfa.audit(go, functions="f1", dim=2, runs=2, workers=2, progress=False).runs
        assert set(runs.query("form == 'plain'")["error"]) == {2 * start**2}


def test_joblibs_workers_follow_the_callers_folder_and_environment(tmp_path, monkeypatch):
    def f(x):
        with open("level") as file:
            return float(file.read()) + float(os.environ.get("MY_LIFT", 0))

    for level in (1, 2):
        (tmp_path / str(level)).mkdir()
        monkeypatch.chdir(tmp_path / str(level))
        (tmp_path / str(level) / "level").write_text(str(level))
        monkeypatch.setenv("MY_LIFT", "10") if level == 1 else monkeypatch.delenv("MY_LIFT")
        assert minimize(f, workers=2) == {1: 11, 2: 2}[level]


def test_numba_keeps_on_workers_the_globals_that_it_compiled(modules):
    mine = modules.load("my_code", "import numba\nSTEP = 1.0\nf = numba.njit(lambda x: STEP)")
    assert minimize(mine.f, workers=2) == minimize(mine.f) == 1
    mine.STEP = 2.0
    with pytest.warns(UserWarning, match="numba compiled <lambda> before STEP was changed"):
        assert minimize(mine.f, workers=2) == minimize(mine.f) == 1
    mine.f.recompile()
    assert minimize(mine.f, workers=2) == 2


def copy_of(value):
    return pickle.loads(dumps(value))


def test_your_compiled_function_keeps_its_options_and_is_compiled_once():
    text = """
        import numba
        @numba.njit("f8(i8)", error_model="numpy")
        def f(n): return {} / n"""
    one, again, other = (copy_of(typed(text.format(top))) for top in (1, 1, -1))
    assert one is again and (one(0), other(0)) == (np.inf, -np.inf)
    with pytest.raises(TypeError, match="No matching definition"):
        one(np.zeros(2))


def test_a_librarys_compiled_function_and_the_global_generators_are_not_copied():
    for value in (icfa.benchmark("f1").func, random.random.__self__, np.random.normal.__self__):
        assert copy_of(value) is value
    own = random.Random(1)
    assert copy_of(own) is not own


def test_a_compiled_function_that_calls_itself_runs_in_one_process(modules):
    text = """
        import numba
        @numba.njit("f8(i8)")
        def factorial(n): return 1.0 if n < 2 else n * factorial(n - 1)
        def f(x): return factorial(4)
    """
    with pytest.warns(UserWarning, match="one process.*cannot be sent"):
        assert minimize(modules.load("my_code", text).f, workers=2) == 24


def test_an_objective_that_sets_an_environment_variable_keeps_its_workers():
    f = typed("import os\ndef f(x):\n  os.environ['MY_LIMIT'] = '1'\n  return os.getpid()")
    assert minimize(f, workers=2) != os.getpid()


STATEFUL = {
    "g": "g = np.random.default_rng(5)\ndef f(x): return g.normal()",
    "NumPy's global": "np.random.seed(5)\ndef f(x): return np.random.normal()",
    "NumPy's": "from scipy.stats import norm\nnp.random.seed(5)\nd = norm()\nf = lambda x: d.rvs()",
    "the random module": "random.seed(5)\ndef f(x): return random.random()",
    "n": "n = 0\ndef f(x):\n  global n\n  n += 1\n  return -n if n > 35 else x @ x",
    "seen": "seen = []\ndef f(x):\n  seen.append(x)\n  return x @ x - len(seen)",
    "tick": "tick = iter(range(999))\ndef f(x): return -next(tick)",
    "calls": """
        calls = 0
        def f(x):
            global calls
            calls += 1
            terms = [x @ x]
            terms.append(10.0 * (calls > 30) * abs(x[0] - 1))
            return sum(terms)""",
    "F.unit": """
        class F:
            unit = None
            def __call__(self, x):
                self.unit = self.unit or x @ x
                return x @ x / self.unit
        f = F()""",
    "F.rng": """
        class F:
            def __call__(self, x):
                self.rng = getattr(self, "rng", None) or np.random.default_rng(5)
                return self.rng.normal()
            def __getstate__(self): return {}
        f = F()""",
}


@pytest.fixture
def global_generators():
    states = np.random.get_state(), random.getstate()  # noqa: NPY002
    yield
    np.random.set_state(states[0])  # noqa: NPY002
    random.setstate(states[1])


@pytest.mark.parametrize("name", STATEFUL)
def test_an_objective_that_keeps_state_gets_the_answer_of_one_process(name, global_generators):
    text, said = STATEFUL[name], f"one process.*changes {name}.*workers=1.*independent=True"
    with pytest.warns(UserWarning, match=said):
        runs = study(typed(text), workers=2)
    assert_frame_equal(runs, study(typed(text)), check_exact=True)
    assert runs["best"].is_unique
    with pytest.warns(UserWarning, match=said):
        assert minimize(typed(text), workers=2) == minimize(typed(text))


@pytest.mark.parametrize("name", ["g", "the random module"])
def test_so_does_an_optimiser_and_on_a_cluster_too(cluster, name, global_generators):
    text = "g = np.random.default_rng(5)" if name == "g" else "g = random\ng.seed(5)"
    text += "\ndef f(func, *_): func([g.random(), 0])"
    with pytest.warns(UserWarning, match=f"mine on own at D = 2 runs in one.*changes {name}"):
        runs = study(sum, typed(text), cluster=cluster)
    if name == "g":  # Dask's threads draw from the random module in this process too
        assert_frame_equal(runs, study(sum, typed(text)), check_exact=True)


def test_a_late_change_amid_large_data_is_seen():
    text = """
        data = np.zeros(4_000_000)
        def f(func, bounds, max_evals, rng):
            if rng.random() == LAST:
                data[-1] = 1
            func([0, 0])"""
    draws = []
    study(sum, lambda func, *more: func([0, draws.append(more[-1].random()) or 0]), runs=8)
    with pytest.warns(UserWarning, match="one process.*changes data"):
        study(sum, typed(text.replace("LAST", repr(draws[-1]))), runs=8, workers=2)


def test_an_objective_that_crashes_its_process_spares_the_caller(tmp_path):
    caller = os.getpid()

    def f(x):
        if os.getpid() == caller:
            pytest.fail("it was called in the caller's process")
        os._exit(1)

    with pytest.raises(BrokenExecutor):
        study(f, workers=2, out=tmp_path)


HARMLESS = {
    "log": "log, n = [], 0\ndef f(x):\n  global n\n  n += 1\n  log.append((n, x))\n  return x @ x",
    "history": "h = {'x': []}\ndef f(x):\n  h['x'].append(x)\n  return x @ x",
    "history in an object": """
        class F:
            def __init__(self): self.y = [0.0]
            def __call__(self, x):
                y = x @ x
                self.y.append(y)
                return y
        f = F()""",
    "tally": "s = {'n': 0, 'w': 2}\ndef f(x):\n  s['n'] += 1\n  return s['w'] * x @ x",
    "memo": """
        memo = {}
        def f(x):
            if tuple(x) not in memo:
                memo[tuple(x)] = x @ x
            return memo[tuple(x)]""",
    "buffer": "work = np.zeros(2)\ndef f(x):\n  work[:] = x\n  return work @ work",
    "reseeded": "def f(x):\n  np.random.seed(1)\n  return x @ x + np.random.rand()",
    "built late": """
        import threading
        class F:
            def __init__(self): self.built, self.calls = [], 0
            def __call__(self, x):
                self.calls += 1
                if not self.built:
                    self.built = [threading.Lock(), 2]
                return self.built[1] * x @ x
            def report(self): return self.calls
            def __getstate__(self): return {"built": [], "calls": 0}
        f = F()""",
}


@pytest.mark.parametrize("name", HARMLESS)
@pytest.mark.slow
def test_a_log_or_a_cache_keeps_its_workers_if_asked_and_resumes(name, tmp_path, global_generators):
    def process(result, problem):
        return {"process": os.getpid()}

    expected = study(typed(HARMLESS[name]), runs=5)
    with pytest.warns(UserWarning, match="one process.*changes"):
        assert minimize(typed(HARMLESS[name]), workers=2) == minimize(typed(HARMLESS[name]))
    assert minimize(typed(HARMLESS[name]), 2, independent=True) == minimize(typed(HARMLESS[name]))
    for first in (1, 2):
        f, settings = typed(HARMLESS[name]), {"measure": process, "out": tmp_path / str(first)}
        runs = study(f, workers=first, independent=True, **settings)
        assert (os.getpid() in set(runs["process"])) == (first == 1)
        f(np.ones(2))
        for again in (f, typed(HARMLESS[name])):  # in this kernel, and in the next
            resumed = study(again, runs=5, **settings).drop(columns="process")
            assert_frame_equal(resumed, expected, check_exact=True)


@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_any_backend_of_joblib_will_do(backend):
    with joblib.parallel_config(backend=backend):
        runs = study(sum, workers=2)
    assert_frame_equal(runs, study(sum), check_exact=True)


def test_an_ioh_problem_runs_in_one_process_and_says_so():
    f = pytest.importorskip("ioh").get_problem(1, 1, 2)
    with pytest.warns(UserWarning, match="one process.*cannot be sent.*pickle.*workers=1"):
        assert_frame_equal(study(f, workers=2), study(f), check_exact=True)
    with pytest.warns(UserWarning, match="one process.*cannot be sent"):
        assert minimize(f, workers=2) == minimize(f)


@pytest.mark.parametrize(
    "text",
    [
        "STEP = 7\ndef f(x): return eval('STEP')",
        "class F:\n  __call__ = lambda *_: 7\n  __reduce__ = lambda _: (int, ('no',))\nf = F()",
    ],
)
def test_so_does_code_that_cannot_be_followed_or_unpacked(least, text):
    with pytest.warns(UserWarning, match="one process.*cannot be sent"):
        assert least(typed(text)) == 7


def test_a_variable_that_only_a_pandas_query_names_travels(modules, least):
    text = """
        import pandas as pd
        data, limit = pd.DataFrame({"a": [1, 2, 4]}), 1
        def f(x): return data.query("a > @limit")["a"].sum()
    """
    assert least(modules.load("my_code", text).f) == 6


def test_threads_share_the_objective_itself():
    log = []
    with ThreadPoolExecutor(2) as pool:
        minimize(lambda x: log.append(x) or 0.0, workers=pool.map)
    assert len(log) == 40


def test_a_map_that_loses_a_point_is_an_error():
    with pytest.raises(ValueError, match="shorter"):
        minimize(sum, workers=lambda func, points: list(map(func, points))[:-1])


def test_the_caller_can_catch_its_own_exception_from_a_worker(modules):
    mine = modules.load("my_code", "class Bad(Exception): pass\ndef f(x): raise Bad('no')")
    with pytest.raises(mine.Bad, match="no"):
        minimize(mine.f, workers=2)


@pytest.mark.parametrize(
    "text",
    [
        "class Bad(Exception): pass",
        "class Bad(Exception):\n  def __init__(self, *, code=0): super().__init__(f'code {code}')",
        "import threading\nclass Bad(OSError):\n  def __init__(self): self.lock = threading.Lock()",
    ],
)
def test_it_keeps_its_attributes_and_notes_and_the_batchs_scores(modules, text):
    text += """
def f(x):
    if x[0] > 0.5:
        error = Bad()
        error.x = x
        error.add_note("mine")
        raise error
    return x @ x"""
    mine, caught = modules.load("my_code", text), []
    for workers in (1, 2):
        with pytest.raises(mine.Bad) as raised:
            minimize(mine.f, workers, generations=3)
        caught.append(raised.value)
    one, two = caught
    assert (str(two), two.__notes__[0]) == (str(one), "mine")
    assert two.x.tolist() == two.result.failed_x.tolist() == one.result.failed_x.tolist()
    assert two.result.fun == two.result.x @ two.result.x <= one.result.fun
    assert two.result.nfev >= one.result.nfev and "in f" in str(two.__cause__)


def test_a_call_that_fails_on_a_bound_gives_no_other_point_its_score():
    def f(x):
        return x[0] - x[1] + 0 * math.log(x[0])

    found = []
    for workers in (1, 2):
        request = Request(f, [(0, 1)] * 2, workers=workers)
        evaluator = Evaluator(request, Monitor(request, "hybrid"), robust=True)
        evaluator.monitor.plan(10, None, 0)
        with scorer(request) as (evaluator.scorer, _):
            evaluator.score(np.array([[0.5, 0.5]]))
            found.append(evaluator.score(np.array([[1, 0.5], [0, 0], [0.5, 1]]))[:, 1].tolist())
    assert found == [[0.5, np.inf, np.inf]] * 2


@pytest.mark.slow
def test_a_long_dot_product_is_the_same_if_every_process_has_one_thread():
    script = """
import icfa, numpy as np
y = np.random.default_rng(0).random(20_000)
def f(x): return (r := y - x[0] * y - x[1]) @ r
print(len({icfa.minimize(f, [(-2, 2)] * 2, max_evals=99, rng=0, workers=n).fun for n in (1, 2)}))"""
    one = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1")
    assert (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | one).strip()
        == b"1"
    )


def test_args_of_none_are_no_args_unless_the_function_needs_one():
    assert (
        minimize(lambda x: 1, args=None) == minimize(lambda x, y: y is None and 1, args=None) == 1
    )


def test_classes_of_every_common_kind_travel(modules, least):
    text = """
        import abc, dataclasses, enum, functools, logging, typing
        import numpy as np, pandas as pd, scipy.special
        log = logging.getLogger(__name__)
        class Kind(enum.Enum):
            LOW = 1
        class Pair(typing.NamedTuple):
            a: int
        class Base(abc.ABC):
            @abc.abstractmethod
            def lift(self): return 2
        @dataclasses.dataclass(frozen=True, slots=True)
        class Settings:
            kind: Kind = Kind.LOW
            more: list = dataclasses.field(default_factory=lambda: [Pair(4)])
        class Model(Base):
            data, double = pd.Series([8]), np.vectorize(lambda v: 2 * v)
            def lift(self): return super().lift()
            @property
            def settings(self): return Settings()
            @np.errstate(all="ignore")
            def value(self, x):
                log.debug("called")
                s = self.settings
                parts = [s.kind.value, self.lift(), s.more[0].a, self.data.sum(), self.double(8)]
                return sum(parts) + scipy.special.erf(0)
        f = Model().value
    """
    mine = modules.load("my_code", text)
    assert least(mine.f) == 31

"""Other tools' column names, and columns that tell runs apart."""

import itertools

import numpy as np
import pandas as pd
import pytest

import icfa
from icfa import stats

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def read_frame(frame, suffix="csv", **options):
        path = tmp_path / f"runs.{suffix}"
        (frame.to_csv if suffix == "csv" else frame.to_excel)(path, index=False)
        return icfa.read_runs(path, **options)

    return read_frame


def crossed(column, runs=10):
    """b is worse than a at 10, and better at 30."""
    rows = [
        ("f1", method, size, k + 100 * ((method == "b") == (size == 10)), k)
        for method, size, k in itertools.product("ab", (10, 30), range(runs))
    ]
    return pd.DataFrame(rows, columns=["function", "method", column, "best", "seed"])


@pytest.mark.parametrize(
    ("column", "runs"), [("dimension", 10), ("budget", 10), ("evals", 10), ("n", 1)]
)
def test_a_column_that_divides_the_runs_is_named(read, column, runs):
    with pytest.warns(UserWarning, match=rf"column '{column}' \(10.*30.*pool.*columns="):
        read(crossed(column, runs))
    assert column in read(crossed(column, runs), columns={column: column})


def test_so_is_one_of_text_with_runs_missing(read):
    frame = crossed("variant").replace({"variant": {10: "plain", 30: "shifted"}})[3:]
    with pytest.warns(UserWarning, match=r"'variant' \(plain, shifted\)"):
        read(frame)


def test_seeds_measurements_and_a_methods_own_settings_are_not(read):
    frame = crossed("dim")
    frame = frame.assign(seconds=frame.index / 7, population=frame["method"].map(ord))
    assert len(read(frame.assign(evals=1000 - (frame["seed"] == 3)))) == 40


@pytest.mark.parametrize("column", ["seconds", "CPU time", "runtime (s)", "time_ms"])
def test_nor_are_rounded_times(read, column):
    frame = crossed("dim", runs=30)
    times = np.random.default_rng(0).choice([0.1, 0.2, 0.3], len(frame))
    for values in (times, np.where(frame["seed"] == 0, 2.0, 0.1), frame["method"].map(ord)):
        assert len(read(frame.assign(**{column: values}))) == 120


@pytest.mark.parametrize("order", [["method", "seconds"], ["seed"]])
@pytest.mark.parametrize("missing", [0, 5])
def test_but_a_time_limit_is(read, order, missing):
    with pytest.warns(UserWarning, match="column 'seconds'"):
        read(crossed("seconds")[missing:].sort_values(order))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_other_names_are_refused_with_the_argument_that_maps_them(read, suffix):
    names = {"Problem": "function", "algorithm": "method", "Best fitness": "best", "D": "dim"}
    frame = crossed("dim").rename(columns={ours: theirs for theirs, ours in names.items()})
    with pytest.raises(ValueError, match="columns={'problem': 'function'"):
        read(frame, suffix)
    runs = read(frame, suffix, columns=names)
    pd.testing.assert_frame_equal(runs, read(crossed("dim")))
    assert stats.rank_sum(runs, "a")["p_value"].round(5).tolist() == [0.00018] * 2


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"size": "dim"}, "has no 'size'"),
        ({"best": "fitness"}, "has no 'best'"),
        ({"seed": "best"}, "two columns are named 'best'"),
        ({"seed": "run"}, "already in row 2.*columns= if dimension is the dim"),
        (["dimension"], "must be a dict"),
    ],
)
def test_a_mapping_that_does_not_fit_is_refused(read, columns, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        read(crossed("dimension"), columns=columns)

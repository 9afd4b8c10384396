"""Version 0.2's hybrid is a setting, with which the folders that it began go on."""

import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import icfa

RELEASED = Path(__file__).parents[1] / "data" / "study_format_2_hybrid"
OLD = {"method": "hybrid", "options": {"robust": False}}


def run(out, methods, runs=2):
    stairs = icfa.benchmark("f6", 8).shifted(0)  # whole values, which rounding cannot disturb
    size = {"max_evals": 400, "curve_points": 3, "runs": runs}
    return icfa.study(methods, [stairs], out=out, workers=1, progress=False, **size).runs


def test_the_switch_gives_the_runs_that_the_release_made():
    stored = icfa.load_study(RELEASED).runs
    assert_allclose(run(None, {"hybrid": OLD})["best"], stored["best"])
    assert (run(None, "hybrid")["best"] != stored["best"]).any()


def test_its_folder_resumes_with_it_and_a_new_label_gets_todays(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "old")
    for runs in (3, 4):
        with pytest.warns(UserWarning, match="hybrid with robust=False"):
            resumed = run(folder, {"hybrid": "hybrid", "new": "hybrid"}, runs)
    assert_frame_equal(resumed, run(None, {"hybrid": OLD, "new": "hybrid"}, 4))
    with pytest.raises(ValueError, match="robust of method 'hybrid'"):
        run(folder, {"hybrid": {"method": "hybrid", "options": {"robust": True}}}, 5)

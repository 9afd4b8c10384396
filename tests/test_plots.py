"""What the shared figures draw, read back from their artists."""

import io

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import icfa
from icfa import plots

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def ax():
    return Figure().subplots()


def curves_of(errors, method="fa"):
    """Make curves from one list of errors per run."""
    rows = [(run, 10 * k, e) for run, line in enumerate(errors) for k, e in enumerate(line, 1)]
    frame = pd.DataFrame(rows, columns=["run", "evals", "error"])
    return frame.assign(function="f1", dim=30, method=method)


def svg_of(ax):
    out = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(out, format="svg")
    return out.getvalue()


@pytest.mark.parametrize(("average", "line"), [("median", [20, 2]), ("mean", [40, 4])])
def test_convergence_averages_the_runs(ax, average, line):
    plots.convergence(curves_of([[10, 1], [20, 2], [90, 9]]), "f1", ax=ax, average=average)
    assert ax.lines[0].get_xydata().tolist() == [[10, line[0]], [20, line[1]]]


@pytest.mark.parametrize(("last", "tick"), [(0.0, "0"), (-1e-13, "≤ 0"), (5e-324, "≈ 0")])
def test_zero_is_drawn_at_a_tick_that_says_so(ax, last, tick):
    plots.convergence(curves_of([[1e3, 1e-9, last]]), "f1", ax=ax)
    foot = ax.lines[0].get_ydata()[-1]
    assert ax.get_ylim()[0] < foot == ax.get_yticks()[0] < 1e-9
    assert ax.get_yticklabels()[0].get_text() == tick


def test_names_stay_text_in_legends_and_ticks(ax):
    names = {"_mine": "_mine", "$x$": "$x$", r"$\bad$": r"$\bad$", "<b>": "&lt;b&gt;", "=1": "=1"}
    curves = pd.concat(curves_of([[2, 1]], name) for name in names)
    for plot, axes in [(plots.convergence, ax), (plots.final_errors, Figure().subplots())]:
        picture = svg_of(plot(curves, "f1", ax=axes))
        assert [name for name, text in names.items() if f"{text}</text>" not in picture] == []


def test_methods_in_one_figure_never_share_a_colour(ax):
    curves = pd.concat(curves_of([[2, 1]], name) for name in [*"abcdefghij", "nafa"])
    colours = [line.get_color() for line in plots.convergence(curves, "f1", ax=ax).lines]
    assert len(set(colours)) == 11 and colours[-1] == plots.style("nafa")["color"]


def test_final_errors_account_for_every_run(ax):
    runs = pd.DataFrame({"function": "f1", "method": "fa", "best": [0, 1, 2, 3, np.inf]})
    plots.final_errors(runs, "f1", ax=ax)
    assert len(ax.collections[0].get_offsets()) == 4
    assert ax.get_xticklabels()[0].get_text() == "FA\n(1 not finite)"
    assert list(ax.lines[0].get_ydata()) == [2, 2]


def runs_of(**errors):
    rows = [(method, error) for method, values in errors.items() for error in values]
    return pd.DataFrame(rows, columns=["method", "best"]).assign(function="f1")


def share_at(line, x):
    """Read a line of steps at x, as the eye would."""
    assert line.get_drawstyle() == "steps-post"
    return line.get_ydata()[line.get_xdata() <= x][-1]


def test_the_ecdf_has_the_steps_worked_by_hand(ax):
    runs = runs_of(fa=[10, 1e-3, 10, 0.1], icfa=[0, 0, 0, 1e-3, np.inf], cfa=[np.inf])
    icfa, fa, cfa = plots.ecdf(runs, "f1", ["icfa", "fa", "cfa"], ax).lines
    zero = ax.get_xticks()[0]
    assert (ax.get_xscale(), ax.get_xticklabels()[0].get_text()) == ("log", "0")
    assert ax.get_xlim()[0] < zero < 1e-3
    places = [zero * 0.99, zero * 1.01, 0.00099, 0.0011, 0.11, 9.9, 11]
    assert [share_at(fa, x) for x in places] == pytest.approx([0, 0, 0, 0.25, 0.5, 0.5, 1])
    assert [share_at(icfa, x) for x in places] == pytest.approx([0, 0.6, 0.6, 0.8, 0.8, 0.8, 0.8])
    assert share_at(cfa, 11) == 0
    assert ax.texts[0].get_text() == "ICFA: 1 not finite\nCFA: 1 not finite"
    assert {"color": fa.get_color(), "linestyle": fa.get_linestyle()} == plots.style("fa")


def test_the_ecdf_of_negative_values_is_linear_and_keeps_to_one_dimension(ax):
    runs = runs_of(fa=[-70, -78, 5]).assign(dim=[30, 30, 50])
    [line] = plots.ecdf(runs, "f1", ax=ax, dim=30).lines
    assert ax.get_xscale() == "linear"
    assert [share_at(line, x) for x in (-79, -75, -70)] == [0, 0.5, 1]
    with pytest.raises(ValueError, match=r"D = \[30, 50\]"):
        plots.ecdf(runs, "f1", ax=ax)


@pytest.mark.parametrize("plot", [plots.ecdf, plots.final_errors])
@pytest.mark.parametrize("errors", [[0], [np.inf], [3], [0, 1e-279, 1e-3], [1e-200, 1e200]])
def test_extreme_errors_are_drawn(ax, plot, errors):
    assert "f1</text>" in svg_of(plot(runs_of(fa=errors), "f1", ax=ax))


def test_equal_runs_stand_side_by_side_under_their_own_method(ax):
    plots.final_errors(runs_of(cfa=[np.inf], icfa=[5, 5, 5], fa=[1]), "f1", ax=ax)
    none, three, one = (dots.get_offsets() for dots in ax.collections)
    np.testing.assert_allclose(three, [[0.86, 5], [1, 5], [1.14, 5]])
    np.testing.assert_allclose(one, [[2, 1]])
    assert len(none) == 0
    assert mpl.colors.to_hex(ax.collections[1].get_facecolor()[0]) == "#d55e00"


def test_the_theme_can_be_read_on_a_phone():
    with mpl.rc_context():
        plots.use_style()
        figure = plots.ecdf(runs_of(fa=[1, 2]), "f1", ax=Figure().subplots()).figure
        sizes = [text.get_fontsize() for text in figure.findobj(mpl.text.Text) if text.get_text()]
    assert figure.get_figwidth() <= 5.8 and min(sizes) >= 10


def test_negative_best_values_get_a_linear_axis(ax):
    runs = pd.DataFrame({"function": "f17", "method": "fa", "best": [-70.0, -78.0]})
    plots.final_errors(runs, "f17", ax=ax)
    assert ax.get_yscale() == "linear"
    assert list(ax.collections[0].get_offsets()[:, 1]) == [-70, -78]


def test_negative_errors_are_not_drawn_as_zero(ax):
    plots.convergence(curves_of([[5, -70, -78]]), "f1", ax=ax)
    assert (ax.get_yscale(), list(ax.lines[0].get_ydata())) == ("linear", [5, -70, -78])


def test_a_run_with_no_error_is_not_drawn_as_a_failure(ax):
    runs = pd.DataFrame({"function": "f1", "method": "fa", "best": [3, 4], "error": [1, None]})
    plots.final_errors(runs, "f1", ax=ax)
    assert ax.get_ylabel() == "final best value"
    assert list(ax.collections[0].get_offsets()[:, 1]) == pytest.approx([3, 4])


def test_padding_does_not_move_the_median(ax):
    runs = pd.DataFrame({"function": "f1", "method": "fa", "best": [1, 2, 3, None, None]})
    with pytest.warns(UserWarning, match="left out 2 of 5 rows"):
        plots.final_errors(runs, "f1", ax=ax)
    assert list(ax.lines[0].get_ydata()) == [2, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"function": "f2"}, "nothing to plot for 'f2'"),
        ({"function": "f1"}, r"D = \[30, 50\]"),
        ({"function": "f1", "dim": 10}, r"D = \[30, 50\]"),
        ({"function": "f1", "dim": 30, "methods": ["cfa"]}, "no runs of.*cfa"),
    ],
)
def test_an_unclear_request_is_refused(ax, arguments, message):
    curves = curves_of([[2, 1]])
    with pytest.raises(ValueError, match=message):
        plots.convergence(pd.concat([curves, curves.assign(dim=50)]), ax=ax, **arguments)


def test_the_landscape_is_brightest_at_the_optimum(ax):
    box = [(0, 4), (0, 2)]
    problem = icfa.Problem(
        "bowl", lambda x: (x[0] - 3) ** 2 + (x[1] - 0.5) ** 2, box, x_opt=[3, 0.5]
    )
    bands = plots.landscape(problem, ax).collections[0]
    assert bands.get_paths()[0].contains_point((3, 0.5))
    assert np.argmax(bands.get_facecolor()[:, 0]) == 0
    with pytest.raises(ValueError, match="needs 2 dimensions"):
        plots.landscape(icfa.benchmark("f1", dim=3), ax)


def test_figures_are_opaque_whatever_was_set_before():
    with mpl.rc_context({"savefig.transparent": True, "figure.facecolor": "none"}):
        plots.use_style()
        out = io.BytesIO()
        Figure(figsize=(1, 1)).savefig(out, format="raw")
    assert set(out.getvalue()) == {255}

"""The chapters' helpers: whose runs a page shows, what reaches its prose, and its figures."""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from myst_nb.core.variables import format_plain_text
from myst_nb.ext.glue import extract_glue_data_cell
from nbformat.v4 import new_code_cell, new_output

import icfa
from icfa import equations, plots, stats
from icfa import notebook as nb


def small_study(out, methods=("fa", "cfa"), functions=("f1", "f9"), runs=2):
    settings = {"dim": 3, "generations": 2, "workers": 1, "progress": False}
    return icfa.study(methods, functions, runs=runs, out=out, **settings)


@pytest.fixture
def shown(monkeypatch):
    """Collect what the helpers display, as a kernel would."""
    outputs = []

    def display(data, raw, metadata=None):
        outputs.append(new_output("display_data", data, metadata=metadata or {}))

    for module in (nb.runs, nb.prose):
        monkeypatch.setattr(module, "display", display)
    return outputs


@pytest.fixture(scope="module")
def book_runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    small_study(folder / "comparison", runs=3)
    printed = {m: {"method": m, "options": {"sweep": "printed"}} for m in ("fa", "cfa")}
    small_study(folder / "another_sweep", printed, runs=3)
    small_study(folder / "rivals", ["nafa"], runs=3)
    return folder


@pytest.fixture(autouse=True)
def fresh_kernel(monkeypatch, book_runs):
    monkeypatch.setattr(nb.runs, "SHIPPED", book_runs)
    monkeypatch.setattr(nb.runs, "own_studies", {})
    monkeypatch.delenv("ICFA_RESULTS", raising=False)
    yield
    plt.close("all")


def banner(shown):
    return BeautifulSoup(shown[-1].data["text/html"], "html.parser").get_text()


def pasted(shown):
    """What MyST-NB makes of the outputs: the text of each key, and what stays on show."""
    cell = new_code_cell(outputs=shown)
    glued = extract_glue_data_cell(cell)
    return {k: format_plain_text(v.data["text/plain"], "s") for k, v in glued}, cell.outputs


def test_shipped_runs_are_announced_with_their_scale(shown):
    most = nb.load("comparison").runs["evals"].max()
    assert banner(shown) == (
        "The book's stored runs of comparison: "
        f"12 runs (3 per case) at D = 3, of up to {most} evaluations."
    )


def test_the_notice_counts_runs_and_takes_no_budget_for_a_method(shown, tmp_path):
    budgets = {f"fa@{n}": {"method": "fa", "max_evals": n} for n in (50, 200)}
    icfa.study(budgets, "f1", dim=2, runs=1, workers=1, progress=False, out=tmp_path / "rivals")
    nb.load("rivals", tmp_path)
    assert banner(shown).startswith("Your runs of rivals: 2 runs at D = 2, of up to 200 evalu")


def test_a_folder_of_studies_replaces_only_those_it_holds(shown, tmp_path, monkeypatch):
    small_study(tmp_path / "comparison", functions=["f9"], runs=1)
    monkeypatch.setenv("ICFA_RESULTS", str(tmp_path))
    assert len(nb.load("comparison").runs) == 2
    assert banner(shown).startswith("Your runs of comparison: 2 runs at D = 3")
    assert len(nb.load("rivals").runs) == 6
    assert banner(shown).endswith("Your results lack this study.")


def test_a_lone_study_stands_in_for_the_one_with_its_methods(shown, tmp_path, monkeypatch):
    small_study(tmp_path / "mine", runs=1)
    monkeypatch.setenv("ICFA_RESULTS", str(tmp_path / "overruled by the parameter"))
    names = ["comparison", "another_sweep", "rivals"]
    assert [len(nb.load(name, tmp_path / "mine").runs) for name in names] == [4, 12, 6]


def test_runs_that_lack_what_a_chapter_needs_are_set_aside(shown, tmp_path):
    small_study(tmp_path / "comparison", functions=["f9"], runs=1)
    assert len(nb.load("comparison", tmp_path, {"function": ["f9"], "dim": [3]}).runs) == 2
    assert len(nb.load("comparison", tmp_path, {"function": ["f9", "<b>"], "dim": [30]}).runs) == 12
    assert banner(shown).endswith("Your results lack function <b>, dim 30.")


def test_a_wrong_name_or_folder_is_refused(tmp_path):
    with pytest.raises(ValueError, match="no study named 'rival'.*comparison, rivals"):
        nb.load("rival")
    with pytest.raises(FileNotFoundError, match="no folder .*absent"):
        nb.load("rivals", tmp_path / "absent")
    with pytest.raises(FileNotFoundError, match="holds a study"):
        nb.load("rivals", tmp_path)


def test_a_false_claim_stops_the_book_but_not_a_reader(shown, tmp_path, capsys):
    nb.load("comparison")
    with pytest.raises(AssertionError, match="FA wins"):
        nb.claim(False, "FA wins")
    small_study(tmp_path / "comparison", runs=1)
    nb.load("comparison", tmp_path)
    nb.claim(True, "CFA wins")
    nb.claim(False, "FA\nwins")
    assert capsys.readouterr().out == nb.NOTICE + "FA wins\n"


def test_glued_text_arrives_as_formatted_and_shows_nothing(shown):
    nb.glue("zeros", 0.5, ".2f")
    nb.glue("commas", 380_000, ",")
    nb.glue("quoted", "'f1'")
    assert pasted(shown) == ({"zeros": "0.50", "commas": "380,000", "quoted": "'f1'"}, [])


@pytest.mark.parametrize(
    ("holds", "partly", "word"),
    [(True, True, "holds"), (False, True, "partly holds"), (False, False, "does not hold")],
)
def test_verdicts(shown, holds, partly, word):
    assert nb.verdict("table4", holds, partly, "52 of 57") == word
    assert pasted(shown)[0] == {"table4": word, "table4_evidence": "52 of 57"}


def test_source_shows_the_python_behind_a_compiled_function(shown):
    nb.source(equations.reflect)
    assert "if low <= x[k] <= high:" in banner(shown)


def test_the_helpers_need_none_of_the_tools_that_build_the_book():
    code = "import sys, icfa.notebook, icfa.players; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "icfa.notebook" in loaded
    assert not {"myst_nb", "sphinx", "docutils"} & set(loaded)


def test_the_notice_says_when_some_methods_ran_fewer_problems(shown, tmp_path):
    small_study(tmp_path / "comparison")
    nb.load("comparison", tmp_path)
    assert "Not every method" not in banner(shown)
    small_study(tmp_path / "comparison", ["icfa"], ["f1"])
    nb.load("comparison", tmp_path)
    assert "Not every method ran on every problem" in banner(shown)


def test_without_evidence_against_it_a_result_is_not_shown(shown):
    assert nb.verdict("a", True, against=False) == "holds"
    assert nb.verdict("b", False, True, against=False) == "partly holds"
    assert nb.verdict("c", False, against=np.int64(0)) == "not shown" == pasted(shown)[0]["c"]


def test_any_keyword_can_be_glued(shown):
    nb.glue_all(".1f", format=1, key=0.26)
    assert pasted(shown)[0] == {"format": "1.0", "key": "0.3"}


@pytest.mark.parametrize(
    ("words", "text"),
    [([], "none"), ("f10", "f10"), (pd.Index(["a", "b"]), "a and b"), (range(3), "0, 1 and 2")],
)
def test_lists_read_as_a_sentence(words, text):
    assert nb.listed(words) == text


def test_a_function_is_named_with_its_code():
    assert nb.named("f11+shifted+rotated") == "Griewank (f11, shifted, rotated)"
    assert nb.named("b3+instance=1") == "b3+instance=1"


def test_outcomes_are_the_other_method_s_and_holm_removes_a_marginal_one():
    # Four runs each, with no overlap, give p = 2/70: below 0.05 alone, but not as one of three.
    ours = {"f1": [1, 2, 3, 4], "f2": [1, 2, 3, 4], "f3": [1, 2, 11, 12]}
    rows = [(f, "new", v) for f in ours for v in ours[f]]
    rows += [(f, "icfa", v) for f in ours for v in (5, 6, 7, 8)]
    tests = stats.rank_sum(pd.DataFrame(rows, columns=["function", "method", "best"]))
    assert nb.outcomes(tests)._asdict() == {"better": 2, "similar": 1, "worse": 0}
    assert f"{nb.outcomes(tests, holm=True)}" == "0 / 3 / 0"


def test_agreement_glues_its_counts_and_returns_the_misses(shown):
    cells = pd.DataFrame({"verdict": ["close", "differs", "match"]}, index=["f1", "f7", "f9"])
    assert list(nb.agreement("t", cells).index) == ["f7"]
    assert pasted(shown)[0] == {"t_agree": "2", "t_cells": "3"}


def test_medians_keep_the_order_of_the_runs_and_never_pool_dimensions():
    runs = pd.DataFrame({"function": ["f9"] * 3 + ["f10"], "method": "fa", "error": [1, 8, 2, 5]})
    assert list(nb.medians(runs)["fa"].items()) == [("f9", 2), ("f10", 5)]
    with pytest.raises(ValueError, match=r"D = \[30, 50\]"):
        nb.medians(runs.assign(dim=[30, 30, 50, 30]))


def test_the_wanted_functions_keep_their_order():
    assert nb.present(pd.DataFrame({"function": ["f1", "f2", "f9"]}), ["f9", "f1"]) == ["f9", "f1"]


def test_a_ragged_grid_is_labelled_on_its_outside():
    axes = nb.panels(["a", "b", "$c$"], (6, 2), 2, sharex=True, xlabel="x", ylabel="y").values()
    assert [ax.get_xlabel() + ax.get_ylabel() for ax in axes] == ["y", "x", "xy"]
    assert [bool(ax.get_xticklabels()) for ax in axes] == [False, True, True]
    assert [ax.get_title() for ax in plt.gcf().axes] == ["a", "b", r"\$c\$"]
    assert list(plt.gcf().get_size_inches()) == [6, 4]


@pytest.mark.parametrize("names", [[], ["f1", "f1"]])
def test_panels_need_distinct_names(names):
    with pytest.raises(ValueError, match="each name once"):
        nb.panels(names)


def test_each_function_has_one_legend_and_survives_a_study_without_curves(shown):
    curves = nb.load("comparison").curves
    axes = nb.each_function(plots.convergence, curves, ["f9", "f1"], ylabel="e", methods=["cfa"])
    assert [(ax.get_ylabel(), ax.get_legend()) for ax in axes.values()] == [("e", None), ("", None)]
    nb.line(axes["f1"], "mine", [1, 2])
    nb.legend()
    [legend] = plt.gcf().legends
    assert [text.get_text() for text in legend.texts] == ["CFA", "mine"]
    [ax] = nb.each_function(plots.convergence, curves[:0], ["f1"]).values()
    assert ax.texts[0].get_text() == "nothing was stored" and not plt.gcf().legends


def test_a_band_follows_its_line():
    ax = plt.subplots()[1]
    nb.line(ax, "cfa", pd.Series([2, 5], index=[10, 20]), band=([1, 4], [3, 6]), ls=":", label="x")
    corners = set(map(tuple, ax.collections[0].get_paths()[0].vertices))
    assert corners == {(10, 1), (10, 3), (20, 4), (20, 6)}
    [line] = ax.lines
    assert (line.get_color(), line.get_linestyle(), line.get_label()) == ("#0072B2", ":", "x")


def test_a_heat_map_places_texts_and_boxes_by_label():
    values = pd.DataFrame({"f1": [0, 1], "f9": [np.nan, 0]}, index=["fa", "cfa"])
    texts = pd.DataFrame({"f9": {"fa": "?"}, "f1": {"cfa": "+"}})
    ax = plt.subplots()[1]
    nb.heatmap(ax, values, texts, [("cfa", "f1")], cmap="Greys")
    written = {text.get_text(): (*text.get_position(), text.get_color()) for text in ax.texts}
    assert written == {"?": (1, 0, "black"), "+": (0, 1, "white")}
    assert ax.patches[0].get_xy() == (-0.5, 0.5)


def test_a_heat_map_paints_each_cell_round_its_whole_numbers():
    values = pd.DataFrame([[0, 5, np.inf], [20, np.nan, 10]], ["a", "b"], ["x", "y", "z"])
    ax = plt.subplots()[1]
    ax.set_xlabel("mine")
    mesh = nb.heatmap(ax, values, pd.DataFrame(), cmap="gray", clim=(0, 20))
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, 0]
    for nudge in (-0.4, 0.4):
        places = [(x + nudge, y + nudge) for y in range(2) for x in range(3)]
        x, y = ax.transData.transform(places).astype(int).T
        assert pixels[y, x] == pytest.approx([0, 64, 255, 255, 255, 128], abs=1)
    assert (mesh.get_clim(), ax.get_xlabel()) == ((0, 20), "mine")
    assert [text.get_text() for text in ax.get_xticklabels()] == ["x", "y", "z"]


def test_panels_suit_a_phone_unless_their_columns_are_given():
    nb.panels("abc")
    assert list(plt.gcf().get_size_inches()) == [5.8, 6.2]
    nb.panels("abc", columns=3)
    assert list(plt.gcf().get_size_inches()) == [7.5, 3.1]


@pytest.mark.parametrize(("name", "rows"), [("m", 1), ("a method with a rather long name ", 3)])
def test_a_legend_wraps_to_the_figure(name, rows):
    [ax] = nb.panels(["f1"], (6.5, 3), 1).values()
    for n in range(6):
        nb.line(ax, f"{name}{n}", [1, 2])
    nb.legend()
    ax.figure.canvas.draw()
    [legend] = ax.figure.legends
    assert len({round(text.get_window_extent().y0) for text in legend.texts}) == rows
    assert legend.get_window_extent().width <= ax.figure.bbox.width


def test_distributions_share_a_legend_though_their_failures_differ():
    runs = pd.DataFrame({"function": ["f1", "f9", "f9"], "method": "fa", "best": [1, 2, np.inf]})
    nb.each_function(plots.ecdf, runs, ["f1", "f9"], methods=["fa"])
    assert [text.get_text() for text in plt.gcf().legends[0].texts] == ["FA"]

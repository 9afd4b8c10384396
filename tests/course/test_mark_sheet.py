"""From the sheet of marks to totals and feedback, with a stand-in for the run of the code."""

import base64
import csv
import json
import re
import shutil
import zipfile
from pathlib import Path

import nbformat
import openpyxl
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_output

from course.__main__ import main
from course.building.assignments import build
from course.grading.runner import Runner
from course.layout import Assignment
from tests.course.coursework import built

SEED = 3
W1, W2, W3 = "w1_rounding", "w2_shape", "w3_experiment"
ADA, BOB = "lovelaceada_11_100_2_icfa.ipynb", "müllerbob_LATE_12_101_2_icfa.ipynb"
PNG = base64.b64encode(b"\x89PNG a figure").decode()


@pytest.fixture(scope="module")
def assignment(tmp_path_factory):
    week_2 = Assignment("2_icfa", SEED, tmp_path_factory.mktemp("assignments"))
    build(week_2)
    return week_2


class Week:
    """A folder of submissions, with its sheet. Question 1 gets the mark that the code names."""

    def __init__(self, assignment, folder, suffix):
        self.assignment, self.folder, self.runs = assignment, folder / "in", 0
        self.sheet, self.files = folder / f"marks{suffix}", folder / "marks-files"

    def run(self, cells, _):
        self.runs += 1
        mark = int(re.search(r"mark = (\d)", json.dumps(cells))[1])
        failed = [f"q1_orbit (-{6 - mark}): <b>a reason</b>"] * (mark < 6)
        return {"status": "graded", "marks": {"q1_orbit": mark}, "failed": failed, "errors": []}

    def hand_in(self, name, mark=6, answers=("One.", "Two.", "Three."), outputs=()):
        work = nbformat.read(self.assignment.student, 4)
        places = [cell for cell in work.cells if cell.source.startswith("_Type your answer")]
        for cell, answer in zip(places, answers, strict=True):
            cell.source = answer
        next(cell for cell in work.cells if cell.source.startswith("# Exp")).outputs = [*outputs]
        work.cells.append(nbformat.v4.new_code_cell(f"mark = {mark}"))
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(work, self.folder / name)

    def grade(self, *more):
        seed = [] if self.sheet.exists() else ["--seed", str(SEED)]
        where = ["--out", str(self.sheet), "--build", str(self.assignment.build)]
        main(["grade", "2", str(self.folder), "--workers", "1", *seed, *where, *more])

    def rows(self):
        if self.sheet.suffix == ".csv":
            return {row["student"]: row for row in read_csv(self.sheet)}
        header, *body = openpyxl.load_workbook(self.sheet).active.values
        texts = [["" if value is None else str(value) for value in row] for row in body]
        return {row[0]: dict(zip(header, row, strict=True)) for row in texts}

    def enter(self, entries, delimiter=",", encoding="utf-8"):
        """Type into the rows, turn them upside down, and save as a spreadsheet would."""
        rows = [row | entries.get(student, {}) for student, row in reversed(self.rows().items())]
        header = list(dict.fromkeys(name for row in rows for name in row))
        grid = [header, *([row.get(name, "") for name in header] for row in rows)]
        if self.sheet.suffix == ".csv":
            with open(self.sheet, "w", encoding=encoding, errors="replace", newline="") as file:
                csv.writer(file, delimiter=delimiter).writerows(grid)
        else:
            book = openpyxl.Workbook()
            for row in grid:
                book.active.append(row)
            book.save(self.sheet)

    def totals(self, *more):
        main(["totals", str(self.sheet), *more])
        return {row["student"]: row["total"] for row in read_csv(self.returned("totals.csv"))}

    def returned(self, name):
        return self.files / "return" / name


def read_csv(path):
    lines = path.read_text(encoding="utf-8-sig").splitlines(keepends=True)
    return list(csv.DictReader(lines, delimiter=";" if ";" in lines[0] else ","))


def page(path):
    return BeautifulSoup(path.read_bytes(), "html.parser")


def marked(*marks, **more):
    return dict(zip((W1, W2, W3), marks, strict=True)) | more


@pytest.fixture(params=[".csv", ".xlsx"])
def week(request, assignment, tmp_path, monkeypatch):
    week = Week(assignment, tmp_path, request.param)
    monkeypatch.setattr(Runner, "_execute", week.run)
    week.hand_in(ADA)
    week.hand_in(BOB, mark=2)
    return week


only_csv = pytest.mark.parametrize("week", [".csv"], indirect=True)


def test_marks_and_comments_reach_the_totals_canvas_and_the_student(week):
    week.grade()
    assert week.rows()["12"]["late"] == "late"
    bob = marked("7,5", 0, " ３ ", adjustment=-1.25, w1_comment="- so, <i>why</i>?\nSay more.")
    week.enter({"11": marked(10, 9, 8), "12": bob})
    assert week.totals() == {"11": "33", "12": "11.25"}
    assert week.returned("canvas.csv").read_text(encoding="utf-8").splitlines() == [
        "Student,ID,Section,Assignment 2",
        "Points Possible,,,100",
        "lovelaceada,11,,33",
        "müllerbob,12,,11.25",
    ]
    names = ["lovelaceada_11_100_feedback.html", "müllerbob_LATE_12_101_feedback.html"]
    assert zipfile.ZipFile(week.returned("feedback.zip")).namelist() == names
    text = page(week.returned("feedback") / names[1]).text
    for words in ["11.25 out of 100", "7.5 / 10", bob["w1_comment"], "<b>a reason</b>", "Two."]:
        assert words in text
    assert "lovelace" not in text and "Model answer" not in text


@only_csv
def test_moodle_gets_its_worksheet_and_its_file_names(week):
    week.hand_in("李 明_31_assignsubmission_file/2_icfa.ipynb")
    week.grade()
    week.enter(dict.fromkeys(["11", "12", "31"], marked(1, 2, 3)))
    week.totals()
    (row,) = read_csv(week.returned("moodle.csv"))
    assert (row["Identifier"], row["Grade"]) == ("Participant 31", "12")
    assert week.returned("feedback/李 明_31_assignsubmission_file_feedback.html").exists()


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({W1: 11}, f"{W1} is 11, outside 0 to 10"),
        ({W2: "7/10"}, f"{W2} is '7/10', which is not a number"),
        ({W3: ""}, f"{W3} is still to mark"),
        ({"q1_orbit": -1}, "q1_orbit is -1, outside 0 to 6"),
        ({"adjustment": 99}, "the adjustment makes the total 104"),
        ({"code_marks": 40}, "code_marks was changed"),
    ],
)
@only_csv
def test_a_bad_entry_is_named_holds_back_one_student_and_is_not_lost(week, entry, words):
    week.grade()
    week.enter({"11": marked(1, 1, 1), "12": marked(1, 1, 1) | entry})
    week.grade()
    with pytest.raises(SystemExit, match=re.escape(f"row 3, müllerbob (12): {words}")):
        week.totals()
    assert [row["student"] for row in read_csv(week.returned("totals.csv"))] == ["11"]


def test_grading_again_keeps_all_entries_and_runs_only_new_code(week, capsys):
    week.grade()
    ada = marked("10", "9", "8.5", comment="Très bien", q2_cycles="4", adjustment="-2", Tutor="007")
    week.enter({"11": ada, "12": marked(5, 5, "")})
    week.hand_in("newton_LATE_13_200_2_icfa.ipynb", mark=1)
    (week.folder / BOB).unlink()
    week.hand_in(BOB.replace("101", "201"), mark=2, answers=("One.", "Better.", "Better."))
    week.grade()
    rows = week.rows()
    assert week.runs == 3 and ada.items() <= rows["11"].items()
    assert (rows["12"][W2], rows["12"]["written_still_to_mark"]) == ("5", "10")
    assert [row["recheck"] for row in rows.values()] == [
        "",
        f"{W2} changed after it was marked",
        "",
    ]
    assert f"müllerbob (12): {W2} changed" in capsys.readouterr().out
    week.grade()
    assert week.rows() == rows
    week.enter({"12": {W3: 5}, "13": marked(0, 0, 0)})
    with pytest.raises(SystemExit, match="clear `recheck`"):
        week.totals()
    week.enter({"12": {"recheck": ""}})
    assert week.totals() == {"11": "35.5", "12": "17", "13": "1"}
    week.grade("--rerun")
    assert week.runs == 6


@only_csv
def test_a_stale_sheet_is_not_mistaken_for_the_markers_own_marks(week):
    week.grade()
    week.enter({"11": marked(1, 1, 1), "12": marked(1, 1, 1)})
    stale = week.sheet.read_bytes()
    week.hand_in(BOB, mark=5)
    week.grade()
    week.sheet.write_bytes(stale)
    with pytest.raises(SystemExit, match="from an earlier grading"):
        week.totals()
    week.grade()
    assert week.totals() == {"11": "9", "12": "8"}


@only_csv
def test_a_download_of_the_late_work_alone_keeps_the_others(week):
    week.grade()
    week.enter({"11": marked(1, 2, 3), "12": marked(0, 0, 0)})
    (week.folder / ADA).unlink()
    week.grade()
    assert week.totals() == {"11": "12", "12": "2"}
    week.sheet.write_text(
        re.sub("(?m)^11,lovelace.*\n", "", week.sheet.read_text("utf-8")), "utf-8"
    )
    week.grade()
    assert list(week.rows()) == ["12"]


@only_csv
def test_a_sheet_saved_in_a_german_or_russian_excel(week):
    week.grade()
    entries = {"11": marked("7,5", 1, 1, comment="Хорошо"), "12": marked(1, 1, 1)}
    week.enter(entries, ";", "cp1251")  # which has no ü for Bob's name
    with pytest.raises(SystemExit, match="Хорошо.*--encoding"):
        week.totals()
    week.grade("--encoding", "cp1251")
    assert entries["11"]["comment"] == week.rows()["11"]["comment"]
    assert (week.rows()["11"][W1], week.rows()["12"]["name"]) == ("7,5", "müllerbob")
    assert week.totals() == {"11": "15,5", "12": "5"}
    assert "lovelaceada,11,,15.5" in week.returned("canvas.csv").read_text(encoding="utf-8")


def test_a_sheet_that_is_open_or_in_doubt_is_left_alone(week):
    week.grade()
    lock = week.sheet.with_name(f".~lock.{week.sheet.name}#")
    lock.touch()
    with pytest.raises(SystemExit, match="save and close"):
        week.grade()
    lock.unlink()
    week.enter({"12": {"key": week.rows()["11"]["key"]}})
    before = week.sheet.read_bytes()
    with pytest.raises(SystemExit, match="rows 2 and 3 are one student's"):
        week.grade()
    assert week.sheet.read_bytes() == before


@only_csv
def test_the_names_come_first_and_the_released_columns_keep_their_order(week):
    week.grade()
    scheme = json.loads(week.assignment.scheme.read_text())
    released = [
        "student",
        "name",
        "file",
        "status",
        "code_marks",
        "code_out_of",
        "written_still_to_mark",
    ]
    released += [*scheme["code"], *scheme["written"], "note", "lost_marks"]
    assert list(week.rows()["11"])[: len(released)] == released


@only_csv
def test_answers_are_gathered_by_question_with_figures_and_rubric(week):
    figure = new_output("display_data", {"image/png": PNG})
    week.hand_in(ADA, answers=("It is $\\frac{1}{c^2}$.", "Ada's second.", ""), outputs=[figure])
    week.grade()
    first, second, third = page(week.files / "answers.html").select("section")
    assert "Rubric" in first.aside.text and "Model answer" in first.aside.text
    assert first.article.mfrac and first.article.img["src"].endswith(PNG)
    assert [each.p.text for each in second.select("article")] == ["Ada's second.", "Two."]
    assert "No answer" in third.article.text
    assert "mark = 6" in page(week.files / first.article.a["href"]).text


@only_csv
def test_a_deduction_takes_a_total_no_lower_than_0(week):
    week.grade()
    week.enter({"11": marked(1, 1, 1), "12": marked(0, 0, 0, adjustment=-10)})
    assert week.totals() == {"11": "9", "12": "0"}


DRAFT, FINAL = (f"Cy_31_assignsubmission_file/{name}.ipynb" for name in ("draft", "final"))


@pytest.mark.parametrize("choice", [2, "final.ipynb"])
def test_two_notebooks_get_no_total_until_the_marker_chooses(week, choice):
    week.hand_in(DRAFT, mark=1, answers=("A long first attempt.", "", ""))
    week.hand_in(FINAL, mark=5, answers=("Short.", "", ""))
    week.grade()
    assert f"1 for {DRAFT} (code: 1); 2 for {FINAL} (code: 5)" in week.rows()["31"]["note"]
    shown = page(week.files / "answers.html").text
    assert "A long first attempt." in shown and "Short." in shown
    for wrong in ["to choose: 1 or 2", "", 3]:
        week.enter(dict.fromkeys(["11", "12", "31"], marked(1, 1, 1)))
        week.enter({"31": {"mark_which": wrong}})
        with pytest.raises(SystemExit, match="Cy .31.: choose in `mark_which`"):
            week.totals()
    week.enter({"31": {"mark_which": choice, "q2_cycles": 2}})
    assert week.totals()["31"] == "10"
    assert "Short." in page(next(week.returned("feedback").glob("Cy*"))).text
    week.grade()
    assert week.rows()["31"]["file"] == FINAL and week.totals()["31"] == "10"
    week.hand_in(DRAFT, mark=6)  # the choice was between other notebooks
    week.grade()
    assert week.rows()["31"]["mark_which"] == "to choose: 1 or 2"


@only_csv
def test_the_page_opens_with_a_summary_and_only_the_marker_hears_of_identical_code(week):
    week.hand_in("cy_13_102_a.ipynb", mark=2, answers=("In other words.", "", ""))
    for name, line in [(ADA, "def reflect(x): return -x"), ("cy_13_102_a.ipynb", "# mine")]:
        work = nbformat.read(week.folder / name, 4)
        work.cells.append(nbformat.v4.new_code_cell(line))
        nbformat.write(work, week.folder / name)
    week.grade()
    week.enter({"11": marked(4, 1, 1), "12": marked(5, 1, 1), "13": marked(9, 1, 1)})
    week.grade()
    answers = page(week.files / "answers.html")
    rows = {row.th.text: row.select("td") for row in answers.select("#summary tr")}
    assert [cell.text.strip() for cell in rows["q1_orbit"]] == ["3.3 / 6", "2 <b>a reason</b>"]
    assert rows[W1][0].text == "6.0 / 10"
    assert [group.text for group in answers.select("#identical li")] == ["cy (13), müllerbob (12)"]
    notes = [row["note"] for row in week.rows().values()]
    same = "the code is identical to that of"
    assert notes == [f"{same} müllerbob (12)", "", f"{same} cy (13)"]
    week.totals()
    assert not any("identical" in page(path).text for path in week.returned("feedback").iterdir())


@only_csv
@pytest.mark.parametrize(
    "answer",
    [
        "So\n\\begin{align}\na_1 &= b_1 \\\\\n- c &= d \\nonumber\n\\end{align}\nholds.",
        r"So \begin{align*} a_1 &= b_1 \\ c &= d \end{align*} holds.",
        r"$$\begin{gather} a_1 = b_1 \\ c = d \label{x} \end{gather}$$",
    ],
)
def test_a_tex_environment_is_typeset(week, answer):
    week.hand_in(ADA, answers=(answer, "", ""))
    (week.folder / "lovelaceada_11_text.html").write_text("<p>See &lt;b&gt;this.</p>")
    week.grade()
    article = page(week.files / "answers.html").article
    assert len(article.select("mtr")) == len(article.select("msub")) == 2
    assert "\\" not in article.text and "See <b>this." in article.text


def test_a_sheet_begun_by_version_0_2_is_finished_as_it_is_or_graded_again(tmp_path):
    """Version 0.2 skipped the cell that holds Emmy's helper. Ada's written marks are entered."""
    shutil.copytree(Path(__file__).parents[1] / "data" / "marks_0.2", tmp_path, dirs_exist_ok=True)
    week = Week(built("2_icfa"), tmp_path, ".csv")
    record = json.loads((week.files / "record.json").read_bytes())
    assert record["format"] == 1
    week.enter({"12": marked(5, 5, 5)})
    assert week.totals() == {"11": "97", "12": "45"}
    week.folder.mkdir()
    for result in record["results"].values():
        cells = [
            {"cell_type": c["kind"], "source": c["source"], "metadata": {"tags": c["tags"]}}
            for c in result["cells"]
        ]
        (week.folder / result["file"]).write_text(json.dumps({"cells": cells}))
    week.grade()
    assert week.totals() == {"11": "97", "12": "85"}
    assert week.rows()["11"]["comment"] == "Well argued."


def test_a_students_text_stays_text(week):
    markup = "<script>alert(1)</script><img src=x onerror=alert(1)>"
    answers = (
        f"{markup} [a](javascript:alert(1)) ![b](https://example.org/b.png) {{{{ 7 * 7 }}}}",
        rf"$\text{{{markup}}}$ $\href{{https://example.org}}{{x}}$ $\style{{color:red}}{{x}}$",
        f"$${markup}\\frac$$ \n\n```{markup}\n{markup}\n```",
    )
    outputs = [
        new_output("display_data", {"text/html": markup, "text/plain": markup}),
        new_output("display_data", {"image/png": '"><script>alert(1)</script>'}),
    ]
    week.hand_in("=1+1;=2+2_13_assignsubmission_file/a.ipynb", answers=answers, outputs=outputs)
    week.grade()
    if week.sheet.suffix == ".xlsx":
        cells = [cell for row in openpyxl.load_workbook(week.sheet).active for cell in row]
        assert any("=1+1" in str(cell.value) for cell in cells)
        assert not any(cell.data_type == "f" for cell in cells)
    week.enter(dict.fromkeys(["11", "12", "13"], marked(1, 1, 1)))
    week.totals()
    for path in week.sheet.parent.rglob("*.csv"):
        assert not re.search(r'(?m)(^|[,;])"?=', path.read_text(encoding="utf-8-sig")), path
    shown = [page(path) for path in week.files.rglob("*.html")]
    assert sum(markup in each.text for each in shown) == 3  # answers, notebook and feedback
    for tag in (tag for each in shown for tag in each.body.find_all()):
        assert tag.name != "script" and not {"onerror", "style"} & set(tag.attrs)
        assert tag.get("src", "data:image/png").startswith("data:image/png")
        assert tag.get("href", "#").startswith(("#", "notebooks/"))

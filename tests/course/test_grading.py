"""Building and grading from the command line, with the students' code really run."""

import csv
import json
import re
import shutil
import zipfile

import nbformat
import pytest

from course.__main__ import main
from course.grading import supervisor
from course.grading.scoring import SEED_REASON
from course.layout import NAMES, Assignment
from course.marking.grade import grade

SEED = 3


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assignments")
    main(["build", "--seed", str(SEED), "--build", str(folder)])
    return folder


def save(path, source):
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), path)


def arguments(build, folder, *more):
    return ["grade", "2", str(folder), "--seed", str(SEED), "--build", str(build), *more]


@pytest.mark.parametrize("name", NAMES)
def test_the_model_solution_gets_full_marks(build, name):
    assignment = Assignment(name, SEED, build)
    row = grade(assignment, assignment.solution)
    assert (row["status"], row["note"], row["lost_marks"]) == ("graded", "", "")
    assert row["code_marks"] == row["code_out_of"] == 70


@pytest.fixture(scope="module")
def marks(build, tmp_path_factory):
    """Grade a folder that holds one of everything, and return the CSV's rows by file."""
    folder = tmp_path_factory.mktemp("week 2") / "handed in"
    (folder / "ada" / ".ipynb_checkpoints").mkdir(parents=True)
    assignment = Assignment("2_icfa", SEED, build)
    work = nbformat.read(assignment.solution, 4)
    (cell,) = (cell for cell in work.cells if "def lifetime" in cell.source)
    cell.source = cell.source.replace("while p:", "while p")
    work.metadata.kernelspec.name = "a-kernel-on-the-students-laptop"
    nbformat.write(work, folder / "ada" / "one broken cell.ipynb")
    nbformat.write(work, folder / "ada" / ".ipynb_checkpoints" / "old.ipynb")
    for name, other in [("=1+1", ("2_icfa", 0)), ("week1", ("1_firefly", SEED))]:
        shutil.copy(Assignment(*other, build).student, folder / f"{name}.ipynb")
    stripped = nbformat.read(folder / "=1+1.ipynb", 4)
    stripped.metadata = {}
    nbformat.write(stripped, folder / "no metadata.ipynb")
    (folder / "essay.pdf").write_bytes(b"%PDF-1.7\n\xe2\xe3\xcf\xd3")
    (folder / "empty.ipynb").touch()
    (folder / "list.ipynb").write_text("[1, 2]")
    (folder / "torn.ipynb").write_bytes(assignment.solution.read_bytes()[:5000])
    save(folder / "a crash.ipynb", "import os\nos._exit(1)")
    main(arguments(build, folder))
    with open(folder.parent / "handed in-marks.csv", encoding="utf-8-sig", newline="") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def test_every_file_gets_a_row_with_a_status_and_a_reason(marks):
    assert {file: row["status"] for file, row in marks.items()} == {
        "'=1+1.ipynb": "graded",
        "a crash.ipynb": "graded",
        "ada/one broken cell.ipynb": "graded",
        "empty.ipynb": "not a notebook",
        "essay.pdf": "not a notebook",
        "list.ipynb": "not a notebook",
        "no metadata.ipynb": "graded",
        "torn.ipynb": "not a notebook",
        "week1.ipynb": "wrong assignment",
    }
    assert all(row["note"] for row in marks.values())
    assert "`os._exit(1)`, ended Python" in marks["a crash.ipynb"]["note"]


def test_a_broken_cell_costs_only_its_own_question(marks):
    row = marks["ada/one broken cell.ipynb"]
    assert (row["code_marks"], row["q2_cycles"], row["q6_icfa"]) == ("65", "5", "18")
    assert "def lifetime" in row["note"] and "SyntaxError" in row["note"]
    assert "q2_cycles (-5): `lifetime` is not defined" in row["lost_marks"]
    blank = marks["'=1+1.ipynb"]["lost_marks"].split(" | ")
    assert len(set(blank)) == len(blank)
    assert sum(float(re.search(r"\(-(.*?)\)", reason)[1]) for reason in blank) == 70


def test_a_blank_copy_from_another_class_earns_nothing_and_is_noticed(marks):
    assert marks["'=1+1.ipynb"]["code_marks"] == "0"
    assert "another seed" in marks["'=1+1.ipynb"]["note"]
    assert "another seed: it has other digits" in marks["no metadata.ipynb"]["note"]


def test_written_marks_are_shown_as_still_to_be_given(marks):
    row = marks["ada/one broken cell.ipynb"]
    assert (row["written_still_to_mark"], row["w2_shape"]) == ("30", "to mark, out of 10")


@pytest.mark.slow
def test_a_right_answer_loses_nothing_to_colab_or_to_untidiness(build, tmp_path, monkeypatch):
    """One notebook has all of these, since each run takes seconds."""
    monkeypatch.setattr(supervisor, "STEP_LIMIT", 6)
    assignment = Assignment("2_icfa", SEED, build)
    work = nbformat.read(assignment.solution, 4)
    ran = tmp_path / "ran"
    code = [cell for cell in work.cells if cell.cell_type == "code"]
    imports = next(cell for cell in code if cell.source.startswith("import matplotlib"))
    imports.source = (
        "from google.colab import drive\n"
        "drive.mount('/content/drive')\n"
        f"!echo pip > {ran}\n"
        "%pip install a-package-of-my-own\n"
        "%cd ..\n"
        "%matplotlib widget\n"
        "import a_package_of_my_own, os\n"
        "os.chdir('/content/drive/MyDrive')\n" + imports.source
    )
    orbit = next(cell for cell in code if "def gauss_orbit" in cell.source)
    right, orbit.source = orbit.source, "def gauss_orbit(c0, n):\n    return np.zeros(n)"
    for cell in code:
        if cell.source.startswith("# Experiment"):
            cell.source += f"\nopen({str(ran)!r}, 'w')"
    (pair,) = (cell for cell in code if "def random_pair" in cell.source)
    pair.source = "# Experiment notebook: my answer\n" + pair.source.replace("(i + 1", "(after(i)")
    pair.source += '\nprint(f"{"done"}")\ndef newer[T](x): pass'
    experiment = next(cell for cell in code if cell.source.startswith("# Experiment: how"))
    experiment.source += "\none = 1\ndef after(i):\n    return i + one"
    added = [
        f"%%time\nimport google.colab\n{right}",
        "# Experiment of my own\ndef reflect(x, lower, upper):\n    return x",
        f"%%bash\necho > {ran}",
        "while True: pass",
        "grader.check_all()\ngrader.export()\nos.chdir('..')\nexit()",
    ]
    work.cells += map(nbformat.v4.new_code_cell, added)
    for part in [work, *work.cells]:
        part.metadata = {}
    (tmp_path / "in").mkdir()
    with zipfile.ZipFile(tmp_path / "in" / "work.zip", "w") as archive:
        archive.writestr("work/Copy of 2_icfa.ipynb", json.dumps(work))
    main(arguments(build, tmp_path / "in"))
    with open(tmp_path / "in-marks.csv", encoding="utf-8-sig", newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["code_marks"], row["lost_marks"]) == ("70", "")
    assert "(while True: pass), at `while True: pass`, was stopped after 6 s" in row["note"]
    assert re.search(r"spoil an answer: cell \d+ \(# Experiment of my own", row["note"])
    assert not ran.exists()


@pytest.mark.slow
def test_an_endless_answer_earns_what_one_that_raises_does(build, tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "STEP_LIMIT", 6)
    assignment, rows = Assignment("2_icfa", SEED, build), []
    for body in ["while True: pass", "raise ValueError"]:
        work = nbformat.read(assignment.solution, 4)
        work.cells.append(nbformat.v4.new_code_cell(f"def lifetime(p, q):\n    {body}"))
        nbformat.write(work, tmp_path / "work.ipynb")
        rows.append(grade(assignment, tmp_path / "work.ipynb"))
    assert [(row["code_marks"], row["q2_cycles"]) for row in rows] == [(65, 5)] * 2
    assert re.fullmatch(r"q2_cycles: \w+ was stopped after 6 s in `lifetime`", rows[0]["note"])


def test_the_sites_own_copy_waits_for_the_marker_and_blames_the_seed(build, tmp_path):
    (tmp_path / "in").mkdir()
    shutil.copy(Assignment("2_icfa", 0, build).solution, tmp_path / "in")
    main(arguments(build, tmp_path / "in"))
    sheet = tmp_path / "in-marks.csv"
    (row,) = read_csv(sheet)
    assert row["lost_marks"] == f"q2_cycles (-5): {SEED_REASON}"
    text = sheet.read_text("utf-8").replace('"to mark, out of 10"', "10")
    sheet.write_text(text, "utf-8")
    with pytest.raises(SystemExit, match=r"class's values \(code: 65.*the site \(code: 70"):
        main(["totals", str(sheet)])
    for choice, total in [("1", "95"), ("2", "100")]:
        sheet.write_text(text.replace("to choose: 1 or 2", choice), "utf-8")
        main(["totals", str(sheet)])
        assert read_csv(tmp_path / "in-marks-files/return/totals.csv")[0]["total"] == total


def read_csv(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_grading_goes_on_after_a_time_out(build, tmp_path):
    (tmp_path / "in").mkdir()
    save(tmp_path / "in" / "a.ipynb", "import time\nreflect = time.sleep(600)")
    (tmp_path / "in" / "b.txt").touch()
    main(arguments(build, tmp_path / "in", "--time-limit", "0.2"))
    late, other = read_csv(tmp_path / "in-marks.csv")
    assert (late["status"], other["status"]) == ("timed out", "not a notebook")
    assert "--time-limit" in late["recheck"] and not other["recheck"]


def test_the_site_build_leaves_a_class_alone(build):
    def contents():
        return {path: path.read_bytes() for path in build.glob(f"class-{SEED}/*/*")}

    before = contents()
    main(["build", "--build", str(build)])
    assert Assignment(NAMES[0], SEED, build).autograder in before and contents() == before
    for name in NAMES:
        public, seeded = (nbformat.read(Assignment(name, s, build).student, 4) for s in (0, SEED))
        assert [cell.source for cell in public.cells] != [cell.source for cell in seeded.cells]


def test_refusals_name_their_cause(build, tmp_path, capsys):
    (tmp_path / "in").mkdir()
    with pytest.raises(SystemExit, match="no folder of submissions"):
        main(arguments(build, tmp_path / "missing"))
    with pytest.raises(SystemExit, match="holds no submissions"):
        main(arguments(build, tmp_path / "in"))
    with pytest.raises(SystemExit, match="make assignments SEED=99"):
        main(arguments(build, tmp_path / "in", "--seed", "99"))
    (tmp_path / "in-marks.csv").write_text("marks typed in by hand")
    with pytest.raises(SystemExit, match="may hold marks"):
        main(arguments(build, tmp_path / "in"))
    assert (tmp_path / "in-marks.csv").read_text() == "marks typed in by hand"
    for bad, cause in [(["grade", "5", "."], "not one of"), (["build", "--seed=-1"], "whole")]:
        with pytest.raises(SystemExit):
            main(bad)
        assert cause in capsys.readouterr().err

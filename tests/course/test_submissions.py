"""From the files that a class hands in to one notebook for each student. Nothing is run."""

import io
import json
import re
import zipfile
from pathlib import PurePosixPath

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from course.grading import files
from course.grading.lms import sender
from course.grading.notebooks import parse
from course.grading.submissions import collect
from course.marking import written


def notebook(answer="...", number=2):
    cells = [new_markdown_cell(f"# Assignment {number}: A title"), new_code_cell(f"x = {answer}")]
    return nbformat.writes(new_notebook(cells=cells)).encode()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


@pytest.fixture(params=["zip", "folder"])
def hand_in(request, tmp_path):
    """Return a function from a class's files to its submissions by identifier."""

    def submissions(members, plain=False):
        source = tmp_path / "class"
        if request.param == "zip":
            source = source.with_suffix(".zip")
            source.write_bytes(zipped(members))
        else:
            zipfile.ZipFile(io.BytesIO(zipped(members))).extractall(source)
        with files.handed_in(source) as found:
            return {each.sender.id: each for each in collect(found, parse(notebook()), plain)}

    return submissions


def answer(submission):
    cells = [candidate.notebook.cells[1] for candidate in submission.candidates]
    return " or ".join(cell["source"].removeprefix("x = ") for cell in cells)


# The forms are those of Canvas's lib/content_zipper.rb and Moodle's assign/classes/downloader.php.
@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("lovelaceada_4021_98765_2_icfa.ipynb", ("canvas", "4021", "lovelaceada", False)),
        ("lovelaceada_LATE_4021_98765_2_icfa-1.ipynb", ("canvas", "4021", "lovelaceada", True)),
        ("week 2/müllerjörg_17_555_111_222_x.ipynb", ("canvas", "17", "müllerjörg", False)),
        ("शर्माराम_88_1234_2_icfa.ipynb", ("canvas", "88", "शर्माराम", False)),
        ("van_rossum_LATE_9_100_a.zip", ("canvas", "9", "van_rossum", True)),
        ("liwei_77_text.html", ("canvas", "77", "liwei", False)),
        ("liwei_77_4000_work/2_icfa.ipynb", ("canvas", "77", "liwei", False)),
        ("LATE_anon_x7Kq2_98765_2_icfa.ipynb", ("canvas", "anon_x7Kq2", "", True)),
        ("anon_12345_98765_2_icfa.ipynb", ("canvas", "anon_12345", "", False)),
        ("李 明_31_assignsubmission_file/2_icfa.ipynb", ("moodle", "31", "李 明", False)),
        ("Ada King_31_assignsubmission_file_/a_1_234_b.ipynb", ("moodle", "31", "Ada King", False)),
        ("Ada King_31_assignsubmission_file_2_icfa.ipynb", ("moodle", "31", "Ada King", False)),
        ("Participant_9_assignsubmission_onlinetext/t.html", ("moodle", "9", "Participant", False)),
        ("ada_2_icfa.ipynb", ("", "ada_2_icfa", "", False)),
        ("s1234567_2_icfa.ipynb", ("", "s1234567_2_icfa", "", False)),
        ("ada_1234567_2_icfa.ipynb", ("", "ada_1234567_2_icfa", "", False)),
        ("ada/2_icfa.ipynb", ("", "ada/2_icfa", "", False)),
    ],
)
def test_a_name_tells_whose_file_it_is(path, expected):
    who = sender(PurePosixPath(path))
    assert (who.lms, who.id, who.name, who.late) == expected


def test_a_student_with_several_files_is_one_submission(hand_in):
    found = hand_in(
        {
            "ada_1_999_2_icfa.ipynb": notebook("'the first, and longer'"),
            "ada_LATE_1_1000_2_icfa-1.ipynb": notebook("'second'"),
            "ada_1_1001_report.pdf": b"%PDF-1.7",
            "ada_1_1002_blank.ipynb": notebook(),
            "ada_1_1003_1_firefly.ipynb": notebook("'last week'", number=1),
            "ada_2_500_2_icfa.ipynb": notebook("'a namesake'"),
            "__MACOSX/._ada_2_500_2_icfa.ipynb": b"\0\5",
            ".DS_Store": b"\0",
            ". Sukarno_3_assignsubmission_file/2_icfa.ipynb.txt": notebook("3"),
        }
    )
    assert {k: answer(each) for k, each in found.items()} == {
        "1": "'second' or 'the first, and longer'",
        "2": "'a namesake'",
        "3": "3",
    }
    assert found["1"].sender.late and "ada_1_1001_report.pdf" in found["1"].notes[0]
    assert found["2"].notes == []


def test_a_second_copy_or_a_blank_one_is_no_second_candidate(hand_in):
    folder = "Ada_1_assignsubmission_file"
    copies = {"a.ipynb": notebook(1), "a (1).ipynb": notebook(1), "blank.ipynb": notebook()}
    found = hand_in({f"{folder}/{name}": data for name, data in copies.items()})
    assert answer(found["1"]) == "1"


@pytest.mark.parametrize(
    "typed, work",
    [
        (
            "Ada_1_assignsubmission_onlinetext/onlinetext.html",
            "Ada_1_assignsubmission_file/a.ipynb",
        ),
        (
            "Ada_1_assignsubmission_onlinetext_onlinetext.html",
            "Ada_1_assignsubmission_file_a.ipynb",
        ),
        ("ada_1_text.html", "ada_1_100_a.ipynb"),
    ],
)
def test_text_typed_into_the_lms_is_kept(hand_in, typed, work):
    page = "<html><head><title>t</title></head><body><p>θ &lt; 1</p><p>Two.</p></body></html>"
    found = hand_in({typed: page.encode(), work: notebook(1)})["1"]
    assert found.texts == ["θ < 1\nTwo."] and "typed into the LMS" in found.notes[0]


def test_names_that_only_look_like_canvas_can_be_taken_as_they_are(hand_in):
    members = {f"week_2_2024_{name}.ipynb": notebook(repr(name)) for name in ("ada", "bob")}
    assert len(hand_in(members)["2"].candidates) == 2
    assert set(hand_in(members, plain=True)) == {"week_2_2024_ada", "week_2_2024_bob"}


def test_the_notebook_is_found_in_a_students_zip(hand_in, tmp_path):
    experiment = nbformat.writes(new_notebook(cells=[new_code_cell("long = 1\n" * 99)]))
    found = hand_in(
        {
            "otter.zip": zipped({"2_icfa.ipynb": notebook(1), ".OTTER_LOG": b"", "a.pdf": b"%PDF"}),
            "mac.zip": zipped(
                {
                    "__MACOSX/work/._2_icfa.ipynb": b"\0\5",
                    "work/.ipynb_checkpoints/2_icfa-checkpoint.ipynb": notebook("'long ago'"),
                    "work/my_slice/executed.ipynb": experiment,
                    "work/week 2/2_icfa.ipynb": notebook(2),
                }
            ),
            "twice.zip": zipped({"inner.zip": zipped({"work\\2_icfa.ipynb": notebook(3)})}),
            "upwards.zip": zipped({"../../2_icfa.ipynb": notebook(4)}),
            "download.zip": zipped({"bob_5_100_2_icfa.ipynb": notebook(5)}),
        }
    )
    assert [answer(found[k]) for k in ("otter", "mac", "twice", "upwards", "5")] == list("12345")
    notes = {k: each.notes for k, each in found.items() if each.notes}
    assert notes == {"otter": ["also handed in, and not read: a.pdf"]}
    assert not list(tmp_path.rglob("2_icfa.ipynb"))
    assert not any((above / "2_icfa.ipynb").exists() for above in tmp_path.parents[:2])


def test_what_is_no_notebook_gets_a_note_that_says_what_to_do(hand_in):
    cases = {
        "a.py": (b"#!/usr/bin/env python\n# In[1]:\nimport numpy", "a Python script.*the .ipynb"),
        "b.html": (b"<!DOCTYPE html>\n<html>", "a web page.*the .ipynb"),
        "c.pdf": (b"%PDF-1.7\n\xe2\xe3", "a PDF.*the .ipynb"),
        "d.ipynb": (b"<html><body>Sign in", "a web page.*the .ipynb"),
        "e.ipynb": (b"", "empty"),
        "f.ipynb": (notebook()[:99], "incomplete"),
        "g.zip": (zipped({"g.py": b"x = 1"}), "holds no notebook.*the .ipynb"),
        "h.zip": (zipped({"h.ipynb": notebook()})[:99], "damaged zip"),
        "i.zip": (zipped({"i.ipynb": notebook()}, zipfile.ZIP_BZIP2), "compression"),
        "j.zip": (zipped({"j.ipynb": b" " * (files.MAX_BYTES + 1)}), "limit of 50 MB"),
        "k.rar": (b"Rar!\x1a\x07", "not a Jupyter notebook.*the .ipynb"),
        "l.ipynb": (b"[" * 100_000, "not a Jupyter notebook"),
    }
    found = hand_in({name: data for name, (data, _) in cases.items()})
    for name, (_, words) in cases.items():
        (note,) = found[name[0]].notes
        assert not found[name[0]].candidates and note.startswith(name)
        assert re.search(words, note), note


def test_a_name_in_utf8_is_read_though_the_zip_does_not_say_so():
    name = "Zoe\u0308_7_assignsubmission_file/a.ipynb".encode()
    data = zipped({"x" * len(name): b""}).replace(b"x" * len(name), name)
    assert sender(files.unzipped(data)[0].path).name == "Zoë"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_notebook_saved_by_a_text_editor_is_read(encoding):
    assert parse(notebook("'θ'").decode().encode(encoding)).cells[1]["source"] == "x = 'θ'"


ASKED = "<!-- BEGIN QUESTION -->\n\n### Written question {}. Why? (5 marks)\n\nSay why it is so."
PROMPT = "_Type your answer here, replacing this text._"
END = "<!-- END QUESTION -->\n\n"
HANDOUT = [ASKED.format(1), PROMPT, END + ASKED.format(2), PROMPT, END + "## Next", "The rest."]


def cells(sources):
    stored = [{"cell_type": "markdown", "source": source} for source in sources]
    return parse(json.dumps({"cells": stored}).encode()).cells


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [[], []]),
        ({1: ["One."], 3: ["Two,", "and more."]}, [["One."], ["Two,", "and more."]]),
        ({1: [f"{PROMPT}\nOne."]}, [["One."], []]),
        ({0: [f"{HANDOUT[0]}\n\nOne."], 1: []}, [["One."], []]),
        ({1: [], 2: [f"One.\n{HANDOUT[2]}"]}, [["One."], []]),
        ({3: [], 4: [f"{END}Two.\n\n## Next"]}, [[], ["Two."]]),
        ({1: ["One."], 2: [ASKED.format(2)], 3: ["Two."], 4: []}, [["One."], ["Two."]]),
        ({1: ["### Written question 1\nOne."]}, [["One."], []]),
        ({1: ["$$\nx\n$$\n\n$$\ny\n$$"]}, [["$$\nx\n$$\n\n$$\ny\n$$"], []]),
    ],
)
def test_an_answer_is_found_wherever_it_was_typed(changes, expected):
    sources = [source for k, old in enumerate(HANDOUT) for source in changes.get(k, [old])]
    found = written.answers(cells(sources), cells(HANDOUT))
    assert [[cell["source"] for cell in each.cells] for each in found] == expected


def test_a_lost_heading_and_a_stray_answer_are_noticed():
    first, second = written.answers(cells([*HANDOUT[2:], "Two, at the end."]), cells(HANDOUT))
    assert not first.found and second.found
    assert [cell["source"] for cell in second.evidence] == ["Two, at the end."]

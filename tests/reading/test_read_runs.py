"""`read_runs` gives the clean file's table, or a message with the row and the cause."""

import datetime
import math

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import icfa
from icfa import tables
from icfa.reading import read_runs
from icfa.reading.numerals import readings

CLEAN = """\
function,dim,method,run,best,evals,evals_to_threshold
f1,30,Müller DE,0,1.25e-39,380000,69802
f1,30,Müller DE,1,1234.5,380000,
f17,50,NA,0,-78.3323,12000,2646
"""
TABLE = pd.DataFrame(
    {
        "function": ["f1", "f1", "f17"],
        "dim": [30, 30, 50],
        "method": ["Müller DE", "Müller DE", "NA"],
        "run": [0, 1, 0],
        "best": [1.25e-39, 1234.5, -78.3323],
        "evals": [380000, 380000, 12000],
        "evals_to_threshold": [69802, math.nan, 2646],
    }
)
HEADER, *LINES = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [list(TABLE), *TABLE.astype(object).where(TABLE.notna(), None).to_numpy().tolist()]


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "my runs.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_runs(path, **options)

    return read_content


@pytest.fixture
def read_workbook(tmp_path):
    def read_sheets(sheets, **options):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            page = book.create_sheet(title)
            for row in rows:
                page.append(row)
        book.save(tmp_path / "runs.xlsx")
        return read_runs(tmp_path / "runs.xlsx", **options)

    return read_sheets


ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"]
SAME = {
    "clean": CLEAN,
    **{encoding: CLEAN.encode(encoding) for encoding in ENCODINGS},
    "big-endian mark": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "quoted decimal commas": each_line(
        lambda line: ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(","))
    ),
    "thousands points": EUROPEAN.replace("380000", "380.000").replace("1234,5", "1.234,5"),
    "thousands commas": CLEAN.replace("380000", '"380,000"').replace("1234.5", '"1,234.5"'),
    "thousands spaces": EUROPEAN.replace("380000", "380\u202f000"),
    "title": 'sep=;\n"Best" runs, by method, and function\n\n' + EUROPEAN,
    "title in an unknown code page": "Результаты\n".encode("cp1251") + CLEAN.encode("cp1252"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n  \n,,,,,,\n"),
    "header case and spaces": "\n".join(
        [" Function ,DIM,Method\xa0,Run, BEST,Evals,Evals to threshold", *LINES]
    ),
    "padded quotes": each_line(lambda line: ",".join(f' "{cell}" ' for cell in line.split(","))),
    "column order": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "empty outer columns": each_line(lambda line: f",{line},"),
    "index column": TABLE.to_csv(),
    "joined files": f"{HEADER}\n{LINES[0]}\n\ufeff{HEADER}\n{LINES[1]}\n{LINES[2]}",
    "minus signs": CLEAN.replace("-", "−"),
    "en dashes in cp1252": EUROPEAN.replace("-", "–").encode("cp1252"),
    "typeset power": CLEAN.replace("e-39", " × 10⁻³⁹"),
    "decomposed accent": CLEAN.replace("ü", "u\u0308", 1),
    "no-break space in a name": CLEAN.replace(" DE", "\xa0DE", 1),
    "word for never": CLEAN.replace("380000,\n", "380000,N/A\n"),
    "counts with a point": CLEAN.replace(",30,", ",30.0,").replace("380000", "3.8E+05"),
}


@pytest.mark.parametrize("form", SAME)
def test_saved_forms_give_the_clean_table(read, form):
    pd.testing.assert_frame_equal(read(SAME[form]), TABLE, check_exact=True)


SHORT = "function;method;best\n"
REFUSED = [
    ("", "no row names the columns function, method, best"),
    ("Title\nfunction,algorithm,best\nf1,a,1\n", "row 2 has .* lacks method"),
    (HEADER, "no runs below the header in row 1"),
    ("function,method,best,Best\nf1,a,1,2\n", "row 1: two columns are named 'best'"),
    ("function,method,best\nf1,a,1\nf1,a,0,5\n", "row 3: .* does not fit the 3 columns"),
    ("function,method,best,\nf1,a,0,5\n", "row 2: .* does not fit the 3 columns"),
    (CLEAN[:-15], "row 4: .* does not fit the 7 columns; complete"),
    (CLEAN + "Total,,,,1156.2,,\n", "row 5, column dim: the cell is empty"),
    (CLEAN + LINES[0], "row 5: run 0 of 'Müller DE' on 'f1' is already in row 2"),
    (CLEAN.replace(",50,", ",2.5,"), "row 4, column dim: 2.5 is not a count"),
    (CLEAN.replace("380000", "380.000"), "row 2, column evals: '380.000' could be 380 or 380000"),
    ("Title\n\n" + SHORT + "f1;a;1\n\nf1;a;oops\n", "row 6, column best: 'oops' is not a number"),
    (SHORT + "f1;a;\n", "row 2, column best: the cell is empty"),
    (SHORT + "f1;a;NaN\n", "row 2, column best: 'NaN' is not a number"),
    (SHORT + "f1;a;1,234\n", "row 2, column best: '1,234' could be 1234 or 1.234; pass decimal="),
    (SHORT + "f1;a;0,5\nf1;a;1.234\n", "row 3, column best: '1.234' could be 1.234 or 1234"),
    ('function,method,best\nf1,a,"1,234"\n', "row 2, column best: '1,234' could be"),
    (SHORT + "f1;a;0,5\nf1;a;0.5\n", "row 3, column best: '0.5' does not .* row 2 has '0,5'"),
    (SHORT + 'f1;"a;1\nf1;b;2\n', "row 2: a quotation mark is unmatched"),
    (SHORT + 'f1;"a;1\nf1;b";2\n', "row 2, column method: .* runs over several lines"),
    (SHORT + "f1;L-SHADE;1\nf1;L–SHADE;2\n", "row 3, column method: .* in row 2"),
    ((SHORT + "f1;Brajević;1\n").encode("cp1250"), "row 2: .*'Brajević' in cp1250.*encoding="),
    ((SHORT + "f1;ц;1\n").encode("cp1251"), "row 2: .*'ц' in cp1251"),
    ((SHORT + "f1;Méthode;1\n").encode("cp850"), "row 2: the file is not UTF-8"),
    ("function;méthode;best\n".encode("cp1252"), "row 1 has .*'méthode'.* lacks method"),
    (CLEAN.encode("utf-16")[:-1], "row 4: the bytes .* are not utf-16"),
    (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as plain .xlsx"),
    (b"PK\x03\x04 cut short", "not a readable .xlsx workbook"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_refusals_name_the_file_row_and_cause(read, content, message):
    with pytest.raises(ValueError, match=f"my runs.csv: .*{message}"):
        read(content)


def test_options_settle_what_the_file_leaves_open(read):
    content = (SHORT + "f1;Brajević;1,234\n").encode("cp1250")
    runs = read(content, encoding="cp1250", decimal=",")
    assert (runs.method[0], runs.best[0]) == ("Brajević", 1.234)
    assert read(content, encoding="cp1250", decimal=".").best[0] == 1234


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decimal": ";"}, "decimal must be"),
        ({"decimal": ","}, "row 2, column best: .* decimal=',' was given"),
        ({"encoding": "klingon"}, "unknown encoding 'klingon'"),
        ({"encoding": "ascii"}, "row 2: the bytes"),
        ({"sheet": "Runs"}, "not a workbook"),
    ],
)
def test_wrong_options_are_named(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(CLEAN, **options)


def test_one_plain_number_settles_the_rest(read):
    assert list(read(SHORT + "f1;a;1,234\nf1;a;0,5\n").best) == [1.234, 0.5]
    assert list(read(SHORT + "f1;a;1,234\nf1;a;2,000.5\n").best) == [1234, 2000.5]
    assert list(read("function,method,best\nf1,a,1.234\n").best) == [1.234]


def test_three_columns_suffice_and_others_are_kept(read):
    runs = read("Note;Best;Method;Function;CPU time\nok;1;007;1;0,5\n;inf;007;1;\n7;3;b;1;2\n")
    assert list(runs) == ["function", "method", "run", "best", "note", "cpu_time"]
    assert list(runs.method) == ["007", "007", "b"]
    assert list(runs.run) == [0, 1, 0]
    assert list(runs.best) == [1, math.inf, 3]
    assert list(runs.note) == ["ok", "", "7"]
    assert list(runs.cpu_time.dropna()) == [0.5, 2]


def test_workbook_with_a_title_and_a_sheet_of_notes(read_workbook):
    rows = [["My runs"], [], *([None, *row] for row in ROWS)]
    runs = read_workbook({"Notes": [["best wishes"]], "Runs": rows})
    pd.testing.assert_frame_equal(runs, TABLE, check_exact=True)


def test_workbook_text_is_read_like_a_text_file(read_workbook):
    rows = [["function", "method", "best"], [1, "=1+1", "−0,5"], [1, "=1+1", 1.234], [1, "b", 0]]
    runs = read_workbook({"Runs": rows})
    assert list(runs.function) == ["1", "1", "1"]
    assert list(runs.method) == ["=1+1", "=1+1", "b"]
    assert list(runs.best) == [-0.5, 1.234, 0]


def test_one_of_several_sheets_must_be_chosen(read_workbook):
    sheets = {"Old": ROWS[:2], "New": ROWS}
    with pytest.raises(ValueError, match=r"\['Old', 'New'\] all hold runs; choose one with sheet="):
        read_workbook(sheets)
    with pytest.raises(ValueError, match="no sheet 'Newer'"):
        read_workbook(sheets, sheet="Newer")
    assert len(read_workbook(sheets, sheet="New")) == 3


@pytest.mark.parametrize("cell", [datetime.date(2024, 5, 1), True, "#DIV/0!", "=MIN(D1:D9)"])
def test_workbook_cells_that_are_no_numbers_are_refused(read_workbook, cell):
    with pytest.raises(ValueError, match="row 3, column best: .* is not a number"):
        read_workbook({"Runs": [["function", "method", "best"], [], ["f1", "a", cell]]})


@pytest.mark.parametrize("text", ["10²", "1_000", "1,23,4", "5%", "(1.5)", "1.5-", "1 2", "0x10"])
def test_near_numbers_have_no_reading(text):
    assert readings(text) == {}


@settings(derandomize=True, database=None, deadline=None)
@given(st.floats(allow_nan=False))
def test_every_float_is_read_back_to_the_last_bit(value):
    assert readings(repr(value))["."] == value
    assert readings(repr(value).replace(".", ",").replace("-", "−"))[","] == value


LABELS = ["=1+1", "<b>", "a_b&c", 'PSO, "ring"; 50%', "007", "NA", "-x", "'quoted'", "Brajević"]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    methods = dict.fromkeys(LABELS, "fa")
    settings = {"dim": 2, "runs": 2, "generations": 30, "workers": 1, "progress": False}
    return folder, icfa.study(methods, ["f6", "f17"], out=folder, **settings).runs


def test_a_study_s_own_file_gives_its_runs(stored):
    folder, runs = stored
    found = read_runs(folder / "runs.csv")
    pd.testing.assert_frame_equal(found, runs.drop(columns="error"), check_exact=True)


def test_a_folder_is_refused_with_what_to_pass(stored, tmp_path):
    with pytest.raises(IsADirectoryError, match=r"study's folder.*icfa\.load_study\(.*\)\.runs"):
        read_runs(stored[0])
    with pytest.raises(IsADirectoryError, match="is a folder; pass the CSV, TSV or xlsx file"):
        read_runs(tmp_path)


def test_exported_runs_come_back_unchanged(stored, tmp_path):
    _, runs = stored
    tables.to_csv(runs, tmp_path / "export.csv")
    pd.testing.assert_frame_equal(read_runs(tmp_path / "export.csv"), runs, check_exact=True)


def test_a_study_that_went_on_beside_its_held_table_is_read_whole(tmp_path):
    (tmp_path / "runs.csv").write_text("function,method,best\nf1,fa,1\n")
    (tmp_path / "runs.newer.csv").write_text("function,method,best\nf1,fa,1\nf1,fa,2\n")
    assert read_runs(tmp_path / "runs.csv")["best"].tolist() == [1, 2]

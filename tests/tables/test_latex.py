"""Any label compiles in pdfLaTeX with no package."""

import shutil
import subprocess

import pandas as pd
import pytest

from icfa import paper, tables

needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdfLaTeX is not installed")


def typeset(table, folder, preamble=""):
    """Compile a table, and return TeX's log with the list of every character that it set."""
    (folder / "page.tex").write_text(
        rf"\documentclass{{article}}{preamble}\showoutput\begin{{document}}{table}\end{{document}}",
        encoding="utf-8",
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "page.tex"]
    status = subprocess.run(command, cwd=folder, capture_output=True).returncode
    log = (folder / "page.log").read_text(encoding="latin-1")
    assert status == 0, log[-1500:]
    assert "Missing character" not in log
    return log


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("(μ+λ)-ES", r"($\mu$+$\lambda$)-ES"),
        ("\N{MICRO SIGN}GA", r"$\mu$GA"),
        ("Brajević", r"Brajevi\'{c}"),
        ("Brajevic\u0301", r"Brajevi\'{c}"),
        ("a--b–c", r"a-{}-b\textendash{}c"),
        ("a-–b––c", r"a-\textendash{}b\textendash{}\textendash{}c"),  # not one long dash each
        ("a\N{HYPHEN}\N{HYPHEN}b", "a-{}-b"),
        ("naïve", r"na\"{\i}ve"),
        ("x² ≤ β₀", r"x\textsuperscript{2} $\leq$ $\beta$\textsubscript{0}"),
    ],
)
def test_letters_and_signs_become_commands(name, source):
    assert tables.to_latex(pd.DataFrame({name: [name]})).splitlines()[4] == source + r" \\"


@needs_tex
def test_the_paper_s_layouts_compile_with_a_greek_name(tmp_path):
    means = paper.table(7).replace({"rafa": "(μ+λ)-ES"})
    layouts = [tables.signed_ranks(means), tables.accuracy(means.assign(best=means["mean"]))]
    log = typeset("".join(map(tables.to_latex, layouts)), tmp_path)
    assert r"\OML/cmm/m/it/10 ^^V" in log  # μ is character 22 of TeX's italic maths font


@needs_tex
def test_every_character_of_many_scripts_compiles(tmp_path):
    blocks = [(0, 0x460), (0x1E00, 0x2300), (0x4E00, 0x4E10), (0xFB00, 0xFB07), (0xFF00, 0xFF60)]
    blocks += [(0x1D6FC, 0x1D710), (0x1F600, 0x1F604)]
    text = "".join(chr(code) for block in blocks for code in range(*block))
    frame = pd.DataFrame({"name": [text[k : k + 40] for k in range(0, len(text), 40)]})
    with pytest.warns(UserWarning, match="pdfLaTeX has no font"):
        typeset(tables.to_latex(frame), tmp_path)


@needs_tex
def test_a_preamble_can_take_over_what_pdflatex_lacks(tmp_path):
    with pytest.warns(UserWarning, match=r"no font for '萤'.*\[U\+8424\]"):
        table = tables.to_latex(pd.DataFrame({"x": ["萤"]}))
    assert r"/10 U" in typeset(table, tmp_path)
    own = r"\DeclareUnicodeCharacter{8424}{Q}\newcommand{\icfachar}[2]{#1}"
    assert r"/10 Q" in typeset(table, tmp_path, own)

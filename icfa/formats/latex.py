"""Spell any text so that pdfLaTeX typesets it with no package."""

import re
import unicodedata

#: Typesets a character as itself in XeLaTeX and LuaLaTeX, and as its code in pdfLaTeX.
FALLBACK = r"\providecommand{\icfachar}[2]{\ifdefined\Umathchar#1\else[U+#2]\fi}%"


def _commands(pairs: str, form: str = "\\%s") -> dict[str, str]:
    """Read words such as ``≤leq``, and put each command's name into `form`."""
    return {pair[0]: form % pair[1:] for pair in pairs.split()}


_T1 = r"{\fontencoding{T1}\selectfont\%s}"  # what LaTeX's default font encoding lacks
_MATHS = """
    αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa
    λlambda μmu νnu ξxi πpi ρrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega
    ΓGamma ΔDelta ∆Delta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega
    ±pm ∓mp ×times ÷div ·cdot ⋅cdot ∗ast ∘circ •bullet ≈approx ∼sim ≃simeq ≡equiv ≠neq ≤leq ≥geq
    ≪ll ≫gg ∝propto ∞infty √surd ∑Sigma ∏Pi ∂partial ∇nabla ∈in ∉notin ∩cap ∪cup ∅emptyset ¬neg
    ⊕oplus ⊗otimes →rightarrow ←leftarrow ↑uparrow ↓downarrow ↔leftrightarrow ⇒Rightarrow ℓell
    ⟨langle ⟩rangle ★star ⋆star ‖Vert
"""
_TEXT = r"""
    \textbackslash ~textasciitilde ^textasciicircum <textless >textgreater |textbar
    `textasciigrave †dag ‡ddag §S ¶P ©copyright ®textregistered ™texttrademark °textdegree £pounds
    €texteuro ¥textyen ‰textperthousand …dots ¡textexclamdown ¿textquestiondown
    ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi –textendash —textemdash
"""
_SPELLINGS = (
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: "{" + character + "}" for character in "[]*"}
    | _commands(_MATHS, "$\\%s$")
    | _commands(_TEXT, "\\%s{}")
    | _commands('đdj ĐDJ ðdh ÐDH þth ÞTH ŋng ŊNG "textquotedbl', _T1)
    | _commands("«guillemotleft »guillemotright „quotedblbase ‚quotesinglbase", _T1)
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ‐‑⁄’‘\t", "ABEZHIKMNOPTX--/'` ", strict=True))
    | {"ο": "$o$", "−": "$-$", "“": "``", "”": "''", "′": "$'$"}
)
_ACCENTS = _commands(
    "\u0300` \u0301' \u0302^ \u0303~ \u0304= \u0306u \u0307. \u0308\" \u030ar \u030bH \u030cv "
    "\u0323d \u0326textcommabelow \u0327c \u0331b"
)
_MATHS_ACCENTS = _commands(
    "\u0300grave \u0301acute \u0302hat \u0303tilde \u0304bar \u0307dot \u0308ddot"
)
_SCRIPTS = {"<super>": "textsuperscript", "<sub>": "textsubscript"}


def escape(text: str) -> str:
    r"""Return LaTeX source that typesets `text`.

    >>> print(escape("(μ+λ)-ES, Brajević & β₀"))
    ($\mu$+$\lambda$)-ES, Brajevi\'{c} \& $\beta$\textsubscript{0}
    """
    letters = re.findall("(?s).[\u0300-\u036f]*", unicodedata.normalize("NFC", text))
    source = "".join(_spell(letter) or "".join(map(_fallback, letter)) for letter in letters)
    return re.sub("-(?=-)", "-{}", source)  # TeX would join two hyphens into a dash


def foreign(source: str) -> str:
    """Return the characters that `escape` could not spell, which need `FALLBACK`."""
    codes = re.findall(r"\\icfachar\{.?\}\{(\w+)\}", source)
    return "".join(chr(int(code, 16)) for code in dict.fromkeys(codes))


def _fallback(character: str) -> str:
    shown = character if character.isprintable() else ""
    return _spell(character) or rf"\icfachar{{{shown}}}{{{ord(character):04X}}}"


def _spell(letter: str) -> str | None:
    """Spell one character and its accents, or return None."""
    if letter in _SPELLINGS:
        return _SPELLINGS[letter]
    if letter.isascii():
        return letter if letter.isprintable() else None
    parts = unicodedata.normalize("NFD", letter)
    if len(parts) > 1:
        return _accented(_spell(parts[:-1]) or "", parts[-1])
    simpler = unicodedata.normalize("NFKC", letter)  # such as 2 for ², or μ for the micro sign
    if simpler == letter or foreign(source := escape(simpler)):
        return None
    script = _SCRIPTS.get(unicodedata.decomposition(letter).split()[0])
    return rf"\{script}{{{source}}}" if script else source


def _accented(source: str, mark: str) -> str | None:
    """Put one more accent on a letter that has been spelled, or return None."""
    if source.startswith("$") and mark in _MATHS_ACCENTS:
        return f"${_MATHS_ACCENTS[mark]}{{{source[1:-1]}}}$"
    if source.isalpha() and mark == "\N{COMBINING OGONEK}":
        return _T1 % f"k{{{source}}}"
    if source in ("i", "j") and unicodedata.combining(mark) == 230:  # above, in place of the dot
        source = "\\" + source
    if mark in _ACCENTS and (source.isalpha() or source.startswith("\\")):
        return f"{_ACCENTS[mark]}{{{source}}}"
    return None

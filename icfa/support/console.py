"""Print on a stream that is not Unicode, such as a pipe or a file on Windows."""

import locale
import sys
import unicodedata

SIGNS = {"≈": "~", "−": "-", "–": "-", "—": "--", "±": "+-", "†": "!", "≤": "<=", "≥": ">="}


def _plain(character: str) -> str:
    """Write a sign or a letter in ASCII: ``~`` for ≈, ``mu`` for μ, ``c`` for ć."""
    letters = unicodedata.normalize("NFKD", character)
    name = unicodedata.name(letters[0], "")
    if character in SIGNS:
        return SIGNS[character]
    if name.startswith("GREEK") and "LETTER" in name:
        letter = name.split()[-1].replace("LAMDA", "LAMBDA")
        return letter.title() if "CAPITAL" in name else letter.lower()
    bare = "".join(letter for letter in letters if unicodedata.category(letter) != "Mn")
    if character.isalnum() and bare.isascii():
        return bare
    return character.encode("ascii", "backslashreplace").decode()


def _fits(character: str, encoding: str) -> bool:
    return bool(character.encode(encoding, "ignore"))


def printable(text: str) -> str:
    """Replace each character that the standard output cannot take with a plain one.

    Our own signs must also fit the encoding that `open` takes by default, for ``print(file=...)``.
    """
    stream = getattr(sys.stdout, "encoding", None) or "utf-8"
    files = locale.getpreferredencoding(False)
    return "".join(
        c if c.isascii() or _fits(c, stream) and (c not in SIGNS or _fits(c, files)) else _plain(c)
        for c in text
    )

"""Read numbers as people write them, and refuse those that could mean two things."""

import re

TYPESET = str.maketrans("−–—‒‐‑﹣－’‘“”", "--------''\"\"")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_POWER = re.compile(r" ?[×x*·] ?10(?:\^([+-]?[0-9]+)|([⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))$")
_OTHER = {".": ",", ",": "."}
_PATTERNS = {
    mark: re.compile(
        rf"""[+-]?(?:
            [1-9]\d{{0,2}} (?P<group>[{other}\ ']) \d{{3}} (?:(?P=group)\d{{3}})* (?:[{mark}]\d+)?
            | (?:\d+[{mark}]?\d*|[{mark}]\d+) (?:e[+-]?\d+)?
            | inf | infinity)""",
        re.VERBOSE | re.ASCII,
    )
    for mark, other in _OTHER.items()
}


def readings(text: str) -> dict[str, float]:
    """Return the value of `text` under each decimal mark that makes it a number.

    >>> readings("−1,5"), readings("1,234"), readings("n/a")
    ({',': -1.5}, {'.': 1234.0, ',': 1.234}, {})
    """
    text = text.translate(TYPESET).lower().replace("∞", "inf")
    text = _POWER.sub(lambda power: "e" + (power[1] or power[2].translate(_RAISED)), text)
    return {
        mark: float(re.sub(f"[{_OTHER[mark]} ']", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


class Notation:
    """The way one file writes its numbers.

    The mark is ``decimal`` if the user named one. Otherwise it is settled by those of the ``cells``
    (row number and text) that have one reading, and failing that it is the ``usual`` one.
    """

    def __init__(
        self, cells: list[tuple[int, str]], decimal: str | None, usual: str | None
    ) -> None:
        self.mark, self.given = decimal, decimal is not None
        self.grouped = False  # is the other mark known to separate thousands?
        self.reason = f"decimal={decimal!r} was given"
        for number, text in () if decimal else cells:
            marks = list(readings(text))
            if len(marks) == 1 and self.mark is None:
                self.mark, self.reason = marks[0], f"row {number} has {text!r}"
            if marks == [self.mark] and _OTHER[marks[0]] in text:
                self.grouped = True
        self.mark = self.mark or usual

    def read(self, text: str, whole: bool = False) -> float:
        """Return the one value that `text` can have here; `whole` says that it is a count."""
        values = readings(text)
        if not values:
            raise ValueError(f"{text!r} is not a number")
        if self.mark and self.mark not in values:
            raise ValueError(
                f"{text!r} does not use the decimal mark {self.mark!r}, though {self.reason}; "
                "write all numbers one way"
            )
        if self.mark and (self.given or self._settles(text, self.mark, whole)):
            return values[self.mark]
        if len(set(values.values())) > 1:
            raise ValueError(
                f"{text!r} could be {values['.']:g} or {values[',']:g}; "
                "pass decimal='.' for the first or decimal=',' for the second"
            )
        return values.popitem()[1]

    def _settles(self, text: str, mark: str, whole: bool) -> bool:
        """Beside decimal points, 1.234 is a plain value and 1,234 a plain count, not vice versa."""
        return mark not in text if whole else mark in text or self.grouped

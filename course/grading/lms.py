"""How Canvas and Moodle name the files that they hand over, and what they take back."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

# lovelaceada_LATE_4021_98765_2_icfa-1.ipynb: the user's number, then the upload's. An answer
# typed into Canvas has no upload, and anonymous marking gives anon_x7Kq2 for name and number.
_CANVAS = re.compile(
    r"""(?P<prefix>
          (?: (?:(?P<name>\w*?)_)?? (?P<late>LATE_)? (?P<id>anon_[A-Za-z0-9]{5}|(?<=_)[0-9]+) _ )
          (?: (?P<upload>[0-9]{3,})_ | (?=(?:text|link)\.html$) )
        )""",
    re.VERBOSE,
)
# Ada Lovelace_4021_assignsubmission_file, as a folder or as the start of a file's name.
_MOODLE = re.compile(r"(?P<name>.*?)_(?P<id>[0-9]+)_assignsubmission_")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")


@dataclass(frozen=True)
class Sender:
    """Whose file it is, as far as its name tells."""

    id: str
    name: str = ""
    lms: str = ""  # "canvas", "moodle", or "" for a name of neither kind
    late: bool = False
    upload: int = 0  # Canvas numbers its uploads in order
    prefix: str = ""  # the start of a file name by which the LMS finds the student again

    @property
    def can_be_imported(self) -> bool:
        """Whether the LMS's import knows the student by `id`."""
        return bool(self.lms) and self.id.isdigit()


def sender(path: PurePosixPath, plain: bool = False) -> Sender:
    """Read a file's name. If it is not an LMS's, or `plain` is true, it is itself the student."""
    for part in () if plain else path.parts:
        if found := _MOODLE.match(part):
            return Sender(found["id"], found["name"], "moodle", prefix=f"{found[0]}file_")
    for part in () if plain else reversed(path.parts):
        # Python's \w lacks the vowel signs of Indian scripts, so match with a letter for each.
        if found := _CANVAS.match(_NOT_ASCII.sub("x", part)):
            name, prefix = part[: max(found.end("name"), 0)], part[: found.end()]
            late, upload = bool(found["late"]), int(found["upload"] or 0)
            return Sender(found["id"], name, "canvas", late, upload, prefix)
    return Sender(str(path.with_suffix("")))


def import_table(
    lms: str, title: str, out_of: float, totals: dict[Sender, float]
) -> list[list[str | float]]:
    """Return the rows, header first, that the LMS imports as the marks for an assignment."""
    own = [(who, total) for who, total in totals.items() if who.lms == lms and who.can_be_imported]
    if lms == "canvas":
        header: list[list[str | float]] = [["Student", "ID", "Section", title]]
        header.append(["Points Possible", "", "", out_of])
        return header + [[who.name, who.id, "", total] for who, total in own]
    header = [["Identifier", "Full name", "Grade", "Maximum grade", "Last modified (grade)"]]
    return header + [[f"Participant {who.id}", who.name, total, out_of, "-"] for who, total in own]

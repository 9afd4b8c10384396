"""List the files of a folder or a zip. A zip is read in memory, and never unpacked to disk."""

import io
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from course.grading.lms import sender

MAX_BYTES = 50_000_000  # of a student's file, and of all that is read from a student's zip
_JUNK = {"__macosx", "thumbs.db", "desktop.ini", "__pycache__"}


class Unreadable(Exception):
    """A file that gives no notebook. The message says why, in words fit for the student."""


@dataclass(frozen=True)
class File:
    """A file on disk or in a zip."""

    path: PurePosixPath
    open: Callable[[], IO[bytes]]

    def read(self, limit: int = MAX_BYTES) -> bytes:
        """Return the contents, or raise `Unreadable`."""
        try:
            with self.open() as stream:
                data = stream.read(limit + 1)
        except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
            cause = "it has a password" if "password" in str(error) else error
            raise Unreadable(f"cannot be opened ({cause})") from error
        if len(data) > limit:
            raise Unreadable(
                f"is over the limit of {MAX_BYTES // 10**6} MB: hand in the notebook alone, "
                "with any very long output cleared"
            )
        return data


@contextmanager
def handed_in(source: Path) -> Iterator[list[File]]:
    """Give the files of a class, from a folder, a zip or one notebook."""
    if source.is_dir():
        paths = [path for path in sorted(source.rglob("*")) if not path.is_dir()]
        yield _wanted([_on_disk(path, source) for path in paths])
    elif not source.is_file():
        raise FileNotFoundError(f"there is no folder of submissions, or zip, at {source}")
    elif source.suffix.lower() == ".zip":
        try:
            archive = zipfile.ZipFile(source)
        except zipfile.BadZipFile:
            raise ValueError(f"{source} is not a whole zip file: download it again") from None
        with archive:
            yield _members(archive)
    else:
        yield [_on_disk(source, source.parent)]


def unzipped(data: bytes) -> list[File]:
    """Return the files in a zip."""
    try:
        return _members(zipfile.ZipFile(io.BytesIO(data)))
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise Unreadable("is a damaged zip: hand in the .ipynb file itself") from error


def printable(text: str) -> str:
    """Escape what UTF-8 cannot hold, such as a file name in another encoding."""
    return text.encode(errors="backslashreplace").decode()


def _on_disk(path: Path, folder: Path) -> File:
    return File(_tidy(path.relative_to(folder).as_posix()), lambda: path.open("rb"))


def _members(archive: zipfile.ZipFile) -> list[File]:
    files = []
    for member in archive.infolist():
        name = member.filename
        if not member.flag_bits & 0x800:  # many tools write UTF-8 without saying so
            with suppress(UnicodeError):
                name = name.encode("cp437").decode()
        name = name.replace("\\", "/")
        if name.rpartition("/")[2].strip("."):
            files.append(File(_tidy(name), partial(_open_member, archive, member)))
    return _wanted(sorted(files, key=lambda file: file.path))


def _open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    # zipfile cannot stop the other methods at a given size.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise OSError("the zip uses an unusual kind of compression")
    return archive.open(member)


def _tidy(name: str) -> PurePosixPath:
    return PurePosixPath(unicodedata.normalize("NFC", printable(name)).lstrip("/"))


def _wanted(files: list[File]) -> list[File]:
    return [file for file in files if not any(map(_is_junk, file.path.parts))]


def _is_junk(part: str) -> bool:
    if part.lower() in _JUNK or part.startswith(("._", "~$")):
        return True
    # A student with one name is often enrolled with "." for the other.
    return part.startswith(".") and part != ".." and not sender(PurePosixPath(part)).lms

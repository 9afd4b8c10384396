"""An assignment's tests, as they lie in its unpacked autograder."""

import copy
import inspect
import re
from pathlib import Path
from typing import NamedTuple

from otter.test_files import ExceptionTestFile, TestFile
from otter.test_files.abstract_test import TestCaseResult

_GRADED = re.compile(r"""\bstudent\.(\w+)|\benv(?:\.get\(|\[)["'](\w+)""")


class Test(NamedTuple):
    """One test of a question."""

    question: str
    number: int  # its place in the question's file
    name: str
    points: float
    hidden: bool
    seeded: bool  # does it use values that were drawn for the class?
    uses_icfa: bool  # may its question call the package, which compiles when first used?


class Suite:
    """The tests in `folder`, and the names that they take from a notebook."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._files: dict[str, ExceptionTestFile] = {}
        self.tests: list[Test] = []
        self.names_of: dict[str, set[str]] = {}  # by question
        for path in sorted((folder / "tests").glob("*.py")):
            source = path.read_text(encoding="utf-8")
            file = self._files[path.stem] = ExceptionTestFile.from_string(source, str(path))
            self.names_of[path.stem] = _graded_names(source)
            for number, case in enumerate(file.test_cases):
                function = case.body.test_func
                self.names_of[path.stem] |= set(inspect.signature(function).parameters) - {"env"}
                seeded = "given" in function.__code__.co_names
                about = path.stem, number, function.__name__, case.points, case.hidden
                self.tests.append(Test(*about, seeded, "provide_icfa" in source))
        imports = " ".join(file.source for file in self._files.values())
        helpers = [
            path.read_text(encoding="utf-8")
            for path in (folder / "files").glob("*.py")
            if re.search(rf"\b(from|import) {re.escape(path.stem)}\b", imports)
        ]
        self.names = _graded_names("\n".join(helpers)).union(*self.names_of.values())

    def results(self, reasons: dict[Test, str]) -> list[TestFile]:
        """Return Otter's record of each question, given why each test failed, or ""."""
        files = {question: copy.copy(file) for question, file in self._files.items()}
        for file in files.values():
            file.test_case_results = []
        for test in self.tests:
            file, reason = files[test.question], reasons.get(test, "")
            message = f"❌ Test case failed\n{reason}" if reason else "✅ Test case passed"
            result = TestCaseResult(file.test_cases[test.number], message, not reason)
            file.test_case_results.append(result)
        return list(files.values())


def _graded_names(source: str) -> set[str]:
    return {attribute or key for attribute, key in _GRADED.findall(source)}

"""Where the masters and the built assignments live."""

from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MASTERS = ROOT / "notebooks" / "assignments"
CHECKS = ROOT / "course" / "grading" / "checks"  # the modules that the hidden tests import
BUILD = ROOT / "_build" / "assignments"
NAMES = ("1_firefly", "2_icfa", "3_replicate", "4_referee")
PUBLIC_SEED = 0


@dataclass(frozen=True)
class Assignment:
    """One assignment as built for one class.

    Each seed has a folder of its own. The site reads only ``public/student``, so building it
    neither changes nor publishes the files of a class.
    """

    name: str
    seed: int = PUBLIC_SEED
    build: Path = BUILD

    @property
    def folder(self) -> Path:
        """The folder of everything built for this class."""
        return self.build / ("public" if self.seed == PUBLIC_SEED else f"class-{self.seed}")

    def other_classes(self) -> list["Assignment"]:
        """Return this assignment as built for the site and for other classes, where it has been."""
        folders = [path.name.removeprefix("class-") for path in self.build.glob("class-*")]
        seeds = {PUBLIC_SEED, *(int(seed) for seed in folders if seed.isdecimal())} - {self.seed}
        others = [Assignment(self.name, seed, self.build) for seed in sorted(seeds)]
        return [other for other in others if other.scheme.exists()]

    @property
    def student(self) -> Path:
        """The notebook to hand out."""
        return self.folder / "student" / f"{self.name}.ipynb"

    @property
    def solution(self) -> Path:
        """The notebook with the model answers."""
        return self.folder / "solutions" / f"{self.name}.ipynb"

    @property
    def autograder(self) -> Path:
        """Otter's zip file, with the hidden tests."""
        return self.folder / "autograder" / f"{self.name}.zip"

    @property
    def scheme(self) -> Path:
        """The questions and their marks, as JSON."""
        return self.folder / "autograder" / f"{self.name}.json"

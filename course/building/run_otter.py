"""Grade one submission on Gradescope or under ``otter grade``, in place of Otter's own script.

Otter reads the settings and writes the results. The notebook is chosen and run as by
``python -m course grade``.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import nbformat
from otter.run.run_autograder import main as run_autograder
from otter.run.run_autograder.runners import python_runner
from otter.test_files import GradingResults


def main(source: Path) -> None:
    """Grade what is in ``submission``, beside the autograder's unpacked files in `source`."""
    sys.path.insert(0, str(source / "files"))
    from marking import provide_icfa

    from course.grading import files, lms, notebooks, scoring, seeds, submissions
    from course.grading.suite import Suite
    from course.grading.supervisor import Supervisor

    folder = source.parent / "submission"
    handout = notebooks.parse((source / "handout.json").read_bytes())
    with files.handed_in(folder) as found:
        own = [(lms.Sender(""), file) for file in found]
        work = submissions.submission(own, handout) if own else None
    if not work or len(work.candidates) != 1:
        names = [candidate.file for candidate in work.candidates] if work else []
        causes = ", ".join(names or (work.notes if work else [notebooks.HAND_IN]))
        message = f"The submission holds {len(names)} notebooks, and must hold one: {causes}."
        results = json.dumps({"score": 0, "output": message})
        (source.parent / "results" / "results.json").write_text(results, encoding="utf-8")
        sys.exit(message)
    notebook, suite = work.candidates[0].notebook, Suite(source)
    provide_icfa()

    def grade_notebook(*args: object, **kwargs: object) -> GradingResults:
        seed = seeds.other_seed(notebook, handout)
        score = scoring.score(Supervisor(notebook.cells, suite, beside=beside), bool(seed), True)
        results = GradingResults(suite.results(score.reasons))
        if notes := list(filter(None, [seed, *score.notes])):
            results.set_output("\n".join(notes))
        return results

    with (
        tempfile.TemporaryDirectory() as scratch,
        mock.patch.object(python_runner, "grade_notebook", grade_notebook),
    ):
        beside = shutil.copytree(folder, Path(scratch, "files"))
        _leave_one_notebook(folder, notebook.assignment or handout.assignment)
        run_autograder(str(source.parent))


def _leave_one_notebook(folder: Path, assignment: str) -> None:
    """Otter wants one notebook at the top of `folder`, and checks its assignment's name."""
    for path in folder.glob("*.ipynb"):
        path.unlink()
    metadata = {"otter": {"assignment_name": assignment}}
    nbformat.write(nbformat.v4.new_notebook(metadata=metadata), folder / "work.ipynb")


if __name__ == "__main__":
    main(Path(__file__).resolve().parent)

"""Tell whether a notebook was made from another class's handout."""

import ast

from course.grading.notebooks import Notebook
from course.grading.statements import split

OTHER_SEED = "made from the notebook of a class with another seed"


def other_seed(notebook: Notebook, handout: Notebook) -> str:
    """Return a note that says so, or "". Without its metadata, only the given values can tell."""
    if notebook.class_digest:
        return OTHER_SEED if notebook.class_digest != handout.class_digest else ""
    theirs, ours = _givens(notebook), _givens(handout)
    changed = [name for name in ours if name in theirs and not ours[name] & theirs[name]]
    if len(changed) == 1 and changed[0].endswith("()"):  # a student may well improve one function
        return ""
    return f"perhaps {OTHER_SEED}: it has other {', '.join(changed)}" if changed else ""


def _givens(notebook: Notebook) -> dict[str, set[str]]:
    """Return the definitions of each name, outside the experiments and the blanks to fill in."""
    found: dict[str, set[str]] = {}
    for statement in split(notebook.cells)[0]:
        match statement.node:
            case ast.Assign([ast.Name(name)]):
                pass
            case ast.FunctionDef(function):
                name = f"{function}()"
            case _:
                continue
        try:
            definition = ast.dump(statement.node)
        except RecursionError:
            continue
        if not statement.announced and "Ellipsis" not in definition:
            found.setdefault(name, set()).add(definition)
    return found

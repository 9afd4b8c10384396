"""One run of one method.

`entry_points` has `minimize` and `maximize`. They check their arguments into a `request`, and hand
it to one of the `methods`, which scores points by the `objective` and reports to the `monitor`.
If an exception ends the run, `failure` hands it the result so far.
"""

from icfa.optimize.entry_points import maximize, minimize

__all__ = ["maximize", "minimize"]

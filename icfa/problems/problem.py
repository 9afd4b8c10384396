"""A function in its box, and ways to move its optimum."""

import copy
import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from icfa.problems import formulas as fn
from icfa.problems.transforms import Frame
from icfa.support import checks
from icfa.support.compiling import Vector


class Problem:
    """A function with its box, and what is known of its optimum. Call it on a point.

    Parameters
    ----------
    name : str
        What a study calls it.
    func : callable
        Takes a vector and returns a number.
    bounds : sequence of (lower, upper)
        As in `minimize`, and so are ``constraints`` and ``integrality``.
    x_opt : array_like, optional
        The best point known.
    f_opt : float, optional
        The best value known, from which errors are measured.
    threshold : float, optional
        A run succeeds when it finds a value below this, or above it if it maximises.
    maximize : bool
        Whether higher is better. ``f_opt`` and ``threshold`` are in the function's own sign.

    Examples
    --------
    >>> bowl = Problem("bowl", lambda x: x @ x, [(-1, 1)] * 2, f_opt=0)
    >>> bowl([0.5, 0.5]), bowl.dim
    (0.5, 2)
    """

    def __init__(
        self,
        name: str,
        func: Callable[..., object],
        bounds: checks.BoundsLike | None,
        *,
        x_opt: ArrayLike | None = None,
        f_opt: float | None = None,
        threshold: float | None = None,
        constraints: object = (),
        integrality: object = None,
        maximize: bool = False,
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise TypeError(f"a problem's name must be some text, not {name!r}")
        if not callable(func):
            raise TypeError(f"the objective must be callable, not {func!r}")
        self.name, self.func, self.bounds = name, func, checks.box(bounds)
        self.x_opt = None if x_opt is None else checks.point("x_opt", x_opt, self.bounds)
        self.f_opt = None if f_opt is None else checks.number("f_opt", f_opt)
        self.threshold = None if threshold is None else checks.number("threshold", threshold)
        self.constraints, self.integrality = constraints, integrality
        zeros = np.zeros(self.dim)
        self.frame = Frame(zeros, zeros + 1, np.empty((0, 0)), zeros.copy())  # the identity
        self.transformed, self.noise = False, 0.0
        self.maximize = checks.flag("maximize", maximize)

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self.bounds)

    def __call__(self, x: ArrayLike, rng: checks.Seed = None) -> float:
        """The value at x. Only f7 uses ``rng``, for its noise."""
        value = self.noiseless(x)
        return value + self.noise * np.random.default_rng(rng).random() if self.noise else value

    def noiseless(self, x: ArrayLike, *args: object) -> float:
        """The value at x, without f7's noise."""
        x = np.array(x, dtype=float, ndmin=1)
        if x.shape != (len(self.bounds),):
            raise ValueError(f"{self.name} takes a vector of {self.dim}, not of shape {x.shape}")
        value = self.func(self.frame(x) if self.transformed else x, *args)
        return value if type(value) is float else checks.returned(value)

    def shifted(self, rng: checks.Seed = None, *, equal: bool = False) -> "Problem":
        """Move the landscape by a random amount in each coordinate, up to 10 % of the range.

        With ``equal``, move every coordinate by +10 %: an optimum on the diagonal stays on it.
        """
        self._refuse_f8("shifted")
        share = 0.1 if equal else np.random.default_rng(rng).uniform(-0.1, 0.1, self.dim)
        step = share * np.ptp(self.bounds, axis=1)
        name = "shifted-equally" if equal else "shifted"
        return self._variant(name, self.frame.shifted(step), lambda x: x + step)

    def mirrored(self) -> "Problem":
        """Flip every other axis about the centre of the box."""
        signs, centre = np.resize([1.0, -1.0], self.dim), self.bounds.mean(axis=1)
        frame = self.frame.mirrored(signs, centre)
        return self._variant("mirrored", frame, lambda x: centre + signs * (x - centre))

    def rotated(self, rng: checks.Seed = None) -> "Problem":
        """Turn the landscape at random about its optimum, which stays where it is."""
        self._refuse_f8("rotated")
        if self.x_opt is None:
            raise ValueError(f"{self.name} has no x_opt to be rotated about")
        checks.memory(f"a rotation in {self.dim:,} dimensions", self.dim**2)
        q, r = np.linalg.qr(np.random.default_rng(rng).standard_normal((self.dim, self.dim)))
        frame = self.frame.rotated(q * np.sign(np.diag(r)), self.x_opt)
        return self._variant("rotated", frame, np.copy)

    def fingerprint(self) -> str:
        """A digest of the box, transform, optimum and threshold. It cannot see into ``func``."""
        parts = (self.bounds, *self.frame, self.x_opt, self.f_opt, self.threshold, self.integrality)
        # Single precision, so that platforms which round differently agree.
        # A study also compares the box itself, in full.
        with np.errstate(over="ignore"):
            data = [b"" if p is None else np.asarray(p, "<f4").tobytes() for p in parts]
        return hashlib.sha256(b"|".join(data)).hexdigest()[:16]

    def _refuse_f8(self, verb: str) -> None:
        if self.func is fn.schwefel_2_26:
            raise ValueError(f"f8 goes lower outside its box, so it cannot be {verb}; mirror it")

    def _variant(self, name: str, frame: Frame, carry: Callable[[Vector], Vector]) -> "Problem":
        if self.constraints or self.integrality is not None:
            raise ValueError(f"{self.name} has constraints or integers, so it cannot be {name}")
        other = copy.copy(self)
        other.name, other.frame, other.transformed = f"{self.name}+{name}", frame, True
        if self.x_opt is not None:
            other.x_opt = checks.point(f"the {name} optimum", carry(self.x_opt), self.bounds)
        return other

    def __repr__(self) -> str:
        return f"<Problem {self.name!r} in {self.dim} dimensions>"

    # numba would pickle a formula's code, and each worker would compile it again. Send its name.
    def __getstate__(self) -> dict[str, Any]:
        name = getattr(self.func, "__name__", "")
        return vars(self) | ({"func": name} if vars(fn).get(name) is self.func else {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        func = state["func"]
        vars(self).update(state, func=getattr(fn, func) if isinstance(func, str) else func)

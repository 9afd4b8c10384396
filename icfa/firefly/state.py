"""What the loop is told, what it works on, and what it shares with Python."""

import ctypes
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from icfa.problems.transforms import Frame
from icfa.support.compiling import Vector

EVALUATE, MOVED, LOG_FULL, POLL = range(4)  # why the host is called
AHEAD, RANKED, PRINTED, RANDOM, RING = range(5)  # who visits whom
GEOMETRIC, VARIABLE, WISE = range(3)  # how α falls
VIOLATION, VALUE, NOISELESS = range(3)  # the columns of `Swarm.f`

Formula: TypeAlias = Callable[[Vector], float]  # a compiled objective
Host: TypeAlias = Callable[[int], None]  # Python's side of a run


class Rules(NamedTuple):
    """What the loop does. `settings` fills this in for each method."""

    generations: int  # the most that will run
    mcn: float  # the length of the schedules
    t_per_generation: float  # the schedules' clock runs on generations, …
    t_per_eval: float  # … or on evaluations, to fit a budget
    alpha0: float
    theta: float
    beta0: float
    beta_min: float
    gamma: float
    pg: float
    chaos: int
    schedule: int
    sweep: int
    reflect: bool
    jump: bool  # RaFA's Cauchy jump
    shared_noise: bool  # the three parts of Eq. 6
    difference: bool
    halved: bool
    reevaluate: bool  # draw f7's noise afresh for the whole swarm in each generation
    scn: bool  # show the host each move before it replaces its parent


class Task(NamedTuple):
    """The box, and how a point becomes a value."""

    lower: Vector
    upper: Vector
    scale: Vector  # the s of Eq. 1
    frame: Frame
    in_python: bool  # the host evaluates, and not the formula
    direct: bool  # the formula may see the trial itself: it is ours, and there is no transform
    sign: float  # -1 to maximise
    noise: float  # f7 adds this times a uniform number


class Status(ctypes.Structure):
    """The numbers that both the loop and Python read and write."""

    _fields_ = (
        ("evals", ctypes.c_int64),
        ("next_poll", ctypes.c_int64),  # call the host when evals gets here, …
        ("goal", ctypes.c_double),  # … or when the best value falls this low
        ("logged", ctypes.c_int64),  # rows of the log in use
        ("stop", ctypes.c_int64),
    )


class Swarm(NamedTuple):
    """The loop's arrays. A firefly keeps its row; ranking only permutes ``order``."""

    x: Vector
    f: Vector  # a row per firefly: constraint violation, value, value without f7's noise
    order: NDArray[np.int64]
    alpha: Vector
    best_x: Vector  # each firefly's best point, for WSSFA, then a row for the run's best
    best_f: Vector
    trial: Vector  # the point being evaluated
    z: Vector  # the same, in the formula's coordinates
    trial_f: Vector  # its row of f
    u: Vector  # a move's uniform numbers
    counter: NDArray[np.uint64]  # the random stream
    log: Vector  # a row per generation that the host has yet to read: evaluations, best value
    status: Status

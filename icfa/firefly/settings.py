"""Each firefly method as a setting of the loop, and the options that change it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from icfa import chaos
from icfa.firefly.state import Rules
from icfa.support import checks

RIVAL_EVALS = 500_000  # the budget behind Table 7
READINGS = ("ahead", "ranked", "printed")  # of who visits whom in Algorithm 2
_SWEEPS = (*READINGS, "random", "ring")  # in the order of `state`
_SCHEDULES = ("geometric", "variable", "wise")
_PARTS_OF_EQ6 = ("shared_noise", "difference", "halved")


@dataclass(frozen=True)
class Settings:
    """One run of one firefly method. The defaults are FA's."""

    alpha0: float = 0.2
    theta: float | None = None  # unless given, θ ** MCN is `cooled`
    cooled: float = 1e-4 / 0.9
    schedule: str = "geometric"
    scaled: bool = True  # noise in units of the box's width
    beta0: float | None = None  # unless given, it is drawn by `chaos.start`
    beta_min: float = 0.2
    gamma: float = 1.0
    chaos: str = "constant"
    pg: float = 0.0
    shared_noise: bool = True
    difference: bool = True
    halved: bool = True
    boundary: str = "clip"
    sweep: str = "ahead"
    jump: bool = False
    reevaluate: bool = False
    scn: bool = False
    population: int = 20
    generations: int | None = None
    max_evals: int | None = None

    def points(self) -> float:
        """About how many points a recording would hold."""
        moves = {"random": 0.5, "ring": 2.0}.get(self.sweep, (self.population - 1) / 4)  # a firefly
        by_budget = self.population + (self.max_evals or math.inf) / moves
        by_count = math.inf if self.generations is None else self.generations + 1
        return min(by_budget, by_count * self.population)

    def rules(self, beta0: float) -> Rules:
        """Translate for the loop. With no count of generations, fit the clock to the budget."""
        per_generation, per_eval = 1.0, 0.0
        if self.generations is not None:
            mcn = float(max(self.generations, 1))
        else:
            moves = max((self.max_evals or 0) - self.population, 1)
            mcn = max(moves / pairs(self.population), 1.0)
            if self.sweep in ("random", "ring"):  # their θ belongs to a budget, not to an MCN
                per_generation = (RIVAL_EVALS - self.population) / moves
            else:
                per_generation, per_eval = 0.0, mcn / moves
        derived = {
            "generations": checks.MAX_COUNT if self.generations is None else self.generations,
            "mcn": mcn,
            "t_per_generation": per_generation,
            "t_per_eval": per_eval,
            "theta": self.cooled ** (1 / mcn) if self.theta is None else self.theta,
            "beta0": beta0,
            "chaos": chaos.MAPS.index(self.chaos),
            "schedule": _SCHEDULES.index(self.schedule),
            "sweep": _SWEEPS.index(self.sweep),
            "reflect": self.boundary == "reflect",
        }
        every: dict = vars(self) | derived
        return Rules(**{name: every[name] for name in Rules._fields})


_CFA = Settings(alpha0=0.8, cooled=(1e-11 / 0.9) ** 2, chaos="gauss", boundary="reflect")
PAPER = {"fa": Settings(), "cfa": _CFA, "icfa": replace(_CFA, pg=0.1)}

# Reconstructions. The 2000 in θ is fitted to Table 7.
_UNSCALED = Settings(beta_min=0.0, scaled=False, sweep="printed")
_SPARSE = Settings(alpha0=0.5, theta=(1 / 9000) ** (1 / 2000))
RIVALS = {
    "wssfa": replace(_UNSCALED, alpha0=0.5, schedule="wise"),
    "vssfa": replace(_UNSCALED, alpha0=0.4, schedule="variable"),
    "rafa": replace(_SPARSE, sweep="random", jump=True),
    "nafa": replace(_SPARSE, sweep="ring"),
}

_OPTIONS: dict[str, Callable[[str, object], object]] = {
    "alpha0": partial(checks.number, low=0, high=1e6),
    "theta": partial(checks.number, low=0, high=1),
    "beta0": partial(checks.number, low=0, high=1e6),
    "beta_min": partial(checks.number, low=0, high=1e6),
    "gamma": partial(checks.number, low=0, high=1e300),
    "pg": partial(checks.number, low=0, high=1),
    "chaos": partial(checks.choice, valid=chaos.MAPS),
    "boundary": partial(checks.choice, valid=("clip", "reflect")),
    "sweep": partial(checks.choice, valid=READINGS),
    **dict.fromkeys([*_PARTS_OF_EQ6, "reevaluate", "scn"], checks.flag),
}


def pairs(population: int) -> int:
    """The paper's bound on the evaluations in one generation."""
    return population * (population - 1) // 2


def paper_generations(dim: int) -> int:
    """The paper's MCN: 2000 at D = 30 and 2500 at D = 50. We switch at 50."""
    return 2000 if dim < 50 else 2500


def with_options(method: str, options: Mapping[str, object] | None) -> Settings:
    """A method's own settings, changed by the options that can apply to it."""
    preset, valid = (PAPER | RIVALS)[method], dict(_OPTIONS)
    if preset.schedule != "geometric":
        del valid["theta"]
    if preset.sweep in ("random", "ring"):
        del valid["sweep"]
    if method in RIVALS:
        for name in ("pg", *_PARTS_OF_EQ6):
            del valid[name]
    settings = replace(preset, **checks.options(method, options, valid))
    if settings.chaos != "constant" and (settings.beta0 or 0) > 1:
        raise ValueError(f"beta0 starts the {settings.chaos} map, so it must be at most 1")
    return settings

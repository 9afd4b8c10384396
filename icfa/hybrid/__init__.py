"""The hybrid: Eq. 6 without its noise, grown into an adaptive differential evolution.

Three kinds of search take turns. A *descent* is SciPy's quasi-Newton solver SLSQP. The *swarm*
moves by Eq. 6, with the adaptation and archive of JADE (Zhang and Sanderson, 2009) and the
shrinking of L-SHADE (Tanabe and Fukunaga, 2014). A *cloud* is a matrix adaptation evolution
strategy (Beyer and Sendhoff, 2017).

Steps are measured in widths of the box, so the variables' units do not matter. A point's *score*
is the row (violation, value), and scores compare in that order, which is Deb's rules.

`phases` sets the turns of `descent_phase`, `swarm_phase` and `cloud_phase`, and `shared` holds
what they all use. A descent runs `quasi_newton`, on `differences` that suit the objective's
`precision`. `stopping` ends a search whose restarts agree. `tolerances`, `repair` and
`constrained_descent` handle constraints.
"""

from icfa.hybrid.cloud_phase import cloud
from icfa.hybrid.phases import OPTIONS, STEPS
from icfa.hybrid.swarm_phase import Rates, crossover, move

__all__ = ["OPTIONS", "STEPS", "Rates", "cloud", "crossover", "move"]

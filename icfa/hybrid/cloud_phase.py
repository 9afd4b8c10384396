"""The cloud: a matrix adaptation evolution strategy, in the symbols of the CMA-ES literature."""

import numpy as np

from icfa.hybrid.shared import Array, Run, ranking


def cloud(run: Run, n: int, centre: Array, M: Array, until: float = np.inf, grace: int = 0) -> None:
    """Sample ``centre + M z``, and adapt ``M`` to the best samples until it stalls.

    For ``grace`` generations it is not given up for lagging, as a narrow cloud must first grow.
    """
    D, mu = run.dim, n // 2
    w = np.log((n + 1) / 2 / np.arange(1, n + 1))  # by rank; negative for the worse half
    w /= w[:mu].sum()
    w[mu:] /= -w[mu:].sum()
    mu_eff = 1 / (w[:mu] @ w[:mu])  # how many samples count, in effect
    # Learning rates: of the evolution path, of the rank-one update and of the rank-mu update.
    c_sigma, c_1 = (mu_eff + 2) / (D + mu_eff + 5), 2 / ((D + 1.3) ** 2 + mu_eff)
    c_mu = min(0.9, 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((D + 2) ** 2 + mu_eff))
    p_sigma, best_median, idle = np.zeros(D), [np.inf, np.inf], 0
    while idle < 30 + 10 * D * D / n and run.evals < until:
        z = run.rng.standard_normal((n, D))
        x = run.reflect(centre + z @ M.T * run.width)
        score = run.evaluate(x)
        run.show(x, score[:, 1])
        order = ranking(score)
        z, score = z[order], score[order]
        grace -= 1
        if run.stalled(x[order], score, catch_up_factor=10 if grace < 0 else np.inf):
            return
        median = score[mu].tolist()
        idle = 0 if median < best_median else idle + 1
        best_median = min(best_median, median)

        z_mean = w[:mu] @ z[:mu]
        centre = (centre + M @ z_mean * run.width).clip(run.lower, run.upper)
        p_sigma = (1 - c_sigma) * p_sigma + (c_sigma * (2 - c_sigma) * mu_eff) ** 0.5 * z_mean
        update = c_1 / 2 * p_sigma[:, None] * p_sigma + c_mu / 2 * w * z.T @ z
        # A path longer than chance would make it says that the steps are too short.
        excess = (p_sigma @ p_sigma / D) ** 0.5 / (1 - 0.25 / D) - 1
        sigma_factor = np.exp(c_sigma / (1 + c_sigma) * excess)
        M = sigma_factor * ((1 - c_1 / 2) * M + M @ update)
        M /= max(1, 2 * abs(M).max())  # never much wider than the box

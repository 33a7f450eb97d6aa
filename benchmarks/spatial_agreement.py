"""The product's sampler against plain Metropolis, on a small case, for each choice of priors.

python -m benchmarks.spatial_agreement
"""

from unittest.mock import patch

import numpy as np
from arviz_stats.base import array_stats

from benchmarks.measuring import show
from benchmarks.spatial_metropolis import Metropolis
from benchmarks.spatial_studies import Truth
from skq_xl.spatial import fit_spatial, sampling

TINY = Truth((1.5, -0.7), samples=25, people=50, reach=0.25, nugget=0.2)
NAMES = ("intercept", "u1", "c1", "c2", "field SD 1", "field SD 2", "nugget SD 1", "nugget SD 2")


def agreement(draws: int, sweeps: int, **settings) -> list[dict]:
    """The share of our draws under each of their quantiles, less what it should be, and its Monte Carlo error."""
    with patch.object(sampling, "FIRST_DRAWS", draws):
        fit = fit_spatial(*TINY.draw(2), **TINY.roles, knots=6, max_draws=draws, **settings)
    terms, sds = Metropolis(fit._problem, 48).run(sweeps // 3, sweeps)
    surfaces = fit._draws.surfaces
    our_sds = np.sqrt([*surfaces.sill.T, *surfaces.nugget.T]).reshape(4, -1, sampling.CHAINS).mT
    ours, theirs = [*fit._draws.terms[:4], *our_sds], [*terms, *sds.transpose(1, 3, 2, 0).reshape(4, 48, -1)]
    rows = []
    for name, one, other in zip(NAMES, ours, theirs, strict=True):
        for share in (0.1, 0.5, 0.9):
            under = [(each < np.quantile(other, share)).astype(float) for each in (one, other)]
            error = np.sqrt(share * (1 - share) * sum(1 / array_stats.ess(each, method="mean") for each in under))
            rows.append({"parameter": name, "quantile": share, "gap": under[0].mean() - share, "error": float(error)})
    return rows


def main() -> None:
    for settings in ({}, {"random_effect": True}, {"priors": "published", "random_effect": True}):
        rows = agreement(6000, 9000, **settings)
        worst = [max(rows, key=key) for key in (lambda r: abs(r["gap"]), lambda r: abs(r["gap"]) / r["error"])]
        show(f"The largest gap, and the largest for its error: {settings}", worst)


if __name__ == "__main__":
    main()

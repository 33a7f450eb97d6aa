"""Effective draws a second at the paper's size, against the paper's sampler; memory; and time against outcomes.

python -m benchmarks.spatial_speed [sweeps of the paper's sampler]
"""

import resource
import sys
import time
from dataclasses import replace

from arviz_stats.base import array_stats

from benchmarks.measuring import show
from benchmarks.spatial_metropolis import Metropolis
from benchmarks.spatial_studies import PAPER
from skq_xl.spatial import fit_spatial
from skq_xl.spatial.sampling import CHAINS, effective_draws


def timed_fit(truth, seed=0, **settings):
    tables = truth.draw(seed)
    start = time.process_time()
    fit = fit_spatial(*tables, **truth.roles, **settings)
    return fit, time.process_time() - start


def row(name, terms, seconds):
    """Of the slowest coefficient. Warm-up is in the time."""
    ess = effective_draws(terms).min()
    rhat = f"{array_stats.rhat(terms).max():.3f}"
    return {
        "run": name,
        "draws": terms.shape[-1],
        "seconds": seconds,
        "rhat": rhat,
        "ess": round(ess),
        "a second": ess / seconds,
    }


def main(sweeps: str = "10000") -> None:
    timed_fit(PAPER, max_draws=20)  # imports
    published = {"priors": "published", "random_effect": True}
    for name, study, settings in [*(("default", study, {}) for study in range(3)), ("published", 0, published)]:
        fit, seconds = timed_fit(PAPER, study, knots=90, **settings)
        if not settings:
            print(f"Peak memory of the process: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000:.0f} MB")
        start = time.process_time()
        terms, _ = Metropolis(fit._problem, CHAINS).run(int(sweeps) // 10, int(sweeps))
        rows = [row("ours", fit._draws.terms, seconds), row("one at a time", terms, time.process_time() - start)]
        show(f"{name} priors, study {study + 1}: {rows[0]['a second'] / rows[1]['a second']:.0f} times", rows)
    rows = []
    for people in (141, 282, 705, 1410):
        runs = [timed_fit(replace(PAPER, people=people), seed) for seed in range(3)]
        fit, seconds = sorted(runs, key=lambda run: run[1])[1]
        rows.append(row(f"{people} outcomes", fit._draws.terms, seconds))
    show("Default fits, the median of three studies", rows)


if __name__ == "__main__":
    main(*sys.argv[1:])

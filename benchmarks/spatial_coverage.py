"""How often the 95% intervals of the chemicals' coefficients hold the truth, beside the plug-in model's.

python -m benchmarks.spatial_coverage [paper | truths | priors] [studies]

`paper` makes default fits. The others stop at 250 draws a chain, to save time. No study is left out.
"""

import sys
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.measuring import show
from benchmarks.spatial_studies import PAPER, TRUTHS, Truth
from skq_xl.spatial import fit_spatial
from skq_xl.spatial.priors import PRIORS, MarginalPrior


def independent(covariates, errors, random_effect):
    """The default's t distributions, without its correction for flattening."""
    return MarginalPrior.of(covariates, 0 * errors, random_effect)


def measure(name: str, truth: Truth, studies: int, **settings) -> dict:
    effects, rows, runs = np.array(truth.effects, dtype=float), [], []
    for seed in range(studies):
        fit = fit_spatial(*truth.draw(seed), **truth.roles, **settings)
        runs.append(fit.converged)
        for model, table in (("joint", fit.coefficients), ("plug-in", fit.plug_in)):
            part = table.iloc[: len(effects)]
            held = (part.lower <= effects) & (effects <= part.upper)  # a plug-in model with no answer misses
            ratio = part["mean"] / np.where(effects == 0, np.nan, effects)
            rows.append(part.assign(model=model, held=held, ratio=ratio, width=part.upper - part.lower))
    every = pd.concat(rows)
    joint, plug_in = (every[every.model == model] for model in ("joint", "plug-in"))
    return {
        "truth": name,
        "studies": studies,
        "joint": joint.held.mean(),
        "worst chemical": joint.groupby("term").held.mean().min(),
        "plug-in": plug_in.held.mean(),
        "its worst": plug_in.groupby("term").held.mean().min(),
        "estimate/truth": joint.ratio.median(),
        "plug-in's": plug_in.ratio.median(),
        "width": joint.width.median(),
        "its width": plug_in.width.median(),
        "converged": np.mean(runs),
    }


def main(part: str = "paper", studies: str = "") -> None:
    if part == "paper":
        show("Default fits", [measure("the paper's size", PAPER, int(studies or 200))])
    elif part == "truths":
        for name, truth in TRUTHS.items():
            show(name, [measure(name, truth, int(studies or 40), max_draws=250)])
    else:
        truth, count = replace(PAPER, effects=(0.8, -0.8, 0, 0.5), correlation=0.3, people=200), int(studies or 20)
        show("default", [measure("default", truth, count, max_draws=250)])
        with patch.dict(PRIORS, default=independent):
            show("independent t", [measure("independent t", truth, count, max_draws=250)])
        published = {"priors": "published", "random_effect": True}
        show("published", [measure("published", truth, count, max_draws=250, **published)])


if __name__ == "__main__":
    main(*sys.argv[1:])

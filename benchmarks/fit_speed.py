"""Time and memory of the default method: against pybmds, against a Cholesky factorisation, and as studies grow.

    python -m benchmarks.fit_speed

Needs the peers extra and SKQ_REAL_DATA.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import linalg

import skq_xl as skq
from benchmarks.measuring import peak_megabytes, seconds, show
from benchmarks.peers import Bmds
from benchmarks.real_studies import real_study
from benchmarks.shapes import PAPER_DATA, SHAPES
from skq_xl.study import Study


def against_pybmds() -> None:
    table = pd.read_csv(PAPER_DATA / "table_s1.csv")
    study = skq.read(table)
    skq.fit(study)
    ours = np.median([seconds(lambda seed=seed: skq.fit(study, seed=seed).bmd(seed=seed)) for seed in range(7)])
    with Bmds() as bmds:
        curves = [(rows.Dose.to_numpy(), rows.PMN.to_numpy()) for _, rows in table.groupby("Batch")]
        theirs = sum(bmds.fit(*curve, None, curve[0]).seconds for curve in curves)
    show(
        "Table S1: fit and three BMDs with bounds",
        [{"ours s": ours, "pybmds s": theirs, "times faster": theirs / ours}],
    )


def cost(name: str, study: Study) -> dict:
    size = len(study.mean)
    matrix = np.eye(size) + 0.5
    unit = seconds(lambda: linalg.cholesky(matrix, check_finite=False), 9)
    fit = partial(skq.fit, study)
    time = seconds(fit)
    return {"study": name, "points": size, "fit s": time, "Choleskys": round(time / unit), "MB": peak_megabytes(fit)}


def simulated(points: int) -> Study:
    """Three sources at five doses, at as many times as it takes."""
    curves = [lambda x, day=0, e=e: (20 + day / 10) * (1 + 2 * x**2 / (x**2 + e**2)) for e in (4, 6, 8)]
    days = tuple(np.linspace(1, 112, points // 15)) if points > 15 else ()
    shape = replace(SHAPES["dose by time"], curves=curves, days=days, n=4)
    return shape.study(shape.simulate(np.random.default_rng(0)))


def main() -> None:
    against_pybmds()
    studies = [("simulated", simulated(points)) for points in (15, 150, 1500)] + [("fma", real_study("fma growth"))]
    show("Growth", [cost(*each) for each in studies])


if __name__ == "__main__":
    main()

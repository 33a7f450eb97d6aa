"""The published bootstrap of Table S1, batched, against a loop over SciPy's optimiser. Needs the peers extra.

python -m benchmarks.bootstrap_speed
"""

import numpy as np
import pandas as pd
from scipy import linalg, optimize

import skq_xl as skq
from benchmarks.measuring import peak_megabytes, seconds, show
from benchmarks.shapes import PAPER_DATA
from skq_xl.arrays import Array
from skq_xl.bmd.inversion import first_crossing

RESAMPLES, TARGET = 999, 42
DOSES = np.linspace(0, 20, 81)


def slow_bmds(x: Array, z: Array, y: Array, noise: Array, start: Array, target: float) -> list[float]:
    """Equations 6 to 18, written plainly, with one start at the original fit."""

    def covariance(parameters: Array, other_x: Array, other_z: Array) -> Array:
        delta2, theta, p, phi = np.exp(parameters[0]), np.exp(parameters[1]), parameters[2], parameters[3:]
        unlike = (phi[z][:, None] + phi[other_z]) * (z[:, None] != other_z)
        return delta2 * np.exp(-theta * np.abs(x[:, None] - other_x) ** p - unlike)

    def solved(parameters: Array) -> tuple[float, Array, float]:
        factor = linalg.cho_factor(covariance(parameters, x, z) + np.diag(noise))
        ones = linalg.cho_solve(factor, np.ones(len(y)))
        constant = ones @ y / ones.sum()
        weights = linalg.cho_solve(factor, y - constant)
        return constant, weights, np.log(np.diag(factor[0])).sum() + weights @ (y - constant) / 2

    limits = [(-18, 9), (-9, 13), (0.05, 2), *[(0, 20)] * 3]
    best = optimize.minimize(lambda parameters: solved(parameters)[2], start, bounds=limits).x
    constant, weights, _ = solved(best)
    curves = [constant + weights @ covariance(best, DOSES / 20, np.full(len(DOSES), batch)) for batch in range(3)]
    return list(first_crossing(DOSES, np.array(curves) - target))


def hetgpy_fit(table: pd.DataFrame) -> None:
    from hetgpy import hetGP

    x = np.column_stack([table.Dose / 20, pd.get_dummies(table.Batch, dtype=float)])
    hetGP().mleHetGP(X=x, Z=table.PMN.to_numpy(), covtype="Gaussian", settings={"trace": -1})


def main() -> None:
    table = pd.read_csv(PAPER_DATA / "table_s1.csv")
    model = skq.fit(skq.read(table), "published")
    kernel, scaled, found = model._kernel, model._scaled, {}

    def batched() -> None:
        curves = next(model._curves("bootstrap", RESAMPLES, np.random.default_rng(0)))
        each = [curves.at(DOSES[:, None], np.full((len(DOSES), 1), batch)) for batch in range(3)]
        found["batched"] = np.column_stack([first_crossing(DOSES, curve - TARGET) for curve in each])

    def looped() -> None:
        _, delta2, theta, *rest = model.parameters.values()
        start, target = np.r_[np.log([delta2, theta]), rest], (TARGET - scaled.y_lowest) / scaled.y_span
        resamples = zip(*model._resample(RESAMPLES, np.random.default_rng(0)), strict=True)
        found["looped"] = np.array(
            [slow_bmds(kernel.x[:, 0], kernel.z[:, 0], *each, start, target) for each in resamples]
        )

    fast, slow = seconds(batched, 5), seconds(looped)
    hetgpy_fit(table)
    row = {
        "batched s": fast,
        "looped s": slow,
        "times faster": slow / fast,
        "within 0.5%": np.mean(np.abs(found["batched"] / found["looped"] - 1) < 0.005),
        "peak MB": peak_megabytes(batched),
        "our one fit s": seconds(lambda: skq.fit(model.study, "published"), 5),
        "hetGPy one fit s": seconds(lambda: hetgpy_fit(table), 5),
    }
    show(f"{RESAMPLES} refits of Table S1", [row])


if __name__ == "__main__":
    main()

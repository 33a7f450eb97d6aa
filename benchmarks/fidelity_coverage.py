"""Do the 95% intervals of fits to two accuracy levels hold the truth? Do their BMDLs lie below the true BMD?

python -m benchmarks.fidelity_coverage [STUDIES [METHOD [TRUTH ...]]]
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

import skq_xl as skq
from benchmarks.fidelity_cases import Case, blurred_currin, currin, slow_wave, table, wave
from benchmarks.measuring import show

LOG = np.array([0, 0.1, 0.3, 1, 3, 10, 30, 100])
EVEN, FEW = np.linspace(0, 1, 15), np.linspace(0, 1, 6)


@dataclass(frozen=True)
class Truth:
    cheap: Callable
    accurate: Callable
    sds: tuple[float, float]
    replicates: tuple[int, int] = (3, 3)
    designs: tuple | None = (EVEN, FEW)  # None: Latin hypercubes in two inputs
    cv: float = 0.0  # of the mean, added to each SD
    bmr: float | None = None  # a relative change
    noise: str = "auto"

    def study(self, rng: np.random.Generator) -> Case:
        designs = self.designs or [qmc.LatinHypercube(2, seed=rng).random(count) for count in (30, 10)]
        tables = []
        for curve, design, sd, count in zip(
            (self.cheap, self.accurate), designs, self.sds, self.replicates, strict=True
        ):
            x = np.repeat(design, count, axis=0)
            tables.append(table(x, rng.normal(curve(x), sd + self.cv * np.abs(curve(x)))))
        if self.designs is None:
            test = rng.uniform(0.03, 0.97, (40, 2))
        else:
            cheap = self.designs[0]
            test = np.interp(np.linspace(0, len(cheap) - 1, 43), np.arange(len(cheap)), cheap)
        return Case(*tables, table(test, self.accurate(test)))

    @property
    def bmd(self) -> float:
        doses = np.linspace(0, self.designs[1].max(), 200_001)
        return doses[(np.abs(self.accurate(doses) / self.accurate(0.0) - 1) >= self.bmr).argmax()]


def hill(middle, slope=1.5, top=100.0, bottom=5.0):
    return lambda x: bottom + (top - bottom) / (1 + (x / middle) ** slope)


def bump(x):
    return np.sin(6 * x) + x


def forrester(x):
    return (6 * x - 2) ** 2 * np.sin(12 * x - 4)


DOSED = {"designs": (LOG, LOG[[0, 2, 4, 5, 7]]), "cv": 0.04, "bmr": 0.2, "replicates": (4, 3)}
TRUTHS = {
    "example 1": Truth(slow_wave, wave, (0.05, 0.05), designs=(np.linspace(0, 1, 11), np.linspace(0.1, 0.9, 5))),
    "example 2": Truth(blurred_currin, currin, (0.3, 0.2), (2, 2), None),
    "shifted": Truth(bump, lambda x: 1.5 * bump(x + 0.1) + 2, (0.15, 0.1)),
    "forrester": Truth(lambda x: forrester(x) / 2 + 10 * x, forrester, (0.5, 0.5)),
    "useless": Truth(lambda x: np.cos(15 * x), bump, (0.1, 0.1)),
    "pure noise": Truth(lambda x: 0 * x, bump, (1, 0.1)),
    "negative": Truth(lambda x: 500 - 200 * bump(x), lambda x: bump(x) + x**2, (20, 0.1)),
    "unequal noise": Truth(bump, lambda x: bump(x - 0.05) + 0.5 * x, (0.6, 0.02)),
    "unreplicated": Truth(bump, lambda x: bump(x - 0.05) + 0.5 * x, (0.1, 0.1), (1, 1)),
    "unreplicated, faint": Truth(bump, lambda x: bump(x - 0.05) + 0.5 * x, (0.02, 0.02), (1, 1)),
    "exact cheap": Truth(bump, lambda x: bump(x - 0.05) + 0.5 * x, (0, 0.1), (1, 1)),
    "exact cheap, stated": Truth(bump, lambda x: bump(x - 0.05) + 0.5 * x, (0, 0.1), (1, 1), noise="high"),
    "hill": Truth(hill(8, top=80), hill(3), (2, 1), **DOSED),
    "steep": Truth(hill(2, 3), hill(6, 4), (2, 1), **DOSED),
    "hormesis": Truth(hill(5), lambda x: (100 + 15 * x) / (1 + (x / 6) ** 2), (2, 2), **DOSED),
    "hill, useless": Truth(lambda x: 50 + 0 * x, hill(3), (2, 1), **DOSED),
    "hill, unreplicated": Truth(hill(8, top=80), hill(3), (2, 1), **DOSED | {"replicates": (1, 1)}),
    "threshold": Truth(
        lambda x: 1 + np.maximum(x - 25, 0) / 100,
        lambda x: 10 + 0.08 * np.maximum(x - 50, 0),
        (0, 0),
        (4, 6),
        (np.linspace(0, 200, 9), np.array([0, 50, 100, 200.0])),
        0.08,
        0.2,
    ),
}


def measure(name: str, method: str, studies: int) -> dict:
    truth, found = TRUTHS[name], []
    for seed in range(studies):
        case = truth.study(np.random.default_rng([seed, *name.encode()]))
        if truth.bmr:
            case = Case(*(each.rename(columns={"x": "dose"}) for each in case))
        model = skq.fit_fidelity(case.low, case.high, "y", case.inputs, method, noise=truth.noise)
        band, y = model.predict(case.test), case.test["y"]
        bmdl = model.bmd(truth.bmr, "relative")["bmdl"][0] / truth.bmd if truth.bmr else np.nan
        covered = np.mean((band["lower"] <= y) & (y <= band["upper"]))
        alone = np.nan
        if truth.bmr and method == "int2":
            study = skq.read(case.high, response="y", quantitative=["dose"], qualitative=[])
            alone = case.rmse(skq.fit(study).predict(case.test)["estimate"])
        found.append([alone, covered, case.rmse(band["estimate"]), np.mean(band["upper"] - band["lower"]), bmdl])
    alone, covered, rmse, width, bmdl = np.transpose(found)
    row = {"truth": name, "covers": covered.mean(), "+-": covered.std() / np.sqrt(studies)}
    row |= {"RMSE": np.median(rmse), "RMSE of fit alone": np.median(alone), "width": np.median(width)}
    return row | {"BMDL covers": np.mean(bmdl <= 1) if truth.bmr else np.nan, "BMDL / true": np.median(bmdl)}


if __name__ == "__main__":
    studies, method, *names = sys.argv[1:] + ["20", "int2"][len(sys.argv) - 1 :]
    show(f"{method}, {studies} studies each", [measure(name, method, int(studies)) for name in names or TRUTHS])

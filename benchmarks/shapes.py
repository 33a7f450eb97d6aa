"""Simulated studies whose true curves are known."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize

from skq_xl.arrays import Array
from skq_xl.study import Study
from skq_xl.study.grouping import from_observations

Curve = Callable[..., Array]

LOG = (0, 0.1, 0.3, 1, 3, 10, 30, 100)
PAPER_DATA = Path(__file__).parents[1] / "tests" / "data"


@dataclass(frozen=True)
class Shape:
    doses: tuple[float, ...]
    n: int
    curves: list[Curve]  # one for each source, of the dose, or of the dose and day
    sd: Callable[[Array], Array]
    bmr: float  # relative; negative for a fall
    days: tuple[float, ...] = ()

    @property
    def direction(self) -> str:
        return "up" if self.bmr > 0 else "down"

    @property
    def quantitative(self) -> list[str]:
        return ["dose", "day"] if self.days else ["dose"]

    def points(self, doses: Array, days: Array) -> pd.DataFrame:
        """Every source at these doses and days, with the true mean."""
        axes = [[f"s{index:02}" for index in range(len(self.curves))], doses, days][: 1 + len(self.quantitative)]
        table = pd.MultiIndex.from_product(axes, names=["source", *self.quantitative]).to_frame(index=False)
        parts = (part for _, part in table.groupby("source", sort=False))
        truths = [curve(*part[self.quantitative].to_numpy().T) for curve, part in zip(self.curves, parts, strict=True)]
        return table.assign(truth=np.concatenate(truths))

    def check_points(self) -> pd.DataFrame:
        return self.points(steps(self.doses, 6), steps(self.days, 2))

    def simulate(self, rng: np.random.Generator) -> pd.DataFrame:
        rows = self.points(np.repeat(np.array(self.doses, dtype=float), self.n), np.array(self.days, dtype=float))
        return rows.assign(y=rng.normal(rows.truth, self.sd(rows.truth.to_numpy())))

    def study(self, rows: pd.DataFrame) -> Study:
        return from_observations("y", rows.y, dict(rows[self.quantitative]), {"source": list(rows.source)})

    def true_bmds(self) -> Array:
        """For each source and day; inf where the benchmark is not reached."""
        times = [(day,) for day in self.days] or [()]
        return np.array([self._true_bmd(curve, time) for curve in self.curves for time in times])

    def _true_bmd(self, curve: Curve, time: tuple[float, ...]) -> float:
        def excess(dose: Array) -> Array:
            return (curve(dose, *time) / curve(0 * dose, *time) - 1) / self.bmr - 1

        grid = np.linspace(0, self.doses[-1], 20_001)
        after = int(np.argmax(excess(grid) >= 0))
        return (
            optimize.brentq(lambda dose: excess(np.array([dose]))[0], *grid[after - 1 : after + 1]) if after else np.inf
        )


def steps(values: tuple[float, ...], count: int) -> Array:
    """`count` steps between neighbours: geometric where they are non-zero and 2.5-fold apart or more."""
    parts = [
        (np.geomspace if low > 0 and high >= 2.5 * low else np.linspace)(low, high, count + 1)[:-1]
        for low, high in pairwise(values)
    ]
    return np.concatenate([*parts, values[-1:]])


def case_1(shape: str) -> Curve:
    """A dose-by-time surface of Wang et al. (2014), equations S25 and S26, with each term read as a tanh."""
    net = pd.read_csv(PAPER_DATA / "case1_networks.csv").query("shape == @shape")
    bias, (weight, a0, a_dose, a_day) = net.bias.iloc[0], net[["weight", "a0", "a_dose", "a_day"]].to_numpy().T

    def surface(dose: Array, day: Array) -> Array:
        return bias + np.tanh(-(a0 + np.multiply.outer(dose, a_dose) + np.multiply.outer(day, a_day))) @ weight

    return surface


def _assay(mean: Array) -> Array:
    return 1 + 0.05 * mean


# fmt: off
SHAPES = {
    "exp": Shape((0, 5, 10, 15, 20), 8,
                 [lambda x, a=a, b=b: a * np.exp(x / b) for a, b in [(20, 11), (19.5, 10.5), (26, 13.2)]],
                 lambda m: 0.2 * m**0.6, 0.5),
    "hill": Shape(LOG, 4,
                  [lambda x, e=e, t=t: 5 + (t - 5) / (1 + (x / e) ** 1.5) for e, t in [(3, 100), (4, 96), (2.2, 104)]],
                  _assay, -0.2),
    "steep": Shape(LOG, 3, [lambda x, e=e: 2 + 98 / (1 + (x / e) ** 4) for e in (5, 6, 7.5)], _assay, -0.2),
    "hormesis": Shape(LOG, 4, [lambda x, e=e: (100 + 15 * x) / (1 + (x / e) ** 2) for e in (6, 8, 7)],
                      lambda m: 2 + 0.05 * m, -0.2),
    "threshold": Shape((0, 25, 50, 100, 200), 10,
                       [lambda x, t=t, b=b: b + 0.08 * np.maximum(x - t, 0) for t, b in [(40, 10), (55, 12)]],
                       lambda m: 0.1 * m, 0.2),
    "saturate": Shape((0, 10, 30, 100), 6,
                      [lambda x, k=k, b=b: b * (1 + 1.5 * x / (k + x))
                       for k, b in [(25, 10), (30, 11), (20, 9), (28, 10)]],
                      lambda m: 0.08 * m, 0.2),
    "linear": Shape((0, 50, 100, 200, 400), 5, [lambda x, b=b: b * (1 - x / 1000) for b in (300, 220)],
                    lambda m: 0.05 * m, -0.1),
    "unlike": Shape(LOG, 4,
                    [lambda x: 100 / (1 + (x / 2) ** 1.2), lambda x: 100 / (1 + (x / 40) ** 2),
                     lambda x: 60 + 40 / (1 + x / 0.8)],
                    _assay, -0.2),
    "dose by time": Shape((0, 2.5, 5, 10, 15), 8, [case_1("short"), case_1("long")], lambda m: 0.2 * m**0.7, 0.5,
                          days=(1, 28, 56, 112)),
}
# fmt: on

# Shapes that none of the averaged method's trends can follow exactly, and other designs.
# fmt: off
OTHER_SHAPES = {
    "bell": Shape(LOG, 4, [lambda x, h=h: 20 + h * x / (1 + x) / (1 + (x / 25) ** 2) for h in (50, 60)], _assay, 0.5),
    "biphasic": Shape(LOG, 4,
                      [lambda x, e=e: 5 + 40 / (1 + (x / e) ** 2) + 55 / (1 + (x / (60 * e)) ** 2) for e in (0.4, 0.6)],
                      _assay, -0.2),
    "gompertz": Shape((0, 5, 10, 20, 40, 80), 5,
                      [lambda x, e=e: 10 + 30 * np.exp(-((e / np.maximum(x, 1e-9)) ** 2)) for e in (14, 20, 17)],
                      lambda m: 0.12 * m, 0.3),
    "plateau": Shape((0, 1, 2, 4, 8, 16), 5, [lambda x, t=t: 50 - 30 * np.minimum(x / t, 1) for t in (5, 7)],
                     lambda m: 3 + 0 * m, -0.2),
    "root": Shape((0, 1, 10, 100), 8, [lambda x, b=b: b + 2 * np.sqrt(x) for b in (20, 24)], lambda m: 0.1 * m, 0.3),
    "one weak": Shape((0, 30, 100, 300), 10, [lambda x: 100 - 20 * (x / 300) ** 2], lambda m: 8 + 0 * m, -0.1),
    "one odd": Shape(LOG, 3, [lambda x, e=e: 100 / (1 + (x / e) ** 1.5) for e in (20, 22, 18, 21, 1.5)],
                     lambda m: 5 + 0 * m, -0.2),
    "many labs": Shape(LOG, 3,  # large enough for the Laplace approximation
                       [lambda x, lab=lab: 8 + (92 + 8 * np.cos(3 * lab)) / (1 + (x / 4 / 1.5 ** np.sin(lab)) ** 1.3)
                        for lab in range(14)],
                       lambda m: 4 + 0.06 * m, -0.2),
    "no replicates": Shape((0, 0.25, 0.5, 1, 2, 4, 8, 16, 32), 1,
                           [lambda x, b=b: b * (0.2 + 0.8 / (1 + x / 3)) for b in (100, 170, 240, 130)],
                           lambda m: 0.07 * m, -0.3),
    "haber": Shape((0, 1, 3, 10, 30, 100), 4,  # potency in step with the time of exposure
                   [lambda x, t, e=e: 100 / (1 + (x * t / e) ** 1.5) for e in (300, 450)],
                   _assay, -0.2, days=(6, 24, 48, 72)),
    "recovery": Shape((0, 10, 20, 40, 80), 6,
                      [lambda x, t, h=h: 10 + h * x / (30 + x) * (t / 7) * np.exp(1 - t / 7) for h in (60, 45)],
                      lambda m: 0.15 * m, 0.5, days=(1, 7, 14, 28)),
    "body weight": Shape((0, 30, 100, 300), 10,
                         [lambda x, t, g=g: 120 + g * (1 - np.exp(-t / 45)) * (1 - x / 900) for g in (300, 140)],
                         lambda m: 0.06 * m, -0.05, days=(0, 14, 28, 56, 91)),
    "growth": Shape((0, 1, 2, 4, 8, 16, 32), 3,  # a culture whose growth rate falls with the dose
                    [lambda x, t: 1.5 / (1 + 29 * np.exp(-0.4 * t / (1 + (x / 7) ** 3)))],
                    lambda m: 0.003 + 0.04 * m, -0.2, days=tuple(range(0, 25, 2))),
}
# fmt: on

"""The precision to expect from a plan, against today's and an even design's."""

from dataclasses import dataclass

import numpy as np

from skq_xl.arrays import Array
from skq_xl.design.next import NextPlan
from skq_xl.design.search import Design

NEARLY = 0.03
MOST_MULTIPLE = 10  # of the budget, up to which the even design is followed


@dataclass(frozen=True, eq=False)
class Forecast:
    """Errors are root mean squares: of the curves in the response's units, or of the log BMDs.

    Other budgets keep a design's groups, and scale their counts.
    """

    plan: NextPlan

    @property
    def samples(self) -> int:
        return int(self.plan.replicates.sum())

    def error(self, design: Design, animals: float | None = None) -> float:
        return float(np.sqrt(self.plan.criterion.weight @ self._variances(design, animals)))

    def by_curve(self, design: Design, animals: float | None = None) -> Array:
        curve, weight = self.plan.targets.curve, self.plan.targets.weight
        return np.sqrt(np.bincount(curve, weight * self._variances(design, animals)) / np.bincount(curve, weight))

    def animals_to_match(self) -> float:
        """How many animals the even design needs to do as well as the plan; inf if `MOST_MULTIPLE` times is too few."""
        goal, low, high = self.error(self.plan.chosen) * (1 + 1e-9), 0, MOST_MULTIPLE * self.samples
        if self.error(self.plan.even, high) > goal:
            return np.inf
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.error(self.plan.even, middle) > goal else (low, middle)
        return high

    def animals_enough(self) -> int:
        """The fewest animals with which the plan's groups come within `NEARLY` of the whole budget's precision."""
        goal, least = (1 + NEARLY) * self.error(self.plan.chosen), len(self.plan.x) * int(self.plan.replicates.min())
        counts = np.unique(np.linspace(min(least, 3 * len(self.plan.x)), self.samples, 40).astype(int))
        return next(int(count) for count in counts if self.error(self.plan.chosen, count) <= goal)

    def _variances(self, design: Design, animals: float | None) -> Array:
        if animals == 0:
            return self.plan.criterion.variance
        return self.plan.criterion.remaining(design.groups, design.counts * (animals or self.samples) / self.samples)

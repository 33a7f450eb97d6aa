"""The scale of dose or time on which the process is smooth: linear well below a bend, logarithmic well above it."""

from dataclasses import dataclass

import numpy as np

from skq_xl.arrays import Array, Mask
from skq_xl.kriging.averaged.links import Link
from skq_xl.study import Study

_SPAN_OF_GAPS = 0.8
_RESPONDS = 0.4  # a source responds if its range is this share of the widest


@dataclass(frozen=True, eq=False)
class Axis:
    """Bend and length have floors, since detail finer than the tested values resolve would only make curves swing."""

    tested: Array  # distinct and sorted, with the highest at 1
    lowest: float  # the lowest positive value that matters

    @classmethod
    def of(cls, values: Array, matter: Mask | None = None) -> "Axis":
        positive = values[(values > 0) if matter is None else (values > 0) & matter]
        return cls(np.unique(values), float(positive.min()) if len(positive) else 1.0)

    @property
    def bend_prior(self) -> tuple[float, float]:
        """Near the lowest value for logarithmic spacing, and near the highest for even spacing."""
        lowest, used = np.log(self.lowest), self.tested[self.tested >= self.lowest]
        evenness = np.clip(4 * np.median(used) - 1, 0, 1) if len(used) else 1
        return float(evenness * max(lowest + 2.5, 0) + (1 - evenness) * (lowest + 0.4)), 1.5

    def bend(self, log_excess: Array) -> Array:
        return self.lowest / 2 + np.exp(log_excess)

    def place(self, values: Array, bend: Array) -> Array:
        """From 0 to 1, (stack, values)."""
        return np.arcsinh(values / bend) / np.arcsinh(1 / bend)

    def length(self, log_excess: Array, bend: Array) -> Array:
        # A smooth stand-in for the widest gap between tested values.
        gaps = np.diff(self.place(self.tested, bend), axis=1) ** 2
        widest = (gaps**4).sum(axis=1, keepdims=True) ** (1 / 8)
        return np.hypot(_SPAN_OF_GAPS * widest, np.exp(log_excess))


def axes(study: Study, groups: np.ndarray, links: list[Link]) -> list[Axis]:
    """The dose's axis, then each time's. Range-finding doses of a source that never responds do not set the bend."""
    source, x = study.source[groups], scaled(study, study.x[groups])
    responds = np.zeros(len(groups), dtype=bool)
    for link in links:
        ranges = np.array([np.ptp(link.y[source == each]) for each in range(len(study.sources))])
        responds |= (ranges >= _RESPONDS * ranges.max())[source]
    return [Axis.of(x[:, 0], responds), *(Axis.of(time) for time in x[:, 1:].T)]


def scaled(study: Study, x: Array) -> Array:
    """Doses as shares of the top dose, and times from 0 at the first to 1 at the last."""
    origin = np.r_[0, study.x[:, 1:].min(axis=0)]
    span = study.x.max(axis=0) - origin
    return (x - origin) / np.where(span > 0, span, 1)

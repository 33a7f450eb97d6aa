"""The candidates, their parameters and the priors on them. docs/model.md gives the same in words."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skq_xl.arrays import Array, Indices
from skq_xl.kriging.algebra import LOG_2PI
from skq_xl.kriging.averaged.links import Link
from skq_xl.kriging.averaged.trends import Trend
from skq_xl.kriging.variance import VarianceModel

# Prior weights of the trends, for the mean and for its logarithm.
_TREND_WEIGHTS = (
    {Trend.NONE: 0.2, Trend.SIGMOID: 0.3, Trend.COMMON_END: 0.3, Trend.THRESHOLD: 0.2},
    {Trend.NONE: 0.2, Trend.SIGMOID: 0.3, Trend.POWER: 0.3},
)
_POTENCY_SPREAD = np.array([0.15, 0.4, 1.0, 2.5])  # SDs of log midpoint between sources
_POTENCY_WEIGHT = np.array([0.35, 0.3, 0.25, 0.1])


class Candidate(NamedTuple):
    link: int
    trend: Trend


@dataclass(frozen=True, eq=False)
class Priors:
    """Independent normal priors on named parameters, then a log midpoint for each source."""

    candidates: tuple[Candidate, ...]
    names: tuple[str, ...]
    centre: Array  # (candidates, names + 1); the last is the midpoint that the sources share
    spread: Array
    kinship: Array  # (sources, sources): correlation of the sources' departures from that midpoint

    @property
    def size(self) -> int:
        return len(self.names) + len(self.kinship)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    @cached_property
    def link(self) -> Indices:
        return np.array([each.link for each in self.candidates])

    @cached_property
    def trend(self) -> Indices:
        return np.array([each.trend for each in self.candidates])

    @cached_property
    def log_weight(self) -> Array:
        return np.log([_TREND_WEIGHTS[each.link][each.trend] for each in self.candidates])

    def means(self, candidate: Indices) -> Array:
        return self.centre[candidate][:, np.minimum(np.arange(self.size), len(self.names))]

    def draw(self, candidate: Indices, rng: np.random.Generator) -> Array:
        named = len(self.names)
        normal = rng.standard_normal((len(candidate), self.size))
        normal[:, :named] *= self.spread[candidate, :named]
        which = rng.choice(len(_POTENCY_SPREAD), len(candidate), p=_POTENCY_WEIGHT)
        normal[:, named:] = np.einsum("pij,pj->pi", self._midpoint_factors[candidate, which], normal[:, named:])
        return self.means(candidate) + normal

    def log_density(self, theta: Array, candidate: Indices) -> Array:
        named = len(self.names)
        offset = theta - self.means(candidate)
        standard = offset[:, :named] / self.spread[candidate, :named]
        terms = self._midpoint_terms(offset[:, named:], candidate)
        top = terms.max(axis=1)
        midpoints = top + np.log(np.exp(terms - top[:, None]).sum(axis=1))
        return self._constant[candidate] - np.vecdot(standard, standard) / 2 + midpoints

    def precision(self, theta: Array, candidate: int) -> Array:
        """P such that the gradient of the log density at `theta` is -P (theta - means)."""
        named, one = len(self.names), np.array([candidate])
        terms = self._midpoint_terms((theta - self.means(one))[:, named:], one)[0]
        share = np.exp(terms - terms.max())
        whiteners = self._midpoint_whiteners[candidate]
        precision = np.diag(np.r_[self.spread[candidate, :named] ** -2.0, np.zeros(len(self.kinship))])
        precision[named:, named:] = np.tensordot(share / share.sum(), whiteners.mT @ whiteners, 1)
        return precision

    def _midpoint_terms(self, offset: Array, candidate: Indices) -> Array:
        terms = np.empty((len(offset), len(_POTENCY_SPREAD)))
        for each in np.unique(candidate):
            rows, whiteners = candidate == each, self._midpoint_whiteners[each]
            white = offset[rows] @ whiteners.mT
            scale = np.log(np.diagonal(whiteners, axis1=1, axis2=2)).sum(axis=1) + np.log(_POTENCY_WEIGHT)
            terms[rows] = scale - np.vecdot(white, white).T / 2
        return terms

    @cached_property
    def _constant(self) -> Array:
        return -np.log(self.spread[:, :-1]).sum(axis=1) - self.size * LOG_2PI / 2

    @cached_property
    def _midpoint_factors(self) -> Array:
        """(candidates, potency spreads, sources, sources). Without a trend the midpoints are idle, and kept simple."""
        between = np.where(
            np.isin(self.trend, [Trend.NONE, Trend.POWER])[:, None], 1.0, _POTENCY_SPREAD * (len(self.kinship) > 1)
        )
        shared = self.spread[:, -1, None, None, None] ** 2
        return np.linalg.cholesky(shared + between[..., None, None] ** 2 * self.kinship)

    @cached_property
    def _midpoint_whiteners(self) -> Array:
        return np.linalg.inv(self._midpoint_factors)


def priors(variances: VarianceModel, links: list[Link], kinship: Array) -> Priors:
    candidates = [Candidate(link, trend) for link in range(len(links)) for trend in _TREND_WEIGHTS[link]]
    tables = [_table(variances, links[each.link], each.trend) for each in candidates]
    values = np.array([list(table.values()) for table in tables])
    return Priors(tuple(candidates), tuple(tables[0])[:-1], values[..., 0], values[..., 1], kinship)


def _table(variances: VarianceModel, link: Link, trend: Trend) -> dict[str, tuple[float, float]]:
    """Mean and SD of each parameter: a logarithm, or a log-odds for a share. Doses are shares of the top dose."""
    study, alone, converging = variances.study, trend == Trend.NONE, trend == Trend.COMMON_END
    lowest, bend = _axis(study.dose)
    sigmoid = converging or trend == Trend.SIGMOID
    table = {
        "process": (0.5, 1.0) if alone else (-2.6, 1.5),
        "length": (0.0, 0.9) if alone else (-0.3, 0.8),
        "bend": bend,
        "slope": (0.35, 0.6) if sigmoid else (0.0, 0.25),
        "form": (0.0, 0.7) if sigmoid else (2.5, 1.3),
    }
    if variances.replicated:
        table["nugget"] = (-2.5, 1.2)
        table["multiplier"] = (1 / variances.df, float(np.sqrt(2 / variances.df)))
    else:
        table["multiplier"] = (-0.7, 2.0)
    if len(study.sources) > 1:
        table["own share"] = (-3.0, 2.0) if alone else (-1.0, 2.0)
        table["level spread"] = (float(np.log(max(link.source_spread, 0.2))) - 0.5, 1.3)
        table["height spread"] = (-4.0, 2.0) if converging else (-1.3, 1.3)
        table["slope spread"] = (-2.3, 1.5)
        if len(study.qualitative) > 1:
            table |= {f"weight {factor}": (0.0, 1.5) for factor in range(len(study.qualitative))}
    if len(study.quantitative) > 1:
        table["time course"] = (float(np.log(max(link.time_spread, 0.2))) - 0.3, 1.3)
        table["changing share"] = (-5.0, 2.5) if converging else (-1.0, 2.0)
    for factor, time in enumerate(study.x[:, 1:].T):
        table[f"length {factor}"] = (0.0, 0.9)
        table[f"bend {factor}"] = _axis(time - time.min())[1]
        table[f"drift {factor}"] = (0.0, 1.0)
    if trend == Trend.THRESHOLD:
        return table | {"midpoint": (max(lowest, -3.0), 1.2)}
    return table | {"midpoint": (0.3 * lowest, 1 - 0.35 * lowest)}


def _axis(values: Array) -> tuple[float, tuple[float, float]]:
    """The log of the lowest positive value over the highest, and the prior of the axis's bend."""
    positive = np.unique(values[values > 0])
    if not len(positive):
        return 0.0, (0.0, 1.5)
    lowest = float(np.log(positive[0] / positive[-1]))
    # The median is half the top for even spacing, and far less for logarithmic spacing.
    evenness = np.clip(np.median(positive) / positive[-1] / 0.25 - 1, 0, 1)
    even = max(lowest + 2.5, 0.0)
    return lowest, (float(evenness * even + (1 - evenness) * (lowest + 0.7)), 1.5)

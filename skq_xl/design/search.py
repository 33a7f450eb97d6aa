"""Locations and counts in turn (Pei 2015, section 4.2), from several starts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skq_xl import progress
from skq_xl.arrays import Indices, Mask
from skq_xl.design.budget import apportion, shares
from skq_xl.design.criterion import Criterion

_BETTER = 1e-6  # the least relative gain that counts, so that rounding settles nothing
_MOST_ROUNDS, _MOST_STARTS = 12, 16
_WORK = 4e8  # multiplications in one round of every start


class Design(NamedTuple):
    groups: Indices
    counts: Indices


@dataclass(frozen=True, eq=False)
class Search:
    criterion: Criterion
    eligible: Mask  # (groups, candidates): where each group may go. The most restricted groups come first.
    samples: int
    least: int
    most: int

    def best(self, even: Design, rng: np.random.Generator) -> Design:
        """The best design reached from a greedy start, from the even design, and from shake-ups of the best so far."""
        points, candidates = self.eligible.shape
        starts = int(np.clip(_WORK / (points**3 * candidates), 2, _MOST_STARTS))
        best = self._settled(self._allocated(self._greedy()))
        for start in range(1, starts):
            progress.advance("Searching for the best plan", start / starts)
            found = self._settled(even if start == 1 else self._shaken(best, rng))
            if self.criterion.value(*found) < (1 - _BETTER) * self.criterion.value(*best):
                best = found
        progress.advance("Searching for the best plan", 1)
        return best

    def _greedy(self) -> Indices:
        counts = shares(self.samples, len(self.eligible))
        groups = np.zeros(len(counts), dtype=np.intp)
        for group in range(len(counts)):
            groups[group] = self._place(group, groups[:group], counts[:group], counts[group])
        return groups

    def _allocated(self, groups: Indices) -> Design:
        return Design(groups, apportion(self.criterion.allocation(groups), self.samples, self.least, self.most))

    def _shaken(self, design: Design, rng: np.random.Generator) -> Design:
        """A third of the groups moved at random, and the animals dealt afresh."""
        groups, points = design.groups.copy(), len(design.groups)
        for group in rng.choice(points, min(max(points // 3, 2), points), replace=False):
            groups[group] = rng.choice(np.flatnonzero(self._free(group, np.delete(groups, group))))
        return Design(groups, apportion(rng.uniform(0.5, 1.5, points), self.samples, self.least, self.most))

    def _settled(self, design: Design) -> Design:
        value = np.inf
        for _ in range(_MOST_ROUNDS):
            design = self._recounted(self._moved(design))
            before, value = value, self.criterion.value(*design)
            if value > (1 - 100 * _BETTER) * before:
                break
        return design

    def _moved(self, design: Design) -> Design:
        groups, counts = design.groups.copy(), design.counts
        for group in range(len(groups)):
            others = np.arange(len(groups)) != group
            groups[group] = self._place(group, groups[others], counts[others], counts[group])
        return Design(groups, counts)

    def _recounted(self, design: Design) -> Design:
        """Move animals between groups while that helps: many at a time at first, and in the end singly."""
        groups, counts = design.groups, design.counts.copy()
        step, enough = max(self.samples // (8 * len(groups)), 1), _BETTER * abs(self.criterion.value(*design))
        for _ in range(self.samples + 20):
            possible = (counts - step >= self.least)[:, None] & (counts + step <= self.most)
            np.fill_diagonal(possible, False)
            fall = np.where(possible, -self.criterion.transfers(groups, counts, step), 0)
            if fall.max() > enough:
                giver, taker = divmod(int(np.argmax(fall >= (1 - _BETTER) * fall.max())), len(groups))
                counts[giver] -= step
                counts[taker] += step
            elif not (step := step // 2):
                break
        return Design(groups, counts)

    def _place(self, group: int, others: Indices, counts: Indices, count: int) -> int:
        gains = np.where(self._free(group, others), np.maximum(self.criterion.gains(others, counts, count), 0), -1)
        return int(np.argmax(gains >= (1 - _BETTER) * gains.max()))

    def _free(self, group: int, others: Indices) -> Mask:
        free = self.eligible[group].copy()
        free[others] = False
        return free

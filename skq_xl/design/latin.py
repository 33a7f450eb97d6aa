"""Sliced Latin hypercubes: Latin in each slice, Latin as a whole, and spread out."""

import heapq
from collections.abc import Sequence

import numpy as np

from skq_xl.arrays import Array, Indices

_POWER = 8  # of squared distances, so that the closest pairs dominate the crowding
_TRIES_EACH, _MOST_TRIES = 40, 6000


def sliced_latin_hypercube(sizes: Sequence[int], factors: int, rng: np.random.Generator) -> Array:
    """Points between 0 and 1, (sum(sizes), factors), slice after slice, at the middles of the overall bins.

    Coordinates are swapped between points, wherever that keeps both Latin properties, to move close points apart.
    """
    total = sum(sizes)
    slices = np.repeat(np.arange(len(sizes)), sizes)
    size = np.asarray(sizes)[slices]
    levels = np.column_stack([_levels(sizes, rng) for _ in range(factors)])
    # Each distance is measured against the spacing to be expected: overall, and within a slice.
    weight = 1 + (slices[:, None] == slices) * (total / size) ** (2 * _POWER / factors)

    def crowding(pair: list[int]) -> float:
        squares = ((levels[pair, None] - levels) ** 2).sum(axis=-1).astype(float)
        squares[[0, 1], pair] = np.inf
        return float((weight[pair] * squares**-_POWER).sum())

    tries = min(_TRIES_EACH * total * factors, _MOST_TRIES)
    for step in range(tries):
        one, factor = int(rng.integers(total)), int(rng.integers(factors))
        column = levels[:, factor]
        keeps_bins = (_bin(column, size[one], total) == _bin(column[one], size[one], total)) & (
            _bin(column, size, total) == _bin(column[one], size, total)
        )
        partners = np.flatnonzero(keeps_bins | (slices == slices[one]))
        pair = [one, int(partners[rng.integers(len(partners))])]
        before = crowding(pair)
        column[pair] = column[pair[::-1]]
        # Early swaps may make things somewhat worse, which gets the search out of poor arrangements.
        if crowding(pair) > before * (1 + 2 * max(1 - 1.5 * step / tries, 0)):
            column[pair] = column[pair[::-1]]
    return (levels + 0.5) / total


def _bin(level: Indices | int, size: Indices | int, total: int) -> Indices:
    """The bin of a slice of `size` points that holds the middle of an overall bin."""
    return np.asarray((2 * level + 1) * size // (2 * total))


def _levels(sizes: Sequence[int], rng: np.random.Generator) -> Indices:
    """One factor's overall bins, slice after slice. Each goes to the waiting slice whose own bin ends soonest."""
    total, dealt = sum(sizes), [list[int]() for _ in sizes]
    waiting: list[tuple[float, float, int]] = []
    for level in range(total):
        for index, size in enumerate(sizes):
            own = int(_bin(level, size, total))
            if level == 0 or own != _bin(level - 1, size, total):
                heapq.heappush(waiting, ((own + 1) / size, rng.random(), index))
        dealt[heapq.heappop(waiting)[2]].append(level)
    return np.concatenate([rng.permutation(each) for each in dealt])

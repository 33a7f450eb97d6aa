"""From curves on a grid of doses to the lowest dose that reaches the benchmark."""

from itertools import pairwise

import numpy as np

from skq_xl.arrays import Array, spaced_positions

_BELOW_LOWEST = np.array([1e-5, 1 / 3000, 1 / 600, 1 / 150, 1 / 45, 1 / 15, 1 / 6, 1 / 3, 0.53, 0.75, 1])
_MOST_TESTED = 24
_STEPS = 18


def dose_grid(tested: Array) -> Array:
    """A few dozen doses over the sorted, distinct `tested` ones, closer where those are closer."""
    if len(tested) > _MOST_TESTED:
        tested = np.union1d(tested[:2], tested[spaced_positions(len(tested), _MOST_TESTED)])
    each = min(max(2, -(-_STEPS // max(len(tested) - 1, 1))), 12)
    parts = [tested[:1]]
    for low, high in pairwise(tested):
        if low == 0:
            parts.append(high * _BELOW_LOWEST)
        else:
            parts.append(np.geomspace(low, high, max(each, int(2 * np.log(high / low) + 0.5)) + 1)[1:])
    return np.concatenate(parts)


def first_crossing(doses: Array, excess: Array) -> Array:
    """For each row of `excess`, the lowest dose at which it reaches 0, by a local cubic; inf if it never does."""
    reached = excess >= 0
    after = reached.argmax(axis=1)
    crossing = np.where(reached[:, 0], doses[0], np.inf)
    doses = np.sqrt(doses)  # on this scale a cubic follows both a straight start and a steep one
    rows = np.flatnonzero(after > 0)
    after = after[rows]
    start = np.clip(after - 2, 0, len(doses) - 4)
    nodes = [doses[start + step] for step in range(4)]
    flat, base = excess.ravel(), rows * excess.shape[1]
    divided = [flat[base + start + step] for step in range(4)]
    for order in range(1, 4):  # Newton's divided differences
        for step in range(3, order - 1, -1):
            divided[step] = (divided[step] - divided[step - 1]) / (nodes[step] - nodes[step - order])

    low, high, below, above = doses[after - 1], doses[after], flat[base + after - 1], flat[base + after]
    for _ in range(3):  # false position, which cannot leave the bracket
        guess = low + (high - low) * below / (below - above)
        value = divided[3]
        for step in (2, 1, 0):
            value = divided[step] + (guess - nodes[step]) * value
        past = value >= 0
        low, below = np.where(past, low, guess), np.where(past, below, value)
        high, above = np.where(past, guess, high), np.where(past, value, above)
    crossing[rows] = (low + (high - low) * below / (below - above)) ** 2
    return crossing

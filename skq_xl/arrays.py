"""Array types shared by the numerical code, and thinning by position."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def spaced_positions(count: int, most: int) -> Indices:
    """Up to `most` evenly spaced positions among `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(most, count)).round().astype(np.intp)


def members_of(keys: Indices) -> list[Indices]:
    """For each key from 0 up, the positions that hold it, in order."""
    return np.split(np.argsort(keys, kind="stable"), np.cumsum(np.bincount(keys))[:-1])

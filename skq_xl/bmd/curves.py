"""Curves that a fit could as well have given: what every kind of bound is made from."""

from collections.abc import Callable
from dataclasses import dataclass

from skq_xl.arrays import Array, Indices


@dataclass(frozen=True)
class Curves:
    """A batch of bootstrap refits or posterior draws."""

    at: Callable[[Array, Indices], Array]  # mean responses, (curves, points); each row is one joint draw
    chains: int = 0  # if more batches can follow: rows come in this many equal, independent blocks
    notes: tuple[str, ...] = ()

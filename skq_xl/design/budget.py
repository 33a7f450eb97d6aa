"""Whole numbers of groups and animals that add up."""

import numpy as np

from skq_xl.arrays import Array, Indices
from skq_xl.errors import InputError
from skq_xl.settings.planning import PlanningSettings

_USUAL_LEAST = 3


def needed(planning: PlanningSettings, name: str) -> int:
    if (value := getattr(planning, name)) is None:
        meaning = planning.declarations()[name].help.rpartition(": ")[2]
        raise InputError(f"The plan needs {name}: {meaning[0].lower()}{meaning[1:]}")
    return value


def group_limits(planning: PlanningSettings, points: int, samples: int, budget: str) -> tuple[int, int]:
    """The fewest and most animals in a group, once it is clear that `budget` can be met within them."""
    least, most = planning.min_replicates, planning.max_replicates or samples
    if least and planning.max_replicates and least > most:
        raise InputError(f"min_replicates ({least}) and max_replicates ({most}) clash. The least must not be more.")
    if samples < points * (least or 1):
        limit = f", points ({points}) and min_replicates ({least})" if least else f" and points ({points})"
        raise InputError(
            f"{budget}{limit} clash: those groups need at least {points * (least or 1):,} animals, not {samples:,}. "
            "Plan more animals, or fewer or smaller groups."
        )
    if samples > points * most:
        raise InputError(
            f"{budget}, points ({points}) and max_replicates ({most}) clash: those groups hold at most "
            f"{points * most:,} animals, not {samples:,}. Plan fewer animals, or more or larger groups."
        )
    return least or min(_USUAL_LEAST, samples // points), most


def shares(total: int, parts: int) -> Indices:
    """As equal as whole numbers can be, the larger first."""
    return total // parts + (np.arange(parts) < total % parts)


def apportion(weights: Array, total: int, least: int, most: int) -> Indices:
    """Whole counts from `least` to `most` that sum to `total`, otherwise in proportion to `weights`."""
    weights = np.maximum(weights / (weights.max() or 1), 1e-6)
    low, high = 0.0, most / weights.min()
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if np.clip(middle * weights, least, most).sum() < total else (low, middle)
    exact = np.clip(high * weights, least, most)
    counts = np.floor(exact + 1e-9).astype(np.intp)
    largest_remainders = np.argsort(np.where(counts < most, counts - exact, np.inf).round(9), kind="stable")
    counts[largest_remainders[: total - counts.sum()]] += 1
    return counts

"""A forest plot: a row for each estimate, with a bar between its bounds."""

from collections.abc import Sequence

import numpy as np

from skq_xl.arrays import Array
from skq_xl.report import Axis, Chart, Line, Points, Series


def forest(
    title: str,
    axis_title: str,
    names: Sequence[str],
    estimate: Array,
    lower: Array,
    upper: Array,
    *,
    name: str = "",
    stand_in: tuple[str, Array] | None = None,
    null: float | None = None,
    log: bool | None = None,
) -> Chart:
    """`stand_in` names and places the hollow marker of rows with no finite estimate; `null` draws an upright line."""
    rows, known = np.arange(len(names)), np.isfinite(estimate)
    spots = np.where(known, estimate, stand_in[1] if stand_in else np.nan)
    shown = np.concatenate([spots, lower, upper, [np.nan if null is None else null]])
    shown = shown[np.isfinite(shown)]
    positive = shown[shown > 0]
    if log is None:
        log = bool(positive.size and shown.min() >= 0 and positive.max() > 20 * positive.min())
    series: list[Series] = [] if null is None else [Line([null, null], [-np.inf, np.inf], colour=None, thin=True)]
    for kept, label, hollow in ((known, name, False), (~known, stand_in[0] if stand_in else "", True)):
        series.append(
            Points(spots[kept], rows[kept], label, None, x_bars=(lower[kept], upper[kept]), hollow=hollow, size=7)
        )
    axis = Axis(f"{axis_title}, log scale", True) if log else Axis(axis_title, low=None if (shown < 0).any() else 0)
    return Chart(title, axis, Axis(labels=names), series)

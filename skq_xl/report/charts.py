"""Charts as data. Every chart is an x-y plot: curves, forest plots, rankings and maps differ only in their series.

A series with a name appears in the legend. Its colour is a position in the palette (which also picks the marker),
"#RRGGBB", or None for dark grey. NaN is left out, and breaks a line.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

Colour = int | str | None
MARKERS = ("circle", "square", "triangle", "diamond")


@dataclass(frozen=True)
class Axis:
    """Limits left as None are set to hold the data."""

    title: str = ""
    log: bool = False  # zeros are drawn at the axis' low end, which is then labelled 0
    low: float | None = None
    high: float | None = None
    labels: Sequence[str] = ()  # y axis only: names for the rows 0, 1, 2..., from the top down, as in a forest plot
    ratios: bool = False  # a log axis of values near 1 has a tick at each doubling


@dataclass(frozen=True, eq=False)
class Line:
    """An infinite x or y is the chart's edge: Line([3, 3], [-inf, inf]) marks x = 3."""

    x: ArrayLike
    y: ArrayLike
    name: str = ""
    colour: Colour = 0
    dashed: bool = False
    thin: bool = False


@dataclass(frozen=True, eq=False)
class Band:
    """A shaded band, over rising x."""

    x: ArrayLike
    lower: ArrayLike
    upper: ArrayLike
    colour: Colour = 0


@dataclass(frozen=True, eq=False)
class Points:
    x: ArrayLike
    y: ArrayLike
    name: str = ""
    colour: Colour = 0
    x_bars: tuple[ArrayLike, ArrayLike] | None = None  # the bars' two ends; an infinite end runs to the chart's edge
    y_bars: tuple[ArrayLike, ArrayLike] | None = None
    marker: str | None = None  # circle, square, diamond, triangle, x or plus
    hollow: bool = False  # pale inside
    size: int = 6
    labels: Sequence[str] = ()  # written beside the points
    shades: ArrayLike | None = None  # values that colour the points from dark (low) to light (high), as on a map


Series = Line | Band | Points


@dataclass(frozen=True, eq=False)
class Chart:
    """Series are drawn in order. Neighbouring charts stand two abreast unless they are wide."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    wide: bool = False
    same_scale: bool = False  # one unit is as long on x as on y, as on a map


def is_wide(chart: Chart) -> bool:
    """Whether it takes the page's whole width, as many or long row labels need."""
    return chart.wide or len(chart.y.labels) > 10 or any(len(label) > 20 for label in chart.y.labels)

"""Axis limits, ticks and number formats. All are set here, since Excel's own choices often hide the data."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from skq_xl.arrays import Array
from skq_xl.report.charts import Axis


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    step: float  # between ticks: a factor on a logarithmic axis
    log: bool = False
    holds_zero: bool = False  # a logarithmic axis whose low end stands for 0

    @property
    def number_format(self) -> str:
        if self.log:
            zero = f'[<{Decimal(f"{2 * self.low:.0e}"):f}]"0";' * self.holds_zero
            return zero + "[<0.00005]0E+00;" * (self.low < 1e-5 or (self.low < 1e-4 and not zero)) + "General"
        if not 1e-5 <= self.step < 1e9:
            return "General"
        return f"0.{'0' * max(-math.floor(math.log10(self.step) + 1e-9), 0)}".rstrip(".")

    def label(self, value: float) -> str:
        """About what a tick at `value` would read."""
        if "General" in self.number_format:
            return f"{value:.3g}" if abs(value) < 1 else f"{value:.0f}"[:11]
        return f"{value:.{len(self.number_format[2:])}f}"

    def place(self, values: Array) -> Array:
        """Where values are drawn; NaN where they cannot be."""
        values = np.where(np.isfinite(values), values, np.nan)
        if not self.log:
            return values
        return np.where(values > 0, values, np.where((values == 0) & self.holds_zero, self.low, np.nan))

    def clip(self, values: Array, beyond: float = 0) -> Array:
        """`beyond` is a share of the axis: a bar that ends just outside the plot loses its cap, and so looks open."""
        if self.log:
            return np.clip(values, self.low / (slack := (self.high / self.low) ** beyond), self.high * slack)
        return np.clip(values, self.low - (slack := (self.high - self.low) * beyond), self.high + slack)

    def even(self, values: Array) -> Array:
        """In units that are evenly spaced on the page."""
        return np.log10(values) if self.log else values

    def uneven(self, values: Array) -> Array:
        return 10**values if self.log else values


def scale_for(axis: Axis, values: Array, ends: Array, ticks: int) -> Scale:
    """A scale with about `ticks` ticks for the points in `values` and the `ends` of bars and bands."""
    if axis.labels:
        return Scale(-0.7, len(axis.labels) - 0.3, 1)
    both = np.concatenate([values, ends])
    both = both[np.isfinite(both)]
    if axis.log and (both > 0).any():
        return _logarithmic(axis, both[both > 0], bool((values == 0).any()), ticks)
    low = axis.low if axis.low is not None else float(both.min()) if both.size else 0.0
    high = axis.high if axis.high is not None else float(both.max()) if both.size else 1.0
    if high - low <= 1e-12 * abs(high):
        low, high = low - (abs(low) or 1) / 10, low + (abs(low) or 1) / 10
    power = 10.0 ** math.floor(math.log10((high - low) / ticks))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= ticks * 1.0001)
    # Ticks are counted from the low end, so it must be round. So must a negative high end: LibreOffice counts from it.
    top = math.ceil(high / step - 1e-9) * step
    if high > 0:
        top = min(top, high + 0.06 * (high - low))
    return Scale(_tidy(math.floor(low / step + 1e-9) * step), _tidy(top), _tidy(step))


def _logarithmic(axis: Axis, values: Array, holds_zero: bool, ticks: int) -> Scale:
    lowest, highest = axis.low or float(values.min()), axis.high or float(values.max())
    if axis.ratios and 1 / 15 < lowest <= highest < 30:
        start, stop = math.floor(math.log2(lowest / 1.05)), math.ceil(math.log2(highest * 1.05))
        return Scale(2.0**start, 2.0**stop, 2, log=True)
    first = math.floor(math.log10(lowest / (2 if holds_zero else 1.1)) + 1e-9)
    high = max(highest * 10 ** (0.02 * (math.log10(highest) - first)), 10.0 ** (first + 1))
    if (
        round_up := 10.0 ** max(math.ceil(math.log10(highest) - 1e-14), first + 1)
    ) < 2.5 * high or high < 1:  # see scale_for
        high = round_up if high < 1 else max(high, round_up)
    decades = math.ceil((math.log10(high) - first) / ticks)
    return Scale(_tidy(10.0**first), _tidy(high), 10.0**decades, log=True, holds_zero=holds_zero)


def _tidy(value: float) -> float:
    return float(f"{value:.14g}")

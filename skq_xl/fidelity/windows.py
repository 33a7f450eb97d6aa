"""The correlation of the cheap process, averaged over windows (Qi 2022, Theorems 2.1 to 2.4), one input at a time.

Windows are arrays that end in (windows, 1), and points end in (1, points). Earlier axes are stacks.
Slopes are derivatives by the log of theta, the centre, and the log of the width, in that order.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from skq_xl.arrays import Array

Slopes = tuple[Array, Array, Array]

_POINT = 1e-9  # a window is never narrower than this
_STEP = 1e-6
_NODE_GAP, _NODE_REACH = 0.27, 3.0  # in units of 1 / sqrt(theta); each leaves an error near 1e-15


@dataclass(frozen=True, eq=False)
class _Windows:
    """`with_windows` takes others of the same kind, theta and region."""

    centre: Array
    width: Array
    theta: Array
    start: Array  # of the region
    end: Array


class Uniform(_Windows):
    """Even weight on centre ± width, within the region, under the correlation exp(-theta |distance|).

    A window that has left the region is the point at its edge.
    """

    @cached_property
    def _ends(self) -> tuple[Array, Array]:
        low = np.clip(self.centre - self.width, self.start, self.end - _POINT)
        return low, np.clip(self.centre + self.width, low + _POINT, self.end)

    def with_points(self, x: Array) -> Array:
        low, high = self._ends
        nearest = np.clip(x, low, high)
        inside = self._decay(nearest - low) + self._decay(high - nearest)
        return np.exp(-self.theta * np.abs(x - nearest)) * inside / (high - low)

    def with_windows(self, other: Any) -> Array:
        """Two windows make three pieces: the part to the left, the overlap, and the part to the right."""
        (low, high), (other_low, other_high) = self._ends, (end.mT for end in other._ends)
        inner_low, inner_high = np.maximum(low, other_low), np.minimum(high, other_high)
        overlap = np.maximum(inner_high - inner_low, 0)
        left = self._decay(np.minimum(inner_low, inner_high) - np.minimum(low, other_low))
        right = self._decay(np.maximum(high, other_high) - np.maximum(inner_low, inner_high))
        nested = (low < other_low) == (high > other_high)  # both outer pieces then belong to one window
        apart = np.where(nested, 0, left * right * np.exp(-self.theta * np.abs(inner_high - inner_low)))
        total = overlap**2 * self._within(overlap) + (left + right) * self._decay(overlap) + apart
        return total / ((high - low) * (other_high - other_low))

    def with_itself(self) -> Array:
        low, high = self._ends
        return self._within(high - low)[..., 0]

    def slopes(self, x: Array) -> tuple[Slopes, Slopes]:
        """Of `with_points` and of `with_windows(self)`. These matrices are well conditioned, so differences serve."""
        points, windows = self.with_points(x), self.with_windows(self)
        moved = (
            replace(self, theta=self.theta * np.exp(_STEP)),
            replace(self, centre=self.centre + _STEP),
            replace(self, width=self.width * np.exp(_STEP)),
        )
        a, b, c = ((each.with_points(x) - points) / _STEP for each in moved)
        d, e, f = ((each.with_windows(each) - windows) / _STEP for each in moved)
        return (a, b, c), (d, e, f)

    def _decay(self, length: Array) -> Array:
        """The integral of the correlation from 0 to `length`."""
        return -np.expm1(-self.theta * length) / self.theta

    def _within(self, length: Array) -> Array:
        """The mean correlation between two points of one interval."""
        v = self.theta * length
        large = np.maximum(v, 1e-3)
        return np.where(v < 1e-3, 1 - v / 3 + v**2 / 12 - v**3 / 60, 2 * (large + np.expm1(-large)) / large**2)


class Normal(_Windows):
    """Normal weight with SD `width`, cut to the region, under the correlation exp(-theta distance²).

    A window far outside the region has a mass too small to hold, so every mass is taken relative to the height of
    the window's highest point inside it.
    """

    @cached_property
    def _sd(self) -> Array:
        return np.maximum(self.width, _POINT)

    @cached_property
    def _peak(self) -> Array:
        return np.clip(self.centre, self.start, self.end)

    def _drop(self, t: Array) -> Array:
        """How far the log of the weight at t lies below its peak."""
        return (t - self._peak) * ((t - self.centre) + (self._peak - self.centre)) / (2 * self._sd**2)

    @cached_property
    def _heights(self) -> tuple[Array, Array]:
        return np.exp(-self._drop(self.start)), np.exp(-self._drop(self.end))

    @cached_property
    def _mass(self) -> Array:
        return self._integral(self.centre, np.zeros_like(self.theta))

    def _integral(self, x: Array, theta: Array) -> Array:
        """Weight times correlation is a normal curve again. Its area is the whole less a tail beyond each edge."""
        narrowing = 1 + 2 * theta * self._sd**2
        outside = ((self._peak - self.centre) / self._sd) ** 2 / 2
        area = np.square(x - self.centre)
        area *= -theta / narrowing
        area += outside
        np.exp(np.clip(area, -80, 0, out=area), out=area)
        steepness, tails = np.sqrt(narrowing / 2) / self._sd, []
        for edge, height, side in zip((self.start, self.end), self._heights, (1, -1), strict=True):
            near = np.nonzero(height[..., 0] > 1e-16)  # the other windows do not reach this edge
            lead = side * steepness * (edge - self.centre) / narrowing
            pull = side * steepness * (edge - x) * (2 * theta * self._sd**2 / narrowing)
            beyond = lead[near] + np.broadcast_to(pull, area.shape)[near]  # positive if the curve peaks outside
            there = np.broadcast_to(np.exp(-np.minimum(theta * (edge - x) ** 2, 80)), area.shape)[near]
            area[near] *= np.signbit(beyond)
            tails.append((near, np.copysign(height[near] / 2 * there * special.erfcx(np.abs(beyond)), beyond)))
        for near, tail in tails:
            area[near] += tail
        return area / np.sqrt(narrowing)

    def with_points(self, x: Array) -> Array:
        return self._integral(x, self.theta) / self._mass

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        """Even nodes along the region and beyond, and the root of each one's weight."""
        root = np.sqrt(self.theta)
        span = (self.end - self.start) * root + 2 * _NODE_REACH
        count = int(span.max() / _NODE_GAP) + 2
        nodes = self.start + (span * np.linspace(0, 1, count) - _NODE_REACH) / root
        return nodes, np.sqrt(span / (count - 1) * 2 / np.sqrt(np.pi))

    @cached_property
    def _terms(self) -> Array:
        nodes, weight = self._nodes
        return self._integral(nodes, 2 * self.theta) * (weight / self._mass)

    def with_windows(self, other: Any) -> Array:
        """The bivariate normal probability of Theorem 2.3, as a series that is exact to rounding.

        The correlation is the convolution of two narrower ones, which makes it a sum of products of single
        integrals. Unlike a difference of four probabilities, that stays accurate in the tails, and positive definite.
        """
        return self._terms @ other._terms.mT

    def with_itself(self) -> Array:
        return np.vecdot(self._terms, self._terms)

    def slopes(self, x: Array) -> tuple[Slopes, Slopes]:
        """Of `with_points` and of `with_windows(self)`."""
        nodes, weight = self._nodes
        d, e, f = (
            (weight * slope) @ self._terms.mT for slope in self._slopes(nodes, 2 * self.theta, self._terms / weight)
        )
        by_theta = d + d.mT + self.with_windows(self) / 2
        return self._slopes(x, self.theta, self.with_points(x)), (by_theta, e + e.mT, f + f.mT)

    def _slopes(self, x: Array, theta: Array, mean: Array) -> Slopes:
        """By parts, from the first two moments of weight times correlation about x."""
        narrowing = 1 + 2 * theta * self._sd**2
        variance, lead = self._sd**2 / narrowing, (self.centre - x) / narrowing
        first, second, by_centre, by_width = lead * mean, (variance + lead**2) * mean, 0 * mean, 0 * mean
        for edge, height, sign in zip((self.start, self.end), self._heights, (1, -1), strict=True):
            density = sign * height / (np.sqrt(2 * np.pi) * self._sd * self._mass)
            there = np.exp(-theta * (edge - x) ** 2)
            first += variance * density * there
            second += variance * density * there * (edge - x + lead)
            by_centre += density * (there - mean)
            by_width += density * (there - mean) * (edge - self.centre)
        return (
            -theta * second,
            by_centre - 2 * theta * first,
            by_width - 2 * theta * (second + (x - self.centre) * first),
        )


Windows = Uniform | Normal

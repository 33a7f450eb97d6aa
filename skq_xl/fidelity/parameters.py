"""The vector of parameters: its layout, its bounds and its priors, on the scale of `Runs`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial.distance import pdist

from skq_xl.arrays import Array, Mask
from skq_xl.fidelity.runs import Level, Runs

OFF = -700.0  # the log of a variance or width of zero

# Epsilon is the cheap process and delta the gap. All but rho, the tilts, the midpoint and the shifts are logarithms.
_SINGLE = (
    "rho", "theta_epsilon", "theta_delta", "sigma2_epsilon", "sigma2_delta", "roughness", "drift", "margin",
    "noise_low", "noise_high", "scatter_low", "scatter_high", "tilt_low", "tilt_high",
    "sigmoid_epsilon", "sigmoid_delta", "midpoint", "steepness", "steepening",
)  # fmt: skip
_FOR_EACH_INPUT = ("shift", "width", "stretch_epsilon", "stretch_delta")
_SIGMOID: dict[str, tuple[float | Array, ...] | float] = {
    "sigma2_epsilon": (-2, 2.5, -20, 9),  # the processes may have little left to carry
    "sigma2_delta": (-4, 2.5, -23, 9),
    "sigmoid_epsilon": (1.5, 1.5, -14, 9),
    "sigmoid_delta": (-2, 2.5, -14, 9),
    "midpoint": (0.2, 1, -5, 5),
    "steepness": (1, 0.7, -3, 4),
    "steepening": (0, 0.4, -3, 3),
}


def layout(inputs: int) -> dict[str, slice]:
    sizes = [1] * len(_SINGLE) + [inputs] * len(_FOR_EACH_INPUT)
    ends = np.cumsum(sizes).tolist()
    return {
        name: slice(end - size, end) for name, size, end in zip(_SINGLE + _FOR_EACH_INPUT, sizes, ends, strict=True)
    }


@dataclass(frozen=True, eq=False)
class Space:
    """A model and the parameters that are free in it. The others stay at `centre`.

    The published model is fitted by maximum likelihood. The `widened` one, from which intervals come, has rougher
    processes, a length for each input, uncertain noise, and normal priors.
    """

    runs: Runs
    method: str
    widened: bool
    centre: Array
    sd: Array
    lower: Array
    upper: Array
    free: Mask

    @classmethod
    def of(cls, runs: Runs, method: str, widened: bool = False) -> Self:
        inputs, span = len(runs.inputs), np.subtract(*runs.region[::-1])
        theta = np.log(0.6 / inputs)
        # name: (prior mean, prior SD, lowest, highest); a lone number is held.
        stretch = (0, 1, -9, 9) if inputs > 1 and widened else 0
        entries: dict[str, tuple[float | Array, ...] | float] = {
            "rho": (0, 1.2, -20, 20),
            "theta_epsilon": (theta, 1.4, -10, 6.5),
            "theta_delta": (theta + 0.3, 1.3, -10, 6.5 if widened else _unresolved(runs, method)),
            "sigma2_epsilon": (0.3, 1.5, -14, 9),
            "sigma2_delta": (-3, 3, -23, 9),
            "roughness": (0 if method == "int1" else -2.5, 3, -23, 12) if widened else OFF,
            "drift": (-2.5, 2, -23, 9) if widened else OFF,
            "margin": (-3, 2.5, -14, 3) if widened and method != "ko" else OFF,
            "shift": 0 if method == "ko" else (0, 0.45, -span / 2, span / 2),
            "width": OFF if method == "ko" else (-2.3, 1.2, -12, np.log(span)),
            "stretch_epsilon": stretch,
            "stretch_delta": stretch,
        }
        entries |= _SIGMOID if widened and runs.is_assay else {"sigmoid_epsilon": OFF, "sigmoid_delta": OFF}
        for name, level in runs.levels.items():
            entries |= {f"{part}_{name}": entry for part, entry in _noise(level, widened).items()}
        index = layout(inputs)
        table = np.zeros((4, max(each.stop for each in index.values())))
        for name, entry in entries.items():
            for row, value in enumerate(entry if isinstance(entry, tuple) else (entry, 0, entry, entry)):
                table[row, index[name]] = value
        return cls(runs, method, widened, table[0], table[1], table[2], table[3], table[1] > 0)

    @cached_property
    def index(self) -> dict[str, slice]:
        return layout(len(self.runs.inputs))

    def holding(self, values: Array) -> Self:
        """With the parameters held where `values` is not NaN."""
        held = ~np.isnan(values)
        return replace(self, centre=np.where(held, values, self.centre), free=self.free & ~held)

    def held_at(self, **values: float | Array) -> Self:
        held = np.full(len(self.free), np.nan)
        for name, value in values.items():
            held[self.index[name]] = value
        return self.holding(held)

    @cached_property
    def windowless(self) -> "Space | None":
        """The autoregressive model within an integral one, unless its shift or width was fixed."""
        if not all(self.free[self.index[name]].all() for name in ("shift", "width")):
            return None
        return self.held_at(shift=0, width=OFF, margin=OFF)

    def for_judging_noise(self) -> Self:
        """With more room for a very smooth cheap process, since only that can show runs to be exact."""
        centre, sd = self.centre.copy(), self.sd.copy()
        centre[self.index["roughness"]], sd[self.index["roughness"]] = -6, 5
        for name, level in self.runs.levels.items():
            if level.noisy and not level.replicated:
                centre[self.index[f"noise_{name}"]], sd[self.index[f"noise_{name}"]] = -4.2, 1.7
        return replace(self, centre=centre, sd=sd)

    def filled(self, free: Array) -> Array:
        """Whole vectors, from rows of the free parameters."""
        whole = np.tile(self.centre, (len(free), 1))
        whole[:, self.free] = free
        return whole

    def log_prior(self, free: Array) -> Array:
        standard = (free - self.centre[self.free]) / self.sd[self.free]
        return -np.vecdot(standard, standard) / 2


def _unresolved(runs: Runs, method: str) -> float:
    """The log theta at which even the closest accurate runs are uncorrelated. The likelihood is flat beyond it."""
    closest = pdist(runs.high.x, "cityblock" if method == "int1" else "sqeuclidean").min()
    return float(min(np.log(20 / max(closest, 1e-9)), 6.5))


def _noise(level: Level, widened: bool) -> dict[str, tuple[float | Array, ...] | float]:
    """A group's noise is spread × (noise × exp(tilt × y) / count + scatter)."""
    if not level.noisy:
        return {"noise": OFF, "scatter": OFF, "tilt": 0}
    if not level.replicated:
        return {"noise": (-4, 2.1, -20, 2), "scatter": OFF, "tilt": (0.2, 0.6, -4, 4) if widened else 0}
    if not widened:
        return {"noise": 0, "scatter": OFF, "tilt": 0}
    doubt = float(np.round(np.sqrt(2 / level.variances.df), 6))
    return {"noise": (doubt**2 / 2, doubt, -8, 8), "scatter": (-3.5, 2, -14, 14), "tilt": 0}

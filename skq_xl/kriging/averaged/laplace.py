"""Large studies: a normal approximation around each candidate's most probable parameters."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from skq_xl import progress
from skq_xl.arrays import Array, Indices
from skq_xl.kriging.algebra import LOG_2PI, Kriging
from skq_xl.kriging.averaged.covariance import Points
from skq_xl.kriging.averaged.gradient import score
from skq_xl.kriging.averaged.posterior import Conditioned, MeanCurves, Posterior
from skq_xl.kriging.averaged.problem import Problem
from skq_xl.kriging.averaged.trends import Trend
from skq_xl.kriging.scoring import maximise

_PILOT_GROUPS = 350  # a larger study screens its candidates on about this many groups
_NUDGE = 0.3  # posterior SDs over which the curves' dependence on the parameters is differenced
_LEAST_WEIGHT = 0.01


@dataclass(frozen=True, eq=False)
class Mode:
    candidate: int
    theta: Array
    directions: Array  # rows are one posterior SD long and uncorrelated
    log_evidence: float
    converged: bool


@dataclass(frozen=True, eq=False)
class Approximated(Posterior):
    """A component for each candidate. Doubt about its parameters enters by the delta method."""

    fits: list[Conditioned]
    nudged: list[MeanCurves]
    modes: list[Mode]

    def marginal(self, points: Points) -> tuple[Array, Array]:
        means, variances = [], []
        for fit, nudged in zip(self.fits, self.nudged, strict=True):
            mean, variance = fit.marginal(points)
            means.append(mean)
            variances.append(variance + (((nudged.at(points) - mean) / _NUDGE) ** 2).sum(axis=0))
        return np.concatenate(means), np.concatenate(variances)

    def joint(self, points: Points) -> Iterator[tuple[Array, Array]]:
        for fit, nudged in zip(self.fits, self.nudged, strict=True):
            mean, covariance = fit.joint(points)
            slopes = (nudged.at(points) - mean) / _NUDGE
            yield mean, covariance + slopes.T @ slopes

    def left_out(self) -> tuple[Array, Array]:
        errors, variances = [], []
        for fit, nudged in zip(self.fits, self.nudged, strict=True):
            precision = 1 / fit.kriging.left_out()[1]
            # The parameters were fitted to the group too, which takes this much of its precision.
            spent = (((nudged.weights - fit.kriging.weights) / _NUDGE) ** 2).sum(axis=0)
            precision = np.maximum(precision - spent, precision / 10)
            errors.append(fit.kriging.weights / precision)
            variances.append(1 / precision)
        return np.concatenate(errors), np.concatenate(variances)

    def refitted(self, component: int, noise: Array, points: Points) -> Array:
        """Curves refitted to the fitted means plus each row of `noise`, with one scoring step for the parameters."""
        fit, nudged = self.fits[component], self.nudged[component]
        cross = fit.cross(points)
        mean = fit.kriging.mean(cross)
        steps = noise @ (fit.kriging.weights - nudged.weights).T / _NUDGE
        held = Kriging.whitened(fit.kriging.whitener, noise).mean(cross)
        return mean + held + steps @ (nudged.at(points) - mean) / _NUDGE


def approximate(problem: Problem) -> Approximated:
    pilot, modes = problem.thinned(_PILOT_GROUPS), []
    for candidate in range(len(problem.priors.candidates)):
        found = [_mode(pilot, candidate, start) for start in _starts(pilot, candidate)]
        modes.append(max(found, key=lambda mode: round(mode.log_evidence, 2)))
        progress.advance("Fitting curves", 0.1 * len(modes))
    if pilot is not problem:
        modes.sort(key=lambda mode: -mode.log_evidence)
        close = [mode for mode in modes[:2] if mode.log_evidence > modes[0].log_evidence - 3]
        modes = [_mode(problem, mode.candidate, _resumed(problem, mode)) for mode in close]
        progress.advance("Fitting curves", 0.85)

    weight = special.softmax([mode.log_evidence for mode in modes])
    modes, weight = [modes[at] for at in np.flatnonzero(weight > _LEAST_WEIGHT)], weight[weight > _LEAST_WEIGHT]
    return Approximated(
        problem,
        np.array([mode.theta for mode in modes]),
        np.array([mode.candidate for mode in modes]),
        weight / weight.sum(),
        [Conditioned.of(problem, mode.theta[None], np.array([mode.candidate])) for mode in modes],
        [
            MeanCurves.of(problem, mode.theta + _NUDGE * mode.directions, np.full(len(mode.directions), mode.candidate))
            for mode in modes
        ],
        modes,
    )


def _mode(problem: Problem, candidate: int, start: Array) -> Mode:
    priors, kind = problem.priors, np.array([candidate])
    centre = priors.means(kind)[0]

    def objective(theta: Array, _: Indices) -> tuple[Array, Array, Array]:
        value, gradient, information = score(problem, theta[0], candidate)
        precision = priors.precision(theta, candidate)
        gradient -= precision @ (theta[0] - centre)
        return value + priors.log_density(theta, kind), gradient[None], (information + precision)[None]

    reach = 10 * priors.spread[candidate, np.minimum(np.arange(priors.size), len(priors.names))]
    reach[priors.index["multiplier"]] = max(reach[priors.index["multiplier"]], 5)
    best = maximise(objective, start[None], centre - reach, centre + reach, tolerance=0.02, steps=60)
    factor = np.linalg.cholesky(best.information[0])
    evidence = best.value[0] + priors.log_weight[candidate] + priors.size * LOG_2PI / 2 - np.log(np.diag(factor)).sum()
    directions = np.linalg.inv(factor)
    if priors.trend[candidate] in (Trend.NONE, Trend.POWER):
        directions = directions[: len(priors.names)]  # the midpoints are idle
    return Mode(candidate, best.at[0], directions, float(evidence), bool(best.converged[0]))


def _starts(problem: Problem, candidate: int) -> list[Array]:
    """The prior's centre, with the midpoints where the data suggest: one for all sources, or one each."""
    priors = problem.priors
    centre, named = priors.means(np.array([candidate]))[0], len(priors.names)
    if priors.trend[candidate] in (Trend.NONE, Trend.POWER):
        return [centre]
    own = _midpoints(problem, candidate)
    shared = np.r_[centre[:named], np.full(len(own), np.median(own))]
    return [shared, np.r_[centre[:named], own]] if np.ptp(own) > 1 else [shared]


def _resumed(problem: Problem, mode: Mode) -> Array:
    """The pilot's mode, or the same with the midpoints that all the data suggest, whichever is the more probable."""
    options = np.array(
        [mode.theta, np.r_[mode.theta[: len(problem.priors.names)], _midpoints(problem, mode.candidate)]]
    )
    kind = np.full(2, mode.candidate)
    return options[np.argmax(problem.log_likelihood(options, kind) + problem.priors.log_density(options, kind))]


def _midpoints(problem: Problem, candidate: int) -> Array:
    """For each source, the log dose at which one step best splits its responses; for a flat one, the others' median."""
    tested, priors = problem.tested, problem.priors
    y = problem.links[priors.link[candidate]].y
    source = tested.midpoint_weights.argmax(axis=0)[tested.curve]
    found, gains = np.zeros(len(priors.kinship)), np.zeros(len(priors.kinship))
    for each in np.unique(source):
        dose, own = tested.doses[tested.dose[source == each]], y[source == each] - y[source == each].mean()
        cuts = np.unique(dose)
        if len(cuts) > 1:
            above = dose >= cuts[1:, None]
            gain = (above @ own) ** 2 / (above.sum(axis=1) * (~above).sum(axis=1))
            cut = int(gain.round(9).argmax())
            found[each], gains[each] = np.log(cuts[cut : cut + 2].mean()), gain[cut]
    clear = gains >= 0.1 * gains.max()
    return np.where(clear, found, np.median(found[clear])) - 1.0 * (priors.trend[candidate] == Trend.THRESHOLD)

"""Sampling the parameters and the candidate together.

Tempered sequential Monte Carlo carries each candidate from its prior to its posterior. Its particles then start
Markov chains that also jump between candidates, so that running longer mends every error, the candidates' weights
included.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from skq_xl import progress
from skq_xl.arrays import Array, Indices
from skq_xl.kriging.algebra import diagonal
from skq_xl.kriging.averaged.problem import Problem

_TAIL_DF = 8.0  # of the Student t that guides the moves
_NEGLIGIBLE = 8.0  # a candidate this far behind in log evidence is dropped
_ACCEPTANCE = 0.27
_CHAINS, _KEPT = 256, 3
_WANTED, _MOST_THINNING = 100, 40
_FARTHEST = 12.0  # prior SDs; keeps the arithmetic finite


@dataclass(frozen=True, eq=False)
class Guide:
    """A Student t fitted to each candidate's particles, with the step size and how often to propose it."""

    centre: Array  # (candidates, parameters)
    factor: Array  # (candidates, parameters, parameters)
    step: Array  # (candidates,), from 0 (stay) to 1 (independent draws)
    share: Array

    def refitted(self, theta: Array, candidate: Indices, inertia: float) -> Self:
        """Fitted to these particles; the present fit counts as `inertia` of them."""
        centre, factor = self.centre.copy(), self.factor.copy()
        for each in np.unique(candidate):
            own = theta[candidate == each]
            total = len(own) + inertia
            centre[each] = (own.sum(axis=0) + inertia * centre[each]) / total
            offset = own - centre[each]
            covariance = (0.85 * offset.T @ offset + inertia * factor[each] @ factor[each].T) / total
            diagonal(covariance)[:] *= 1 + 1e-9
            factor[each] = np.linalg.cholesky(covariance)
        return replace(self, centre=centre, factor=factor)

    def whiten(self, theta: Array, candidate: Indices) -> Array:
        white = np.empty_like(theta)
        for each in np.unique(candidate):
            rows = candidate == each
            white[rows] = np.linalg.solve(self.factor[each], (theta[rows] - self.centre[each]).T).T
        return white

    def colour(self, white: Array, candidate: Indices) -> Array:
        theta = np.empty_like(white)
        for each in np.unique(candidate):
            rows = candidate == each
            theta[rows] = self.centre[each] + white[rows] @ self.factor[each].T
        return theta

    def log_density(self, white: Array, candidate: Indices) -> Array:
        radial = (_TAIL_DF + white.shape[1]) / 2 * np.log1p(np.vecdot(white, white) / _TAIL_DF)
        return -radial - np.log(diagonal(self.factor)).sum(axis=1)[candidate]


@dataclass(frozen=True, eq=False)
class Particles:
    theta: Array
    candidate: Indices
    log_likelihood: Array
    log_prior: Array

    @classmethod
    def at(cls, problem: Problem, theta: Array, candidate: Indices, y: Array | None = None) -> Self:
        """`y` gives each particle responses of its own, (particles, links, groups)."""
        priors = problem.priors
        log_prior = priors.log_density(theta, candidate)
        plausible = log_prior > -(_FARTHEST**2) / 2 - 3 * priors.size
        rows = np.flatnonzero(plausible)
        log_likelihood = np.full(len(theta), -1e300)
        own = None if y is None else y[rows, priors.link[candidate[rows]]]
        log_likelihood[rows] = problem.log_likelihood(theta[rows], candidate[rows], own)
        if np.isnan(log_likelihood).any():
            raise FloatingPointError("The likelihood could not be computed for these data.")
        return cls(theta, candidate, log_likelihood, log_prior + priors.log_weight[candidate])

    def __getitem__(self, rows: Indices | slice) -> "Particles":
        return Particles(self.theta[rows], self.candidate[rows], self.log_likelihood[rows], self.log_prior[rows])

    @classmethod
    def joined(cls, parts: list["Particles"]) -> Self:
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in cls.__dataclass_fields__))


def move(
    problem: Problem,
    now: Particles,
    guide: Guide,
    rng: np.random.Generator,
    heat: Array | None = None,
    y: Array | None = None,
) -> tuple[Particles, Array]:
    """One Metropolis step for each particle, and each candidate's acceptance rate.

    The proposal (Crank-Nicolson) leaves the guide's t unchanged, so it works in many dimensions. With `heat`, the
    power of each candidate's likelihood, particles keep their candidate; without, some try another.
    """
    count, size = now.theta.shape
    candidate = now.candidate
    if heat is None:
        candidate = np.where(rng.random(count) < 0.5, candidate, rng.choice(len(guide.share), count, p=guide.share))
    white = guide.whiten(now.theta, now.candidate)
    step = np.sqrt(guide.step[candidate] * guide.step[now.candidate]) * np.exp(rng.normal(0, 0.4, count))
    step = np.minimum(step, 1)[:, None]
    spread = np.sqrt((_TAIL_DF + np.vecdot(white, white)) / rng.chisquare(_TAIL_DF + size, count))[:, None]
    new_white = np.sqrt(1 - step**2) * white + step * spread * rng.standard_normal((count, size))
    new = Particles.at(problem, guide.colour(new_white, candidate), candidate, y)

    gain = (new.log_likelihood - now.log_likelihood) * (1 if heat is None else heat[candidate])
    gain += new.log_prior - now.log_prior
    gain += guide.log_density(white, now.candidate) - guide.log_density(new_white, candidate)
    if heat is None:
        gain += np.log(guide.share[now.candidate] / guide.share[candidate])
    accepted = -rng.standard_exponential(count) < gain
    stayed, kinds = candidate == now.candidate, len(guide.share)
    rate = (np.bincount(candidate, accepted & stayed, kinds) + 10 * _ACCEPTANCE) / (
        np.bincount(candidate, stayed, kinds) + 10
    )
    return Particles.joined([now, new])[np.arange(count) + count * accepted], rate


def _tuned(guide: Guide, rate: Array) -> Guide:
    return replace(guide, step=np.clip(guide.step * np.exp(1.5 * (rate - _ACCEPTANCE)), 0.03, 1.3))


def temper(problem: Problem, count: int, moves: int, rng: np.random.Generator) -> tuple[Particles, Guide, Array]:
    """`count` posterior particles for each candidate that matters, their guide, and each one's log evidence."""
    priors = problem.priors
    kinds = len(priors.candidates)
    candidate = np.repeat(np.arange(kinds), count)
    particles = Particles.at(problem, priors.draw(candidate, rng), candidate)
    identity = np.tile(np.eye(priors.size), (kinds, 1, 1))
    guide = Guide(np.zeros((kinds, priors.size)), identity, np.full(kinds, 0.8), np.full(kinds, 1 / kinds))
    guide = guide.refitted(particles.theta, candidate, 0)
    heat, evidence, finished = np.zeros(kinds), priors.log_weight.copy(), []
    while len(particles.candidate):
        live = particles.candidate[::count]
        log_likelihood = particles.log_likelihood.reshape(-1, count)
        rise = _next_rise(log_likelihood, 1 - heat[live])
        log_weight = rise[:, None] * log_likelihood
        total = special.logsumexp(log_weight, axis=1)
        evidence[live] += total - np.log(count)
        heat[live] = np.where(rise == 1 - heat[live], 1, heat[live] + rise)
        chosen = [row * count + _resample(np.exp(log_weight[row] - total[row]), count, rng) for row in range(len(live))]
        particles = particles[np.concatenate(chosen)]
        guide = guide.refitted(particles.theta, particles.candidate, 0.1 * count)
        for _ in range(moves):
            particles, rate = move(problem, particles, guide, rng, heat)
            guide = _tuned(guide, rate)
        done = heat[particles.candidate] == 1
        finished.append(particles[np.flatnonzero(done)])
        particles = particles[np.flatnonzero(~done)]
        progress.advance("Fitting curves", 0.6 * float(heat.mean()) ** 0.3)
    return Particles.joined(finished), guide, evidence


def _next_rise(log_likelihood: Array, most: Array) -> Array:
    """For each row, the rise in heat that leaves 40% of the particles effective."""
    relative = log_likelihood - log_likelihood.max(axis=1, keepdims=True)
    trials = most[:, None] * 0.75 ** np.arange(60)
    weight = np.exp(trials[:, :, None] * relative[:, None, :])
    enough = weight.sum(axis=-1) ** 2 >= 0.4 * relative.shape[1] * np.vecdot(weight, weight)
    enough[:, -1] = True
    return trials[np.arange(len(most)), enough.argmax(axis=1)]


def _resample(weight: Array, count: int, rng: np.random.Generator) -> Indices:
    """Systematic resampling."""
    return np.minimum(np.searchsorted(np.cumsum(weight), (rng.random() + np.arange(count)) / count), len(weight) - 1)


@dataclass(frozen=True, eq=False)
class Chains:
    """Markov chains that have forgotten their start, and can be run on."""

    problem: Problem
    guide: Guide
    state: Particles
    thinning: int = 5

    def run(self, rng: np.random.Generator) -> tuple[Self, Particles]:
        """The chains further on, and a few states of each, chain by chain."""
        state, states = self.state, []
        for _ in range(_KEPT):
            for _ in range(self.thinning):
                state, _ = move(self.problem, state, self.guide, rng)
            states.append(state)
        return replace(self, state=state), Particles.joined(states)[
            np.arange(_KEPT * _CHAINS).reshape(_KEPT, -1).T.ravel()
        ]

    def adapted(self, steps: int, rng: np.random.Generator) -> Self:
        """The chains further on, with the guide fitted to where they went."""
        state, guide, seen = self.state, self.guide, []
        for _ in range(steps):
            state, rate = move(self.problem, state, guide, rng)
            guide = _tuned(guide, rate)
            seen.append(state)
        recent = Particles.joined(seen)
        share = 0.3 * guide.share + 0.7 * np.bincount(recent.candidate, minlength=len(guide.share)) / len(recent.theta)
        guide = replace(guide.refitted(recent.theta, recent.candidate, 40 * steps), share=share / share.sum())
        return replace(self, guide=guide, state=state)


def sample(problem: Problem, rng: np.random.Generator) -> tuple[Chains, Particles, float]:
    """Chains, posterior draws from them, and the number of independent draws that those are worth."""
    effort = max(1.0, problem.priors.size / 15)
    particles, guide, evidence = temper(problem, int(128 * effort), round(3 * effort), rng)
    behind = evidence.max() - evidence
    share = np.exp(-0.6 * behind) * (behind < _NEGLIGIBLE)
    guide = replace(guide.refitted(particles.theta, particles.candidate, 10), share=share / share.sum())
    weight = (np.exp(-behind) * (share > 0))[particles.candidate]
    chains = Chains(problem, guide, particles[_resample(weight / weight.sum(), _CHAINS, rng)])
    for _ in range(3):
        chains = chains.adapted(chains.thinning, rng)
    while True:
        start = chains.state
        chains, kept = chains.run(rng)
        effective = _effective_size(start, chains.state)
        if effective >= _WANTED or chains.thinning >= _MOST_THINNING:
            return chains, kept, effective
        progress.advance("Fitting curves", 0.6 + 0.3 * chains.thinning / _MOST_THINNING)
        chains = replace(chains, thinning=2 * chains.thinning).adapted(2 * chains.thinning, rng)


def _effective_size(start: Particles, end: Particles) -> float:
    """Of the draws kept between two states, from how well the chains remember the slowest quantity."""
    first, last = (np.column_stack([each.theta, each.log_likelihood]) for each in (start, end))
    # Half the mean squared move over the variance is one less the correlation, if nothing drifts.
    spread = np.concatenate([first, last]).var(axis=0)
    memory = np.clip(1 - ((last - first) ** 2).mean(axis=0) / (2 * spread + 1e-300), 0, 1)
    drift = ((last.mean(axis=0) - first.mean(axis=0)) ** 2 / (spread + 1e-300)).max()
    each = memory.max() ** (1 / _KEPT)
    size = _KEPT * _CHAINS * (1 - each) / (1 + each)
    return float(size if drift < 0.15 else min(size, 1 / drift))

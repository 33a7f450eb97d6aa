"""The paper's sampler (Kim 2010, appendix): random-walk Metropolis, one parameter at a time, on the model as written.

It shares no algebra with the product's sampler, so it checks it, and it is the baseline for speed. It is given every
fair advantage: tuned steps, running residuals, and one array operation for updates that do not affect each other.
"""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_expit


class Metropolis:
    """For a Problem with no missing value and no shared home. Arrays start with (chains, chemicals) or (chains,)."""

    def __init__(self, problem, chains, seed=0):
        posterior, self.random = problem.posterior(), np.random.default_rng(seed)
        self.published = problem.survey.settings.priors == "published"
        self.random_effect, self.to_terms = posterior.random_effect, problem.to_terms
        self.design, self.signs = problem.outcomes.design, 2 * problem.outcomes.case - 1
        self.errors = None if self.published else posterior.prior.flattening[posterior.fixed : posterior.coefficients]
        self.level = posterior.kriged.mean(axis=0)
        count, people, fixed = len(posterior.fields), len(self.signs), self.design.shape[1]
        sites = problem.measured(0)[0]
        self.m, points, columns, missed = len(sites), np.vstack([sites, problem.outcomes.homes]), [], []
        for field in posterior.fields:
            spectrum, vectors = np.linalg.eigh(_matern(field.knots, field.knots, field.reach))
            z = _matern(points, field.knots, field.reach) @ (vectors / np.sqrt(spectrum)) @ vectors.T  # eq. 5
            columns.append(np.column_stack([np.ones(len(points)), points, z]))
            missed.append(np.maximum(1 - (z**2).sum(axis=1), 0))
        self.columns, self.missed = np.stack(columns).transpose(2, 0, 1).copy(), np.stack(missed)
        self.missed[:, : self.m] = self.missed[:, : self.m].mean(axis=1, keepdims=True)
        observed = np.stack([problem.measured(at)[1] for at in range(count)])
        self.z = np.tile(np.hstack([observed, posterior.kriged.T]), (chains, 1, 1))
        start = [
            np.linalg.solve(x.T @ x + 0.2 * np.eye(x.shape[1]), x.T @ z)
            for x, z in zip(columns, self.z[0], strict=True)
        ]
        self.weights = np.tile(start, (chains, 1, 1))
        self.z[..., self.m :] += 0.4 * self.random.standard_normal((chains, count, people))
        self.residual = self.z - np.einsum("cpk,kpi->cpi", self.weights, self.columns)
        self.sds = self.random.uniform(0.4, 0.8, (2, chains, count))  # of the field, and of the nugget
        self.beta = 0.3 * self.random.standard_normal((chains, fixed + count))
        self.groups = np.repeat([0, 1, 2], [1, fixed - 1, count])
        self.outer = np.ones((chains, 4))  # the SDs of the three groups of coefficients, and of the random effect
        self.noise = self.random.standard_normal((chains, people)) * self.random_effect
        self.log_odds = self.noise + sum(self.beta[:, [at]] * self._predictor(at) for at in range(fixed + count))
        self.steps, self.tuning = {}, 0.0

    def _predictor(self, at):
        fixed = self.design.shape[1]
        return self.design[:, at] if at < fixed else self.z[:, at - fixed, self.m :] - self.level[at - fixed]

    def _walk(self, key, shape, gain_of):
        """The accepted moves: 0 where the proposal was rejected."""
        step = self.steps.get(key, 0.3)
        move = step * self.random.standard_normal(shape)
        taken = gain_of(move) > -self.random.standard_exponential(shape)
        if self.tuning:
            self.steps[key] = step * np.exp(self.tuning * (taken.mean(axis=0) - 0.44))
        return move * taken

    def _variances(self, sds):
        return sds[1][..., None] ** 2 + sds[0][..., None] ** 2 * self.missed

    def _of_sds(self, sds):
        variances, v = self._variances(sds), self.weights[..., 3:]
        total = (self.residual**2 / variances + np.log(variances)).sum(axis=-1)
        total += (v**2).sum(axis=-1) / sds[0] ** 2 + v.shape[-1] * np.log(sds[0] ** 2)
        return np.where(((sds > 0) & (sds < 10)).all(axis=0), -total / 2, -np.inf)

    def _prior(self, beta, outer):
        sd = outer[:, 3] * self.random_effect
        total = -(self.noise**2).sum(axis=1) / (2 * outer[:, 3] ** 2) - self.noise.shape[1] * np.log(abs(outer[:, 3]))
        total = np.where((outer > 0).all(axis=1), total * self.random_effect, -np.inf)
        if self.published:
            sds = abs(outer[:, self.groups])
            return np.where(
                (outer < 10).all(axis=1), total - (beta**2 / (2 * sds**2) + np.log(sds)).sum(axis=1), -np.inf
            )
        fixed, by_effect = self.design.shape[1], np.sqrt(1 + 0.3458 * sd**2)
        slopes = beta[:, fixed:] / by_effect[:, None]
        by_chemicals = np.sqrt(1 + slopes**2 @ self.errors)
        flat = beta[:, :fixed] / (by_effect * by_chemicals)[:, None]
        total += _student(flat[:, :1], 5, 7) + _student(flat[:, 1:], 1.5, 4) + _student(slopes, 1.5, 4)
        total += _student(sd[:, None], 1, 30)
        return total - (beta.shape[1] + 2) * np.log(by_chemicals) - beta.shape[1] * np.log(by_effect)

    def _fit_gain(self, change):
        return log_expit(self.signs * (self.log_odds + change)) - log_expit(self.signs * self.log_odds)

    def sweep(self):
        self._fields()
        self._latent()
        self._outcome()

    def _fields(self):
        precision, shape = 1 / self._variances(self.sds), self.sds[0].shape
        for at, column in enumerate(self.columns):
            weighted, prior = column * precision, (at >= 3) / self.sds[0] ** 2
            slope = np.vecdot(weighted, self.residual) - prior * self.weights[..., at]
            curve = np.vecdot(weighted, column) + prior
            move = self._walk(("weight", at), shape, lambda d, slope=slope, curve=curve: d * (slope - d * curve / 2))
            self.weights[..., at] += move
            self.residual -= move[..., None] * column
        for at, pick in enumerate(np.eye(2)[..., None, None]):
            now = self._of_sds(self.sds)
            self.sds += pick * self._walk(
                ("sd", at), shape, lambda d, p=pick, now=now: self._of_sds(self.sds + p * d) - now
            )

    def _latent(self):
        variances, fixed = self._variances(self.sds)[..., self.m :], self.design.shape[1]
        for at in range(self.z.shape[1]):
            residual, variance, slope = self.residual[:, at, self.m :], variances[:, at], self.beta[:, [fixed + at]]

            def gain(d, residual=residual, variance=variance, slope=slope):
                return self._fit_gain(slope * d) - d * (residual + d / 2) / variance

            move = self._walk(("latent", at), residual.shape, gain)
            residual += move
            self.z[:, at, self.m :] += move
            self.log_odds += slope * move

    def _outcome(self):
        chains = (len(self.beta),)
        for at, pick in enumerate(np.eye(self.beta.shape[1])):
            x, now = self._predictor(at), self._prior(self.beta, self.outer)

            def gain(d, x=x, now=now, pick=pick):
                return (
                    self._fit_gain(d[:, None] * x).sum(axis=1)
                    + self._prior(self.beta + d[:, None] * pick, self.outer)
                    - now
                )

            move = self._walk(("beta", at), chains, gain)
            self.beta[:, at] += move
            self.log_odds += move[:, None] * x
        if self.random_effect:
            move = self._walk(
                "noise",
                self.noise.shape,
                lambda d: self._fit_gain(d) - d * (self.noise + d / 2) / self.outer[:, 3:] ** 2,
            )
            self.noise += move
            self.log_odds += move
        for at in [0, 1, 2] * self.published + [3] * self.random_effect:
            pick, now = np.eye(4)[at], self._prior(self.beta, self.outer)
            self.outer[:, at] += self._walk(
                ("outer", at),
                chains,
                lambda d, p=pick, now=now: self._prior(self.beta, self.outer + d[:, None] * p) - now,
            )

    def run(self, warm_up, sweeps):
        """The coefficients in the user's units, (terms, chains, sweeps), and each sweep's two SDs."""
        betas, sds = [], []
        for at in range(warm_up + sweeps):
            self.tuning = (at + 1) ** -0.5 if at < warm_up else 0.0
            self.sweep()
            betas.append(self.beta.copy())
            sds.append(self.sds.copy())
        standard = np.array(betas[warm_up:])
        standard[..., 0] -= standard[..., self.design.shape[1] :] @ self.level
        return (standard @ self.to_terms.T).T, np.array(sds[warm_up:])


def _matern(points, knots, reach):
    scaled = cdist(points, knots) / reach
    return (1 + scaled) * np.exp(-scaled)


def _student(values, scale, freedom):
    return -(freedom + 1) / 2 * np.log1p((values / scale) ** 2 / freedom).sum(axis=1)

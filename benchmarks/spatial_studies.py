"""Simulated studies for the spatial model. No truth here is the fitted model: every field is of full rank."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist, squareform
from scipy.special import expit

# Between As, Ba, Be, Cr, Cu, Pb, Mn, Ni and Hg: Table 1 of Kim, Lawson, McDermott and Aelion (2010).
TABLE_1 = np.eye(9) + squareform([
    0.143, 0.080, 0.038, 0.031, 0.363, 0.281, -0.021, 0.133, 0.735, 0.396, 0.504, 0.128, 0.703, 0.651, 0.063,
    0.635, 0.657, 0.101, 0.642, 0.723, 0.001, 0.628, 0.178, 0.493, 0.733, 0.009, 0.317, 0.347, 0.671, 0.174,
    0.274, 0.211, 0.329, 0.501, 0.098, -0.010,
])  # fmt: skip


@dataclass(frozen=True)
class Truth:
    """Chemicals have an SD of 1 over a unit square, so that `effects` are log-odds for one SD."""

    effects: tuple[float, ...] = (1.0, -0.5, 0.0)
    samples: int = 119
    people: int = 141
    covariates: int = 1
    reach: float = 0.1  # of the middle chemical: the others' run from 0.7 to 1.4 times it
    nugget: float = 0.15  # its share of the variance
    correlation: float | None = 0.0  # between chemicals; None takes the paper's
    rough: bool = False  # an exponential correlation in place of Matérn 3/2
    lab_error: bool = False  # the nugget is in the samples only, and no part of anyone's exposure
    villages: int = 0  # homes in this many clusters; 0 spreads them evenly
    sampled: float = 1.0  # the share of the square's width that is sampled
    skewed: bool = False  # lognormal concentrations, acting on the log-odds as they are
    baseline: float = -0.3

    @property
    def chemicals(self) -> list[str]:
        return [f"c{at + 1}" for at in range(len(self.effects))]

    @property
    def roles(self) -> dict:
        covariates = [f"u{at + 1}" for at in range(self.covariates)]
        return {"coordinates": ["x", "y"], "chemicals": self.chemicals, "outcome": "case", "covariates": covariates}

    def draw(self, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        random = np.random.default_rng(seed)
        sites = random.random((self.samples, 2)) * [self.sampled, 1]
        homes = random.random((self.people, 2))
        if self.villages:
            centres = random.uniform(0.1, 0.9, (self.villages, 2))
            homes = random.choice(centres, self.people) + 0.03 * random.standard_normal(homes.shape)
        values = self._concentrations(np.vstack([sites, homes]), random)
        covariates = random.standard_normal((self.people, self.covariates))
        covariates[:, 1::2] = covariates[:, 1::2] > 0
        log_odds = self.baseline + values[self.samples :] @ self.effects + covariates[:, :2].sum(axis=1) * 0.4
        samples = pd.DataFrame(np.hstack([sites, values[: self.samples]]), columns=["x", "y", *self.chemicals])
        outcomes = pd.DataFrame(np.hstack([homes, covariates]), columns=["x", "y", *self.roles["covariates"]])
        return samples, outcomes.assign(case=(random.random(self.people) < expit(log_odds)).astype(int))

    def _concentrations(self, points, random):
        count, distance = len(self.effects), cdist(points, points)
        smooth = np.empty((len(points), count))
        for at, factor in enumerate(random.permutation(np.geomspace(0.7, 1.4, count))):
            scaled = distance / (self.reach * factor)
            correlation = np.exp(-scaled / 2) if self.rough else (1 + scaled) * np.exp(-scaled)
            root = np.linalg.cholesky(correlation + 1e-9 * np.eye(len(points)))
            smooth[:, at] = root @ random.standard_normal(len(points))
        between = TABLE_1 if self.correlation is None else self.correlation + (1 - self.correlation) * np.eye(count)
        mixing, noise = np.linalg.cholesky(between).T, random.standard_normal(smooth.shape)
        if self.lab_error:  # and each chemical's is its own
            noise[self.samples :], noise_mixing = 0, np.eye(count)
        else:
            noise_mixing = mixing
        values = np.sqrt(1 - self.nugget) * smooth @ mixing + np.sqrt(self.nugget) * noise @ noise_mixing
        return (np.exp(0.7 * values) - 1.278) / 1.016 if self.skewed else values


PAPER = Truth((0.8, -0.8, 0, 0.5, 0, 0, 0.5, 0, 0), covariates=7, correlation=None)
TRUTHS = {
    "no effect": Truth((0, 0, 0)),
    "moderate effects": Truth(),
    "strong effects": Truth((2.0, -1.5), people=300),
    "30 samples": Truth((1.0, -1.0), samples=30, people=300),
    "no nugget": Truth((1.5, 0.5), people=300, nugget=0, reach=0.15),
    "large nugget": Truth((1.0, -1.0), people=300, nugget=0.6),
    "correlated, with lab error": Truth((1.2, 0), people=300, nugget=0.3, correlation=0.8, lab_error=True),
    "rough fields": Truth((1.0, -1.0), people=300, nugget=0.05, rough=True),
    "800 people in villages": Truth((1.0, -1.0), samples=60, people=800, reach=0.06, nugget=0.05, villages=12),
    "a third of homes outside": Truth((1.0, -1.0), people=300, sampled=0.65),
    "skewed, not logged": Truth((1.0, 0), people=300, skewed=True),
    "rare outcome": Truth((0.8, 0), people=600, baseline=-3.7),
}

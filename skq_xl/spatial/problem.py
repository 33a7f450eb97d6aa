"""A Survey in standard units, with its knots and variograms: all that the posterior is built from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skq_xl.arrays import Array
from skq_xl.errors import InputError
from skq_xl.progress import advance
from skq_xl.spatial import knots
from skq_xl.spatial.field import Field
from skq_xl.spatial.places import snapped
from skq_xl.spatial.posterior import Outcomes, Posterior
from skq_xl.spatial.survey import Survey
from skq_xl.spatial.variogram import Variogram, fit_variograms

MOST_ENTRIES = 100_000_000  # homes times chemicals times knots, of four bytes each


@dataclass(frozen=True, eq=False)
class Problem:
    survey: Survey

    @cached_property
    def centres(self) -> Array:
        """Of each term. A chemical's is its mean over the samples."""
        return np.concatenate([self.survey.design.mean(axis=0), np.nanmean(self.survey.values, axis=0)])

    @cached_property
    def units(self) -> Array:
        """Each term's SD, or the gap between the values of a covariate that has only two."""
        covariates = [np.ptp(each) if len(np.unique(each)) == 2 else each.std() for each in self.survey.design.T]
        return np.concatenate([covariates, np.nanstd(self.survey.values, axis=0)])

    @property
    def chemicals(self) -> slice:
        """Their place among the terms."""
        return slice(len(self.survey.covariates), None)

    @property
    def to_terms(self) -> Array:
        """The matrix that takes standard coefficients to the user's units, with the intercept at zero of everything."""
        matrix = np.diag(np.concatenate([[1], 1 / self.units]))
        matrix[0, 1:] = -self.centres / self.units
        return matrix

    def design(self, covariates: Array) -> Array:
        count = covariates.shape[1]
        standard = snapped((covariates - self.centres[:count]) / self.units[:count])
        return np.column_stack([np.ones(len(covariates)), standard])

    @cached_property
    def outcomes(self) -> Outcomes:
        homes, home = np.unique(self.survey.places.plane(self.survey.homes), axis=0, return_inverse=True)
        order = np.argsort(home.ravel(), kind="stable")
        return Outcomes(homes, home.ravel()[order], self.design(self.survey.design)[order], self.survey.case[order])

    def measured(self, chemical: int) -> tuple[Array, Array]:
        sites, values = self.survey.measured(chemical)
        centre, unit = self.centres[self.chemicals][chemical], self.units[self.chemicals][chemical]
        return self.survey.places.plane(sites), snapped((values - centre) / unit)

    @cached_property
    def knots(self) -> Array:
        settings, sites = self.survey.settings, np.unique(self.survey.places.plane(self.survey.sites), axis=0)
        count, homes = settings.knots or knots.usual_count(len(sites)), self.outcomes.homes
        if settings.knots_at == "samples":
            count = min(count, len(sites))
        if (each := len(homes) * len(self.survey.chemicals)) * count > MOST_ENTRIES:
            raise InputError(
                f"{len(homes):,} homes with {len(self.survey.chemicals)} chemicals and {count} knots need too much "
                f"memory. Set knots to {MOST_ENTRIES // each} or fewer, name fewer chemicals, or split the area."
            )
        if settings.knots_at == "samples":
            return knots.space_filling(sites, count)
        return knots.by_intensity(homes[self.outcomes.home], count, np.random.default_rng(settings.seed))

    @cached_property
    def variograms(self) -> list[Variogram]:
        """Chemicals that were measured at the same sites share the work."""
        count = len(self.survey.chemicals)
        given = np.broadcast_to(np.divide(self.survey.settings.ranges or 0, self.survey.places.scale), count)
        groups: dict[tuple[bytes, float], list[int]] = {}
        for at, reach in enumerate(given.tolist()):
            groups.setdefault((np.isnan(self.survey.values[:, at]).tobytes(), float(f"{reach:.7g}")), []).append(at)
        found: dict[int, Variogram] = {}
        for (_, reach), members in groups.items():
            advance("Fitting the variograms", len(found) / count)
            sites, values = zip(*map(self.measured, members), strict=True)
            found |= zip(members, fit_variograms(sites[0], np.column_stack(values), reach), strict=True)
        return [found[at] for at in range(count)]

    def field(self, chemical: int, stretch: float = 1.0) -> Field:
        """With its range multiplied by `stretch`. A number of knots that the user gave is kept to."""
        reach, chosen = stretch * self.variograms[chemical].reach, self.knots
        if self.survey.settings.knots is None:
            chosen = knots.with_homes(chosen, self.outcomes.homes[self.outcomes.home], reach)
        return Field.of(*self.measured(chemical), chosen, reach)

    def posterior(self, stretch: float = 1.0) -> Posterior:
        settings = self.survey.settings
        fields = [self.field(at, stretch) for at in range(len(self.survey.chemicals))]
        return Posterior(fields, self.outcomes, settings.priors, settings.random_effect)

"""Small studies, and one converged fit that several files share."""

from functools import cache

from benchmarks.spatial_studies import Truth
from skq_xl.spatial import checks, fit_spatial, read_survey
from skq_xl.spatial.plug_in import PlugIn
from skq_xl.spatial.problem import Problem

SMALL = Truth((1.2, 0), samples=50, people=120, reach=0.15, nugget=0.1)
ROLES = SMALL.roles


def tables():
    return SMALL.draw(2)


@cache
def converged():
    return fit_spatial(*tables(), **ROLES)


def brief(samples, outcomes, **settings):
    """Too short to converge."""
    return fit_spatial(samples, outcomes, **ROLES | {"max_draws": 20} | settings)


def survey(samples, outcomes, **settings):
    return read_survey(samples, outcomes, ROLES | settings)


def notes(samples, outcomes, **settings):
    """All that is said without sampling, as one text."""
    problem = Problem(survey(samples, outcomes, **settings))
    posterior = problem.posterior()
    cautions = checks.cautions(problem, posterior.fields, PlugIn.of(posterior))
    return "\n".join([*cautions, *checks.remarks(problem), *problem.survey.notes])

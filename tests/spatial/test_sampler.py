"""The sampler draws from the model as the paper writes it."""

import numpy as np
import pytest

from benchmarks.spatial_agreement import agreement
from benchmarks.spatial_studies import Truth
from skq_xl.spatial import fit_spatial, read_survey
from skq_xl.spatial.priors import PRIORS
from skq_xl.spatial.problem import Problem
from tests.spatial.studies import converged, survey, tables


def test_it_agrees_with_plain_metropolis():
    rows = agreement(draws=1000, sweeps=700)
    assert len(rows) == 24 and np.median([row["error"] for row in rows]) < 0.02
    assert max(abs(row["gap"]) / row["error"] for row in rows) < 3.5


def test_the_published_priors_are_normal_with_a_uniform_sd():
    """Weighted by the prior's density, points spread evenly give the moments of the paper's hierarchy."""
    prior, random = PRIORS["published"](0, np.ones(1), True), np.random.default_rng(0)
    free = np.hstack([random.standard_normal((200_000, 2)), random.logistic(size=(200_000, 3))])
    proposal = -(free[:, :2] ** 2).sum(axis=1) / 2 - 2 * np.log(2 * np.cosh(free[:, 2:] / 2)).sum(axis=1)
    assert np.ptp(prior.log_density(free) - proposal) < 1e-9
    intercept, slope, random_sd = prior.effects(free).T
    assert [intercept.var(), slope.var()] == pytest.approx([100 / 3, 100 / 3], rel=0.02)
    assert np.quantile(random_sd, [0, 0.25, 1]) == pytest.approx([0, 2.5, 10], abs=0.05)


@pytest.mark.parametrize("priors", ["default", "published"])
@pytest.mark.parametrize("random_effect", [False, True])
def test_the_gradient_is_that_of_the_density(priors, random_effect):
    samples, outcomes = tables()
    samples.loc[:9, "c2"] = np.nan
    outcomes.loc[:9, ["x", "y"]] = 0.5
    posterior = Problem(survey(samples, outcomes, priors=priors, random_effect=random_effect, knots=15)).posterior()
    position = 0.5 * np.random.default_rng(0).standard_normal((1, posterior.size))
    shifts = 1e-3 * np.eye(posterior.size)
    up, down = (posterior.value(each, posterior.gradient(each)[1]) for each in (position + shifts, position - shifts))
    assert posterior.gradient(position)[0][0] == pytest.approx((up - down) / 2e-3, abs=0.01, rel=0.005)


def test_a_default_fit_converges_and_finds_the_truth():
    fit = converged()
    table = fit.coefficients.set_index("term")
    assert list(table) == ["mean", "lower", "upper", "rhat", "ess"]
    assert list(table.index) == ["c1", "c2", "u1", "(intercept)"]
    assert fit.converged and fit.notes[0].startswith("Converged") and table.rhat.max() < 1.01 and table.ess.min() >= 400
    assert (table.lower < [1.2, 0, 0.4, -0.3]).all() and (table.upper > [1.2, 0, 0.4, -0.3]).all()
    assert table.lower["c1"] > 0


def test_with_exact_exposures_it_is_logistic_regression():
    from statsmodels.api import Logit

    truth = Truth((0.8,), samples=120, people=500, reach=1.0, nugget=0)
    samples, outcomes = truth.draw(0)
    samples["c1"] = np.sin(4 * samples.x) + samples.y
    exposure = np.sin(4 * outcomes.x) + outcomes.y
    outcomes["case"] = (np.random.default_rng(0).logistic(size=500) < exposure - 1).astype(int)
    exact = Logit(outcomes.case, np.column_stack([exposure, outcomes.u1, np.ones(500)])).fit(disp=False)
    fit = fit_spatial(samples, outcomes, **truth.roles)
    expected = np.column_stack([exact.params, exact.conf_int()])
    assert fit.plug_in[["mean", "lower", "upper"]].to_numpy() == pytest.approx(expected, abs=0.005)
    gaps = (fit.coefficients[["mean", "lower", "upper"]].to_numpy() - expected) / exact.bse.to_numpy()[:, None]
    assert np.abs(gaps[:, 0]).max() < 0.2 and np.abs(gaps).max() < 0.45
    assert fit.outcome_dic == pytest.approx(exact.aic, abs=1)


def test_a_village_between_samples_shares_its_error():
    """Against full-rank kriging: the SD of the mean exposure of many neighbours does not shrink with their number."""
    truth = Truth((1.0,), samples=30, people=400, reach=0.08, nugget=0.05, villages=4)
    problem = Problem(read_survey(*truth.draw(0), truth.roles | {"ranges": [0.06]}))
    field, homes = problem.field(0), problem.outcomes.homes
    near = homes[np.linalg.norm(homes - homes[0], axis=1) < 0.3]
    columns = _matern(near, field.knots, field.reach) @ field.root
    without = _matern(near, problem.knots, field.reach)
    without = without @ np.linalg.solve(_matern(problem.knots, problem.knots, field.reach), without.T)
    full = _matern(near, near, field.reach).mean()
    assert without.mean() < 0.85 * full and (columns @ columns.T).mean() > 0.97 * full


def _matern(one, other, reach):
    scaled = np.linalg.norm(one[:, None] - other, axis=-1) / reach
    return (1 + scaled) * np.exp(-scaled)

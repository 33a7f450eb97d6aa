import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern

import skq_xl as skq
from tests.fits.studies import TABLE_S1, hill, simulated, study_of, table_s1

TABLE_3 = {"delta2": 0.1272, "theta": 1.3588, "p": 1.9168, "phi": [0.01, 0.0144, 0.022]}
POINTS = pd.DataFrame({"Dose": [2.5, 12.5, 17.5], "Batch": ["c1", "c2", "c3"]})


@pytest.fixture(scope="module")
def at_maximum():
    return skq.fit(table_s1(), "published", correlation="mc")


@pytest.fixture(scope="module")
def two_by_two():
    """Dose by time, with two qualitative factors and one combination missing."""
    rng = np.random.default_rng(3)
    rows = [
        (dose, day, lab, sex, rng.normal(10 + dose * np.sqrt(day) * gain, 0.8))
        for lab, sex, gain in [("A", "f", 1.0), ("A", "m", 1.4), ("B", "f", 0.7), ("C", "f", 1.1), ("C", "m", 1.2)]
        for dose in (0, 1, 2.5, 4)
        for day in (1, 4, 9)
        for _ in range(3)
    ]
    frame = pd.DataFrame(rows, columns=["dose", "day", "lab", "sex", "y"])
    return study_of(frame, quantitative=["dose", "day"], qualitative=["lab", "sex"])


def plain_log_likelihood(study, parameters):
    """Equation 17, one pair of groups at a time."""
    values = study.observations.value
    y = (study.mean - values.min()) / np.ptp(values)
    x = (study.x - study.x.min(axis=0)) / np.ptp(study.x, axis=0)
    theta = np.array([parameters[f"theta[{name}]"] for name in study.quantitative])
    covariance = np.diag(study.variance / study.count / np.ptp(values) ** 2)
    for i, j in np.ndindex(covariance.shape):
        exponent = theta @ np.abs(x[i] - x[j]) ** parameters["p"]
        for name, labels, a, b in zip(study.qualitative, study.levels, study.z[i], study.z[j], strict=True):
            if a != b and f"phi[{name}]" in parameters:
                exponent += parameters[f"phi[{name}]"]
            elif a != b:
                exponent += parameters[f"phi[{name}={labels[a]}]"] + parameters[f"phi[{name}={labels[b]}]"]
        covariance[i, j] += parameters["delta2"] * np.exp(-exponent)
    weights = np.linalg.solve(covariance, np.ones(len(y)))
    return stats.multivariate_normal(np.full(len(y), weights @ y / weights.sum()), covariance).logpdf(y)


def test_the_papers_parameters_give_the_check_values():
    model = skq.fit(table_s1(), "published", fixed=TABLE_3)
    assert model.parameters["beta0"] == pytest.approx(0.54264, abs=5e-6)
    assert model.log_likelihood == pytest.approx(20.6818, abs=5e-5)
    predicted = model.predict(POINTS)
    assert predicted.estimate.tolist() == pytest.approx([24.0221, 64.8858, 98.5143], abs=5e-5)
    assert predicted.se.tolist() == pytest.approx([2.3598, 2.2779, 2.3899], abs=5e-5)
    assert (predicted.upper - predicted.estimate).tolist() == pytest.approx((1.959964 * predicted.se).tolist())
    assert model.bmd(42, "point").bmd.tolist() == pytest.approx([8.030, 8.002, 6.165], abs=5e-4)


def test_the_maximum_gives_the_check_values(at_maximum):
    beta0, delta2, theta, p, *phi = at_maximum.parameters.values()
    assert [delta2, theta, p] == pytest.approx([0.268, 1.403, 1.976], abs=5e-4)
    assert phi == pytest.approx([0, 0.00605, 0.01095], abs=1e-5)
    assert beta0 == pytest.approx(0.5962, abs=5e-5)
    assert at_maximum.log_likelihood == pytest.approx(22.144, abs=5e-4)
    predicted = at_maximum.predict(POINTS)
    assert predicted.estimate.tolist() == pytest.approx([24.23, 64.90, 97.80], abs=5e-3)
    assert predicted.se.tolist() == pytest.approx([1.87, 1.76, 1.91], abs=5e-3)
    doses = at_maximum.bmd(42, "point")
    assert doses.bmd.tolist() == pytest.approx([8.065, 7.990, 6.141], abs=5e-4)
    assert doses.bmdl.tolist() == pytest.approx([7.80, 7.73, 5.87], abs=0.06)


@pytest.mark.parametrize(("p", "kernel"), [(2, RBF((2 * 3.0) ** -0.5)), (1, Matern(1 / 3.0, nu=0.5))])
def test_one_source_agrees_with_scikit_learn(p, kernel):
    frame = TABLE_S1[TABLE_S1.Batch == "c1"]
    study = study_of(frame, "PMN", ["Dose"])
    model = skq.fit(study, "published", fixed={"delta2": 0.2, "theta": 3.0, "p": p})
    # A very wide prior on the constant is the limit that equations 18 and 19 describe.
    covariance = ConstantKernel(0.2 * np.ptp(frame.PMN) ** 2) * kernel + ConstantKernel(1e9)
    peer = GaussianProcessRegressor(covariance, alpha=study.variance / study.count, optimizer=None)
    doses = np.linspace(0, 25, 11)
    mean, sd = peer.fit(study.x / 20, study.mean).predict(doses[:, None] / 20, return_std=True)
    predicted = model.predict({"Dose": doses})
    np.testing.assert_allclose(predicted.estimate, mean, rtol=1e-5)
    np.testing.assert_allclose(predicted.se, sd, rtol=1e-4)


@pytest.mark.parametrize("correlation", ["ec", "mc"])
def test_several_factors_follow_the_printed_likelihood_and_its_gradient(two_by_two, correlation):
    model = skq.fit(two_by_two, "published", correlation=correlation)
    assert model.log_likelihood == pytest.approx(plain_log_likelihood(two_by_two, model.parameters), abs=1e-6)

    kernel, scaled = model._kernel, model._scaled
    point = np.random.default_rng(0).uniform(-2.5, -0.5, kernel.size)

    def score(at):
        return kernel.score(at[None], scaled.y[None], (scaled.variance / scaled.count)[None])

    numerical = optimize.approx_fprime(point, lambda at: score(at)[0][0], 1e-6)
    np.testing.assert_allclose(score(point)[1][0], numerical, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_global_search_finds_no_higher_likelihood_on_log_spaced_doses(seed):
    study = study_of(simulated({"a": hill(3), "b": hill(9, 3)}, seed=seed), qualitative=["source"])
    model = skq.fit(study, "published", correlation="ec")
    kernel, scaled = model._kernel, model._scaled

    def loss(searched):
        return -kernel.kriging(kernel.from_search(searched.T), scaled.y, scaled.variance / scaled.count).log_likelihood

    limits = np.sort(kernel.to_search(np.array(kernel.limits())), axis=0).T
    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 1e-5, "seed": 0}
    assert model.log_likelihood >= -optimize.differential_evolution(loss, limits, **options).fun - 1e-4


def test_some_parameters_can_be_fixed_while_the_rest_are_estimated(at_maximum):
    model = skq.fit(table_s1(), "published", fixed={"p": 1.9168})
    assert model.parameters["p"] == 1.9168
    assert 20.6818 < model.log_likelihood < at_maximum.log_likelihood


@pytest.mark.parametrize("fixed", [{"p": 2.5}, {"rho": 1}, {"phi": [1, 2]}, {"delta2": 0}, {"theta": "big"}])
def test_impossible_fixed_parameters_are_refused_by_name(fixed):
    with pytest.raises(skq.InputError, match=next(iter(fixed))):
        skq.fit(table_s1(), "published", fixed=fixed)


def test_left_out_residuals_equal_a_refit_without_the_group():
    whole = skq.fit(table_s1(), "published", fixed=TABLE_3).left_out()
    without = skq.fit(table_s1(TABLE_S1.query("not (Dose == 10 and Batch == 'c2')")), "published", fixed=TABLE_3)
    expected = without.predict({"Dose": [10], "Batch": ["c2"]}).iloc[0]
    row = whole.query("Dose == 10 and Batch == 'c2'").iloc[0]
    noise = TABLE_S1.query("Dose == 10 and Batch == 'c2'").PMN.sem()
    assert row.expected == pytest.approx(expected.estimate)
    assert row.residual == pytest.approx((row.observed - expected.estimate) / np.hypot(expected.se, noise))


def test_it_has_no_posterior_bounds(at_maximum):
    with pytest.raises(skq.InputError, match="bootstrap"):
        at_maximum.bmd(bounds="posterior")

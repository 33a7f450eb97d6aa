"""Variograms, knots, the projection and the maps."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

from benchmarks import spatial_soils
from benchmarks.spatial_studies import Truth
from skq_xl import InputError
from skq_xl.spatial import knots
from skq_xl.spatial.field import RATIOS, Field
from skq_xl.spatial.places import Places
from skq_xl.spatial.variogram import binned, fit_variograms
from tests.spatial.studies import converged, tables


def test_with_a_knot_at_every_site_it_is_scikit_learns_kriging():
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import DotProduct, Matern

    samples, outcomes = tables()
    sites, values, points = samples[["x", "y"]].to_numpy(), samples.c1.to_numpy(), outcomes[["x", "y"]].to_numpy()
    field, at = Field.of(sites, values, sites, 0.15), 200
    sill = RATIOS[at] ** 2
    kernel = sill * Matern(0.15 * 3**0.5, nu=1.5) + 1e6 * DotProduct(1)
    mean, sd = GaussianProcessRegressor(kernel, alpha=1, optimizer=None).fit(sites, values).predict(points, True)
    basis, unresolved = field.basis(points)
    variances = 1 / field._precisions[at]
    assert basis @ (variances * field.lengths * field.along) == pytest.approx(mean, abs=1e-4)
    assert basis**2 @ variances + sill * unresolved == pytest.approx(sd**2, rel=1e-4)


@pytest.mark.parametrize("samples", [200, 420], ids=["one block", "two blocks"])
def test_the_variogram_finds_the_range_sill_and_nugget(samples):
    table = Truth((0,) * 6, samples=samples, people=1, reach=0.05, nugget=0.2).draw(0)[0].to_numpy()
    noise = np.random.default_rng(0).standard_normal(samples)
    *found, of_noise = fit_variograms(table[:, :2], np.column_stack([table[:, 2:], noise]))
    assert np.mean([[f.reach, f.sill, f.nugget] for f in found], axis=0) == pytest.approx([0.05, 0.8, 0.2], rel=0.2)
    assert min(each.evidence for each in found) > 10 and of_noise.evidence < 0
    lags, halves, _ = binned(table[:, :2], table[:, 2])
    assert halves == pytest.approx(found[0].at(lags), rel=0.3)


@given(st.integers(0, 10_000), st.integers(3, 60))
def test_knots_are_distinct_sites_that_leave_no_large_gap(seed, count):
    sites = np.random.default_rng(seed).random((60, 2))
    chosen = knots.space_filling(np.vstack([sites, sites[:9]]), count)
    assert len(np.unique(chosen, axis=0)) == count and cdist(chosen, sites).min(axis=1).max() == 0
    assert cdist(sites, chosen).min(axis=1).max() <= 2 * pdist(chosen).min()


def test_knots_by_intensity_follow_the_homes():
    random = np.random.default_rng(0)
    homes = np.repeat([[0, 0], [10, 0]], [900, 100], axis=0) + 0.3 * random.standard_normal((1000, 2))
    assert np.mean(knots.by_intensity(homes, 200, random)[:, 0] < 5) == pytest.approx(0.9, abs=0.05)
    assert [knots.usual_count(sites) for sites in (12, 45, 100, 5000)] == [12, 40, 80, 300]


@given(st.floats(-180, 180), st.floats(-85, 85))
def test_projected_distances_are_those_on_the_globe(longitude, latitude):
    from sklearn.metrics.pairwise import haversine_distances

    sites = np.array([longitude, latitude]) + np.random.default_rng(0).uniform(-0.5, 0.5, (10, 2))
    sites[:, 0] = (sites[:, 0] + 180) % 360 - 180
    flat = Places(("lon", "lat"), True, "km", sites).projected(sites)
    assert cdist(flat, flat) == pytest.approx(6371.0088 * haversine_distances(np.radians(sites[:, ::-1])), rel=1e-4)


def test_predictions_hold_unseen_concentrations_and_the_true_risk():
    truth = Truth((1.2, 0), samples=50, people=120, reach=0.15, nugget=0.1)
    random = np.random.default_rng(2)  # as `tables` draws them
    points = np.vstack([random.random((50, 2)), random.random((120, 2))])
    unseen = truth._concentrations(points, random)[50:]
    outcomes = tables()[1]
    found = converged().predict(outcomes[["x", "y", "u1"]])
    risk = 1 / (1 + np.exp(0.3 - 1.2 * unseen[:, 0] - 0.4 * outcomes.u1))
    for name, values in {"c1": unseen[:, 0], "c2": unseen[:, 1], "risk": risk}.items():
        assert np.mean((found[f"{name}_lower"] < values) & (values < found[f"{name}_upper"])) > 0.85
        assert np.corrcoef(found[name], values)[0, 1] > 0.45
    assert found.risk.mean() == pytest.approx(outcomes.case.mean(), abs=0.02)


def test_points_need_only_coordinates_and_far_ones_are_less_sure():
    fit, points = converged(), pd.DataFrame({"X": [0.5, 2.5], "y": [0.5, 0.5]}, index=[7, 3])
    found = fit.predict(points)
    assert list(found.index) == [7, 3] and found.note.tolist() == ["", "Extrapolated: outside the sampled area."]
    assert np.diff(found.c1_upper - found.c1_lower) > 2
    average = fit.predict(points.assign(u1=[tables()[1].u1.mean(), np.nan]))
    assert found.risk.tolist() == pytest.approx(average.risk.tolist())
    assert fit.predict([["x", "y"], [2.5, 0.5]]).risk[0] == pytest.approx(found.risk[3])
    assert fit.predict(points, level=0.5).c1_lower[7] > found.c1_lower[7] and fit.predict(points[:0]).empty
    with pytest.raises(InputError, match='no column "y"'):
        fit.predict({"x": [1]})
    with pytest.raises(InputError, match=r'Row 2 .* x is "nan"'):
        fit.predict({"x": [1, np.nan], "y": [1, 1]})


def test_jura_is_mapped_as_well_as_by_full_rank_kriging(real_data):
    for metal in spatial_soils.jura(real_data, max_draws=100):
        assert metal["over full rank"] < 1.05 and metal["held"] >= 0.9


def test_meuse_has_a_known_variogram_and_most_zinc_by_the_river(real_data):
    table, fit = spatial_soils.meuse(real_data, max_draws=50)
    ((_, reach, sill, nugget),) = fit.variograms.to_numpy()
    # gstat's spherical fit, with no trend: range 897 m, partial sill 0.59 and nugget 0.05.
    assert 700 < 4.7 * reach < 1500 and 0.35 < sill < 0.7 and 0.03 < nugget < 0.12
    assert fit.predict(table).zinc.corr(table["dist.m"], method="spearman") < -0.75

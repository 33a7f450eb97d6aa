"""Every closed form against quadrature."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from skq_xl.fidelity.windows import Normal, Uniform

START, END = -1.5, 1.5
NODES, WEIGHTS = np.polynomial.legendre.leggauss(120)
POINTS = np.array([-1.5, -0.4, 0.05, 0.3, 1.2, 1.5])
# Two centres and a width. Uniform windows nest where the region's edge cuts one of them.
CASES = {
    "apart": (-0.8, 0.7, 0.2),
    "touching": (0.0, 0.4, 0.2),
    "overlapping": (0.0, 0.3, 0.4),
    "identical": (0.2, 0.2, 0.5),
    "nested": (1.2, 1.7, 0.5),
    "wider than the region": (-0.3, 0.9, 3.0),
    "nearly points": (0.05, 0.0500003, 1e-6),
    "one has left": (1.0, 2.0, 0.3),
    "both far outside": (-2.9, 2.6, 0.05),
}


def windows(kind, centres, width, theta):
    return kind(np.array(centres)[:, None], *(np.array([[each]]) for each in (width, theta, START, END)))


def rule(kind, centre, width, kinks=()):
    """Nodes and weights of one window, in panels that end at the kinks."""
    peak = np.clip(centre, START, END)
    reach = width if kind is Uniform else np.hypot(9 * width, peak - centre)
    low, high = np.clip([centre - reach, centre + reach], START, END)
    if low == high:
        return np.array([peak]), np.ones(1)
    ends = np.unique(np.clip([low, high, *kinks], low, high))[:, None]
    t = (ends[:-1] + np.diff(ends, axis=0) * (NODES + 1) / 2).ravel()
    weight = (np.diff(ends, axis=0) * WEIGHTS).ravel()
    if kind is Normal:
        weight *= np.exp(((peak - centre) ** 2 - (t - centre) ** 2) / (2 * width**2))
    return t, weight / weight.sum()


def single(kind, centre, width, theta, x):
    t, weight = rule(kind, centre, width, [x])
    return weight @ np.exp(-theta * np.abs(t - x) ** (1 if kind is Uniform else 2))


def double(kind, first, second, width, theta):
    t, weight = rule(kind, first, width, [second - width, second + width] * (kind is Uniform))
    return weight @ [single(kind, second, width, theta, x) for x in t]


@pytest.mark.parametrize("theta", [1e-4, 1.3, 60])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("kind", [Uniform, Normal])
def test_closed_forms_agree_with_quadrature(kind, case, theta):
    *centres, width = CASES[case]
    found = windows(kind, centres, width, theta)
    close = {"abs": 1e-7 if kind is Uniform else 1e-10}  # a uniform window at the edge keeps a width of 1e-9
    expected = [[single(kind, centre, width, theta, x) for x in POINTS] for centre in centres]
    assert found.with_points(POINTS[None]) == pytest.approx(np.array(expected), **close)
    across, own = double(kind, *centres, width, theta), double(kind, centres[1], centres[1], width, theta)
    assert found.with_windows(found)[[0, 1, 1], [1, 0, 1]] == pytest.approx([across, across, own], **close)
    assert found.with_itself()[1] == pytest.approx(own, **close)


def test_the_series_is_the_bivariate_normal_probability_of_theorem_2_3():
    centres, variance, theta = np.array([1.1, 1.6]), 0.2, 1.3
    precision = 2 * theta * np.array([[1, -1], [-1, 1]]) + np.eye(2) / variance
    mean = np.linalg.solve(precision, centres / variance)
    inside = stats.multivariate_normal(mean, np.linalg.inv(precision), seed=0).cdf([END] * 2, lower_limit=[START] * 2)
    masses = np.diff(stats.norm(centres[:, None], np.sqrt(variance)).cdf([START, END])).prod()
    height = np.exp((mean @ precision @ mean - centres @ centres / variance) / 2)
    found = windows(Normal, centres, np.sqrt(variance), theta)
    expected = height * inside / (masses * variance * np.sqrt(np.linalg.det(precision)))
    assert found.with_windows(found)[0, 1] == pytest.approx(expected, rel=1e-4)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from([Uniform, Normal]),
    st.lists(st.floats(-4, 4), min_size=2, max_size=6),
    st.floats(-14, 1.5),
    st.floats(-10, 6),
)
def test_any_windows_and_points_make_a_valid_covariance(kind, centres, log_width, log_theta):
    theta = np.exp(log_theta)
    found = windows(kind, centres, np.exp(log_width), theta)
    points = np.exp(-theta * np.abs(POINTS[:, None] - POINTS) ** (1 if kind is Uniform else 2))
    across = found.with_points(POINTS[None])
    whole = np.block([[points, across.T], [across, found.with_windows(found)]])
    assert np.linalg.eigvalsh(whole).min() > -1e-9
    assert whole.min() > -1e-12 and whole.max() < 1 + 1e-9

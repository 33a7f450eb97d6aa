"""Row order, units and offsets change nothing that they should not."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.spatial.studies import brief, tables

FIGURES = ["mean", "lower", "upper"]


def awkward():
    """With a repeated site, a shared home, a missing value and a labelled covariate."""
    samples, outcomes = tables()
    samples.loc[0, ["x", "y"]], samples.loc[5, "c2"] = samples.loc[1, ["x", "y"]], np.nan
    outcomes.loc[:5, ["x", "y"]] = 0.5
    return samples.assign(c1=np.exp(samples.c1)), outcomes.assign(sex=["M", "F", "F"] * 40)


def fitted(samples, outcomes, **settings):
    return brief(samples, outcomes, covariates=["u1", "sex"], log=["c1"], **settings)


@cache
def usual():
    return fitted(*awkward())


def test_rows_in_another_order_and_form_give_the_same_numbers():
    samples, outcomes = (table.sample(frac=1, random_state=0) for table in awkward())
    found = fitted([list(samples), *samples.to_numpy().tolist()], outcomes)
    pd.testing.assert_frame_equal(found.coefficients, usual().coefficients, check_exact=True)
    assert found.dic == usual().dic and found.coefficients.term.tolist()[3] == "sex: M"


def test_units_and_offsets_only_rescale():
    samples, outcomes = (each.assign(x=4e5 + 3000 * each.x, y=5.6e6 + 3000 * each.y) for each in awkward())
    found = fitted(samples.assign(c1=samples.c1 * 1e6, c2=samples.c2 / 1000 + 7), outcomes.assign(u1=outcomes.u1 * 12))
    expected = usual().coefficients[FIGURES][:4].to_numpy() * np.array([[1], [1000], [1 / 12], [1]])
    assert found.coefficients[FIGURES][:4].to_numpy() == pytest.approx(expected, rel=1e-9)
    assert found.variograms["range"].tolist() == pytest.approx((3000 * usual().variograms["range"]).tolist())
    there, here = found.predict({"x": [4e5 + 900], "y": [5.6e6 + 600]}), usual().predict({"x": [0.3], "y": [0.2]})
    assert [there.c1[0], there.c2_upper[0], there.risk[0]] == pytest.approx(
        [here.c1[0] * 1e6, here.c2_upper[0] / 1000 + 7, here.risk[0]]
    )
    assert found.outcome_dic == usual().outcome_dic
    assert found.dic - usual().dic == pytest.approx(2 * (50 * np.log(1e6) - 49 * np.log(1000)))


def test_logging_on_request_is_logging_beforehand():
    samples, outcomes = awkward()
    before = brief(samples.assign(c1=np.log(samples.c1)), outcomes, covariates=["u1", "sex"])
    assert before.coefficients[FIGURES].to_numpy() == pytest.approx(usual().coefficients[FIGURES].to_numpy())
    assert np.exp(before.predict(outcomes).c1_lower).tolist() == pytest.approx(
        usual().predict(outcomes).c1_lower.tolist()
    )
    assert usual().dic - before.dic == pytest.approx(2 * np.log(samples.c1).sum())


def test_another_seed_gives_other_draws_and_a_short_run_says_so_first():
    found = fitted(*awkward(), seed=1)
    assert found.coefficients["mean"][0] != usual().coefficients["mean"][0]
    assert (
        not found.converged and found.notes[0].startswith("NOT CONVERGED") and repr(found).startswith("NOT CONVERGED")
    )


def test_a_label_is_given_to_predict_by_name():
    fit, points = usual(), {"x": [0.5, 0.5], "y": [0.5, 0.5], "sex": ["f", "M"]}
    assert np.sign(np.diff(fit.predict(points).risk)) == np.sign(fit.coefficients["mean"][3])
    with pytest.raises(ValueError, match=r'Row 2 .* no one has sex "X". Use one of: F; M'):
        fit.predict(points | {"sex": ["F", "X"]})

"""Noise, invariances, predictions and benchmark doses."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import special

import skq_xl as skq
from benchmarks.fidelity_cases import example_1, table
from benchmarks.fidelity_coverage import EVEN, FEW, TRUTHS, Truth, bump, forrester, measure
from skq_xl.fidelity.findings import Findings
from skq_xl.fidelity.gradient import log_likelihood_of
from skq_xl.fidelity.parameters import Space
from skq_xl.fidelity.posterior import sample

RESULTS = ["estimate", "se", "lower", "upper"]


@cache
def simulated(name, method="int2"):
    case = TRUTHS[name].study(np.random.default_rng(0))
    return case, skq.fit_fidelity(case.low, case.high, "y", ["x"], method)


@pytest.mark.parametrize("name", ["negative", "unequal noise"])
def test_intervals_cover_with_noise(name):
    assert measure(name, "ko", 5)["covers"] >= 0.9


@pytest.mark.parametrize(("name", "method"), [("shifted", "int2"), ("hill", "ko")])
def test_row_order_and_units_change_nothing(name, method):
    case, model = simulated(name, method)
    low, high = (each.sample(frac=1, random_state=1) for each in (case.low, case.high))
    other = skq.fit_fidelity(low.mul([1e3, 7e-6]), high.mul([1e3, 40]), "y", ["x"], method)
    expected = model.predict(case.test)[RESULTS].to_numpy()
    assert other.predict(case.test * 1e3)[RESULTS].to_numpy() / 40 == pytest.approx(expected, rel=1e-7)


def test_an_origin_and_copies_of_exact_runs_change_nothing():
    case = example_1()
    expected = skq.fit_fidelity(case.low, case.high, method="ko").predict(case.test)[RESULTS].to_numpy()
    model = skq.fit_fidelity(pd.concat([case.low, case.low[:4]]).add([-9, 3]), case.high.add([-9, 0]), method="ko")
    assert model.predict(case.test - 9)[RESULTS].to_numpy() == pytest.approx(expected, abs=1e-7)
    assert any("counted once" in note for note in model.notes)


def test_the_sampler_agrees_with_integration_on_a_grid():
    space = Space.of(simulated("shifted")[1]._curve.runs, "ko", widened=True)
    held = space.centre.copy()
    held[[space.index[name].start for name in ("rho", "sigma2_delta")]] = np.nan
    space = space.holding(held)
    grid = np.mgrid[-2:3:60j, -12:5:60j].reshape(2, -1).T
    weight = special.softmax(log_likelihood_of(space, space.filled(grid)) + space.log_prior(grid))
    mean, drawn = weight @ grid, sample(space, None, np.random.default_rng(0)).theta[:, space.free]
    sd = np.sqrt(weight @ (grid - mean) ** 2)
    assert np.abs(drawn.mean(axis=0) - mean) / sd == pytest.approx(0, abs=0.25)
    assert drawn.std(axis=0) == pytest.approx(sd, rel=0.2)


def test_a_shift_and_a_scale_are_found_in_the_users_units():
    def peak(x):
        return np.exp(-(((x - 0.55) / 0.15) ** 2))

    case = Truth(peak, lambda x: 1.5 * peak(x + 0.1) + 2, (0.05, 0.05), designs=(EVEN, EVEN[::2])).study(
        np.random.default_rng(0)
    )
    findings = Findings(skq.fit_fidelity(case.low, case.high), 0.95)
    (found,) = findings.inputs
    assert (findings.scale.value, found.shift.value) == pytest.approx((1.5, 0.1), rel=0.15)
    assert findings.scale.lower < 1.5 < findings.scale.upper and found.shift.lower < 0.1 < found.shift.upper
    assert findings.gain().text.startswith("The cheap runs helped")
    assert "x moved by 0." in findings.sentences()[1]


@pytest.mark.parametrize("name", ["useless", "pure noise"])
def test_useless_cheap_runs_are_called_so_and_do_no_harm(name):
    case, model = simulated(name, "ko")
    findings = Findings(model, 0.95)
    assert not findings.gain().text.startswith("The cheap runs helped")
    assert "no link" in findings.sentences()[0]
    assert case.rmse(model.predict(case.test)["estimate"]) < 0.15


def test_no_shift_is_invented_where_there_is_none():
    """Forrester's pair of functions differs by a scale and a straight line."""
    cheap, accurate, new = np.linspace(0, 1, 11), np.array([0, 0.4, 0.6, 1]), np.linspace(0, 1, 41)
    model = skq.fit_fidelity(table(cheap, forrester(cheap) / 2 + 10 * cheap), table(accurate, forrester(accurate)))
    assert model.predict({"x": new})["estimate"].to_numpy() == pytest.approx(forrester(new), abs=0.5)


def test_noise_in_single_accurate_runs_is_allowed_for_even_if_the_cheap_ones_are_exact():
    low, high = table(EVEN, bump(EVEN)), table(FEW, bump(FEW) + 0.1 * np.array([1, -1, 0.5, -1.2, 1, -0.4]))
    near = {"x": FEW[:-1] + 0.02}
    band = skq.fit_fidelity(low, high, method="ko").predict(near)
    assert ((band["lower"] < bump(band["x"])) & (bump(band["x"]) < band["upper"])).all()
    exact = skq.fit_fidelity(low, high, method="ko", noise="none").predict(near)
    assert (exact["se"] < band["se"]).all()
    stated = skq.fit_fidelity(low, high, method="ko", noise="high")
    assert np.abs(stated.predict(high)["estimate"] - bump(FEW)).mean() < 0.06
    assert "noise_high" in stated.parameters and "noise_low" not in stated.parameters


@pytest.mark.parametrize("gap", [1e-12, 1e-6, 1e-3])
def test_nearly_repeated_runs_that_differ_are_noise(gap):
    x = np.r_[FEW, 0.4 + gap]
    model = skq.fit_fidelity(table(EVEN, bump(EVEN)), table(x, bump(x) + 0.15 * (x == x[-1])), method="ko")
    assert model.predict({"x": EVEN})["estimate"].to_numpy() == pytest.approx(bump(EVEN), abs=0.15)


def test_summary_data_give_the_same_fit_as_their_observations():
    case, model = simulated("negative", "ko")
    low, high = (each.groupby("x")["y"].agg(y="mean", SD="std", N="size").reset_index() for each in case[:2])
    found = skq.fit_fidelity(low, high, method="ko").predict(case.test)[RESULTS].to_numpy()
    assert found == pytest.approx(model.predict(case.test)[RESULTS].to_numpy(), rel=1e-6)


def test_points_keep_their_order_and_extrapolation_is_flagged():
    model = simulated("example 1", "ko")[1]
    points = pd.DataFrame({"other": "a", "X": [0.7, 1.5, 0.95, -0.2, 0.3]}, index=[5, 3, 9, 1, 0])
    found = model.predict(points)
    assert list(found) == ["x", *RESULTS, "note"] and list(found.index) == list(points.index)
    assert [note.partition(" ")[0] for note in found["note"]] == ["", "Extrapolated:", "Outside", "Extrapolated:", ""]
    assert found["se"][3] > 5 * found["se"][5]
    assert model.predict(points[::-1])[RESULTS].to_numpy() == pytest.approx(found[RESULTS].to_numpy()[::-1])
    assert model.predict(points[:0]).empty
    with pytest.raises(skq.InputError, match="Row 2 of the points"):
        model.predict({"x": [1, np.nan]})


def test_an_input_that_never_changed_is_flagged_at_another_value():
    case = example_1()
    model = skq.fit_fidelity(case.low.assign(day=7), case.high.assign(day=7), "y", ["day", "x"], "ko")
    same, other = model.predict({"x": [0.4, 0.4], "day": [7, 28]})["note"]
    assert not same and other.startswith("Extrapolated: day was only tested at 7")
    with pytest.raises(skq.InputError, match="need a dose"):
        model.bmd(0.1, "absolute")


def test_the_benchmark_dose_is_where_the_predicted_curve_crosses():
    model = simulated("hill", "ko")[1]
    found = model.bmd(0.2, "relative")
    assert list(found) == ["bmd", "bmdl", "bmdu", "direction", "note"]
    (bmd, bmdl, bmdu, direction, _), truth = found.iloc[0], TRUTHS["hill"].bmd
    control, there = model.predict({"x": [0, bmd]})["estimate"]
    assert there == pytest.approx(0.8 * control, rel=1e-3)
    assert truth / 3 < bmdl < min(truth, bmd) and max(truth, bmd) < bmdu and direction == "down"
    assert any("logarithmic" in note for note in model.notes)
    with pytest.raises(skq.InputError, match="no bootstrap bounds"):
        model.bmd(bounds="bootstrap")


def test_benchmark_doses_need_a_dose_and_an_sd_needs_noise():
    case = example_1()
    with pytest.raises(skq.InputError, match="taken as exact"):
        skq.fit_fidelity(case.low, case.high, method="ko").bmd()
    with pytest.raises(skq.InputError, match="need a dose"):
        skq.fit_fidelity(case.low - 1, case.high - 1, method="ko").bmd(0.1, "absolute")


def test_a_fixed_parameter_is_held_while_the_others_are_fitted():
    case = simulated("shifted")[0]
    model = skq.fit_fidelity(case.low, case.high, method="int1", fixed={"Delta[x]": 0.3, "rho": 1.5})
    assert (model.parameters["Delta[x]"], model.parameters["rho"]) == pytest.approx((0.3, 1.5))
    assert Findings(model, 0.95).scale == pytest.approx((1.5, 1.5, 1.5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "int3"}, "Choose one of"),
        ({"method": "best", "fixed": {"rho": 1}}, "one model"),
        ({"method": "ko", "fixed": {"Delta": 0}}, "no parameter"),
        ({"fixed": {"Sigma": -1}}, "0 or more"),
        ({"fixed": {"rho": [1, 2]}}, "needs 1 number"),
        ({"noise": "none"}, "not exact"),
    ],
)
def test_bad_options_are_refused(options, message):
    case = simulated("shifted")[0]
    with pytest.raises(skq.InputError, match=message):
        skq.fit_fidelity(case.low, case.high, **options)

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skq_xl as skq
from tests.design.studies import TABLE_S1, grid, hill, hill_fit, hill_rows, read, run, table_s1_fit

TESTED = [0, 5, 10, 15, 20]
FALL = {"bmr": 0.2, "kind": "relative"}


@pytest.mark.parametrize("method", ["published", "averaged", "separate", "mixed"])
@pytest.mark.parametrize("goal", ["curve", "bmd"])
def test_every_method_gets_a_plan_that_spends_the_budget(method, goal):
    plan = skq.next_stage(table_s1_fit(method), 50, 7, goal=goal)
    assert list(plan) == ["Dose", "Batch", "replicates"] and len(plan.drop_duplicates(["Dose", "Batch"])) == 7
    assert plan.replicates.dtype == np.int64 and plan.replicates.sum() == 50 and plan.Dose.between(0, 20).all()


@settings(max_examples=15)
@given(st.integers(4, 10), st.integers(1, 4), st.integers(0, 6), st.floats(0, 1), st.booleans(), st.data())
def test_every_constraint_holds_at_once(points, least, room, share, controls, data):
    samples, repeats = points * least + round(share * room * points), data.draw(st.sampled_from(["yes", "no", "only"]))
    doses = [1, 2.5, 7, 12, 18, *TESTED]
    plan = skq.next_stage(
        table_s1_fit(), samples, points, goal=data.draw(st.sampled_from(["curve", "bmd"])), allowed_doses=doses,
        min_replicates=least, max_replicates=least + room, controls=controls, repeats=repeats, leave_out="c2",
    )  # fmt: skip
    assert len(plan.drop_duplicates(["Dose", "Batch"])) == points and plan.replicates.sum() == samples
    assert plan.replicates.between(least, least + room).all() and set(plan.Dose) <= set(doses)
    assert "c2" not in set(plan.Batch)
    assert not controls or set(plan.Batch[plan.Dose == 0]) == {"c1", "c3"}
    repeated = plan.Dose[(plan.Dose > 0) | (not controls)].isin(TESTED)
    assert {"yes": True, "no": not repeated.any(), "only": repeated.all()}[repeats]


@pytest.mark.parametrize("method", ["published", "averaged"])
def test_the_noisier_source_gets_more_replicates(method):
    rows = run(
        grid(12, Lab=["calm", "noisy"], Dose=[0, 3, 6, 10]),
        lambda rows: 50 + np.where(rows.Lab == "calm", 40 * np.sin(rows.Dose / 2), 5 * rows.Dose),
        lambda rows: np.where(rows.Lab == "calm", 1, 4),
    )
    plan = skq.next_stage(skq.fit(read(rows), method), 200, 8, repeats="only")
    each = plan.groupby("Lab").replicates.mean()
    assert each["noisy"] > 2 * each["calm"]


def test_the_noisier_doses_get_more_replicates():
    plan = skq.next_stage(table_s1_fit(), 300, 15, repeats="only")
    assert (
        plan.replicates[plan.Dose == 15].sum()
        > plan.replicates[plan.Dose == 5].sum()
        > plan.replicates[plan.Dose == 0].sum()
    )


def test_it_fills_a_gap_in_the_tested_doses():
    plan = skq.next_stage(skq.fit(read(hill_rows([0, 0.1, 0.3, 30, 100]))), 24, 4)
    assert plan.Dose.between(0.5, 20).all()


def test_the_bmd_goal_goes_to_the_controls_and_the_benchmark_doses():
    plan = skq.next_stage(hill_fit(), 48, 6, goal="bmd", **FALL)
    true_bmd = plan.Lab.map({"A": 3, "B": 5}) * 0.25 ** (1 / 1.5)
    near = (plan.Dose / true_bmd).between(0.6, 1.6)
    assert set(plan.Lab[near]) == {"A", "B"} and (near | (plan.Dose < 0.15)).all()


def test_the_bmd_goal_narrows_the_interval_more_than_repeating_the_grid():
    plans = (
        skq.next_stage(hill_fit(), 48, 6, goal="bmd", **FALL),
        grid(3, Lab=["A", "B"], Dose=hill_rows().Dose.unique()),
    )
    tables = [skq.fit(read(pd.concat([hill_rows(), run(plan, hill, lambda _: 3, 1)]))).bmd(**FALL) for plan in plans]
    aimed, repeated = (np.log(table.bmdu / table.bmdl).mean() for table in tables)
    assert aimed < 0.85 * repeated


def test_the_bmd_goal_keeps_to_the_days_asked_for():
    groups = grid(4, Lab=["A"], Dose=[0, 1, 3, 10], Day=[1, 14, 28])
    model = skq.fit(
        read(run(groups, lambda rows: hill(rows) * (1 + np.sin(rows.Day / 5) / 2), lambda _: 2)), "published"
    )
    plan = skq.next_stage(model, 20, 3, goal="bmd", at={"Day": [28]}, allowed_times=[1, 14, 28], **FALL)
    assert set(plan.Day) == {28}


def test_a_benchmark_out_of_reach_is_said_to_be():
    plan = skq.next_stage(table_s1_fit(), 30, 6, goal="bmd", kind="point", bmr=500)
    assert plan.replicates.sum() == 30 and "3 of 3 curves probably do not reach" in " ".join(plan.attrs["notes"])


@pytest.mark.parametrize("method", ["published", "averaged"])
@pytest.mark.parametrize("goal", ["curve", "bmd"])
def test_an_untested_source_gets_a_curve_of_its_own(method, goal):
    plan = skq.next_stage(table_s1_fit(method), 60, 9, goal=goal, sources={"batch": ["C1", "c4"]}, controls=True)
    assert set(plan.Batch) == {"c1", "c4"} and (plan.Batch == "c4").sum() >= 3
    assert "Not tested before: c4" in plan.attrs["notes"][0]


def test_the_region_bounds_the_plan_and_may_go_beyond_the_data():
    assert skq.next_stage(table_s1_fit(), 30, 6, {"Dose": (3, 8)}).Dose.between(3, 8).all()
    beyond = skq.next_stage(table_s1_fit(), 30, 6, {"dose": (0, 33.3)}, digits=2)
    assert 20 < beyond.Dose.max() <= 33 and "highest tested is 20" in " ".join(beyond.attrs["notes"])
    assert all(float(f"{dose:.2g}") == dose for dose in beyond.Dose)


def test_log_spaced_data_get_log_spaced_plans_unless_told_otherwise():
    auto, log, linear = (skq.next_stage(hill_fit(), 40, 8, spacing=each) for each in ("auto", "log", "linear"))
    assert auto.equals(log) and log.Dose.median() < linear.Dose.median() / 3


@pytest.mark.parametrize("goal", ["curve", "bmd"])
def test_row_order_labels_and_units_change_nothing(goal):
    rows = pd.read_csv(TABLE_S1).sample(frac=1, random_state=0)
    names = {"c1": "z", "c2": "y", "c3": "x"}
    other = skq.read(rows.assign(Dose=rows.Dose * 1000, PMN=rows.PMN / 100, Batch=rows.Batch.map(names)))
    plan, found = (
        skq.next_stage(table_s1_fit(), 45, 7, goal=goal),
        skq.next_stage(skq.fit(other, "published"), 45, 7, goal=goal),
    )
    expected = plan.assign(Dose=plan.Dose * 1000, Batch=plan.Batch.map(names)).sort_values(["Batch", "Dose"])
    pd.testing.assert_frame_equal(found, expected.reset_index(drop=True))


@pytest.mark.parametrize("method", ["published", "averaged"])
def test_one_source_with_no_replicates_can_be_planned_from(method):
    rows = run(grid(1, Dose=[0, 1, 2, 4, 8, 16]), lambda rows: 10 + rows.Dose, lambda _: 0.5)
    plan = skq.next_stage(skq.fit(read(rows), method), 4, 4)
    assert list(plan) == ["Dose", "replicates"] and plan.replicates.tolist() == [1] * 4


def test_a_large_study_without_draws_is_planned_from_too():
    rows = run(grid(3, Lab=list("ABCDEFGHIJKLMN"), Dose=[0, 1, 3, 9]), lambda rows: 10 + rows.Dose, lambda _: 0.5)
    model = skq.fit(read(rows))
    assert model.convergence.effective_size is None
    assert (
        skq.next_stage(model, 60, 10).replicates.sum()
        == skq.next_stage(model, 60, 10, goal="bmd").replicates.sum()
        == 60
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"samples": 5}, r"samples \(5\) and points \(6\) clash"),
        ({"min_replicates": 6}, r"samples \(30\), points \(6\) and min_replicates \(6\) clash"),
        ({"max_replicates": 4}, r"samples \(30\), points \(6\) and max_replicates \(4\) clash"),
        ({"min_replicates": 5, "max_replicates": 4}, r"min_replicates \(5\) and max_replicates \(4\) clash"),
        ({"allowed_doses": [3]}, r"points \(6\) clashes with allowed_doses: only 3"),
        ({"allowed_doses": [5, 10], "repeats": "no"}, r'allowed_doses and repeats \("no"\)'),
        ({"allowed_doses": [3, 30], "region": {"Dose": (0, 20)}}, "allowed_doses and region clash: 30"),
        ({"points": 3, "controls": True}, "points and controls clash"),
        ({"sources": {"Batch": ["c1", "c2", "new"]}, "repeats": "only"}, "untested source has no group to repeat"),
        ({"sources": {"Batch": list("abcdefg")}}, "points and sources clash"),
        ({"leave_out": ["c1", "c2", "c3"]}, "every source is left out"),
        ({"sources": {"Lab": ["c1"]}}, 'sources names "Lab".*Batch'),
        ({"region": {"Day": (0, 1)}}, 'region names "Day".*Dose'),
        ({"goal": "best"}, "curve, bmd"),
        ({"bmr": 0.1}, 'Add goal="bmd"'),
        ({"goal": "bmd", "kind": "relative", "bmr": 10}, "If you meant 10%"),
        ({"samples": 30.5}, "whole number"),
        ({"model": "a fit"}, "Call fit"),
    ],
)
def test_an_impossible_request_says_which_constraints_clash(changes, words):
    with pytest.raises(skq.InputError, match=words):
        skq.next_stage(**{"model": table_s1_fit(), "samples": 30, "points": 6, **changes})


def test_a_method_that_does_not_pool_refuses_an_untested_source():
    with pytest.raises(skq.InputError, match='Use the method "averaged"'):
        skq.next_stage(table_s1_fit("separate"), 30, 6, sources={"Batch": ["c4"]})


def test_an_open_ended_interval_is_not_passed_off_as_narrow():
    top = hill_fit().predict({"Dose": [100], "Lab": ["A"]}).iloc[0]
    plan = skq.next_stage(hill_fit(), 30, 4, goal="bmd", kind="point", bmr=top.estimate + top.se / 2, leave_out="B")
    assert "1 of 1 BMD intervals are open-ended" in " ".join(plan.attrs["notes"])
    assert skq.next_stage(hill_fit(), 30, 4, goal="bmd", **FALL).attrs["notes"] == ()


def test_a_region_in_another_unit_is_refused():
    rows = [[dose, 10 + dose + noise] for dose in (0, 1, 2, 4) for noise in (0.1, -0.2)]
    model = skq.fit(skq.read([["Dose (mg/kg)", "Weight"], *rows]), "published")
    with pytest.raises(skq.InputError, match="in µg/kg, but the data are in mg/kg"):
        skq.next_stage(model, 12, 3, {"Dose (µg/kg)": (0, 300)})

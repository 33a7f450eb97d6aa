from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import skq_xl as skq
from benchmarks import paper_case_1
from skq_xl.analysis import analyze
from tests.fits.studies import TABLE_S1, study_of, table_s1

POINTS = pd.DataFrame({"Dose": [0, 2.5, 12.5, 25], "Batch": "c2"})
BENCHMARKS = [{"kind": "sd"}, {"kind": "extra"}, {"kind": "point", "bmr": 42}]


def about_c2(model):
    """Everything that a model says of one batch."""
    tables = [model.predict(POINTS), model.left_out(), *(model.bmd(resamples=39, **each) for each in BENCHMARKS)]
    return [table[table.Batch == "c2"].reset_index(drop=True) for table in tables]


@pytest.fixture(scope="module")
def separate():
    return skq.fit(table_s1(), "separate")


def test_on_one_source_it_is_the_published_method():
    study = table_s1(TABLE_S1.query("Batch == 'c2'"))
    alone, published = skq.fit(study, "separate"), skq.fit(study, "published")
    for ours, theirs in zip(about_c2(alone), about_c2(published), strict=True):
        assert_frame_equal(ours, theirs, check_exact=True)
    assert (alone.parameters, alone.log_likelihood) == (published.parameters, published.log_likelihood)


def test_a_source_is_unmoved_by_the_others_data(separate):
    rng, frame = np.random.default_rng(0), TABLE_S1.copy()
    others = frame.Batch != "c2"
    frame.loc[others, "PMN"] = rng.normal(-500, 300, others.sum())
    frame.loc[others, "Dose"] *= 7
    frame = pd.concat([frame, TABLE_S1.query("Batch == 'c1'").assign(Batch="a new first")])
    for ours, theirs in zip(about_c2(separate), about_c2(skq.fit(table_s1(frame), "separate")), strict=True):
        assert_frame_equal(ours, theirs, check_exact=True)


def test_a_comparison_of_two_sources_is_unmoved_by_a_third(separate):
    two = skq.fit(table_s1(TABLE_S1.query("Batch != 'c1'")), "separate")
    ratios = [model.bmd_ratios("c2", resamples=39).tail(1).reset_index(drop=True) for model in (separate, two)]
    assert_frame_equal(*ratios, check_exact=True)
    assert_frame_equal(*(model.difference("c3", "c2", POINTS) for model in (separate, two)), check_exact=True)


def test_twin_sources_get_independent_resamples():
    one = TABLE_S1.query("Batch == 'c1'")
    twins = skq.fit(table_s1(pd.concat([one, one.assign(Batch="twin")])), "separate")
    ratio = twins.bmd_ratios(kind="point", bmr=42, resamples=99).iloc[0]
    assert ratio.ratio == 1 and ratio.lower < 0.98 and ratio.upper > 1.02


def test_a_source_without_controls_borrows_none():
    model = skq.fit(table_s1(TABLE_S1.query("Batch != 'c2' or Dose > 0")), "separate")
    assert "the lowest tested dose, 5, stands in" in model.bmd(resamples=19).note[1]


def test_a_shared_vehicle_group_serves_each_source_in_full():
    own = TABLE_S1.query("Batch != 'c3'").copy()
    own.loc[(own.Batch == "c2") & (own.Dose == 0), "PMN"] = own.PMN[:8].to_numpy()
    copied = table_s1(own)
    seen, kept = copied.observations, copied.observations.group != 5
    shared = replace(
        copied,
        original=np.array([0, 1, 2, 3, 4, 0, 6, 7, 8, 9]),
        observations=replace(seen, group=seen.group[kept], value=seen.value[kept]),
    )
    assert_frame_equal(*(skq.fit(study, "separate").predict(POINTS) for study in (shared, copied)), check_exact=True)


def test_what_needs_borrowing_is_refused_plainly():
    with pytest.raises(skq.InputError, match='"c2" has only one dose'):
        skq.fit(table_s1(TABLE_S1.query("Batch != 'c2' or Dose == 5")), "separate")
    frame = TABLE_S1.assign(Sex=np.where(TABLE_S1.Batch == "c1", "f", "m"))
    model = skq.fit(study_of(frame, "PMN", ["Dose"], ["Batch", "Sex"]), "separate")
    with pytest.raises(skq.InputError, match='"c2, f" was not tested'):
        model.predict(POINTS.assign(Sex="f"))


def test_the_full_report_claims_no_pooling(separate):
    report = analyze(separate, separate.study.settings.updated(method="separate", resamples=19))
    assert {"bmd", "bmd_ratios", "differences", "left_out"} <= set(report.tables)
    assert not any("Fitting them together" in note for note in report.notes)


def test_in_case_1_pooling_lowers_the_error_for_both_shapes():
    studies = [paper_case_1.simulate(repetition) for repetition in range(8)]
    pooled, apart = (
        np.mean([paper_case_1.errors(study, method) for study in studies], axis=(0, 2))
        for method in ("published", "separate")
    )
    assert (pooled < apart).all()

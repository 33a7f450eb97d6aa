"""Awkward data are handled, named or refused."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.spatial_studies import Truth
from skq_xl import InputError
from skq_xl.spatial import problem, read_survey
from skq_xl.spatial.problem import Problem
from tests.spatial.studies import brief, notes, survey, tables


def changed(table, row, column, value):
    table = table.astype({column: object})
    table.loc[row, column] = value
    return table


def in_degrees(table, east="Longitude", north="Latitude"):
    """A square of 11.1 km, at 60° north."""
    return table.assign(x=10 + (table.x - 0.5) * 0.2, y=60 + (table.y - 0.5) * 0.1).rename(
        columns={"x": east, "y": north}
    )


def test_ordinary_data_raise_no_caution():
    samples, outcomes = tables()
    (said,) = notes(samples, outcomes.assign(x=0.15 + 0.7 * outcomes.x, y=0.15 + 0.7 * outcomes.y)).splitlines()
    assert said.startswith("Read 50 samples of c1 and c2, and 51 cases and 69 controls")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda s, o: (s.assign(c1=np.exp(2 * s.c1)), o), "Skewed, with a few high values: c1."),
        (lambda s, o: (changed(s, 3, "c2", None), o), "c2 is missing for 1 sample (D5). Its field rests on the others"),
        (lambda s, o: (s, changed(o, 0, "u1", None)), "u1 is missing for 1 outcome (C2). Those rows are left out"),
        (lambda s, o: (s, changed(o, 0, "case", "NA")), "case is missing for 1 outcome (D2)"),
        (lambda s, o: (pd.concat([s, s[:5]]), o), "Some sites are repeated: there are 50"),
        (lambda s, o: (s, pd.concat([o, o[:5]])), "Some homes are repeated: there are 120"),
        (lambda s, o: (s, changed(o, 0, "x", 3.0)), "Homes outside the sampled area: 4 of 120, up to 2."),
        (lambda s, o: (s.assign(y=s.x), o), "Homes outside the sampled area"),
        (lambda s, o: (changed(s, 0, "x", 500.0), o), "The sample at 500,"),
        (lambda s, o: (s, o.assign(u1=o.case * (o.u1 > 0))), "Perfect separation: u1 can"),
        (lambda s, o: (s, o.assign(case=o.index < 4)), "With only 4 cases for 3 terms"),
        (lambda s, o: (s.assign(c2=np.random.default_rng(1).random(50)), o), "beyond any trend, in c2."),
        (lambda s, o: (s.assign(c2=s.c1 + s.c2 / 5), o), "much alike (correlation over 0.7): c1 with c2"),
        (lambda s, o: (s.assign(c2=s.c1), o), "The plug-in model has no answer"),
        (lambda s, o: (s, o.assign(case=np.sin(9 * o.x) * np.sin(7 * o.y) > 0)), "Cases cluster in space"),
        (lambda s, o: (in_degrees(s, "x", "y"), in_degrees(o, "x", "y")), "x and y look like longitude and latitude"),
        (lambda s, o: (s.assign(Zn=1), o), 'Columns of the samples that were not used: "Zn"'),
    ],
)
def test_what_is_awkward_is_named(change, said):
    assert said in notes(*change(*tables()))


def test_too_few_knots_and_the_published_priors_are_named():
    said = notes(*tables(), knots=4, knots_at="outcomes", priors="published", covariates=[])
    assert "The 4 knots miss" in said and "The published priors" in said and "not adjusted for any covariate" in said


@pytest.mark.parametrize(
    ("change", "settings", "said"),
    [
        (lambda s, o: (changed(s, 2, "x", None), o), {}, "Cell A4: In the samples: .*coordinate"),
        (lambda s, o: (s, changed(o, 2, "y", "north")), {}, "Cell B4: In the outcomes: .*north"),
        (lambda s, o: (changed(s, 2, "c1", "<0.1"), o), {}, "Cell C4.*<0.1"),
        (lambda s, o: (changed(s.abs(), 2, "c1", 0), o), {"log": "c1"}, "Cell C4.*has no logarithm"),
        (lambda s, o: (s.assign(c2=3.0), o), {}, '"c2" is the same in every sample'),
        (lambda s, o: (s.assign(c2=s.c2[:7]), o), {}, '"c2" was measured at 7 sites'),
        (lambda s, o: (s, o.assign(case=0)), {}, "everyone who can be used is a control"),
        (lambda s, o: (s, o.assign(case=o.case + 1)), {}, 'holds "1" and "2". Say which is a case'),
        (lambda s, o: (s, changed(o, 2, "case", 3)), {}, 'Cell D4.*"3" is not a yes/no outcome'),
        (lambda s, o: (s, o), {"case": "ill"}, 'case is "ill", but'),
        (lambda s, o: (s, o.assign(u1=2)), {}, '"u1" is the same for everyone'),
        (lambda s, o: (s, o.assign(u1=np.nan)), {}, "No row has both"),
        (lambda s, o: (s, o.assign(u2=o.u1 * 12 + 1)), {"covariates": "all"}, '"u2" can be worked out'),
        (lambda s, o: (s, o.assign(u1="p" + o.index.astype(str))), {}, '"u1" has 120 labels'),
        (lambda s, o: (s, o.assign(x=o.x + 5e5)), {}, "Every home is far outside"),
        (lambda s, o: (s, changed(o, 2, "x", 5e5)), {}, "Cell A4.*This home is outside"),
        (lambda s, o: (s, o.assign(x=0.5, y=0.5)), {}, "Everyone lives at one or two places"),
        (lambda s, o: (s.rename(columns={"x": "x (m)"}), o.rename(columns={"x": "x (km)"})), {}, "Use one unit"),
        (lambda s, o: (s.assign(y=s.y + 5000), o), {"degrees": "yes"}, "is not a latitude"),
        (lambda s, o: (s, o), {"coordinates": ["x"]}, "Name two different columns"),
        (lambda s, o: (s, o), {"chemicals": ["Hg"]}, 'In the samples: There is no column called "Hg"'),
        (lambda s, o: (s, o), {"covariates": ["case"]}, "cannot be a covariate too"),
        (lambda s, o: (s, o), {"chemicals": ["c1"], "log": ["c2"]}, 'log names "c2", which is not in use'),
        (lambda s, o: (s, o), {"ranges": [1, 2, 3]}, "one for all the chemicals, or one each"),
        (lambda s, o: (s, o), {"knot": 9}, 'Did you mean "knots"'),
        (lambda s, o: (s, None), {}, "needs two tables"),
    ],
)
def test_what_cannot_be_fitted_is_refused(change, settings, said):
    with pytest.raises(InputError, match=said):
        survey(*change(*tables()), **settings)


def test_a_problem_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(problem, "MOST_ENTRIES", 2400)
    with pytest.raises(InputError, match="Set knots to 10 or fewer"):
        brief(*tables())


@pytest.mark.parametrize(
    ("values", "case"),
    [((False, True), None), (("No", "Yes"), None), (("control", "CASE"), None), ((1, 2), 2), (("well", "ill"), "Ill")],
)
def test_a_case_can_be_written_in_many_ways(values, case):
    samples, outcomes = tables()
    found = survey(samples, outcomes.assign(case=[values[each] for each in outcomes.case]), case=case)
    assert found.case.tolist() == survey(samples, outcomes).case.tolist()


def test_roles_and_sheets_are_worked_out():
    samples, outcomes = (each.rename(columns={"x": "Easting", "y": "Northing"}) for each in tables())
    people = outcomes.rename(columns={"case": "Asthma"}).assign(ID=range(120), ward=[10, 2, 1] * 40)
    book = {"People": people, "Read me": pd.DataFrame({"Text": ["Hello"]}), "Soil": samples.assign(Sample=range(50))}
    found = read_survey(book, None, {"covariates": "all", "labels": "ward"})
    assert [term.name for term in found.terms] == ["u1", "ward: 2", "ward: 10", "c1", "c2"]
    assert found.settings.outcome == "Asthma" and found.design[:, 1:].sum() == 80
    with pytest.raises(InputError, match="Which sheet holds the samples"):
        read_survey(book | {"More soil": samples}, None, {})


def test_latitude_and_longitude_in_either_order_give_ranges_in_km():
    flat = Problem(survey(*tables()))
    globe = Problem(survey(*map(in_degrees, tables()), coordinates=["Latitude", "Longitude"]))
    in_km = [each.reach * globe.survey.places.scale for each in globe.variograms]
    assert in_km == pytest.approx([11.12 * each.reach * flat.survey.places.scale for each in flat.variograms], rel=0.01)


def test_a_missing_value_costs_only_its_own_chemical():
    samples, outcomes = tables()
    gapped = Problem(survey(samples.assign(c2=samples.c2[20:]), outcomes, ranges=[0.1, 0.2]))
    assert [gapped.field(at).samples for at in (0, 1)] == [50, 30]
    assert [gapped.field(at, 2).reach * gapped.survey.places.scale for at in (0, 1)] == pytest.approx([0.2, 0.4])


def test_perfect_separation_still_gives_a_finite_answer_of_the_right_sign():
    samples, outcomes = tables()
    fit = brief(samples, outcomes.assign(case=outcomes.u1 > 0), max_draws=100)
    assert 3 < fit.coefficients.lower[2] < fit.coefficients.upper[2] < np.inf and fit.plug_in["mean"].isna().all()


def test_the_fewest_samples_a_plane_and_a_transect_give_finite_answers():
    samples, outcomes = Truth((1, 0), samples=8, people=30).draw(0)
    fit = brief(samples.assign(y=0.5, c2=2 * samples.x), outcomes)
    assert np.isfinite(fit.coefficients.iloc[:, 1:].to_numpy()).all() and np.isfinite(fit.dic)
    assert fit.predict({"x": [0.3], "y": [0.5]}).c2[0] == pytest.approx(0.6, abs=1e-3)


def test_blanks_and_a_row_of_means_are_no_samples():
    samples, outcomes = tables()
    blanks = samples[:4].assign(Type="Field blank", c1=0.01)
    means = pd.DataFrame([{"ID": "Mean", **samples.mean()}])
    messy = pd.concat([blanks, samples.assign(Type="soil", ID=range(len(samples))), means])
    said = notes(messy, outcomes)
    assert "Read 50 samples" in said and 'a blank ("Field blank"): 4 values' in said


def test_a_code_for_missing_is_no_concentration():
    samples, outcomes = tables()
    coded = changed(samples.assign(c1=np.exp(samples.c1)), 3, "c1", -9)
    with pytest.raises(InputError, match="-9 looks like a code"):
        survey(coded, outcomes)
    assert "c1 is missing for 1 sample" in notes(coded, outcomes, missing=["-9"])


def test_a_row_of_means_under_a_first_column_of_descriptions_is_no_sample():
    samples, outcomes = tables()
    described = pd.concat(
        [samples.assign(Description="topsoil"), pd.DataFrame([{"Description": "Mean", **samples.mean()}])]
    )
    assert "Read 50 samples" in notes(described[["Description", *samples]], outcomes)

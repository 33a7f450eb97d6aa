"""Finding the two levels, and what is done about awkward data."""

import numpy as np
import pandas as pd
import pytest

import skq_xl as skq
from skq_xl.fidelity.reading import MOST_POINTS, read_levels

LOW = pd.DataFrame({"Dose": [0, 1, 2, 3, 4.0], "Signal": [9, 7, 6, 3, 2.0]})
HIGH = pd.DataFrame({"Dose": [0, 2, 4.0], "Signal": [50, 31, 12.0]})


def rows(frame):
    return [list(frame), *frame.to_numpy(dtype=object).tolist()]


def stacked(column, low, high):
    return pd.concat([HIGH.assign(**{column: high}), LOW.assign(**{column: low})])


def workbook(path, **sheets):
    with pd.ExcelWriter(path / "book.xlsx") as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False)
    return path / "book.xlsx"


def saved(path, frame):
    frame.to_csv(path, index=False, sep=";", decimal=",")
    return path


FORMS = {
    "frames": lambda _: (LOW, HIGH, {}),
    "rows": lambda _: (rows(LOW), rows(HIGH), {}),
    "files": lambda path: (saved(path / "a.csv", LOW), str(saved(path / "b.csv", HIGH)), {}),
    "other headers": lambda _: (LOW.set_axis(["dose", "OD"], axis=1), HIGH, {}),
    "other order": lambda _: (LOW.iloc[:, ::-1].assign(Plate=3, Run=range(5)), HIGH.assign(Animal=range(3)), {}),
    "sheets": lambda path: (workbook(path, Notes=HIGH, Accurate=HIGH, Cheap=LOW), None, {}),
    "named sheets": lambda path: (workbook(path, Rats=HIGH, Cells=LOW), None, {"low": "cells", "high": "Rats"}),
    "level column": lambda _: (stacked("Kind", "in vitro", "in vivo"), None, {}),
    "named labels": lambda _: (stacked("Kind", "MTT", "Liver"), None, {"low": "MTT"}),
    "numbered levels": lambda _: (stacked("Fidelity", 1, 2), None, {"high": 2}),
    "a column each": lambda _: (LOW.merge(HIGH, "left", on="Dose", suffixes=("_low", "_high")), None, {}),
    "excluded": lambda _: (pd.concat([LOW, HIGH.assign(Exclude="yes")]), HIGH, {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_levels_and_is_stored_to_read_back(form, tmp_path):
    levels = read_levels(*FORMS[form](tmp_path))
    frames = {name: pd.DataFrame(cells[1:], columns=cells[0]) for name, cells in levels.sheets.items()}
    for each in (levels, read_levels(workbook(tmp_path, **frames), None, vars(levels.settings))):
        for study, frame in ((each.low, LOW), (each.high, HIGH)):
            assert np.c_[study.x, study.mean].tolist() == frame.to_numpy().tolist()


MANY = pd.DataFrame({"Dose": np.linspace(0, 4, MOST_POINTS), "Signal": np.arange(MOST_POINTS)})
IN_MG, IN_G = (frame.rename(columns={"Dose": f"Dose ({unit})"}) for frame, unit in ((LOW, "mg"), (HIGH, "g")))


@pytest.mark.parametrize(
    ("low", "high", "given", "message"),
    [
        (LOW, None, {}, "Only one level"),
        (stacked("Fidelity", 1, 2), None, {}, "which label"),
        (pd.concat([stacked("Kind", "low", "high"), HIGH.assign(Kind="mid")]), None, {}, "neither level"),
        (pd.concat([stacked("Kind", "low", "high"), HIGH[:1].assign(Kind="low.")]), None, {}, "C10.*neither level"),
        (LOW, HIGH[:2], {}, "only 2 distinct points"),
        (pd.concat([LOW[:3]] * 3), HIGH, {}, "only 3 distinct points"),
        (LOW, HIGH.assign(Signal=4.0), {}, "Every accurate run"),
        (LOW.assign(Signal=0), HIGH, {}, "Every cheap run"),
        (LOW, HIGH.assign(Signal=np.nan), {"response": "Signal"}, "no accurate runs"),
        (LOW.assign(Dose=[0, 1, np.nan, 3, 4]), HIGH, {}, "A4.*no value here"),
        (LOW.assign(Signal=[9, "oops", 6, 3, 2]), HIGH, {"response": "Signal"}, "B3.*oops"),
        (LOW.assign(Signal=[9, np.inf, 6, 3, 2]), HIGH, {"response": "Signal"}, "B3"),
        (LOW, HIGH.assign(Dose=[10, 20, 30]), {}, "do not overlap"),
        (LOW.assign(Day=1), HIGH.assign(Day=[1, 2, 3]), {}, "never changes in the cheap"),
        (LOW.assign(Dose=1), HIGH.assign(Dose=1), {}, "Every run has the same"),
        (MANY, HIGH, {}, "at most 600"),
        (IN_MG, IN_G, {"quantitative": ["Dose"]}, "different unit"),
        (IN_MG, IN_G, {}, "different unit"),
        (LOW, HIGH, {"response": "Dose", "quantitative": ["Dose"]}, "one role"),
        (LOW, HIGH, {"response": "Weight"}, "no column called"),
        (LOW, HIGH, {"sd": "SD", "n": "N"}, "no column called"),
        (LOW.rename(columns={"Dose": "a"}), HIGH, {}, "share no column"),
        (LOW, HIGH.assign(SEM=1.0, N=3), {}, "standard errors"),
    ],
)
def test_what_cannot_be_fitted_is_refused(low, high, given, message):
    with pytest.raises(skq.InputError, match=message):
        read_levels(low, high, given)


@pytest.mark.parametrize(
    ("low", "high", "note"),
    [
        (LOW.assign(Signal=[9, np.nan, 6, 3, 2]), HIGH, "1 cheap run .*B3"),
        (LOW.assign(Day=7), HIGH.assign(Day=7), 'same in every run: "Day"'),
        (LOW.assign(Day=[1, 2, 1, 3, 2]), HIGH.assign(Day=2), "rests on the cheap runs"),
        (LOW, HIGH.assign(Dose=[0, 2, 6]), "do not reach 1 accurate point"),
        (LOW[:4], LOW, "not swapped"),
        (LOW.assign(Compound=list("ababa")), HIGH, 'not used: "Compound"'),
    ],
)
def test_what_is_left_out_or_doubtful_gets_a_note(low, high, note):
    assert pd.Series(read_levels(low, high).notes).str.contains(note).any()


def test_sexes_that_were_pooled_are_named_beside_the_bmd():
    low, high = (
        pd.concat([each.assign(Sex="F"), each.assign(Sex="M", Signal=each.Signal * 1.1)]) for each in (LOW, HIGH)
    )
    model = skq.fit_fidelity(low, high, response="Signal", quantitative=["Dose"], method="ko")
    assert '"Sex" were pooled' in model.bmd(kind="relative").note[0]
    assert not read_levels(LOW.assign(Sex="F"), HIGH.assign(Sex="F")).high.doubts

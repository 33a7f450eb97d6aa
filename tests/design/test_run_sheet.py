"""From a plan to a filled run sheet to a new analysis, by the command."""

import json
import shutil
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import skq_xl as skq
from skq_xl.commands import main
from tests.design.studies import TABLE_S1, hill, hill_rows, table_s1_fit
from tests.report.books import audit

QUICK = ["--method", "published"]
SAVED = Path(__file__).parent / "plan_format_1.xlsx"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return json.loads(result.stdout) if "--json" in arguments and not status else result.output


def fill(path, response, value, skip=0):
    """Type into each numbered row but the first `skip`, as a user would. Returns the rows that were filled."""
    book = openpyxl.load_workbook(path)
    header, *rows = book["Data"].iter_rows()
    names, filled, rng = [cell.value for cell in header], [], np.random.default_rng(0)
    for row in [row for row in rows if row[0].value][skip:]:
        cells = dict(zip(names, row, strict=True))
        assert cells[response].value is None
        cells[response].value = value({name: cell.value for name, cell in cells.items()}) + rng.normal()
        filled.append({name: cell.value for name, cell in cells.items()})
    book.save(path)
    return filled


def test_the_whole_loop_from_the_template_through_three_stages():
    def truth(row):
        return 20 + row["Dose"] * (2 if row["Shape"] == "long" else 1) * np.exp(-row["Day"] / 80)

    command("template", "planning")
    first = command("first-stage", "planning.xlsx", "--json", "-o", "one.xlsx")["tables"]["plan"]
    assert audit("one.xlsx") == []
    rows = fill("one.xlsx", "Response", truth)
    groups = [(row["Shape"], row["Dose"], row["Day"]) for row in rows]
    assert Counter(groups) == {(row["Shape"], row["Dose"], row["Day"]): row["replicates"] for row in first}
    assert [row["Run order"] for row in rows] == list(range(1, 121))
    assert sum(a == b for a, b in pairwise(groups)) < 30  # 108 if they were not shuffled

    second = command("next-stage", "one.xlsx", "--json", "-o", "two.xlsx", *QUICK)["tables"]
    assert audit("two.xlsx") == []
    assert sum(row["replicates"] for row in second["plan"]) == 120
    # The template's controls, rounding and region carry over.
    assert {row["Shape"] for row in second["plan"] if row["Dose"] == 0} == {"short", "long"}
    assert all(float(f"{row['Day']:.2g}") == row["Day"] for row in second["plan"])
    assert max(row["Dose"] for row in second["plan"]) > max(row["Dose"] for row in first)
    rows += fill("two.xlsx", "Response", truth, skip=7)
    study = skq.read("two.xlsx")
    assert (study.quantitative, study.qualitative) == (("Dose", "Day"), ("Shape",))
    assert sorted(study.observations.value) == pytest.approx(sorted(row["Response"] for row in rows))

    third = command("next-stage", "two.xlsx", "--json", "-o", "three.xlsx", "--samples", 20, "--points", 4)
    assert any("Left out, no value: 7 values" in note for note in third["notes"])
    rows += fill("three.xlsx", "Response", truth)
    analysis = command("analyze", "three.xlsx", "--json", "--resamples", 19, "--times", 28)
    assert any("253 measurements" in note for note in analysis["notes"]) and len(analysis["tables"]["bmd"]) == 2
    points = pd.DataFrame({"Shape": ["short", "long"], "Dose": 10, "Day": 28})
    estimates = skq.fit(skq.read("three.xlsx"), "published").predict(points).estimate
    assert estimates.tolist() == pytest.approx(points.apply(truth, axis=1).tolist(), abs=1)


def summaries(rows):
    return rows.groupby(["Lab", "Dose"], as_index=False).y.agg(Mean="mean", SD="std", N="size")


def shared_vehicle(rows):
    rows = rows[(rows.Dose > 0) | (rows.Lab == "A")]
    return rows.assign(Lab=rows.Lab.where(rows.Dose > 0, "DMSO"))


LAYOUTS = {
    "tidy": (lambda rows: rows, []),
    "summaries": (summaries, []),
    "standard errors": (lambda rows: summaries(rows).rename(columns={"SD": "SEM"}), []),
    "one n for all": (lambda rows: summaries(rows).drop(columns="N"), ["--n", 3]),
    "plus or minus": (
        lambda rows: summaries(rows).pipe(
            lambda s: s[["Lab", "Dose", "N"]].assign(
                y=[f"{a:.2f} ± {b:.2f}" for a, b in zip(s.Mean, s.SD, strict=True)]
            )
        ),
        ["--spread", "sd"],
    ),
    "logged doses": (
        lambda rows: rows[rows.Dose > 0].pipe(lambda r: r.assign(Dose=np.log10(r.Dose))),
        ["--dose-scale", "log10"],
    ),
    "units in cells": (lambda rows: rows.assign(Dose=[f"{dose:g} mg/kg" for dose in rows.Dose]), []),
    "excluded rows": (lambda rows: rows.assign(Include=["no"] + ["yes"] * (len(rows) - 1)), []),
    "shared vehicle": (shared_vehicle, []),
    "shared vehicle, summarised": (lambda rows: summaries(shared_vehicle(rows)), []),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_earlier_data_of_any_layout_are_analysed_with_the_new(layout):
    arrange, flags = LAYOUTS[layout]
    arrange(hill_rows()).to_csv("old.csv", index=False)
    old = skq.read("old.csv", settings=dict(zip((flag[2:] for flag in flags[::2]), flags[1::2], strict=True)))
    command("next-stage", "old.csv", "--samples", 20, "--points", 5, "--controls", "yes", *QUICK, *flags)
    unfilled = skq.read("old_plan.xlsx")
    for name in ("x", "z", "mean", "variance", "effective_count"):
        assert getattr(unfilled, name) == pytest.approx(getattr(old, name))
    assert unfilled.units == old.units

    rows = fill("old_plan.xlsx", old.response, lambda row: 50)
    new = skq.read("old_plan.xlsx")
    assert new.levels == old.levels and new.effective_count.sum() == pytest.approx(old.effective_count.sum() + 20)
    added = sum(row[old.response] for row in rows)
    assert new.effective_count @ new.mean == pytest.approx(old.effective_count @ old.mean + added)
    assert all(np.isclose(new.dose, row["Dose"]).any() for row in rows)


def test_new_animals_are_not_mistaken_for_earlier_ones_that_were_measured_over_time():
    rows = pd.concat([hill_rows([0, 1, 10]).assign(Day=day, Animal=range(18)) for day in (1, 7)])
    rows.assign(y=rows.y + np.arange(36) % 5).to_csv("old.csv", index=False)
    command("next-stage", "old.csv", "--samples", 12, "--points", 4, *QUICK)
    fill("old_plan.xlsx", "y", lambda row: 50)
    assert len(set(skq.read("old_plan.xlsx").observations.subject)) == 18 + 12


def test_a_filled_run_sheet_is_never_written_over():
    plan = ["first-stage", "--region", "Dose: 0 to 10", "--points", 4, "--replicates", 3]
    command(*plan), command(*plan)
    fill("plan.xlsx", "Response", lambda row: row["Dose"])
    before = Path("plan.xlsx").read_bytes()
    assert "may hold your results" in command(*plan, status=2)
    assert "may hold your results" in command(*plan, "-o", "plan.xlsx", status=2)
    assert Path("plan.xlsx").read_bytes() == before


def test_the_commands_give_pythons_plans():
    flags = ["--region", "Dose: 0 to 15", "--region", "Day: 1 to 112", "--sources", "Shape: short, long", "--seed", 3]
    found = command("first-stage", *flags, "--points", 8, "--replicates", 5, "--json")["tables"]["plan"]
    expected = skq.first_stage({"Dose": (0, 15), "Day": (1, 112)}, {"Shape": ["short", "long"]}, 8, 5, 3)
    assert found == expected.to_dict("records")
    flags = ["--goal", "bmd", "--bmr-kind", "point", "--bmr", 42, "--allowed-doses", "0,6,7,8,9", *QUICK]
    found = command("next-stage", TABLE_S1, "--samples", 30, "--points", 6, "--json", *flags)["tables"]["plan"]
    expected = skq.next_stage(table_s1_fit(), 30, 6, goal="bmd", kind="point", bmr=42, allowed_doses=[0, 6, 7, 8, 9])
    assert found == expected.to_dict("records")


def test_the_plan_sheet_forecasts_a_gain_that_grows_with_the_animals():
    tables = command("next-stage", TABLE_S1, "--samples", 60, "--points", 9, "--json", "-o", "plan.xlsx", *QUICK)[
        "tables"
    ]
    assert [row["Batch"] for row in tables["precision"]] == ["c1", "c2", "c3"]
    assert all(row["plan"] < row["today"] for row in tables["precision"])
    curve = pd.DataFrame(tables["precision_by_animals"]).set_index("animals")
    assert curve.plan.is_monotonic_decreasing and curve.plan[60] < curve.even[60] < curve.even[0]
    assert len(openpyxl.load_workbook("plan.xlsx")["Plan"]._charts) == 4


def test_bad_input_is_one_message_and_no_file():
    assert "needs samples" in command("next-stage", TABLE_S1, "--points", 6, "-o", "plan.xlsx", status=2)
    assert "needs a region" in command("first-stage", "--points", 6, "--replicates", 3, status=2)
    assert not list(Path().iterdir())


def test_a_run_sheet_of_format_1_still_plans_its_next_stage():
    shutil.copy(SAVED, "old.xlsx")
    plan = command("next-stage", "old.xlsx", "--json")["tables"]["plan"]
    assert (len(plan), sum(row["replicates"] for row in plan)) == (6, 18)
    assert {row["Dose"] for row in plan} <= {0, 1, 2, 5, 10} and {row["Lab"] for row in plan} == {"A", "B"}


def test_the_plan_says_when_most_of_the_animals_would_add_nothing():
    rows = hill_rows([0, 0.1, 30, 100], replicates=6)
    rows.assign(y=rows.y / 100 + hill(rows)).to_csv("precise.csv", index=False)
    for file, said in (("precise.csv", True), (TABLE_S1, False)):
        notes = command("next-stage", file, "--samples", 60, "--points", 3 if said else 12, "--json", *QUICK)["notes"]
        assert any("Consider fewer animals" in note for note in notes) == said

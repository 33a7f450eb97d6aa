"""The planning formulas, and the buttons against the stand-in for Excel."""

import pytest
import skq_udfs
from skq_udfs import ribbon

import skq_xl as skq
from skq_xl import templates
from tests.addin.test_buttons import QUICK, alerts, click, contents, unsaved
from tests.design.studies import table_s1_fit

REGION = [["Dose", 0, 15], ["Day", 1, 112]]
SOURCES = [["Shape", "Lab"], ["short", 1.0], ["long", 2.0], [None, 3.0]]


def as_rows(table):
    return [list(table), *table.to_numpy(dtype=object).tolist()]


def newest(book):
    return [each for each in book.app.books][-1]  # noqa: C416 (the stand-in has no len)


@pytest.mark.parametrize("header", [[], [["Factor", "Lowest", "Highest"]]])
def test_the_first_stage_formula_gives_pythons_plan(header):
    found = skq_udfs.SKQ_FIRST_STAGE(header + REGION, SOURCES, 18.0, 4.0, [["controls", "yes"], ["seed", 2]])
    sources = {"Shape": ["short", "long"], "Lab": [1, 2, 3]}
    assert found == as_rows(skq.first_stage({"Dose": (0, 15), "Day": (1, 112)}, sources, 18, 4, 2, controls=True))


def test_one_source_needs_no_range_of_sources():
    assert skq_udfs.SKQ_FIRST_STAGE([["Dose", 0, 8]], None, 2, 3) == [["Dose", "replicates"], [2, 3], [6, 3]]


def test_the_next_stage_formula_takes_both_kinds_of_setting_and_shares_its_fit(rows, counted_fits):
    settings = [*QUICK, ["Goal", "bmd"], ["bmr_kind", "point"], ["bmr", 42], ["allowed doses", "0; 6; 7; 8"]]
    expected = skq.next_stage(table_s1_fit(), 30, 5, goal="bmd", kind="point", bmr=42, allowed_doses=[0, 6, 7, 8])
    assert skq_udfs.SKQ_NEXT_STAGE(rows, 30, 5, settings) == as_rows(expected)
    assert sum(row[-1] for row in skq_udfs.SKQ_NEXT_STAGE(rows, 40, 5, settings)[1:]) == 40
    assert len(counted_fits) == 1


def test_a_refusal_names_the_cell_or_the_clash(rows):
    ((bad_region,),) = skq_udfs.SKQ_FIRST_STAGE([["Dose", 0, 15], ["Day", 1, "late"]], SOURCES, 12, 4)
    ((mistyped,),) = skq_udfs.SKQ_NEXT_STAGE(rows, 30, 5, [["seed", 1], ["max_replicate", 4]])
    ((clash,),) = skq_udfs.SKQ_NEXT_STAGE(rows, 30, 5, [["max_replicates", 4]])
    assert bad_region.startswith("#SKQ! Cell A2") and "B2" in mistyped and '"max_replicates"?' in mistyped
    assert clash.startswith("#SKQ!") and "max_replicates (4) clash" in clash


def test_the_buttons_lead_from_the_template_to_a_second_run_sheet(tmp_path):
    templates.write("planning", tmp_path / "planning.xlsx")
    book = unsaved({"Sheet1": []}).app.books.open(str(tmp_path / "planning.xlsx"))
    book.sheets["Settings"].range("B2").value = "published"
    ribbon.press("first_stage", book)
    first = newest(book)
    _, *animals = contents(first)["Data"]
    first.sheets["Data"].range("E2").value = [[20 + dose - day / 20 + order % 3] for order, _, dose, day, _ in animals]
    filled = contents(first)
    ribbon.press("next_stage", first)  # from the Plan sheet
    assert alerts(book) == [] and contents(first) == filled
    _, *second = contents(newest(book))["Data"]
    assert [row[4] for row in second] == [None] * 120 + [row[4] for row in filled["Data"][1:]]


@pytest.mark.parametrize("mac", [False, True], ids=["windows", "mac"])
def test_on_her_own_table_the_first_press_asks_for_the_budget(mac, rows):
    book = unsaved({"Liver": rows, "Planning": [["Monday", "order mice"]], "SKQ Settings": QUICK}, mac)
    before = contents(book)
    click(book, "Liver", "B3")
    ribbon.press("next_stage", book)
    assert book.sheets.active.name == "SKQ Planning" and len(alerts(book)) == len(book.app.impl._books) == 1
    names = [row[0] for row in contents(book)["SKQ Planning"]]
    book.sheets["SKQ Planning"].range((names.index("samples") + 1, 2)).value = 41
    click(book, "Liver", "B3")
    ribbon.press("next_stage", book)
    assert len(alerts(book)) == 1 and {name: contents(book)[name] for name in before} == before
    assert sum(row[0] is not None for row in contents(newest(book))["Data"][1:]) == 41

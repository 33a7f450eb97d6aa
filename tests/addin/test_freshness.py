"""A results workbook from the command says, in LibreOffice, when its own data have changed."""

import openpyxl
import pytest
from skq_udfs.arguments import table_s1

import skq_xl as skq
from skq_xl import templates
from skq_xl.analysis import check_report
from skq_xl.report import freshness, write_workbook


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    header, *rows = table_s1()
    rows = [[dose / 3, batch, None if at == 7 else value * 1e-9] for at, (dose, batch, value) in enumerate(rows)]
    path = tmp_path_factory.mktemp("freshness") / "results.xlsx"
    write_workbook(check_report(skq.read([header, *rows])), path)
    return path


@pytest.mark.parametrize(
    ("sheet", "cell", "typed"),
    [("Data", "A121", "6.6667"), ("Data", "C50", "x"), ("Data", "A200", "5"), ("Settings", "B3", "Lab")],
)
def test_an_edit_shows_the_warning(sheet, cell, typed, results, calc):
    calc.open(results)
    calc.type("Data", "H1", "a remark")  # makes it calculate, and is no change
    assert calc.read("Check", "A2") == [[""]]
    calc.type(sheet, cell, typed)
    assert calc.read("Check", "A2") == [[freshness.WARNING]]


def test_the_copy_is_hidden_and_is_not_read_as_data(results):
    assert openpyxl.load_workbook(results)["SKQ copy"].sheet_state == "hidden"
    assert skq.read(results).count.sum() == 119


def test_templates_and_very_large_studies_have_no_copy(rows, monkeypatch):
    report = check_report(skq.read(rows))
    assert freshness.with_warnings(report) is not report
    template = templates.build("dose_response")
    assert freshness.with_warnings(template) is template
    monkeypatch.setattr(freshness, "MOST_CELLS", 300)
    assert freshness.with_warnings(report) is report

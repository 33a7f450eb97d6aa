from pathlib import Path

import openpyxl
import pytest

import skq_xl as skq
from skq_xl import templates
from skq_xl.settings import Settings
from tests.report.books import audit

FOLDER = Path(__file__).parents[2] / "workbook_templates"


def content(path):
    """What a user sees, apart from the last digits of fitted numbers, which vary between machines."""

    def value(cell):
        return float(f"{cell.value:.5g}") if isinstance(cell.value, float) else getattr(cell.value, "text", cell.value)

    return {
        sheet.title: (
            [[(value(cell), cell.number_format) for cell in row] for row in sheet.iter_rows()],
            [(str(rule.sqref), rule.formula1) for rule in sheet.data_validations.dataValidation],
        )
        for sheet in openpyxl.load_workbook(path)
    }


@pytest.mark.parametrize("name", templates.names())
def test_the_saved_template_is_current_and_valid(name, tmp_path):
    templates.write(name, tmp_path / "new.xlsx")
    assert content(FOLDER / f"{name}.xlsx") == content(tmp_path / "new.xlsx"), "Run: python -m skq_xl.templates"
    assert audit(FOLDER / f"{name}.xlsx") == []


def test_the_first_template_holds_table_s1(table_s1):
    header, *rows = openpyxl.load_workbook(FOLDER / "dose_response.xlsx")["Data"].values
    assert (list(header), [list(row) for row in rows]) == (list(table_s1), table_s1.to_numpy().tolist())


@pytest.mark.parametrize(
    ("name", "shape"),
    [("dose_response", (1, 3, 120)), ("dose_time_response", (2, 2, 160)), ("summary_data", (1, 2, 100))],
)
def test_each_example_reads_with_no_settings(name, shape):
    study = skq.read(FOLDER / f"{name}.xlsx")
    assert (len(study.quantitative), len(study.sources), study.count.sum()) == shape


@pytest.mark.parametrize("name", ["dose_response", "dose_time_response", "summary_data"])
def test_her_own_headers_meet_no_stale_setting(name, tmp_path):
    book = openpyxl.load_workbook(FOLDER / f"{name}.xlsx")
    book["Data"].delete_rows(1, 1000)
    rows = [
        (lab, 100 - 3 * dose + well / 2, dose) for lab in ("Oslo", "Bern") for dose in (0, 1, 3, 9) for well in range(3)
    ]
    for row in [("Lab", "Viability", "Concentration"), *rows]:
        book["Data"].append(row)
    book.save(tmp_path / "hers.xlsx")
    study = skq.read(tmp_path / "hers.xlsx")
    assert (study.response, study.quantitative, study.qualitative) == ("Viability", ("Concentration",), ("Lab",))
    assert not study.units


def test_each_setting_has_its_help_and_drop_down():
    sheet = openpyxl.load_workbook(FOLDER / "dose_response.xlsx")["Settings"]
    lists = {str(rule.sqref): rule.formula1.strip('"').split(",") for rule in sheet.data_validations.dataValidation}
    rows = {name.value: (lists.get(value.coordinate), help.value) for name, value, help in sheet.iter_rows(min_row=2)}
    for name, setting in Settings.declarations().items():
        assert rows[name][1] == setting.help
        assert not setting.choices or rows[name][0] == list(setting.choices)
    assert list(sheet.values)[-1][:2] == ("format", 1)

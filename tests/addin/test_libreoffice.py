"""The formulas in a real LibreOffice, with skq.oxt installed."""

import pytest
from openpyxl.utils import get_column_letter
from skq_udfs.cells import as_rows
from skq_udfs.features import formulas

import skq_xl as skq
from skq_xl import templates
from tests.addin.programs import libreoffice

PUBLISHED = '{"method";"published"|"resamples";39}'


def area(column, rows):
    return f"{get_column_letter(column)}1:{get_column_letter(column + len(rows[0]) - 1)}{len(rows)}"


def numbers(rows):
    return [cell for row in rows for cell in row if isinstance(cell, float)]


@pytest.mark.parametrize("formula", formulas().values(), ids=formulas())
def test_each_formula_gives_pythons_answer_and_has_its_help(formula, calc):
    calc.open()
    references, column = [], 1
    for rows in map(as_rows, formula.example()):
        references.append(area(column, rows))
        calc.write("Sheet1", references[-1], rows)
        column += len(rows[0]) + 1
    expected = formula(*formula.example())
    calc.enter("Sheet1", area(column, expected), f"={formula.name}({';'.join(references)})")
    found = calc.read("Sheet1", area(column, expected))
    assert numbers(expected) and numbers(found) == pytest.approx(numbers(expected)) and found[0] == expected[0]
    described = [[each.name, each.help] for each in formula.arguments]
    help, arguments = calc.help(formula.name)
    assert (help, [each[:2] for each in arguments]) == (formula.help, described)


def test_the_template_gives_the_librarys_numbers_and_recalculates_after_edits(calc, rows, tmp_path):
    def check(**options):
        model = skq.fit(skq.read(rows), options.pop("method", skq.fit.__defaults__[0]))
        points = {"Dose": [2.5, 7.5, 12.5] * 2, "Batch": ["c1"] * 3 + ["c3"] * 3}
        assert numbers(calc.read("BMD", "B3:D5")) == pytest.approx(model.bmd(**options).iloc[:, 1:4].to_numpy().ravel())
        assert numbers(calc.read("Predict", "D2:I7")) == pytest.approx(
            model.predict(points).iloc[:, 2:8].to_numpy().ravel()
        )
        listed, (name, value) = dict(calc.read("Fit", "A2:B25")), next(iter(model.parameters.items()))
        assert (listed["method"], listed[name]) == (model.method, pytest.approx(value))

    templates.write("formulas", tmp_path / "formulas.xlsx")
    calc.open(tmp_path / "formulas.xlsx")
    check()
    names = [name for (name,) in calc.read("Settings", "A1:A60")]
    for name, value in (("method", "published"), ("bmr_kind", "relative")):
        calc.type("Settings", f"B{names.index(name) + 1}", value)
    rows[1][2] = 25
    calc.type("Data", "C2", "25")
    check(method="published", kind="relative")


def test_errors_dates_and_booleans_are_named_at_their_real_cell(calc, rows):
    calc.open()
    calc.write("Sheet1", "B3", rows)
    calc.enter("Sheet1", "G1:H2", f"=SKQ_BMD(B:D;;;{PUBLISHED})")
    assert calc.read("Sheet1", "G1:H1") == [["Batch", "bmd"]]
    for cell, typed in (("D40", "=1/0"), ("D30", "TRUE"), ("D20", "2024-03-01")):
        calc.type("Sheet1", cell, typed)
        ((answer,),) = calc.read("Sheet1", "G1")
        assert answer.startswith("#SKQ! ") and f'"Sheet1", cell {cell}' in answer


def test_a_missing_python_is_a_message():
    with libreoffice("/nowhere/python") as calc:
        calc.open()
        calc.enter("Sheet1", "D1", "=SKQ_FIT(A1:B2)")
        assert calc.read("Sheet1", "D1")[0][0].startswith("#SKQ! Python did not answer")

"""The worksheet formulas at work on an example."""

from collections.abc import Sequence

from skq_xl.report import Cell, Column, Formula, Report, Sheet, Table, Text
from skq_xl.templates import dose_response

_BMD = "=SKQ_BMD(Data!A:C,,,Settings!A1:B99)"
_PREDICT = "=SKQ_PREDICT(Data!A:C,A2:B7,Settings!A1:B99)"
_FIT = "=SKQ_FIT(Data!A:C,Settings!A1:B99)"


def build() -> Report:
    example = dose_response.build()
    where = [
        ("BMD, cell A2", _BMD, "Each batch's benchmark dose and its bounds."),
        ("Predict, cell D2", _PREDICT, "The response at the doses beside it."),
        ("Fit, cell A2", _FIT, "How the data were read and fitted, and any warnings."),
    ]
    instructions = [
        Text("Worksheet formulas", "title"),
        Text(
            "Three sheets hold one formula each, which fills the cells under and beside it. The formulas need the "
            "add-in, in Excel for Windows or in LibreOffice Calc. In Excel for Mac, use the buttons instead."
        ),
        Table("", "The formulas", [Column("Where", bold=True), Column("Formula"), Column("Gives")], where),
        Text("What to try", "heading"),
        Text("1. On the Data sheet, change a response. All three recalculate."),
        Text("2. On the Settings sheet, set bmr_kind to relative, for the dose that changes the response by 10%."),
        Text("3. On the Predict sheet, type other doses."),
        Text(
            "4. Clear the Data sheet and paste your own data at A1. If they have more than three columns, widen A:C "
            "in the formulas. LibreOffice, and Excel before 2021, do not resize a result, so rows may be missing or "
            "show #N/A: delete it and enter the formula again, with Ctrl+Shift+Enter."
        ),
        Text("A formula that cannot answer shows #SKQ! and the reason. If you see #NAME?, the add-in is not loaded."),
        *example.sheets[0].blocks[-2:],  # where the example comes from
    ]
    points = [(dose, batch) for batch in ("c1", "c3") for dose in (2.5, 7.5, 12.5)]
    predicted = ["estimate", "se", "lower", "upper", "pi_lower", "pi_upper", "note"]
    sheets = [
        Sheet("Instructions", instructions),
        Sheet("BMD", [_spill(_BMD, ["Benchmark doses", "", "", "", "", ""], 4)], plain=True),
        Sheet(
            "Predict",
            [Table("", "", [Column("Dose", digits=None), Column("Batch")], points), _spill(_PREDICT, predicted, 6)],
            plain=True,
        ),
        Sheet("Fit", [_spill(_FIT, ["How the data were read and fitted by SKQ_FIT", ""], 24)], plain=True),
    ]
    return Report("Worksheet formulas", sheets, example.inputs)


def _spill(formula: str, headers: Sequence[str], height: int) -> Table:
    """No figure is stored with the formula: without the add-in, it would outlive a change to the data."""
    waiting: list[list[str | None]] = [[None] * len(headers) for _ in range(height)]
    waiting[0][0] = "Needs the add-in"
    rows: list[list[Cell]] = [list(row) for row in waiting]
    rows[0][0] = Formula(formula, waiting[0][0], spill=waiting)
    return Table("", "", [Column(str(at), header) for at, header in enumerate(headers)], rows)

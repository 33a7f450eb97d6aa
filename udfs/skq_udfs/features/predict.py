"""The response at doses that the user chooses."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from skq_udfs.arguments import DATA, SETTINGS, table_s1
from skq_udfs.declaration import STUDY, Argument, Rows, button, formula
from skq_xl.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from skq_udfs.live.workbook import Workbook
    from skq_xl.report import Sheet
    from skq_xl.study import Grid, Study

_RESULTS = ["estimate", "se", "lower", "upper", "pi_lower", "pi_upper", "note"]
POINTS = Argument(
    "points",
    "A row for each prediction: its dose, and its time and source if the data have them. Head the columns as in the "
    "data or, with no header, keep them in the data's order.",
    is_range=True,
)


@formula(DATA, POINTS, SETTINGS, example=lambda: [table_s1(), [["Dose", "Batch"], [2.5, "c1"], [17.5, "c3"]]])
def SKQ_PREDICT(data: "Grid", points: "Grid", settings: "Grid | None" = None) -> Rows:
    """The mean response at each point, with its standard error, its confidence interval, and the prediction interval
    for one new observation."""
    from skq_udfs.fits import fitted

    fit = fitted(data, settings)
    has_header = all(cell is None or isinstance(cell, str) for cell in points.rows[0])
    header = points.rows[0] if has_header else _in_order_of(data, fit.model.study, len(points.rows[0]))
    table = _points(points, header, has_header)
    try:
        predicted = fit.model.predict(table, fit.settings.level)
    except InputError as error:
        raise _with_cell(error, points, table) from None
    answers = dict(zip(table.index, predicted.to_numpy(dtype=object)[:, -len(_RESULTS) :].tolist(), strict=True))
    return [_RESULTS] * has_header + [answers.get(at, []) for at in range(has_header, len(points.rows))]


def _points(points: "Grid", header: Sequence[Any], has_header: bool) -> "pd.DataFrame":
    """The rows that are not blank, indexed by their position in the range."""
    import pandas as pd

    from skq_udfs.cells import is_number
    from skq_xl.study.cells import Lexicon

    rows = {at: row for at, row in enumerate(points.rows) if at >= has_header and any(c is not None for c in row)}
    if not rows:
        raise InputError("There are no points under the header. Type a row for each prediction.", points.place(1, 0))
    words = Lexicon()  # spells a date or TRUE as the reader did in the data
    cells = [[cell if is_number(cell) else words.text(words.code(cell)) for cell in row] for row in rows.values()]
    return pd.DataFrame(cells, index=list(rows), columns=list(header), dtype=object)


def _in_order_of(data: "Grid", study: "Study", width: int) -> list[str]:
    from skq_xl.study.labels import label

    factors = [*study.quantitative, *study.qualitative]
    found = [name for name in map(label, data.rows[0]) if name in factors]
    if sorted(found) != sorted(factors) or width != len(found):
        raise InputError(f"Give the points a header row, and a column each for {', '.join(factors)}.")
    return found


def _with_cell(error: InputError, points: "Grid", table: "pd.DataFrame") -> InputError:
    """The library counts rows of points; a user needs the cell."""
    found = re.match(r"Row (\d+) of the points: (.*)", error.message, re.S)
    if not found:
        return InputError(error.message, points.place(0, 0)) if error.message.startswith("The points") else error
    named = (at for at, name in enumerate(table) if re.match(f"(the data have no )?{re.escape(str(name))} ", found[2]))
    return InputError(found[2], points.place(table.index[int(found[1]) - 1], next(named, 0)))


@button("Predict", STUDY, 40, "ChartTrendline", large=False)
def predict(workbook: "Workbook") -> None:
    """Predicts the response at the doses on the sheet SKQ Points. The first press adds that sheet for you to edit."""
    from skq_xl.analysis import prediction_report

    study = workbook.study()
    points = workbook.input_sheet("Points", lambda: _first_points(study))
    table = _points(points, points.rows[0] if points.rows else [], True)
    try:
        report = prediction_report(study, points=table.reset_index(drop=True))
    except InputError as error:
        raise _with_cell(error, points, table) from None
    workbook.show(report)


def _first_points(study: "Study") -> "Sheet":
    from skq_xl.report import data_sheet

    tested = study.factors(study.x, study.z)
    return data_sheet(list(tested.columns), tested.to_numpy(dtype=object).tolist()[:200])

"""A Report as strict JSON."""

import json
import math

import numpy as np

from skq_xl.report.blocks import Report
from skq_xl.report.tables import Above, Cell, Choice, Formula, Value


def to_json(report: Report) -> str:
    """{"tables": {name: [row, ...]}, "notes": [...]}. It is ASCII, so that no console's code page can spoil it."""
    tables = {
        name: [
            {column.key: _plain(cell) for column, cell in zip(table.columns, row, strict=True)} for row in table.rows
        ]
        for name, table in report.tables.items()
    }
    return json.dumps({"tables": tables, "notes": report.notes}, indent=2, allow_nan=False)


def _plain(cell: Cell) -> Value:
    value = cell.value if isinstance(cell, Formula | Choice) else cell
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Above) or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value

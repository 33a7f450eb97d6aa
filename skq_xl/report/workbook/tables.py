"""Measure and write a table."""

from collections.abc import Sequence

from skq_xl.report.tables import Above, Choice, Table
from skq_xl.report.workbook import text
from skq_xl.report.workbook.cells import TALLEST_ROW, Cells, Look, is_number, shown
from skq_xl.report.workbook.colours import ACCENT

ROW = 20  # pixels, as are all sizes here
PADDING = 26
WIDEST = 240  # longer text wraps
MEASURED_ROWS = 2000
HEADER: Look = {"bold": True, "font_color": "#FFFFFF", "bg_color": ACCENT, "text_wrap": True, "valign": "vcenter"}


def is_numeric(table: Table, position: int) -> bool:
    return any(is_number(row[position]) or isinstance(row[position], Above) for row in table.rows)


def column_widths(table: Table, wrap_headers: bool = True) -> list[float]:
    """The width that each column would like, with its cells on one line."""
    widths = []
    sample = table.rows[:: len(table.rows) // MEASURED_ROWS + 1]
    for position, column in enumerate(table.columns):
        header = 1.06 * text.width(column.header)
        if wrap_headers and header > 105:
            header = max(header * 0.6, *(1.06 * text.width(word) for word in column.header.split(" ")))
        cells = (text.width(shown(row[position], column.digits)) for row in sample)
        entry = 170 if any(isinstance(row[position], Choice) for row in sample) else 0
        widths.append(max(44, entry, min(header, WIDEST), *cells) + PADDING)
    return widths


def write_table(
    cells: Cells, table: Table, top: int, left: int, widths: Sequence[float], last_span: int = 1, ruled: bool = True
) -> list[int]:
    """Write the header and rows, and return the height that each needs. The last column covers `last_span` cells."""
    heights = [ROW + 4] + [ROW] * len(table.rows)
    rule: Look = {"bottom": 1, "bottom_color": "#E3E3E3"} if ruled else {}
    for position, column in enumerate(table.columns):
        span = last_span if position == len(table.columns) - 1 else 1
        room = max(widths[position] - PADDING + 2, 20)
        entries = any(isinstance(row[position], Choice) for row in table.rows)
        side: Look = {"align": "left", "indent": 2 if position and is_numeric(table, position - 1) else 1}
        if is_numeric(table, position) and not entries:
            side = {"align": "right"}
        cells.write(top, left + position, column.header, HEADER | side, span=span)
        heights[0] = max(heights[0], text.height(column.header, room + 20, 11.5) + 4)
        look = rule | side | {"valign": "vcenter", "bold": column.bold}
        for down, row in enumerate(table.rows, 1):
            cell = row[position]
            words = cell.value if isinstance(cell, Choice) else cell
            wraps = isinstance(words, str) and ("\n" in words or text.width(words) > room)
            if wraps:
                heights[down] = max(heights[down], text.height(str(words), room) + 2)
            cells.write(
                top + down, left + position, cell, look | {"text_wrap": True} if wraps else look, column.digits, span
            )
    return [min(height, TALLEST_ROW) for height in heights]

"""A sheet's words and tables, for a terminal."""

import textwrap

from skq_xl.report.blocks import Sheet, Text
from skq_xl.report.footnotes import with_footnotes
from skq_xl.report.tables import Table
from skq_xl.report.workbook.cells import shown
from skq_xl.report.workbook.text import printable

WIDTH = 100
ROWS = 30
LONG = 32  # a last column with longer text than this goes under its row


def to_text(sheet: Sheet) -> str:
    lines = []
    for block in sheet.blocks:
        if isinstance(block, Text) and block.style != "caption":
            lines += [""] * (block.style == "heading") + _wrapped(shown(block.text), "! " * (block.style == "caution"))
        elif isinstance(block, Table):
            lines += ["", *_table(block), ""]
    return "\n".join(lines).replace("\n\n\n", "\n\n") + "\n"


def _wrapped(words: str, lead: str) -> list[str]:
    return textwrap.wrap(printable(words, 2000), WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead))


def _table(table: Table) -> list[str]:
    table, footnotes = with_footnotes(table)
    rows = [[column.header for column in table.columns]]
    rows += [[shown(cell, c.digits) for cell, c in zip(row, table.columns, strict=True)] for row in table.rows[:ROWS]]
    notes = [""] * len(rows)
    if any(len(row[-1]) > LONG for row in rows[1:]):
        notes = ["", *[row.pop() for row in rows][1:]]
    rows = [[printable(cell, LONG) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row, note in zip(rows, notes, strict=True):
        lines += ["  ".join(map(str.ljust, row, widths)).rstrip(), *_wrapped(note, "    ")]
    lines += [f"... and {len(table.rows) - ROWS:,} more rows"] * (len(table.rows) > ROWS)
    return lines + [line for words in (table.caption, *footnotes) for line in _wrapped(words, "")]

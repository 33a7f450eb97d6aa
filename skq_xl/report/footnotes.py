"""Sentences that recur down a column of notes are written once, under the table."""

import re
from collections import Counter
from dataclasses import replace
from string import ascii_lowercase

from skq_xl.report.tables import Table

FEW_ROWS = 4  # so few are easier to read in full


def with_footnotes(table: Table) -> tuple[Table, list[str]]:
    """The table with letters for those sentences, and a line for each letter."""
    if len(table.rows) <= FEW_ROWS or not table.columns[-1].footnotes:
        return table, []
    notes = [re.split(r"(?<=\.) (?=[A-Z])", str(row[-1])) if row[-1] else [] for row in table.rows]
    recurring = [sentence for sentence, count in Counter(s for note in notes for s in note).items() if count > 1]
    letters = dict(zip(recurring, ascii_lowercase, strict=False))
    rows = []
    for row, note in zip(table.rows, notes, strict=True):
        marks = ", ".join(sorted({letters[sentence] for sentence in note if sentence in letters}))
        own = [sentence for sentence in note if sentence not in letters]
        rows.append([*row[:-1], " ".join([f"See {marks}."] * bool(marks) + own)])
    return replace(table, rows=rows), [f"({letter}) {sentence}" for sentence, letter in letters.items()]

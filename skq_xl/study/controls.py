"""Which of several control groups is dose 0. Untreated and vehicle controls are not one group."""

from collections.abc import Iterator

import numpy as np

from skq_xl.arrays import Indices, Mask
from skq_xl.study import words
from skq_xl.study.cells import Kind
from skq_xl.study.problems import listed
from skq_xl.study.sieve import Sieve
from skq_xl.study.table import Column, Table


def marks_rows(table: Table, column: Column) -> bool:
    """Whether a column that names no source still marks blanks, positive controls, or rival controls."""
    lexicon = table.lexicon
    codes = np.unique(column.codes[np.isin(lexicon.kind(column.codes), (Kind.TEXT, Kind.CONTROL))]).tolist()
    controls = {words.control_kind(lexicon.text(code)) for code in codes if lexicon.kind(code) == Kind.CONTROL}
    undosed = any(words.NOT_DOSED.fullmatch(lexicon.text(code)) for code in codes[:5000])
    return column.suggests != "comment" and (len(controls) > 1 or (undosed and len(np.unique(column.codes)) > 1))


def choose_control(rows: Sieve, column: Column, undosed: Mask, source: Indices, given: str | None) -> Iterator[str]:
    """Keeps the control that the user names, refuses two that plainly differ, and yields a doubt about others."""
    table = rows.parser.table
    control = rows.kept & undosed & (table.lexicon.kind(column.codes) == Kind.CONTROL)
    if not control.any():
        return
    named = control & rows.matching(column, lambda text: words.fold(text) == words.fold(given or ""))
    if named.any():
        rows.leave(control & ~named, 'a control other than the one chosen ("{}")', column)
        return
    texts: dict[int, dict[str, str]] = {}
    for each, code in np.unique(np.column_stack([source, column.codes])[control], axis=0).tolist():
        texts.setdefault(each, {}).setdefault(words.control_kind(table.lexicon.text(code)), table.lexicon.text(code))
    for rivals in [each for each in texts.values() if len(each) > 1]:
        if words.are_different_controls(set(rivals)):
            rows.parser.problems.add(
                f"{listed(sorted(rivals.values()))} are different controls. Name the one that is dose 0 with "
                "--control, or give both the same label.",
                table.place(column.spots[np.argmax(control)]),
            )
        else:
            yield (
                f"{listed(sorted(rivals.values()))} were pooled as dose 0. If they are different groups, name one with "
                "--control."
            )

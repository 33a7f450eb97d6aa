"""The frame of every Methods sheet."""

from collections.abc import Mapping, Sequence

from skq_xl.report.blocks import Block, Text
from skq_xl.report.tables import Cell, Column, Table
from skq_xl.version import __version__

_TITLES = {"bmr_kind": "BMR kind", "bmr": "BMR"}


def methods_blocks(sentences: Sequence[str], references: Sequence[str], run: Mapping[str, Cell]) -> list[Block]:
    """A paragraph for a paper, its references, and the version beside the choices in `run`."""
    run = {"version": __version__, **run}
    columns = [Column(key, _TITLES.get(key, key.capitalize()), None) for key in run]
    return [
        Text("Methods", "title"),
        Text("For your paper", "heading"),
        Text(" ".join(sentences)),
        Text("References", "heading"),
        *map(Text, references),
        Table("run", "This analysis", columns, [list(run.values())]),
    ]

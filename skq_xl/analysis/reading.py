"""How the data were read."""

from skq_xl.report import Block, Column, Table, Text
from skq_xl.report.wording import counted
from skq_xl.study import Study

MOST_LEFT_OUT = 5000


def in_numbers(study: Study) -> str:
    own = slice(None) if study.original is None else sorted(set(study.original.tolist()))
    words = f"{counted(int(study.count[own].sum()), 'observation')} in {counted(len(study.count[own]), 'group')}"
    return words + f" from {len(study.sources)} sources" * (len(study.sources) > 1)


def reading_notes(study: Study) -> list[Block]:
    return [Text("How the data were read", "heading"), *map(Text, study.notes or [f"{in_numbers(study)}."])]


def reading_tables(study: Study) -> list[Block]:
    if study.record is None:
        return []
    columns = [Column("column", "Column", bold=True), Column("role", "Read as"), Column("why", "Why")]
    blocks: list[Block] = [Table("roles", "Columns", columns, [(r.column, r.role, r.why) for r in study.record.roles])]
    if left_out := study.record.left_out:
        columns = [Column("sheet", "Sheet"), Column("cell", "Cell"), Column("reason", "Why")]
        rows = [(each.place.sheet, each.place.address, each.reason) for each in left_out[:MOST_LEFT_OUT]]
        caption = f"These are the first {len(rows):,} of {len(left_out):,}." * (len(left_out) > len(rows))
        blocks.append(Table("not_used", "Left out of the analysis", columns, rows, caption))
    return blocks

"""All the findings: in brief for the first sheet, and in full on a sheet of their own."""

from collections.abc import Sequence

from skq_xl.diagnostics.finding import Finding
from skq_xl.report import Block, Chart, Column, Sheet, Table, Text


def verdict(findings: Sequence[Finding], flagged: int = 0, fit_notes: bool = False) -> Text:
    """`flagged` counts the benchmark doses that carry a note."""
    cautions = [finding.check.lower() for finding in findings if finding.caution]
    reading = [f"the caution{'s' * (len(cautions) > 1)} below ({', '.join(cautions)})"] * bool(cautions)
    reading += [f"the note{'s' * (flagged > 1)} in the table"] * bool(flagged)
    if not reading:
        return Text(
            "Verdict: the checks found nothing of concern." + " See also the notes on the fit." * fit_notes, "good"
        )
    return Text(f"Verdict: use with care. Read {' and '.join(reading)}.", "caution")


def in_brief(findings: Sequence[Finding]) -> list[Block]:
    """The cautions, then what else was found."""
    blocks: list[Block] = [Text("Checks", "heading")]
    blocks += [Text(f"{each.check}. {each.verdict}", "caution") for each in findings if each.caution]
    return blocks + [Text(f"{each.check}. {each.verdict}") for each in findings if not each.caution]


def diagnostics_sheet(findings: Sequence[Finding]) -> Sheet:
    columns = [Column("check", "Check", bold=True), Column("caution", "Caution"), Column("verdict", "Verdict")]
    overview = Table("diagnostics", "", columns, [(each.check, each.caution, each.verdict) for each in findings])
    evidence = [block for each in findings for block in each.evidence]
    charts = [block for block in evidence if isinstance(block, Chart)]
    tables = sorted(
        (block for block in evidence if isinstance(block, Table)), key=lambda table: table.name == "left_out"
    )
    return Sheet("Diagnostics", [Text("Diagnostics", "title"), overview, *charts, *tables])

"""What a check found."""

from collections.abc import Sequence
from dataclasses import dataclass

from skq_xl.report import Block

FALSE_ALARMS = 0.05  # the chance that a check raises any alarm on a sound study, however large


@dataclass(frozen=True)
class Finding:
    check: str
    verdict: str
    caution: bool = False
    evidence: Sequence[Block] = ()


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"

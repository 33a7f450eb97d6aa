"""Source labels as text, whether they were typed as words or as numbers."""

import numbers
import re
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from skq_xl.arrays import Indices
from skq_xl.study.words import fold

if TYPE_CHECKING:
    from skq_xl.study.cells import Codes, Lexicon


def label(value: object) -> str:
    """The text of a label: 3, 3.0 and " 3 " are all "3"."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer():
        return str(int(float(value)))
    return " ".join(str(value).split())


def natural_order(text: str) -> tuple[list[tuple[int, str]], str]:
    """Sort key that puts "lab 2" before "lab 10"."""
    parts = re.split(r"([0-9]+)", text.casefold())
    return [(len(part), part) if index % 2 else (0, part) for index, part in enumerate(parts)], text


def label_keys(lexicon: "Lexicon", codes: "Codes") -> tuple[Indices, list[list[str]]]:
    """Equal numbers for labels that differ only by case or spaces, -1 for none; and the spellings, commonest first."""
    distinct, member, counts = np.unique(codes, return_inverse=True, return_counts=True)
    texts = [lexicon.text(code) for code in distinct.tolist()]
    totals: dict[str, Counter[str]] = {}
    for text, count in zip(texts, counts.tolist(), strict=True):
        if text:
            totals.setdefault(fold(text), Counter())[text] += count
    numbering = {key: at for at, key in enumerate(totals)}
    keys = np.array([numbering.get(fold(text), -1) for text in texts], np.intp)
    return keys[member], [sorted(each, key=lambda text: (-each[text], text)) for each in totals.values()]

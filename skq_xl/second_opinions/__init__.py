"""Compare methods: one study fitted by every method that suits it."""

from skq_xl.second_opinions.report import compare

__all__ = ["compare"]

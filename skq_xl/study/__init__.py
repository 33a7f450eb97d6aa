"""From cells to a checked Study."""

from skq_xl.study.grid import Grid
from skq_xl.study.reader import read
from skq_xl.study.stored import FORMAT, read_settings
from skq_xl.study.study import Study

__all__ = ["FORMAT", "Grid", "Study", "read", "read_settings"]

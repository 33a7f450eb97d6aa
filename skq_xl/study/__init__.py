"""From cells to a checked Study."""

from skq_xl.study.grid import Grid
from skq_xl.study.problems import SeveralProblems
from skq_xl.study.reader import read, read_endpoints
from skq_xl.study.reading import Reading
from skq_xl.study.stored import FORMAT, read_settings
from skq_xl.study.study import Study

__all__ = ["FORMAT", "Grid", "Reading", "SeveralProblems", "Study", "read", "read_endpoints", "read_settings"]

"""From cells to a checked Study."""

from skq_xl.study.study import Study

__all__ = ["Study"]

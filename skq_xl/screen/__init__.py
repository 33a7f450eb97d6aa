"""Many endpoints at once: one ranked table of benchmark doses."""

from skq_xl.screen.reports import check_endpoints, screen_report
from skq_xl.screen.running import Screen, rank_endpoints, run_screen

__all__ = ["Screen", "check_endpoints", "rank_endpoints", "run_screen", "screen_report"]

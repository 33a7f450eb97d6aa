"""Second opinions."""

from typing import TYPE_CHECKING

from skq_udfs.declaration import SPECIALIST, button

if TYPE_CHECKING:
    from skq_udfs.live.workbook import Workbook


@button("Compare methods", SPECIALIST, 10, "ReviewCompareTwoVersions", large=False)
def compare(workbook: "Workbook") -> None:
    """Fits the study by every method, sets their curves and benchmark doses side by side, and says if they agree."""
    from skq_xl import second_opinions

    workbook.show(second_opinions.compare(workbook.study()))

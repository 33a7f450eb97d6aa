"""Help and Self-test."""

from typing import TYPE_CHECKING

from skq_udfs.declaration import SUPPORT, button

if TYPE_CHECKING:
    from skq_udfs.live.workbook import Workbook


@button("Help", SUPPORT, 10, "Help", large=False, writes_results=False)
def show_help(workbook: "Workbook") -> None:
    """Opens a workbook that explains the results and lists the buttons, formulas and settings."""
    from skq_udfs.folders import working_folder
    from skq_udfs.reference import help_report
    from skq_xl.report import write_workbook

    path, books = working_folder() / "SKQ Help.xlsx", workbook.book.app.books
    if path.name not in [book.name for book in books]:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_workbook(help_report(), path)
        books.open(str(path))
    books[path.name].activate()


@button("Self-test", SUPPORT, 20, "AcceptInvitation", large=False, writes_results=False)
def self_test(workbook: "Workbook") -> None:
    """Runs a published data set through the formulas and the main buttons, in a new workbook, and says what passed."""
    from skq_udfs.self_test import run

    run(workbook)

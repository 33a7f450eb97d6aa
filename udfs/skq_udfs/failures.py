"""What a user is told when something fails, and the log that she can send us."""

import re
import sys
import traceback
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from skq_udfs.folders import working_folder
from skq_xl import InputError, __version__
from skq_xl.settings import Settings

if TYPE_CHECKING:
    from skq_xl.report import Report


def log_file() -> Path:
    return working_folder() / "last-failure.txt"


def without_flags(message: str) -> str:
    """The library names a setting as the command's flag, --dose-scale. A spreadsheet has the setting dose_scale."""

    def setting(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        return f"the setting {name}" if name in Settings.declarations() else flag[0]

    return re.sub(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)", setting, message)


def reworded(report: "Report") -> "Report":
    """The report without flags in its paragraphs, or in its tables' notes."""
    from skq_xl.report import Block, Table, Text

    def plain(block: Block) -> Block:
        if isinstance(block, Text) and isinstance(block.text, str):
            return replace(block, text=without_flags(block.text))
        if isinstance(block, Table) and block.columns[-1].key in ("note", "problem"):
            rows = [[*cells, without_flags(last) if isinstance(last, str) else last] for *cells, last in block.rows]
            return replace(block, rows=rows)
        return block

    return replace(report, sheets=[replace(sheet, blocks=list(map(plain, sheet.blocks))) for sheet in report.sheets])


def explain(error: Exception) -> str:
    """Bad input in the library's own words. Anything else is our fault or Excel's, and is logged."""
    if isinstance(error, InputError):
        return without_flags(str(error))
    message = f"skq-xl failed unexpectedly ({type(error).__name__}: {' '.join(str(error).split())[:300]})."
    with suppress(OSError):
        log_file().parent.mkdir(parents=True, exist_ok=True)
        details = [f"skq-xl {__version__}, Python {sys.version}, {sys.platform}\n", *traceback.format_exception(error)]
        log_file().write_text("".join(details), encoding="utf-8")
        message += f" Please send us {log_file()}"
    return message

"""What a user is told when something fails, and the log that she can send us."""

import re
import sys
import traceback
from contextlib import suppress
from pathlib import Path

from skq_udfs.folders import working_folder
from skq_xl import InputError, __version__
from skq_xl.settings import Settings


def log_file() -> Path:
    return working_folder() / "last-failure.txt"


def without_flags(message: str) -> str:
    """The library names a setting as the command's flag, --dose-scale. A spreadsheet has the setting dose_scale."""

    def setting(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        return f"the setting {name}" if name in Settings.declarations() else flag[0]

    return re.sub(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)", setting, message)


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

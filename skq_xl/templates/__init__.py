"""Macro-free workbooks to put a study in.

Each public module here is a template: its docstring says what it is for, and its `build()` returns a Report.
`python -m skq_xl.templates` writes them all to workbook_templates/.
"""

import os
import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING

from skq_xl.errors import InputError

if TYPE_CHECKING:
    from skq_xl.report import Report


def names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))


def find(typed: str) -> str:
    """The template's own name for "Dose-response" or "dose_response.xlsx"."""
    name = typed.strip().lower().removesuffix(".xlsx").replace("-", "_").replace(" ", "_")
    if name not in names():
        raise InputError(f'There is no template called "{typed}". Choose one of: {", ".join(names())}.')
    return name


def summary(name: str) -> str:
    return (import_module(f"{__name__}.{find(name)}").__doc__ or "").partition("\n")[0]


def build(name: str) -> "Report":
    return import_module(f"{__name__}.{find(name)}").build()


def write(name: str, path: str | os.PathLike[str]) -> None:
    from skq_xl.report import write_workbook

    write_workbook(build(name), path)

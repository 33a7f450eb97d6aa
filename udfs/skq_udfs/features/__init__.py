"""The formulas and buttons, one feature to a module. A new module here is found by itself.

Import the library inside the functions: Excel starts a new Python, and loads every module here, at each press.
"""

import pkgutil
from functools import cache
from importlib import import_module
from typing import TypeVar

from skq_udfs.declaration import Button, Formula

Declared = TypeVar("Declared", Formula, Button)


@cache
def formulas() -> dict[str, Formula]:
    return {each.name: each for each in sorted(_declared(Formula), key=lambda each: each.name)}


@cache
def buttons() -> dict[str, Button]:
    """In the order of the ribbon."""
    return {each.name: each for each in sorted(_declared(Button), key=lambda each: (each.group, each.position))}


def _declared(kind: type[Declared]) -> set[Declared]:
    modules = [import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    found = {value for module in modules for value in vars(module).values() if isinstance(value, kind)}
    if len({each.name for each in found}) < len(found):
        raise TypeError(f"Two declarations of a {kind.__name__} share a name.")
    return found

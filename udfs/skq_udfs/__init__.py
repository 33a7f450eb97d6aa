"""The worksheet functions and ribbon buttons of skq-xl.

`skq_udfs.SKQ_FIT` and the other formulas take lists of rows and return lists of rows. Each is declared in `features`.
"""

from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("SKQ_"):
        from skq_udfs.registration import registered

        if name in registered():
            return registered()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    from skq_udfs.features import formulas

    return sorted(formulas())

"""The one error that users are meant to see."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """A cell of the user's data. Rows and columns count from 0; text files and DataFrames have no sheet."""

    row: int
    column: int
    sheet: str | None = None

    @property
    def address(self) -> str:
        letters, rest = "", self.column + 1
        while rest:
            rest, digit = divmod(rest - 1, 26)
            letters = chr(ord("A") + digit) + letters
        return f"{letters}{self.row + 1}"

    def __str__(self) -> str:
        return f'Sheet "{self.sheet}", cell {self.address}' if self.sheet else f"Cell {self.address}"


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the remedy; `place` is the first cell at fault."""

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message, place)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message

"""Settings that say how the data are read."""

from dataclasses import dataclass

from skq_xl.settings.declaration import Declared, names, setting, text


@dataclass(frozen=True)
class ReadingSettings(Declared):
    response: str | None = setting(None, text, "Column of the response, or of group means. Blank: worked out.")
    quantitative: tuple[str, ...] | None = setting(
        None, names, "Column of the dose, then of time or other numeric factors. Blank: worked out."
    )
    qualitative: tuple[str, ...] | None = setting(
        None, names, "Columns that name the source (lab, batch, sex), or none. Blank: worked out."
    )
    sd: str | None = setting(None, text, "Column of standard deviations, when each row is a group.")
    n: str | None = setting(None, text, "Column of group sizes, when each row is a group.")
    dose_unit: str | None = setting(None, text, "Unit of the dose, for titles, such as mg/kg.")
    time_unit: str | None = setting(None, text, "Unit of the time, for titles, such as days.")
    response_unit: str | None = setting(None, text, "Unit of the response, for titles.")

"""Every setting is declared once, here, with its default, allowed values and help."""

from dataclasses import dataclass

from skq_xl.settings.fitting import FittingSettings
from skq_xl.settings.reading import ReadingSettings


@dataclass(frozen=True)
class Settings(FittingSettings, ReadingSettings):
    """The settings of one analysis: how to read the data, then how to fit them."""

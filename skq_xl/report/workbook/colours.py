"""Colours that stay distinct under the common kinds of colour blindness."""

import numpy as np

from skq_xl.report.charts import Colour

INK, MUTED, RULE, ACCENT = "#262626", "#595959", "#BFBFBF", "#1F4E79"

# Okabe and Ito's palette, without its yellow, which is lost on white.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C8C8C")
VIRIDIS = ("#440154", "#3B528B", "#21918C", "#5EC962", "#FDE725")
HEAT = ("#FFFFE5", "#A1DAB4", "#4A9BD1")  # light enough to read black figures on


def solid(colour: Colour) -> str:
    return INK if colour is None else PALETTE[colour % len(PALETTE)] if isinstance(colour, int) else colour


def blend(stops: tuple[str, ...], share: float) -> str:
    """The colour `share` of the way along evenly spaced stops."""
    channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
    mixed = (round(float(np.interp(share, np.linspace(0, 1, len(stops)), channel))) for channel in channels)
    return "#" + bytes(mixed).hex().upper()

"""A comparison of two runs as a picture."""

import numpy as np
import xarray as xr
from matplotlib.colors import to_rgba_array

from coverage_engine.output import palette
from coverage_engine.output.figures import style
from coverage_engine.output.figures.map_page import MapPage

_COLOURS = {"lost": palette.MARGIN[1], "kept": "#d8cfb4", "gained": palette.MARGIN[-2]}


def draw(result: xr.Dataset, sheet: style.Sheet) -> style.Page:
    """Where service was gained and lost."""
    page = MapPage(result, sheet, "Change in service")
    table = (255 * to_rgba_array([*_COLOURS.values(), "none"])).astype(np.uint8)
    page.panels[0].colour(
        table[np.nan_to_num(page.at_dots(page.values("change")), nan=2).astype(int) + 1]
    )
    page.swatches("Service", _COLOURS)
    return page.finish({})

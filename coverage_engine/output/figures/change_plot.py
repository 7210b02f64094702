"""Plot a comparison of two runs."""

import numpy as np
import xarray as xr
from matplotlib.colors import to_rgba_array

from coverage_engine.output import palette
from coverage_engine.output.figures import style
from coverage_engine.output.figures.map_page import MapPage

_COLOURS = {
    "lost": palette.MARGIN_COLOURS[1],
    "kept": "#d8cfb4",
    "gained": palette.MARGIN_COLOURS[-2],
}


def draw(result: xr.Dataset, page_style: style.PageStyle) -> style.Page:
    """Draw a map of the areas where service was gained, kept and lost."""
    page = MapPage(result, page_style, "Change in service")
    table = (255 * to_rgba_array([*_COLOURS.values(), "none"])).astype(np.uint8)
    page.panels[0].draw_image(
        table[np.nan_to_num(page.resize_to_image(page.map_values("change")), nan=2).astype(int) + 1]
    )
    page.draw_swatches("Service", _COLOURS)
    return page.finish({})

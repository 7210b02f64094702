"""Plot a conductivity map."""

import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.output import palette
from coverage_engine.output.figures import style
from coverage_engine.output.figures.map_page import MapPage
from coverage_engine.output.images import downsample
from coverage_engine.propagation.ground_wave.ground import MIN_SEA_CONDUCTIVITY_MS_M

_MAX_SWATCHES = 20
_LAND_COLOUR_MAP = LinearSegmentedColormap.from_list("land", palette.LAND_COLOURS).with_extremes(
    over=palette.SEA_COLOUR, bad="#c9c9c9"
)


def draw(result: xr.Dataset, page_style: style.PageStyle) -> style.Page:
    """Draw a conductivity map, with poor ground in brown and good ground in green.

    The key has a swatch for each ground class, or a colour bar if there are many values.
    """
    page = MapPage(result, page_style, "Ground conductivity")
    conductivity = page.map_values("conductivity")
    classes = np.unique(downsample(conductivity, 1100))
    stops = palette.conductivity_stops(classes)
    scale = LogNorm(stops[0][0], stops[-2][0])

    def colours(values: Real) -> NDArray[np.uint8]:
        return _LAND_COLOUR_MAP(scale(values), bytes=True)

    page.panels[0].draw_image(colours(page.resize_to_image(conductivity)))
    if classes.size <= _MAX_SWATCHES:
        names = [_swatch_label(value) for value in classes]
        page.draw_swatches("mS/m", dict(zip(names, colours(classes) / 255, strict=True)))
    else:
        bar = page.figure.colorbar(
            ScalarMappable(scale, _LAND_COLOUR_MAP),
            cax=page.add_colour_bar_axes(),
            extend="max",
            format="{x:g}",
        )
        bar.set_label("Conductivity, mS/m. Sea is blue, and grey has no data.")
    return page.finish({})


def _swatch_label(conductivity_ms_m: float) -> str:
    """Return the label of one ground class in the key."""
    if np.isnan(conductivity_ms_m):
        return "no data"
    if conductivity_ms_m >= MIN_SEA_CONDUCTIVITY_MS_M:
        return f"{conductivity_ms_m:.4g}, sea"
    return f"{conductivity_ms_m:.4g}"

"""A conductivity map as a picture."""

import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from numpy.typing import NDArray

from coverage_engine.core.arrays import Real
from coverage_engine.output import palette
from coverage_engine.output.figures import style
from coverage_engine.output.figures.map_page import MapPage
from coverage_engine.output.images import thinned
from coverage_engine.propagation.ground_wave.ground import SEA_FROM_MS_M

_MOST_SWATCHES = 20
_LAND = LinearSegmentedColormap.from_list("land", palette.LAND).with_extremes(
    over=palette.SEA, bad="#c9c9c9"
)


def draw(result: xr.Dataset, sheet: style.Sheet) -> style.Page:
    """Poor ground brown and good ground green, with a swatch a class or a continuous scale."""
    page = MapPage(result, sheet, "Ground conductivity")
    conductivity = page.values("conductivity")
    classes = np.unique(thinned(conductivity, 1100))
    stops = palette.ground_stops(classes)
    scale = LogNorm(stops[0][0], stops[-2][0])

    def colours(values: Real) -> NDArray[np.uint8]:
        return _LAND(scale(values), bytes=True)

    page.panels[0].colour(colours(page.at_dots(conductivity)))
    if classes.size <= _MOST_SWATCHES:
        names = [
            "no data" if np.isnan(each) else f"{each:.4g}" + ", sea" * int(each >= SEA_FROM_MS_M)
            for each in classes
        ]
        page.swatches("mS/m", dict(zip(names, colours(classes) / 255, strict=True)))
    else:
        bar = page.figure.colorbar(
            ScalarMappable(scale, _LAND), cax=page.bar_axes(), extend="max", format="{x:g}"
        )
        bar.set_label("Conductivity, mS/m. Sea is blue, and grey has no data.")
    return page.finish({})

"""A page with one map, a key to its right and a legend below."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from coverage_engine.earth.rasters.arrays import array_grid
from coverage_engine.output import parts
from coverage_engine.output.figures import style
from coverage_engine.output.figures.basemap import BORDER_STYLE, COAST_STYLE, Basemap

_SIDE_IN = 7.0


def picks(count: int, kept: int) -> NDArray[np.intp]:
    """Evenly spread indices, which repeat if more are wanted than there are."""
    return ((np.arange(kept) + 0.5) * count / kept).astype(np.intp)


def thinned(values: NDArray[Any], most: int) -> NDArray[Any]:
    """At most so many rows and columns."""
    return values[np.ix_(*(picks(count, min(count, most)) for count in values.shape))]


class MapPage(style.Page):
    """Colour it, draw on `map`, add a key, and finish."""

    def __init__(self, result: xr.Dataset, title: str, key_in: float = 1.8) -> None:
        self.grid = array_grid(result, "the map")[0]
        self._result, self.basemap = result, Basemap(self.grid)
        cells = self.grid.columns, self.grid.rows
        size = np.multiply(self.basemap.cell_size_km, cells)
        width, height = np.maximum(_SIDE_IN * size / size.max(), 1.0)
        self.cell_in = np.array([width, height]) / cells
        self._dots = [round(inches * style.DOTS_AN_INCH) for inches in (height, width)]
        self._body_in, self._map_in = max(height, 3.5), max(width, 5.5)
        super().__init__(result, title, self._map_in + 0.7 + key_in, self._body_in + 0.65)
        self.map = self.axes((self._map_in - width) / 2, 0, width, height)

    def values(self, name: str) -> NDArray[Any]:
        """A variable in rows and columns."""
        return parts.map_values(self._result, name)

    def at_dots(self, values: NDArray[Any]) -> NDArray[Any]:
        """A map's value under each dot of the picture."""
        return values[np.ix_(*map(picks, values.shape, self._dots))]

    def colour(self, colours: NDArray[np.uint8]) -> None:
        """Fill the map with an RGBA colour for each dot, under the graticule."""
        self.basemap.frame(self.map, colours)
        self.basemap.graticule(self.map)

    def bar_axes(self) -> Axes:
        """The place for a colour bar."""
        return self.axes(self._map_in + 0.75, 0, 0.18, self._body_in)

    def swatches(self, title: str, colours: Mapping[str, Any]) -> None:
        """A key of named colours, in place of a colour bar."""
        key = self.axes(self._map_in + 0.15, 0, 1, self._body_in)
        patches = [
            Patch(facecolor=colour, edgecolor=style.MUTED, linewidth=0.4)
            for colour in colours.values()
        ]
        key.legend(
            patches,
            colours,
            title=title,
            loc="upper left",
            alignment="left",
            fontsize=8,
            borderaxespad=0,
        )
        key.set_axis_off()

    def finish(self, suffix: str, legend: Mapping[str, style.Look]) -> bytes:
        """Add coasts, the scale and the legend of lines, and encode the page."""
        self.basemap.outlines(self.map)
        self.basemap.scale_bar(self.map)
        entries = {**legend, "Coast (GSHHG)": COAST_STYLE, "Border": BORDER_STYLE}
        axes = self.axes(0, self._body_in + 0.3, self._map_in, 0.25)
        handles = [Line2D([], [], **look) for look in entries.values()]
        axes.legend(
            handles, entries, loc="center left", ncols=len(entries), fontsize=8, borderaxespad=0
        )
        axes.set_axis_off()
        return self.encode(suffix)

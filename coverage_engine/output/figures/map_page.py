"""A page with a map, or two side by side, a key to the right and a legend below."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy
from numpy.typing import NDArray

from coverage_engine.earth.rasters.arrays import array_grid
from coverage_engine.output import images, parts
from coverage_engine.output.figures import degrees, style
from coverage_engine.output.figures.basemap import Basemap
from coverage_engine.output.geography import Geography

_SIDE_IN, _PAIRED_SIDE_IN, _GAP_IN, _TICK_IN = 7.0, 4.3, 0.15, 0.4


class MapPage(style.Page):
    """Colour its `panels`, draw on them, add a key, and finish."""

    def __init__(
        self,
        result: xr.Dataset,
        sheet: style.Sheet,
        title: str,
        key_in: float = 1.8,
        count: int = 1,
    ) -> None:
        self.grid = array_grid(result, "the map")[0]
        self._foreign = set(sheet.host.get_children()) if sheet.host else set()
        self._result, geography = result, Geography(self.grid)
        size = np.multiply(geography.cell_size_km, self.grid.shape[::-1])
        width, height = np.maximum(
            (_SIDE_IN if count == 1 else _PAIRED_SIDE_IN) * size / size.max(), 1.0
        )
        self._dots = [round(inches * style.DOTS_AN_INCH) for inches in (height, width)]
        whole, top = count * (width + _GAP_IN) - _GAP_IN, 0.2 * (count > 1)
        self._body_in, self._map_in = max(height, 3.5) + top, max(whole, 5.5)
        super().__init__(result, sheet, title, self._map_in + 0.7 + key_in, self._body_in + 0.65)
        lefts = (self._map_in - whole) / 2 + (width + _GAP_IN) * np.arange(count)
        self.panels = [
            Basemap(self.axes(e, top, width, height), geography, self.how) for e in lefts
        ]
        for each in self.panels[1:]:
            each.axes.tick_params(labelleft=False)
            for tick in each.axes.xaxis.get_major_ticks():  # clear of the last panel's labels
                tick.label1.set_visible(tick.get_loc() > _TICK_IN / width * self.grid.columns)

    def use_degrees(self) -> None:
        """Let the user draw on each panel in longitude and latitude."""
        for panel in self.panels:
            degrees.use_degrees(panel.axes, self.grid, self._foreign)

    def values(self, name: str) -> NDArray[Any]:
        """A variable in rows and columns."""
        return parts.map_values(self._result, name)

    def at_dots(self, values: NDArray[Any]) -> NDArray[Any]:
        """A map's value under each dot of the picture."""
        return images.resized(values, *self._dots)

    def bar_axes(self) -> Axes:
        """The place for a colour bar."""
        return self.axes(self._map_in + 0.8, 0, 0.18, self._body_in)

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

    def finish(self, legend: Mapping[str, style.Look]) -> "MapPage":
        """Add the base layers, and the legend of lines."""
        for each in self.panels:
            each.finish()
        if legend:
            handles = [Line2D([], [], **look) for look in legend.values()]
            first = self.panels[0].axes
            below = offset_copy(first.transAxes, self.figure, y=-0.3)
            first.legend(
                handles, legend, loc="upper left", ncols=len(legend), fontsize=8, borderaxespad=0,
                bbox_to_anchor=(0, 0), bbox_transform=below,
            )  # fmt: skip
        return self

"""A page with one or two map panels, a colour key on the right and a legend below."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy
from numpy.typing import NDArray

from coverage_engine.earth.rasters.xarray_reader import array_grid
from coverage_engine.output import images, result_extraction
from coverage_engine.output.base_layers import Geography
from coverage_engine.output.figures import lonlat_axes, style
from coverage_engine.output.figures.basemap import Basemap

_SIDE_IN = 7.0
_PAIRED_SIDE_IN = 4.3
_GAP_IN = 0.15
_TICK_IN = 0.4


class MapPage(style.Page):
    """A page of maps. Draw on its `panels`, add a colour bar or swatches, then call `finish`."""

    def __init__(
        self,
        result: xr.Dataset,
        page_style: style.PageStyle,
        title: str,
        key_width_in: float = 1.8,
        panel_count: int = 1,
    ) -> None:
        self.grid = array_grid(result, "the map")[0]
        self._user_artists = (
            set(page_style.host_axes.get_children()) if page_style.host_axes else set()
        )
        self._result = result
        geography = Geography(self.grid)
        size = np.multiply(geography.cell_size_km, self.grid.shape[::-1])
        width, height = np.maximum(
            (_SIDE_IN if panel_count == 1 else _PAIRED_SIDE_IN) * size / size.max(), 1.0
        )
        self._image_shape = [round(inches * style.DOTS_PER_INCH) for inches in (height, width)]
        total_width = panel_count * (width + _GAP_IN) - _GAP_IN
        top = 0.2 if panel_count > 1 else 0.0
        self._body_height_in = max(height, 3.5) + top
        self._map_width_in = max(total_width, 5.5)
        super().__init__(
            result,
            page_style,
            title,
            self._map_width_in + 0.7 + key_width_in,
            self._body_height_in + 0.65,
        )
        lefts = (self._map_width_in - total_width) / 2 + (width + _GAP_IN) * np.arange(panel_count)
        self.panels = [
            Basemap(self.add_axes(left, top, width, height), geography, self.presentation)
            for left in lefts
        ]
        for panel in self.panels[1:]:
            panel.axes.tick_params(labelleft=False)
            for tick in panel.axes.xaxis.get_major_ticks():  # avoid the previous panel's labels
                tick.label1.set_visible(tick.get_loc() > _TICK_IN / width * self.grid.columns)

    def use_lonlat_coordinates(self) -> None:
        """Change the data coordinates of each panel to longitude and latitude."""
        for panel in self.panels:
            lonlat_axes.use_lonlat_coordinates(panel.axes, self.grid, self._user_artists)

    def map_values(self, name: str) -> NDArray[Any]:
        """Return the result's map variable `name` as an array indexed by row and column."""
        return result_extraction.map_values(self._result, name)

    def resize_to_image(self, values: NDArray[Any]) -> NDArray[Any]:
        """Resample a map to the size, in dots, of a panel's image."""
        return images.resize_nearest(values, *self._image_shape)

    def add_colour_bar_axes(self) -> Axes:
        """Add and return the axes for a colour bar, to the right of the maps."""
        return self.add_axes(self._map_width_in + 0.8, 0, 0.18, self._body_height_in)

    def draw_swatches(self, title: str, colours: Mapping[str, Any]) -> None:
        """Draw a key of colours by label, where the colour bar would otherwise be."""
        key = self.add_axes(self._map_width_in + 0.15, 0, 1, self._body_height_in)
        patches = [
            Patch(facecolor=colour, edgecolor=style.MUTED_COLOUR, linewidth=0.4)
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

    def finish(self, legend: Mapping[str, style.PlotOptions]) -> "MapPage":
        """Draw the base layers and a legend of line styles by label, and return this page."""
        for panel in self.panels:
            panel.draw_lines_and_towns()
        if legend:
            handles = [Line2D([], [], **line_style) for line_style in legend.values()]
            first = self.panels[0].axes
            below = offset_copy(first.transAxes, self.figure, y=-0.3)
            first.legend(
                handles, legend, loc="upper left", ncols=len(legend), fontsize=8, borderaxespad=0,
                bbox_to_anchor=(0, 0), bbox_transform=below,
            )  # fmt: skip
        return self

"""Draw one map panel: its image, base layers, graticule, scale bar and labels."""

import math

import numpy as np
from matplotlib.axes import Axes

from coverage_engine.core.array_types import Real
from coverage_engine.output.base_layers import Geography
from coverage_engine.output.figures.label_placement import LabelPlacer
from coverage_engine.output.figures.style import HALO, MUTED_COLOUR, TEXT_COLOUR, PlotOptions
from coverage_engine.output.images import Pixels
from coverage_engine.settings.presentation import Presentation

_LINE_STYLES: dict[str, PlotOptions] = {
    "river": {"color": "#3f7fb5", "linewidth": 0.45, "alpha": 0.75},
    "state": {"color": TEXT_COLOUR, "linewidth": 0.5, "linestyle": (0, (3, 2)), "alpha": 0.55},
    "coast": {"color": TEXT_COLOUR, "linewidth": 0.45},
    "border": {
        "color": TEXT_COLOUR,
        "linewidth": 0.7,
        "linestyle": (0, (4, 1.5, 1, 1.5)),
        "alpha": 0.75,
    },
}
_GRATICULE_STEPS_DEG = (
    0.001,
    0.002,
    0.005,
    0.01,
    0.02,
    0.05,
    0.1,
    0.2,
    0.5,
    1,
    2,
    5,
    10,
    20,
    30,
    60,
)
_TOWNS_PER_SQUARE_INCH = 0.5
_MAJOR_CITY_COUNT = 5


class Basemap:
    """One map panel, with north up. Its data coordinates are the grid's columns and rows."""

    def __init__(self, axes: Axes, geography: Geography, presentation: Presentation) -> None:
        grid = geography.grid
        self.axes = axes
        self.geography = geography
        self.grid = grid
        axes.set_xlim((0, grid.columns) if grid.transform.a > 0 else (grid.columns, 0))
        axes.set_ylim((grid.rows, 0) if grid.transform.e < 0 else (0, grid.rows))
        axes.set_autoscale_on(False)
        self.labels = LabelPlacer(axes)
        self._size_in = np.array(axes.bbox.size) / axes.figure.dpi
        self._max_towns = round(_TOWNS_PER_SQUARE_INCH * self._size_in.prod())
        self._towns = geography.largest_towns(12 * self._max_towns)
        self._draw_graticule()
        self._draw_scale_bar(presentation)

    def draw_image(self, colours: Pixels) -> None:
        """Draw an RGBA image over the whole grid, with land and water where it is transparent."""
        extent = 0, self.grid.columns, self.grid.rows, 0
        land = self.geography.land_mask(*colours.shape[:2])
        image = self.geography.add_background(colours, land, self.geography.relief_brightness(land))
        self.axes.imshow(image, extent=extent, aspect="auto", interpolation="nearest")

    def draw_lines_and_towns(self) -> None:
        """Draw rivers, coasts and borders, and label as many more towns as there is room for."""
        for name, points in self.geography.line_layers().items():
            self.axes.plot(*points, zorder=1.5, **_LINE_STYLES[name])
        self.labels.label_towns(self._towns, self._max_towns)

    def label_major_cities(self) -> None:
        """Label the largest towns. Call this before labelling contours, to give towns priority."""
        self.labels.label_towns(self._towns[:_MAJOR_CITY_COUNT], _MAJOR_CITY_COUNT)
        del self._towns[:_MAJOR_CITY_COUNT]

    def _draw_graticule(self) -> None:
        """Draw meridians and parallels, labelled where they meet the bottom and left edges."""
        axes = self.axes
        west, south, east, north = self.grid.box
        max_line_counts = self._size_in * 1.15
        along_meridian = np.linspace(south, north, 90)
        along_parallel = np.linspace(west, east, 360)
        meridians = {
            lon: (np.full(90, lon), along_meridian)
            for lon in _graticule_values(west, east, max_line_counts[0])
        }
        parallels = {
            lat: (along_parallel, np.full(360, lat))
            for lat in _graticule_values(south, north, max_line_counts[1])
        }
        for axis, lines, hemispheres in (
            (axes.xaxis, meridians, "EW"),
            (axes.yaxis, parallels, "NS"),
        ):
            ticks = {}
            for degrees, points in lines.items():
                column, row = self.geography.project_polyline(*points)
                axes.plot(column, row, color=TEXT_COLOUR, linewidth=0.35, alpha=0.18)
                if axis is axes.xaxis:
                    position = _edge_crossing(row - axes.get_ylim()[0], column, self.grid.columns)
                else:
                    position = _edge_crossing(column - axes.get_xlim()[0], row, self.grid.rows)
                if position is not None:
                    ticks[round(position, 3)] = _format_degrees(degrees, hemispheres)
            axis.set_ticks(list(ticks), list(ticks.values()))
        axes.tick_params(length=2.5, labelsize=8)

    def _draw_scale_bar(self, presentation: Presentation) -> None:
        """Draw a scale bar of a round length, which is correct at the centre of the map."""
        width = self.geography.cell_size_km[0] * self.grid.columns / presentation.unit_km
        power = 10.0 ** math.floor(math.log10(width / 5))
        length = power * max(digit for digit in (1, 2, 5) if digit * power <= width / 4.99)
        ends = 0.03 + np.array([0, length / width])
        heights = np.array([0.15, 0.21]) / self._size_in[1]
        common: PlotOptions = {"transform": self.axes.transAxes, "path_effects": HALO, "zorder": 6}
        self.axes.plot(
            ends,
            heights[[0, 0]],
            color=TEXT_COLOUR,
            linewidth=1.2,
            marker="|",
            markersize=5,
            **common,
        )
        self.axes.text(
            ends.mean(),
            heights[1],
            f"{length:g} {presentation.unit_name}",
            ha="center",
            size=8,
            color=MUTED_COLOUR,
            **common,
        )
        middle = self.axes.transAxes.transform([(ends.mean(), heights[1])]) / self.axes.figure.dpi
        self.labels.reserve(middle, (max(self._size_in[0] * length / width / 2, 0.3), 0.14))


def _graticule_values(low: float, high: float, max_count: float) -> Real:
    """Return round degrees from `low` to `high`, with at most about `max_count` intervals."""
    step = next((step for step in _GRATICULE_STEPS_DEG if high - low <= max_count * step), 90)
    return step * np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1.0)


def _edge_crossing(across_edge: Real, along_edge: Real, length: int) -> float | None:
    """Return the position at which a line crosses an edge of the map, or None if it does not.

    For each point of the line, `across_edge` is the signed distance from the edge and `along_edge`
    is the position along it. These and the edge's `length` are in pixels.
    """
    across_edge = np.where(np.abs(across_edge) < 1e-3, 0, across_edge)
    for i in np.flatnonzero(
        (across_edge[:-1] * across_edge[1:] <= 0) & (across_edge[:-1] != across_edge[1:])
    ):
        position = along_edge[i] + (along_edge[i + 1] - along_edge[i]) * across_edge[i] / (
            across_edge[i] - across_edge[i + 1]
        )
        if 0 <= position <= length:
            return float(position)
    return None


def _format_degrees(degrees: float, hemispheres: str) -> str:
    """Return a tick label such as "20°E". `hemispheres` is "EW" or "NS"."""
    degrees = round(float(degrees + 180) % 360 - 180, 6)
    return f"{abs(degrees):g}°" + ("" if degrees in (0, -180) else hemispheres[degrees < 0])

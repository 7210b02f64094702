"""One map in its axes: colours, base layers, a graticule, a scale and labels."""

import math

import numpy as np
from matplotlib.axes import Axes

from coverage_engine.core.arrays import Real
from coverage_engine.output.figures.lettering import Lettering
from coverage_engine.output.figures.style import HALO, INK, MUTED, Look
from coverage_engine.output.geography import Geography
from coverage_engine.output.images import Pixels
from coverage_engine.settings.presentation import Presentation

_LINES: dict[str, Look] = {
    "river": {"color": "#3f7fb5", "linewidth": 0.45, "alpha": 0.75},
    "state": {"color": INK, "linewidth": 0.5, "linestyle": (0, (3, 2)), "alpha": 0.55},
    "coast": {"color": INK, "linewidth": 0.45},
    "border": {"color": INK, "linewidth": 0.7, "linestyle": (0, (4, 1.5, 1, 1.5)), "alpha": 0.75},
}
_GRATICULE_STEPS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60)
_TOWNS_A_SQUARE_INCH, _CITIES = 0.5, 5


class Basemap:
    """North is up, and the axes' coordinates are the grid's cells."""

    def __init__(self, axes: Axes, geography: Geography, how: Presentation) -> None:
        self.axes, self.geography, self.grid = axes, geography, (grid := geography.grid)
        axes.set_xlim((0, grid.columns) if grid.transform.a > 0 else (grid.columns, 0))
        axes.set_ylim((grid.rows, 0) if grid.transform.e < 0 else (0, grid.rows))
        axes.set_autoscale_on(False)
        self.lettering = Lettering(axes)
        self._size_in = np.array(axes.bbox.size) / axes.figure.dpi
        self._most_towns = round(_TOWNS_A_SQUARE_INCH * self._size_in.prod())
        self._towns = geography.towns(12 * self._most_towns)
        self._graticule()
        self._scale_bar(how)

    def colour(self, colours: Pixels) -> None:
        """Stretch an image over the grid, with land and sea where it is clear."""
        extent = 0, self.grid.columns, self.grid.rows, 0
        land = self.geography.land(*colours.shape[:2])
        image = self.geography.beneath(colours, land, self.geography.light(land))
        self.axes.imshow(image, extent=extent, aspect="auto", interpolation="nearest")

    def finish(self) -> None:
        """Add the lines, and the towns that there is still room for."""
        for name, points in self.geography.layers().items():
            self.axes.plot(*points, zorder=1.5, **_LINES[name])
        self.lettering.towns(self._towns, self._most_towns)

    def name_cities(self) -> None:
        """Give the few largest towns their places before the contours' labels take any."""
        self.lettering.towns(self._towns[:_CITIES], _CITIES)
        del self._towns[:_CITIES]

    def _graticule(self) -> None:
        """Meridians and parallels, labelled where they meet the bottom and left edges."""
        axes, (west, south, east, north), most = self.axes, self.grid.box, self._size_in * 1.15
        along_meridian, along_parallel = np.linspace(south, north, 90), np.linspace(west, east, 360)
        meridians = {
            lon: (np.full(90, lon), along_meridian) for lon in _round_values(west, east, most[0])
        }
        parallels = {
            lat: (along_parallel, np.full(360, lat)) for lat in _round_values(south, north, most[1])
        }
        for axis, lines, signs in ((axes.xaxis, meridians, "EW"), (axes.yaxis, parallels, "NS")):
            ticks = {}
            for degrees, points in lines.items():
                column, row = self.geography.polyline(*points)
                axes.plot(column, row, color=INK, linewidth=0.35, alpha=0.18)
                if axis is axes.xaxis:
                    place = _crossing(row - axes.get_ylim()[0], column, self.grid.columns)
                else:
                    place = _crossing(column - axes.get_xlim()[0], row, self.grid.rows)
                if place is not None:
                    ticks[round(place, 3)] = _degrees_text(degrees, signs)
            axis.set_ticks(list(ticks), list(ticks.values()))
        axes.tick_params(length=2.5, labelsize=8)

    def _scale_bar(self, how: Presentation) -> None:
        """A round distance, true in the middle of the map."""
        width = self.geography.cell_size_km[0] * self.grid.columns / how.unit_km
        power = 10.0 ** math.floor(math.log10(width / 5))
        length = power * max(n for n in (1, 2, 5) if n * power <= width / 4.99)
        ends, up = 0.03 + np.array([0, length / width]), np.array([0.15, 0.21]) / self._size_in[1]
        common: Look = {"transform": self.axes.transAxes, "path_effects": HALO, "zorder": 6}
        self.axes.plot(
            ends, up[[0, 0]], color=INK, linewidth=1.2, marker="|", markersize=5, **common
        )
        self.axes.text(
            ends.mean(),
            up[1],
            f"{length:g} {how.unit_name}",
            ha="center",
            size=8,
            color=MUTED,
            **common,
        )
        middle = self.axes.transAxes.transform([(ends.mean(), up[1])]) / self.axes.figure.dpi
        self.lettering.reserve(middle, (max(self._size_in[0] * length / width / 2, 0.3), 0.14))


def _round_values(low: float, high: float, most: float) -> Real:
    step = next((step for step in _GRATICULE_STEPS if high - low <= most * step), 90)
    return step * np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1.0)


def _crossing(beyond: Real, along: Real, length: int) -> float | None:
    """Where a line meets an edge, from how far beyond the edge each of its points is."""
    beyond = np.where(np.abs(beyond) < 1e-3, 0, beyond)
    for i in np.flatnonzero((beyond[:-1] * beyond[1:] <= 0) & (beyond[:-1] != beyond[1:])):
        place = along[i] + (along[i + 1] - along[i]) * beyond[i] / (beyond[i] - beyond[i + 1])
        if 0 <= place <= length:
            return float(place)
    return None


def _degrees_text(degrees: float, signs: str) -> str:
    degrees = round(float(degrees + 180) % 360 - 180, 6)
    return f"{abs(degrees):g}°" + ("" if degrees in (0, -180) else signs[degrees < 0])

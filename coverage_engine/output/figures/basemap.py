"""Land, coasts, borders, a graticule and a scale, drawn in the cell coordinates of any grid."""

import math
from functools import cached_property

import numpy as np
import shapely
from affine import Affine
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from numpy.typing import NDArray

from coverage_engine.core.arrays import Pair, Real
from coverage_engine.earth import coast
from coverage_engine.earth.geometry.grid import Grid, Raster, world_grid
from coverage_engine.earth.geometry.plane import GEOD
from coverage_engine.earth.geometry.resample import resample
from coverage_engine.output.figures.style import HALO, INK, LAND, MUTED, SEA, Look

BORDER_STYLE: Look = {
    "color": INK,
    "linewidth": 0.55,
    "linestyle": (0, (4, 1.5, 1, 1.5)),
    "alpha": 0.7,
}
COAST_STYLE: Look = {"color": INK, "linewidth": 0.45}
_GRATICULE_STEPS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60)
_BACKDROP_CELLS = 1200


class Basemap:
    """The geography of one grid."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid

    @cached_property
    def cell_size_km(self) -> tuple[float, float]:
        """The true width and height of a cell in the middle of the map."""
        middle = np.array([[self.grid.columns], [self.grid.rows]]) / 2
        offsets = np.array([[0, 0.01, 0], [0, 0, 0.01]])
        lon, lat = self.grid.to_lonlat(*(offsets + middle))
        width, height = (GEOD.inv(lon[0], lat[0], lon[i], lat[i])[2] / 10 for i in (1, 2))
        return (width, height) if width > 0 and height > 0 else (self.grid.cell_km,) * 2

    def frame(self, axes: Axes, colours: NDArray[np.uint8]) -> None:
        """Stretch an RGBA image over the grid, north up, with land and sea where it is clear."""
        grid = self.grid
        clear = colours[..., 3] == 0
        if clear.any():
            backdrop = (255 * to_rgba_array([SEA, LAND])).astype(np.uint8).view(np.uint32).ravel()
            pixels = colours.view(np.uint32)[..., 0]
            pixels[clear] = backdrop[self.land(*clear.shape)[clear].view(np.uint8)]
        extent = (0, grid.columns, grid.rows, 0)
        axes.imshow(colours, extent=extent, aspect="auto", interpolation="nearest")
        axes.set_xlim((0, grid.columns) if grid.transform.a > 0 else (grid.columns, 0))
        axes.set_ylim((grid.rows, 0) if grid.transform.e < 0 else (0, grid.rows))
        axes.set_autoscale_on(False)

    def land(self, rows: int, columns: int) -> NDArray[np.bool_]:
        """Whether each pixel of an image over the grid is land."""
        west, south, east, north = self.grid.box
        per_degree = math.ceil(_BACKDROP_CELLS / max(north - south, (east - west) / 3))
        pad = _BACKDROP_CELLS // 50
        top, left = int((90 - north) * per_degree) - pad, int((west + 180) * per_degree) - pad
        height, width = (int(span * per_degree) + 2 * pad for span in (north - south, east - west))
        surfaces = coast.surfaces(world_grid(per_degree).window(top, left, height, width))
        a, _, c, _, e, f = self.grid.terms
        cell = Affine(a * self.grid.columns / columns, 0, c, 0, e * self.grid.rows / rows, f)
        land = Raster(surfaces.grid, surfaces.values == coast.Surface.LAND)
        return resample(land, Grid(self.grid.crs, cell, rows, columns))

    def outlines(self, axes: Axes) -> None:
        """Coasts and borders."""
        axes.plot(*self.lines(coast.shores()), **COAST_STYLE)
        axes.plot(*self.lines(coast.borders()), **BORDER_STYLE)

    def lines(self, lines: coast.Lines) -> Pair:
        """Coasts less the specks, or borders, in cell coordinates with NaN between them."""
        west, south, east, north = self.grid.box
        margin = 1 + 0.05 * (east - west)
        points, starts, line = lines.within(west, south, east, north)
        lon, lat = points.T
        shown = (
            (lon > west - margin)
            & (lon < east + margin)
            & (lat > south - margin)
            & (lat < north + margin)
        )
        large = np.hypot(*(lines.highest - lines.lowest)[line].T) > (north - south) / 250
        shown &= np.repeat(large | (lines is coast.borders()), np.diff(starts))
        # Rings are cut along the antimeridian, and Antarctica also along Greenwich.
        on_cut = (lon % 360 == 180) | ((lon % 360 == 0) & (lat < -60))
        breaks = ~np.roll(shown, 1) | (on_cut & np.roll(on_cut, 1))
        breaks[starts[:-1]] = True
        return self._polyline(lon[shown], lat[shown], breaks[shown])

    def rings(self, area: shapely.Geometry) -> Pair:
        """The edges of an area in WGS84, likewise, less the cuts along the antimeridian."""
        points, ring = shapely.get_coordinates(
            shapely.get_rings(shapely.get_parts(area)), return_index=True
        )
        lon, lat = points.T
        on_cut = (np.abs(lon) == 180) | (np.abs(lat) == 90)
        return self._polyline(lon, lat, (ring != np.roll(ring, 1)) | (on_cut & np.roll(on_cut, 1)))

    def _polyline(self, lon: Real, lat: Real, breaks: NDArray[np.bool_] | bool = False) -> Pair:
        """Cell coordinates with gaps before `breaks`, and where the line leaps a seam."""
        column, row = self.grid.from_lonlat(lon, lat)
        leaps = np.abs(np.diff(column, prepend=column[:1])) > self.grid.columns / 2
        leaps &= np.abs(np.diff(lon, prepend=lon[:1])) < (self.grid.box[2] - self.grid.box[0]) / 8
        gaps = np.flatnonzero(breaks | leaps)
        return np.insert(column, gaps, np.nan), np.insert(row, gaps, np.nan)

    def graticule(self, axes: Axes) -> None:
        """Meridians and parallels, labelled where they meet the bottom and left edges."""
        west, south, east, north = self.grid.box
        along_meridian, along_parallel = np.linspace(south, north, 90), np.linspace(west, east, 360)
        meridians = {lon: (np.full(90, lon), along_meridian) for lon in _round_values(west, east)}
        parallels = {
            lat: (along_parallel, np.full(360, lat)) for lat in _round_values(south, north)
        }
        for axis, lines, signs in ((axes.xaxis, meridians, "EW"), (axes.yaxis, parallels, "NS")):
            ticks = {}
            for degrees, points in lines.items():
                column, row = self._polyline(*points)
                axes.plot(column, row, color=INK, linewidth=0.35, alpha=0.25)
                if axis is axes.xaxis:
                    place = _crossing(row - axes.get_ylim()[0], column, self.grid.columns)
                else:
                    place = _crossing(column - axes.get_xlim()[0], row, self.grid.rows)
                if place is not None:
                    ticks[round(place, 3)] = _degrees_text(degrees, signs)
            axis.set_ticks(list(ticks), list(ticks.values()))
        axes.tick_params(length=2.5, labelsize=8)

    def scale_bar(self, axes: Axes) -> None:
        """A round distance, true in the middle of the map."""
        width_km = self.cell_size_km[0] * self.grid.columns
        power = 10.0 ** math.floor(math.log10(width_km / 6))
        length_km = power * max(n for n in (1, 2, 5) if n * power <= width_km / 5.99)
        ends = 0.025 + np.array([0, length_km / width_km])
        common: Look = {"transform": axes.transAxes, "color": INK, "path_effects": HALO}
        axes.plot(ends, [0.025] * 2, linewidth=1.2, marker="|", markersize=5, **common)
        axes.annotate(
            f"{length_km:g} km",
            (ends.mean(), 0.025),
            (0, 4),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="center",
            size=8,
            color=MUTED,
            path_effects=HALO,
        )


def _round_values(low: float, high: float) -> Real:
    step = next(step for step in _GRATICULE_STEPS if high - low <= 8 * step)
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

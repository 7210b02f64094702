"""Base map layers (land, relief, coasts, borders, rivers and towns) projected onto a grid."""

import math
from functools import cached_property

import numpy as np
import shapely
from affine import Affine
from numpy.typing import NDArray

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.earth import coastlines, shaded_relief
from coverage_engine.earth.geometry.grid import Grid, Raster, world_grid
from coverage_engine.earth.geometry.resample import resample_nearest
from coverage_engine.earth.geometry.site_plane import GEOD
from coverage_engine.earth.population import towns
from coverage_engine.output.images import Pixels

BACKGROUND_COLOURS = np.array([[232, 241, 248, 255], [240, 238, 232, 255]], np.uint8)
"""The RGBA colours of water and of land."""
_MAX_LAND_MASK_CELLS = 1200
_MAX_WIDTH_FOR_RIVERS_KM = 1500.0
_MIN_RELIEF_SPAN_DEG = 0.8
"""On a map that spans less latitude than this, the relief image would look blurred."""


class Geography:
    """The base map layers of one grid, with positions as fractional columns and rows."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid

    @cached_property
    def cell_size_km(self) -> tuple[float, float]:
        """The true width and height, in km, of a pixel at the centre of the grid."""
        middle = np.array([[self.grid.columns], [self.grid.rows]]) / 2
        offsets = np.array([[0, 0.01, 0], [0, 0, 0.01]])
        lon, lat = self.grid.to_lonlat(*(offsets + middle))
        width, height = (GEOD.inv(lon[0], lat[0], lon[i], lat[i])[2] / 10 for i in (1, 2))
        return (width, height) if width > 0 and height > 0 else (self.grid.cell_km,) * 2

    def _image_grid(self, rows: int, columns: int) -> Grid:
        """Return a grid with the same extent, divided into `rows` by `columns` pixels."""
        cell_width, _, origin_x, _, cell_height, origin_y = self.grid.affine_terms
        transform = Affine(
            cell_width * self.grid.columns / columns,
            0,
            origin_x,
            0,
            cell_height * self.grid.rows / rows,
            origin_y,
        )
        return Grid(self.grid.crs, transform, rows, columns)

    def relief_brightness(
        self, land: NDArray[np.bool_], has_relief: bool | None = None
    ) -> NDArray[np.uint8]:
        """Return the brightness (0 to 255) that shades the relief at each pixel of an image.

        `land` is the land mask of the image. If `has_relief` is None, relief is drawn only if the
        grid spans enough latitude for it to look sharp.
        """
        _, south, _, north = self.grid.box
        shade = np.full(land.shape, shaded_relief.NEUTRAL_GREY, np.uint8)
        if has_relief is None:
            has_relief = north - south >= _MIN_RELIEF_SPAN_DEG
        if has_relief:
            shade = shaded_relief.shading_on_grid(self._image_grid(*land.shape))
        brightness_by_shade = np.clip(
            248 + 0.6 * (np.arange(256) - shaded_relief.NEUTRAL_GREY), 222, 255
        ).astype(np.uint8)
        return np.where(land, brightness_by_shade[shade], np.uint8(253))

    @staticmethod
    def add_background(
        colours: Pixels, land: NDArray[np.bool_], brightness: NDArray[np.uint8]
    ) -> Pixels:
        """Return an opaque RGBA image with land and water behind `colours`, shaded for relief.

        `land` and `brightness` come from `land_mask` and `relief_brightness`.
        """
        packed = colours.view(np.uint32)[..., 0]
        gain = brightness.astype(np.uint32) + 1
        water, ground = BACKGROUND_COLOURS.view(np.uint32).ravel()
        filled = np.where(colours[..., 3] > 0, packed, np.where(land, ground, water))
        # Red and blue are 16 bits apart in a packed pixel, so one multiplication scales both.
        red_and_blue = ((filled & 0xFF00FF) * gain >> 8) & 0xFF00FF
        green = ((filled & 0xFF00) * gain >> 8) & 0xFF00
        return (red_and_blue | green | np.uint32(0xFF000000))[..., None].view(np.uint8)

    def line_layers(self, has_rivers: bool | None = None) -> dict[str, ArrayPair]:
        """Return the columns and rows of each line layer by name, in drawing order.

        If `has_rivers` is None, rivers are included only on maps less than 1500 km wide.
        """
        is_close = self.cell_size_km[0] * self.grid.columns < _MAX_WIDTH_FOR_RIVERS_KM
        sources = {
            "state": coastlines.state_borders(),
            "coast": coastlines.shorelines(),
            "border": coastlines.country_borders(),
        }
        if has_rivers is None:
            has_rivers = is_close
        if has_rivers:
            sources = {"river": coastlines.rivers()} | sources
        return {name: self.project_lines(lines) for name, lines in sources.items()}

    def largest_towns(self, max_count: int) -> list[tuple[str, float, float]]:
        """Return the name, column and row of the largest towns on the grid, largest first."""
        town_list = towns.load_towns()
        index, column, row = towns.points_on_grid(town_list.lon, town_list.lat, self.grid)
        largest = np.argsort(-town_list.population[index], kind="stable")[:max_count]
        return [(towns.town_name(index[i]), float(column[i]), float(row[i])) for i in largest]

    def land_mask(self, rows: int, columns: int) -> NDArray[np.bool_]:
        """Return whether each pixel is land, for an image of this size that covers the grid."""
        west, south, east, north = self.grid.box
        cells = min(2 * max(rows, columns, 100), _MAX_LAND_MASK_CELLS)
        per_degree = math.ceil(cells / max(north - south, (east - west) / 3))
        pad = cells // 50
        top = int((90 - north) * per_degree) - pad
        left = int((west + 180) * per_degree) - pad
        height, width = (int(span * per_degree) + 2 * pad for span in (north - south, east - west))
        surfaces = coastlines.surface_type_raster(
            world_grid(per_degree).window(top, left, height, width)
        )
        land = Raster(surfaces.grid, surfaces.values == coastlines.SurfaceType.LAND)
        return resample_nearest(land, self._image_grid(rows, columns))

    def project_lines(self, lines: coastlines.Polylines) -> ArrayPair:
        """Return the columns and rows of the lines near the grid, with NaN between lines.

        Shorelines of islands and lakes that are too small to see are omitted.
        """
        west, south, east, north = self.grid.box
        margin = 1 + 0.05 * (east - west)
        points, starts, line = lines.select_in_box(west, south, east, north)
        lon, lat = points.T
        shown = (
            (lon > west - margin)
            & (lon < east + margin)
            & (lat > south - margin)
            & (lat < north + margin)
        )
        is_large = np.hypot(*(lines.max_lonlat - lines.min_lonlat)[line].T) > (north - south) / 250
        shown &= np.repeat(is_large | (lines is not coastlines.shorelines()), np.diff(starts))
        # Rings are cut along the antimeridian, and Antarctica also along Greenwich.
        on_cut = (lon % 360 == 180) | ((lon % 360 == 0) & (lat < -60))
        breaks = ~np.roll(shown, 1) | (on_cut & np.roll(on_cut, 1))
        breaks[starts[:-1]] = True
        return self.project_polyline(lon[shown], lat[shown], breaks[shown])

    def project_boundary(self, area: shapely.Geometry) -> ArrayPair:
        """Return the columns and rows of the boundary of a WGS84 area, with NaN between rings.

        Edges where the area was cut along the antimeridian or at a pole are omitted.
        """
        points, ring = shapely.get_coordinates(
            shapely.get_rings(shapely.get_parts(area)), return_index=True
        )
        lon, lat = points.T
        on_cut = (np.abs(lon) == 180) | (np.abs(lat) == 90)
        return self.project_polyline(
            lon, lat, (ring != np.roll(ring, 1)) | (on_cut & np.roll(on_cut, 1))
        )

    def project_polyline(
        self, lon: Real, lat: Real, breaks: NDArray[np.bool_] | bool = False
    ) -> ArrayPair:
        """Return the columns and rows of a line that is given in degrees.

        NaN is inserted before each point where `breaks` is true, and where the line jumps from one
        edge of the projection to the other.
        """
        column, row = self.grid.from_lonlat(lon, lat)
        leaps = np.abs(np.diff(column, prepend=column[:1])) > self.grid.columns / 2
        leaps &= np.abs(np.diff(lon, prepend=lon[:1])) < (self.grid.box[2] - self.grid.box[0]) / 8
        gaps = np.flatnonzero(breaks | leaps)
        return np.insert(column, gaps, np.nan), np.insert(row, gaps, np.nan)


def svg_path(points: ArrayPair) -> str:
    """Return simplified SVG path data for lines given as x and y arrays with NaN between lines."""
    xy = np.column_stack(points)
    gaps = np.isnan(xy).any(axis=1)
    xy = xy[~gaps]
    piece = np.cumsum(gaps)[~gaps]
    is_in_line = np.bincount(piece)[piece] > 1
    if not is_in_line.any():
        return ""
    lines = shapely.linestrings(
        xy[is_in_line], indices=np.unique(piece[is_in_line], return_inverse=True)[1]
    )
    lines = shapely.simplify(lines, 0.05, preserve_topology=False)
    template = "".join(
        "M%.2f,%.2f" + " %.2f,%.2f" * (point_count - 1)
        for point_count in shapely.get_num_points(lines)
    )
    return template % tuple(shapely.get_coordinates(lines).ravel().tolist())

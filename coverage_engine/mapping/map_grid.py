"""Build a map's grid: centred on the site, from a CRS and bounds, or copied from a raster."""

import math
import os
from typing import ClassVar, TypeAlias

import pyproj
import rasterio
import xarray as xr
from affine import Affine

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike
from coverage_engine.earth.geometry.grid import (
    Grid,
    crs_unit_km,
    full_turn_in_crs_units,
    parse_earth_crs,
    project,
    x_period,
)
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.site_plane import WGS84, SitePlane
from coverage_engine.earth.rasters.opening import open_raster
from coverage_engine.earth.rasters.quantities import GRID_ONLY
from coverage_engine.earth.rasters.xarray_reader import array_grid, with_file_centres
from coverage_engine.settings.grid import GridSettings, RadiusSettings

Crs: TypeAlias = pyproj.CRS | rasterio.CRS | str | int
GridTemplate = PathLike | xr.DataArray | xr.Dataset

MAX_PIXELS = 64_000_000
_DEFAULT_PIXELS_PER_SIDE = 1000


class GridRequest(GridSettings, RadiusSettings):
    """The grid and radius settings of a map, with the methods that build the grid from them."""

    max_radius_km: ClassVar[float] = checks.MAX_DISTANCE_KM

    def check(self) -> None:
        """Refuse a radius that is beyond the model's range, or smaller than one pixel."""
        super().check()
        if self.radius_km is not None:
            checks.number("radius_km", self.radius_km, 0.01, self.max_radius_km)
            if (self.resolution_km or 0) > self.radius_km:
                raise InputError(
                    f"resolution_km ({self.resolution_km:g}) is more than radius_km "
                    f"({self.radius_km:g}); both are in km"
                )

    @property
    def is_site_centred(self) -> bool:
        """Whether the grid is in the default equidistant projection centred on the site."""
        return self.crs is None and self.bounds is None and self.like is None

    @property
    def is_fixed(self) -> bool:
        """Whether the grid is independent of the site's position."""
        return self.bounds is not None or self.like is not None

    def pixel_size_and_count(self) -> tuple[float, int]:
        """Return a pixel's side in km, and the number of pixels from the site to the radius."""
        if self.radius_km is None:
            raise InputError("the map has no size; give radius_km, bounds or like")
        pixel_km = self.resolution_km or 2 * self.radius_km / _DEFAULT_PIXELS_PER_SIDE
        return pixel_km, math.ceil(self.radius_km / pixel_km - 1e-9)

    def build_grid(self, plane: SitePlane) -> Grid:
        """Return the grid for the site of `plane`. Refuse one that is too large for memory."""
        grid = self.build_grid_of_any_size(plane)
        check_grid_size(*grid.shape)
        return grid

    def build_grid_of_any_size(self, plane: SitePlane) -> Grid:
        """Return the grid for the site of `plane`, without a limit on the number of pixels."""
        if self.like is not None:
            grid = _template_grid(self.like)
        elif self.is_site_centred:
            pixel_km, half = self.pixel_size_and_count()
            pixel = 1000 * pixel_km
            transform = Affine(pixel, 0, -half * pixel, 0, -pixel, half * pixel)
            grid = Grid(plane.crs, transform, 2 * half, 2 * half)
        else:
            crs = WGS84 if self.crs is None else _parse_crs(self.crs)
            grid = (
                self._grid_around_site(plane, crs)
                if self.bounds is None
                else self._grid_within_bounds(crs)
            )
        return grid

    def _grid_around_site(self, plane: SitePlane, crs: pyproj.CRS) -> Grid:
        """Return a grid in `crs` that covers the circle of `radius_km` around the site."""
        pixel_km, _ = self.pixel_size_and_count()
        assert self.radius_km is not None
        pixel = pixel_km / crs_unit_km(crs)
        if turn := full_turn_in_crs_units(crs):
            pixel = turn / (2 * round(turn / pixel / 2))  # whole pixels from pole to pole
            rows = round(turn / pixel / 2)
            lattice = Grid(crs, Affine(pixel, 0, -turn / 2, 0, -pixel, turn / 4), rows, 2 * rows)
        else:
            lattice = Grid(crs, Affine(pixel, 0, 0, 0, -pixel, 0), 1, 1)
            if x_period(crs):  # start at the site, so the grid continues across the CRS's edge
                site_x = float(project(crs, plane.lon, 0.0)[0])
                lattice = lattice.window(0, round(site_x / pixel), 1, 1)
        extent = Region.disc(plane, self.radius_km, pixel_km, 1).cell_extent(lattice)
        if extent is None:
            raise InputError(f"crs {crs.name!r} cannot show this site; choose one made for it")
        return lattice.window(*extent)

    def _grid_within_bounds(self, crs: pyproj.CRS) -> Grid:
        """Validate `bounds`, and return a grid in `crs` that covers them."""
        bounds = checks.numbers("bounds", self.bounds, -1e9, 1e9)
        if bounds.shape != (4,):
            raise InputError("bounds must be four numbers: west, south, east, north")
        west, south, east, north = bounds.tolist()
        turn = full_turn_in_crs_units(crs)
        if east < west and (turn or east < 0 < west):
            east += x_period(crs)
        if turn and (max(-south, north) > turn / 4 or east - west > turn or abs(west) > turn):
            raise InputError("bounds are not in degrees; give the crs that they are in")
        if west >= east or south >= north:
            raise InputError("bounds must run west, south, east, north, and enclose an area")
        width = east - west
        height = north - south
        pixel = max(width, height) / _DEFAULT_PIXELS_PER_SIDE
        if self.resolution_km is not None:
            pixel = self.resolution_km / crs_unit_km(crs)
        rows, columns = (max(math.ceil(side / pixel - 1e-6), 1) for side in (height, width))
        # A degree is not a round number of km. In degrees, keep the bounds and adjust the pixel.
        across, down = (width / columns, height / rows) if turn else (pixel, pixel)
        return Grid(crs, Affine(across, 0, west, 0, -down, north), rows, columns)


class LongRangeGridRequest(GridRequest):
    """A GridRequest that allows a radius of 16,000 km, for the models below 150 kHz."""

    max_radius_km = checks.MAX_LOW_BAND_PATH_KM


def check_grid_size(rows: int, columns: int) -> None:
    """Raise InputError if a grid has more than MAX_PIXELS pixels."""
    if rows * columns > MAX_PIXELS:
        raise InputError(
            f"the grid has {columns} x {rows} pixels, over the limit of {MAX_PIXELS:,}; "
            "raise resolution_km or map a smaller area"
        )


def _parse_crs(value: object) -> pyproj.CRS:
    """Return the CRS that a user gave as a code, as text or as an object."""
    try:
        return parse_earth_crs(pyproj.CRS.from_user_input(value).to_wkt(), "crs")
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"crs {checks.short_repr(value)} is unknown; give a code such as EPSG:4326"
        ) from None


def _template_grid(like: GridTemplate) -> Grid:
    """Return the grid of the raster file or xarray object `like`. Refuse a rotated raster."""
    if isinstance(like, xr.DataArray | xr.Dataset):
        return array_grid(like, "like")[0]
    if not isinstance(like, str | os.PathLike):
        raise InputError(
            f"like must be a raster's path or a DataArray, not {checks.short_repr(like)}"
        )
    grid = open_raster(like, GRID_ONLY).grid
    if not grid.is_axis_aligned:
        raise InputError(f"{os.fspath(like)}: its grid is rotated; warp it to north-up first")
    return with_file_centres(grid, like)

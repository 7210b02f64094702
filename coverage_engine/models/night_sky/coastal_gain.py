"""The sea gain of ITU-R P.1147 for paths and for maps, from the built-in coastline.

In the kernels, `water` is the sea mask, and positions are its columns and rows. `reaches` is the
result of `sea_ranges_km`. `coastal_db` is G0, the gain of a terminal that faces open sea.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth import sea_mask
from coverage_engine.earth.geometry.approximate_transform import approximate_on_mesh
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.interpolation import bilinear, interpolate_to_grid
from coverage_engine.earth.geometry.sphere import GreatCircles
from coverage_engine.earth.sea_mask import (
    SeaMask,
    shore_clearance_km,
    trace_sea_crossing,
    uniform_square_at,
)
from coverage_engine.propagation.sky_wave.sea_gain import (
    coastal_gain_db,
    sea_ranges_km,
    terminal_gain_db,
)

SeaRanges = tuple[float, float]
SitePosition = tuple[float, float, float, bool]
"""A site's column and row, the km within which it has no shore, and whether it is at sea."""
_MAX_SHORE_SEARCH_KM = 500.0
# The transmitter's gain is interpolated along a run of pixels, if the traced parts of their paths
# and the gains at the two ends of the run agree within these tolerances.
_MAX_RUN_PIXELS = 12
_RUN_TOLERANCE_KM = 0.2
_RUN_TOLERANCE_DB = 0.03


@lru_cache(maxsize=4096)
def _locate_site(lon: float, lat: float, has_many_paths: bool = True) -> SitePosition:
    """Return a site's position in the sea mask and, with `has_many_paths`, its shore distance."""
    column, row = map(float, sea_mask.lonlat_to_cells(np.array(lon), np.array(lat)))
    if not has_many_paths:  # finding the shore would take longer than tracing a few paths
        return column, row, 0.0, False
    return column, row, *_nearest_shore(sea_mask.world_mask(), column, row)


@kernel
def _nearest_shore(water: SeaMask, column: float, row: float) -> tuple[float, bool]:
    """Return a distance in km within which a point has no shore, and whether it is at sea."""
    km = _MAX_SHORE_SEARCH_KM
    is_sea = uniform_square_at(water, math.floor(column), math.floor(row))[0]
    for step in range(720):
        angle = step * np.pi / 360
        to_sea, to_land, _ = trace_sea_crossing(
            water, column, row, np.sin(angle), np.cos(angle), km, km
        )
        km = to_land if is_sea else to_sea
    return 0.9 * km, is_sea


@kernel
def _end_gain_db(
    water: SeaMask,
    reaches: SeaRanges,
    coastal_db: float,
    column: float,
    row: float,
    x: float,
    y: float,
) -> float:
    """Return the sea gain in dB of one terminal, whose path heads x east and y north."""
    size = np.sqrt(x * x + y * y) + 1e-30
    near = reaches[0] * coastal_db**2
    far = reaches[1] * coastal_db**2
    to_sea, _, land = trace_sea_crossing(water, column, row, x / size, y / size, near, far)
    return terminal_gain_db(coastal_db, reaches, to_sea, land)


def sea_gain_db(paths: GreatCircles, frequency_khz: float) -> Real:
    """Return the sum of the sea gains at both ends of each path, in dB."""
    gain = coastal_gain_db(paths.distance_km, frequency_khz)
    ends = np.nan_to_num(sea_mask.lonlat_to_cells(*paths.ends))
    coast_inputs = (
        sea_mask.world_mask(),
        sea_ranges_km(frequency_khz),
        _locate_site(*paths.site, gain.size > 1000),
    )
    _fill_path_gains(*coast_inputs, ends, paths.heading_components, gain)
    return gain


@kernel
def _fill_path_gains(
    water: SeaMask, reaches: SeaRanges, site: SitePosition, ends: Real, headings: Real, gain: Real
) -> None:
    """Replace each path's G0 in `gain` with the sum of the sea gains at its two ends.

    `ends` has the receivers' positions. `headings` has the east and north components of each
    path's direction at the site, and then at the receiver.
    """
    for i in range(gain.size):
        coastal_db = gain[i]
        if coastal_db > 0:
            gain[i] = _end_gain_db(
                water, reaches, coastal_db, ends[0, i], ends[1, i], headings[2, i], headings[3, i]
            )
            if reaches[1] * coastal_db**2 < site[2]:
                gain[i] += coastal_db * site[3]
            else:
                gain[i] += _end_gain_db(
                    water, reaches, coastal_db, site[0], site[1], headings[0, i], headings[1, i]
                )


class CoastalGrid:
    """The shore data of a grid's pixels, shared by the sea-gain calculations of many stations."""

    def __init__(self, grid: Grid, wanted: NDArray[np.bool_] | None = None) -> None:
        """Store the grid. Pixels outside the mask `wanted` get only an approximate gain."""
        self._grid = grid
        self._wanted = wanted

    @cached_property
    def _pixel_shore_data(self) -> tuple[Real, NDArray[np.float32], NDArray[np.bool_], float]:
        """Each pixel's sea-mask position, km from a shore and sea flag, and the minimum km."""
        grid = self._grid
        cells = approximate_on_mesh(
            lambda *place: sea_mask.lonlat_to_cells(*grid.to_lonlat(*place)),
            np.arange(grid.columns) + 0.5,
            np.arange(grid.rows) + 0.5,
            0.005,
        )
        shore_km = np.empty(grid.shape, np.float32)
        is_sea = np.empty(grid.shape, np.bool_)
        wanted = np.ones(grid.shape, np.bool_) if self._wanted is None else self._wanted
        _fill_shore_distances(sea_mask.world_mask(), cells, wanted, shore_km, is_sea)
        return cells, shore_km, is_sea, float(shore_km.min())

    def add_gain(self, nodes: GreatCircles, frequency_khz: float, field_db: Real) -> None:
        """Add the sea gain of both ends to a station's map `field_db`, in place.

        `nodes` has the station's paths to a coarse lattice of points that spans the grid.
        """
        shape = nodes.shape
        coastal_db = coastal_gain_db(nodes.distance_km, frequency_khz).reshape(shape)
        reaches = sea_ranges_km(frequency_khz)
        site = _locate_site(*nodes.site)
        cells, shore_km, is_sea, min_shore_km = self._pixel_shore_data
        if reaches[1] * coastal_db.max() ** 2 < min(min_shore_km, site[2]) and not (
            site[3] or is_sea.any()
        ):
            return
        water = sea_mask.world_mask()
        headings = nodes.heading_components.reshape(2, 2, *shape)
        maps = shore_km, interpolate_to_grid(self._grid, coastal_db), field_db
        max_range_ratio = np.max(
            reaches[1] * coastal_db.ravel() ** 2 / np.maximum(nodes.distance_km, 1.0)
        )
        run_pixels = int(
            np.clip(
                _RUN_TOLERANCE_KM / max(max_range_ratio * self._grid.cell_km, 1e-9),
                1,
                _MAX_RUN_PIXELS,
            )
        )
        _add_transmitter_gains(water, reaches, site, run_pixels, headings[0], *maps)
        _add_receiver_gains(water, reaches, cells, is_sea, headings[1], *maps)


@kernel
def _fill_shore_distances(
    water: SeaMask,
    cells: Real,
    wanted: NDArray[np.bool_],
    shore_km: Real,
    is_sea: NDArray[np.bool_],
) -> None:
    """Fill `shore_km` with the distance within which each pixel has no shore, and fill `is_sea`.

    `cells` has the pixels' positions. The distance is infinite for pixels outside `wanted`.
    """
    for i in range(shore_km.shape[0]):
        last_word = (-1, -1)
        km = 0.0
        for j in range(shore_km.shape[1]):
            column = cells[0, i, j]
            row = cells[1, i, j]
            shore_km[i, j] = np.inf
            is_sea[i, j] = False
            if abs(column + row) < np.inf:
                is_sea[i, j] = uniform_square_at(water, math.floor(column), math.floor(row))[0]
                if wanted[i, j]:
                    word = math.floor(column) >> 3, math.floor(row) >> 3
                    # The 8 × 8 cells of one word of the mask share any clearance of 1 km or more.
                    if word != last_word or km < 1:
                        last_word = word
                        km = shore_clearance_km(water, column, row)
                    shore_km[i, j] = km


@kernel
def _pixel_heading(headings: Real, shape: tuple[int, ...], i: int, j: int) -> tuple[float, float]:
    """Return the east and north components of the path's direction for pixel (i, j).

    They are interpolated from `headings`, a coarse lattice that spans a grid of `shape`.
    """
    last_i = headings.shape[1] - 1
    last_j = headings.shape[2] - 1
    down = i * last_i / max(shape[0] - 1, 1)
    across = j * last_j / max(shape[1] - 1, 1)
    top = min(int(down), last_i - 1)
    left = min(int(across), last_j - 1)
    return (
        bilinear(headings[0], top, left, down - top, across - left),
        bilinear(headings[1], top, left, down - top, across - left),
    )


@kernel
def _add_receiver_gains(
    water: SeaMask,
    reaches: SeaRanges,
    cells: Real,
    is_sea: NDArray[np.bool_],
    headings: Real,
    shore_km: Real,
    coastal_db: Real,
    field_db: Real,
) -> None:
    """Add the sea gain at the receiver to each pixel of `field_db`.

    A pixel far from any shore gains G0 at sea and nothing on land. Other pixels' paths are traced.
    """
    scale = np.float32(reaches[1])
    for i in range(len(shore_km)):
        row_gains = coastal_db[i]
        row_shore_km = shore_km[i]
        row_is_sea = is_sea[i]
        row_field = field_db[i]
        needs_tracing = False
        for j in range(row_field.size):
            reach = scale * row_gains[j] * row_gains[j]
            needs_tracing |= reach > row_shore_km[j]
            row_field[j] += row_gains[j] * np.float32(row_is_sea[j] & (reach <= row_shore_km[j]))
        for j in range(row_field.size * needs_tracing):
            if scale * row_gains[j] * row_gains[j] > row_shore_km[j]:
                x, y = _pixel_heading(headings, shore_km.shape, i, j)
                gain_db = np.float64(row_gains[j])
                row_field[j] += _end_gain_db(
                    water, reaches, gain_db, cells[0, i, j], cells[1, i, j], x, y
                )


@kernel
def _add_transmitter_gains(
    water: SeaMask,
    reaches: SeaRanges,
    site: SitePosition,
    run_pixels: int,
    headings: Real,
    shore_km: Real,
    coastal_db: Real,
    field_db: Real,
) -> None:
    """Add the sea gain at the transmitter to each pixel of `field_db`.

    Paths to neighbouring pixels cross nearly the same coast. The gain is therefore computed every
    `run_pixels` pixels along a row, and interpolated wherever it changes little.
    """
    scale = np.float32(reaches[1])
    site_km = np.float32(site[2])
    site_is_sea = np.float32(site[3])
    for i in range(len(shore_km)):
        row_gains = coastal_db[i]
        row_shore_km = shore_km[i]
        row_field = field_db[i]
        needs_tracing = False
        for j in range(row_field.size):
            is_clear_of_shore = scale * row_gains[j] * row_gains[j] <= site_km
            needs_tracing |= not is_clear_of_shore
            row_field[j] += row_gains[j] * site_is_sea * np.float32(is_clear_of_shore)
        first = -1
        last = -1
        first_gain = 0.0
        last_gain = 0.0
        for j in range(row_field.size * needs_tracing):
            if scale * row_gains[j] * row_gains[j] > site_km and row_shore_km[j] < np.inf:
                if j > last:
                    if last < 0 or j > last + 1:
                        last = j
                        last_gain = _transmitter_gain_db(
                            water, reaches, site, headings, coastal_db, i, j
                        )
                    first = last
                    first_gain = last_gain
                    last = min(last + run_pixels, row_field.size - 1)
                    last_gain = _transmitter_gain_db(
                        water, reaches, site, headings, coastal_db, i, last
                    )
                if j in (first, last) or abs(last_gain - first_gain) < _RUN_TOLERANCE_DB:
                    row_field[j] += first_gain + (last_gain - first_gain) * (j - first) / max(
                        last - first, 1
                    )
                else:
                    row_field[j] += _transmitter_gain_db(
                        water, reaches, site, headings, coastal_db, i, j
                    )


@kernel
def _transmitter_gain_db(
    water: SeaMask,
    reaches: SeaRanges,
    site: SitePosition,
    headings: Real,
    coastal_db: Real,
    i: int,
    j: int,
) -> float:
    """Return the sea gain in dB at the transmitter, on the path to pixel (i, j)."""
    x, y = _pixel_heading(headings, coastal_db.shape, i, j)
    return _end_gain_db(water, reaches, np.float64(coastal_db[i, j]), site[0], site[1], x, y)

"""Combine the cached maps of the stations into regional maps, one tile at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.jit import kernel
from coverage_engine.earth.geometry.approximate_transform import approximate_on_mesh
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.interpolation import bilinear, bilinear_position
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.planning.runs.case_settings import CaseSettings
from coverage_engine.planning.runs.input_hashes import cache_key
from coverage_engine.planning.runs.station_task import check_worker, service_window, station_grid
from coverage_engine.planning.runs.store import RunStore
from coverage_engine.planning.service import map_extent
from coverage_engine.planning.service.area_counter import AreaCounter, Window
from coverage_engine.stations.transmitter import Transmitter

TILE_PIXELS = 512
TILE_VARIABLES: tuple[str, ...] = (
    "field_strength",
    "usable_field",
    "margin",
    "best_server",
    "servers",
)
MAX_PIXELS = 4_000_000_000


class MosaicStation(NamedTuple):
    """A station with the cache keys and grid size of its maps."""

    station: Transmitter
    service_key: str
    interference_key: str | None
    grid_sizes: dict[str, Any]
    time_labels: tuple[str, ...]
    """The labels of the times at which the station is on the air."""


def regional_grid(
    case_settings: CaseSettings, stations: Sequence[Transmitter], radii_km: Sequence[float]
) -> Grid:
    """Return the plan's fixed grid, or else a grid that covers a map of each station's radius."""
    request = replace(case_settings.grid, radius_km=None)
    if request.is_fixed:
        grid = request.build_grid_of_any_size(SitePlane(0, 0))
    else:
        try:
            grid = map_extent.enclosing_grid(stations, radii_km, request)
        except InputError:
            grid = replace(request, crs=None, bounds=(-180, -90, 180, 90)).build_grid_of_any_size(
                SitePlane(0, 0)
            )
    if grid.size > MAX_PIXELS:
        raise InputError(
            f"the region has over {MAX_PIXELS:,} pixels; raise grid.resolution_km, or give "
            "grid.bounds"
        )
    return grid


@dataclass(frozen=True)
class TileTask:
    """The task that finds the best server at each pixel of one regional tile, at each time.

    `members` are the stations that reach the tile, each with the window of the tile that it covers.
    `key` is the cache key of the result.
    """

    store: RunStore
    case_settings: CaseSettings
    code_key: str
    grid: Grid
    members: list[tuple[MosaicStation, Window]]
    key: str

    def __call__(self) -> str:
        """Compute and cache the tile's maps and totals, and return "" for no error.

        `best_server` counts from 1 along `members`, and is 0 where no station serves.
        """
        check_worker(self.store, self.code_key)
        labels = list(
            dict.fromkeys(label for member, _ in self.members for label in member.time_labels)
        )
        levels = np.full((len(labels), 3, *self.grid.shape), np.nan, np.float32)
        counts = np.zeros((len(labels), 2, *self.grid.shape), np.int32)
        for number, (member, window) in enumerate(self.members, 1):
            positions, field, unimpaired, usable = self._load_station_maps(member, window)
            for label in member.time_labels:
                time = labels.index(label)
                corner = (window[0].start, window[1].start)
                maps = field, unimpaired, usable.get(f"{label}_usable_field", field[:0])
                min_margin_db = self.case_settings.min_margin_db
                _update_best_server(
                    maps, positions, min_margin_db, number, corner, levels[time], counts[time]
                )
        best = {
            label: dict(zip(TILE_VARIABLES, [*levels[time], *counts[time]], strict=True))
            for time, label in enumerate(labels)
        }
        counter = AreaCounter(self.grid, self.case_settings.new_population())
        totals = {
            label: counter.count_served(maps["margin"])._asdict() for label, maps in best.items()
        }
        arrays = {
            f"{label}_{name}": values
            for label, maps in best.items()
            for name, values in maps.items()
        }
        sides = {label: _served_sides(maps["margin"]) for label, maps in best.items()}
        self.store.save(self.key, {"tallies": totals, "sides": sides}, **arrays)
        return ""

    def _load_station_maps(
        self, member: MosaicStation, window: Window
    ) -> tuple[Real, Real, Real, dict[str, Real]]:
        """Read the rows of a station's cached maps that a window of the tile needs.

        Return the column and row on the station's grid of each pixel in the window, and then the
        station's field strength, margin without interference, and usable fields by name.
        """
        source_grid = station_grid(member.station, member.grid_sizes)
        plane = SitePlane(member.station.lat, member.station.lon)
        rows, columns = window

        def exact_positions(column: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            x, y = plane.from_lonlat(*self.grid.to_lonlat(column, row))
            return source_grid.from_xy(1000 * x, 1000 * y)

        positions = approximate_on_mesh(
            exact_positions,
            np.arange(columns.start, columns.stop) + 0.5,
            np.arange(rows.start, rows.stop) + 0.5,
            0.02,
        )
        ends = np.nan_to_num(
            [extreme.reduce(positions[1], axis=None) for extreme in (np.fmin, np.fmax)]
        )
        needed_rows = slice(max(int(ends[0]) - 2, 0), max(int(ends[1]) + 3, 0))
        maps = self.store.read_arrays(
            member.service_key, "field_strength", "service_margin", rows=needed_rows
        )
        key = member.interference_key
        usable = self.store.read_arrays(key, "usable_field", rows=needed_rows) if key else {}
        return positions, maps["field_strength"], maps["service_margin"], usable


@kernel
def _update_best_server(
    maps: tuple[Real, Real, Real],
    positions: Real,
    min_margin_db: float,
    number: int,
    corner: tuple[int, int],
    levels: Real,
    counts: NDArray[np.int32],
) -> None:
    """Make station `number` the best server of each pixel where its margin is the highest so far.

    `maps` holds the station's field strength, margin without interference, and usable field (empty
    if there is no interference). `positions` holds the column and row on those maps of each pixel
    in a window, whose first row and column in the tile are `corner`.

    The tile's `levels` (field strength, usable field and margin) and `counts` (best server and
    number of servers) are updated in place.
    """
    fields, margins, usables = maps
    for i in range(positions.shape[1]):
        for j in range(positions.shape[2]):
            column = positions[0, i, j]
            row = positions[1, i, j]
            pixel = (corner[0] + i, corner[1] + j)
            if not (0 <= column <= fields.shape[1] and 0 <= row <= fields.shape[0]):
                continue
            position = bilinear_position(fields.shape, column, row)
            unimpaired = np.float32(bilinear(margins, *position))
            if not unimpaired >= min_margin_db:  # or the edge of each map would show
                continue
            field = np.float32(bilinear(fields, *position))
            usable = (
                np.float32(bilinear(usables, *position)) if usables.size else field - unimpaired
            )
            margin = field - usable
            counts[1][pixel] += margin >= 0
            if not (levels[2][pixel] >= margin or np.isnan(margin)):
                levels[0][pixel] = field
                levels[1][pixel] = usable
                levels[2][pixel] = margin
                counts[0][pixel] = number * (margin >= 0)


def _served_sides(margin: np.ndarray) -> list[bool]:
    """Return whether any pixel is served in the first row, first column, last row, last column."""
    return [bool((margin.take(end, axis) >= 0).any()) for end in (0, -1) for axis in (0, 1)]


def _service_region(member: MosaicStation) -> Region:
    """Return the rectangle of a station's map that contains its service area."""
    x, y = (
        station_grid(member.station, member.grid_sizes)
        .subgrid(service_window(member.grid_sizes))
        .centres()
    )
    ring = shapely.box(x[0], y[0], x[-1], y[-1]).exterior
    points = shapely.get_coordinates(ring.segmentize(ring.length / 100)).T / 1000
    disc = Region.disc(
        SitePlane(member.station.lat, member.station.lon), member.grid_sizes["pixel_km"], 1.0, 1
    )
    return replace(disc, outline=(points[0], points[1]))


def build_tile_tasks(
    store: RunStore,
    case_settings: CaseSettings,
    code: str,
    grid: Grid,
    members: Sequence[MosaicStation],
) -> Iterator[tuple[Window, list[int], TileTask]]:
    """Yield each tile that a station reaches: its window, its indices in `members` and its task.

    `code` is the `code_key` of the run.
    """
    reached: dict[tuple[int, int], list[tuple[int, Window]]] = {}
    for index, member in enumerate(members):
        for rows, columns in map_extent.region_windows(grid, _service_region(member)):
            for top in range(rows.start // TILE_PIXELS * TILE_PIXELS, rows.stop, TILE_PIXELS):
                for left in range(
                    columns.start // TILE_PIXELS * TILE_PIXELS, columns.stop, TILE_PIXELS
                ):
                    tile_rows, tile_columns = (
                        slice(max(span.start - origin, 0), min(span.stop - origin, TILE_PIXELS))
                        for span, origin in ((rows, top), (columns, left))
                    )
                    reached.setdefault((top, left), []).append((index, (tile_rows, tile_columns)))
    for (top, left), member_windows in sorted(reached.items()):
        tile = grid.window(
            top, left, min(TILE_PIXELS, grid.rows - top), min(TILE_PIXELS, grid.columns - left)
        )
        tile_members = [(members[index], window) for index, window in member_windows]
        key = cache_key(
            "tile",
            tile.crs.srs,
            tile.affine_terms,
            tile.shape,
            [
                (member.service_key, member.interference_key, member.time_labels)
                for member, _ in tile_members
            ],
        )
        window = slice(top, top + tile.rows), slice(left, left + tile.columns)
        yield (
            window,
            [index for index, _ in member_windows],
            TileTask(store, case_settings, code, tile, tile_members, key),
        )

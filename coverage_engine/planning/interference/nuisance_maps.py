"""Map the nuisance fields of interferers on a grid, and sum them into usable fields.

A "power" is the square of a field strength in µV/m. A "floor" is a lower bound on the power of the
usable field. An interferer that is weak compared with the floor is approximated or omitted.
"""

from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.core.jit import kernel
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.interpolation import interpolate_to_grid, lattice_nodes
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.earth.geometry.sphere import GreatCircles
from coverage_engine.mapping.map_prediction import predict_pixels
from coverage_engine.mapping.pixels import GridOutOfRangeError, Pixels
from coverage_engine.models.ground_wave.field_estimator import GroundWaveEstimator
from coverage_engine.models.night_sky.coastal_gain import CoastalGrid
from coverage_engine.planning.interference.engine import (
    NEGLIGIBLE_SHARE,
    InterferenceEngine,
    Interferer,
)
from coverage_engine.planning.interference.summation import (
    UsableField,
    db_to_power,
    db_to_power_in_place,
    power_to_db,
)
from coverage_engine.planning.service import map_extent
from coverage_engine.planning.service.area_counter import Window
from coverage_engine.propagation.sky_wave.sea_gain import coastal_gain_db

_PIXELS_PER_BATCH = 4_000_000
_MAX_INTERFERERS_PER_BATCH = 6
_NODES_PER_SIDE = 12
_SMALL_SHARE = 0.005
_MAX_CHEAP_NODES = 2000


class SkyWaveMapper:
    """A mapper of interferers' sky waves on one grid, by interpolation from a coarser lattice.

    The sea gain is computed for each pixel, unless the sky wave is a small part of the sum. If
    `pixel_mask` is given, the sea gain is needed only in those pixels.
    """

    def __init__(self, grid: Grid, pixel_mask: NDArray[np.bool_] | None = None) -> None:
        self._coast = CoastalGrid(grid, pixel_mask)
        self._grid = grid
        self._lattices = dict[float, ArrayPair]()
        self._cached_lattice_fields: dict[tuple[int, int], tuple[GreatCircles, Real]] = {}

    def _spacing_km(self, interferer: Interferer) -> float:
        """Return the lattice spacing in km, which is finer for a near or directional interferer."""
        nearest_km = interferer.distance_km - self._grid.cell_km * np.hypot(*self._grid.shape) / 2
        spacing_km = max(nearest_km, 240) / (60 if interferer.transmitter.antenna else 30)
        return float(2 ** np.floor(np.log2(min(spacing_km, 32))))

    def _lattice_nuisance_dbuvm(
        self, engine: InterferenceEngine, interferer: Interferer, spacing_km: float
    ) -> tuple[GreatCircles, Real]:
        """Return the paths to the lattice nodes, and the nuisance field there without sea gain."""
        if spacing_km not in self._lattices:
            lon, lat = np.nan_to_num(self._grid.to_lonlat(*lattice_nodes(self._grid, spacing_km)))
            self._lattices[spacing_km] = lon, lat
        source = interferer.transmitter
        paths = GreatCircles(source.lon, source.lat, *self._lattices[spacing_km])
        field = engine.use_sky_wave(source).inland_field_dbuvm(source, paths)
        return paths, field + interferer.protection_db

    def min_power(self, engine: InterferenceEngine, interferer: Interferer) -> Real:
        """Return a lower bound on an interferer's sky-wave nuisance power over the grid.

        The bound is 0 if the interferer has no sky wave, or if its lattice is too large to compute
        quickly.
        """
        source = interferer.transmitter
        if interferer.sky_wave_site and engine.sends_sky_wave(source):
            field = engine.use_sky_wave(source).field_dbuvm(source, *interferer.sky_wave_site)
            return db_to_power(field + interferer.protection_db)
        spacing_km = self._spacing_km(interferer)
        if (
            not engine.sends_sky_wave(interferer.transmitter)
            or self._grid.size * (self._grid.cell_km / spacing_km) ** 2 > _MAX_CHEAP_NODES
        ):
            return np.zeros(1)
        lattice_field = self._lattice_nuisance_dbuvm(engine, interferer, spacing_km)
        self._cached_lattice_fields[id(engine), id(interferer)] = lattice_field
        return db_to_power(lattice_field[1].min(keepdims=True))

    def nuisance_power(
        self, engine: InterferenceEngine, interferer: Interferer, floor: float = 0.0
    ) -> Real:
        """Return an interferer's sky-wave nuisance power in each pixel, which is 0 by day.

        If the propagation model gives the total field, the power of that field is returned instead.
        `floor` is a lower bound on the usable field's power over the whole grid.
        """
        if engine.models_total_field(interferer.transmitter):
            total_power = engine.total_power_on_grid(interferer.transmitter, self._grid, Workers())
            return total_power * 10 ** (interferer.protection_db / 10)
        if not engine.has_sky_wave:
            return np.zeros(self._grid.shape, np.float32)
        if interferer.sky_wave_site:
            return np.full(self._grid.shape, self.min_power(engine, interferer), np.float32)
        cached = self._cached_lattice_fields.pop((id(engine), id(interferer)), None)
        paths, nodes = cached or self._lattice_nuisance_dbuvm(
            engine, interferer, self._spacing_km(interferer)
        )
        source = interferer.transmitter
        needs_gain_by_pixel = engine.sky.uses_coastline
        if needs_gain_by_pixel:
            upper_bound_dbuvm = nodes + 2 * coastal_gain_db(paths.distance_km, source.frequency_khz)
            if db_to_power(upper_bound_dbuvm.max()) < _SMALL_SHARE * floor:
                nodes = nodes + engine.sky.sea_gain_db(source, paths)
                needs_gain_by_pixel = False
        field = interpolate_to_grid(self._grid, nodes.reshape(paths.shape))
        if needs_gain_by_pixel:
            self._coast.add_gain(paths, source.frequency_khz, field)
        return db_to_power_in_place(field)


class GroundWaveMapper:
    """A mapper of interferers' ground waves on one grid.

    Where a ground wave is a small part of the sum, it is interpolated from a coarse lattice.
    `floor` is a lower bound on the usable field's power. The error that is allowed for omitted
    ground waves is divided among `interferer_count` interferers.
    """

    def __init__(
        self,
        engine: InterferenceEngine,
        grid: Grid,
        interferers: Sequence[Interferer],
        floor: Real,
        interferer_count: int,
    ) -> None:
        self._engine = engine
        self._grid = grid
        self._interferer_count = interferer_count
        spacing_km = max(max(grid.shape) / _NODES_PER_SIDE, 2) * grid.cell_km
        self._columns, self._rows = lattice_nodes(grid, spacing_km)
        self._lon, self._lat = grid.to_lonlat(self._columns.ravel(), self._rows.ravel())
        self._node_spacing_pixels = max(np.divide(grid.shape, np.subtract(self._rows.shape, 1)))
        self._node_xy_by_source: dict[int, ArrayPair] = {}
        min_floor = float(floor.min())
        near_sources = []
        for interferer in interferers:
            source = interferer.transmitter
            node_xy = SitePlane(source.lat, source.lon).from_lonlat(self._lon, self._lat)
            if self._reaches_grid(node_xy, self._radius_km(interferer, min_floor)):
                self._node_xy_by_source[id(source)] = node_xy
                if min_floor > 0:
                    near_sources.append(source)
        self._estimator = GroundWaveEstimator(
            engine.model.ground_wave, self._lon, self._lat, near_sources
        )

    def _radius_km(self, interferer: Interferer, min_power: float) -> float:
        """Return the range in km beyond which the ground wave is negligible beside `min_power`."""
        level = (
            power_to_db(min_power * NEGLIGIBLE_SHARE / self._interferer_count)
            - interferer.protection_db
        )
        return max(self._engine.max_range_km(interferer.transmitter, float(level)), 0.01)

    def _reaches_grid(self, node_xy: ArrayPair, radius_km: float) -> bool:
        """Return whether any pixel may be within `radius_km` of a site.

        `node_xy` holds the positions of the lattice nodes in km from that site.
        """
        return (
            not np.hypot(*node_xy).min()
            > radius_km + 2 * self._node_spacing_pixels * self._grid.cell_km
        )

    def may_reach(self, interferer: Interferer) -> bool:
        """Return whether an interferer's ground wave may be significant anywhere on the grid."""
        return id(interferer.transmitter) in self._node_xy_by_source

    def floor_at_nodes(self, floor: Real) -> Real:
        """Return the minimum of the map `floor` around each lattice node."""
        return _min_around_nodes(floor, self._rows.shape)

    def nuisance_power(
        self, interferer: Interferer, floor: Real, node_floor: Real, workers: Workers
    ) -> Real | None:
        """Return an interferer's ground-wave nuisance power in each pixel, or None if negligible.

        `floor` is a lower bound on the usable field's power in each pixel, and is infinite where no
        result is needed. `node_floor` is the result of `floor_at_nodes(floor)`.
        """
        source = interferer.transmitter
        ratio_db = interferer.protection_db
        grid = self._grid
        node_xy = self._node_xy_by_source.get(id(source))
        radius_km = self._radius_km(interferer, node_floor.min())
        if node_xy is None or not self._reaches_grid(node_xy, radius_km):
            return None
        plane = SitePlane(source.lat, source.lon)
        nodes = self._estimator.field_dbuvm(source, plane.bearing_deg(*node_xy))
        if nodes is None:
            field = np.full(grid.shape, -np.inf, dtype=np.float32)
            window = (slice(0, grid.rows), slice(0, grid.columns))
            is_wanted = floor < np.inf
        else:
            nodes = nodes.reshape(node_floor.shape) + ratio_db
            node_distance_km = np.hypot(*node_xy).reshape(node_floor.shape)
            is_close = node_distance_km < 2 * self._node_spacing_pixels * grid.cell_km
            is_strong = db_to_power(nodes) > _SMALL_SHARE * node_floor
            is_significant = is_strong | (is_close & (node_floor < np.inf))
            field = interpolate_to_grid(grid, nodes)
            if not is_significant.any():
                return db_to_power_in_place(field)
            window = self._window_around(is_significant)
            is_wanted = (interpolate_to_grid(grid, is_significant) > 0) & (floor < np.inf)
        try:
            if not np.hypot(*node_xy).max() < radius_km:
                window = _intersect_windows(
                    window, map_extent.station_window(grid, source, radius_km)[0]
                )
            pixels = Pixels(grid.subgrid(window), plane, radius_km, mask=is_wanted[window])
        except GridOutOfRangeError:
            return None if nodes is None else db_to_power_in_place(field)
        mask_dbuvm = float(power_to_db(floor[window].min())) - ratio_db
        maps = self._engine.run_with_terrain_fallback(
            lambda model: predict_pixels(
                source, model.ground_wave.masked_by(mask_dbuvm), pixels, workers
            )[0]
        )
        np.add(maps["field_strength"], ratio_db, out=field[window], where=is_wanted[window])
        return db_to_power_in_place(field)

    def _window_around(self, nodes: NDArray[np.bool_]) -> Window:
        """Return the window of pixels that covers every lattice cell next to a marked node."""
        row_span, column_span = (
            slice(
                max(int(positions[nodes].min() - self._node_spacing_pixels), 0),
                min(int(positions[nodes].max() + self._node_spacing_pixels) + 1, count),
            )
            for positions, count in zip((self._rows, self._columns), self._grid.shape, strict=True)
        )
        return row_span, column_span


def _intersect_windows(one: Window, other: Window) -> Window:
    """Return the overlap of two windows; raise GridOutOfRangeError if there is none."""
    row_span, column_span = (
        slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(one, other, strict=True)
    )
    if row_span.start >= row_span.stop or column_span.start >= column_span.stop:
        raise GridOutOfRangeError
    return row_span, column_span


def _min_around_nodes(values: Real, shape: tuple[int, ...]) -> Real:
    """Return, for each node of a lattice of `shape`, the minimum of `values` in adjacent cells."""
    for axis, nodes in enumerate(shape):
        edges = np.linspace(0, values.shape[axis] - 1, nodes).astype(int)
        cells = np.minimum.reduceat(values, edges, axis)
        values = np.minimum(cells, cells.take(np.maximum(np.arange(nodes) - 1, 0), axis))
    return values


def full_nuisance_power(
    engine: InterferenceEngine, grid: Grid, interferer: Interferer, workers: Workers
) -> Real:
    """Return one interferer's nuisance power in each pixel, omitting nothing as negligible."""
    power = SkyWaveMapper(grid).nuisance_power(engine, interferer).astype(np.float64)
    if engine.has_ground_wave(interferer.transmitter):
        floor = np.zeros(grid.shape, np.float32)
        ground_mapper = GroundWaveMapper(engine, grid, [interferer], floor, 1)
        ground = ground_mapper.nuisance_power(
            interferer, floor, ground_mapper.floor_at_nodes(floor), workers
        )
        power += 0 if ground is None else ground
    return power


@kernel
def _masked_max(values: Real, mask: NDArray[np.bool_]) -> float:
    """Return the maximum of the non-negative `values` where `mask` is true, or 0 if it never is.

    Non-negative floats have the same order as their bit patterns. They are compared as integers
    because the compiler can vectorise that.
    """
    max_bits = np.int32(0)
    for i in range(values.size):
        max_bits = max(max_bits, np.int32(np.float32(values[i]).view(np.int32) if mask[i] else 0))
    return float(np.int32(max_bits).view(np.float32))


class ServedArea:
    """The area where a margin is 0 dB or more, including its boundary between pixel centres."""

    def __init__(self, margin: Real) -> None:
        self.is_served = margin >= 0
        pairs_by_axis = []
        for axis, stride in enumerate((margin.shape[1], 1)):
            cells = np.flatnonzero(
                np.diff(self.is_served, axis=axis, append=self.is_served.take([-1], axis))
            )
            pairs_by_axis.append([cells, cells + stride])
        pairs = np.hstack(pairs_by_axis)
        self._boundary_pixel_pairs = pairs[:, np.isfinite(margin.flat[pairs]).all(axis=0)]
        first_margin, second_margin = margin.flat[self._boundary_pixel_pairs]
        self._boundary_weights = np.array([-second_margin, first_margin]) / (
            first_margin - second_margin
        )

    def max_field_dbuvm(self, power: Real) -> float:
        """Return the maximum in dB(µV/m) of the map `power` within the area and on its boundary."""
        on_contour = (power.flat[self._boundary_pixel_pairs] ** self._boundary_weights).prod(axis=0)
        max_in_pixels = _masked_max(power.ravel(), self.is_served.ravel())
        return float(power_to_db(max(max_in_pixels, on_contour.max(initial=0))))


def map_usable_fields(
    engines: Sequence[InterferenceEngine],
    interferers: Sequence[Sequence[Interferer]],
    grid: Grid,
    minimum_power: Real,
    served_area: ServedArea,
    workers: Workers,
) -> list[UsableField]:
    """Return the usable field on a grid for each time of a study.

    Each ground wave is computed once and shared by all the times. The attributes
    `ground_wave_computed` and `max_nuisance_dbuvm` of each interferer are filled in.

    Parameters
    ----------
    engines, interferers
        The engine and the list of interferers for each time. In each result, `dominant` numbers
        the interferers of that time from 1.
    minimum_power
        The squared threshold in each pixel. It is infinite where no result is needed.
    served_area
        The area in which each interferer's maximum nuisance field is found.
    """
    usable_fields = [engine.new_usable_field(minimum_power) for engine in engines]
    sky_mapper = SkyWaveMapper(grid, minimum_power < np.inf)
    entries_by_source: dict[int, list[tuple[int, int, Interferer]]] = {}
    # The sky waves give a lower bound on the sum before any ground wave is added. With that bound,
    # even the first ground waves can be approximated.
    sky_floors = [engine.new_usable_field(np.zeros(1)) for engine in engines]
    for time, (engine, time_interferers) in enumerate(zip(engines, interferers, strict=True)):
        for number, interferer in enumerate(time_interferers, 1):
            entries_by_source.setdefault(id(interferer.transmitter), []).append(
                (time, number, interferer)
            )
            sky_floors[time].add(sky_mapper.min_power(engine, interferer))
    sources_by_distance = sorted(
        entries_by_source.values(), key=lambda entries: entries[0][2].distance_km
    )

    def ground_wave_times(entries: list[tuple[int, int, Interferer]]) -> tuple[int, ...]:
        return tuple(
            time
            for time, _, interferer in entries
            if engines[time].has_ground_wave(interferer.transmitter)
        )

    combine = np.add if engines[0].protection.rules.minimum == "sum" else np.maximum

    def floor_at(times: Iterable[int]) -> Real:
        sums = (
            np.maximum(usable_fields[time].lower_bound(), float(sky_floors[time].lower_bound()[0]))
            for time in times
        )
        return combine(reduce(np.minimum, sums), minimum_power)

    min_floors = [
        float(combine(minimum_power.min(), sky_floor.lower_bound()[0])) for sky_floor in sky_floors
    ]
    ground_mapper = GroundWaveMapper(
        engines[0],
        grid,
        [entries[0][2] for entries in sources_by_distance if ground_wave_times(entries)],
        np.array([min(min_floors)]),
        len(sources_by_distance),
    )

    def add_batch(batch: slice) -> None:
        """Map a batch of stations in parallel, and add them to the sums in a fixed order."""
        batch_sources = sources_by_distance[batch]
        powers = dict[tuple[int, int], Real]()
        time_sets = {
            ground_wave_times(entries)
            for entries in batch_sources
            if ground_mapper.may_reach(entries[0][2])
        }
        floors = {}
        for times in time_sets:
            floor = floor_at(times)
            floors[times] = floor, ground_mapper.floor_at_nodes(floor)

        def compute_source(block: slice) -> None:
            """Store one station's nuisance power for each time at which it interferes."""
            entries = batch_sources[block.start]
            ground = None
            times = ground_wave_times(entries)
            if times in floors:
                ground = ground_mapper.nuisance_power(entries[0][2], *floors[times], Workers())
            for time, number, interferer in entries:
                engine = engines[time]
                power = ground if time in times else None
                interferer.ground_wave_computed = power is not None or engine.models_total_field(
                    interferer.transmitter
                )
                if engine.has_sky_wave or engine.models_total_field(interferer.transmitter):
                    sky = sky_mapper.nuisance_power(engine, interferer, min_floors[time])
                    power = sky if power is None else np.add(sky, power, out=sky)
                if power is not None:
                    powers[time, number] = power
                    interferer.max_nuisance_dbuvm = served_area.max_field_dbuvm(power)

        workers.without_progress.run("", compute_source, len(batch_sources), 1)
        for time, number in sorted(powers):
            usable_fields[time].add(powers[time, number], number)

    batch_size = int(np.clip(_PIXELS_PER_BATCH // grid.size, 1, _MAX_INTERFERERS_PER_BATCH))
    Workers(1, workers.progress).run(
        "Adding interferers", add_batch, len(sources_by_distance), batch_size
    )
    return usable_fields

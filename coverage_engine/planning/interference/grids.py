"""Interferers' nuisance fields on a grid."""

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.arrays import Pair, Real
from coverage_engine.core.jit import kernel
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.lattice import lattice_nodes, spread_over
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.pixels import OutOfReach, Pixels
from coverage_engine.mapping.predicting import predict_pixels
from coverage_engine.planning.interference.engine import NEGLIGIBLE_SHARE, Engine, Interferer
from coverage_engine.planning.interference.summation import (
    UsableField,
    as_db,
    as_power,
    map_as_power,
)
from coverage_engine.planning.service import extent
from coverage_engine.planning.service.census import Window

_PIXELS_A_BATCH, _MOST_A_BATCH = 8_000_000, 6
_NODES_A_SIDE = 12
_SMALL_SHARE = 0.005
_MOST_CHEAP_NODES = 2000


class SkyMaps:
    """Sky waves on one grid, each interpolated from a lattice as fine as it needs."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._lattices = grid, dict[float, Pair]()
        self._known: dict[tuple[int, int], Real] = {}

    def _spacing_km(self, interferer: Interferer) -> float:
        nearest_km = interferer.distance_km - self._grid.cell_km * np.hypot(*self._grid.shape) / 2
        spacing_km = max(nearest_km, 240) / (60 if interferer.transmitter.antenna else 30)
        return float(2 ** np.floor(np.log2(min(spacing_km, 32))))

    def _lattice_db(self, engine: Engine, interferer: Interferer, spacing_km: float) -> Real:
        if spacing_km not in self._lattices:
            lon, lat = np.nan_to_num(self._grid.to_lonlat(*lattice_nodes(self._grid, spacing_km)))
            self._lattices[spacing_km] = lon, lat
        return (
            engine.sky_db(interferer.transmitter, *self._lattices[spacing_km])
            + interferer.protection_db
        )

    def least_power(self, engine: Engine, interferer: Interferer) -> Real:
        """What its sky wave has everywhere: the least, if that is cheap to find, or else 0."""
        spacing_km = self._spacing_km(interferer)
        if (
            not engine.sends_sky_wave(interferer.transmitter)
            or self._grid.size * (self._grid.cell_km / spacing_km) ** 2 > _MOST_CHEAP_NODES
        ):
            return np.zeros(1)
        nodes = self._lattice_db(engine, interferer, spacing_km)
        self._known[id(engine), id(interferer)] = nodes
        return as_power(nodes.min(keepdims=True).ravel())

    def power(self, engine: Engine, interferer: Interferer) -> Real:
        """Its power in every pixel: none by day, but all its field where one model has that."""
        if engine.is_whole(interferer.transmitter):
            whole = engine.modelled_power(interferer.transmitter, self._grid, Workers())
            return whole * 10 ** (interferer.protection_db / 10)
        if not engine.has_sky_wave:
            return np.zeros(self._grid.shape, np.float32)
        nodes = self._known.pop((id(engine), id(interferer)), None)
        if nodes is None:
            nodes = self._lattice_db(engine, interferer, self._spacing_km(interferer))
        return map_as_power(spread_over(self._grid, nodes))


def ground_power(
    engine: Engine,
    grid: Grid,
    interferer: Interferer,
    floor: Real,
    among: int,
    workers: Workers,
) -> tuple[Window, Real] | None:
    """An interferer's ground wave with its ratio, in the window where it may not be negligible.

    It is one among so many in a sum whose power is at least `floor`, which is infinite where
    the sum is not wanted. Where it is a small part of that, a lattice of paths stands for it.
    """
    source, ratio_db = interferer.transmitter, interferer.protection_db
    mask_dbuvm = float(as_db(floor.min())) - ratio_db
    radius_km = max(
        engine.range_km(source, mask_dbuvm + float(as_db(NEGLIGIBLE_SHARE / among))), 0.01
    )
    plane = SitePlane(source.lat, source.lon)
    window, own = (slice(0, grid.rows), slice(0, grid.columns)), grid
    columns, rows, x, y = _path_ends(own, plane)
    if not np.hypot(x, y).max() < radius_km:
        try:
            window, own = extent.window_of(grid, source, radius_km)
        except OutOfReach:
            return None
        if own.shape != grid.shape:
            columns, rows, x, y = _path_ends(own, plane)
    floor, distance_km = floor[window], np.hypot(x, y).reshape(rows.shape)
    apart_km = own.cell_km * max(np.divide(own.shape, np.subtract(rows.shape, 1)))
    if distance_km.min() > radius_km + 2 * apart_km:
        return None
    field = np.full(own.shape, -np.inf, dtype=np.float32)
    exact = np.ones(rows.shape, dtype=np.bool_)
    if distance_km.max() < checks.MAX_DISTANCE_KM and mask_dbuvm > -np.inf:
        region = Region.of_points(plane, x, y)
        nodes = engine.with_ground(
            lambda model: model.smooth().prepare(source, region, workers).predict(x, y)
        )["field_strength"].reshape(rows.shape)
        field = spread_over(own, nodes)
        least = _least_around(floor, rows.shape)
        exact = as_power(nodes + ratio_db) > _SMALL_SHARE * least
        exact |= (distance_km < 2 * apart_km) & np.isfinite(least)
    if exact.any():
        down, across = (
            slice(
                max(int(places[exact].min() - apart_km / own.cell_km), 0),
                min(int(places[exact].max() + apart_km / own.cell_km) + 1, count),
            )
            for places, count in ((rows, own.rows), (columns, own.columns))
        )
        with suppress(OutOfReach):
            pixels = Pixels(own.part((down, across)), plane, radius_km)
            mask_dbuvm = float(as_db(floor[down, across].min())) - ratio_db
            maps = engine.with_ground(
                lambda model: predict_pixels(source, model.beneath(mask_dbuvm), pixels, workers)[0]
            )
            field[down, across] = maps["field_strength"]
    return window, map_as_power(field + np.float32(ratio_db))


def _path_ends(grid: Grid, plane: SitePlane) -> tuple[Real, Real, Real, Real]:
    """The columns and rows of a coarse lattice, and its nodes in a site's plane."""
    columns, rows = lattice_nodes(grid, max(max(grid.shape) / _NODES_A_SIDE, 2) * grid.cell_km)
    return columns, rows, *plane.from_lonlat(*grid.to_lonlat(columns.ravel(), rows.ravel()))


def _least_around(values: Real, shape: tuple[int, ...]) -> Real:
    """The least value in the cells of a lattice that meet at each of its nodes."""
    for axis, nodes in enumerate(shape):
        edges = np.linspace(0, values.shape[axis] - 1, nodes).astype(int)
        cells = np.minimum.reduceat(values, edges, axis)
        values = np.minimum(cells, cells.take(np.maximum(np.arange(nodes) - 1, 0), axis))
    return values


def whole_power(engine: Engine, grid: Grid, interferer: Interferer, workers: Workers) -> Real:
    """One interferer's nuisance, with nothing left out."""
    power = SkyMaps(grid).power(engine, interferer).astype(np.float64)
    if engine.has_ground_wave(interferer.transmitter) and (
        found := ground_power(engine, grid, interferer, np.zeros(grid.shape), 1, workers)
    ):
        power[found[0]] += found[1]
    return power


@kernel
def _greatest(values: Real, among: NDArray[np.bool_]) -> float:
    found = 0.0
    for i in range(values.size):
        if among[i] and values[i] > found:
            found = values[i]
    return found


class Service:
    """Where a margin is 0 or more, right up to its contour between the pixels."""

    def __init__(self, margin: Real) -> None:
        self.pixels, cells = margin >= 0, np.arange(margin.size).reshape(margin.shape)
        ends = []
        for first, second in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
            crosses = self.pixels[first] != self.pixels[second]
            ends.append([cells[first][crosses], cells[second][crosses]])
        pairs = np.hstack(ends)
        self._ends = pairs[:, np.isfinite(margin.flat[pairs]).all(axis=0)]
        one, other = margin.flat[self._ends]
        self._shares = np.array([-other, one]) / (one - other)

    def greatest_dbuvm(self, power: Real) -> float:
        """The greatest value of a field there."""
        on_contour = (power.flat[self._ends] ** self._shares).prod(axis=0)
        return float(
            as_db(max(_greatest(power.ravel(), self.pixels.ravel()), on_contour.max(initial=0)))
        )


def usable_on_grid(
    engines: Sequence[Engine],
    interferers: Sequence[Sequence[Interferer]],
    grid: Grid,
    minimum: Real,
    service: Service,
    workers: Workers,
) -> list[UsableField]:
    """For each time the usable field, with its interferers numbered from 1.

    The times share ground waves. Each interferer learns whether its ground wave was computed,
    and its greatest nuisance in the `service`.
    """
    totals, skies = [each.usable_field(minimum) for each in engines], SkyMaps(grid)
    sources: dict[int, list[tuple[int, int, Interferer]]] = {}
    # What the sky waves alone will surely add lets even the first ground waves be rough.
    sure = [each.usable_field(np.zeros(1)) for each in engines]
    for time, (engine, listed) in enumerate(zip(engines, interferers, strict=True)):
        for number, each in enumerate(listed, 1):
            sources.setdefault(id(each.transmitter), []).append((time, number, each))
            sure[time].add(skies.least_power(engine, each))
    ordered = sorted(sources.values(), key=lambda roles: roles[0][2].distance_km)

    def add(batch: slice) -> None:
        floors = [
            np.maximum(total.floor(), sky.floor()[0]) + minimum
            for total, sky in zip(totals, sure, strict=True)
        ]
        members, powers = ordered[batch], dict[tuple[int, int], Real]()

        def compute(block: slice) -> None:
            roles = members[block.start]
            times = [
                time for time, _, each in roles if engines[time].has_ground_wave(each.transmitter)
            ]
            ground = times and ground_power(
                engines[times[0]],
                grid,
                roles[0][2],
                reduce(np.minimum, (floors[time] for time in times)),
                len(ordered),
                Workers(),
            )
            for time, number, each in roles:
                each.ground_wave_computed = bool(ground) and time in times
                each.ground_wave_computed |= engines[time].is_whole(each.transmitter)
                if each.ground_wave_computed or engines[time].has_sky_wave:
                    powers[time, number] = power = skies.power(engines[time], each)
                    if ground and time in times:
                        power[ground[0]] += ground[1]
                    each.greatest_dbuvm = service.greatest_dbuvm(power)

        workers.quiet.run("", compute, len(members), 1)
        for time, number in sorted(powers):
            totals[time].add(powers[time, number], number)

    size = int(np.clip(_PIXELS_A_BATCH // grid.size, 1, _MOST_A_BATCH))
    Workers(1, workers.progress).run("Adding interferers", add, len(ordered), size)
    return totals

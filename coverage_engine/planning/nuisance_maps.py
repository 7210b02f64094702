"""Interferers' nuisance fields on a grid."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from coverage_engine.arrays import Pair, Real
from coverage_engine.earth.grid import Grid
from coverage_engine.earth.lattice import lattice_nodes, spread_over
from coverage_engine.mapping.coverage import predict_pixels
from coverage_engine.mapping.pixels import OutOfReach
from coverage_engine.planning import extent
from coverage_engine.planning.census import Window
from coverage_engine.planning.nuisance import NEGLIGIBLE_SHARE, Interferer, Nuisance
from coverage_engine.planning.summation import Summation, as_db, as_power
from coverage_engine.workers import Workers

_PIXELS_A_BATCH, _MOST_A_BATCH = 8_000_000, 6


class SkyMaps:
    """Sky waves on one grid, each interpolated from a lattice as fine as it needs."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._lattices = grid, dict[float, Pair]()

    def lattice_db(self, nuisance: Nuisance, interferer: Interferer) -> Real:
        """An interferer's sky wave with its ratio, at the nodes."""
        grid, source = self._grid, interferer.transmitter
        nearest_km = interferer.distance_km - grid.cell_km * np.hypot(*grid.shape) / 2
        spacing_km = max(nearest_km, 100) / 120 if source.antenna else max(nearest_km, 200) / 30
        spacing_km = 2.0 ** np.floor(np.log2(min(spacing_km, 32)))
        if spacing_km not in self._lattices:
            lon, lat = np.nan_to_num(grid.to_lonlat(*lattice_nodes(grid, spacing_km)))
            self._lattices[spacing_km] = lon, lat
        return nuisance.sky_db(source, *self._lattices[spacing_km]) + interferer.protection_db

    def power(self, nuisance: Nuisance, interferer: Interferer) -> Real:
        """Its power in every pixel; none by day."""
        if not nuisance.has_sky_wave:
            return np.zeros(self._grid.shape)
        return as_power(spread_over(self._grid, self.lattice_db(nuisance, interferer)))


def ground_power(
    nuisance: Nuisance,
    grid: Grid,
    interferer: Interferer,
    floor: float,
    among: int,
    workers: Workers,
) -> tuple[Window, Real] | None:
    """An interferer's ground wave with its ratio, in the window where it may not be negligible.

    It is one among so many in a sum whose power is at least `floor`.
    """
    source, mask_dbuvm = interferer.transmitter, float(as_db(floor)) - interferer.protection_db
    radius_km = max(
        nuisance.range_km(source, mask_dbuvm + float(as_db(NEGLIGIBLE_SHARE / among))), 0.01
    )
    try:
        window, pixels = extent.pixels_of(grid, source, radius_km)
    except OutOfReach:
        return None
    maps = nuisance.with_ground(
        lambda model: predict_pixels(source, model.beneath(mask_dbuvm), pixels, workers)[0]
    )
    return window, as_power(maps["field_strength"] + interferer.protection_db)


def whole_power(nuisance: Nuisance, grid: Grid, interferer: Interferer, workers: Workers) -> Real:
    """One interferer's nuisance, with nothing left out."""
    power = SkyMaps(grid).power(nuisance, interferer)
    if nuisance.has_ground_wave(interferer.transmitter) and (
        found := ground_power(nuisance, grid, interferer, 0.0, 1, workers)
    ):
        power[found[0]] += found[1]
    return power


def sum_on_grid(
    nuisances: Sequence[Nuisance],
    interferers: Sequence[Sequence[Interferer]],
    grid: Grid,
    least_power: float,
    workers: Workers,
    served: NDArray[np.bool_] | None = None,
) -> list[Summation]:
    """For each time, the sum of its interferers, numbered from 1. The times share ground waves.

    The usable field is known to hold `least_power` besides. Each interferer learns whether its
    ground wave was computed, and its greatest nuisance among the `served` pixels.
    """
    totals, skies = [each.summation(grid.shape) for each in nuisances], SkyMaps(grid)
    sources: dict[int, list[tuple[int, int, Interferer]]] = {}
    # What the sky waves alone will surely add lets even the first ground waves be rough.
    sure = [each.summation((1,)) for each in nuisances]
    for time, (nuisance, listed) in enumerate(zip(nuisances, interferers, strict=True)):
        for number, each in enumerate(listed, 1):
            sources.setdefault(id(each.transmitter), []).append((time, number, each))
            if nuisance.has_sky_wave:
                sure[time].add(
                    as_power(skies.lattice_db(nuisance, each).min(keepdims=True).ravel())
                )
    ordered = sorted(sources.values(), key=lambda roles: roles[0][2].distance_km)

    def add(batch: slice) -> None:
        floors = [
            max(total.floor().min(), sky.floor()[0]) + least_power
            for total, sky in zip(totals, sure, strict=True)
        ]
        members, powers = ordered[batch], dict[tuple[int, int], Real]()

        def compute(block: slice) -> None:
            roles = members[block.start]
            times = [
                time for time, _, each in roles if nuisances[time].has_ground_wave(each.transmitter)
            ]
            ground = times and ground_power(
                nuisances[times[0]],
                grid,
                roles[0][2],
                min(floors[time] for time in times),
                len(ordered),
                Workers(),
            )
            for time, number, each in roles:
                each.ground_wave_computed = bool(ground) and time in times
                if each.ground_wave_computed or nuisances[time].has_sky_wave:
                    powers[time, number] = power = skies.power(nuisances[time], each)
                    if ground and each.ground_wave_computed:
                        power[ground[0]] += ground[1]
                    if served is not None:
                        each.greatest_dbuvm = float(as_db(power.max(initial=0, where=served)))

        Workers(workers.threads).run("", compute, len(members), 1)
        for time, number in sorted(powers):
            totals[time].add(powers[time, number], number)

    size = int(np.clip(_PIXELS_A_BATCH // grid.size, 1, _MOST_A_BATCH))
    Workers(1, workers.progress).run("Adding interferers", add, len(ordered), size)
    return totals

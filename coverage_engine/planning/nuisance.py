"""The fields with which stations disturb one another, on grids and at points."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from coverage_engine import checks
from coverage_engine.arguments import build
from coverage_engine.arrays import Pair, Real
from coverage_engine.earth import sun
from coverage_engine.earth.grid import Grid
from coverage_engine.earth.lattice import lattice_nodes, spread_over
from coverage_engine.earth.plane import GEOD, SitePlane
from coverage_engine.earth.region import Region
from coverage_engine.mapping.coverage import predict_pixels
from coverage_engine.mapping.ground_wave import GroundWave
from coverage_engine.mapping.pixels import OutOfReach
from coverage_engine.mapping.sky_wave import SkyWave
from coverage_engine.planning import extent
from coverage_engine.planning.protection import Protection
from coverage_engine.planning.summation import Summation, as_db, as_power
from coverage_engine.propagation.bound import greatest_range_km
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.workers import Workers

MAX_STATIONS = 250_000
NEGLIGIBLE_SHARE = 0.005
"""All that is left out of a sum comes to at most this share of it: 0.02 dB."""


_PIXELS_A_BATCH, _MOST_A_BATCH = 8_000_000, 6
Lattice = Callable[[float], Pair]


@dataclass
class Interferer:
    """A station that the rules count against a wanted one."""

    transmitter: Transmitter
    protection_db: float
    distance_km: float
    ground_wave_computed: bool = False


class Nuisance:
    """The models, the rules and the time of a study."""

    def __init__(self, time: sun.Time, options: dict[str, Any]) -> None:
        """Take the arguments of `interference_map` that are left in `options`."""
        self.protection = build(Protection, options)
        rules = self.protection.rules
        for name in ("sky_model", "time_percent"):
            options[name] = getattr(rules, name) if options.get(name) is None else options[name]
        options["time"] = time
        self.sky = build(SkyWave, options)
        self.ground = GroundWave(**options)
        self.time = self.sky.time
        self.has_sky_wave = self.time != "day"
        self._sources: dict[float, Transmitter] = {}

    def over(self, lon: Real, lat: Real, margin_km: float, frequency_khz: float) -> "Nuisance":
        """The same, with the ground about some places read once for all their paths."""
        other = copy.copy(self)
        other.ground = self.ground.over(lon, lat, margin_km, frequency_khz)
        return other

    def on_air(self, stations: Sequence[Transmitter]) -> list[Transmitter]:
        """Those whose figures hold at the study's time."""
        return [
            each
            for each in stations
            if each.period == "all" or each.period == sun.period_at(self.time, each.lon, each.lat)
        ]

    def interferers(self, wanted: Transmitter, others: Sequence[Transmitter]) -> list[Interferer]:
        """The other stations on the air near the wanted one's frequency, the nearest first."""
        found = []
        close = [
            each
            for each in others
            if abs(each.frequency_khz - wanted.frequency_khz) <= self.protection.reach_khz
        ]
        for other in self.on_air(close):
            ratio = None if is_same(wanted, other) else self.protection.ratio_db(wanted, other)
            if ratio is not None:
                found.append(
                    Interferer(
                        other,
                        ratio,
                        GEOD.inv(wanted.lon, wanted.lat, other.lon, other.lat)[2] / 1000,
                    )
                )
        return sorted(found, key=lambda each: each.distance_km)

    def _has_ground_wave(self, source: Transmitter) -> bool:
        return (
            self.protection.rules.night_ground_wave
            or sun.period_at(self.time, source.lon, source.lat) == "day"
        )

    def _sky_db(self, source: Transmitter, lon: Real, lat: Real) -> Real:
        self._sources[source.frequency_khz] = source
        return self.sky.field(source, lon.ravel(), lat.ravel()).reshape(lon.shape)

    def summation(self, shape: tuple[int, ...]) -> Summation:
        """An empty sum by the rules."""
        return Summation(shape, self.protection.rules.exclusion)

    def at_points(
        self, source: Transmitter, lon: Real, lat: Real, negligible_dbuvm: float = -np.inf
    ) -> Real:
        """A station's power at some places, less any ground wave that is surely negligible."""
        power = (
            as_power(self._sky_db(source, lon, lat)) if self.has_sky_wave else np.zeros(lon.size)
        )
        if self._has_ground_wave(source):
            plane = SitePlane(source.lat, source.lon)
            x, y = plane.from_lonlat(lon, lat)
            near = np.hypot(x, y) <= self._range_km(source, negligible_dbuvm)
            if near.any():
                predictor = self.ground.prepare(
                    source, Region.of_points(plane, x[near], y[near]), Workers()
                )
                power[near] += as_power(predictor.predict(x[near], y[near])["field_strength"])
        return power

    def _range_km(self, source: Transmitter, level_dbuvm: float) -> float:
        if level_dbuvm == -np.inf:
            return checks.MAX_DISTANCE_KM
        return greatest_range_km(
            self.ground.earth, source.frequency_khz, source.emrp_kw, level_dbuvm
        )

    def on_grid(
        self, grid: Grid, interferers: Sequence[Interferer], least_power: float, workers: Workers
    ) -> Summation:
        """Every interferer's nuisance, numbered from 1, where the usable field has a floor."""
        total, lattice = self.summation(grid.shape), cache(partial(_lattice_lonlat, grid))
        # What the sky waves alone will surely add lets even the first ground waves be rough.
        skies = self.summation((1,))
        for each in interferers if self.has_sky_wave else ():
            skies.add(
                as_power(self._sky_lattice_db(grid, each, lattice).min(keepdims=True).ravel())
            )

        def add(batch: slice) -> None:
            floor = max(float(total.floor().min()), float(skies.floor()[0])) + least_power
            members, powers = interferers[batch], dict[int, Real]()

            def compute(block: slice) -> None:
                each = members[block.start]
                powers[block.start] = power = self.sky_on_grid(grid, each, lattice)
                each.ground_wave_computed = self.add_ground(
                    power, grid, each, floor, len(interferers), Workers()
                )

            Workers(workers.threads).run("", compute, len(members), 1)
            for index in range(len(members)):
                total.add(powers[index], batch.start + index + 1)

        size = int(np.clip(_PIXELS_A_BATCH // grid.size, 1, _MOST_A_BATCH))
        Workers(1, workers.progress).run("Adding interferers", add, len(interferers), size)
        return total

    def _sky_lattice_db(self, grid: Grid, interferer: Interferer, lattice: Lattice | None) -> Real:
        """An interferer's sky wave with its ratio, on a lattice as fine as it needs."""
        source = interferer.transmitter
        nearest_km = interferer.distance_km - grid.cell_km * np.hypot(*grid.shape) / 2
        spacing_km = max(nearest_km, 100) / 120 if source.antenna else max(nearest_km, 200) / 30
        spacing_km = 2.0 ** np.floor(np.log2(min(spacing_km, 32)))
        lon, lat = lattice(spacing_km) if lattice else _lattice_lonlat(grid, spacing_km)
        return self._sky_db(source, lon, lat) + interferer.protection_db

    def sky_on_grid(
        self, grid: Grid, interferer: Interferer, lattice: Lattice | None = None
    ) -> Real:
        """The power of an interferer's sky wave with its ratio."""
        if not self.has_sky_wave:
            return np.zeros(grid.shape)
        return as_power(spread_over(grid, self._sky_lattice_db(grid, interferer, lattice)))

    def add_ground(
        self,
        power: Real,
        grid: Grid,
        interferer: Interferer,
        floor: float,
        among: int,
        workers: Workers,
    ) -> bool:
        """Add an interferer's ground wave with its ratio, unless it is negligible.

        It is one among so many in a sum whose power is at least `floor`.
        """
        source, mask_dbuvm = interferer.transmitter, float(as_db(floor)) - interferer.protection_db
        negligible_dbuvm = mask_dbuvm + float(as_db(NEGLIGIBLE_SHARE / among))
        if not self._has_ground_wave(source):
            return False
        try:
            window, pixels = extent.pixels_of(
                grid, source, max(self._range_km(source, negligible_dbuvm), 0.01)
            )
        except OutOfReach:
            return False
        power[window] += as_power(
            predict_pixels(source, self.ground.beneath(mask_dbuvm), pixels, workers)[0][
                "field_strength"
            ]
            + interferer.protection_db
        )
        return True

    @property
    def provenance(self) -> dict[str, Any]:
        """The settings, as attributes."""
        sky = self.sky.provenance if self.has_sky_wave else {"time": "day"}
        return self.protection.provenance | sky

    @property
    def assumptions(self) -> list[str]:
        """What was assumed so far."""
        sky = self.sky.assumptions(list(self._sources.values())) if self._sources else []
        return sky + self.protection.assumptions


def _lattice_lonlat(grid: Grid, spacing_km: float) -> Pair:
    lon, lat = np.nan_to_num(grid.to_lonlat(*lattice_nodes(grid, spacing_km)))
    return lon, lat


def is_same(one: Transmitter, other: Transmitter) -> bool:
    """Whether two entries are one station, as its day and night rows are."""
    return all(
        getattr(one, name) == getattr(other, name)
        for name in ("name", "lat", "lon", "frequency_khz")
    )

"""The fields with which stations disturb one another, on grids and at points."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.arguments import build
from coverage_engine.core.arrays import Real
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.plane import GEOD, SitePlane
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.terrain.source import NoHeightAtSite
from coverage_engine.mapping.pixels import OutOfReach, Pixels
from coverage_engine.mapping.predicting import predict_pixels
from coverage_engine.models.choice import GROUND_WAVE, Choice, open_model, settings_of
from coverage_engine.models.ground_wave.model import GroundWave
from coverage_engine.models.night_sky.model import SkyWave
from coverage_engine.planning.interference.protection import Protection
from coverage_engine.planning.interference.summation import Summation, as_power
from coverage_engine.propagation.ground_wave.bound import greatest_range_km
from coverage_engine.propagation.sky_wave.night import BAND_KHZ
from coverage_engine.stations.transmitter import Transmitter

STUDY_MODELS = (GROUND_WAVE, "wave-hop", "waveguide", "hf", "auto")
MAX_STATIONS = 250_000
NEGLIGIBLE_SHARE = 0.005
"""All that is left out of a sum comes to at most this share of it: 0.02 dB."""


Result = TypeVar("Result")


@dataclass
class Interferer:
    """A station that the rules count against a wanted one."""

    transmitter: Transmitter
    protection_db: float
    distance_km: float
    ground_wave_computed: bool = False
    greatest_dbuvm: float = -np.inf


class Nuisance:
    """The models, the rules and the time of a study."""

    def __init__(
        self, time: sun.Time, options: dict[str, Any], model: Choice | None = None
    ) -> None:
        """Take the arguments of `interference_map` that are left in `options`."""
        self.protection = build(Protection, options)
        rules = self.protection.rules
        shared = {"time": time, "sunspot_number": options.get("sunspot_number")}
        for name in ("sky_model", "time_percent"):
            options[name] = getattr(rules, name) if options.get(name) is None else options[name]
        options["time"] = time
        self.sky = build(SkyWave, options)
        if model is None:
            name = checks.choice("model", options.pop("model", GROUND_WAVE), STUDY_MODELS)
            takes = {key: value for key, value in shared.items() if key in settings_of(name)}
            model = open_model(name, options | takes)
        self.model, self.ground = model, model.ground
        self._notes: dict[str, None] = {}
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
        return [each for each in stations if is_on_air(each, self.time)]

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

    def is_whole(self, source: Transmitter) -> bool:
        """Whether the model gives all of a station's field, and not the rules' two waves."""
        return self.model.is_whole(source.frequency_khz)

    def modelled_power(self, source: Transmitter, grid: Grid, workers: Workers) -> Real:
        """The power of such a station on a grid; none beyond the model's range."""
        try:
            pixels = Pixels(grid, SitePlane(source.lat, source.lon), None)
            maps, _, notes = self.with_ground(
                lambda ground: predict_pixels(
                    source, replace(self.model, ground=ground), pixels, workers
                )
            )
        except OutOfReach:
            maps, notes = {"field_strength": np.full(grid.shape, np.nan, np.float32)}, []
        if np.isnan(maps["field_strength"]).any():
            self._notes[f"Interferers count only within {checks.MAX_DISTANCE_KM:g} km."] = None
        if source.frequency_khz < BAND_KHZ[0]:
            self._notes[
                "The built-in rules are for broadcasting; for narrow signals below 150 kHz give "
                "protection_db or rules of your own."
            ] = None
        self._notes |= {note: None for note in notes if note.startswith("Unconfirmed")}
        return as_power(np.nan_to_num(maps["field_strength"], nan=-np.inf))

    def sends_sky_wave(self, source: Transmitter) -> bool:
        """Whether the rules' sky wave counts for a station."""
        return self.has_sky_wave and not self.is_whole(source)

    def has_ground_wave(self, source: Transmitter) -> bool:
        """Whether the rules count a station's ground wave at the study's time."""
        return not self.is_whole(source) and (
            self.protection.rules.night_ground_wave
            or sun.period_at(self.time, source.lon, source.lat) == "day"
        )

    def sky_db(self, source: Transmitter, lon: Real, lat: Real) -> Real:
        """A station's sky wave at some places."""
        self._sources[source.frequency_khz] = source
        return self.sky.field(source, lon.ravel(), lat.ravel()).reshape(lon.shape)

    def summation(self, shape: tuple[int, ...]) -> Summation:
        """An empty sum by the rules."""
        return Summation(shape, self.protection.rules.exclusion)

    def at_points(
        self, source: Transmitter, lon: Real, lat: Real, negligible_dbuvm: float = -np.inf
    ) -> Real:
        """A station's power at some places, less any ground wave that is surely negligible."""
        power = as_power(self.sky_db(source, lon, lat)) if self.has_sky_wave else np.zeros(lon.size)
        if self.has_ground_wave(source):
            plane = SitePlane(source.lat, source.lon)
            x, y = plane.from_lonlat(lon, lat)
            near = np.hypot(x, y) <= self.range_km(source, negligible_dbuvm)
            if near.any():
                region = Region.of_points(plane, x[near], y[near])
                predictor = self.with_ground(lambda model: model.prepare(source, region, Workers()))
                power[near] += as_power(predictor.predict(x[near], y[near])["field_strength"])
        return power

    def range_km(self, source: Transmitter, level_dbuvm: float) -> float:
        """The distance beyond which a station's ground wave is surely under a level."""
        if level_dbuvm == -np.inf:
            return checks.MAX_DISTANCE_KM
        return greatest_range_km(
            self.ground.earth, source.frequency_khz, source.emrp_kw, level_dbuvm
        )

    def with_ground(self, work: Callable[[GroundWave], Result]) -> Result:
        """Some work on an interferer's ground wave; without terrain, if that lacks its site."""
        try:
            return work(self.ground)
        except NoHeightAtSite:
            self._notes["Interferers that stand beyond the terrain were given no terrain loss."] = (
                None
            )
            return work(self.ground.smooth())

    @property
    def provenance(self) -> dict[str, Any]:
        """The settings, as attributes."""
        by_rules = self.model.name == GROUND_WAVE
        if self.has_sky_wave and (by_rules or self._sources):
            return self.protection.provenance | self.sky.provenance
        return self.protection.provenance | ({"time": "day"} if by_rules else {})

    @property
    def assumptions(self) -> list[str]:
        """What was assumed so far."""
        sky = self.sky.assumptions(list(self._sources.values())) if self._sources else []
        return [*sky, *self._notes, *self.protection.assumptions]


def is_on_air(station: Transmitter, time: sun.Time) -> bool:
    """Whether a station's figures hold at a time."""
    return station.period == "all" or station.period == sun.period_at(
        time, station.lon, station.lat
    )


def is_same(one: Transmitter, other: Transmitter) -> bool:
    """Whether two entries are one station, as its day and night rows are."""
    return all(
        getattr(one, name) == getattr(other, name)
        for name in ("name", "lat", "lon", "frequency_khz")
    )

"""A model as the user chose it: first as plain settings, then with its sources opened."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from pkgutil import resolve_name

from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.earth_data import Earth
from coverage_engine.mapping.model_interface import Model, Predictor
from coverage_engine.models.ground_wave.model import MIXED_GROUND_SETTINGS, GroundWaveModel
from coverage_engine.models.model_registry import MODELS, ModelEntry, ModelNameSettings
from coverage_engine.models.model_setup import ModelSetup
from coverage_engine.propagation.ground_wave.smooth_earth import SmoothEarth
from coverage_engine.settings.base import Settings
from coverage_engine.settings.earth import ConductivitySettings, PathSettings
from coverage_engine.settings.job import Arguments
from coverage_engine.settings.studies import PopulationSettings
from coverage_engine.settings.time_and_sky import TimeSettings
from coverage_engine.stations.transmitter import Transmitter


@dataclass(frozen=True)
class ModelSettings:
    """All that says how to compute a field. It holds nothing open, and can go to a worker."""

    entry: ModelEntry
    time: sun.Time
    maps: ConductivitySettings
    curves: SmoothEarth
    paths: PathSettings
    model_groups: tuple[Settings, ...]

    @classmethod
    def from_arguments(cls, arguments: Arguments, needs_field: bool = False) -> "ModelSettings":
        """From a function's keywords."""
        entry = MODELS[name := arguments.get(ModelNameSettings).model]
        if needs_field and not entry.has_field:
            raise InputError(f"model must be one that gives a field, which {name} does not")
        time = sun.validate_time(arguments.get(TimeSettings).time or entry.default_time or "day")
        ground = (
            arguments.get(ConductivitySettings),
            arguments.get(SmoothEarth),
            arguments.get(PathSettings),
        )
        return cls(entry, time, *ground, tuple(map(arguments.get, entry.settings)))

    def open(self, population: PopulationSettings | None = None) -> "ModelChoice":
        """Open the sources of data."""
        earth = Earth.open(self.maps, self.paths, population)
        groups = {type(group): group for group in self.model_groups}
        return ModelChoice(earth, self.curves, self.paths, self.time, groups, entry=self.entry)

    def with_exact_paths(self) -> "ModelSettings":
        """The same settings for receivers that each get their own path, whatever the quality."""
        return replace(self, paths=replace(self.paths, quality="exact"))

    def with_measured_ground(self, station: Transmitter) -> Transmitter:
        """The station under study, with the table of the setting `measured_ground`, if any."""
        table = self.paths.measured_ground
        return station if table is None else station.replace(measured_ground=Path(table))

    def with_measured_ground_for_first(
        self, stations: Sequence[Transmitter]
    ) -> tuple[list[Transmitter], list[str]]:
        """Some stations, of which those at the first one's site get that table; and any note."""
        table = self.paths.measured_ground
        if table is None:
            return list(stations), []
        first = stations[0]
        is_at_site = [(station.lat, station.lon) == (first.lat, first.lon) for station in stations]
        changed = [
            self.with_measured_ground(station) if at_site else station
            for station, at_site in zip(stations, is_at_site, strict=True)
        ]
        note = (
            f"{table} was laid only about the site of {first.name or 'the first station'}; give "
            "the list a column measured_ground for the others."
        )
        return changed, [] if all(is_at_site) else [note]


@dataclass(frozen=True, kw_only=True)
class ModelChoice(ModelSetup):
    """A row of the table, ready to run at any frequency."""

    entry: ModelEntry

    def model_for(self, frequency_khz: float) -> Model:
        """The model that runs at a frequency."""
        return resolve_name(self.entry.builder)(self, frequency_khz)

    def prepare(self, transmitter: Transmitter, region: Region, workers: Workers) -> Predictor:
        """Prepare the model that runs for a station."""
        return self.model_for(transmitter.frequency_khz).prepare(transmitter, region, workers)

    def settings_used(self, stations: Iterable[Transmitter]) -> set[str]:
        """The names of the settings that count for some stations."""
        used = {"model", "threads", "progress"}
        station_kinds = {
            (station.frequency_khz, station.period, station.has_measured_ground)
            for station in stations
        }
        for khz, period, has_measured_ground in station_kinds:
            used |= self.model_for(khz).settings_used(khz)
            if self.time == "day" or period != "all":
                used.add("time")
            if has_measured_ground and "measured_ground" in used:
                used |= MIXED_GROUND_SETTINGS
        return used

    def is_ground_wave(self, frequency_khz: float) -> bool:
        """Whether only the ground wave runs at a frequency, whose reach has a bound."""
        return isinstance(self.model_for(frequency_khz), GroundWaveModel)

    def without_terrain(self) -> "ModelChoice":
        """The same model over an earth with no terrain."""
        return replace(self, earth=self.earth.without_terrain())

    def coarse_version(self) -> "ModelChoice":
        """The same model without terrain, and sampled coarsely."""
        return replace(self, earth=self.earth.without_terrain(), is_coarse=True)

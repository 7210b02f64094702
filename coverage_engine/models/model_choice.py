"""The user's choice of model: first as plain settings, and then with its data sources open."""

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
    """All the settings that determine how a field is computed.

    It holds no open files, so it can be sent to a worker process.
    """

    entry: ModelEntry
    time: sun.Time
    maps: ConductivitySettings
    curves: SmoothEarth
    paths: PathSettings
    model_groups: tuple[Settings, ...]

    @classmethod
    def from_arguments(cls, arguments: Arguments, needs_field: bool = False) -> "ModelSettings":
        """Collect the model's settings from the keyword arguments of a public function.

        With `needs_field`, raise an InputError for a model that gives no field strength.
        """
        name = arguments.get(ModelNameSettings).model
        entry = MODELS[name]
        if needs_field and not entry.has_field:
            raise InputError(
                f"model must be one that gives a field strength, which {name} does not"
            )
        time = sun.validate_time(arguments.get(TimeSettings).time or entry.default_time or "day")
        ground = (
            arguments.get(ConductivitySettings),
            arguments.get(SmoothEarth),
            arguments.get(PathSettings),
        )
        return cls(entry, time, *ground, tuple(map(arguments.get, entry.settings)))

    def open(self, population: PopulationSettings | None = None) -> "ModelChoice":
        """Open the conductivity, terrain and population sources, and return a runnable choice."""
        earth = Earth.open(self.maps, self.paths, population)
        groups = {type(group): group for group in self.model_groups}
        return ModelChoice(earth, self.curves, self.paths, self.time, groups, entry=self.entry)

    def with_exact_paths(self) -> "ModelSettings":
        """Return a copy with the quality "exact", in which each receiver gets its own path."""
        return replace(self, paths=replace(self.paths, quality="exact"))

    def with_measured_ground(self, station: Transmitter) -> Transmitter:
        """Return `station` with the table from the setting `measured_ground`, if that is set."""
        table = self.paths.measured_ground
        return station if table is None else station.replace(measured_ground=Path(table))

    def with_measured_ground_for_first(
        self, stations: Sequence[Transmitter]
    ) -> tuple[list[Transmitter], list[str]]:
        """Apply the setting `measured_ground` to the stations at the first station's site.

        Return all the stations, and a note if some are at other sites.
        """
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
            f"{table} was applied only around the site of {first.name or 'the first station'}; "
            "for the other sites, give the station list a column measured_ground."
        )
        return changed, [] if all(is_at_site) else [note]


@dataclass(frozen=True, kw_only=True)
class ModelChoice(ModelSetup):
    """A model from the registry with its data sources open, ready to run at any frequency."""

    entry: ModelEntry

    def model_for(self, frequency_khz: float) -> Model:
        """Build the model that runs at a frequency."""
        return resolve_name(self.entry.builder)(self, frequency_khz)

    def prepare(self, transmitter: Transmitter, region: Region, workers: Workers) -> Predictor:
        """Return a predictor for one station over a region, from the model for its frequency."""
        return self.model_for(transmitter.frequency_khz).prepare(transmitter, region, workers)

    def settings_used(self, stations: Iterable[Transmitter]) -> set[str]:
        """Return the names of the settings that affect the field of any of `stations`."""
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
        """Return whether the model at a frequency is the ground wave alone.

        Only that model has a known upper bound on its field strength at each distance.
        """
        return isinstance(self.model_for(frequency_khz), GroundWaveModel)

    def without_terrain(self) -> "ModelChoice":
        """Return a copy that ignores terrain."""
        return replace(self, earth=self.earth.without_terrain())

    def coarse_version(self) -> "ModelChoice":
        """Return a faster copy that ignores terrain and samples the ground coarsely."""
        return replace(self, earth=self.earth.without_terrain(), is_coarse=True)

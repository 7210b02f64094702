"""A model as the user chose it: first as plain settings, then with its sources opened."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pkgutil import resolve_name

from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.model import Model, Predictor
from coverage_engine.models.ground_wave.model import GroundWave
from coverage_engine.models.setup import Setup
from coverage_engine.models.table import MODELS, Named, Row
from coverage_engine.propagation.ground_wave.smooth_earth import SmoothEarth
from coverage_engine.settings.base import Settings
from coverage_engine.settings.earth import GroundMaps, Paths
from coverage_engine.settings.job import Given
from coverage_engine.settings.sky import When
from coverage_engine.stations.transmitter import Transmitter


@dataclass(frozen=True)
class ModelSettings:
    """All that says how to compute a field. It holds nothing open, and can go to a worker."""

    row: Row
    time: sun.Time
    maps: GroundMaps
    earth: SmoothEarth
    paths: Paths
    own: tuple[Settings, ...]

    @classmethod
    def of(cls, given: Given, needs_field: bool = False) -> "ModelSettings":
        """From a function's keywords."""
        row = MODELS[name := given.get(Named).model]
        if needs_field and not row.has_field:
            raise InputError(f"model must be one that gives a field, which {name} does not")
        time = sun.checked_time(given.get(When).time or row.usual_time or "day")
        ground = given.get(GroundMaps), given.get(SmoothEarth), given.get(Paths)
        return cls(row, time, *ground, tuple(map(given.get, row.settings)))

    def open(self, subject: Transmitter | None = None) -> "Choice":
        """Open the sources. Any measured ground lies about the site of `subject`."""
        ground = GroundWave(self.maps, self.earth, self.paths, subject)
        own = {type(each): each for each in self.own}
        return Choice(ground, self.time, own, row=self.row)


@dataclass(frozen=True, kw_only=True)
class Choice(Setup):
    """A row of the table, ready to run at any frequency."""

    row: Row

    def at(self, frequency_khz: float) -> Model:
        """The model that runs at a frequency."""
        return resolve_name(self.row.maker)(self, frequency_khz)

    def prepare(self, transmitter: Transmitter, region: Region, workers: Workers) -> Predictor:
        """Prepare the model that runs for a station."""
        return self.at(transmitter.frequency_khz).prepare(transmitter, region, workers)

    def used(self, stations: Iterable[Transmitter]) -> set[str]:
        """The names of the settings that count for some stations."""
        used = {"model", "threads", "progress"}
        for khz, period in {(each.frequency_khz, each.period) for each in stations}:
            used |= self.at(khz).used(khz)
            used |= {"time"} if self.time == "day" or period != "all" else set()
        return used

    def is_ground_wave(self, frequency_khz: float) -> bool:
        """Whether only the ground wave runs at a frequency, whose reach has a bound."""
        return self.at(frequency_khz) is self.ground

    def rough(self) -> "Choice":
        """The same, without terrain and sampled coarsely."""
        return replace(self, ground=self.ground.rough())


def measured_note(model: Choice, stations: Sequence[Transmitter]) -> list[str]:
    """Whose the measured ground is, where that could be in doubt."""
    if not model.ground.measured or len({(each.lat, each.lon) for each in stations}) < 2:
        return []
    whose = stations[0].name or "the first station"
    return [f"{model.ground.measured.name} was laid only about the site of {whose}."]

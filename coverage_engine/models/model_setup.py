"""The inputs from which every propagation model is built."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar, cast

from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping.earth_data import Earth
from coverage_engine.mapping.model_interface import Model
from coverage_engine.models.ground_wave.model import GroundWaveModel
from coverage_engine.propagation.ground_wave.smooth_earth import SmoothEarth
from coverage_engine.settings.base import Settings
from coverage_engine.settings.earth import PathSettings
from coverage_engine.settings.job import Group

Source = TypeVar("Source")
Loaded = TypeVar("Loaded")


@dataclass(frozen=True)
class ModelSetup:
    """The earth data, the time, the ground-wave settings and the model's own groups of settings."""

    earth: Earth
    curves: SmoothEarth
    paths: PathSettings
    time: sun.Time
    settings: Mapping[type[Settings], Settings]
    is_coarse: bool = False
    """Whether the ground wave is sampled coarsely, as when only its range is needed."""
    applied_settings: set[str] = field(default_factory=set, repr=False, compare=False)
    """The settings that have had an effect so far, for models where that depends on the path."""
    _file_cache: dict[object, object] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def ground_wave(self) -> GroundWaveModel:
        """The ground-wave model for this earth data and these settings."""
        model = GroundWaveModel(self.earth, self.curves, self.paths.method, self.paths.quality)
        return model.coarse_version() if self.is_coarse else model

    def get(self, group: type[Group]) -> Group:
        """Return the values of one of the groups of settings in the model's registry entry."""
        return cast(Group, self.settings[group])

    def read_cached(self, reader: Callable[[Source], Loaded], source: Source) -> Loaded:
        """Return `reader(source)`, reading the file only once for all frequencies and times.

        The cache key is `reader` alone, so each reader must have only one source.
        """
        if reader not in self._file_cache:
            self._file_cache[reader] = reader(source)
        return cast(Loaded, self._file_cache[reader])


def build_ground_wave(setup: ModelSetup, frequency_khz: float) -> Model:
    """Return the model "ground-wave", which has no sky wave."""
    return setup.ground_wave

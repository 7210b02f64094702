"""What every model is made from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar, cast

from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping.earth import Earth
from coverage_engine.mapping.model import Model
from coverage_engine.models.ground_wave.model import GroundWave
from coverage_engine.propagation.ground_wave.smooth_earth import SmoothEarth
from coverage_engine.settings.base import Settings
from coverage_engine.settings.earth import Paths
from coverage_engine.settings.job import Group

Source = TypeVar("Source")
Opened = TypeVar("Opened")


@dataclass(frozen=True)
class Setup:
    """The earth, the time, the ground wave's settings and the groups that the model's row names."""

    earth: Earth
    curves: SmoothEarth
    paths: Paths
    time: sun.Time
    settings: Mapping[type[Settings], Settings]
    is_rough: bool = False
    """Whether the ground wave is sampled coarsely, as when only its reach is wanted."""
    applied: set[str] = field(default_factory=set, repr=False, compare=False)
    """Where a model lists the settings that have counted so far, if only its paths can tell."""
    _opened: dict[object, object] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def ground_wave(self) -> GroundWave:
        """The ground wave over this earth."""
        model = GroundWave(self.earth, self.curves, self.paths.method, self.paths.quality)
        return model.rough() if self.is_rough else model

    def get(self, group: type[Group]) -> Group:
        """One of those groups."""
        return cast(Group, self.settings[group])

    def opened(self, reader: Callable[[Source], Opened], source: Source) -> Opened:
        """A setting's file, read once for all frequencies and times."""
        if reader not in self._opened:
            self._opened[reader] = reader(source)
        return cast(Opened, self._opened[reader])


def ground_wave(setup: Setup, frequency_khz: float) -> Model:
    """The ground wave alone."""
    return setup.ground_wave

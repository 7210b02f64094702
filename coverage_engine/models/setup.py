"""What every model is made from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar, cast

from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping.model import Model
from coverage_engine.models.ground_wave.model import GroundWave
from coverage_engine.settings.base import Settings
from coverage_engine.settings.job import Group

Source = TypeVar("Source")
Opened = TypeVar("Opened")


@dataclass(frozen=True)
class Setup:
    """The ground wave, the time, and the groups of settings that the model's row names."""

    ground: GroundWave
    time: sun.Time
    settings: Mapping[type[Settings], Settings]
    applied: set[str] = field(default_factory=set, repr=False, compare=False)
    """Where a model lists the settings that have counted so far, if only its paths can tell."""
    _opened: dict[object, object] = field(default_factory=dict, repr=False, compare=False)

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
    return setup.ground

"""The table of propagation models."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.arguments import build
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.model import Model, Predictor
from coverage_engine.models.delay.model import Delay
from coverage_engine.models.ground_wave.model import GroundWave
from coverage_engine.models.hf import model as hf
from coverage_engine.models.hf.ionosphere import ShortWave
from coverage_engine.models.low_band import model as low
from coverage_engine.models.low_band.model import FULL_WAVE, DRegion, Guides, Hops
from coverage_engine.models.night_sky.combined import Combined, Multipath
from coverage_engine.models.night_sky.model import SkyWave
from coverage_engine.propagation.sky_wave.night import BAND_KHZ
from coverage_engine.stations.transmitter import Transmitter

Part = TypeVar("Part")

GROUND_WAVE, DELAY = "ground-wave", "delay"
PARTS = SkyWave, Multipath, Hops, Guides, DRegion, ShortWave
"""The classes that hold the models' settings. Some settings belong to more than one."""

_PARAMETERS = [each for part in PARTS for each in inspect.signature(part).parameters.values()]
SETTINGS = {
    each.name: [other.default for other in _PARAMETERS if other.name == each.name]
    for each in _PARAMETERS
}
"""Each setting with its defaults, which any model accepts."""


@dataclass(frozen=True)
class Choice:
    """A model by its name, with its settings and the ground wave that every model starts from."""

    name: str
    ground: GroundWave
    settings: dict[str, Any]
    _parts: dict[Any, Any] = field(default_factory=dict, repr=False, compare=False)

    def part(self, kind: Callable[..., Part], **fixed: Any) -> Part:
        """Those of the settings that a class takes. Some read files, so parts are kept."""
        if kind is SkyWave:  # it holds the time, and what one station's paths have met
            return build(kind, self.settings | fixed)
        key = kind, *fixed.items()
        if key not in self._parts:
            self._parts[key] = build(kind, self.settings | fixed)
        return self._parts[key]

    @property
    def time(self) -> sun.Time:
        """The time, for a model whose default is the day."""
        return sun.checked_time(self.settings.get("time", "day"))

    def reach_km(self, frequency_khz: float) -> float:
        """How far the model that runs at a frequency may be taken."""
        is_low = isinstance(self.at(frequency_khz), low.LowBand)
        return checks.LONGEST_PATH_KM if is_low else checks.MAX_DISTANCE_KM

    def checked(self) -> "Choice":
        """Itself, once every part has taken its settings."""
        for kind in MODELS[self.name][0]:
            self.part(kind)
        sun.checked_time(self.time)
        return self

    def at(self, frequency_khz: float) -> Model:
        """The model that runs at a frequency."""
        return MODELS[self.name][1](self, frequency_khz)

    def prepare(self, transmitter: Transmitter, region: Region, workers: Workers) -> Predictor:
        """Prepare the model that runs for a station."""
        return self.at(transmitter.frequency_khz).prepare(transmitter, region, workers)

    def is_ground_wave(self, frequency_khz: float) -> bool:
        """Whether only the ground wave runs at a frequency, whose reach has a bound."""
        return self.at(frequency_khz) is self.ground

    def is_whole(self, frequency_khz: float) -> bool:
        """Whether the model is all that an interferer sends, in place of the rules' two waves."""
        return not isinstance(self.at(frequency_khz), GroundWave | Combined)

    def when(self, time: sun.Time) -> "Choice":
        """The same at another time."""
        return replace(self, settings=self.settings | {"time": time})

    def rough(self) -> "Choice":
        """The same, without terrain and sampled coarsely."""
        return replace(self, ground=self.ground.rough())


def _low_band(choice: Choice, handover_km: tuple[float, float], **fixed: Any) -> Model:
    parts = choice.part(Hops, **fixed), choice.part(Guides), choice.part(DRegion)
    return low.LowBand(choice.ground, choice.time, *parts, handover_km)


def _combined(choice: Choice, frequency_khz: float) -> Model:
    return Combined(choice.ground, choice.part(SkyWave), choice.part(Multipath))


def _hf(choice: Choice, frequency_khz: float) -> Model:
    return hf.Hf(choice.ground, choice.time, choice.part(ShortWave))


def _automatic(choice: Choice, frequency_khz: float) -> Model:
    """The Recommendations' own advice, by frequency and distance."""
    if frequency_khz <= low.HIGHEST_KHZ:
        is_guided = frequency_khz <= low.HIGHEST_GUIDED_KHZ
        return _low_band(choice, low.MODES_AS_ADVISED if is_guided else low.NO_MODES)
    if frequency_khz <= BAND_KHZ[1] and choice.time != "day":
        return _combined(choice, frequency_khz)
    return _hf(choice, frequency_khz) if frequency_khz >= hf.LOWEST_KHZ else choice.ground


MODELS: dict[str, tuple[tuple[type, ...], Callable[[Choice, float], Model]]] = {
    GROUND_WAVE: ((), lambda choice, _: choice.ground),
    DELAY: ((), lambda choice, _: Delay(choice.ground)),
    "p1147": (
        (SkyWave, Multipath),
        lambda choice, _: replace(choice.part(SkyWave), sky_model="p1147"),
    ),
    "fcc": ((SkyWave, Multipath), lambda choice, _: replace(choice.part(SkyWave), sky_model="fcc")),
    "combined": ((SkyWave, Multipath), _combined),
    "wave-hop": ((Hops, DRegion), lambda choice, _: _low_band(choice, low.NO_MODES)),
    "waveguide": (
        (Guides, DRegion),
        lambda choice, _: _low_band(choice, low.MODES_WHERE_THEY_HOLD, reflection=FULL_WAVE),
    ),
    "hf": ((ShortWave,), _hf),
    "auto": (PARTS, _automatic),
}
"""Each model's parts, and how to make it for a frequency."""

FIELD_MODELS = tuple(name for name in MODELS if name != DELAY)


def settings_of(name: str) -> set[str]:
    """The keyword arguments that a model has besides the ground wave's."""
    parts = MODELS[name][0]
    return {key for part in parts for key in inspect.signature(part).parameters} | (
        {"time"} if parts else set()
    )


def _take_settings(name: str, options: dict[str, Any]) -> dict[str, Any]:
    """Remove every model's settings from some options, and return this one's."""
    given = {key: value for key in SETTINGS if (value := options.pop(key, None)) is not None}
    own = settings_of(name)
    for key in sorted(given.keys() - own):
        if not any(np.isscalar(given[key]) and given[key] == each for each in SETTINGS[key]):
            takers = [other for other in MODELS if key in settings_of(other)]
            what = (
                f"the model {name} has no {key}"
                if own
                else "the ground wave has no time or sky-wave settings"
            )
            raise InputError(f"{what}; choose the model {', '.join(takers[:-1])} or {takers[-1]}")
    return {key: value for key, value in given.items() if key in own}


def shared_with_noise(options: dict[str, Any]) -> dict[str, Any]:
    """Those options that the model has in common with a threshold, which would remove them."""
    own = settings_of(checks.choice("model", options.get("model", GROUND_WAVE), MODELS))
    return {key: options.get(key) for key in own & {"month", "utc_hour"}}


def open_model(name: str, options: dict[str, Any]) -> Choice:
    """A model from a public function's keyword arguments, of which the rest make its ground."""
    name = checks.choice("model", name, MODELS)
    settings = _take_settings(name, options)
    return Choice(name, GroundWave(**options), settings).checked()

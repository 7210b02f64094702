"""The model below 150 kHz, and the settings of its two methods."""

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.arrays import Pair
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.model import Predictor
from coverage_engine.models.ground_wave.model import GroundWave
from coverage_engine.propagation.ground_wave.ground import Ground, checked_ground
from coverage_engine.propagation.waveguide import BETA_PER_KM, HPRIME_KM, MODE_LIMIT_DB, SUMS
from coverage_engine.stations.transmitter import Transmitter

HIGHEST_KHZ, HIGHEST_GUIDED_KHZ = 150.0, 60.0
"""The Recommendation's limit, and that up to which it advises the waveguide."""

NO_MODES = (np.inf, np.inf)
MODES_WHERE_THEY_HOLD, MODES_AS_ADVISED = (300.0, 500.0), (700.0, 1000.0)
FIT, FULL_WAVE = "fit", "full-wave"


@dataclass(frozen=True)
class Hops:
    """The method's settings, as `wave_hop` documents them."""

    sunspot_number: float | None = None
    reflection: PathLike | float = FIT
    reflection_height_km: float | None = None
    hops: int = 10
    rx_antenna: str = "vertical"
    tx_ground: Ground | None = None
    rx_ground: Ground | None = None
    chart: Any = field(default=None, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "hops": checks.whole("hops", self.hops, 1, 10),
            "rx_antenna": checks.choice("rx_antenna", self.rx_antenna, ("vertical", "loop")),
        }
        for name, low, high in (("sunspot_number", 0, 300), ("reflection_height_km", 40, 120)):
            if getattr(self, name) is not None:
                checked[name] = checks.number(name, getattr(self, name), low, high)
        for name in ("tx_ground", "rx_ground"):
            if getattr(self, name) is not None:
                checked_ground(name, getattr(self, name))
        given = self.reflection
        if not isinstance(given, str | os.PathLike):
            checked["reflection"] = checks.positive("reflection", given, 1)
        elif os.path.exists(given) or "." in os.fspath(given):
            from coverage_engine.models.low_band.charts import read_chart

            checked["chart"] = read_chart(given)
        else:
            checked["reflection"] = checks.choice("reflection", given, (FIT, FULL_WAVE))
        self.__dict__.update(checked)
        if self.reflection == FULL_WAVE and self.reflection_height_km:
            raise InputError(
                "a full-wave reflection finds its own height; leave out reflection_height_km"
            )


@dataclass(frozen=True)
class Guides:
    """The method's settings, as `waveguide_field` documents them."""

    mode_sum: str = "conversion"
    mode_limit_db: float = MODE_LIMIT_DB

    def __post_init__(self) -> None:
        object.__setattr__(self, "mode_sum", checks.choice("mode_sum", self.mode_sum, SUMS))
        object.__setattr__(
            self, "mode_limit_db", checks.number("mode_limit_db", self.mode_limit_db, 10, 300)
        )


@dataclass(frozen=True)
class DRegion:
    """Wait's parameters by day and by night, as `coverage_map` documents them."""

    day_hprime_km: float = 74.0
    day_beta_per_km: float = 0.3
    night_hprime_km: float = 87.0
    night_beta_per_km: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None or name != "night_beta_per_km":
                limits = HPRIME_KM if "hprime" in name else BETA_PER_KM
                object.__setattr__(self, name, checks.number(name, value, *limits))

    def _night_beta(self, frequency_khz: float) -> float:
        return self.night_beta_per_km or float(np.interp(frequency_khz, (10, 60), (0.3, 0.8)))

    def wait_parameters(self, frequency_khz: float, darkness: Any) -> Pair:
        """The height h′ and the sharpness β, some share of the way from day to night."""
        return (
            self.day_hprime_km + darkness * (self.night_hprime_km - self.day_hprime_km),
            self.day_beta_per_km
            + darkness * (self._night_beta(frequency_khz) - self.day_beta_per_km),
        )

    def provenance(self, frequency_khz: float) -> dict[str, Any]:
        """The settings, as attributes."""
        return vars(self) | {"night_beta_per_km": self._night_beta(frequency_khz)}


@dataclass(frozen=True)
class LowBand:
    """Hops pass into modes between the two distances of `handover_km`."""

    ground: GroundWave
    time: sun.Time
    hops: Hops
    guides: Guides
    d_region: DRegion
    handover_km: tuple[float, float]

    def __post_init__(self) -> None:
        if self.ground.earth.polarization != "vertical":
            raise InputError(
                "the methods below 150 kHz are for vertical polarization; leave it out"
            )

    def prepare(self, transmitter: Transmitter, region: Region, workers: Workers) -> Predictor:
        """Solve whichever methods the region needs."""
        if transmitter.frequency_khz > HIGHEST_KHZ:
            raise InputError(
                f"the wave-hop and waveguide methods hold up to {HIGHEST_KHZ:g} kHz, not at "
                f"{transmitter.frequency_khz:g}; use the model auto"
            )
        # The solvers take a tenth of a second to import, which a ground wave should not wait for.
        from coverage_engine.models.low_band.predictor import LowPredictor

        return LowPredictor(self, transmitter, region, workers)

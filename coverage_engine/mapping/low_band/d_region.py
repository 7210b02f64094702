"""The Recommendation's ionosphere for the waveguide: day, night, the terminator and the poles."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from coverage_engine import checks
from coverage_engine.arrays import Pair, Real
from coverage_engine.earth import sun
from coverage_engine.mapping.spokes import Spokes
from coverage_engine.propagation.waveguide.segment import BETA_PER_KM, HPRIME_KM

_FIELD_AT_KM = 80.0
# Table 3's steps, as ramps through their middles.
_TWILIGHT_DEG, _POLAR_DIP_DEG = (89.1, 99.9), (69.0, 75.0)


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


def darkness_and_field(spokes: Spokes, distance_km: Real, time: sun.Time) -> Pair:
    """Along radials, the share of the way from day to night, and the magnetic field in µT."""
    field = spokes.magnetic_ut(distance_km, _FIELD_AT_KM)
    zenith_deg = np.degrees(
        np.arccos(sun.zenith_cosine(time, spokes.places(distance_km)).clip(-1, 1))
    )
    dip_deg = np.degrees(np.arctan2(np.abs(field[2]), np.hypot(field[0], field[1])))
    return np.minimum(
        np.interp(zenith_deg, _TWILIGHT_DEG, (0, 1)), np.interp(dip_deg, _POLAR_DIP_DEG, (1, 0.5))
    ), field

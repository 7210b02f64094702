"""The HF model's settings, and the ionosphere and ground that they put along radials."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike
from coverage_engine.earth.atmosphere import geomagnetic, sun
from coverage_engine.earth.atmosphere.f2_layer import GREATEST_SUNSPOTS, f2_layer
from coverage_engine.earth.geometry.lattice import interpolate_channels
from coverage_engine.earth.geometry.sphere import lonlat
from coverage_engine.mapping.site_ground import SiteGround
from coverage_engine.mapping.spokes import Spokes
from coverage_engine.models.hf.gains import checked_gain
from coverage_engine.propagation.hf import budget as hf_budget
from coverage_engine.propagation.hf import e_layer
from coverage_engine.propagation.hf.budget import MODES, Mode, Sky

CELL_KM = 50.0
_AURORAL_DEG = 62.0
_MHZ_A_MICROTESLA = 0.028
_LIMITS = {
    "utc_hour": (0, 24),
    "sunspot_number": (0, 300),
    "foe_mhz": (0.01, 20),
    "fof2_mhz": (0.5, 40),
    "m3000": (1.5, 5),
    "f2_height_km": (150, 600),
    "gyrofrequency_mhz": (0, 2),
    "excess_loss_db": (0, 60),
}


@dataclass(frozen=True)
class ShortWave:
    """The settings, as `hf_sky_wave` documents them."""

    month: int | None = None
    utc_hour: float | None = None
    sunspot_number: float | None = None
    gain_dbi: float | PathLike | None = None
    foe_mhz: float | None = None
    fof2_mhz: float | None = None
    m3000: float | None = None
    f2_height_km: float | None = None
    gyrofrequency_mhz: float | None = None
    excess_loss_db: float = 9.0
    modes: Any = None
    gain: Any = field(default=None, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if value is not None}
        checked: dict[str, Any] = {
            name: checks.number(name, given[name], *limits)
            for name, limits in _LIMITS.items()
            if name in given
        }
        if self.month is not None:
            checked["month"] = checks.whole("month", self.month, 1, 12)
        if self.gain_dbi is not None:
            checked["gain"] = checked_gain(self.gain_dbi)
        self.__dict__.update(checked, modes=_checked_modes(self.modes))

    def moment(self, time: sun.Time) -> datetime:
        """A time if it is a moment, or else the hour in the middle of the month."""
        if isinstance(time, datetime):
            return time
        if self.month is None or self.utc_hour is None:
            raise InputError(
                "the HF sky wave needs month and utc_hour, or a time such as 2026-01-15T18:00Z"
            )
        return datetime(2025, self.month, 15, tzinfo=UTC) + timedelta(hours=self.utc_hour % 24)

    @property
    def sunspots(self) -> float:
        """The sunspot number that counts."""
        return sun.USUAL_SUNSPOTS if self.sunspot_number is None else self.sunspot_number


def _checked_modes(given: Any) -> tuple[Mode, ...]:
    names = {str(mode): mode for mode in MODES}
    listed = given.replace(",", " ").split() if isinstance(given, str) else given
    if given is not None and not (isinstance(listed, list | tuple) and listed):
        raise InputError(f"modes must be names such as 1F2 and 2E, not {checks.shorten(given)}")
    return tuple(
        dict.fromkeys(names[checks.choice("modes", each, names)] for each in listed or names)
    )


class Circuits:
    """All that paths along some radials meet."""

    def __init__(
        self,
        settings: ShortWave,
        moment: datetime,
        spokes: Spokes,
        ground: SiteGround,
        frequency_khz: float,
        reach_km: float,
    ) -> None:
        cells_km = CELL_KM * np.arange(int(reach_km / CELL_KM) + 3)
        places, sunspots = spokes.places(cells_km), settings.sunspots
        lon, lat = lonlat(places)
        zenith_deg = sun.zenith_deg(moment, places)
        capped = min(sunspots, GREATEST_SUNSPOTS)
        after_sunset_h = np.maximum(sun.hours_after(moment, lon, lat)[0], 0)
        foe = e_layer.critical_mhz(
            lat,
            sun.declination_deg(moment),
            zenith_deg,
            63.7 + 0.728 * capped + 0.00089 * capped**2,
            after_sunset_h,
        )
        fof2, m3000 = f2_layer(moment.month, sun.utc_hour(moment), sunspots, lon, lat)
        gyro = _MHZ_A_MICROTESLA * np.linalg.norm(
            geomagnetic.field_ut(places, hf_budget.ABSORBING_KM), axis=0
        )
        own = settings.foe_mhz, settings.fof2_mhz, settings.m3000, settings.gyrofrequency_mhz
        impedances = ground.impedances(frequency_khz)
        impedance = ground.means_about(impedances, spokes.angles, cells_km, 2 * CELL_KM, reach_km)
        channels = [
            *(
                found if given is None else np.full(lat.shape, given)
                for found, given in zip((foe, fof2, m3000, gyro), own, strict=True)
            ),
            hf_budget.absorption_index(zenith_deg, sunspots),
            impedance.real,
            impedance.imag,
        ]
        self.is_auroral = bool(
            (np.abs(geomagnetic.dipole_latitude_deg(places)) > _AURORAL_DEG).any()
        )
        self.values = np.stack(channels, axis=-1, dtype=np.float32)

    def at(self, turns: Real, distance_km: Real) -> Sky:
        """The sky above points that lie among the radials."""
        return Sky(*interpolate_channels(self.values, turns, distance_km / CELL_KM))

"""Vertical radiators and arrays of them (47 CFR 73.150 and 73.160)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from coverage_engine.core import checks
from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError

_MV_M_AN_AMPERE = 59.958
_HEMISPHERE_MV_M = 244.86  # 1 kW spread evenly over the sky, at 1 km
_BEARINGS = np.arange(0, 360, 0.25)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_ELEVATIONS = 45 * (_NODES + 1)
_SKY_SHARES = _WEIGHTS * np.pi / 4 * np.cos(np.radians(_ELEVATIONS))
_MOST_TOWERS = 24


@dataclass(frozen=True, kw_only=True)
class Tower:
    """One vertical radiator. Lengths are electrical degrees: 360 to a wavelength.

    Parameters
    ----------
    height_deg, top_loading_deg
        The whole tower's physical height, and the apparent height that loading adds.
    lower_height_deg, lower_loading_deg
        The same for the lower part of a sectionalised tower.
    field_ratio, phase_deg
        Its field relative to the reference, with a leading phase positive.
    spacing_deg, bearing_deg
        Where it stands from the array's reference point.
    """

    height_deg: float
    top_loading_deg: float = 0.0
    lower_height_deg: float = 0.0
    lower_loading_deg: float = 0.0
    field_ratio: float = 1.0
    phase_deg: float = 0.0
    spacing_deg: float = 0.0
    bearing_deg: float = 0.0

    def __post_init__(self) -> None:
        for name, low, high in (
            ("height_deg", 0.01, 400),
            ("top_loading_deg", 0, 180),
            ("lower_height_deg", 0, 400),
            ("lower_loading_deg", 0, 180),
            ("field_ratio", 1e-6, 1e6),
            ("phase_deg", -720, 720),
            ("spacing_deg", 0, 3600),
            ("bearing_deg", -360, 360),
        ):
            object.__setattr__(self, name, checks.number(name, getattr(self, name), low, high))
        if self.lower_height_deg >= self.height_deg:
            raise InputError("lower_height_deg must be less than height_deg")
        if self.height_deg > 90 and abs(self._radiation(np.zeros(1))[0]) < 1e-3:
            raise InputError("this tower radiates nothing along the ground; check its height_deg")

    def _radiation(self, elevation: Real) -> Real:
        """The field of one ampere at the current's loop, in units of 60 mV/m at 1 km."""
        s, cos, sin = np.sin(elevation), np.cos, np.sin
        a, b, c, d = np.radians(
            [self.lower_height_deg, self.lower_loading_deg, self.height_deg, self.top_loading_deg]
        )
        x = c + d - a
        field = cos(d) * cos(c * s) - s * sin(d) * sin(c * s) - cos(x) * cos(a * s)
        if a:
            field = cos(b) * cos(a * s) - cos(a + b) + sin(b) * field / sin(x)
        return np.where(cos(elevation) > 1e-7, field / cos(elevation), 0.0)

    def vertical_pattern(self, elevation_deg: ArrayLike) -> Real:
        """The field at an elevation relative to that along the ground; negative in a high lobe."""
        return self._radiation(np.radians(elevation_deg)) / self._radiation(np.zeros(()))

    def lost_kw(self, loss_ohm: float) -> float:
        """The power in a loss at the current's maximum, for 1 mV/m along the ground at 1 km."""
        length = self.lower_height_deg + self.lower_loading_deg
        length = length if self.lower_height_deg else self.height_deg + self.top_loading_deg
        loop_amperes = 1 / (_MV_M_AN_AMPERE * float(self._radiation(np.zeros(()))))
        return (loop_amperes * math.sin(math.radians(min(length, 90)))) ** 2 * loss_ohm / 1000


@lru_cache(maxsize=4096)
def mast_field_mv_m(height_deg: float, loss_ohm: float) -> float:
    """The field at 1 km of 1 kW in a plain mast."""
    tower = Tower(height_deg=height_deg)
    radiated_kw = _SKY_SHARES @ tower.vertical_pattern(_ELEVATIONS) ** 2 / _HEMISPHERE_MV_M**2
    return float(radiated_kw + tower.lost_kw(loss_ohm)) ** -0.5


@dataclass(frozen=True)
class TowerArray:
    """A directional array.

    Parameters
    ----------
    towers
        Its towers.
    power_kw
        The power into the array.
    rms_mv_m
        The theoretical pattern's r.m.s. field along the ground at 1 km. Left out, it follows
        from the power and `loss_ohm` in each tower.
    standard
        Use the FCC's standard pattern, which fills the nulls, in place of the theoretical one.
    tall_tower_floor
        The least share of the null fill that stays at any elevation when every tower is over
        180° high. The default is unconfirmed.
    """

    towers: Sequence[Tower]
    power_kw: float
    rms_mv_m: float | None = None
    standard: bool = False
    loss_ohm: float = 1.0
    tall_tower_floor: float = 0.25

    def __post_init__(self) -> None:
        towers = tuple(self.towers) if isinstance(self.towers, list | tuple) else ()
        if not (
            0 < len(towers) <= _MOST_TOWERS and all(isinstance(each, Tower) for each in towers)
        ):
            raise InputError(f"towers must be a list of 1 to {_MOST_TOWERS} Towers")
        object.__setattr__(self, "towers", towers)
        self.__dict__.update(
            power_kw=checks.positive("power_kw", self.power_kw),
            rms_mv_m=None if self.rms_mv_m is None else checks.positive("rms_mv_m", self.rms_mv_m),
            standard=bool(self.standard),
            loss_ohm=checks.number("loss_ohm", self.loss_ohm, 0, 1000),
            tall_tower_floor=checks.number("tall_tower_floor", self.tall_tower_floor, 0, 1),
        )
        if self._unscaled_rms < 1e-6 * max(tower.field_ratio for tower in towers):
            raise InputError("the towers cancel on every bearing; check their spacing_deg")

    def _unscaled(self, bearing_deg: ArrayLike, elevation_deg: ArrayLike) -> Real:
        bearing, flatness = np.radians(bearing_deg), np.cos(np.radians(elevation_deg))
        total = np.zeros((), dtype=complex)
        for tower in self.towers:
            lead_deg = (
                tower.spacing_deg * flatness * np.cos(math.radians(tower.bearing_deg) - bearing)
            )
            phasor = np.exp(1j * np.radians(lead_deg + tower.phase_deg))
            total = total + tower.field_ratio * tower.vertical_pattern(elevation_deg) * phasor
        return np.abs(total)

    @cached_property
    def _unscaled_rms(self) -> float:
        return math.sqrt(np.mean(self._unscaled(_BEARINGS, 0.0) ** 2))

    @cached_property
    def _scale_of_power(self) -> float:
        by_elevation = np.mean(self._unscaled(_BEARINGS[::4, None], _ELEVATIONS) ** 2, axis=0)
        lost_kw = sum(tower.field_ratio**2 * tower.lost_kw(self.loss_ohm) for tower in self.towers)
        return math.sqrt(
            self.power_kw / (_SKY_SHARES @ by_elevation / _HEMISPHERE_MV_M**2 + lost_kw)
        )

    @cached_property
    def _shortest(self) -> Tower:
        return min(self.towers, key=lambda tower: tower.height_deg)

    def field_mv_m(self, bearing_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Real:
        """The unattenuated field at 1 km."""
        scale = self.rms_mv_m / self._unscaled_rms if self.rms_mv_m else self._scale_of_power
        theoretical = scale * self._unscaled(bearing_deg, elevation_deg)
        if not self.standard:
            return theoretical
        root_sum_square = scale * math.hypot(*(tower.field_ratio for tower in self.towers))
        shape = self._shortest.vertical_pattern(elevation_deg)
        if self._shortest.height_deg > 180:
            shape = np.hypot(shape, self.tall_tower_floor) / math.hypot(1, self.tall_tower_floor)
        fill = max(0.025 * root_sum_square, 10 * math.sqrt(max(self.power_kw, 1)))
        return 1.05 * np.hypot(theoretical, fill * shape)

    @cached_property
    def peak_mv_m(self) -> float:
        """The greatest field along the ground at 1 km."""
        return float(self.field_mv_m(_BEARINGS).max())

    @property
    def assumptions(self) -> list[str]:
        """What stands in for missing or unconfirmed figures."""
        notes = []
        if self.rms_mv_m is None:
            notes.append(
                f"The array's r.m.s. field follows from a loss of {self.loss_ohm:g} ohm a tower."
            )
        elif self.rms_mv_m > 1.01 * (most := self._scale_of_power * self._unscaled_rms):
            notes.append(
                f"The array's rms_mv_m is more than the {most:.0f} that its power can give."
            )
        if self.standard and self._shortest.height_deg > 180:
            notes.append(
                "The null fill above towers over 180° high (tall_tower_floor) is unconfirmed."
            )
        return notes

"""Vertical radiators and arrays of them (47 CFR 73.150, 73.152 and 73.160)."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, check_writable, existing_path, write_atomically
from coverage_engine.core.notes import (
    information_note,
)

FORMAT_VERSION = 1
STANDARD_PATTERN_FACTOR = 1.05
_MV_M_PER_AMPERE = 59.958
_HEMISPHERE_MV_M = 244.86  # the field at 1 km of 1 kW radiated evenly over a hemisphere
_BEARINGS_DEG = np.arange(0, 360, 0.25)
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(32)
_ELEVATIONS_DEG = 45 * (_GAUSS_NODES + 1)
_HEMISPHERE_WEIGHTS = _GAUSS_WEIGHTS * np.pi / 4 * np.cos(np.radians(_ELEVATIONS_DEG))
_MAX_TOWERS = 24


@dataclass(frozen=True, kw_only=True)
class Tower:
    """One vertical radiator of a TowerArray.

    Heights and spacings are in electrical degrees: 360 degrees are one wavelength.

    Parameters
    ----------
    height_deg
        The physical height of the whole tower, in electrical degrees.
    top_loading_deg
        The apparent height that top loading adds, in electrical degrees.
    lower_height_deg
        The physical height of the lower section of a sectionalised tower, in electrical degrees.
        It is 0 for a tower that is not sectionalised.
    lower_loading_deg
        The apparent height that loading adds to the lower section, in electrical degrees.
    field_ratio
        The tower's field strength along the ground, relative to that of the reference tower.
    phase_deg
        The phase of its field in degrees, relative to the reference tower. Leading is positive.
    spacing_deg
        Its distance from the array's reference point, in electrical degrees.
    bearing_deg
        Its bearing from the array's reference point, in degrees clockwise from true north.

    Notes
    -----
    The current is taken to be sinusoidal, and the ground to be a perfect conductor.

    References
    ----------
    47 CFR 73.160

    Examples
    --------
    >>> import coverage_engine as ce
    >>> tower = ce.Tower(height_deg=90, spacing_deg=90, phase_deg=-90)
    >>> tower.field_ratio
    1.0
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
        """Validate the fields, and store them as floats."""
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
            raise InputError(
                "lower_height_deg must be less than height_deg", setting="lower_height_deg"
            )
        if self.height_deg > 90 and abs(self._field_per_ampere(np.zeros(1))[0]) < 1e-3:
            raise InputError(
                "this tower radiates nothing along the ground; check its height_deg",
                setting="height_deg",
            )

    def _field_per_ampere(self, elevation: Real) -> Real:
        """Return the field at 1 km for 1 A at the current loop, in units of 60 mV/m.

        `elevation` is in radians. The symbols a to d are A to D of 47 CFR 73.160 for a
        sectionalised tower.
        """
        s = np.sin(elevation)
        cos = np.cos
        sin = np.sin
        a, b, c, d = np.radians(
            [self.lower_height_deg, self.lower_loading_deg, self.height_deg, self.top_loading_deg]
        )
        x = c + d - a
        lower = cos(a * s) if a else 1.0
        cos_elevation = cos(elevation)
        field = cos(d) * cos(c * s) - (s * sin(d) * sin(c * s) if d else 0.0) - cos(x) * lower
        if a:
            field = cos(b) * lower - cos(a + b) + sin(b) * field / sin(x)
        return np.where(cos_elevation > 1e-7, field / cos_elevation, 0.0)

    def vertical_pattern(self, elevation_deg: ArrayLike) -> Real:
        """Return the tower's field at some elevations, relative to its field along the ground.

        Parameters
        ----------
        elevation_deg
            Elevation angles in degrees above the horizon.

        Returns
        -------
        numpy.ndarray
            The ratio of the fields. It is negative in a high-angle lobe of opposite phase.

        References
        ----------
        47 CFR 73.160

        Examples
        --------
        >>> import coverage_engine as ce
        >>> ce.Tower(height_deg=90).vertical_pattern([0, 30, 60]).round(2).tolist()
        [1.0, 0.82, 0.42]
        """
        field = self._field_per_ampere(np.radians(elevation_deg))
        return field / self._field_per_ampere(np.zeros(()))

    def lost_kw(self, loss_ohm: float) -> float:
        """Return the power lost in a resistance when the tower gives 1 mV/m at 1 km.

        Parameters
        ----------
        loss_ohm
            The loss resistance in ohms.

        Returns
        -------
        float
            The lost power in kW. It scales with the square of the field along the ground.

        Notes
        -----
        The resistance is placed at the current maximum. That is the current loop, or the base if
        the tower (or its lower section) is under 90 electrical degrees with its loading.

        Examples
        --------
        The loss in kW of a quarter-wave tower that gives 300 mV/m at 1 km:

        >>> import coverage_engine as ce
        >>> round(ce.Tower(height_deg=90).lost_kw(1) * 300**2, 3)
        0.025
        """
        if self.lower_height_deg:
            length_deg = self.lower_height_deg + self.lower_loading_deg
        else:
            length_deg = self.height_deg + self.top_loading_deg
        loop_amperes = 1 / (_MV_M_PER_AMPERE * float(self._field_per_ampere(np.zeros(()))))
        return (loop_amperes * math.sin(math.radians(min(length_deg, 90)))) ** 2 * loss_ohm / 1000


@lru_cache(maxsize=4096)
def mast_field_mv_m(height_deg: float, loss_ohm: float) -> float:
    """Return the field strength in mV/m at 1 km along perfect ground, for 1 kW into a plain mast.

    `height_deg` is the mast's electrical height, and `loss_ohm` is its loss resistance.
    """
    tower = Tower(height_deg=height_deg)
    radiated_kw = (
        _HEMISPHERE_WEIGHTS @ tower.vertical_pattern(_ELEVATIONS_DEG) ** 2 / _HEMISPHERE_MV_M**2
    )
    return float(radiated_kw + tower.lost_kw(loss_ohm)) ** -0.5


@dataclass(frozen=True)
class TowerArray:
    """A directional antenna that consists of vertical towers.

    Pass it to a Transmitter as `antenna`. It then sets the station's pattern, and also its power
    unless you give `emrp_kw` or `cmf_v`.

    Parameters
    ----------
    towers
        From 1 to 24 Towers.
    power_kw
        The power into the array, in kW.
    rms_mv_m
        The r.m.s. field strength of the theoretical pattern along the ground at 1 km, in mV/m.
        By default it is computed from `power_kw` and `loss_ohm`.
    standard
        Whether to use the FCC's standard pattern, which fills the nulls, instead of the
        theoretical pattern. Giving `augmentations` or `q_mv_m` also selects it.
    loss_ohm
        The loss resistance of each tower, in ohms.
    tall_tower_floor
        The constant, from 0 to 1, that sets the minimum fraction of the null fill at any
        elevation. It applies only if every tower is over 180 electrical degrees high.
    augmentations
        Augmentations of the standard pattern. Each is a central bearing in degrees, a span in
        degrees, and the field strength on the central bearing in mV/m at 1 km.
    q_mv_m
        The licensed null fill Q, in mV/m at 1 km. By default Q is the larger of 2.5 % of the
        towers' root-sum-square field and 10 √P, where P is `power_kw` but at least 1.

    Notes
    -----
    The theoretical pattern E is the phasor sum of the towers' fields over perfect ground. Without
    `rms_mv_m`, it is scaled so that the power radiated over the hemisphere and the towers' losses
    add up to `power_kw`. The standard pattern is 1.05 √(E² + Q²). Augmentations are applied
    clockwise from north, and each allows for those before it.

    References
    ----------
    47 CFR 73.150
    47 CFR 73.152
    47 CFR 73.160

    Examples
    --------
    Two quarter-wave towers that give a cardioid towards north:

    >>> import coverage_engine as ce
    >>> north = ce.Tower(height_deg=90, spacing_deg=90, phase_deg=-90)
    >>> array = ce.TowerArray([ce.Tower(height_deg=90), north], power_kw=1)
    >>> round(array.peak_mv_m)
    438
    """

    towers: Sequence[Tower]
    power_kw: float
    rms_mv_m: float | None = None
    standard: bool = False
    loss_ohm: float = 1.0
    tall_tower_floor: float = 0.25
    augmentations: Sequence[Sequence[float]] = ()
    q_mv_m: float | None = None

    def __post_init__(self) -> None:
        """Validate the fields, and store the towers and the augmentations as tuples."""
        towers = tuple(self.towers) if isinstance(self.towers, list | tuple) else ()
        if not (
            0 < len(towers) <= _MAX_TOWERS and all(isinstance(tower, Tower) for tower in towers)
        ):
            raise InputError(
                f"towers must be a list of 1 to {_MAX_TOWERS} Towers", setting="towers"
            )
        object.__setattr__(self, "towers", towers)
        augmentations = _validate_augmentations(self.augmentations)
        self.__dict__.update(
            power_kw=checks.positive("power_kw", self.power_kw),
            rms_mv_m=None if self.rms_mv_m is None else checks.positive("rms_mv_m", self.rms_mv_m),
            standard=bool(self.standard or len(augmentations) or self.q_mv_m is not None),
            augmentations=augmentations,
            q_mv_m=None if self.q_mv_m is None else checks.number("q_mv_m", self.q_mv_m, 0, 1e4),
            loss_ohm=checks.number("loss_ohm", self.loss_ohm, 0, 1000),
            tall_tower_floor=checks.number("tall_tower_floor", self.tall_tower_floor, 0, 1),
        )
        if self._unscaled_rms < 1e-6 * max(tower.field_ratio for tower in towers):
            raise InputError("the towers cancel on every bearing; check their spacing_deg")

    def _unscaled_field(self, bearing_deg: ArrayLike, elevation_deg: ArrayLike) -> Real:
        """Return the magnitude of the towers' phasor sum, in the units of their field ratios."""
        bearing = np.radians(bearing_deg)
        cos_elevation = np.cos(np.radians(elevation_deg))
        total = np.zeros((), dtype=complex)
        for tower in self.towers:
            lead_deg = (
                tower.spacing_deg
                * cos_elevation
                * np.cos(math.radians(tower.bearing_deg) - bearing)
            )
            phasor = np.exp(1j * np.radians(lead_deg + tower.phase_deg))
            total = total + tower.field_ratio * tower.vertical_pattern(elevation_deg) * phasor
        return np.abs(total)

    @cached_property
    def _unscaled_rms(self) -> float:
        """The r.m.s. of `_unscaled_field` over all bearings along the ground."""
        return math.sqrt(np.mean(self._unscaled_field(_BEARINGS_DEG, 0.0) ** 2))

    @cached_property
    def _scale_from_power(self) -> float:
        """The mV/m at 1 km per unit of field ratio at which radiation and losses use `power_kw`."""
        by_elevation = np.mean(
            self._unscaled_field(_BEARINGS_DEG[::4, None], _ELEVATIONS_DEG) ** 2, axis=0
        )
        lost_kw = sum(tower.field_ratio**2 * tower.lost_kw(self.loss_ohm) for tower in self.towers)
        return math.sqrt(
            self.power_kw / (_HEMISPHERE_WEIGHTS @ by_elevation / _HEMISPHERE_MV_M**2 + lost_kw)
        )

    @cached_property
    def _shortest_tower(self) -> Tower:
        return min(self.towers, key=lambda tower: tower.height_deg)

    @cached_property
    def _scale(self) -> float:
        """The mV/m at 1 km per unit of field ratio, from `rms_mv_m` or else from the power."""
        return self.rms_mv_m / self._unscaled_rms if self.rms_mv_m else self._scale_from_power

    @property
    def rss_to_rms(self) -> float:
        """The ratio of the towers' root-sum-square field to the pattern's r.m.s. field.

        An array with a lower ratio has a more stable pattern.
        """
        return math.hypot(*(tower.field_ratio for tower in self.towers)) / self._unscaled_rms

    def field_mv_m(self, bearing_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Real:
        """Return the array's unattenuated field strength at 1 km in some directions.

        Parameters
        ----------
        bearing_deg
            Bearings in degrees clockwise from true north.
        elevation_deg
            Elevation angles in degrees above the horizon. They are broadcast with the bearings.

        Returns
        -------
        numpy.ndarray
            The field strength in mV/m: of the standard pattern with its augmentations if
            `standard` is set, and otherwise of the theoretical pattern.

        References
        ----------
        47 CFR 73.150
        47 CFR 73.152

        Examples
        --------
        >>> import coverage_engine as ce
        >>> north = ce.Tower(height_deg=90, spacing_deg=90, phase_deg=-90)
        >>> array = ce.TowerArray([ce.Tower(height_deg=90), north], power_kw=1)
        >>> array.field_mv_m([0, 90, 180]).round().tolist()
        [438.0, 309.0, 0.0]
        """
        theoretical = self._scale * self._unscaled_field(bearing_deg, elevation_deg)
        if not self.standard:
            return theoretical
        vertical_factor = self._shortest_tower.vertical_pattern(elevation_deg)
        if self._shortest_tower.height_deg > 180:
            floor = self.tall_tower_floor
            vertical_factor = np.hypot(vertical_factor, floor) / math.hypot(1, floor)
        fill_squared = (
            self._null_fill_squared(bearing_deg, self._augmentation_terms) * vertical_factor**2
        )
        return np.sqrt(
            np.maximum((STANDARD_PATTERN_FACTOR * theoretical) ** 2 + fill_squared, theoretical**2)
        )

    def _null_fill_squared(
        self, bearing_deg: ArrayLike, augmentation_terms: Sequence[Sequence[float]]
    ) -> Real:
        """Return what Q and the augmentations add to the squared field along the ground.

        The result is in (mV/m)² at 1 km. Each term is a central bearing, a span and an amount.
        """
        rss = self._scale * self._unscaled_rms * self.rss_to_rms
        fill = null_fill_mv_m(rss, self.power_kw) if self.q_mv_m is None else self.q_mv_m
        total = np.square(STANDARD_PATTERN_FACTOR * fill)
        for centre, span, amount in augmentation_terms:
            offset_deg = np.abs((np.subtract(bearing_deg, centre) + 180) % 360 - 180)
            total = total + amount * np.cos(np.pi * np.minimum(offset_deg / span, 0.5)) ** 2
        return total

    @cached_property
    def _augmentation_terms(self) -> list[tuple[float, float, float]]:
        """The central bearing, the span and the amount A (47 CFR 73.152) of each augmentation.

        A is in (mV/m)². It allows for the augmentations that come earlier, clockwise from north.
        """
        terms: list[tuple[float, float, float]] = []
        for centre, span, field in self.augmentations:
            scaled = STANDARD_PATTERN_FACTOR * self._scale * self._unscaled_field(centre, 0.0)
            existing_squared = float(scaled**2 + self._null_fill_squared(centre, terms))
            terms.append((centre, span, field**2 - existing_squared))
        return terms

    def relative_field(self, bearing_deg: ArrayLike) -> Real:
        """Return the relative field strength along the ground on some bearings.

        Parameters
        ----------
        bearing_deg
            Bearings in degrees clockwise from true north.

        Returns
        -------
        numpy.ndarray
            The field strength as a fraction of `peak_mv_m`.

        Examples
        --------
        >>> import coverage_engine as ce
        >>> north = ce.Tower(height_deg=90, spacing_deg=90, phase_deg=-90)
        >>> array = ce.TowerArray([ce.Tower(height_deg=90), north], power_kw=1)
        >>> array.relative_field([0, 90, 180]).round(2).tolist()
        [1.0, 0.71, 0.0]
        """
        return self.field_mv_m(bearing_deg) / self.peak_mv_m

    @cached_property
    def peak_mv_m(self) -> float:
        """The maximum field strength along the ground at 1 km, in mV/m."""
        return float(self.field_mv_m(_BEARINGS_DEG).max())

    @property
    def assumptions(self) -> list[str]:
        """A list with a note if `rms_mv_m` was not given, or is more than the power can give."""
        notes: list[str] = []
        if self.rms_mv_m is None:
            text = (
                "The array's r.m.s. field was computed with a loss of "
                f"{self.loss_ohm:g} ohm in each tower."
            )
            notes.append(information_note(text))
        else:
            max_rms_mv_m = self._scale_from_power * self._unscaled_rms
            if self.rms_mv_m > 1.01 * max_rms_mv_m:
                notes.append(
                    f"The array's rms_mv_m is more than the {max_rms_mv_m:.0f} mV/m that its power "
                    "can give."
                )
        return notes

    @classmethod
    def read(cls, path: PathLike) -> "TowerArray":
        """Read an array from a TOML file.

        Parameters
        ----------
        path
            A file in the format that `write` and the `design` command save.

        Returns
        -------
        TowerArray
            The array that the file describes.

        Examples
        --------
        >>> import coverage_engine as ce
        >>> ce.TowerArray([ce.Tower(height_deg=90)], power_kw=5).write("array.toml")
        >>> ce.TowerArray.read("array.toml").power_kw
        5.0
        """
        from coverage_engine.tables.toml_files import read_toml

        document = read_toml(existing_path(path), FORMAT_VERSION)[0]
        try:
            return array_from_dict(document)
        except InputError as error:
            raise error.prefixed(f"{path}: ") from None

    def write(self, path: PathLike) -> None:
        """Save the array as a TOML file that `read` can load.

        The keys are the parameters of TowerArray and Tower. Those with default values are omitted.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> import coverage_engine as ce
        >>> array = ce.TowerArray([ce.Tower(height_deg=90)], power_kw=5)
        >>> array.write("array.toml")
        >>> ce.TowerArray.read("array.toml") == array
        True
        """
        check_writable(Path(path))
        write_atomically({Path(path): lambda draft: draft.write_text(array_to_toml(self), "utf-8")})


def null_fill_mv_m(rss_mv_m: Real | float, power_kw: Real | float) -> Real:
    """Return the standard pattern's null fill Q along the ground, in mV/m at 1 km.

    `rss_mv_m` is the root sum square of the towers' fields at 1 km (47 CFR 73.150).
    """
    return np.maximum(0.025 * rss_mv_m, 10 * np.sqrt(np.maximum(power_kw, 1)))


def mutual_power_kw(tower: Tower, spacing_deg: Real) -> Real:
    """Return the mutual radiated power in kW of two identical towers at each spacing.

    Each tower gives 1 mV/m along the ground at 1 km, and the spacings are in electrical degrees.
    At a spacing of 0 the result is the power that one tower radiates alone.
    """
    from scipy.special import j0

    coherence = j0(np.radians(spacing_deg)[..., None] * np.cos(np.radians(_ELEVATIONS_DEG)))
    return (
        coherence
        @ (_HEMISPHERE_WEIGHTS * tower.vertical_pattern(_ELEVATIONS_DEG) ** 2)
        / _HEMISPHERE_MV_M**2
    )


def _validate_augmentations(augmentations: Any) -> tuple[tuple[float, ...], ...]:
    """Return the augmentations as validated (bearing, span, field) tuples, sorted by bearing."""
    try:
        rows = [(bearing, span, field) for bearing, span, field in augmentations]
    except (TypeError, ValueError):
        raise InputError(
            "each of augmentations must be a bearing, a span and a field", setting="augmentations"
        ) from None
    return tuple(
        sorted(
            (
                checks.number("an augmentation's bearing", bearing, 0, 360) % 360,
                checks.positive("an augmentation's span", span, 360),
                checks.positive("an augmentation's field", field, 1e6),
            )
            for bearing, span, field in rows
        )
    )


def array_from_dict(table: Any) -> TowerArray:
    """Return a TowerArray from a dict of its keywords, in which `towers` is a list of dicts."""
    settings = checks.keyword_table("the array", table, TowerArray)
    if not isinstance(settings["towers"], list):
        raise InputError("towers must be a list of tables", setting="towers")
    towers = [
        Tower(**checks.keyword_table("a tower", entry, Tower)) for entry in settings["towers"]
    ]
    return TowerArray(towers, **{key: value for key, value in settings.items() if key != "towers"})


def array_to_toml(array: TowerArray) -> str:
    """Return the text of an array's TOML file, without the keys that have default values."""

    def assignments(part: Tower | TowerArray) -> list[str]:
        return [
            f"{field.name} = {json.dumps(getattr(part, field.name))}"
            for field in fields(part)
            if field.name != "towers" and getattr(part, field.name) != field.default
        ]

    towers = [f"    {{ {', '.join(assignments(tower))} }}," for tower in array.towers]
    lines = [
        f"format_version = {FORMAT_VERSION}",
        *assignments(array),
        "towers = [",
        *towers,
        "]\n",
    ]
    return "\n".join(lines)

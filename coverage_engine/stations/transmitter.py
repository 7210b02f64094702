"""The Transmitter class, which describes a station, and functions that copy and validate it."""

import copy
import math
import os
from collections.abc import Sequence
from dataclasses import InitVar, dataclass, fields
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError, UnknownOptionError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.core.notes import Note, NoteKind
from coverage_engine.propagation.ground_wave.smooth_earth import wavelength_km
from coverage_engine.stations.antennas.pattern import DEEPEST_NULL_DB, Pattern
from coverage_engine.stations.antennas.towers import Tower, TowerArray
from coverage_engine.stations.marks import MISSING_PATTERN, Mark, notes_for_marks
from coverage_engine.stations.power import CMF_OF_1_KW_V, MAX_PLAIN_MAST_DEG, Power

PERIODS = ("all", "day", "night", "critical")
MAX_STATIONS = 250_000
MEASURED_GROUND_MAX_MOVE_KM = 3.0
"""How far a site may move and keep its measured ground. No regulation sets this value."""

_POWER_KEYWORDS = "cmf_v", "power_kw", "loss_ohm", "feeder_loss_db", "efficiency_percent"
_COUNTRY_CODES = {
    "USA": "US",
    "UNITED STATES": "US",
    "CANADA": "CA",
    "CAN": "CA",
    "MEXICO": "MX",
    "MEX": "MX",
}

_SELF_PROPERTY: Any = property(lambda station: station)


class StationInput(NamedTuple):
    """The input that a Transmitter stores in addition to its fields, for use when it is changed.

    Attributes
    ----------
    power
        The power in the form in which it was given.
    marks
        The flags that the station list set.
    measured_at
        The latitude and longitude of the site from which `measured_ground` was measured.
    """

    power: Power = Power()
    marks: frozenset[Mark] = frozenset()
    measured_at: tuple[float, float] | None = None


@dataclass(frozen=True, init=False)
class Transmitter:
    """A transmitting station: its site, frequency, power and antenna.

    Give the power as one of `emrp_kw`, `cmf_v` and `power_kw`, or give a TowerArray, which has its
    own power. A Transmitter cannot be modified. Use `replace` to make a changed copy, which derives
    `emrp_kw` again from the power in the form that you gave.

    Parameters
    ----------
    name
        The name that is shown in titles and stored with results.
    lat, lon
        The site in WGS84 degrees, north and east positive.
    frequency_khz
        The carrier frequency in kHz, from 10 to 30,000.
    emrp_kw
        The effective monopole radiated power (e.m.r.p.) in kW on the strongest bearing. 1 kW
        gives 300 mV/m at 1 km over perfect ground. With a TowerArray, it rescales the pattern.
    cmf_v
        The cymomotive force in V, which equals the unattenuated field strength in mV/m at 1 km.
    power_kw
        The transmitter's output power in kW. It needs `mast_height_m` (for a plain mast of up to
        three quarters of a wavelength) or `efficiency_percent`.
    mast_height_m
        The mast's height in m, from 1 to 1000. It sets the vertical pattern, which is otherwise
        that of a short monopole. With `power_kw`, it also sets the efficiency.
    loss_ohm
        With `power_kw`, the loss resistance of the earth system and the tuning, in ohms. The
        default is 1, which suits only a good station.
    feeder_loss_db
        With `power_kw`, the loss between the transmitter and the mast, in dB. The default is 0.
    antenna
        A Pattern or a TowerArray. Without one, the station radiates equally on every bearing.
    period
        When the station operates with these values: "all", "day", "night", or "critical" for the
        FCC's critical hours.
    system
        The type of signal, for the interference rules: "am", "drm-a2", "drm-b2", "drm-b3",
        "drm-c3" or "drm-d3".
    network
        The name of a synchronised network. Stations with the same frequency and the same network
        are treated as synchronised.
    assumptions
        Notes about values that were guessed. Every result for the station repeats them.
    efficiency_percent
        The e.m.r.p. as a percentage of `power_kw`, as measured for beacons and NAVTEX. It includes
        all losses, so it cannot be combined with `loss_ohm` or `feeder_loss_db`.
    station_class
        The class for the FCC's rules, "A" to "D". Without it, the rules use class B.
    country
        A country code such as "US", for the FCC's rules.
    measured_ground
        The path of a table of conductivity by bearing and distance from this site. It is used
        wherever the station's ground wave is computed, also when the station is an interferer.

    Attributes
    ----------
    emrp_kw
        The e.m.r.p. in kW on the strongest bearing, in whichever form the power was given.
    assumptions
        The notes that were given, followed by notes on what the station itself had to assume.

    Notes
    -----
    With `power_kw` and `mast_height_m`, the e.m.r.p. is that of a vertical radiator with a
    sinusoidal current over perfect ground, after the feeder loss and the power lost in `loss_ohm`.

    References
    ----------
    47 CFR 73.160

    Examples
    --------
    >>> import coverage_engine as ce
    >>> station = ce.Transmitter("Attica", lat=38.12, lon=23.83, frequency_khz=729, cmf_v=600)
    >>> station.emrp_kw
    4.0
    """

    name: str
    lat: float
    lon: float
    frequency_khz: float
    emrp_kw: float
    mast_height_m: float | None
    antenna: Pattern | TowerArray | None
    period: str
    system: str
    network: str
    assumptions: tuple[str, ...]
    station_class: str
    country: str
    measured_ground: str | None
    # `dataclasses.replace` passes this attribute, which is the original station, to `__init__`.
    # The new station uses it to find which values have changed.
    _source: InitVar[Any] = _SELF_PROPERTY

    def __init__(
        self,
        name: str = "",
        *,
        lat: float,
        lon: float,
        frequency_khz: float,
        emrp_kw: float | None = None,
        cmf_v: float | None = None,
        power_kw: float | None = None,
        mast_height_m: float | None = None,
        loss_ohm: float | None = None,
        feeder_loss_db: float | None = None,
        antenna: Pattern | TowerArray | None = None,
        period: str = "all",
        system: str = "am",
        network: str = "",
        assumptions: Sequence[str] = (),
        efficiency_percent: float | None = None,
        station_class: str = "",
        country: str = "",
        measured_ground: PathLike | None = None,
        _source: "Transmitter | StationInput | None" = None,
    ) -> None:
        lat, lon = checks.position(lat, lon)
        if antenna is not None and not isinstance(antenna, Pattern | TowerArray):
            raise InputError(
                f"antenna must be a Pattern or a TowerArray, not {checks.short_repr(antenna)}",
                setting="antenna",
            )
        if mast_height_m is not None:
            mast_height_m = checks.number("mast_height_m", mast_height_m, 1, 1000)
        original = _source if isinstance(_source, Transmitter) else None
        is_same_table = original is not None and measured_ground is original.measured_ground
        if measured_ground is not None and not is_same_table:
            measured_ground = os.fspath(existing_path(measured_ground))
        country = str(country).strip(" -").upper()
        self.__dict__.update(
            name=str(name),
            lat=lat,
            lon=lon,
            frequency_khz=checks.frequency(frequency_khz),
            mast_height_m=mast_height_m,
            antenna=antenna,
            period=checks.choice("period", period, PERIODS),
            system=str(system).strip().lower(),
            network=str(network),
            station_class=str(station_class).strip(" -").upper(),
            country=_COUNTRY_CODES.get(country, country),
            measured_ground=measured_ground,
        )

        values = cmf_v, power_kw, loss_ohm, feeder_loss_db, efficiency_percent
        changes = {
            keyword: value
            for keyword, value in zip(_POWER_KEYWORDS, values, strict=True)
            if value is not None
        }
        if emrp_kw is not (original.emrp_kw if original else None):
            changes["emrp_kw"] = emrp_kw  # type: ignore[assignment]
        if original:
            power, marks, measured_at = self._inherit_input(original, changes)
        else:
            power, marks, measured_at = cast(StationInput, _source) or _EMPTY_INPUT
            power = power.with_changes(changes)
        is_new_power = not original or not original.given.power.depends_on_mast
        if power.depends_on_mast and antenna is not None and is_new_power:
            raise InputError(
                "power_kw is for a plain mast; give a directional station's emrp_kw",
                setting="power_kw",
            )
        if marks and antenna is not None:
            marks -= MISSING_PATTERN
        if marks and mast_height_m is not None:
            marks -= {Mark.UNKNOWN_HEIGHT}
        if measured_ground is None:
            measured_at = None
        elif not is_same_table:
            measured_at = lat, lon
        self.__dict__["_given"] = StationInput(power, marks, measured_at)
        self._derive_emrp_and_notes([assumptions] if isinstance(assumptions, str) else assumptions)

    def _inherit_input(self, original: "Transmitter", changes: dict[str, Any]) -> StationInput:
        """Return the StationInput of this changed copy of `original`.

        `changes` holds the power keywords that were changed.
        """
        power, marks, measured_at = original.given
        power = power.with_changes(changes)
        has_new_height = self.mast_height_m not in (None, original.mast_height_m)
        if power.is_efficiency_unknown and has_new_height and self.antenna is None:
            power = power._replace(is_efficiency_unknown=False)
        if not changes:
            is_radiated = power.emrp_kw is not None and not power.notes
            is_derived = power.depends_on_mast or power.is_efficiency_unknown
            if isinstance(self.antenna, TowerArray):
                if is_derived or (power.emrp_kw is not None and not is_radiated):
                    power = Power()  # prefer the array's own power to a derived or guessed one
            elif power == Power() or (power.depends_on_mast and self.mast_height_m is None):
                power = Power(original.emrp_kw)  # the array or mast that set the power was removed
        if self.period != original.period:
            marks -= {Mark.LIMITED_HOURS}
        return StationInput(power, marks, measured_at)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A station that an earlier release pickled has only its e.m.r.p.
        defaults = {"measured_ground": None, "_given": StationInput(Power(state["emrp_kw"]))}
        self.__dict__.update(defaults | state)

    def _derive_emrp_and_notes(self, assumptions: Sequence[str]) -> None:
        """Set `emrp_kw` and `assumptions` from the stored input.

        Notes in `assumptions` that an earlier copy of the station derived are replaced.
        """
        station_input = self.given
        emrp_kw, derived_notes = station_input.power.derive_emrp_kw(
            self._mast_height_deg, self.antenna
        )
        if station_input.marks:
            derived_notes += notes_for_marks(station_input.marks)
        if isinstance(self.antenna, TowerArray):
            derived_notes += [Note(text, NoteKind.STATION) for text in self.antenna.assumptions]
        if self.measured_ground is not None and not self.has_measured_ground:
            text = (
                f"The site is over {MEASURED_GROUND_MAX_MOVE_KM:g} km from where "
                f"{self.measured_ground} was measured, so that ground was not used; give "
                "measured_ground again to use it here."
            )
            derived_notes.append(Note(text, NoteKind.STATION))
        user_notes = [
            text for text in assumptions if getattr(text, "kind", None) is not NoteKind.STATION
        ]
        # Adding 0.0 makes a new float object. `__init__` compares identities to distinguish this
        # derived value from an equal number that a user passes.
        self.__dict__["emrp_kw"] = checks.positive("emrp_kw", emrp_kw) + 0.0
        self.__dict__["assumptions"] = tuple(dict.fromkeys([*user_notes, *derived_notes]))

    def replace(self, **changes: Any) -> "Transmitter":
        """Return a copy of the station with some values changed.

        The copy is the same as a station that was created with the new values.

        Parameters
        ----------
        **changes
            Any keywords of Transmitter, in the same units.

        Returns
        -------
        Transmitter
            The changed copy.

        Notes
        -----
        A station that was given as `power_kw` into a mast gets the efficiency of its new frequency
        or height. A new `emrp_kw` is the radiated power, whatever was given before. To let a
        TowerArray set the power, pass `emrp_kw=None` with it. Notes that no longer apply are
        dropped. Measured ground is still used if the site moves by up to 3 km.

        `dataclasses.replace` gives the same result, with one exception: if you pass it the object
        `station.emrp_kw` itself, it treats `emrp_kw` as not given.

        Examples
        --------
        >>> import coverage_engine as ce
        >>> short = ce.Transmitter(
        ...     lat=40, lon=-4, frequency_khz=1503, power_kw=10, mast_height_m=25
        ... )
        >>> round(short.emrp_kw, 1), round(short.replace(frequency_khz=540).emrp_kw, 1)
        (8.9, 4.5)
        """
        for name in changes.keys() - {*_FIELD_NAMES, *_POWER_KEYWORDS}:
            hint = checks.spelling_hint(name, [*_FIELD_NAMES, *_POWER_KEYWORDS]) or "; leave it out"
            raise UnknownOptionError(f"a Transmitter has no {name}{hint}")
        if changes.get("emrp_kw") is self.emrp_kw:
            changes["emrp_kw"] = self.emrp_kw + 0.0
        current_values = {name: self.__dict__[name] for name in _FIELD_NAMES}
        return Transmitter(**current_values | changes, _source=self)

    @property
    def given(self) -> StationInput:
        """The power in the form in which it was given, and the flags from the station's list."""
        return self.__dict__["_given"]

    @property
    def has_measured_ground(self) -> bool:
        """Whether the station has `measured_ground` that was measured within 3 km of its site."""
        site = self.given.measured_at
        return site is not None and self.distance_to_km(*site) <= MEASURED_GROUND_MAX_MOVE_KM

    def distance_to_km(self, lat: float, lon: float) -> float:
        """Return the approximate distance from the station to a nearby point.

        Parameters
        ----------
        lat, lon
            The point in WGS84 degrees.

        Returns
        -------
        float
            The distance in km.

        Notes
        -----
        The earth is treated as flat. The error is under 1 % within about 100 km.

        Examples
        --------
        >>> import coverage_engine as ce
        >>> station = ce.Transmitter(lat=40, lon=-4, frequency_khz=999, emrp_kw=1)
        >>> round(station.distance_to_km(40.5, -4), 1)
        55.6
        """
        east_deg = ((self.lon - lon + 180) % 360 - 180) * math.cos(math.radians(self.lat))
        return 111.2 * math.hypot(self.lat - lat, east_deg)

    @property
    def _mast_height_deg(self) -> float:
        """The mast's electrical height in degrees, or 0 if the height is not known."""
        if self.mast_height_m is None:
            return 0.0
        return 0.36 * self.mast_height_m / wavelength_km(self.frequency_khz)

    @property
    def cmf_v(self) -> float:
        """The cymomotive force in V on the strongest bearing."""
        return CMF_OF_1_KW_V * math.sqrt(self.emrp_kw)

    def gain_db(self, bearing_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Real:
        """Return the antenna's gain in some directions, relative to `emrp_kw`.

        Parameters
        ----------
        bearing_deg
            Bearings in degrees clockwise from true north.
        elevation_deg
            Elevation angles in degrees, from 0 to 90. They are broadcast with the bearings.

        Returns
        -------
        numpy.ndarray
            The gain in dB. Nulls are limited to -80 dB.

        Notes
        -----
        A TowerArray gives the whole pattern. Otherwise the horizontal Pattern, if any, is
        multiplied by the vertical pattern of the mast. A short monopole's vertical pattern is used
        if the mast's height is unknown or over three quarters of a wavelength.

        Examples
        --------
        >>> import coverage_engine as ce
        >>> pattern = ce.Pattern([0, 6, 20, 6])
        >>> station = ce.Transmitter(lat=40, lon=-4, frequency_khz=999, emrp_kw=1, antenna=pattern)
        >>> station.gain_db([90, 180]).round(1).tolist()
        [-6.0, -20.0]
        """
        bearing, elevation = np.broadcast_arrays(
            checks.numbers("bearing_deg", bearing_deg, -720, 720),
            checks.numbers("elevation_deg", elevation_deg, 0, 90),
        )
        if isinstance(self.antenna, TowerArray):
            field = self.antenna.field_mv_m(bearing, elevation) / self.antenna.peak_mv_m
        else:
            # A mast that is too tall to be a plain radiator is taken to be only a support.
            if 0 < self._mast_height_deg <= MAX_PLAIN_MAST_DEG:
                field = np.abs(Tower(height_deg=self._mast_height_deg).vertical_pattern(elevation))
            else:
                field = np.cos(np.radians(elevation))
            if self.antenna:
                field = field * self.antenna.relative_field(bearing)
        return 20 * np.log10(np.maximum(field, 10 ** (-DEEPEST_NULL_DB / 20)))


_FIELD_NAMES = tuple(field.name for field in fields(Transmitter))
_EMPTY_INPUT = StationInput()


def with_station_input(station: Transmitter, **parts: Any) -> Transmitter:
    """Return a copy of `station` in which some fields of its StationInput are replaced."""
    template = copy.copy(station)
    template.__dict__["_given"] = station.given._replace(**parts)
    return template.replace()


def with_power_gain(station: Transmitter, gain_db: float) -> Transmitter:
    """Return a copy of `station` with its power raised by `gain_db`.

    `power_kw` is scaled if the station was given that, and otherwise `emrp_kw`.
    """
    factor = 10 ** (gain_db / 10)
    power_kw = station.given.power.power_kw
    if power_kw is None:
        return station.replace(emrp_kw=station.emrp_kw * factor)
    return station.replace(power_kw=power_kw * factor)


def copy_measured_ground(source: Transmitter, station: Transmitter) -> Transmitter:
    """Return `station` with the measured ground of `source`, if that is valid at both sites.

    Otherwise return `station` unchanged.
    """
    site = source.given.measured_at
    if site is None or not source.has_measured_ground:
        return station
    if station.distance_to_km(*site) > MEASURED_GROUND_MAX_MOVE_KM:
        return station
    return with_station_input(
        station.replace(measured_ground=source.measured_ground), measured_at=site
    )


def as_omnidirectional(station: Transmitter, emrp_kw: float | None = None) -> Transmitter:
    """Return a copy of `station` without its antenna, with `emrp_kw` or its present e.m.r.p."""
    return station.replace(antenna=None, emrp_kw=emrp_kw or station.emrp_kw)


def validate_transmitter(value: object, name: str = "transmitter") -> Transmitter:
    """Return `value` if it is a Transmitter, or else raise InputError for the parameter `name`."""
    if not isinstance(value, Transmitter):
        raise InputError(
            f"{name} must be a Transmitter, not {checks.short_repr(value)}", setting=name
        )
    return value


def validate_stations(
    stations: Transmitter | Sequence[Transmitter], name: str = "others"
) -> list[Transmitter]:
    """Return one Transmitter or a sequence of them as a list.

    Raise InputError for the parameter `name` if the type is wrong or there are too many stations.
    """
    station_list = checks.as_list(stations, Transmitter, name, "Transmitters")
    if len(station_list) > MAX_STATIONS:
        raise InputError(
            f"{name} has over {MAX_STATIONS:,} stations; give only those near in frequency",
            setting=name,
        )
    return station_list

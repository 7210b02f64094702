"""A transmitting station."""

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
"""How far a site may move and keep its measured ground. This is our own choice, not a rule's."""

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
    """What a station was given, besides the values of its fields."""

    power: Power = Power()
    marks: frozenset[Mark] = frozenset()
    measured_at: tuple[float, float] | None = None
    """The latitude and longitude of the site from which its ground was measured."""


@dataclass(frozen=True, init=False)
class Transmitter:
    """A station. Give its radiation as one of `emrp_kw`, `cmf_v`, `power_kw` or a TowerArray.

    The station keeps the power in the form that you gave, and derives `emrp_kw` from it. Change it
    with `replace`, and it derives `emrp_kw` again.

    Parameters
    ----------
    name
        Shown in titles and stored with results.
    lat, lon
        WGS84 degrees, north and east positive.
    frequency_khz
        10 to 30,000.
    emrp_kw
        Effective monopole radiated power on the strongest bearing: 1 kW gives 300 mV/m at
        1 km over perfect ground. With a TowerArray, it rescales the array's pattern.
    cmf_v
        Cymomotive force, which equals the unattenuated mV/m at 1 km.
    power_kw, loss_ohm, feeder_loss_db
        The transmitter's output into a plain mast of `mast_height_m`; the resistance of the
        earth system and tuning (by default 1, which suits only a good station); and the loss
        on the way there.
    efficiency_percent
        Or the share of `power_kw` that counts as e.m.r.p., as measured for beacons and NAVTEX.
    mast_height_m
        Shapes the vertical pattern, which is otherwise a short monopole's.
    antenna
        A Pattern or a TowerArray. Without one the station radiates equally on every bearing.
    period
        When these figures hold: "all", "day", "night", or "critical" for the FCC's critical hours.
    system
        The name by which interference rules know its signal: "am", or "drm-" and a2, b2,
        b3, c3 or d3.
    network
        Stations on one frequency with the same network name are synchronised.
    station_class, country
        For the FCC's rules: "A" to "D", by default B; and a code such as "US".
    measured_ground
        A table of conductivity by bearing and distance from this site. It counts wherever the
        station's ground wave is computed, also when the station is an interferer.
    assumptions
        Sentences about guessed figures, which every result repeats. The attribute also has what
        the station itself had to assume.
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
    # `dataclasses.replace` passes this attribute on, so the new station can see what has changed.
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
        """What a changed station keeps of the original, given the changes to its power."""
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
                    power = Power()  # the array's own power is better than a mast's or a guess
            elif power == Power() or (power.depends_on_mast and self.mast_height_m is None):
                power = Power(original.emrp_kw)  # the array or the mast that gave it is gone
        if self.period != original.period:
            marks -= {Mark.LIMITED_HOURS}
        return StationInput(power, marks, measured_at)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A station that an earlier release pickled has only its e.m.r.p.
        defaults = {"measured_ground": None, "_given": StationInput(Power(state["emrp_kw"]))}
        self.__dict__.update(defaults | state)

    def _derive_emrp_and_notes(self, assumptions: Sequence[str]) -> None:
        """Set the radiation and the notes that follow from what was given."""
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
        # The sum makes a new object, which `__init__` can tell from a number that a user passes.
        self.__dict__["emrp_kw"] = checks.positive("emrp_kw", emrp_kw) + 0.0
        self.__dict__["assumptions"] = tuple(dict.fromkeys([*user_notes, *derived_notes]))

    def replace(self, **changes: Any) -> "Transmitter":
        """The same station with some figures changed, as if it had been described with them.

        A station that was given as a power into a mast gets the efficiency of its new frequency
        or height. A new `emrp_kw` is the radiated power, whatever was given before. To let a
        TowerArray set the power, pass `emrp_kw=None` with it. Notes that a change settles are
        dropped. Measured ground stays with a site that moves up to 3 km.

        `dataclasses.replace` gives the same result. It differs only when you pass it the very
        object `station.emrp_kw`, which it cannot tell from passing nothing.

        Parameters
        ----------
        **changes
            Any keywords of Transmitter.

        Examples
        --------
        >>> short = Transmitter(lat=40, lon=-4, frequency_khz=1503, power_kw=10, mast_height_m=25)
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
        """The power in the form that was given, and the facts from the station's list."""
        return self.__dict__["_given"]

    @property
    def has_measured_ground(self) -> bool:
        """Whether the station has measured ground that holds at its site."""
        site = self.given.measured_at
        return site is not None and self.distance_to_km(*site) <= MEASURED_GROUND_MAX_MOVE_KM

    def distance_to_km(self, lat: float, lon: float) -> float:
        """The distance to a place within about 100 km, to better than 1 %."""
        east_deg = ((self.lon - lon + 180) % 360 - 180) * math.cos(math.radians(self.lat))
        return 111.2 * math.hypot(self.lat - lat, east_deg)

    @property
    def _mast_height_deg(self) -> float:
        if self.mast_height_m is None:
            return 0.0
        return 0.36 * self.mast_height_m / wavelength_km(self.frequency_khz)

    @property
    def cmf_v(self) -> float:
        """The cymomotive force on the strongest bearing."""
        return CMF_OF_1_KW_V * math.sqrt(self.emrp_kw)

    def gain_db(self, bearing_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Real:
        """The radiation in a direction, in dB relative to `emrp_kw`. Nulls stop at -80 dB."""
        bearing, elevation = np.broadcast_arrays(
            checks.numbers("bearing_deg", bearing_deg, -720, 720),
            checks.numbers("elevation_deg", elevation_deg, 0, 90),
        )
        if isinstance(self.antenna, TowerArray):
            field = self.antenna.field_mv_m(bearing, elevation) / self.antenna.peak_mv_m
        else:
            # A mast that is taller than any plain radiator only holds the antenna up.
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
    """The same station with some parts of its `given` replaced."""
    template = copy.copy(station)
    template.__dict__["_given"] = station.given._replace(**parts)
    return template.replace()


def with_power_gain(station: Transmitter, gain_db: float) -> Transmitter:
    """The same station with its power raised, in the form in which that power was given."""
    factor = 10 ** (gain_db / 10)
    power_kw = station.given.power.power_kw
    if power_kw is None:
        return station.replace(emrp_kw=station.emrp_kw * factor)
    return station.replace(power_kw=power_kw * factor)


def copy_measured_ground(source: Transmitter, station: Transmitter) -> Transmitter:
    """`station` with the measured ground of `source`, if that ground holds at both sites."""
    site = source.given.measured_at
    if site is None or not source.has_measured_ground:
        return station
    if station.distance_to_km(*site) > MEASURED_GROUND_MAX_MOVE_KM:
        return station
    return with_station_input(
        station.replace(measured_ground=source.measured_ground), measured_at=site
    )


def as_omnidirectional(station: Transmitter, emrp_kw: float | None = None) -> Transmitter:
    """The station without its antenna. It keeps its e.m.r.p., unless another is given."""
    return station.replace(antenna=None, emrp_kw=emrp_kw or station.emrp_kw)


def validate_transmitter(value: object, name: str = "transmitter") -> Transmitter:
    """`value`, which must be a Transmitter."""
    if not isinstance(value, Transmitter):
        raise InputError(
            f"{name} must be a Transmitter, not {checks.short_repr(value)}", setting=name
        )
    return value


def validate_stations(
    stations: Transmitter | Sequence[Transmitter], name: str = "others"
) -> list[Transmitter]:
    """One Transmitter or several as a list, which must be within the limit of a study."""
    station_list = checks.as_list(stations, Transmitter, name, "Transmitters")
    if len(station_list) > MAX_STATIONS:
        raise InputError(
            f"{name} has over {MAX_STATIONS:,} stations; give those near in frequency", setting=name
        )
    return station_list

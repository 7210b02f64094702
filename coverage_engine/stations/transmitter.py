"""A transmitting station."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from coverage_engine.core import checks
from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.propagation.ground_wave.smooth_earth import wavelength_km
from coverage_engine.stations.antennas.pattern import DEEPEST_NULL_DB, Pattern
from coverage_engine.stations.antennas.towers import Tower, TowerArray, mast_field_mv_m

CMF_OF_1_KW_V = 300.0
PERIODS = ("all", "day", "night", "critical")
_TALLEST_PLAIN_MAST_DEG = 270.0
_USUAL_LOSS_OHM = 1.0

PERMIT = "The list gives these figures as a permit or an application, not as a licence."
POWER_AS_EMRP = (
    "The list gives the transmitter's power, not what is radiated. It was taken as the e.m.r.p., "
    "as for a short mast without loss."
)
NO_PATTERN = (
    "The station is directional, but the list has no pattern. It was taken to radiate equally on "
    "every bearing."
)
NO_PATTERNS = "The list has no patterns, so the station was taken to radiate equally all round."
_CODES = {
    "USA": "US",
    "UNITED STATES": "US",
    "CANADA": "CA",
    "CAN": "CA",
    "MEXICO": "MX",
    "MEX": "MX",
}
_STANDING = re.compile(
    r"(?i)\s*[(\[](lic|licen[cs]e|cp|cp mod|mod|app|amd|sta|permit|application"
    r"|proposed|planned)[)\]]$"
)
_PERIOD_IN_NAME = re.compile(r"(?i)[\s,(\[-]+(day|night)(time)?[)\]]?$")
_NO_NAME = re.compile(r"(?i)|-+|new|unknown|(row|item|feature|record|station) \d+")
_CALL_SIGN = re.compile(r"([KWC][A-Z]{2,3}|X[EH][A-Z]{1,5}|\d[A-Z]{2,3})(-AM)?")
_SAME_SITE_KM, _MOVED_KM, FARTHEST_MOVE_KM = 1.0, 15.0, 80.0


@dataclass(frozen=True, init=False)
class Transmitter:
    """A station. Give its radiation as one of `emrp_kw`, `cmf_v`, `power_kw` or a TowerArray.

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
    assumptions
        Sentences about guessed figures, which every result repeats.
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
    ) -> None:
        lat, lon = checks.position(lat, lon)
        if antenna is not None and not isinstance(antenna, Pattern | TowerArray):
            raise InputError(
                f"antenna must be a Pattern or a TowerArray, not {checks.shorten(antenna)}"
            )
        self.__dict__.update(
            name=str(name),
            lat=lat,
            lon=lon,
            frequency_khz=checks.frequency(frequency_khz),
            mast_height_m=None
            if mast_height_m is None
            else checks.number("mast_height_m", mast_height_m, 1, 1000),
            antenna=antenna,
            period=checks.choice("period", period, PERIODS),
            system=str(system).strip().lower(),
            network=str(network),
            station_class=str(station_class).strip(" -").upper(),
            country=_CODES.get(code := str(country).strip(" -").upper(), code),
        )
        notes = [assumptions] if isinstance(assumptions, str) else list(assumptions)
        if (emrp_kw, cmf_v, power_kw).count(None) < 2:
            raise InputError("give only one of emrp_kw, cmf_v and power_kw")
        if efficiency_percent is not None:
            if power_kw is None or (loss_ohm, feeder_loss_db) != (None, None):
                raise InputError("efficiency_percent goes with power_kw, and allows for all losses")
            share = checks.positive("efficiency_percent", efficiency_percent, 100) / 100
            emrp_kw = checks.positive("power_kw", power_kw) * share
        elif power_kw is not None:
            cmf_v = self._cmf_of_mast(power_kw, loss_ohm, feeder_loss_db)
            if loss_ohm is None:
                notes.append(f"The mast's loss resistance was taken as {_USUAL_LOSS_OHM:g} ohm.")
        elif loss_ohm is not None or feeder_loss_db is not None:
            raise InputError(
                "loss_ohm and feeder_loss_db go with power_kw; a radiated power is net of them"
            )
        if isinstance(antenna, TowerArray):
            notes = [each for each in notes if each not in (POWER_AS_EMRP, NO_PATTERN, NO_PATTERNS)]
            notes += antenna.assumptions
            cmf_v = antenna.peak_mv_m if cmf_v is None and emrp_kw is None else cmf_v
        if cmf_v is not None:
            emrp_kw = (checks.positive("cmf_v", cmf_v, 1e9) / CMF_OF_1_KW_V) ** 2
        if emrp_kw is None:
            raise InputError(
                "the station has no power; give emrp_kw, cmf_v, or power_kw with mast_height_m"
            )
        self.__dict__["emrp_kw"] = checks.positive("emrp_kw", emrp_kw)
        self.__dict__["assumptions"] = tuple(dict.fromkeys(notes)) if notes else ()

    def _cmf_of_mast(
        self, power_kw: float, loss_ohm: float | None, feeder_loss_db: float | None
    ) -> float:
        if self.antenna is not None:
            raise InputError("power_kw is for a plain mast; give a directional station's emrp_kw")
        if self.mast_height_m is None:
            raise InputError("power_kw needs mast_height_m or efficiency_percent; or give emrp_kw")
        if self._mast_deg > _TALLEST_PLAIN_MAST_DEG:
            raise InputError("mast_height_m is over three quarters of a wavelength; give emrp_kw")
        loss = _USUAL_LOSS_OHM if loss_ohm is None else checks.number("loss_ohm", loss_ohm, 0, 1000)
        feeder = checks.number("feeder_loss_db", feeder_loss_db or 0, 0, 60)
        delivered_kw = checks.positive("power_kw", power_kw) * 10 ** (-feeder / 10)
        return mast_field_mv_m(self._mast_deg, loss) * math.sqrt(delivered_kw)

    @property
    def _mast_deg(self) -> float:
        return 0.36 * (self.mast_height_m or 0) / wavelength_km(self.frequency_khz)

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
            if 0 < self._mast_deg <= _TALLEST_PLAIN_MAST_DEG:
                field = np.abs(Tower(height_deg=self._mast_deg).vertical_pattern(elevation))
            else:
                field = np.cos(np.radians(elevation))
            if self.antenna:
                field = field * self.antenna.relative_field(bearing)
        return 20 * np.log10(np.maximum(field, 10 ** (-DEEPEST_NULL_DB / 20)))


def with_efficiency(station: Transmitter, percent: float, *notes: str) -> Transmitter:
    """A station whose list gave only its transmitter's power, radiating a share of that."""
    kept = tuple(each for each in station.assumptions if each != POWER_AS_EMRP)
    share = checks.positive("efficiency_percent", percent, 100) / 100
    return replace(station, emrp_kw=station.emrp_kw * share, assumptions=kept + notes)


def is_abroad(station: Transmitter, other: Transmitter) -> bool:
    """Whether two stations are known to be in different countries."""
    return bool(station.country and other.country and station.country != other.country)


def is_permit(station: Transmitter) -> bool:
    """Whether a row is a permit or an application, by its list's status or a name like `X (CP)`."""
    marked = _STANDING.search(station.name)
    return PERMIT in station.assumptions or bool(marked and marked[1][:3].lower() != "lic")


def bare_name(station: Transmitter) -> str:
    """The name without a mark of standing or period; "" where the list gave no real one."""
    name = _PERIOD_IN_NAME.sub("", _STANDING.sub("", station.name.strip()))
    return "" if _NO_NAME.fullmatch(name) else name


def same_station(a: Transmitter, b: Transmitter) -> bool:
    """Whether two rows are one station: itself, its licence and permits, or its two periods.

    A name is not enough, since a programme gives its name to every station of a network.
    """
    name = bare_name(a)
    if name.casefold() != bare_name(b).casefold():
        return False
    east = ((a.lon - b.lon + 180) % 360 - 180) * math.cos(math.radians(a.lat))
    apart_km = 111.2 * math.hypot(a.lat - b.lat, east)
    is_twin = apart_km <= _SAME_SITE_KM and a.frequency_khz == b.frequency_khz
    is_variant = a.period != b.period or is_permit(a) or is_permit(b)
    if not name:
        return is_twin and (is_variant or not apart_km)
    reach_km = FARTHEST_MOVE_KM if _CALL_SIGN.fullmatch(name) else _MOVED_KM
    return is_twin or (is_variant and apart_km <= reach_km)


def checked_transmitter(value: object, name: str = "transmitter") -> Transmitter:
    """`value`, which must be a Transmitter."""
    if not isinstance(value, Transmitter):
        raise InputError(f"{name} must be a Transmitter, not {checks.shorten(value)}")
    return value

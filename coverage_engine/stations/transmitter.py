"""A transmitting station."""

from dataclasses import dataclass

from coverage_engine import checks
from coverage_engine.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Transmitter:
    """A station that radiates equally on every bearing.

    Parameters
    ----------
    name
        Shown in titles and stored with results.
    lat, lon
        WGS84 degrees, north and east positive.
    frequency_khz
        10 to 30,000.
    emrp_kw
        Effective monopole radiated power: 1 kW gives 300 mV/m at 1 km over perfect ground.
    """

    name: str = ""
    lat: float
    lon: float
    frequency_khz: float
    emrp_kw: float

    def __post_init__(self) -> None:
        lat, lon = checks.position(self.lat, self.lon)
        checked = {
            "name": str(self.name),
            "lat": lat,
            "lon": lon,
            "frequency_khz": checks.frequency(self.frequency_khz),
            "emrp_kw": checks.positive("emrp_kw", self.emrp_kw),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def checked_transmitter(value: object) -> Transmitter:
    """`value`, which must be a Transmitter."""
    if not isinstance(value, Transmitter):
        raise InputError(f"transmitter must be a Transmitter, not {checks.shorten(value)}")
    return value

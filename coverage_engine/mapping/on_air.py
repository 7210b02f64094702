"""Which of a station's figures hold at a time."""

from collections.abc import Iterable

from coverage_engine.earth.atmosphere import sun
from coverage_engine.stations.transmitter import Transmitter


def is_on_air(station: Transmitter, time: sun.Time) -> bool:
    """Whether a station's figures hold at a time."""
    return station.period == "all" or station.period == sun.period_at(
        time, station.lon, station.lat
    )


def off_air_notes(stations: Iterable[Transmitter], time: sun.Time | None) -> list[str]:
    """A note for each period whose figures are being used outside it."""
    periods = {each.period for each in stations if time and not is_on_air(each, time)}
    return [
        f"Figures for the {period} period were used as given, though the time is "
        f"{sun.time_text(time or '')}."
        for period in sorted(periods)
    ]

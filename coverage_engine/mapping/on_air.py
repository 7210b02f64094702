"""Decide which of a station's rows (day, night or all hours) applies at a given time."""

from collections.abc import Callable, Iterable, Sequence

from coverage_engine.earth.atmosphere import sun
from coverage_engine.stations.station_identity import drop_duplicate_rows, without_permits
from coverage_engine.stations.transmitter import Transmitter

PERMITS_NOTE = "A station that has a licence is studied as licensed, and its permits are left out."


def rows_on_air(
    stations: Sequence[Transmitter],
    time: sun.Time,
    is_relevant: Callable[[Transmitter], bool] = lambda _: True,
) -> tuple[list[Transmitter], list[str]]:
    """Return one row for each relevant station that is on the air at `time`, and any notes.

    Duplicate rows, and the permits of a station that has a licence, are left out with a note.
    """
    licensed = without_permits(stations)
    rows = [row for row in licensed if is_relevant(row) and is_on_air(row, time)]
    rows, notes = drop_duplicate_rows(rows)
    if len(licensed) < len(stations):
        notes.append(PERMITS_NOTE)
    return rows, notes


def is_on_air(station: Transmitter, time: sun.Time) -> bool:
    """Return whether the period of a station's row includes `time` at its site."""
    return station.period == "all" or station.period == sun.day_or_night_at(
        time, station.lon, station.lat
    )


def off_air_notes(stations: Iterable[Transmitter], time: sun.Time | None) -> list[str]:
    """Return a note for each period whose rows are used at a `time` outside that period."""
    periods = {station.period for station in stations if time and not is_on_air(station, time)}
    return [
        f"Figures for the {period} period were used as given, though the time is "
        f"{sun.format_time(time or '')}."
        for period in sorted(periods)
    ]

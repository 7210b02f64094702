"""One station with its operations by day, by night and in the critical hours."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from coverage_engine.core.errors import InputError
from coverage_engine.settings.station_keywords import POWER_KEYWORDS, RADIATION_KEYWORDS
from coverage_engine.stations.station_identity import is_permit, is_same_station
from coverage_engine.stations.transmitter import Transmitter, validate_stations


@dataclass(frozen=True)
class StationOperations:
    """The rows (Transmitters) of one station, of which at most one is on the air in each period.

    A station that has no row for a period is off the air in that period.
    """

    rows: tuple[Transmitter, ...]

    @classmethod
    def from_argument(
        cls, stations: Transmitter | Sequence[Transmitter], name: str
    ) -> "StationOperations":
        """Validate the argument `name` of a public function, and return it as one station.

        Raise InputError if two rows are on the air together by day or by night, or if no row is
        on the air in either period.
        """
        rows = validate_stations(stations, name)
        counts = [sum(row.period in ("all", period) for row in rows) for period in ("day", "night")]
        if max(counts) != 1:
            raise InputError(
                f"{name} must be one station, or one with the period day and one with night",
                setting=name,
            )
        return cls(tuple(rows))

    @classmethod
    def from_list(cls, row: Transmitter, stations: Iterable[Transmitter]) -> "StationOperations":
        """Return `row`, followed by the same station's rows in `stations` for the other periods.

        A licence is combined only with licences, and a permit only with permits.
        """
        rows = {row.period: row}
        if row.period == "all":
            return cls((row,))
        for other in stations:
            is_candidate = other.period != "all" and is_permit(other) == is_permit(row)
            if is_candidate and other.period not in rows and is_same_station(row, other):
                rows[other.period] = other
        return cls(tuple(rows.values()))

    def rows_by_period(self) -> dict[str, Transmitter]:
        """Return the row that is on the air for "day" and for "night", omitting a silent period."""
        return {
            period: row
            for period in ("day", "night")
            for row in self.rows
            if row.period in ("all", period)
        }

    @property
    def notes(self) -> list[str]:
        """The notes that say which periods a study by day and by night leaves out."""
        notes = []
        active_rows = self.rows_by_period()
        if len(active_rows) == 1:
            notes.append(f"The station has figures only for the {next(iter(active_rows))}.")
        if any(row.period == "critical" for row in self.rows):
            notes.append("The station's operation in the critical hours was not studied.")
        return notes

    def with_changes(
        self, changes: Mapping[str, Any], periods: Iterable[str]
    ) -> "StationOperations":
        """Return the station with some keywords of Transmitter changed.

        The rows that are on the air in `periods` (or else the first row) take all the changes. The
        other rows keep their power and their antenna. They take any other change, such as a new
        site or frequency, if they had the same value as the changed row. If one new power replaces
        the different powers of several rows, those rows get a warning.
        """
        target_rows = [row for row in self.rows if row.period in ("all", *periods)] or [
            self.rows[0]
        ]

        warnings = _replaced_powers_note(target_rows) if changes.keys() & POWER_KEYWORDS else []

        def changes_for(row: Transmitter) -> Mapping[str, Any]:
            if row in target_rows:
                return {**changes, "assumptions": [*row.assumptions, *warnings]}
            return {
                name: value
                for name, value in changes.items()
                if name not in RADIATION_KEYWORDS
                and getattr(row, name) == getattr(target_rows[0], name)
            }

        return StationOperations(tuple(row.replace(**changes_for(row)) for row in self.rows))


def _replaced_powers_note(rows: Sequence[Transmitter]) -> list[str]:
    """Return a warning that one power replaces those of `rows`, or no warning if they are equal."""
    if len({row.emrp_kw for row in rows}) == 1:
        return []
    listed_powers = " and ".join(f"{row.emrp_kw:.3g} kW by {row.period}" for row in rows)
    return [
        f"The one power that was given replaced both listed powers ({listed_powers}). To change "
        "only "
        "one, edit its row in the list."
    ]

"""Read a list of stations in whatever form it came, and find a station in it."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from coverage_engine.core import checks, progress
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.core.notes import as_note
from coverage_engine.core.notices import announce
from coverage_engine.stations.lists.column_layout import ColumnLayout
from coverage_engine.stations.lists.formats import headerless
from coverage_engine.stations.lists.formats.fcc_tower_tables import add_array_column
from coverage_engine.stations.lists.formats.format_detection import ListFile
from coverage_engine.stations.lists.row_reader import RowReader
from coverage_engine.stations.marks import Mark
from coverage_engine.stations.station_identity import is_permit, without_permits
from coverage_engine.stations.transmitter import PERIODS, Transmitter, with_station_input
from coverage_engine.tables import table_reader
from coverage_engine.tables.headings import normalise_text


@dataclass(frozen=True)
class StationList:
    """Stations, and how their file was understood."""

    stations: list[Transmitter]
    format_name: str
    column_descriptions: list[str]
    notes: list[str]
    """Guesses about the file as a whole."""
    problems: list[str]
    unused_emrp_notes: list[str]
    """That `emrp_kw` filled no gap. A caller that gives it to every station does not say this."""

    def assumptions(self) -> list[str]:
        """Each guess about stations, with how many it touches."""
        counts = Counter(note for station in self.stations for note in station.assumptions)
        return [
            as_note(note).with_text(f"For {count} of {len(self.stations)} stations: {note}")
            for note, count in counts.items()
        ]


def read_stations(
    path: PathLike,
    *,
    columns: Mapping[str, str] | None = None,
    emrp_kw: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    tower_tables: PathLike | None = None,
) -> list[Transmitter]:
    """Read a station list: CSV, a workbook, JSON, XML, TOML, or points from a GIS.

    Publishers' lists are read as they are, less any FM and VHF rows.
    Whatever had to be assumed is announced and kept with each station.

    Parameters
    ----------
    path
        The file.
    columns
        For headings that are not recognised: a role with its unit, and the heading that has
        it, as in `{"frequency_mhz": "QRG"}`.
    emrp_kw
        The e.m.r.p. of stations for which the list gives no power.
    encoding, decimal, sheet
        The code page, the decimal mark and the sheet or layer, where they are in doubt.
    tower_tables
        A folder with the FCC's am_ant_sys, am_towers and am_augs, for the arrays of an AM Query.

    Raises
    ------
    InputError
        Once, naming the row and column of every problem.
    """
    station_list = load_station_list(path, columns, emrp_kw, encoding, decimal, sheet, tower_tables)
    for note in station_list.notes + station_list.unused_emrp_notes + station_list.assumptions():
        announce(note)
    return station_list.stations


@progress.step("Reading stations")
def load_station_list(
    path: PathLike,
    columns: Mapping[str, str] | None = None,
    emrp_kw: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    tower_tables: PathLike | None = None,
    strict: bool = True,
) -> StationList:
    """As `read_stations`, but saying nothing; unless `strict`, bad rows are only listed."""
    file = existing_path(path)
    columns = columns or {}
    if not isinstance(columns, Mapping):
        raise InputError("columns must map names to headings, such as lat to 'Northing'")
    emrp_kw = None if emrp_kw is None else checks.positive("emrp_kw", emrp_kw)
    mapped = [str(heading) for heading in columns.values()]
    listing = ListFile(file, mapped, encoding, sheet).read(emrp_kw)
    table = listing.table
    if not table.rows and not table.problems:
        raise InputError(f"{file}: it lists no stations; give headings and then a row a station")
    layout = ColumnLayout(
        table, headerless.infer_column_map(table, columns) if table.row_lengths else columns
    )
    if tower_tables is not None:
        add_array_column(layout, tower_tables)
        layout = ColumnLayout(table, columns)
    reader = RowReader(layout, emrp_kw, decimal, listing)
    stations = reader.read()
    skip_messages = [
        f"{table.row_label}s {reason} were left out ({table_reader.format_first_few(rows)})"
        for reason, rows in table.skipped_rows.items()
    ]
    if strict:
        table.raise_problems()
    if not stations and not table.problems:
        raise InputError(
            f"{file}: no station remains, since {' and '.join(skip_messages)}; give real positions, "
            "and frequencies up to 30 MHz with their unit"
        )
    notes = table.notes + [f"{file}: {message}." for message in skip_messages]
    problems = [f"{file.name}, {text}" for _, text in sorted(table.problems)]
    is_emrp_unused = emrp_kw is not None and not (
        reader.used_default_emrp or listing.used_default_emrp
    )
    emrp_notes = [
        f"{file}: every station has its own power, so emrp_kw was not used."
    ] * is_emrp_unused
    return StationList(
        stations, listing.format_name, layout.describe(), notes, problems, emrp_notes
    )


def merge_lists(lists: Iterable[Sequence[Transmitter]]) -> tuple[list[Transmitter], list[str]]:
    """The stations of some lists, which may overlap, and a note of those that an earlier had."""
    stations = list[Transmitter]()
    repeated = list[str]()
    for station_list in lists:
        earlier = set(stations)
        repeated += [station.name for station in station_list if station in earlier]
        stations += [station for station in station_list if station not in earlier]
    names = table_reader.format_first_few(dict.fromkeys(repeated))
    note = f"Stations that stand in more than one list count once ({names})."
    return stations, [note] * bool(repeated)


def stations_on_air(stations: Sequence[Transmitter], period: str) -> list[Transmitter]:
    """The stations whose figures hold in a period."""
    period = checks.choice("period", period, PERIODS[1:])
    return [station for station in stations if station.period in ("all", period)]


def find_matches(stations: Sequence[Transmitter], query: str) -> list[Transmitter]:
    """Those of exactly this name, or else whose name, frequency and period hold all its words.

    `#12` is the twelfth in the list.
    """
    text = normalise_text(query).strip()
    if matches := [station for station in stations if station.name == query]:
        return matches
    if matches := [station for station in stations if normalise_text(station.name) == text]:
        return matches
    if re.fullmatch(r"#\d{1,9}", text) and int(text[1:]):
        return list(stations[int(text[1:]) - 1 : int(text[1:])])
    words = re.findall(r"\w+(?:\.\d+)?", text)
    labels = [
        normalise_text(f"{station.name} {station.frequency_khz:g} {station.period}")
        for station in stations
    ]
    for pattern in (r"(?<!\w){}(?!\w)", "{}"):
        searches = [re.compile(pattern.format(re.escape(word))).search for word in words]
        matches = [
            station
            for station, label in zip(stations, labels, strict=True)
            if searches and all(search(label) for search in searches)
        ]
        if matches:
            break
    return matches


def require_matches(stations: Sequence[Transmitter], query: str) -> list[Transmitter]:
    """As `matching`, but there must be one."""
    matches = find_matches(stations, query)
    if not matches:
        similar_names = difflib.get_close_matches(
            str(query), {station.name for station in stations[:20_000]}, n=3
        )
        hint = (
            f"did you mean {' or '.join(map(repr, similar_names))}?"
            if similar_names
            else "the stations command lists them"
        )
        raise InputError(f"no station in the list matches {query!r}; {hint}")
    return matches


def _drop_permits_with_notice(stations: Sequence[Transmitter]) -> list[Transmitter]:
    retained = without_permits(stations)
    if len(retained) < len(stations):
        retained_ids = set(map(id, retained))
        names = dict.fromkeys(
            station.name for station in stations if id(station) not in retained_ids
        )
        announce(
            f"Permits and applications of listed stations were left out ({table_reader.format_first_few(names)}); "
            "name one, or give its number, to use it."
        )
    return retained


def select_stations(
    stations: Sequence[Transmitter], queries: Sequence[str] | None
) -> list[Transmitter]:
    """The stations that match any of `wanted`, or all.

    A permit counts only if it is named apart from its licence, or has none.
    """
    groups = [require_matches(stations, text) for text in queries or ()] or [list(stations)]
    selected_ids = {id(station) for group in groups for station in _drop_permits_with_notice(group)}
    return [
        with_station_input(row, marks=row.given.marks | {Mark.SELECTED}) if is_permit(row) else row
        for row in stations
        if id(row) in selected_ids
    ]


def select_one_station(
    stations: Sequence[Transmitter],
    query: str | None,
    period: str = "day",
    frequency_khz: float | None = None,
) -> Transmitter:
    """The one station that `wanted` means. Frequency, licence and period settle a tie."""
    candidates = list(stations) if query is None else require_matches(stations, query)
    candidates = [
        station for station in candidates if station.frequency_khz == frequency_khz
    ] or candidates
    candidates = _drop_permits_with_notice(candidates)
    candidates = stations_on_air(candidates, period) or candidates
    if len(candidates) > 1:
        numbers = {id(station): number for number, station in enumerate(stations, 1)}
        options = table_reader.format_first_few(
            (
                f"#{numbers[id(station)]} {station.name!r} on {station.frequency_khz:g}"
                for station in candidates
            ),
            6,
        )
        raise InputError(
            f"{len(candidates)} stations fit; name one by more words or its number: {options}"
        )
    if not stations_on_air(candidates, period):
        announce(
            f"{candidates[0].name!r} is listed only for {candidates[0].period}, not for {period}."
        )
    return candidates[0]

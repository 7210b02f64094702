"""Read a station list in any supported format, and select stations from it."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from coverage_engine.core import checks, progress
from coverage_engine.core.downloadable_files import station_list_path
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike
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
    """The stations of one file, with a description of how the file was read.

    Attributes
    ----------
    stations
        The stations of the valid rows.
    format_name
        The file's format, in words.
    column_descriptions
        Lines of text that give the role of each column.
    notes
        What was assumed about the file as a whole.
    problems
        A message for each invalid row or cell.
    unused_emrp_notes
        A note if `emrp_kw` was given but no row needed it. A caller that applies `emrp_kw` to
        every station should not show it.
    """

    stations: list[Transmitter]
    format_name: str
    column_descriptions: list[str]
    notes: list[str]
    problems: list[str]
    unused_emrp_notes: list[str]

    def assumptions(self) -> list[str]:
        """Return each distinct note of the stations, with the number of stations that have it."""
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
    """Read a station list from CSV, a workbook, JSON, XML, TOML or a GIS file of points.

    The lists of Ofcom, the FCC, ISED, OurAirports and LWPC can be read without editing. FM, VHF
    and UHF rows are left out. Every assumption is announced, and those about one station are also
    stored in its `assumptions`.

    Parameters
    ----------
    path
        The file. The GIS formats are GeoJSON, KML, GeoPackage and shapefile. A list may be zipped.
        The names "lms", "ised", "ofcom" and "ourairports" mean the lists that
        `coverage-engine data download` has saved.
    columns
        For headings that are not recognised, a map from a role with its unit to the heading, as
        in `{"frequency_mhz": "QRG"}`.
    emrp_kw
        The e.m.r.p. in kW of the stations for which the list gives no power.
    encoding
        The text encoding, such as "cp1252". By default it is detected.
    decimal
        The decimal mark, "." or ",". By default it is detected.
    sheet
        The sheet, layer or zipped file to read, if the file holds several lists.
    tower_tables
        A folder or a zip with the FCC's CDBS tables am_ant_sys, am_towers and optionally am_augs,
        or "cdbs" for the downloaded tables. They supply the tower arrays of the stations in an AM
        Query list.

    Returns
    -------
    list of Transmitter
        The stations in the order of the file. A row with separate day and night powers gives one
        Transmitter for each period.

    Raises
    ------
    InputError
        If any row is invalid. One error names the row and the column of every problem.

    Notes
    -----
    Columns are recognised by their headings, in several languages. A list needs a position and a
    frequency for each station, and a power unless `emrp_kw` is given. Units are taken from the
    cell or the heading. Without a unit, kHz, kW and m are assumed, with a note.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> first = ce.read_stations("data/example_stations.csv")[0]
    >>> first.name, first.frequency_khz, first.emrp_kw
    ('Attica', 729.0, 50.0)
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
    """Read a station list, and return it with its notes instead of announcing them.

    The parameters are those of `read_stations`. If `strict` is false, invalid rows are listed in
    the result's `problems` instead of raising InputError.
    """
    file = station_list_path(path)
    columns = columns or {}
    if not isinstance(columns, Mapping):
        raise InputError("columns must map names to headings, such as lat to 'Northing'")
    emrp_kw = None if emrp_kw is None else checks.positive("emrp_kw", emrp_kw)
    mapped = [str(heading) for heading in columns.values()]
    listing = ListFile(file, mapped, encoding, sheet).read(emrp_kw)
    table = listing.table
    table_reader.check_row_count(len(table.rows), file)
    if not table.rows and not table.problems:
        raise InputError(
            f"{file}: it lists no stations; give headings and then one row for each station"
        )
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
            f"{file}: no station remains, since {' and '.join(skip_messages)}; give real "
            "positions, "
            "and frequencies up to 30 MHz with their unit"
        )
    notes = table.notes + [f"{file}: {message}." for message in skip_messages]
    problems = [f"{file.name}, {text}" for _, text in sorted(table.problems)]
    is_emrp_unused = emrp_kw is not None and not (
        reader.used_default_emrp or listing.used_default_emrp
    )
    emrp_notes = []
    if is_emrp_unused:
        emrp_notes.append(f"{file}: every station has its own power, so emrp_kw was not used.")
    return StationList(
        stations, listing.format_name, layout.describe(), notes, problems, emrp_notes
    )


def merge_lists(lists: Iterable[Sequence[Transmitter]]) -> tuple[list[Transmitter], list[str]]:
    """Return the stations of several lists, and a note if any was dropped as a repeat.

    A station is dropped if an earlier list has an identical one.
    """
    stations = list[Transmitter]()
    repeated = list[str]()
    for station_list in lists:
        earlier = set(stations)
        repeated += [station.name for station in station_list if station in earlier]
        stations += [station for station in station_list if station not in earlier]
    names = table_reader.format_first_few(dict.fromkeys(repeated))
    note = f"Stations that are in more than one list count once ({names})."
    return stations, [note] if repeated else []


def stations_on_air(stations: Sequence[Transmitter], period: str) -> list[Transmitter]:
    """Return the stations that operate in `period`, which is "day", "night" or "critical"."""
    period = checks.choice("period", period, PERIODS[1:])
    return [station for station in stations if station.period in ("all", period)]


def find_matches(stations: Sequence[Transmitter], query: str) -> list[Transmitter]:
    """Return the stations that match `query`.

    An equal name is tried first. A query such as `#12` means the twelfth station. Otherwise a
    station matches if its name, frequency and period together contain every word of the query.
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
    """Return the stations that match `query`, or raise InputError with similar names if none do."""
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
    """Return `stations` without the permits that duplicate a station, and announce those."""
    retained = without_permits(stations)
    if len(retained) < len(stations):
        retained_ids = set(map(id, retained))
        names = dict.fromkeys(
            station.name for station in stations if id(station) not in retained_ids
        )
        announce(
            "Permits and applications of listed stations were left out "
            f"({table_reader.format_first_few(names)}); "
            "to use one, select it by its name or its number."
        )
    return retained


def select_stations(
    stations: Sequence[Transmitter], queries: Sequence[str] | None
) -> list[Transmitter]:
    """Return the stations that match any of `queries`, or all if there are no queries.

    A permit is kept only if its station has no licence, or a query matches it without the licence.
    The permits that are kept get `Mark.SELECTED`.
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
    """Return the one station that matches `query`, or raise InputError if several remain.

    A `query` of None matches all. Among several matches, prefer those on `frequency_khz`, then
    licences, and then those on the air in `period`.
    """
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
            f"{len(candidates)} stations match; name one by more words or by its number: {options}"
        )
    if not stations_on_air(candidates, period):
        announce(
            f"{candidates[0].name!r} is listed only for {candidates[0].period}, not for {period}."
        )
    return candidates[0]

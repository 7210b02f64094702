"""Read tables of places, such as towns or monitoring sites, in any station list format."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from coverage_engine.core.downloadable_files import station_list_path
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.core.notices import announce
from coverage_engine.stations.lists.column_layout import Column, ColumnLayout, recognise_heading
from coverage_engine.stations.lists.column_roles import (
    POWER_ROLES,
    heading_role,
    suggests_position_or_power,
)
from coverage_engine.stations.lists.formats.format_detection import ListFile
from coverage_engine.stations.lists.site_reader import LatLon, SiteReader
from coverage_engine.tables import extra_columns, headings
from coverage_engine.tables.named_columns import NamedTable, find_named_columns
from coverage_engine.tables.table_reader import (
    InputTable,
    check_row_count,
    format_first_few,
    unescaped_cell_text,
)

MAX_PLACES = 1_000_000
_MAX_PLACES_BYTES = 400_000_000
_MAX_POSITION_ROWS = 100_000
_MEANING_WORD = re.compile(r"crs|epsg|srid|projection|height|altitude|agl|indoors?|time|[xy]\d")
_POSITION_ROLE_PREFIXES = "lat", "lon", "position", "easting", "northing", "crs", "grid", "zone"
_PLACE_NAME_SPELLINGS = (
    "town city place placename village municipality point ort stadt ville commune ciudad"
)


class Place(NamedTuple):
    """A named receiving location, in WGS84 degrees."""

    name: str
    lat: float
    lon: float


def read_places(
    path: PathLike,
    columns: Mapping[str, str],
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> list[Place]:
    """Read the name and the position of each place in a file, and announce any notes.

    `columns` maps roles to headings that are not recognised. `encoding`, `decimal` and `sheet` give
    the text encoding, the decimal mark and the sheet or layer, which are otherwise detected.
    """
    path = station_list_path(path)
    file = ListFile(path, list(columns.values()), encoding, sheet, MAX_PLACES, _MAX_PLACES_BYTES)
    table = file.read(None).table
    check_row_count(len(table.rows), path, MAX_PLACES)
    place_headings = [
        heading
        for heading in table.headings
        if headings.parse(heading).key in _PLACE_NAME_SPELLINGS.split()
    ]
    use_default_name = not place_headings or any(
        headings.parse(heading).key == "name" for heading in table.headings
    )
    layout = ColumnLayout(
        table,
        columns if use_default_name else {"name": place_headings[0], **columns},
        end="receiver",
    )
    site_reader = SiteReader(layout, decimal)
    _check_not_at_transmitter(layout)
    name_column = layout.find("name")
    places = []
    for row, cells in table.rows:
        if site := site_reader.read(row, cells):
            name = unescaped_cell_text(cells[name_column.index]) if name_column else ""
            places.append(Place(name or f"{table.row_label} {row}", *site))
    table.raise_problems()
    if not places:
        raise InputError(
            f"{table.name}: it lists no places; give the headings name, lat and lon, and then one "
            "row for each place"
        )
    _note_skipped_rows(table)
    extra_columns.note_unused_columns(table, site_reader.used_column_indices(), _may_change_place)
    for note in table.notes:
        announce(note)
    return places


def _check_not_at_transmitter(layout: ColumnLayout) -> None:
    """Raise InputError if the latitude is a transmitter's, and an unknown heading has another."""
    lat = layout.find("lat")
    if lat is None or lat.end != "transmitter" or lat in layout.mapped_columns:
        return
    table = layout.table
    for heading in table.headings:
        if not heading_role(heading) and re.search(r"(?i)lat(itude)?(?![a-z])", heading):
            raise InputError(
                f"{table.name}: {table.headings[lat.index]!r} is the transmitter's position, and "
                f"{heading!r} is not understood; give the places the headings rx_lat and rx_lon"
            )


def _may_change_place(heading: str) -> bool:
    """Return whether a heading suggests another position, or a receiver that is not the usual."""
    parsed = headings.parse(heading)
    if heading_role(heading) in (*POWER_ROLES, "mast_height"):  # a station list may give the places
        return False
    return suggests_position_or_power(heading) or any(map(_MEANING_WORD.fullmatch, parsed.words))


def read_table_with_positions(
    path: PathLike,
    spellings: Mapping[str, str],
    required: tuple[str, ...],
    example: str,
    end: str,
    ignored: str,
) -> tuple[NamedTable, list[tuple[int, list[Any], LatLon]]]:
    """Read a table that has a position in each row, and find its other columns by heading.

    Return the table, and the number, cells and position of each row that has a valid position. See
    `find_named_columns` for `spellings`, `required`, `example` and `ignored`, and `ColumnLayout`
    for `end`. The caller must call `report_problems_and_notes` after reading the cells.
    """
    table = ListFile(existing_path(path), [], None, None).read(None).table
    check_row_count(len(table.rows), existing_path(path), _MAX_POSITION_ROWS)
    layout = ColumnLayout(table, {}, _recognise_position_heading, example, end)
    angle_indices = [column.index for column in layout.find_all("lat", "lon")]
    site_reader = SiteReader(layout, None)
    rows = [
        (row, cells, site) for row, cells in table.rows if (site := site_reader.read(row, cells))
    ]
    used_indices = site_reader.used_column_indices()
    named_table = find_named_columns(
        table, spellings, required, example, angle_indices, used_indices, ignored
    )
    _note_skipped_rows(table)
    if not rows:
        table.raise_problems()
        raise InputError(f"{table.name}: no row has a position; give lat and lon")
    return named_table, rows


def _note_skipped_rows(table: InputTable) -> None:
    """Add one note to the table for each reason for which rows were left out."""
    for reason, rows in table.skipped_rows.items():
        table.add_note(f"{table.row_label}s {reason} were left out ({format_first_few(rows)}).")


def _recognise_position_heading(heading: str) -> Column | None:
    """Return the meaning of a heading if it is part of a position, or else None."""
    column = recognise_heading(heading)
    return column if column and column.role.startswith(_POSITION_ROLE_PREFIXES) else None

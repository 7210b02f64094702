"""A table of towns or monitoring sites, in any form that a station list may have."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.core.notices import announce
from coverage_engine.stations.lists.columns import Column, Layout, meaning
from coverage_engine.stations.lists.formats.source import Source
from coverage_engine.stations.lists.sites import Site, Sites
from coverage_engine.tables import headings
from coverage_engine.tables.reading import Table, as_name, check_row_count, some
from coverage_engine.tables.simple import NamedTable, named_in

_MOST_SITED_ROWS = 100_000
_OF_A_POSITION = "lat", "lon", "position", "easting", "northing", "crs", "grid"
_PLACES = "town city place placename village municipality point ort stadt ville commune ciudad"


class Place(NamedTuple):
    """A receiver."""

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
    """Each row's name and position."""
    table = Source(existing_path(path), list(columns.values()), encoding, sheet).listing(None).table
    named = [each for each in table.headings if headings.parse(each).key in _PLACES.split()]
    is_plain = not named or any(headings.parse(each).key == "name" for each in table.headings)
    layout = Layout(table, columns if is_plain else {"name": named[0], **columns})
    sites, name, places = Sites(layout, decimal), layout.one("name"), []
    for row, cells in table.rows:
        if site := sites.read(row, cells):
            places.append(
                Place((name and as_name(cells[name.place])) or f"{table.row_word} {row}", *site)
            )
    table.raise_problems()
    if not places:
        raise InputError(
            f"{table.name}: it lists no places; give name, lat and lon, and then a row each"
        )
    _note_left_out(table)
    for note in table.notes:
        announce(note)
    return places


def read_sited(
    path: PathLike, names: Mapping[str, str], required: tuple[str, ...], example: str
) -> tuple[NamedTable, list[tuple[int, list[Any], Site]]]:
    """Some named columns, and each row with its position. The caller finishes the table."""
    table = Source(existing_path(path), [], None, None).listing(None).table
    check_row_count(len(table.rows), existing_path(path), _MOST_SITED_ROWS)
    layout = Layout(table, {}, _position_only, example)
    angles = [each.place for each in layout.all("lat", "lon")]
    named, sites = named_in(table, names, required, example, angles), Sites(layout, None)
    rows = [(row, cells, site) for row, cells in table.rows if (site := sites.read(row, cells))]
    _note_left_out(table)
    if not rows:
        table.raise_problems()
        raise InputError(f"{table.name}: no row has a position; give lat and lon")
    return named, rows


def _note_left_out(table: Table) -> None:
    for reason, rows in table.left_out.items():
        table.note(f"{table.row_word}s {reason} were left out ({some(rows)}).")


def _position_only(heading: str) -> Column | None:
    column = meaning(heading)
    return column if column and column.role.startswith(_OF_A_POSITION) else None

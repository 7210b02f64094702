"""Find the UTM zone of each row of a table, and convert its UTM positions."""

import contextlib
from collections.abc import Iterator
from typing import Any

from coverage_engine.core.errors import InputError
from coverage_engine.stations.lists.column_layout import ColumnLayout
from coverage_engine.stations.lists.column_roles import Column
from coverage_engine.tables import headings, utm
from coverage_engine.tables.number_parser import NumberParser
from coverage_engine.tables.table_reader import cell_text

_HEMISPHERE_KEYS = ("hemisphere", "hemi", "hem", "hemisferio", "ns", "utmhemisphere")
_BAND_KEYS = ("band", "latband", "latitudeband", "utmband", "zoneletter", "letter", "banda")


class UtmColumns:
    """The source of a table's UTM zones: a column, a heading, the title, or each reference.

    `grid_columns` are the easting and the northing, if the table has them.

    Attributes
    ----------
    has_zones
        Whether the table states a zone for its eastings and northings.
    """

    def __init__(
        self, layout: ColumnLayout, grid_columns: list[Column], number_parser: NumberParser
    ) -> None:
        table = layout.table
        self._layout = layout
        self._grid_columns = grid_columns
        self._number_parser = number_parser
        self._meaning_of_s: str | None = None
        self._zone_index: int | None = None
        self._letter_index: int | None = None
        self._common_zone: utm.Zone | None = None
        if len(grid_columns) == 2:
            try:
                self._find_zone_source()
            except InputError as error:
                raise InputError(f"{table.name}: {error}") from None
        self.has_zones = self._zone_index is not None or self._common_zone is not None

    @property
    def indices(self) -> set[int]:
        """The indices of the columns that give the zone."""
        return {index for index in (self._zone_index, self._letter_index) if index is not None}

    def _find_zone_source(self) -> None:
        table = self._layout.table
        for column in self._layout.find_all("zone", "grid", "crs"):
            cells = table.sample_cells(column.index)
            if any(map(utm.find_zone, cells)):
                self._zone_index = column.index
                break
        texts = [*(table.headings[column.index] for column in self._grid_columns), table.title]
        zones = (utm.find_zone(text) for text in texts if utm.ZONE_IN_TEXT.search(text))
        self._common_zone = next(zones, None)
        for index, heading in enumerate(table.headings):
            if headings.parse(heading).key in (*_HEMISPHERE_KEYS, *_BAND_KEYS):
                cells = [cell.upper() for cell in table.sample_cells(index)]
                if cells and all(utm.find_zone(f"1 {cell}") for cell in cells):
                    self._letter_index = index

    def row_zone(self, cells: list[Any]) -> utm.Zone | None:
        """Return the zone of a row's easting and northing, or None if it states none."""
        text = "" if self._zone_index is None else cell_text(cells[self._zone_index])
        zone = utm.find_zone(text) if text else self._common_zone
        if zone is None or self._letter_index is None or zone.letter not in ("", "S"):
            return zone
        letter = cell_text(cells[self._letter_index]).upper()
        heading = self._layout.table.headings[self._letter_index]
        if letter == "S" and headings.parse(heading).key in _HEMISPHERE_KEYS:
            letter = "SOUTH"
        return utm.find_zone(f"{zone.number} {letter}") if letter else zone

    def to_lat_lon(
        self, zone: utm.Zone, easting_m: float, northing_m: float
    ) -> tuple[float, float]:
        """Return a point's WGS84 latitude and longitude, after deciding what the letter S means."""
        if zone.letter == "S":
            if self._meaning_of_s is None:
                self._meaning_of_s = utm.meaning_of_s(self._zones_and_northings())
            if not self._meaning_of_s:
                utm.check_s_is_band(zone)
                self._layout.table.add_note(
                    "the S of a UTM zone was read as latitude band S (32° to 40° north); for the "
                    "southern hemisphere, write south instead."
                )
            zone = zone._replace(letter=self._meaning_of_s or "S")
        return utm.to_lat_lon(zone, easting_m, northing_m)

    def _zones_and_northings(self) -> Iterator[tuple[utm.Zone, float]]:
        """Yield the zone and the northing of every valid UTM position in the table."""
        reference_columns = self._layout.find_all("position", "grid")
        for _, cells in self._layout.table.rows:
            for column in reference_columns:
                if reference := utm.parse_reference(cell_text(cells[column.index])):
                    yield reference[0], reference[2]
            with contextlib.suppress(InputError):  # the row's problem is recorded when it is read
                if self.has_zones and (zone := self.row_zone(cells)):
                    cell = cells[self._grid_columns[1].index]
                    yield zone, self._number_parser.parse_number(cell, "m")

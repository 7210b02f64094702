"""Read each row's site from a latitude and longitude, projected coordinates or a grid reference."""

import re
from collections.abc import Callable
from typing import Any

from coverage_engine.core.errors import InputError
from coverage_engine.stations.lists.column_layout import ColumnLayout
from coverage_engine.stations.lists.column_roles import Column
from coverage_engine.stations.lists.utm_columns import UtmColumns
from coverage_engine.tables import headings, map_grids, position_parser, utm
from coverage_engine.tables.number_parser import BLANKS, NumberParser, is_sentinel
from coverage_engine.tables.table_reader import cell_text

LatLon = tuple[float, float]
_PositionForm = tuple[
    list[Column], Callable[["SiteReader", int, list[Any], list[Column]], LatLon | None]
]
_MODERN_DATUM = re.compile(r"(?i)utm$|wgs\W?84|etrs|nad\W?83|gda|sirgas")
_CHANNEL_ISLANDS = re.compile(r"(?i)(CI|WA|WV) ?\d")


class SiteReader:
    """A reader for the position in each row of a table.

    If the table has several forms of position, the first form that a row fills is used. Columns
    that the user mapped come first. `decimal` is the decimal mark, or None to detect it.
    """

    def __init__(self, layout: ColumnLayout, decimal: str | None) -> None:
        self._layout = layout
        self._table = layout.table
        angle_columns = layout.find_all("lon", "lat")
        grid_columns = layout.find_all("easting", "northing")
        angle_headings = [self._table.headings[column.index] for column in angle_columns]
        self._crs_column = layout.find("crs")
        if (
            angle_columns
            and all(self._is_xy_heading(heading) for heading in angle_headings)
            and (self._find_crs(angle_columns) or self._has_utm_metres(angle_columns))
        ):
            # With a CRS, the columns x and y hold coordinates in that CRS.
            grid_columns = angle_columns
            angle_columns = []
        self._crs = self._find_crs(grid_columns)
        self._number_parser = NumberParser(
            self._table, [column.index for column in grid_columns], (), decimal
        )
        self._utm = UtmColumns(layout, grid_columns, self._number_parser)
        has_angles = len(angle_columns) == 2
        has_grid = len(grid_columns) == 2 and (bool(self._crs) or self._utm.has_zones)
        # The methods are unbound, since a reference cycle would keep the whole table in memory
        # until the next garbage collection.
        forms: list[_PositionForm] = [
            (angle_columns[::-1] if has_angles else [], SiteReader._read_lat_lon),
            (layout.find_all("position"), SiteReader._read_position_cell),
            (grid_columns if has_grid else [], SiteReader._read_easting_northing),
            (layout.find_all("grid"), SiteReader._read_grid_reference),
        ]
        self._forms = [form for form in forms if form[0]]
        self._forms.sort(key=lambda form: form[0][0] not in layout.mapped_columns)
        if not self._forms and len(grid_columns) == 2:
            raise InputError(
                f"{self._table.name}: it gives eastings and northings but no CRS; add a column "
                "crs or utm_zone, or a code to the heading, as in 'Easting (EPSG:27700)'"
            )
        if not self._forms:
            layout.require("latitude", "lat", "lat")
            layout.require("longitude", "lon", "lon")
        self._used_forms: set[int] = set()
        self._angle_part_columns = [
            column for column in layout.columns if column.role.startswith(("lat_", "lon_"))
        ]
        self._has_plain_degrees = not self._angle_part_columns and not any(
            column.unit or column.packing for column in angle_columns
        )

    @staticmethod
    def _is_xy_heading(heading: str) -> bool:
        return not {"x", "y"}.isdisjoint(headings.parse(heading).words)

    def _has_utm_metres(self, columns: list[Column]) -> bool:
        """Return whether the columns x and y hold metres, and the table states a UTM zone."""
        cells = self._table.sample_cells(columns[0].index)
        has_metres = any(re.match(r"\d{3}[ .,]?\d{3}(?:[.,]|$)", cell) for cell in cells)
        has_degrees = any(
            re.fullmatch(r"-?\d\d?[.,]\d+|-?\d{3}[.,](\d\d?|\d{4,})", cell) for cell in cells
        )
        if has_degrees or not has_metres:
            return False
        return UtmColumns(self._layout, columns, NumberParser(self._table, ())).has_zones

    def _find_crs(self, columns: list[Column]) -> str:
        """Return the CRS that the headings of `columns` or the table's title name, or "".

        If the table has a filled CRS column, return the heading of that column instead.
        """
        if self._crs_column and self._table.sample_cells(self._crs_column.index):
            return self._table.headings[self._crs_column.index]
        texts = [*(self._table.headings[column.index] for column in columns), self._table.title]
        return next(filter(None, map(map_grids.find_crs_in_text, texts)), "")

    def used_column_indices(self) -> set[int]:
        """Return the indices of the columns from which a site has been read so far."""
        indices = set[int]()
        columns = [column for index in self._used_forms for column in self._forms[index][0]]
        if any(
            self._forms[index][1] is SiteReader._read_easting_northing for index in self._used_forms
        ):
            columns += self._layout.find_all("crs")
            indices |= self._utm.indices
        return indices | {column.index for column in columns + self._angle_part_columns}

    def read(self, row: int, cells: list[Any]) -> LatLon | None:
        """Return a row's WGS84 latitude and longitude in degrees.

        Return None if the row was recorded in the table as a problem or as skipped.
        """
        index = 0
        if len(self._forms) > 1:
            filled = (
                cell_text(cells[form_columns[0].index]) not in BLANKS
                for form_columns, _ in self._forms
            )
            index = next((index for index, is_filled in enumerate(filled) if is_filled), 0)
        self._used_forms.add(index)
        columns, read_form = self._forms[index]
        try:
            site = read_form(self, row, cells, columns)
        except InputError as error:
            self._table.add_problem(row, columns[0].index, str(error))
            return None
        return self._skip_row(row) if site == (0, 0) else site

    def _skip_row(self, row: int) -> LatLon | None:
        """Record that a row is left out because its position is a placeholder, and return None."""
        self._table.record_skipped_row(row, "whose position is 0, 0 or a placeholder such as -999")
        return None

    def _read_lat_lon(self, row: int, cells: list[Any], columns: list[Column]) -> LatLon | None:
        """Return the site in a latitude column and a longitude column, or None if unusable."""
        lat = cells[columns[0].index]
        lon = cells[columns[1].index]
        try:  # a fast path for plain decimal degrees, which most long lists use
            if self._has_plain_degrees and not (lat + lon).strip("-0123456789.,"):
                lat = float(lat.replace(",", "."))
                lon = float(lon.replace(",", "."))
                if -90 <= lat <= 90 and -180 <= lon <= 360:
                    return lat, lon
        except (TypeError, AttributeError, ValueError):
            pass
        read_degrees = self._layout.read_degrees
        try:
            return read_degrees(cells, columns[0]), read_degrees(cells, columns[1])
        except InputError:
            pass
        for column in columns:
            try:
                read_degrees(cells, column)
            except InputError as error:
                if is_sentinel(cells[column.index]):
                    return self._skip_row(row)
                self._table.add_problem(row, column.index, str(error))
        return None

    def _read_position_cell(
        self, row: int, cells: list[Any], columns: list[Column]
    ) -> LatLon | None:
        """Return the site in one cell with both angles or a grid reference, or None if skipped."""
        cell = cell_text(cells[columns[0].index])
        if re.fullmatch(r"[HNOST][A-Z] ?\d[\d ]+", cell):
            return map_grids.parse_grid_reference(cell)
        if site := self._parse_utm_or_mgrs(cell):
            return site
        if all(map(is_sentinel, re.split(r"[\s,;]+", cell))):
            return self._skip_row(row)
        if not re.search("[^\\W\\d]", cell):
            heading = self._table.headings[columns[0].index]
            self._table.add_note(f"column {heading!r} was read as latitude and then longitude.")
        return position_parser.parse_position(cell)

    def _read_easting_northing(
        self, row: int, cells: list[Any], columns: list[Column]
    ) -> LatLon | None:
        """Return the site in an easting column and a northing column, or None if skipped."""
        x, y = (self._number_parser.parse_number(cells[column.index], "m") for column in columns)
        if x == y == 0 or all(is_sentinel(cells[column.index]) for column in columns):
            return self._skip_row(row)
        crs = self._crs
        text = ""
        if self._crs_column and crs == self._table.headings[self._crs_column.index]:
            text = cell_text(cells[self._crs_column.index])
            crs = map_grids.find_crs_in_text(f"EPSG:{text}" if text.isdecimal() else text)
        if crs:
            return map_grids.to_lat_lon(x, y, crs)
        zone = self._utm.row_zone(cells)
        if text and not (zone and _MODERN_DATUM.match(text)) and not utm.find_zone(text):
            raise InputError(f"the crs {text!r} is not understood; give an EPSG code")
        if zone is None:
            raise InputError("it has no crs or UTM zone; give an EPSG code, or a zone such as 30T")
        return self._utm.to_lat_lon(zone, x, y)

    def _parse_utm_or_mgrs(self, text: str) -> LatLon | None:
        """Return the site of a UTM or MGRS reference, or None if the text is neither."""
        reference = utm.parse_reference(text)
        return self._utm.to_lat_lon(*reference) if reference else utm.parse_mgrs(text)

    def _read_grid_reference(
        self, row: int, cells: list[Any], columns: list[Column]
    ) -> LatLon | None:
        """Return the site of a British, Irish, UTM or MGRS reference. Skip the Channel Islands."""
        text = cell_text(cells[columns[0].index])
        if _CHANNEL_ISLANDS.match(text):
            self._table.record_skipped_row(
                row, "on a Channel Islands grid, which need a lat and lon,"
            )
            return None
        return self._parse_utm_or_mgrs(text) or map_grids.parse_grid_reference(text)

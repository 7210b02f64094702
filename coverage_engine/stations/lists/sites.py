"""Find each row's site, in whichever form its list gives one."""

import re
from collections.abc import Callable
from typing import Any

from coverage_engine.core.errors import InputError
from coverage_engine.stations.lists.columns import Layout
from coverage_engine.stations.lists.spellings import Column
from coverage_engine.tables import grids, headings, positions
from coverage_engine.tables.numbers import BLANKS, Numbers, is_sentinel
from coverage_engine.tables.reading import as_text

Site = tuple[float, float]
_Source = tuple[list[Column], Callable[["Sites", int, list[Any], list[Column]], Site | None]]
_CHANNEL_ISLANDS = re.compile(r"(?i)(CI|WA|WV) ?\d")


class Sites:
    """Reads positions. Of several forms, the first that a row fills counts."""

    def __init__(self, layout: Layout, decimal: str | None) -> None:
        self._layout, self._table = layout, layout.table
        angles, metres = layout.all("lon", "lat"), layout.all("easting", "northing")
        names = [self._table.headings[each.place] for each in angles]
        self._crs_column = layout.one("crs")
        if self._stated(angles) and all(self._is_axis(name) for name in names) and angles:
            angles, metres = [], angles
        self._crs = self._stated(metres)
        # Unbound, since a cycle would keep the whole table until the next collection.
        sources: list[_Source] = [
            (angles[::-1] * (len(angles) == 2), Sites._from_angles),
            (layout.all("position"), Sites._from_pair),
            (metres * (len(metres) == 2 and bool(self._crs)), Sites._from_metres),
            (layout.all("grid"), Sites._from_reference),
        ]
        self._sources = [source for source in sources if source[0]]
        self._sources.sort(key=lambda source: source[0][0] not in layout.picked)
        if not self._sources and len(metres) == 2:
            raise InputError(
                f"{self._table.name}: it gives eastings and northings but no CRS; add a column "
                "crs, or a code to the heading, as in 'Easting (EPSG:27700)'"
            )
        if not self._sources:
            layout.require("latitude", "lat", "lat")
            layout.require("longitude", "lon", "lon")
        self._numbers = Numbers(self._table, [each.place for each in metres], (), decimal)
        self._used: set[int] = set()
        self._parts = [each for each in layout.columns if each.role.startswith(("lat_", "lon_"))]
        self._is_plain = not self._parts and not any(each.unit or each.packing for each in angles)

    @staticmethod
    def _is_axis(heading: str) -> bool:
        return not {"x", "y"}.isdisjoint(headings.parse(heading).words)

    def _stated(self, columns: list[Column]) -> str:
        """The CRS of some columns; where each row has its own, the heading of those."""
        if self._crs_column and self._table.sample(self._crs_column.place):
            return self._table.headings[self._crs_column.place]
        texts = [*(self._table.headings[each.place] for each in columns), self._table.title]
        return next(filter(None, map(grids.stated_crs, texts)), "")

    def used(self) -> set[int]:
        """The places of the columns that gave a site."""
        columns = [each for index in self._used for each in self._sources[index][0]]
        if any(self._sources[index][1] is Sites._from_metres for index in self._used):
            columns += self._layout.all("crs")
        return {each.place for each in columns + self._parts}

    def read(self, row: int, cells: list[Any]) -> Site | None:
        """A row's site; or none, after a complaint or leaving the row out."""
        index = 0
        if len(self._sources) > 1:
            filled = (as_text(cells[each[0].place]) not in BLANKS for each, _ in self._sources)
            index = next((index for index, is_filled in enumerate(filled) if is_filled), 0)
        self._used.add(index)
        columns, read = self._sources[index]
        try:
            site = read(self, row, cells, columns)
        except InputError as error:
            self._table.complain(row, columns[0].place, str(error))
            return None
        return self._nowhere(row) if site == (0, 0) else site

    def _nowhere(self, row: int) -> Site | None:
        self._table.leave_out(row, "whose position is 0, 0 or a mark such as -999")
        return None

    def _from_angles(self, row: int, cells: list[Any], columns: list[Column]) -> Site | None:
        lat, lon = cells[columns[0].place], cells[columns[1].place]
        try:  # plain decimals, which long lists have, go a quicker way
            if self._is_plain and not (lat + lon).strip("-0123456789.,"):
                lat, lon = float(lat.replace(",", ".")), float(lon.replace(",", "."))
                if -90 <= lat <= 90 and -180 <= lon <= 360:
                    return lat, lon
        except (TypeError, AttributeError, ValueError):
            pass
        degrees = self._layout.degrees
        try:
            return degrees(cells, columns[0]), degrees(cells, columns[1])
        except InputError:
            pass
        for column in columns:
            try:
                degrees(cells, column)
            except InputError as error:
                if is_sentinel(cells[column.place]):
                    return self._nowhere(row)
                self._table.complain(row, column.place, str(error))
        return None

    def _from_pair(self, row: int, cells: list[Any], columns: list[Column]) -> Site | None:
        cell = as_text(cells[columns[0].place])
        if re.fullmatch(r"[HNOST][A-Z] ?\d[\d ]+", cell):
            return grids.reference(cell)
        if all(map(is_sentinel, re.split(r"[\s,;]+", cell))):
            return self._nowhere(row)
        if not re.search("[^\\W\\d]", cell):
            heading = self._table.headings[columns[0].place]
            self._table.note(f"column {heading!r} was read as latitude and then longitude.")
        return positions.pair(cell)

    def _from_metres(self, row: int, cells: list[Any], columns: list[Column]) -> Site | None:
        x, y = (self._numbers.number(cells[each.place], "m") for each in columns)
        if x == y == 0 or all(is_sentinel(cells[each.place]) for each in columns):
            return self._nowhere(row)
        if self._crs_column and self._crs == self._table.headings[self._crs_column.place]:
            text = as_text(cells[self._crs_column.place])
            crs = grids.stated_crs(f"EPSG:{text}" if text.isdecimal() else text)
            if not crs:
                raise InputError(f"the crs {text!r} is not understood; give an EPSG code")
            return grids.to_degrees(x, y, crs)
        return grids.to_degrees(x, y, self._crs)

    def _from_reference(self, row: int, cells: list[Any], columns: list[Column]) -> Site | None:
        text = as_text(cells[columns[0].place])
        if _CHANNEL_ISLANDS.match(text):
            self._table.leave_out(row, "on a Channel Islands grid, which need a lat and lon,")
            return None
        return grids.reference(text)

"""Assign a role, such as frequency or latitude, to each column of a table."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.stations.lists import coordinate_columns
from coverage_engine.stations.lists.column_roles import (
    POSITION_ROLES,
    POWER_ROLES,
    QUALIFIED_RANK,
    suggests_position_or_power,
)
from coverage_engine.stations.lists.column_roles import Column as Column
from coverage_engine.stations.lists.column_roles import recognise_heading as recognise_heading
from coverage_engine.tables import extra_columns, headings, position_parser
from coverage_engine.tables.extra_columns import UNIT_WORD
from coverage_engine.tables.number_parser import BLANKS, clean_number_text
from coverage_engine.tables.table_reader import InputTable, cell_text, format_first_few

_COMPLETE_POSITIONS = ({"lat", "lon"}, {"easting", "northing"}, {"position"}, {"grid"})
_MEANING_WORD = re.compile(
    rf"{UNIT_WORD}|crs|epsg|srid|projection|freq|frequency|gain|azimuth|bearing|beam|polari[sz]ation"
    r"|multiplier|scale|active|inactive|silent|closed"
)


def _may_be_easting(table: InputTable, column: Column) -> bool:
    return column.role == "easting" or "x" in headings.parse(table.headings[column.index]).words


def _choose_end(columns: list[Column], end: str) -> list[Column]:
    """Return `columns` without the positions and names that belong to the other end of the path.

    A transmitter's position is kept if it is the only one, since a station list may serve as a
    list of places.
    """
    if end == "transmitter":
        return [column for column in columns if column.end != "receiver"]
    positions = [column for column in columns if column.role.startswith(POSITION_ROLES)]
    for ends in ({end}, {end, ""}):
        roles = {column.role for column in positions if column.end in ends}
        if any(roles >= complete for complete in _COMPLETE_POSITIONS):
            break
    else:
        has_receiver = any(column.end == end for column in positions)
        return [column for column in columns if not has_receiver or column.end != "transmitter"]
    unwanted = [column for column in positions if column.end not in ends]
    names = [column for column in columns if column.role == "name"]
    if any(column.end == end for column in names):
        unwanted += [column for column in names if column.end != end]
    elif unwanted:
        unwanted += [column for column in names if column.end == "transmitter"]
    return [column for column in columns if column not in unwanted]


class ColumnLayout:
    """The roles of the columns of one table.

    Parameters
    ----------
    table
        The table. Notes about its columns are added to it.
    column_map
        The user's `columns` setting: a heading for each role. It overrides recognised headings.
    recognise
        A function that returns the meaning of a heading, or None.
    examples
        The roles to suggest if `column_map` has an unknown one.
    end
        "transmitter" or "receiver": the end whose position is read, if the table gives both.

    Attributes
    ----------
    columns
        Every column that has a role.
    mapped_columns
        The columns that `column_map` chose.
    pattern_columns
        The index of each column of an antenna pattern, by its bearing in degrees.
    """

    def __init__(
        self,
        table: InputTable,
        column_map: Mapping[str, str],
        recognise: Callable[[str], Column | None] = recognise_heading,
        examples: str = "name, lat, lon, frequency_khz, emrp_kw",
        end: str = "transmitter",
    ) -> None:
        self.table = table
        self._recognise = recognise
        self._examples = examples
        self._missing_headings: list[str] = []
        mapped = list(filter(None, (self._map_column(*item) for item in column_map.items())))
        self.mapped_columns = mapped
        mapped_roles = {column.role for column in mapped}
        if mapped_roles & set(POWER_ROLES):
            mapped_roles |= set(POWER_ROLES)
        known = [
            replace(column, index=index)
            for index, heading in enumerate(table.headings)
            if (column := recognise(heading))
        ]
        if not any(_may_be_easting(table, column) for column in mapped + known):
            known = [column for column in known if column.role != "zone"]  # not a UTM zone
        candidates = defaultdict(list)
        for column in _choose_end(known, end):
            if column.role not in mapped_roles and all(
                column.index != other.index for other in mapped
            ):
                candidates[column.role, column.period].append(column)
        recognised = [
            column for group in candidates.values() for column in self._choose_best_columns(group)
        ]
        self.columns = coordinate_columns.resolve_columns(table, mapped + recognised)
        self.pattern_columns = self._find_pattern_columns()
        self._angle_parts = {
            axis: self.find_all(f"{axis}_min", f"{axis}_sec", f"{axis}_side")
            for axis in ("lat", "lon")
        }

    def read_degrees(self, cells: list[Any], column: Column) -> float:
        """Return a row's latitude or longitude in degrees, north and east positive.

        `column` holds the degrees. Any columns of minutes, seconds and hemisphere are included.
        """
        cell = cells[column.index]
        if column.packing:
            cell = position_parser.unpack_angle(cell_text(cell), column.packing)
        if parts := self._angle_parts[column.role]:
            texts = [
                clean_number_text(cell_text(cell)),
                *(cell_text(cells[part.index]) for part in parts),
            ]
            cell = self._join_angle_parts(texts, parts)
        if column.role == "lat":
            degrees = position_parser.parse_latitude(cell)
        else:
            degrees = position_parser.parse_longitude(cell)
        reversed_by_heading = column.unit == "w" and not any(map(str.isalpha, str(cell)))
        return -degrees if reversed_by_heading else degrees

    @staticmethod
    def _join_angle_parts(texts: list[str], parts: list[Column]) -> str:
        """Return one angle as text, from `texts`: the degrees and then the cells of `parts`."""
        if parts[-1].role.endswith("_side"):
            side = texts[-1].upper()[:1]
            if texts[0].startswith("-") and side in ("S", "W"):  # the sign repeats the hemisphere
                texts[0] = texts[0][1:]
            elif side and side in texts[0].upper():
                texts.pop()
        if "" in texts[:-1] and any(map(str.isdigit, "".join(texts[texts.index("") :]))):
            raise InputError("its degrees or minutes are empty; fill them in, with 0 if necessary")
        return " ".join(texts).strip()

    def _map_column(self, role: str, heading: str) -> Column | None:
        """Return the column that the user mapped to `role`.

        If the table has no such heading, add a note and return None.
        """
        column = self._recognise(str(role))
        if column is None:
            raise InputError(
                f"columns cannot map {checks.short_repr(role)}; map {self._examples}, "
                "or another role with its unit"
            )
        target = str(heading).strip()
        for normalise in (str, headings.normalise_text):
            spellings = [normalise(text) for text in self.table.headings]
            if normalise(target) in spellings:
                index = spellings.index(normalise(target))
                recognised = self._recognise(self.table.headings[index])
                recognised = recognised if recognised and recognised.role == column.role else column
                unit = (
                    column.unit
                    or recognised.unit
                    or headings.parse(self.table.headings[index]).unit
                )
                return replace(
                    column, index=index, unit=unit, packing=column.packing or recognised.packing
                )
        self._missing_headings.append(target)
        self.table.add_note(
            f"it has no column {target!r}, so the entry for {role} in columns was ignored."
        )
        return None

    def _choose_best_columns(self, candidates: list[Column]) -> list[Column]:
        """Return the columns to use, from candidates that have the same role and period.

        Normally this is one column. Powers or frequencies in different units are all returned,
        since a row may fill any of them. A tie is an error, unless the columns are optional.
        """
        best = min(candidates, key=lambda column: column.rank)
        candidates = [column for column in candidates if column.rank < QUALIFIED_RANK] or candidates
        has_distinct_units = len({column.unit for column in candidates}) == len(candidates)
        if best.role in (*POWER_ROLES, "frequency") and has_distinct_units:
            return sorted(candidates, key=lambda column: (not column.unit, column.rank))
        tied = [column for column in candidates if column.rank == best.rank]
        if len(candidates) > 1 and best.role in ("lat", "lon"):
            tied = coordinate_columns.prefer_self_contained(self.table, candidates, tied)
        if len(tied) > 1 and (best.rank >= QUALIFIED_RANK or best.role in ("crs", "grid", "zone")):
            # These columns are optional, so a tie is not an error.
            return tied[:1] if best.role == "name" else []
        if len(tied) > 1:
            names = " and ".join(repr(self.table.headings[column.index]) for column in tied)
            raise InputError(
                f"{self.table.name}: the columns {names} all give the {best.role}; keep one, or "
                "map one with columns"
            )
        return tied

    def _find_pattern_columns(self) -> dict[float, int]:
        """Return the column indices by bearing, if at least four headings span the compass."""
        index_by_bearing: dict[float, int] = {}
        for index, heading in enumerate(self.table.headings):
            text = heading.rstrip("° ")
            if text.isdecimal() and len(text) <= 3 and int(text) <= 360:
                index_by_bearing.setdefault(float(text), index)
        if len(index_by_bearing) >= 4 and max(index_by_bearing) - min(index_by_bearing) >= 270:
            return index_by_bearing
        return {}

    def find_all(self, *roles: str) -> list[Column]:
        """Return the columns that have any of `roles`, in the order of the roles."""
        return [column for role in roles for column in self.columns if column.role == role]

    def find(self, role: str) -> Column | None:
        """Return the first column that has `role`, or None."""
        return next(iter(self.find_all(role)), None)

    def indices_with_word(self, pattern: str) -> list[int]:
        """Return the indices of the columns whose heading has a word that matches a regex."""
        return [
            index
            for index, heading in enumerate(self.table.headings)
            if any(re.fullmatch(pattern, word) for word in headings.parse(heading).words)
        ]

    def merge_unit_columns(self) -> None:
        """Append the units from columns such as "Power unit" to the cells that they describe."""
        columns = self.find_all("frequency", *POWER_ROLES, "mast_height")
        for unit_index in self.indices_with_word(UNIT_WORD):
            words = headings.parse(self.table.headings[unit_index].replace(".", " ")).words
            subject = " ".join(word for word in words if not re.fullmatch(UNIT_WORD, word))
            subject_column = self._recognise(subject)
            targets = [
                column
                for column in columns
                if subject_column and column.role == subject_column.role
            ]
            previous = [column for column in columns if column.index == unit_index - 1]
            if not subject and previous:  # a plain "Unit" describes the column before it
                targets = previous
            for column in (target for target in targets if not target.unit):
                for _, cells in self.table.rows:
                    text = cell_text(cells[column.index])
                    if text not in BLANKS and text[-1].isdigit():
                        cells[column.index] = f"{text} {cell_text(cells[unit_index])}".strip()
            if targets:
                self.columns.append(Column(f"{targets[0].role}_unit", index=unit_index))

    def note_unused_columns(self, used_indices: set[int]) -> None:
        """Add a note on filled columns that may change a station, but were not used."""
        table = self.table
        used_indices = used_indices | {
            column.index for column in self.columns if column.role.endswith("_unit")
        }
        unused = [
            repr(heading)
            for index, heading in enumerate(table.headings)
            if index not in used_indices
            and suggests_position_or_power(heading)
            and any(cells[index] not in ("", "0", 0) for _, cells in table.rows)
        ]
        if unused:
            table.add_note(
                "these columns look like a position or a power, but were not used: "
                f"{format_first_few(unused)}. To use one, map it with columns."
            )
        read_indices = {column.index for column in self.columns if column.role != "crs"}
        extra_columns.note_unused_columns(
            table,
            used_indices | read_indices,
            lambda heading: (
                not suggests_position_or_power(heading)
                and any(map(_MEANING_WORD.fullmatch, headings.parse(heading).words))
            ),
        )

    def require(self, description: str, example: str, *roles: str) -> None:
        """Raise InputError unless a column has one of `roles`.

        In the message, `description` names the quantity and `example` is the suggested heading.
        """
        if not self.find_all(*roles):
            missing = self._missing_headings
            absent = f"no column {missing[0]!r}, but " if missing else ""
            raise InputError(
                f"{self.table.name}: no column gives the {description}; give one the heading "
                f"{example}, or map one to {example} with columns (it has "
                f"{absent}{format_first_few(self.table.headings, 20)})"
            )

    def describe(self) -> list[str]:
        """Return lines of text that give each column's role, and then the unused headings."""
        column_by_index = {column.index: column for column in self.columns}
        lines = [
            f"{self.table.headings[index]}: {column_by_index[index]}"
            for index in sorted(column_by_index)
        ]
        if self.pattern_columns:
            lines.append(f"{len(self.pattern_columns)} bearings: pattern in dB below the maximum")
        used_indices = {*column_by_index, *self.pattern_columns.values()}
        unused = [
            name
            for index, name in enumerate(self.table.headings)
            if index not in used_indices and name
        ]
        if unused:
            lines.append(f"not used: {format_first_few(unused, 20)}")
        return lines

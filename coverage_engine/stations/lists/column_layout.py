"""Work out what each column of a station list holds."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.stations.lists import coordinate_columns
from coverage_engine.stations.lists.column_roles import (
    POWER_ROLES,
    QUALIFIED_RANK,
    suggests_position_or_power,
)
from coverage_engine.stations.lists.column_roles import Column as Column
from coverage_engine.stations.lists.column_roles import recognise_heading as recognise_heading
from coverage_engine.tables import headings, position_parser
from coverage_engine.tables.number_parser import BLANKS, clean_number_text
from coverage_engine.tables.table_reader import InputTable, cell_text, format_first_few

_UNIT_HEADING = r"units?|uom|einheit|unite|unidad|unidade"


class ColumnLayout:
    """The columns of one table, by role."""

    def __init__(
        self,
        table: InputTable,
        column_map: Mapping[str, str],
        recognise: Callable[[str], Column | None] = recognise_heading,
        examples: str = "name, lat, lon, frequency_khz, emrp_kw",
    ) -> None:
        self.table = table
        self._recognise = recognise
        self._examples = examples
        self._missing_headings: list[str] = []
        self.mapped_columns = picked = list(
            filter(None, (self._map_column(*each) for each in column_map.items()))
        )
        roles = {column.role for column in picked}
        roles |= set(POWER_ROLES) if roles & set(POWER_ROLES) else set()
        candidates = defaultdict(list)
        for place, heading in enumerate(table.headings):
            column = recognise(heading)
            if column and column.role not in roles and all(place != each.index for each in picked):
                candidates[column.role, column.period].append(replace(column, index=place))
        found = [
            each for rivals in candidates.values() for each in self._choose_best_columns(rivals)
        ]
        self.columns = coordinate_columns.resolve_columns(table, picked + found)
        self.pattern_columns = self._find_pattern_columns()
        self._angle_parts = {
            axis: self.find_all(f"{axis}_min", f"{axis}_sec", f"{axis}_side")
            for axis in ("lat", "lon")
        }

    def read_degrees(self, cells: list[Any], column: Column) -> float:
        """A row's latitude or longitude, with any minutes, seconds and side in other columns."""
        cell = cells[column.index]
        if column.packing:
            cell = position_parser.unpack_angle(cell_text(cell), column.packing)
        if parts := self._angle_parts[column.role]:
            texts = [
                clean_number_text(cell_text(cell)),
                *(cell_text(cells[each.index]) for each in parts),
            ]
            cell = self._join_angle_parts(texts, parts)
        degrees = (
            position_parser.parse_latitude
            if column.role == "lat"
            else position_parser.parse_longitude
        )(cell)
        reversed_by_heading = column.unit == "w" and not any(map(str.isalpha, str(cell)))
        return -degrees if reversed_by_heading else degrees

    @staticmethod
    def _join_angle_parts(texts: list[str], parts: list[Column]) -> str:
        if parts[-1].role.endswith("_side"):
            side = texts[-1].upper()[:1]
            if texts[0].startswith("-") and side in ("S", "W"):  # the sign and the side agree
                texts[0] = texts[0][1:]
            elif side and side in texts[0].upper():
                texts.pop()
        if "" in texts[:-1] and any(map(str.isdigit, "".join(texts[texts.index("") :]))):
            raise InputError("its degrees or minutes are empty; fill them, if only with 0")
        return " ".join(texts).strip()

    def _map_column(self, role: str, heading: str) -> Column | None:
        column = self._recognise(str(role))
        if column is None:
            raise InputError(
                f"columns cannot map {checks.short_repr(role)}; map {self._examples}, "
                "or another role with its unit"
            )
        wanted = str(heading).strip()
        for same in (str, headings.normalise_text):
            spelled = [same(each) for each in self.table.headings]
            if same(wanted) in spelled:
                place = spelled.index(same(wanted))
                own = self._recognise(self.table.headings[place])
                own = own if own and own.role == column.role else column
                unit = column.unit or own.unit or headings.parse(self.table.headings[place]).unit
                return replace(
                    column, index=place, unit=unit, packing=column.packing or own.packing
                )
        self._missing_headings.append(wanted)
        self.table.add_note(f"it has no column {wanted!r}, so columns did not map {role}.")
        return None

    def _choose_best_columns(self, candidates: list[Column]) -> list[Column]:
        """One column; or several in different units, of which a row may fill any."""
        best = min(candidates, key=lambda column: column.rank)
        candidates = [each for each in candidates if each.rank < QUALIFIED_RANK] or candidates
        if best.role in (*POWER_ROLES, "frequency") and len(
            {each.unit for each in candidates}
        ) == len(candidates):
            return sorted(candidates, key=lambda column: (not column.unit, column.rank))
        tied = [each for each in candidates if each.rank == best.rank]
        if len(candidates) > 1 and best.role in ("lat", "lon"):
            tied = coordinate_columns.prefer_self_contained(self.table, candidates, tied)
        if len(tied) > 1 and (best.rank >= QUALIFIED_RANK or best.role in ("crs", "grid")):
            return tied[:1] * (best.role == "name")  # the list may do without any of them
        if len(tied) > 1:
            names = " and ".join(repr(self.table.headings[each.index]) for each in tied)
            raise InputError(
                f"{self.table.name}: the columns {names} all give the {best.role}; keep one, or "
                "map one with columns"
            )
        return tied

    def _find_pattern_columns(self) -> dict[float, int]:
        """Columns headed by bearings all round the compass, which hold a pattern."""
        found: dict[float, int] = {}
        for place, heading in enumerate(self.table.headings):
            text = heading.rstrip("° ")
            if text.isdecimal() and len(text) <= 3 and int(text) <= 360:
                found.setdefault(float(text), place)
        return found if len(found) >= 4 and max(found) - min(found) >= 270 else {}

    def find_all(self, *roles: str) -> list[Column]:
        """The columns in some roles, in the order of the roles."""
        return [column for role in roles for column in self.columns if column.role == role]

    def find(self, role: str) -> Column | None:
        """The column in a role."""
        return next(iter(self.find_all(role)), None)

    def indices_with_word(self, pattern: str) -> list[int]:
        """The places of the columns that have a word of this pattern in their heading."""
        return [
            place
            for place, heading in enumerate(self.table.headings)
            if any(re.fullmatch(pattern, word) for word in headings.parse(heading).words)
        ]

    def merge_unit_columns(self) -> None:
        """Move into a column's cells the units that another column holds for it."""
        columns = self.find_all("frequency", *POWER_ROLES, "mast_height")
        for place in self.indices_with_word(_UNIT_HEADING):
            words = headings.parse(self.table.headings[place].replace(".", " ")).words
            rest = " ".join(word for word in words if not re.fullmatch(_UNIT_HEADING, word))
            named = self._recognise(rest)
            own = [each for each in columns if named and each.role == named.role]
            if not rest and (beside := [each for each in columns if each.index == place - 1]):
                own = beside
            for column in (each for each in own if not each.unit):
                for _, cells in self.table.rows:
                    if (text := cell_text(cells[column.index])) not in BLANKS and text[
                        -1
                    ].isdigit():
                        cells[column.index] = f"{text} {cell_text(cells[place])}".strip()
            self.columns += [Column(f"{each.role}_unit", index=place) for each in own[:1]]

    def note_unused_columns(self, used_indices: set[int]) -> None:
        """Note the filled columns that look like a position or a power, and gave neither."""
        table = self.table
        used_indices = used_indices | {
            each.index for each in self.columns if each.role.endswith("_unit")
        }
        unused = [
            repr(heading)
            for place, heading in enumerate(table.headings)
            if place not in used_indices
            and suggests_position_or_power(heading)
            and any(cells[place] not in ("", "0", 0) for _, cells in table.rows)
        ]
        if unused:
            table.add_note(
                f"these columns look like a position or a power, but were not used: {format_first_few(unused)}."
                " To use one, map it with columns."
            )

    def require(self, description: str, example: str, *roles: str) -> None:
        """Refuse a table that has no column in any of the roles."""
        if not self.find_all(*roles):
            absent = "".join(f"no column {each!r}, but " for each in self._missing_headings[:1])
            raise InputError(
                f"{self.table.name}: no column gives the {description}; head one {example}, or map one to "
                f"{example} with columns (it has {absent}{format_first_few(self.table.headings, 20)})"
            )

    def describe(self) -> list[str]:
        """Each heading with what it was taken for."""
        used = {column.index: column for column in self.columns}
        lines = [f"{self.table.headings[place]}: {used[place]}" for place in sorted(used)]
        if self.pattern_columns:
            lines.append(f"{len(self.pattern_columns)} bearings: pattern in dB below the maximum")
        taken = {*used, *self.pattern_columns.values()}
        unused = [
            name for place, name in enumerate(self.table.headings) if place not in taken and name
        ]
        return lines + [f"not used: {format_first_few(unused, 20)}"] * bool(unused)

"""Work out what each column of a station list holds."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.stations.lists import angles
from coverage_engine.stations.lists.spellings import POWERS, QUALIFIED, suggests_place_or_power
from coverage_engine.stations.lists.spellings import Column as Column
from coverage_engine.stations.lists.spellings import meaning as meaning
from coverage_engine.tables import headings, positions
from coverage_engine.tables.numbers import BLANKS, tidy
from coverage_engine.tables.reading import Table, as_text, some

_UNIT_HEADING = r"units?|uom|einheit|unite|unidad|unidade"


class Layout:
    """The columns of one table, by role."""

    def __init__(
        self,
        table: Table,
        chosen: Mapping[str, str],
        meaning: Callable[[str], Column | None] = meaning,
        examples: str = "name, lat, lon, frequency_khz, emrp_kw",
    ) -> None:
        self.table, self._meaning, self._examples = table, meaning, examples
        self._absent: list[str] = []
        self.picked = picked = list(filter(None, (self._pick(*each) for each in chosen.items())))
        roles = {column.role for column in picked}
        roles |= set(POWERS) if roles & set(POWERS) else set()
        candidates = defaultdict(list)
        for place, heading in enumerate(table.headings):
            column = meaning(heading)
            if column and column.role not in roles and all(place != each.place for each in picked):
                candidates[column.role, column.period].append(replace(column, place=place))
        found = [each for rivals in candidates.values() for each in self._best(rivals)]
        self.columns = angles.settled(table, picked + found)
        self.pattern = self._bearings()
        self._angle_parts = {
            axis: self.all(f"{axis}_min", f"{axis}_sec", f"{axis}_side") for axis in ("lat", "lon")
        }

    def degrees(self, cells: list[Any], column: Column) -> float:
        """A row's latitude or longitude, with any minutes, seconds and side in other columns."""
        cell = cells[column.place]
        if column.packing:
            cell = positions.unpacked(as_text(cell), column.packing)
        if parts := self._angle_parts[column.role]:
            texts = [tidy(as_text(cell)), *(as_text(cells[each.place]) for each in parts)]
            cell = self._joined(texts, parts)
        degrees = (positions.latitude if column.role == "lat" else positions.longitude)(cell)
        reversed_by_heading = column.unit == "w" and not any(map(str.isalpha, str(cell)))
        return -degrees if reversed_by_heading else degrees

    @staticmethod
    def _joined(texts: list[str], parts: list[Column]) -> str:
        if parts[-1].role.endswith("_side"):
            side = texts[-1].upper()[:1]
            if texts[0].startswith("-") and side in ("S", "W"):  # the sign and the side agree
                texts[0] = texts[0][1:]
            elif side and side in texts[0].upper():
                texts.pop()
        if "" in texts[:-1] and any(map(str.isdigit, "".join(texts[texts.index("") :]))):
            raise InputError("its degrees or minutes are empty; fill them, if only with 0")
        return " ".join(texts).strip()

    def _pick(self, role: str, heading: str) -> Column | None:
        column = self._meaning(str(role))
        if column is None:
            raise InputError(
                f"columns cannot map {checks.shorten(role)}; map {self._examples}, "
                "or another role with its unit"
            )
        wanted = str(heading).strip()
        for same in (str, headings.plain):
            spelled = [same(each) for each in self.table.headings]
            if same(wanted) in spelled:
                place = spelled.index(same(wanted))
                own = self._meaning(self.table.headings[place])
                own = own if own and own.role == column.role else column
                unit = column.unit or own.unit or headings.parse(self.table.headings[place]).unit
                return replace(
                    column, place=place, unit=unit, packing=column.packing or own.packing
                )
        self._absent.append(wanted)
        self.table.note(f"it has no column {wanted!r}, so columns did not map {role}.")
        return None

    def _best(self, rivals: list[Column]) -> list[Column]:
        """One column; or several in different units, of which a row may fill any."""
        best = min(rivals, key=lambda column: column.rank)
        rivals = [each for each in rivals if each.rank < QUALIFIED] or rivals
        if best.role in (*POWERS, "frequency") and len({each.unit for each in rivals}) == len(
            rivals
        ):
            return sorted(rivals, key=lambda column: (not column.unit, column.rank))
        tied = [each for each in rivals if each.rank == best.rank]
        if len(rivals) > 1 and best.role in ("lat", "lon"):
            tied = angles.plainest(self.table, rivals, tied)
        if len(tied) > 1 and (best.rank >= QUALIFIED or best.role in ("crs", "grid")):
            return tied[:1] * (best.role == "name")  # the list may do without any of them
        if len(tied) > 1:
            names = " and ".join(repr(self.table.headings[each.place]) for each in tied)
            raise InputError(
                f"{self.table.name}: the columns {names} all give the {best.role}; keep one, or "
                "map one with columns"
            )
        return tied

    def _bearings(self) -> dict[float, int]:
        """Columns headed by bearings all round the compass, which hold a pattern."""
        found: dict[float, int] = {}
        for place, heading in enumerate(self.table.headings):
            text = heading.rstrip("° ")
            if text.isdecimal() and len(text) <= 3 and int(text) <= 360:
                found.setdefault(float(text), place)
        return found if len(found) >= 4 and max(found) - min(found) >= 270 else {}

    def all(self, *roles: str) -> list[Column]:
        """The columns in some roles, in the order of the roles."""
        return [column for role in roles for column in self.columns if column.role == role]

    def one(self, role: str) -> Column | None:
        """The column in a role."""
        return next(iter(self.all(role)), None)

    def headed(self, pattern: str) -> list[int]:
        """The places of the columns that have a word of this pattern in their heading."""
        return [
            place
            for place, heading in enumerate(self.table.headings)
            if any(re.fullmatch(pattern, word) for word in headings.parse(heading).words)
        ]

    def join_units(self) -> None:
        """Move into a column's cells the units that another column holds for it."""
        columns = self.all("frequency", *POWERS, "mast_height")
        for place in self.headed(_UNIT_HEADING):
            words = headings.parse(self.table.headings[place].replace(".", " ")).words
            rest = " ".join(word for word in words if not re.fullmatch(_UNIT_HEADING, word))
            named = self._meaning(rest)
            own = [each for each in columns if named and each.role == named.role]
            if not rest and (beside := [each for each in columns if each.place == place - 1]):
                own = beside
            for column in (each for each in own if not each.unit):
                for _, cells in self.table.rows:
                    if (text := as_text(cells[column.place])) not in BLANKS and text[-1].isdigit():
                        cells[column.place] = f"{text} {as_text(cells[place])}".strip()
            self.columns += [Column(f"{each.role}_unit", place=place) for each in own[:1]]

    def note_unused(self, used: set[int]) -> None:
        """Note the filled columns that look like a position or a power, and gave neither."""
        table = self.table
        used = used | {each.place for each in self.columns if each.role.endswith("_unit")}
        unused = [
            repr(heading)
            for place, heading in enumerate(table.headings)
            if place not in used
            and suggests_place_or_power(heading)
            and any(cells[place] not in ("", "0", 0) for _, cells in table.rows)
        ]
        if unused:
            table.note(
                f"these columns look like a position or a power, but were not used: {some(unused)}."
                " To use one, map it with columns."
            )

    def require(self, what: str, example: str, *roles: str) -> None:
        """Refuse a table that has no column in any of the roles."""
        if not self.all(*roles):
            absent = "".join(f"no column {each!r}, but " for each in self._absent[:1])
            raise InputError(
                f"{self.table.name}: no column gives the {what}; head one {example}, or map one to "
                f"{example} with columns (it has {absent}{some(self.table.headings, 20)})"
            )

    def describe(self) -> list[str]:
        """Each heading with what it was taken for."""
        used = {column.place: column for column in self.columns}
        lines = [f"{self.table.headings[place]}: {used[place]}" for place in sorted(used)]
        if self.pattern:
            lines.append(f"{len(self.pattern)} bearings: pattern in dB below the maximum")
        taken = {*used, *self.pattern.values()}
        unused = [
            name for place, name in enumerate(self.table.headings) if place not in taken and name
        ]
        return lines + [f"not used: {some(unused, 20)}"] * bool(unused)

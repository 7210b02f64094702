"""Work out what each column of a station list holds."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from coverage_engine import checks
from coverage_engine.errors import InputError
from coverage_engine.tables import headings, positions
from coverage_engine.tables.reading import Table, as_text, some

# Where several columns could serve, the earlier spelling wins.
_SPELLINGS = {
    "name": "name stationname station callsign call sitename site nom nombre nome sender "
    "sendername название ident location id",
    "lat": "lat latitude latitud breite breitengrad широта y",
    "lon": "lon long lng longitude longitud lange laenge langengrad долгота x",
    "position": "position coordinates coords latlon latlong geometry wkt",
    "frequency": "frequency freq carrierfrequency assignedfrequency frequenz frequence frecuencia "
    "frequenza частота f",
    "emrp": "emrp maxemrp effectivemonopoleradiatedpower radiatedpower",
    "cmf": "cmf cymomotiveforce",
    "erp": "erp",
    "eirp": "eirp",
    "power": "power pwr carrierpower outputpower leistung puissance potencia potenza мощность p",
    "mast_height": "mastheight antennaheight aerialheight towerheight mast",
    "loss": "loss lossresistance",
    "feeder_loss": "feederloss",
    "period": "period daynight hours operation time",
    "system": "system",
    "network": "network synchronisednetwork synchronizednetwork syncgroup sfn",
    "pattern": "pattern patternfile",
    "array": "array",
}
_MEANINGS = {
    key: (role, rank) for role, keys in _SPELLINGS.items() for rank, key in enumerate(keys.split())
}
_PARTS = {
    "min": "min", "minutes": "min", "sec": "sec", "seconds": "sec", "s": "sec", "d": "", "n": "",
    "e": "", "north": "", "east": "", "dir": "side", "direction": "side", "hem": "side",
    "hemisphere": "side", "ns": "side", "ew": "side",
}  # fmt: skip
_PERIODS = {"day": "day", "daytime": "day", "night": "night", "nighttime": "night"}
_ROLE_OF_UNIT = {
    "khz": "frequency",
    "mhz": "frequency",
    "kw": "power",
    "dbw": "power",
    "dbkw": "power",
}

_UNIT_NAMES = {
    name.lower(): name for name in ("Hz", "kHz", "MHz", "W", "kW", "dBW", "dBkW", "dBm", "V")
}

POWERS = ("emrp", "cmf", "erp", "eirp", "power")
"""The ways to state a power, the most direct first."""


@dataclass(frozen=True)
class Column:
    """What a heading means."""

    role: str
    unit: str = ""
    period: str = ""
    """Set where day and night have a column each."""
    rank: int = 0
    place: int = -1

    def __str__(self) -> str:
        unit = _UNIT_NAMES.get(self.unit, self.unit)
        if self.unit == "w" and self.role in ("lat", "lon"):
            unit = "south positive" if self.role == "lat" else "west positive"
        return f"{self.period} {self.role.replace('_', ' ')}".strip() + f" ({unit})" * bool(unit)


@lru_cache(maxsize=4096)
def meaning(text: str) -> Column | None:
    """The role of a heading, if it is a usual one."""
    heading = headings.parse(text)
    if heading.key in _MEANINGS:
        role, rank = _MEANINGS[heading.key]
        if role in ("lat", "lon") and heading.unit == "m":  # minutes, or metres on a map grid
            return None if heading.key in "xy" else Column(f"{role}_min")
        return Column(
            "feeder_loss" if (role, heading.unit) == ("loss", "db") else role,
            heading.unit,
            "",
            rank,
        )
    first, rest = "".join(heading.words[:1]), "".join(heading.words[1:])
    if (role := _MEANINGS.get(first, ("",))[0]) in ("lat", "lon"):
        if (role, rest) in (("lon", "west"), ("lat", "south")):
            return Column(role, "w")
        if rest in _PARTS:
            return Column(f"{role}_{_PARTS[rest]}".rstrip("_"))
    periods = {_PERIODS[word] for word in heading.words if word in _PERIODS}
    key = "".join(word for word in heading.words if word not in _PERIODS)
    role, rank = _MEANINGS.get(key) or (_ROLE_OF_UNIT.get(heading.unit, "") * (not key), 0)
    if role and len(periods) < 2 and (role in (*POWERS, "pattern") or not periods):
        return Column(role, heading.unit, "".join(periods), rank)
    return None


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
        picked = [self._pick(role, heading) for role, heading in chosen.items()]
        roles = {column.role for column in picked}
        roles |= set(POWERS) if roles & set(POWERS) else set()
        candidates = defaultdict(list)
        for place, heading in enumerate(table.headings):
            column = meaning(heading)
            if column and column.role not in roles and all(place != each.place for each in picked):
                candidates[column.role, column.period].append(replace(column, place=place))
        self.columns = picked + [
            each for rivals in candidates.values() for each in self._best(rivals)
        ]
        self.pattern = self._bearings()
        self._angle_parts = {
            axis: self.all(f"{axis}_min", f"{axis}_sec", f"{axis}_side") for axis in ("lat", "lon")
        }

    def degrees(self, cells: list[Any], column: Column) -> float:
        """A row's latitude or longitude, with any minutes, seconds and side in other columns."""
        cell = cells[column.place]
        if parts := self._angle_parts[column.role]:
            cell = " ".join(as_text(cells[each.place]) for each in (column, *parts)).strip()
        degrees = (positions.latitude if column.role == "lat" else positions.longitude)(cell)
        reversed_by_heading = column.unit == "w" and not any(map(str.isalpha, str(cell)))
        return -degrees if reversed_by_heading else degrees

    def _pick(self, role: str, heading: str) -> Column:
        column = self._meaning(str(role))
        if column is None:
            raise InputError(
                f"columns cannot map {checks.shorten(role)}; map {self._examples}, "
                "or another role with its unit"
            )
        for same in (str, headings.plain):
            spelled = [same(each) for each in self.table.headings]
            if same(str(heading).strip()) in spelled:
                place = spelled.index(same(str(heading).strip()))
                unit = column.unit or headings.parse(self.table.headings[place]).unit
                return replace(column, place=place, unit=unit)
        raise InputError(
            f"{self.table.name}: it has no column {heading!r}; it has "
            f"{some(self.table.headings, 30)}"
        )

    def _best(self, rivals: list[Column]) -> list[Column]:
        """One column; or several in different units, of which a row may fill any."""
        best = min(rivals, key=lambda column: column.rank)
        if best.role in (*POWERS, "frequency") and len({each.unit for each in rivals}) == len(
            rivals
        ):
            return sorted(rivals, key=lambda column: (not column.unit, column.rank))
        if len(tied := [each for each in rivals if each.rank == best.rank]) > 1:
            names = " and ".join(repr(self.table.headings[each.place]) for each in tied)
            raise InputError(
                f"{self.table.name}: the columns {names} all give the {best.role}; keep one"
            )
        return [best]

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

    def require(self, what: str, example: str, *roles: str) -> None:
        """Refuse a table that has no column in any of the roles."""
        if not self.all(*roles):
            raise InputError(
                f"{self.table.name}: no column gives the {what}; head one {example}, or map one to "
                f"{example} with columns (it has {some(self.table.headings, 20)})"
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

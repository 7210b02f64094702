"""Name the columns of a list that has no headings, where their cells leave no doubt."""

import re
from collections import Counter
from collections.abc import Mapping

from coverage_engine.core.errors import InputError
from coverage_engine.stations.lists.column_roles import POWER_ROLES, heading_role
from coverage_engine.tables.number_parser import BLANKS, clean_number_text
from coverage_engine.tables.table_reader import InputTable

_ANGLE_TEMPLATE = (
    r"(\d[\d\s.,:°'′\"″-]{{2,}}[{0}]|[{0}] ?\d[\d\s.,:°'′\"″-]{{2,}}|\d+[{0}]\d{{2,4}})"
)
_LAT = _ANGLE_TEMPLATE.format("NS")
_LON = _ANGLE_TEMPLATE.format("EW")
_NUMBER = r"[-+]?\d[\d.,]*"
_CELL_PATTERNS = {
    "lat": _LAT,
    "lon": _LON,
    "position": rf"{_LAT}[\s,;/]*{_LON}|{_LON}[\s,;/]*{_LAT}",
    "frequency": rf"{_NUMBER} ?[KM]HZ",
    "power": rf"{_NUMBER} ?(KW|WATTS)",
    "number": _NUMBER,
    "name": r".*[^\W\d]{2}.*",
}


def infer_column_map(table: InputTable, column_map: Mapping[str, str]) -> dict[str, str]:
    """The heading for each role, as `columns` would give it. Those chosen are numbers from 1."""
    given = {role: f"column {str(n).removeprefix('column ')}" for role, n in column_map.items()}
    cells = {
        heading: [
            clean_number_text(cell[:100]).upper()
            for cell in table.sample_cells(place)
            if cell not in BLANKS
        ]
        for place, heading in enumerate(table.headings)
        if heading not in given.values()
    }
    forms: dict[str, list[str]] = {form: [] for form in _CELL_PATTERNS}
    for heading, own in cells.items():
        counts = Counter(
            next(
                (form for form, pattern in _CELL_PATTERNS.items() if re.fullmatch(pattern, cell)),
                "",
            )
            for cell in own
        )
        for form, count in counts.most_common(1):
            forms.get(form if count > len(table.rows[:250]) / 2 else "", []).append(heading)
    numbers = forms.pop("number")
    names = forms.pop("name")
    # A bare number is the frequency only if no other could be.
    forms["frequency"] = forms["frequency"] or [
        heading for heading in numbers if not all(re.match(r"-|\d\b", c) for c in cells[heading])
    ]
    forms["name"] = sorted(
        names, key=lambda each: (len(set(cells[each])), len("".join(cells[each])))
    )[-1:]
    roles = {
        "power" if role in POWER_ROLES else role for role in map(heading_role, map(str, given))
    }
    found = {role: each[0] for role, each in forms.items() if len(each) == 1 and role not in roles}
    roles |= found.keys()
    if "frequency" not in roles or not (roles & {"position", "grid"} or {"lat", "lon"} <= roles):
        raise InputError(
            f"{table.name}: it has no row of headings, and its cells do not show which column is "
            "which; add headings such as name, lat, lon, frequency_khz, emrp_kw, or map them by "
            "number with columns, as in lat=2"
        )
    if found:
        taken = ", ".join(f"{heading} as the {role}" for role, heading in found.items())
        table.add_note(f"it has no headings, so its cells decided: {taken}.")
    _reject_overlong_rows(table, found | given, found)
    return found | given


def _reject_overlong_rows(
    table: InputTable, column_map: dict[str, str], inferred_map: dict[str, str]
) -> None:
    """A stray separator shifts a row. That is safe only if a position, read last, shows it."""
    last = max(column_map, key=lambda role: (len(column_map[role]), column_map[role]))
    if last in inferred_map and last in ("lat", "lon", "position"):
        return
    usual = Counter(table.row_lengths[number] for number, _ in table.rows).most_common(1)[0][0]
    for number, _ in table.rows:
        if table.row_lengths[number] > usual:
            table.add_problem(number, None, "it has more cells than most rows; quote or remove one")
    table.rows = [row for row in table.rows if table.row_lengths[row[0]] <= usual]

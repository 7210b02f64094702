"""Infer the columns of a station list that has no headings from the contents of its cells."""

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
    """Return a heading such as "column 2" for each role, in the form of the `columns` setting.

    `column_map` holds the user's own choices, as column numbers from 1. Another role is inferred
    if exactly one column has cells of its form. A position and a frequency are required.
    """
    user_map = {
        role: f"column {str(number).removeprefix('column ')}" for role, number in column_map.items()
    }
    cells = {
        heading: [
            clean_number_text(cell[:100]).upper()
            for cell in table.sample_cells(index)
            if cell not in BLANKS
        ]
        for index, heading in enumerate(table.headings)
        if heading not in user_map.values()
    }
    headings_by_form: dict[str, list[str]] = {form: [] for form in _CELL_PATTERNS}
    for heading, column_cells in cells.items():
        counts = Counter(
            next(
                (form for form, pattern in _CELL_PATTERNS.items() if re.fullmatch(pattern, cell)),
                "",
            )
            for cell in column_cells
        )
        for form, count in counts.most_common(1):
            if form in headings_by_form and count > len(table.rows[:250]) / 2:
                headings_by_form[form].append(heading)
    number_headings = headings_by_form.pop("number")
    name_headings = headings_by_form.pop("name")
    # A column of numbers with no unit is the frequency only if no other column could be.
    headings_by_form["frequency"] = headings_by_form["frequency"] or [
        heading
        for heading in number_headings
        if not all(re.match(r"-|\d\b", cell) for cell in cells[heading])
    ]
    headings_by_form["name"] = sorted(
        name_headings, key=lambda heading: (len(set(cells[heading])), len("".join(cells[heading])))
    )[-1:]
    roles = {
        "power" if role in POWER_ROLES else role for role in map(heading_role, map(str, user_map))
    }
    inferred_map = {
        role: matches[0]
        for role, matches in headings_by_form.items()
        if len(matches) == 1 and role not in roles
    }
    roles |= inferred_map.keys()
    if "frequency" not in roles or not (roles & {"position", "grid"} or {"lat", "lon"} <= roles):
        raise InputError(
            f"{table.name}: it has no row of headings, and its cells do not show which column is "
            "which; add headings such as name, lat, lon, frequency_khz, emrp_kw, or map them by "
            "number with columns, as in lat=2"
        )
    if inferred_map:
        description = ", ".join(
            f"{heading} as the {role}" for role, heading in inferred_map.items()
        )
        table.add_note(
            f"it has no headings, so the columns were inferred from their cells: {description}."
        )
    _reject_overlong_rows(table, inferred_map | user_map, inferred_map)
    return inferred_map | user_map


def _reject_overlong_rows(
    table: InputTable, column_map: dict[str, str], inferred_map: dict[str, str]
) -> None:
    """Remove the rows that have more cells than most rows, and record them as problems.

    An extra delimiter shifts the later cells of its row. Such rows are kept only if the last column
    in use is an inferred position, since a shifted cell would then fail to parse.
    """
    last_role = max(column_map, key=lambda role: (len(column_map[role]), column_map[role]))
    if last_role in inferred_map and last_role in ("lat", "lon", "position"):
        return
    length_counts = Counter(table.row_lengths[number] for number, _ in table.rows)
    usual_length = length_counts.most_common(1)[0][0]
    for number, _ in table.rows:
        if table.row_lengths[number] > usual_length:
            table.add_problem(
                number,
                None,
                "it has more cells than most rows; quote a cell that holds the separator, or "
                "remove the extra cell",
            )
    table.rows = [row for row in table.rows if table.row_lengths[row[0]] <= usual_length]

"""Name the columns of a list that has no headings, where their cells leave no doubt."""

import re
from collections import Counter
from collections.abc import Mapping

from coverage_engine.core.errors import InputError
from coverage_engine.stations.lists.spellings import POWERS, role_of
from coverage_engine.tables.numbers import BLANKS, tidy
from coverage_engine.tables.reading import Table

_ANGLE = r"(\d[\d\s.,:°'′\"″-]{{2,}}[{0}]|[{0}] ?\d[\d\s.,:°'′\"″-]{{2,}}|\d+[{0}]\d{{2,4}})"
_LAT, _LON = _ANGLE.format("NS"), _ANGLE.format("EW")
_NUMBER = r"[-+]?\d[\d.,]*"
_FORMS = {
    "lat": _LAT,
    "lon": _LON,
    "position": rf"{_LAT}[\s,;/]*{_LON}|{_LON}[\s,;/]*{_LAT}",
    "frequency": rf"{_NUMBER} ?[KM]HZ",
    "power": rf"{_NUMBER} ?(KW|WATTS)",
    "number": _NUMBER,
    "name": r".*[^\W\d]{2}.*",
}


def inferred(table: Table, chosen: Mapping[str, str]) -> dict[str, str]:
    """The heading for each role, as `columns` would give it. Those chosen are numbers from 1."""
    given = {role: f"column {str(n).removeprefix('column ')}" for role, n in chosen.items()}
    cells = {
        heading: [tidy(cell[:100]).upper() for cell in table.sample(place) if cell not in BLANKS]
        for place, heading in enumerate(table.headings)
        if heading not in given.values()
    }
    forms: dict[str, list[str]] = {form: [] for form in _FORMS}
    for heading, own in cells.items():
        counts = Counter(
            next((form for form, pattern in _FORMS.items() if re.fullmatch(pattern, cell)), "")
            for cell in own
        )
        for form, count in counts.most_common(1):
            forms.get(form if count > len(table.rows[:250]) / 2 else "", []).append(heading)
    numbers, names = forms.pop("number"), forms.pop("name")
    # A bare number is the frequency only if no other could be.
    forms["frequency"] = forms["frequency"] or [
        heading for heading in numbers if not all(re.match(r"-|\d\b", c) for c in cells[heading])
    ]
    forms["name"] = sorted(
        names, key=lambda each: (len(set(cells[each])), len("".join(cells[each])))
    )[-1:]
    roles = {"power" if role in POWERS else role for role in map(role_of, map(str, given))}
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
        table.note(f"it has no headings, so its cells decided: {taken}.")
    _check_lengths(table, found | given, found)
    return found | given


def _check_lengths(table: Table, used: dict[str, str], found: dict[str, str]) -> None:
    """A stray separator shifts a row. That is safe only if a position, read last, shows it."""
    last = max(used, key=lambda role: (len(used[role]), used[role]))
    if last in found and last in ("lat", "lon", "position"):
        return
    usual = Counter(table.lengths[number] for number, _ in table.rows).most_common(1)[0][0]
    for number, _ in table.rows:
        if table.lengths[number] > usual:
            table.complain(number, None, "it has more cells than most rows; quote or remove one")
    table.rows = [row for row in table.rows if table.lengths[row[0]] <= usual]

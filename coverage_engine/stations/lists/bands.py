"""Leave out the FM, VHF and UHF rows of a list that mixes bands."""

import re
from contextlib import suppress
from typing import Any

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.stations.lists.columns import Layout
from coverage_engine.tables.numbers import BLANKS, Numbers
from coverage_engine.tables.reading import as_text

_KIND_HEADING = r"band\w*|typ[eo]?|tipo|service|servicio|servico|mode|modulation|system|kind"
_HIGHER_KIND = re.compile(r"(?i)(VOR|VORTAC|VOT|DME|TACAN|ILS|LOC|D?TV|DAB\+?|[VU]HF)([-/ ]DME)?")
_LOWER_KIND = re.compile(r"(?i)\b(AM|V?LF|[MLSK]W|[MH]F|O[MCL]|NDB|e?LORAN(-C)?)\b")
_FM = re.compile(r"(?i)(?<![a-z])(FM|UKW|УКВ)(?![a-z])")
_FM_MHZ, _WIDEST_FM_MHZ, _TOP_OF_AIDS_MHZ = 87.5, 64.0, 118.0
_LORAN_KHZ = 100.0
_ABOVE = "of FM, VHF or UHF stations"
_GUESSED = "with a frequency from 87.5 to 118 and no unit, which was taken for MHz,"


def keep_low_bands(layout: Layout, numbers: Numbers) -> None:
    """Take such rows out of the table, which notes them."""
    table, columns = layout.table, layout.all("frequency")
    kinds = layout.headed(_KIND_HEADING)
    names = [each.place for each in layout.all("name")]
    figures: dict[tuple[int, str], tuple[float, str]] = {}
    for column in columns:
        for text in table.distinct(column.place) - BLANKS:
            with suppress(InputError):  # the row's own reading complains of it
                value, unit = _plain(text) or numbers.quantity(text)
                figures[column.place, text] = value, unit or column.unit
    if not kinds and all(u == "khz" and v <= checks.MAX_FREQUENCY_KHZ for v, u in figures.values()):
        return
    bare = {value for value, unit in figures.values() if not unit}
    # Among stations below the FM band's numbers, or alone with Loran, 100 or so is in kHz.
    may_be_mhz = not any(10 <= value < _WIDEST_FM_MHZ for value in bare) and any(
        _FM_MHZ <= value <= _TOP_OF_AIDS_MHZ and value != _LORAN_KHZ for value in bare
    )

    def reason(cells: list[Any]) -> str | None:
        """Why a row is left out; "" if it is kept; None if it has no frequency."""
        said = [as_text(cells[place]) for place in kinds]
        is_low = any(map(_LOWER_KIND.search, said))
        if not is_low and any(map(_HIGHER_KIND.fullmatch, said)):
            return _ABOVE
        keys = [(each.place, as_text(cells[each.place])) for each in columns]
        key = next((key for key in keys if key[1] not in BLANKS), None)
        if key is None:
            return None
        value, unit = figures.get(key, (0.0, ""))
        if unit == "mhz":
            return _ABOVE * (30 < value <= 300 or (value > 300 and "hz" in key[1].lower()))
        if _FM_MHZ <= value / (1e6 if unit == "hz" else 1e3) <= _TOP_OF_AIDS_MHZ and not is_low:
            return _ABOVE
        if unit == "hz" or not _WIDEST_FM_MHZ <= value <= _TOP_OF_AIDS_MHZ:
            return ""
        if any(_FM.search(as_text(cells[place])) for place in kinds + names):
            return _ABOVE
        return _GUESSED * (may_be_mhz and not unit and not is_low and value >= _FM_MHZ)

    reasons = [reason(cells) for _, cells in table.rows]
    # In a list of every kind of aid, some have no frequency; elsewhere that is a slip.
    blank = "with no frequency" * any(reasons)
    rows, table.rows = table.rows, []
    for row, why in zip(rows, reasons, strict=True):
        if why := blank if why is None else why:
            table.leave_out(row[0], why)
        else:
            table.rows.append(row)


def _plain(text: str) -> tuple[float, str] | None:
    """A workbook's 1.359 is that, whatever the decimal mark of its text."""
    return (float(text), "") if re.fullmatch(r"\d\.\d+", text) else None

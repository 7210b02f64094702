"""Leave out the FM, VHF and UHF rows of a list that mixes bands."""

import re
from contextlib import suppress
from typing import Any

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.stations.lists.column_layout import ColumnLayout
from coverage_engine.tables.number_parser import BLANKS, NumberParser
from coverage_engine.tables.table_reader import cell_text

_SERVICE_HEADING = r"band\w*|typ[eo]?|tipo|service|servicio|servico|mode|modulation|system|kind"
_HIGH_BAND_SERVICE = re.compile(
    r"(?i)(VOR|VORTAC|VOT|DME|TACAN|ILS|LOC|D?TV|DAB\+?|[VU]HF)([-/ ]DME)?"
)
_LOW_BAND_SERVICE = re.compile(r"(?i)\b(AM|V?LF|[MLSK]W|[MH]F|O[MCL]|NDB|e?LORAN(-C)?)\b")
_FM_WORD = re.compile(r"(?i)(?<![a-z])(FM|UKW|УКВ)(?![a-z])")
_MIN_FM_MHZ = 87.5
_MIN_OIRT_FM_MHZ = 64.0
_MAX_NAVAID_MHZ = 118.0
_LORAN_KHZ = 100.0
_HIGH_BAND_REASON = "of FM, VHF or UHF stations"
_GUESSED_MHZ_REASON = "with a frequency from 87.5 to 118 and no unit, which was taken for MHz,"


def drop_high_band_rows(layout: ColumnLayout, numbers: NumberParser) -> None:
    """Take such rows out of the table, which notes them."""
    table = layout.table
    columns = layout.find_all("frequency")
    kinds = layout.indices_with_word(_SERVICE_HEADING)
    names = [each.index for each in layout.find_all("name")]
    figures: dict[tuple[int, str], tuple[float, str]] = {}
    for column in columns:
        for text in table.distinct_cells(column.index) - BLANKS:
            with suppress(InputError):  # the row's own reading complains of it
                value, unit = _parse_plain_decimal(text) or numbers.parse_quantity(text)
                figures[column.index, text] = value, unit or column.unit
    if not kinds and all(u == "khz" and v <= checks.MAX_FREQUENCY_KHZ for v, u in figures.values()):
        return
    bare = {value for value, unit in figures.values() if not unit}
    # Among stations below the FM band's numbers, or alone with Loran, 100 or so is in kHz.
    may_be_mhz = not any(10 <= value < _MIN_OIRT_FM_MHZ for value in bare) and any(
        _MIN_FM_MHZ <= value <= _MAX_NAVAID_MHZ and value != _LORAN_KHZ for value in bare
    )

    def reason(cells: list[Any]) -> str | None:
        """Why a row is left out; "" if it is kept; None if it has no frequency."""
        said = [cell_text(cells[place]) for place in kinds]
        is_low = any(map(_LOW_BAND_SERVICE.search, said))
        if not is_low and any(map(_HIGH_BAND_SERVICE.fullmatch, said)):
            return _HIGH_BAND_REASON
        keys = [(each.index, cell_text(cells[each.index])) for each in columns]
        key = next((key for key in keys if key[1] not in BLANKS), None)
        if key is None:
            return None
        value, unit = figures.get(key, (0.0, ""))
        if unit == "mhz":
            return _HIGH_BAND_REASON * (
                30 < value <= 300 or (value > 300 and "hz" in key[1].lower())
            )
        if _MIN_FM_MHZ <= value / (1e6 if unit == "hz" else 1e3) <= _MAX_NAVAID_MHZ and not is_low:
            return _HIGH_BAND_REASON
        if unit == "hz" or not _MIN_OIRT_FM_MHZ <= value <= _MAX_NAVAID_MHZ:
            return ""
        if any(_FM_WORD.search(cell_text(cells[place])) for place in kinds + names):
            return _HIGH_BAND_REASON
        return _GUESSED_MHZ_REASON * (
            may_be_mhz and not unit and not is_low and value >= _MIN_FM_MHZ
        )

    reasons = [reason(cells) for _, cells in table.rows]
    # In a list of every kind of aid, some have no frequency; elsewhere that is a slip.
    blank = "with no frequency" * any(reasons)
    rows = table.rows
    table.rows = []
    for row, why in zip(rows, reasons, strict=True):
        if why := blank if why is None else why:
            table.record_skipped_row(row[0], why)
        else:
            table.rows.append(row)


def _parse_plain_decimal(text: str) -> tuple[float, str] | None:
    """A workbook's 1.359 is that, whatever the decimal mark of its text."""
    return (float(text), "") if re.fullmatch(r"\d\.\d+", text) else None

"""Remove the FM, VHF and UHF rows from a station list that covers several bands."""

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
_GUESSED_MHZ_REASON = "with a frequency from 87.5 to 118 and no unit, which was read as MHz,"


def drop_high_band_rows(layout: ColumnLayout, numbers: NumberParser) -> None:
    """Remove the FM, VHF and UHF rows from `layout.table`, and record them as skipped.

    Such a row is recognised by its type of service, its frequency or "FM" in its name. If there
    are any, rows that have no frequency are removed too.
    """
    table = layout.table
    columns = layout.find_all("frequency")
    service_indices = layout.indices_with_word(_SERVICE_HEADING)
    name_indices = [column.index for column in layout.find_all("name")]
    frequencies: dict[tuple[int, str], tuple[float, str]] = {}
    for column in columns:
        for text in table.distinct_cells(column.index) - BLANKS:
            with suppress(InputError):  # RowReader reports the invalid cell later
                value, unit = _parse_plain_decimal(text) or numbers.parse_quantity(text)
                frequencies[column.index, text] = value, unit or column.unit
    if not service_indices and all(
        unit == "khz" and value <= checks.MAX_FREQUENCY_KHZ for value, unit in frequencies.values()
    ):
        return
    unitless = {value for value, unit in frequencies.values() if not unit}
    # Numbers near 100 are in kHz if the list also has numbers below the FM bands, or if the only
    # such number is Loran's 100.
    may_be_mhz = not any(10 <= value < _MIN_OIRT_FM_MHZ for value in unitless) and any(
        _MIN_FM_MHZ <= value <= _MAX_NAVAID_MHZ and value != _LORAN_KHZ for value in unitless
    )

    def skip_reason(cells: list[Any]) -> str | None:
        """Return why a row is left out, or "" if it is kept, or None if it has no frequency."""
        services = [cell_text(cells[index]) for index in service_indices]
        is_low_band = any(map(_LOW_BAND_SERVICE.search, services))
        if not is_low_band and any(map(_HIGH_BAND_SERVICE.fullmatch, services)):
            return _HIGH_BAND_REASON
        keys = [(column.index, cell_text(cells[column.index])) for column in columns]
        key = next((key for key in keys if key[1] not in BLANKS), None)
        if key is None:
            return None
        value, unit = frequencies.get(key, (0.0, ""))
        if unit == "mhz":
            is_high_band = 30 < value <= 300 or (value > 300 and "hz" in key[1].lower())
            return _HIGH_BAND_REASON if is_high_band else ""
        if (
            _MIN_FM_MHZ <= value / (1e6 if unit == "hz" else 1e3) <= _MAX_NAVAID_MHZ
            and not is_low_band
        ):
            return _HIGH_BAND_REASON
        if unit == "hz" or not _MIN_OIRT_FM_MHZ <= value <= _MAX_NAVAID_MHZ:
            return ""
        if any(
            _FM_WORD.search(cell_text(cells[index])) for index in service_indices + name_indices
        ):
            return _HIGH_BAND_REASON
        is_likely_mhz = may_be_mhz and not unit and not is_low_band and value >= _MIN_FM_MHZ
        return _GUESSED_MHZ_REASON if is_likely_mhz else ""

    reasons = [skip_reason(cells) for _, cells in table.rows]
    # A list of all types of navigation aid has rows with no frequency. In other lists such a row
    # is a mistake, so it is kept and reported later.
    blank_reason = "with no frequency" if any(reasons) else ""
    rows = table.rows
    table.rows = []
    for row, reason in zip(rows, reasons, strict=True):
        if reason is None:
            reason = blank_reason
        if reason:
            table.record_skipped_row(row[0], reason)
        else:
            table.rows.append(row)


def _parse_plain_decimal(text: str) -> tuple[float, str] | None:
    """Return the value and an empty unit for text such as "1.359", or else None.

    A workbook's numeric cells become text with a decimal point, whichever mark its text cells use.
    """
    return (float(text), "") if re.fullmatch(r"\d\.\d+", text) else None

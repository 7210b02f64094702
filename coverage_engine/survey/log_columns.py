"""Read the columns of a log that say which signal each row measured, and choose the rows."""

import re
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.tables import headings
from coverage_engine.tables.number_parser import BLANKS
from coverage_engine.tables.table_reader import InputTable, format_first_few

FREQUENCY_SPELLINGS = (
    "frequency freq f qrg frequenz frequence frecuencia frequencia frequenza частота "
    "rxfrequency rxfreq tunedfrequency centrefrequency centerfrequency carrierfrequency"
)
_KHZ_PER_UNIT = {"hz": 0.001, "khz": 1.0, "mhz": 1000.0}
_TUNING_TOLERANCE = 0.005
_MAX_TUNING_ERROR_KHZ = 2.5
STATION_SPELLINGS = (
    "station stationname stationid callsign call tx transmitter sender emisora emetteur channel "
    "programme program service beacon ident"
)
_MAX_STATIONS = 12


def to_khz(values: Real, unit: str) -> Real:
    """Return frequencies in kHz. If `unit` is "", it is inferred from the size of each value."""
    if not unit:
        return values * np.select([values < 10, values > 30_000], [1000.0, 0.001], 1.0)
    if unit not in _KHZ_PER_UNIT:
        raise InputError(f"{unit!r} is not a unit of frequency; use Hz, kHz or MHz")
    return values * _KHZ_PER_UNIT[unit]


def select_frequency(
    logged_khz: Real, station_khz: float, name: str, notes: list[str]
) -> NDArray[np.bool_]:
    """Return which readings of the log `name` are on the station's frequency.

    A reading with no frequency (NaN) counts only if the log has no other frequency. A note on the
    readings that are left out is appended to `notes`.
    """
    tolerance_khz = min(_TUNING_TOLERANCE * station_khz, _MAX_TUNING_ERROR_KHZ)
    error_khz = np.abs(logged_khz - station_khz)
    others = np.unique(logged_khz[error_khz > tolerance_khz])
    if not others.size:
        return np.ones(logged_khz.shape, bool)
    is_wanted: NDArray[np.bool_] = error_khz <= tolerance_khz
    other_text = format_first_few(f"{khz:g}" for khz in others)
    if not is_wanted.any():
        raise InputError(
            f"{name}: its frequency column has {other_text} kHz, but the station is on "
            f"{station_khz:g} kHz; check the station, and the unit in that column's heading"
        )
    notes.append(
        f"{name}: {np.count_nonzero(~is_wanted)} of {is_wanted.size} readings are not on the "
        f"station's frequency, but on {other_text} kHz, and were left out."
    )
    return is_wanted


def station_indices(table: InputTable) -> list[int]:
    """Return the indices of the columns that may name the station that a row measured."""
    return [
        index
        for index, heading in enumerate(table.headings)
        if headings.parse(heading).key in STATION_SPELLINGS.split()
        or re.fullmatch(r"(?i)(tx|transmitter)[ _](name|id)", heading)
    ]


def check_one_station(
    table: InputTable, index: int, cells: Collection[str], frequencies_khz: Real | None
) -> bool:
    """Raise InputError if a column names several stations that no frequency tells apart.

    `cells` holds the column's cell in every row. Return False if the column seems to number the
    places of measurement instead, since those are also called stations.
    """
    names = set(cells) - BLANKS
    if len(names) < 2:
        return True
    heading = table.headings[index]
    is_varied = len(names) > min(_MAX_STATIONS, len(cells) / 2)
    if is_varied and headings.parse(heading).key.startswith("station"):
        return False
    if frequencies_khz is not None:
        pairs = set(zip(cells, np.nan_to_num(frequencies_khz).tolist(), strict=True))
        named_frequencies = [khz for name, khz in pairs if name in names]
        if len(named_frequencies) == len(set(named_frequencies)):
            return True
    raise InputError(
        f"{table.name}: column {heading!r} names several stations "
        f"({format_first_few(sorted(names))}); keep the rows of one, or remove the column if they "
        "all measure the same signal"
    )

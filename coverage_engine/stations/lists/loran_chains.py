"""Read a table of Loran stations, with their chains and emission delays."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike
from coverage_engine.stations.lists.place_lists import read_table_with_positions
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.named_columns import NamedTable
from coverage_engine.tables.table_reader import format_first_few, unescaped_cell_text

MASTER_LETTER = "M"
LORAN_KHZ = 100.0
MAX_DELAY_US = 100_000.0
CHAIN_SPELLINGS = "chain gri rate"
_COLUMN_SPELLINGS = {
    "chain": CHAIN_SPELLINGS,
    "station": "station letter designator role",
    "name": "name site",
    "emission_delay_us": "emissiondelay emissiondelayus ed edus",
}
_IGNORED_COLUMNS = "power emrp erp peakpower country state chainname"
_EXAMPLE_HEADINGS = "chain, station, name, lat, lon and emission_delay_us"


class LoranPair(NamedTuple):
    """A master and a secondary station, with the secondary's delay in µs after the master."""

    master: Transmitter
    secondary: Transmitter
    emission_delay_us: float


def read_station_key(
    named_table: NamedTable, cells: list[Any], letter_column: str
) -> tuple[str, str]:
    """Return a row's chain, and the station letter in the column named `letter_column`."""
    text = unescaped_cell_text(named_table.cell(cells, letter_column)).upper()
    chain_text = unescaped_cell_text(named_table.cell(cells, "chain"))
    chain = re.sub(r"[.,]0{1,2}$|\W", "", chain_text)  # 9,960.0 becomes 9960
    return chain, MASTER_LETTER if text == "MASTER" else text


def read_delay_us(named_table: NamedTable, row: int, cells: list[Any], name: str) -> float:
    """Return the time in µs in the column `name` of a row. Another unit is an error."""
    if named_table.units[name]:
        heading = named_table.table.headings[named_table.column_indices[name]]
        raise InputError(
            f"{named_table.table.name}: the heading {heading!r} has another unit; give the column "
            "in µs"
        )
    return named_table.read_number(row, cells, name, 0, MAX_DELAY_US)


@dataclass(frozen=True)
class LoranChains:
    """The master and secondary pairs of a table of Loran stations.

    Attributes
    ----------
    name
        The file's path, for messages.
    pairs
        Each pair, by its chain and its secondary's letter.
    notes
        What was assumed while reading.
    """

    name: str
    pairs: dict[tuple[str, str], LoranPair]
    notes: tuple[str, ...] = ()

    @classmethod
    def read(cls, path: PathLike) -> "LoranChains":
        """Read a table that has one row for each station. The master's letter must be M."""
        named_table, rows = read_table_with_positions(
            path,
            _COLUMN_SPELLINGS,
            ("station", "emission_delay_us"),
            _EXAMPLE_HEADINGS,
            "transmitter",
            _IGNORED_COLUMNS,
        )
        table = named_table.table
        stations = dict[tuple[str, str], tuple[Transmitter, float]]()
        for row, cells, (lat, lon) in rows:
            key = read_station_key(named_table, cells, "station")
            if key in stations or not key[1]:
                table.add_problem(
                    row,
                    named_table.column_indices["station"],
                    "the station's letter is missing or repeated; give it a letter of its own",
                )
            is_blank = (
                key[1] == MASTER_LETTER and named_table.cell(cells, "emission_delay_us") == ""
            )
            name = unescaped_cell_text(named_table.cell(cells, "name")) or "".join(key)
            stations[key] = (
                Transmitter(name=name, lat=lat, lon=lon, frequency_khz=LORAN_KHZ, emrp_kw=1),
                0.0 if is_blank else read_delay_us(named_table, row, cells, "emission_delay_us"),
            )
        named_table.report_problems_and_notes()
        pairs = {}
        for (chain, letter), (station, delay_us) in stations.items():
            if (chain, MASTER_LETTER) not in stations:
                raise InputError(f"{table.name}: {chain}{letter} has no master; add a station M")
            if letter != MASTER_LETTER:
                master, master_delay_us = stations[chain, MASTER_LETTER]
                pairs[chain, letter] = LoranPair(master, station, delay_us - master_delay_us)
        if not pairs:
            raise InputError(f"{table.name}: it has no secondary station; add a row for one")
        return cls(table.name, pairs, tuple(table.notes))

    def find_pair_key(self, name: str) -> tuple[str, str]:
        """Return the key in `pairs` for a name such as "9960X".

        The letter alone, or an empty name, is enough if only one pair matches it.
        """
        text = "".join(character for character in name.upper() if character.isalnum())
        matches = [key for key in self.pairs if text in ("".join(key).upper(), key[1], "")]
        if len(matches) != 1:
            choices = format_first_few(["".join(key) for key in matches or self.pairs], 12)
            raise InputError(f"name one of the pairs of {self.name}: {choices}")
        return matches[0]

"""A table of Loran stations, with their chains and emission delays."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike
from coverage_engine.stations.lists.places import read_sited
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.reading import as_name, some
from coverage_engine.tables.simple import NamedTable

MASTER, LORAN_KHZ, MOST_DELAY_US = "M", 100.0, 100_000.0
CHAIN = "chain gri rate"
_COLUMNS = {
    "chain": CHAIN,
    "station": "station letter designator role",
    "name": "name site",
    "emission_delay_us": "emissiondelay emissiondelayus ed edus",
}
_EXAMPLE = "chain, station, name, lat, lon and emission_delay_us"


class Pair(NamedTuple):
    """Two stations that give a time difference."""

    master: Transmitter
    secondary: Transmitter
    emission_delay_us: float


def key_of(named: NamedTable, cells: list[Any], letter: str) -> tuple[str, str]:
    """A row's chain and a station's letter."""
    text = as_name(named.cell(cells, letter)).upper()
    chain = re.sub(r"[.,]0{1,2}$|\W", "", as_name(named.cell(cells, "chain")))  # as in 9,960.0
    return chain, MASTER if text == "MASTER" else text


def microseconds(named: NamedTable, row: int, cells: list[Any], name: str) -> float:
    """A row's delay."""
    if named.units[name]:
        heading = named.table.headings[named.places[name]]
        raise InputError(f"{named.table.name}: give the column {heading!r} in µs")
    return named.number(row, cells, name, 0, MOST_DELAY_US)


@dataclass(frozen=True)
class Chains:
    """Each secondary's pair, by its chain and letter."""

    name: str
    pairs: dict[tuple[str, str], Pair]

    @classmethod
    def read(cls, path: PathLike) -> "Chains":
        """A row a station. The master's letter is M."""
        named, rows = read_sited(path, _COLUMNS, ("station", "emission_delay_us"), _EXAMPLE)
        table, found = named.table, dict[tuple[str, str], tuple[Transmitter, float]]()
        for row, cells, (lat, lon) in rows:
            key = key_of(named, cells, "station")
            if key in found or not key[1]:
                table.complain(row, named.places["station"], "give it a letter of its own")
            is_blank = key[1] == MASTER and named.cell(cells, "emission_delay_us") == ""
            name = as_name(named.cell(cells, "name")) or "".join(key)
            found[key] = (
                Transmitter(name=name, lat=lat, lon=lon, frequency_khz=LORAN_KHZ, emrp_kw=1),
                0.0 if is_blank else microseconds(named, row, cells, "emission_delay_us"),
            )
        named.finish()
        pairs = {}
        for (chain, letter), (station, delay_us) in found.items():
            if (chain, MASTER) not in found:
                raise InputError(f"{table.name}: {chain}{letter} has no master; add a station M")
            if letter != MASTER:
                master, own_us = found[chain, MASTER]
                pairs[chain, letter] = Pair(master, station, delay_us - own_us)
        if not pairs:
            raise InputError(f"{table.name}: it has no secondary station; add a row for one")
        return cls(table.name, pairs)

    def find(self, name: str) -> tuple[str, str]:
        """The key of a pair named as in 9960X, or by its letter if that is enough."""
        text = "".join(each for each in name.upper() if each.isalnum())
        fitting = [key for key in self.pairs if text in ("".join(key).upper(), key[1], "")]
        if len(fitting) != 1:
            choices = some(["".join(key) for key in fitting or self.pairs], 12)
            raise InputError(f"name one of the pairs of {self.name}: {choices}")
        return fitting[0]

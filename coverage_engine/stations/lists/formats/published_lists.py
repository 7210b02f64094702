"""Convert the lists of Ofcom, the FCC, ISED, OurAirports and LWPC to ordinary station tables."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coverage_engine.stations.lists.formats import ised
from coverage_engine.stations.marks import Mark
from coverage_engine.tables.headings import normalise_text
from coverage_engine.tables.table_reader import InputTable, NumberedRow, cell_text, format_first_few

BEACON_EMRP_KW = {"LOW": 0.001, "MEDIUM": 0.005, "HIGH": 0.05}
"""Guessed e.m.r.p. by power rating. A beacon's mast radiates a few per cent of its 25 W to 2 kW."""


_FCC_ROW = re.compile(r"^\|[^|\n]*\|[^|\n]*kHz\s*\|", re.MULTILINE)
_OURAIRPORTS_HEADINGS = {"ident", "type", "frequency_khz", "latitude_deg", "longitude_deg", "power"}
_LMS_FILE_NUMBER = re.compile(r"(?<!\d)0\d{9}$")
_LWPC_HEADINGS = re.compile(r"\s*xmtr.id\s+freq\s+lat\s+lon\s+pwr", re.IGNORECASE)


@dataclass
class StationTable:
    """A station list as a table, with any extra information from its publisher's format.

    Attributes
    ----------
    format_name
        The file's format, in words.
    table
        The headings and rows.
    marks
        The flags of each row, by row number.
    power_notes
        What was assumed about a row's radiation, by row number.
    used_default_emrp
        Whether the conversion itself applies the user's `emrp_kw` to the rows.
    """

    format_name: str
    table: InputTable
    marks: dict[int, set[Mark]] = field(default_factory=dict)
    power_notes: dict[int, str] = field(default_factory=dict)
    used_default_emrp: bool = False


def parse_text(text: str, path: Path) -> StationTable | None:
    """Return the table of an FCC AM Query or an LWPC transmitter list, or None for other text."""
    lines = list(enumerate(text.splitlines(), 1))
    if _FCC_ROW.search(text[:100_000].replace("\r", "\n")):
        return _parse_fcc_query(lines, path)
    return _parse_lwpc_list(lines, path) if _LWPC_HEADINGS.match(text) else None


def standardise_table(
    listing: StationTable, emrp_kw: float | None, mapped_headings: Collection[str]
) -> StationTable:
    """Return `listing` with standard headings if it has a known publisher's, or else unchanged.

    Columns in `mapped_headings` (normalised text) are always kept. `emrp_kw`, if given, is the
    e.m.r.p. of the beacons in an OurAirports list.
    """
    table = listing.table
    column_indices = {
        normalise_text(heading): index
        for index, heading in reversed(list(enumerate(table.headings)))
    }

    def get_cell(cells: list[Any], heading: str) -> Any:
        return cells[column_indices[heading]] if heading in column_indices else ""

    has_site = {"lat", "long"} <= column_indices.keys() or "ngr" in column_indices
    if {"in-use emrp (kw)", "station", "site", "frequency"} <= column_indices.keys() and has_site:
        listing = _convert_ofcom(table, get_cell)
    elif column_indices.keys() >= _OURAIRPORTS_HEADINGS:
        listing = _convert_ourairports(table, get_cell, emrp_kw)
    elif ised.has_ised_headings(column_indices):
        headings, rows, marks = ised.split_periods(table, column_indices)
        converted = _with_headings_and_rows(table, headings, rows)
        listing = StationTable("ISED's AM stations", converted, marks)
    else:
        if {"nav_id", "pwr_output"} <= column_indices.keys():  # the FAA's navaids
            table.headings[column_indices["pwr_output"]] += " (W)"
        return listing
    originals = dict(table.rows)
    dropped_headings = set(mapped_headings) - set(map(normalise_text, listing.table.headings))
    for heading in column_indices.keys() & dropped_headings:
        listing.table.headings.append(table.headings[column_indices[heading]])
        for number, cells in listing.table.rows:
            cells.append(get_cell(originals[number], heading))
    return listing


def _with_headings_and_rows(
    table: InputTable, headings: list[str], rows: list[NumberedRow]
) -> InputTable:
    """Return a table with new headings and rows, which shares the notes and problems of `table`."""
    converted = InputTable(table.name, headings, rows, table.notes, table.row_label, table.problems)
    converted.skipped_rows = table.skipped_rows
    return converted


def _convert_ofcom(table: InputTable, get_cell: Callable[[list[Any], str], Any]) -> StationTable:
    """Return Ofcom's list with the e.m.r.p., height and pattern in use, not the licensed ones."""
    # Each bearing has two columns: first for the pattern in use, and then for the licensed one.
    bearings = [str(bearing) for bearing in range(0, 360, 10) if str(bearing) in table.headings]
    bearing_indices = [table.headings.index(bearing) for bearing in bearings]
    rows = []
    for number, cells in table.rows:
        power = get_cell(cells, "in-use emrp (kw)")
        if isinstance(power, str):  # Ofcom also groups the digits after the point: 149.999,911
            power = re.sub(r"^(\d+[.,]\d{3})[.,](\d{3})$", r"\1\2", power)
        name = f"{cell_text(get_cell(cells, 'station'))}, {cell_text(get_cell(cells, 'site'))}"
        other_cells = [
            get_cell(cells, heading)
            for heading in ("lat", "long", "ngr", "frequency", "in-use aerial ht", "station")
        ]
        if other_cells[0] != "":
            other_cells[2] = ""  # ignore the grid reference if there is a latitude
        rows.append(
            (number, [name, power, *other_cells, *(cells[index] for index in bearing_indices)])
        )
    headings = [
        "Station",
        "EMRP (kW)",
        "Lat",
        "Long",
        "NGR",
        "Frequency (kHz)",
        "Aerial height (m)",
        "Network",
    ]
    return StationTable(
        "Ofcom's list, with the figures in use",
        _with_headings_and_rows(table, headings + bearings, rows),
    )


def _convert_ourairports(
    table: InputTable, get_cell: Callable[[list[Any], str], Any], emrp_kw: float | None
) -> StationTable:
    """Return the non-directional beacons (NDBs) of OurAirports' list of navigation aids.

    Their e.m.r.p. is `emrp_kw`, or else a guess from the list's rating of low, medium or high.
    """
    rows = []
    notes = {}
    non_ndb_count = 0
    without_frequency = []
    for number, cells in table.rows:
        name = f"{cell_text(get_cell(cells, 'ident'))} {cell_text(get_cell(cells, 'name'))}".strip()
        frequency = get_cell(cells, "frequency_khz")
        if not cell_text(get_cell(cells, "type")).upper().startswith("NDB"):
            non_ndb_count += 1
        elif cell_text(frequency) in ("", "-1", "0"):
            without_frequency.append(name)
        else:
            rating = cell_text(get_cell(cells, "power")).upper()
            power = emrp_kw or BEACON_EMRP_KW.get(rating, BEACON_EMRP_KW["LOW"])
            position = get_cell(cells, "latitude_deg"), get_cell(cells, "longitude_deg")
            rows.append((number, [name, *position, frequency, power]))
            ending = "." if emrp_kw else ", an unconfirmed guess that emrp_kw overrides."
            notes[number] = (
                f"The list rates the beacon's power only as {rating or 'unknown'}, so its e.m.r.p. "
                f"was taken as {1000 * power:g} W{ending}"
            )
    if non_ndb_count:
        table.notes.append(f"{table.name}: {non_ndb_count} VHF and UHF aids were left out.")
    if without_frequency:
        table.notes.append(
            f"{table.name}: beacons with no frequency were left out "
            f"({format_first_few(without_frequency)})."
        )
    headings = ["name", "latitude_deg", "longitude_deg", "frequency_khz", "emrp_kw"]
    table = _with_headings_and_rows(table, headings, rows)
    return StationTable("OurAirports' navaids", table, power_notes=notes, used_default_emrp=True)


def is_lms_file_number(text: str) -> bool:
    """Return whether an FCC file number, such as 0000123456, is from LMS and not from CDBS."""
    return bool(_LMS_FILE_NUMBER.search(text))


def _parse_fcc_query(lines: list[tuple[int, str]], path: Path) -> StationTable:
    """Return the table in the numbered lines of the FCC's AM Query, whose delimiter is `|`."""
    headings = ["call sign", "frequency", "period", "power", "latitude", "longitude", "class"]
    table = InputTable(str(path), [*headings, "country", "application id"], [])
    listing = StationTable("the FCC's AM Query", table)
    for number, line in lines:
        fields = [text.strip() for text in line.split("|")]
        if len(fields) == 1:
            continue
        if len(fields) < 27:
            table.add_problem(number, None, "it is cut short; download the query again")
            continue
        name = fields[1] if fields[9] == "LIC" else f"{fields[1]} ({fields[9]})"
        position = " ".join(fields[19:23]), " ".join(fields[23:27])
        # A row from LMS repeats its file number here, and CDBS gave the same numbers to others.
        application_id = "" if is_lms_file_number(fields[13]) else "".join(fields[31:32])
        labels = fields[7], fields[12], application_id
        table.rows.append((number, [name, fields[2], fields[5], fields[14], *position, *labels]))
        if fields[15].lower().startswith("directional"):
            listing.marks[number] = {Mark.DIRECTIONAL}
    return listing


def _parse_lwpc_list(lines: list[tuple[int, str]], path: Path) -> StationTable:
    """Return the table in the numbered lines of LWPC's list, whose longitudes are west positive.

    Stations below 10 kHz are left out.
    """
    table = InputTable(
        str(path), ["name", "frequency_khz", "lat", "lon", "radiated power (kW)"], []
    )
    listing = StationTable("LWPC's transmitter list", table)
    too_low = []
    for number, line in [entry for entry in lines if entry[1].strip()][1:]:
        fields = line.split() + [""] * 8
        if fields[0].lower() == "end":
            break
        if re.fullmatch(r"\d(\.\d*)?", fields[1]):
            too_low.append(fields[0])
            continue
        east_lon = fields[3][1:] if fields[3].startswith("-") else f"-{fields[3].lstrip('+')}"
        table.rows.append((number, [*fields[:3], east_lon, fields[4]]))
        if (fields[5] + fields[7]).strip("0."):
            listing.power_notes[number] = (
                "The antenna is tilted or above the ground, but was taken as a mast on the ground."
            )
    if too_low:
        table.notes.append(
            f"{path}: stations below 10 kHz were left out ({format_first_few(too_low)})."
        )
    return listing

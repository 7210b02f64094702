"""Read the FCC's CDBS tables, with headings or as published, from a folder or a zip."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import existing_path, read_limited
from coverage_engine.stations.lists.formats import fcc_files
from coverage_engine.tables import headings, table_reader, zip_archives
from coverage_engine.tables.number_parser import NumberParser
from coverage_engine.tables.table_reader import InputTable, cell_text, format_first_few
from coverage_engine.tables.text_encoding import decode_text

_REQUIRED_COLUMNS = {
    "am_ant_sys": "ant_sys_id application_id hours_operation power rms_theoretical",
    "am_towers": "ant_sys_id tower_num field_ratio phasing_deg spacing_deg orientation_deg "
    "elec_hgt_deg",
    "am_augs": "ant_sys_id azimuth_deg span_deg radiation_aug",
}
_OPTIONAL_COLUMNS = (
    "eng_record_type q_factor q_factor_custom_ind tower_ref_switch top_loaded_switch topload_a "
    "topload_b topload_c topload_d aug_count tower_count lat_deg lat_dir lat_min lat_sec lon_deg "
    "lon_dir lon_min lon_sec"
)
_PUBLISHED_POSITIONS = {
    "am_ant_sys": {
        "ant_sys_id": 1,
        "application_id": 2,
        "aug_count": 3,
        "hours_operation": 11,
        "lat_deg": 12,
        "lat_dir": 13,
        "lat_min": 14,
        "lat_sec": 15,
        "lon_deg": 16,
        "lon_dir": 17,
        "lon_min": 18,
        "lon_sec": 19,
        "q_factor": 20,
        "q_factor_custom_ind": 21,
        "power": 22,
        "rms_theoretical": 25,
        "tower_count": 26,
        "eng_record_type": 27,
    },
    "am_towers": {
        "ant_sys_id": 0,
        "elec_hgt_deg": 2,
        "field_ratio": 3,
        "orientation_deg": 8,
        "phasing_deg": 9,
        "spacing_deg": 11,
        "tower_ref_switch": 12,
        "tower_num": 17,
    },
}
"""The known columns of the files that have no headings, counted from 0."""
_PUBLISHED_RANGES = {
    "aug_count": (0, 99),
    "lat_deg": (0, 90),
    "lon_deg": (0, 180),
    "power": (0, 3000),
    "rms_theoretical": (0, 50_000),
    "tower_count": (0, 99),
    "elec_hgt_deg": (0, 720),
    "field_ratio": (0, math.inf),
    "orientation_deg": (-360, 360),
    "phasing_deg": (-720, 720),
    "spacing_deg": (0, 10_000),
    "tower_ref_switch": (0, 1),
    "tower_num": (0, 99),
}
_PUBLISHED_CODES = {
    "ant_sys_id": r"\d+",
    "hours_operation": "[A-Z]?",
    "lat_dir": "[NS]?",
    "lon_dir": "[EW]?",
    "q_factor_custom_ind": "[YN01]?",
    "eng_record_type": "[A-Z]?",
}
_LAYOUT_ADVICE = "use the FCC's own file, or put its column names in the first row"


def heading_key(heading: str) -> str:
    """Return only the letters and digits of a heading, in lower case."""
    return "".join(filter(str.isalnum, headings.normalise_text(heading)))


class CdbsRow:
    """One row of a CDBS table, whose cells are read by the FCC's column names."""

    def __init__(self, location: str, numbers: NumberParser, cells: dict[str, object]) -> None:
        self.location = location
        self._numbers = numbers
        self._cells = cells

    def text(self, name: str) -> str:
        """Return the cell of the column `name` in upper case, or "" if the column is absent."""
        return cell_text(self._cells.get(name, "")).upper().removesuffix(".0")

    def number(self, name: str, default: float | None = None) -> float:
        """Return the number in the column `name`, or any `default` if the cell is empty.

        An absent column is an error, except for a "switch" column with a default.
        """
        if (
            not self.text(name)
            and default is not None
            and (name in self._cells or "switch" in name)
        ):
            return default
        with self.prefix_errors(f", column {name!r}"):
            return self._numbers.parse_number(self._cells.get(name, ""))

    @contextmanager
    def prefix_errors(self, column: str = "") -> Iterator[None]:
        """Put this row's file and number before the message of an InputError in the context.

        The method `number` does that itself, so read the cells before entering this context.
        """
        try:
            yield
        except InputError as error:
            raise error.prefixed(f"{self.location}{column}: ") from None


@dataclass(frozen=True)
class CdbsTable:
    """The wanted rows of a table by their key, and whether the file has a heading row."""

    groups: dict[str, list[CdbsRow]]
    has_headings: bool


def read_cdbs_table(source: Path, name: str, key_column: str, keys: Collection[str]) -> CdbsTable:
    """Return the rows of the table `name` whose `key_column` has one of `keys`.

    `source` is a folder or a zip. The table am_augs has no rows if it is absent, or if it has no
    headings, because the order of its columns is not known.
    """
    found = _find_table(source, name)
    if found is None:
        return CdbsTable({}, False)
    path, raw = found
    first_line = re.split(rb"[\r\n]", raw[:10_000].lstrip(), maxsplit=1)[0]
    has_headings = (
        table_reader.is_workbook(raw)
        or b"|" not in first_line
        or not re.search(rb"(^|\|) *\d+ *\|", first_line)
    )
    if has_headings and raw.strip():
        table, indices = _read_with_headings(raw, path, name)
        numbers = NumberParser(table, indices.values())
    elif name in _PUBLISHED_POSITIONS:
        indices = _PUBLISHED_POSITIONS[name]
        table = _read_by_position(raw, path, indices, key_column, keys)
        numbers = NumberParser(table, indices.values(), decimal=".")
    else:
        return CdbsTable({}, False)
    groups = defaultdict(list)
    for number, cells in table.rows:
        key = cell_text(cells[indices[key_column]]).removesuffix(".0")
        if key in keys:
            named_cells = {column: cells[index] for column, index in indices.items()}
            groups[key].append(CdbsRow(f"{table.name}, row {number}", numbers, named_cells))
    return CdbsTable(dict(groups), has_headings)


def _find_table(source: Path, name: str) -> tuple[Path, bytes] | None:
    """Return the path and the bytes of a table, or None if it is am_augs and is absent.

    In a folder, an unpacked table is preferred to the zip that it came from.
    """
    if source.is_dir():
        present = sorted(file.name for file in source.iterdir())
        files = [source / file for file in present if Path(file).stem.lower() == name]
        files = [file for file in files if file.suffix.lower() != ".zip"] or files
        if len(files) == 1 and files[0].suffix.lower() != ".zip":
            return files[0], read_limited(existing_path(files[0]), table_reader.MAX_BYTES)
    else:
        present = []
        files = [source]
    if len(files) == 1:
        raw = read_limited(existing_path(files[0]), table_reader.MAX_BYTES)
        present += zip_archives.member_names(raw)
        if (content := fcc_files.table_in_zip(raw, files[0], name)) is not None:
            return files[0] / name, content
    if name == "am_augs" and len(files) < 2:
        return None
    message = f"{source}: it must hold one file named {name}"
    if any(file.lower().startswith("app_am_") for file in present):
        message += "; the layout of the LMS tower tables is not known, so give the CDBS tables"
    else:
        message += "; the CDBS tables are am_ant_sys, am_towers and optionally am_augs"
    raise InputError(message)


def _read_with_headings(raw: bytes, path: Path, name: str) -> tuple[InputTable, dict[str, int]]:
    """Return a table that has a heading row, and the index of each known column."""
    required = _REQUIRED_COLUMNS[name].split()
    column_by_key = {heading_key(column): column for column in required + _OPTIONAL_COLUMNS.split()}

    def is_known(heading: str) -> bool:
        return heading_key(heading) in column_by_key

    if table_reader.is_workbook(raw):
        table = table_reader.read_workbook_table(raw, path, is_known)
    else:
        text = decode_text(raw, path, None)[0]
        text = re.sub(r"(?m)\|\^\|?(?=\r?$)", "", text)  # a typed heading row lacks this ending
        table = table_reader.read_text_table(text, path, is_known)
    indices = {
        column_by_key[heading_key(heading)]: index
        for index, heading in enumerate(table.headings)
        if is_known(heading)
    }
    if missing := [column for column in required if column not in indices]:
        raise InputError(
            f"{path}: no column is headed {format_first_few(missing)}; put the FCC's column "
            "names in the first row"
        )
    table.raise_problems()
    return table, indices


def _read_by_position(
    raw: bytes, path: Path, positions: dict[str, int], key_column: str, keys: Collection[str]
) -> InputTable:
    """Return the wanted rows of a table that has no headings.

    Only the values can show that the columns are in the expected order, so they are checked in the
    first row and in each wanted row.
    """
    width = max(positions.values()) + 1
    table = InputTable(str(path), [""] * width, [])
    is_empty = True
    for number, cells in fcc_files.split_rows(raw, str(path)):
        if len(cells) < width:
            raise InputError(
                f"{path}, row {number}: it has {len(cells)} cells, and the FCC's rows have at "
                f"least {width}; {_LAYOUT_ADVICE}"
            )
        is_wanted = cells[positions[key_column]].strip() in keys
        if is_wanted or is_empty:
            cells = [cell.strip() for cell in cells[:width]]
            for column, index in positions.items():
                if not _is_plausible(column, cells[index]):
                    raise InputError(
                        f"{path}, row {number}: cell {index + 1} should be the {column}, but is "
                        f"{cells[index][:20]!r}; {_LAYOUT_ADVICE}"
                    )
        if is_wanted:
            table.rows.append((number, cells))
        is_empty = False
    if is_empty:
        raise InputError(f"{path}: it is empty")
    return table


def _is_plausible(column: str, text: str) -> bool:
    """Return whether a cell of a published table can belong to `column`."""
    if column in _PUBLISHED_CODES:
        return bool(re.fullmatch(_PUBLISHED_CODES[column], text.upper()))
    low, high = _PUBLISHED_RANGES.get(column, (0, math.inf))
    try:
        return not text or low <= float(text) <= high
    except ValueError:
        return False

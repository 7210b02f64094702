"""Build tower arrays from the FCC's CDBS tables am_ant_sys, am_towers and am_augs."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.stations.antennas.towers import Tower, TowerArray
from coverage_engine.stations.lists.column_layout import ColumnLayout
from coverage_engine.stations.lists.column_roles import POWER_ROLES
from coverage_engine.tables import headings
from coverage_engine.tables.number_parser import NumberParser
from coverage_engine.tables.table_reader import InputTable, cell_text, format_first_few, read_table

_REQUIRED_COLUMNS = {
    "am_ant_sys": "ant_sys_id application_id hours_operation power rms_theoretical",
    "am_towers": "ant_sys_id tower_num field_ratio phasing_deg spacing_deg orientation_deg "
    "elec_hgt_deg",
    "am_augs": "ant_sys_id azimuth_deg span_deg radiation_aug",
}
_OPTIONAL_COLUMNS = (
    "eng_record_type q_factor q_factor_custom_ind tower_ref_switch top_loaded_switch topload_a "
    "topload_b topload_c topload_d"
)


def _heading_key(heading: str) -> str:
    """Return only the letters and digits of a heading, in lower case."""
    return "".join(filter(str.isalnum, headings.normalise_text(heading)))


class _CdbsRow:
    """One row of a CDBS table, whose cells are read by the FCC's column names."""

    def __init__(
        self, table: InputTable, numbers: NumberParser, number: int, cells: dict[str, object]
    ) -> None:
        self.location = f"{table.name}, row {number}"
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


def _read_grouped_rows(folder: Path, name: str, key_column: str) -> dict[str, list[_CdbsRow]]:
    """Read the CDBS table `name` in `folder`, and return its rows grouped by `key_column`."""
    files = [file for file in sorted(folder.iterdir()) if file.stem.lower() == name]
    if len(files) != 1:
        is_lms = any(file.name.lower().startswith("app_am_") for file in folder.iterdir())
        message = f"{folder}: it must hold one file each named {', '.join(_REQUIRED_COLUMNS)}"
        if is_lms:
            message += "; the layout of the LMS tower tables is not known, so give the CDBS tables"
        raise InputError(message)
    column_by_key = {
        _heading_key(column): column
        for column in f"{_REQUIRED_COLUMNS[name]} {_OPTIONAL_COLUMNS}".split()
    }
    table = read_table(
        existing_path(files[0]), lambda heading: _heading_key(heading) in column_by_key
    )
    column_indices = {
        column_by_key[_heading_key(heading)]: index
        for index, heading in enumerate(table.headings)
        if _heading_key(heading) in column_by_key
    }
    required = _REQUIRED_COLUMNS[name].split()
    if missing := [column for column in required if column not in column_indices]:
        raise InputError(
            f"{files[0]}: no column is headed {format_first_few(missing)}; put the FCC's column "
            "names in the first row"
        )
    table.raise_problems()
    number_parser = NumberParser(table, column_indices.values())
    groups = defaultdict(list)
    for number, cells in table.rows:
        record = _CdbsRow(
            table,
            number_parser,
            number,
            {key: cells[index] for key, index in column_indices.items()},
        )
        groups[record.text(key_column)].append(record)
    return groups


def _build_towers(records: list[_CdbsRow]) -> list[Tower]:
    """Return one array's Towers from its am_towers rows, or none if a type is not supported.

    Plain, top-loaded and sectionalised towers are supported. A position that is given from the
    previous tower is converted to one from the array's reference point.
    """
    towers = []
    position = 0j
    for record in sorted(records, key=lambda record: record.number("tower_num")):
        offset = cmath.rect(
            record.number("spacing_deg", 0), math.radians(record.number("orientation_deg", 0))
        )
        position = offset + (position if record.number("tower_ref_switch", 0) == 1 else 0)
        match record.number("top_loaded_switch", 0):
            case 0:
                shape = {"height_deg": record.number("elec_hgt_deg")}
            case 1:
                shape = {"height_deg": record.number("topload_a")}
                shape["top_loading_deg"] = record.number("topload_b")
            case 2:
                names = "lower_height_deg", "lower_loading_deg", "height_deg", "top_loading_deg"
                shape = {
                    name: record.number(f"topload_{letter}", 0)
                    for name, letter in zip(names, "abcd", strict=True)
                }
            case _:
                return []
        field_ratio = record.number("field_ratio", 1 if len(records) == 1 else None)
        phase_deg = record.number("phasing_deg", 0)
        with record.prefix_errors():
            towers.append(
                Tower(
                    **shape,
                    field_ratio=field_ratio,
                    phase_deg=phase_deg,
                    spacing_deg=abs(position),
                    bearing_deg=math.degrees(cmath.phase(position)) % 360,
                )
            )
    return towers


def _build_array(
    system: _CdbsRow, towers: list[Tower], augmentations: list[_CdbsRow]
) -> TowerArray:
    """Return the TowerArray for an am_ant_sys row, given its towers and its am_augs rows."""
    power_kw = system.number("power")
    rms = system.number("rms_theoretical")
    if len(towers) == 1:  # a single tower's field is listed for 1 kW, with no standard pattern
        with system.prefix_errors():
            return TowerArray(towers, power_kw, rms * math.sqrt(max(power_kw, 0)))
    columns = "azimuth_deg", "span_deg", "radiation_aug"
    spans = [[record.number(name) for name in columns] for record in augmentations]
    is_custom = system.text("q_factor_custom_ind") in ("Y", "1", "TRUE")
    q_mv_m = system.number("q_factor") if is_custom else None
    with system.prefix_errors():
        return TowerArray(
            towers,
            power_kw,
            rms,
            standard=True,
            augmentations=spans,
            q_mv_m=q_mv_m,
        )


def add_array_column(layout: ColumnLayout, tower_tables: PathLike) -> None:
    """Append a column of TowerArrays to `layout.table`, from the folder `tower_tables`.

    Each row's array is found by its application ID and period, and replaces its listed power. Rows
    with no matching array keep their power, and are named in a note.
    """
    folder = existing_path(tower_tables)
    table = layout.table
    if not folder.is_dir():
        raise InputError(
            f"{folder}: tower_tables must be the folder that holds the tables",
            setting="tower_tables",
        )
    id_indices = [
        index
        for index, heading in enumerate(table.headings)
        if _heading_key(heading) == "applicationid"
    ]
    if not id_indices or layout.find("array"):
        raise InputError(
            f"{table.name}: tower_tables is for a list with an application_id and no arrays, such "
            "as the FCC's AM Query; leave it out",
            setting="tower_tables",
        )
    systems = _read_grouped_rows(folder, "am_ant_sys", "application_id")
    towers, augmentations = (
        _read_grouped_rows(folder, name, "ant_sys_id") for name in list(_REQUIRED_COLUMNS)[1:]
    )
    period = layout.find("period")
    rows_without_array = []
    for number, cells in table.rows:
        hours = cell_text(cells[period.index]).upper()[:1] if period else "U"
        matches = [
            system
            for system in systems.get(cell_text(cells[id_indices[0]]).removesuffix(".0"), ())
            if system.text("hours_operation") == (hours if hours in tuple("DNC") else "U")
            and system.text("eng_record_type") in ("", "C")
        ]
        system_id = matches[0].text("ant_sys_id") if len(matches) == 1 else ""
        row_towers = _build_towers(towers.get(system_id, [])) if system_id else []
        if row_towers:
            array = _build_array(matches[0], row_towers, augmentations[system_id])
            cells[len(table.headings) :] = [array]
            for column in layout.find_all(*POWER_ROLES):
                cells[column.index] = ""
        else:
            cells[len(table.headings) :] = [""]
            rows_without_array.append(number)
    table.headings.append("array")
    if rows_without_array:
        table.add_note(
            f"{folder} has no single current array of plain, top-loaded or sectionalised towers "
            f"for {len(rows_without_array)} rows, which keep their listed power "
            f"({format_first_few(rows_without_array)})."
        )

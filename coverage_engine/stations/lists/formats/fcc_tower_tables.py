"""Build tower arrays from the FCC's CDBS tables am_ant_sys, am_towers and am_augs."""

import cmath
import math
from collections import defaultdict
from pathlib import Path
from typing import Any

from coverage_engine.core.downloadable_files import CDBS
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.stations.antennas.towers import Tower, TowerArray
from coverage_engine.stations.lists.column_layout import ColumnLayout
from coverage_engine.stations.lists.column_roles import POWER_ROLES
from coverage_engine.stations.lists.formats.cdbs_tables import CdbsRow, heading_key, read_cdbs_table
from coverage_engine.stations.lists.formats.published_lists import is_lms_file_number
from coverage_engine.tables.table_reader import cell_text, format_first_few

_MAX_SITE_OFFSET_KM = 5.0
"""An array farther than this from the listed site is another station's, whatever its datum."""
_KM_PER_DEGREE = 111.2
_NO_ARRAY = (
    "{source} has no single current array of plain, top-loaded or sectionalised towers for {count} "
    "rows, which keep their listed power"
)
_NO_APPLICATION = (
    "{count} rows were filed in LMS or have no application ID, so they are not in the CDBS tables, "
    "and keep their listed power"
)
_OTHER_SITE = (
    "{source} has an array at another site for {count} rows, which keep their listed power"
)
_NO_TOP_LOADING = (
    "am_towers has no headings, so top loading could not be read, and the towers of {count} rows "
    "were taken as plain. This may change their sky wave"
)
_NO_AUGMENTATIONS = (
    "{count} rows may have augmentations that were not applied, so they may radiate more on some "
    "bearings; give am_augs with the FCC's column names in its first row"
)


def _build_towers(records: list[CdbsRow]) -> list[Tower]:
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


def _build_array(system: CdbsRow, towers: list[Tower], augmentations: list[CdbsRow]) -> TowerArray:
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


def _is_complete(system: CdbsRow, records: list[CdbsRow], has_headings: bool) -> bool:
    """Return whether an antenna system has all its towers and, as published, all its values."""
    count = system.number("tower_count") if system.text("tower_count") else 0
    if not records or count not in (0, len(records)):
        return False
    return has_headings or (
        all(system.number(name, 0) for name in ("power", "rms_theoretical"))
        and all(record.number("elec_hgt_deg", 0) for record in records)
    )


def _is_at_listed_site(system: CdbsRow, layout: ColumnLayout, cells: list[Any]) -> bool:
    """Return whether an antenna system is at a row's site, or either position is not given."""
    listed = []
    tabulated = []
    for axis in ("lat", "lon"):
        column = layout.find(axis)
        if not (column and system.text(f"{axis}_deg") and system.text(f"{axis}_dir")):
            return True
        try:
            listed.append(layout.read_degrees(cells, column))
        except InputError:  # the reader of the rows reports it
            return True
        degrees = sum(
            system.number(f"{axis}_{part}") / 60**power
            for power, part in enumerate(("deg", "min", "sec"))
            if system.text(f"{axis}_{part}")
        )
        tabulated.append(-degrees if system.text(f"{axis}_dir") in ("S", "W") else degrees)
    east_deg = ((listed[1] - tabulated[1] + 180) % 360 - 180) * math.cos(math.radians(listed[0]))
    return math.hypot(listed[0] - tabulated[0], east_deg) * _KM_PER_DEGREE <= _MAX_SITE_OFFSET_KM


def _application_ids(layout: ColumnLayout) -> list[str]:
    """Return each row's CDBS application ID, or "" for a row that has none or was filed in LMS."""
    table = layout.table
    keys = [heading_key(heading) for heading in table.headings]
    if "applicationid" not in keys or layout.find("array"):
        raise InputError(
            f"{table.name}: tower_tables is for a list with an application_id and no arrays, such "
            "as the FCC's AM Query; leave it out",
            setting="tower_tables",
        )
    id_index = keys.index("applicationid")
    file_indices = [index for index, key in enumerate(keys) if key in ("filenumber", "fileno")]
    return [
        ""
        if any(is_lms_file_number(cell_text(cells[index])) for index in file_indices)
        else cell_text(cells[id_index]).removesuffix(".0")
        for _, cells in table.rows
    ]


def _source_path(tower_tables: PathLike) -> Path:
    """Return the folder or zip that holds the tables, which may be named as "cdbs"."""
    source = existing_path(CDBS.require_path() if CDBS.is_named_by(tower_tables) else tower_tables)
    if not source.is_dir() and source.suffix.lower() != ".zip":
        raise InputError(
            f"{source}: tower_tables must be the folder that holds the tables, or a zip of them",
            setting="tower_tables",
        )
    return source


def add_array_column(layout: ColumnLayout, tower_tables: PathLike) -> None:
    """Append a column of TowerArrays to `layout.table`, from the folder or zip `tower_tables`.

    Each row's array is found by its application ID, period and site, and replaces its listed power.
    Rows with no matching array keep their power, and are named in a note.
    """
    source = _source_path(tower_tables)
    table = layout.table
    application_ids = _application_ids(layout)
    systems = read_cdbs_table(source, "am_ant_sys", "application_id", set(application_ids) - {""})
    system_ids = {row.text("ant_sys_id") for group in systems.groups.values() for row in group}
    towers = read_cdbs_table(source, "am_towers", "ant_sys_id", system_ids)
    augmentations = read_cdbs_table(source, "am_augs", "ant_sys_id", system_ids)
    has_headings = systems.has_headings and towers.has_headings
    period = layout.find("period")
    rows_by_note = defaultdict(list)
    for (number, cells), application_id in zip(table.rows, application_ids, strict=True):
        hours = cell_text(cells[period.index]).upper()[:1] if period else "U"
        matches = [
            system
            for system in systems.groups.get(application_id, ())
            if system.text("hours_operation") == (hours if hours in tuple("DNC") else "U")
            and system.text("eng_record_type") in ("", "C")
        ]
        system_id = matches[0].text("ant_sys_id") if len(matches) == 1 else ""
        records = towers.groups.get(system_id, [])
        cells[len(table.headings) :] = [""]
        if not application_id:
            rows_by_note[_NO_APPLICATION].append(number)
        elif system_id and not _is_at_listed_site(matches[0], layout, cells):
            rows_by_note[_OTHER_SITE].append(number)
        elif (
            system_id
            and _is_complete(matches[0], records, has_headings)
            and (row_towers := _build_towers(records))
        ):
            spans = augmentations.groups.get(system_id, [])
            cells[-1] = _build_array(matches[0], row_towers, spans)
            for column in layout.find_all(*POWER_ROLES):
                cells[column.index] = ""
            if not towers.has_headings:
                rows_by_note[_NO_TOP_LOADING].append(number)
            if len(records) > 1 and _lacks_spans(matches[0], spans, augmentations.has_headings):
                rows_by_note[_NO_AUGMENTATIONS].append(number)
        else:
            rows_by_note[_NO_ARRAY].append(number)
    table.headings.append("array")
    for note, rows in rows_by_note.items():
        text = note.format(source=source, count=len(rows))
        table.add_note(f"{text} ({format_first_few(rows)}).")


def _lacks_spans(system: CdbsRow, spans: list[CdbsRow], is_table_read: bool) -> bool:
    """Return whether an array may have augmentations that are not among `spans`."""
    if system.text("aug_count"):
        return system.number("aug_count") > len(spans)
    return not is_table_read


def check_tables(source: Path) -> None:
    """Raise InputError unless a folder or a zip holds tower tables that can be read."""
    for name in ("am_ant_sys", "am_towers", "am_augs"):
        read_cdbs_table(source, name, "ant_sys_id", ())

"""Build a list of licensed AM stations from the FCC's LMS tables facility and app_am_antenna."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from coverage_engine.core.downloadable_files import LMS
from coverage_engine.core.errors import InputError
from coverage_engine.stations.lists.formats import fcc_files
from coverage_engine.stations.lists.formats.published_lists import StationTable
from coverage_engine.stations.marks import Mark
from coverage_engine.tables.table_reader import InputTable, format_first_few

_FILING_COLUMNS = ("license_filing_id", "latest_filing_version_id")
_LAT_COLUMNS = ("lat_dir", "lat_deg", "lat_min", "lat_sec")
_LON_COLUMNS = ("long_dir", "long_deg", "long_min", "long_sec")
_COLUMNS = {
    "facility": ("callsign", "service_code", "facility_status", "frequency", *_FILING_COLUMNS),
    "app_am_antenna": (
        "aapp_application_id",
        "am_ant_mode_code",
        "dir_ind",
        "power",
        *_LAT_COLUMNS,
        *_LON_COLUMNS,
    ),
}
_LICENSED_STATUSES = ("LICEN", "LICRP")
_HEADINGS = ("call sign", "frequency (kHz)", "period", "power (kW)", "latitude", "longitude")


def is_lms_zip(member_names: list[str]) -> bool:
    """Return whether a zip's members include the LMS table of AM antennas."""
    return any(PurePosixPath(name).name.lower() == "app_am_antenna.dat" for name in member_names)


def read_lms_zip(raw: bytes, path: Path) -> StationTable:
    """Return one row for each antenna of each licensed AM station, numbered as in app_am_antenna.

    The antennas are those of the station's licence, or else those of its latest filing.
    """
    antennas_by_filing = defaultdict(list)
    for number, antenna in _active_rows(raw, path, "app_am_antenna"):
        if all(antenna[name] for name in ("aapp_application_id", "power", "lat_deg", "long_deg")):
            antennas_by_filing[antenna["aapp_application_id"]].append((number, antenna))
    table = InputTable(str(path), list(_HEADINGS), [])
    listing = StationTable(LMS.title, table)
    left_out: list[str] = []
    from_latest_filing: list[str] = []
    for _, facility in _active_rows(raw, path, "facility"):
        if (
            facility["service_code"] != "AM"
            or facility["facility_status"] not in _LICENSED_STATUSES
        ):
            continue
        name = facility["callsign"]
        licensed, latest = (antennas_by_filing.get(facility[key]) for key in _FILING_COLUMNS)
        if not licensed:
            (from_latest_filing if latest else left_out).append(name)
        for number, antenna in licensed or latest or ():
            site = (" ".join(antenna[key] for key in keys) for keys in (_LAT_COLUMNS, _LON_COLUMNS))
            operation = antenna["am_ant_mode_code"], antenna["power"]
            table.rows.append((number, [name, facility["frequency"], *operation, *site]))
            if antenna["dir_ind"] == "Y":
                listing.marks[number] = {Mark.DIRECTIONAL}
    if from_latest_filing:
        table.add_note(
            f"{len(from_latest_filing)} stations have the values of their latest filing, which may "
            f"be only an application ({format_first_few(from_latest_filing)})."
        )
    if left_out:
        table.add_note(
            f"{len(left_out)} licensed stations have no site or power in these tables, and were "
            f"left out ({format_first_few(left_out)}). For a complete list, use the FCC's AM Query."
        )
    return listing


def _active_rows(raw: bytes, path: Path, name: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield the number and the needed cells, by heading, of each active row of a table."""
    content = fcc_files.table_in_zip(raw, path, name)
    if content is None:
        raise InputError(
            f"{path}: a station list needs the LMS tables {' and '.join(_COLUMNS)}; join them "
            "with: coverage-engine data add lms facility.zip app_am_antenna.zip"
        )
    file_name = f"{path}, table {name}"
    rows = fcc_files.split_rows(content, file_name)
    headings = [heading.strip().lower() for heading in next(rows, (0, []))[1]]
    needed = ("active_ind", *_COLUMNS[name])
    if missing := [column for column in needed if column not in headings]:
        raise InputError(
            f"{file_name}: no column is headed {format_first_few(missing)}; download it again, or "
            "use the FCC's AM Query"
        )
    indices = {column: headings.index(column) for column in needed}
    for number, cells in rows:
        if len(cells) == len(headings):
            if cells[indices["active_ind"]].strip() == "Y":
                yield number, {column: cells[index].strip() for column, index in indices.items()}
        elif name != "facility" or "AM" in cells:  # other services' rows do not matter
            raise InputError(
                f"{file_name}, row {number}: it has {len(cells)} cells for {len(headings)} "
                "headings; correct it, or download the table again"
            )

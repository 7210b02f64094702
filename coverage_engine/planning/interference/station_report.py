"""The station report: one station's service by day and by night, in one result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.study_result import ResultTable, StudyResult
from coverage_engine.planning.interference.interference_map import map_interference
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.service import result_tables
from coverage_engine.planning.service.area_counter import AreaCounter
from coverage_engine.planning.service.result_tables import Outline
from coverage_engine.settings.studies import ContourSettings
from coverage_engine.stations.operations import StationOperations
from coverage_engine.stations.transmitter import Transmitter, validate_stations

_DEFAULT_CONTOURS_MV_M = np.array([0.5, 2, 5, 25])
_MAP_NAMES = "field_strength", "usable_field", "margin", "dominant_interferer"
_ATTRIBUTES_BY_TIME = "area_km2", "land_area_km2", "population", "emrp_kw", "antenna"


@jobs.REPORT
def station_report(
    station: Transmitter | Sequence[Transmitter],
    others: Sequence[Transmitter] = (),
    **options: Unpack[keywords.StationReport],
) -> xr.Dataset:
    """Compute a station's service by day and by night, with its contours, towns and interferers.

    This runs `interference_map` for each period in which the station is on the air, on one grid.
    A threshold is required, in any of the forms that `service_area` accepts.

    Parameters
    ----------
    station
        The station. If it operates differently by day and by night, give two transmitters, each
        with its `period`.
    others
        The other stations, which may interfere. By default there are none.

    Returns
    -------
    xarray.Dataset
        The names below that start with `day_` also exist with `night_`, for the periods in which
        the station is on the air. `interference_map` explains the variables and the columns.

        - Attributes: `day_area_km2`, `day_land_area_km2`, `day_population`, `day_emrp_kw` and
          `day_antenna`, and the notes in `assumptions`.
        - Maps: `day_field_strength` and `day_usable_field` (dB(µV/m)), `day_margin` (dB) and
          `day_dominant_interferer`. `field_strength` repeats the map of the first period.
        - `day_first_range` and `day_last_range` (km), by bearing.
        - Tables `station` and `outline`, each with the extra column `time`. `outline` includes
          the field-strength contours.
        - Table `town`, with the columns `day_field_dbuvm` and `day_margin_db`.

    Notes
    -----
    Unless `contours_dbuvm` is given, the contours are those of 0.5, 2, 5 and 25 mV/m that are more
    than 1 dB above the threshold.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> station = ce.Transmitter(lat=40, lon=-100, frequency_khz=1000, emrp_kw=1)
    >>> other = ce.Transmitter(lat=40, lon=-97, frequency_khz=1000, emrp_kw=1)
    >>> report = ce.station_report(
    ...     station, [other], threshold_dbuvm=60, conductivity=8, resolution_km=1
    ... )
    >>> round(report.day_area_km2, -3), round(report.night_area_km2, -3)
    (8000.0, 1000.0)
    """
    operations = StationOperations.from_argument(station, "station")
    others = validate_stations(others)
    arguments = jobs.REPORT.parse(options)
    studies = {
        time: Study.from_keywords(arguments.with_values(time=time), needs_minimum=True)
        for time in operations.rows_by_period()
    }
    rows = {
        time: studies[time].scenario.prepare_subject(row)
        for time, row in operations.rows_by_period().items()
    }
    first_time, first_row = next(iter(rows.items()))
    plane = SitePlane(first_row.lat, first_row.lon)
    request = arguments.get(GridRequest)
    levels = arguments.get(ContourSettings).levels
    if request.radius_km is None and not request.is_fixed:
        lowest_level = levels.min(initial=np.inf)
        radius_km = max(studies[time].radius_km(row, lowest_level) for time, row in rows.items())
        radius_km += max(plane.turn_towards(row.lat, row.lon)[1] for row in rows.values())
        request = replace(request, radius_km=min(radius_km, checks.MAX_DISTANCE_KM))
    if not levels.size:
        levels = 60 + 20 * np.log10(_DEFAULT_CONTOURS_MV_M)
        levels = levels[levels > studies[first_time].threshold.at_site(first_row) + 1]

    grid = request.build_grid(plane)
    by_time = {
        time: map_interference(studies[time], row, others, request, grid)
        for time, row in rows.items()
    }
    result = _merge_results(
        by_time, AreaCounter(grid, studies[first_time].population), levels, first_row
    )
    result.notes += operations.notes
    if others and "night" in rows:
        result.notes += studies["night"].missing_foreign_note(first_row, others)
    used = set().union(*(studies[time].settings_used([row]) for time, row in rows.items()))
    result.notes += arguments.unused_notes(used | request.setting_names() | {"contours_dbuvm"})
    return result.to_dataset()


def _merge_results(
    by_time: dict[str, StudyResult], counter: AreaCounter, levels: np.ndarray, site: Transmitter
) -> StudyResult:
    """Merge the interference results of each time, and add contours at `levels` in dB(µV/m)."""
    shared_attributes = {
        name: value
        for study in reversed(by_time.values())
        for name, value in study.attributes.items()
        if not name.endswith(("area_km2", "population", "reaches_edge"))
    }
    title = {"study": "coverage report", "time": " and ".join(by_time)}
    result = StudyResult(shared_attributes | title, [], counter.grid)
    result.maps["field_strength"] = next(iter(by_time.values())).maps["field_strength"]
    station_rows: list[dict[str, Any]] = []
    outline_rows: list[dict[str, Any]] = []
    town_maps: dict[str, np.ndarray] = {}
    truncated_names = []
    for time, study in by_time.items():
        field = study.maps["field_strength"]
        numbers = study.maps["dominant_interferer"]
        numbers[numbers > 0] += len(station_rows)
        result.maps |= {f"{time}_{name}": study.maps[name] for name in _MAP_NAMES}
        result.by_bearing |= {f"{time}_{name}": km for name, km in study.by_bearing.items()}
        result.attributes |= {
            f"{time}_{name}": study.attributes[name] for name in _ATTRIBUTES_BY_TIME
        }
        result.notes += study.notes
        town_maps |= {f"{time}_field_dbuvm": field, f"{time}_margin_db": study.maps["margin"]}
        contours = [Outline.from_field(field, level, counter) for level in levels]
        truncated_names += [contour.name for contour in contours if contour.totals.reaches_edge]
        station_rows += [{"time": time, **row} for row in study.tables["station"].rows]
        outline_rows += [{"time": time, **row} for row in study.tables["outline"].rows]
        outline_rows += [{"time": time, **contour.row} for contour in contours]
    if truncated_names:
        result.notes.append(result_tables.map_edge_note(truncated_names))
    result.tables = {
        "station": ResultTable(station_rows),
        "outline": ResultTable(outline_rows),
        "town": result_tables.town_table(counter.grid, town_maps, site),
    }
    return result

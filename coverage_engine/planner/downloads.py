"""Build the planner's downloads: any output format, or a plan that reproduces the study."""

import io
import json
import os
import zipfile
from typing import Any

import tomli_w
import xarray as xr

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.core import checks
from coverage_engine.mapping.on_air import is_on_air
from coverage_engine.models.model_registry import GROUND_WAVE
from coverage_engine.output import writing
from coverage_engine.planner import studies
from coverage_engine.planner.form import ParsedForm
from coverage_engine.planning.runs import plan
from coverage_engine.stations.antennas import serialisation

FORMATS = {
    "plan.zip": "The station list and plan",
    "report.html": "Report, by day and night",
    "study.html": "Report of this study",
    "map.png": "Picture, PNG",
    "map.pdf": "Picture, PDF",
    "map.svg": "Picture, SVG",
    "map.tif": "GeoTIFF",
    "map.gpkg": "GeoPackage",
    "map.kmz": "KMZ",
    "map.kml": "KML",
    "map.geojson": "GeoJSON",
    "study.xlsx": "Workbook",
    "study.csv": "CSV",
    "study.json": "JSON",
    "study.nc": "NetCDF",
}
_STATION_COLUMNS = (
    "name",
    "lat",
    "lon",
    "frequency_khz",
    "emrp_kw",
    "mast_height_m",
    "period",
    "system",
    "network",
    "station_class",
    "country",
)


def encode_download(name: object, parsed_form: ParsedForm, result: xr.Dataset) -> bytes:
    """Return the contents of the download `name`, a key of `FORMATS`, for a form and its result."""
    name = checks.choice("format", name, FORMATS)
    if name == "plan.zip":
        return _encode_plan_zip(parsed_form, result)
    if name == "report.html":
        result = ce.station_report(
            parsed_form.operations.rows,
            parsed_form.others or [],
            **studies.job_keywords(parsed_form, jobs.REPORT),
        )
    return writing.encode_result(result, os.path.splitext(name)[1], parsed_form.presentation)


def _station_row(station: ce.Transmitter) -> dict[str, Any]:
    """Return a station as an entry of a TOML station list, without its empty values."""
    values = {key: getattr(station, key) for key in _STATION_COLUMNS}
    row = {key: value for key, value in values.items() if value not in (None, "")}
    if station.has_measured_ground and station.measured_ground:
        row["measured_ground"] = os.path.abspath(station.measured_ground)
    if station.antenna:
        kind = "array" if isinstance(station.antenna, ce.TowerArray) else "pattern"
        row[kind] = {
            key: value
            for key, value in json.loads(serialisation.serialise_antenna(station.antenna)).items()
            if value is not None
        }
    return row


def _make_paths_absolute(name: str, value: Any) -> Any:
    """Return the value of the setting `name` with any file paths made absolute.

    Relative paths in a plan start from the plan's folder, and the user may save it anywhere.
    """
    if isinstance(value, list):
        return [_make_paths_absolute(name, item) for item in value]
    is_file = jobs.PLANNER.options[name].form in ("file", "files") and isinstance(value, str)
    is_path = is_file and (os.path.exists(value) or ".toml:" in value)
    return os.path.abspath(value) if is_path else value


def _encode_plan_zip(parsed_form: ParsedForm, result: xr.Dataset) -> bytes:
    """Return a ZIP file with a plan and a station list that reproduce the study.

    The list has the studied station first, followed by its interferers.
    """
    tables = {
        key: {
            name: _make_paths_absolute(name, value)
            for name, value in studies.job_keywords(parsed_form, job).items()
        }
        for key, job in plan.PLAN_TABLES.items()
    }
    tables["grid"] = {key: float(result.attrs[key]) for key in ("radius_km", "resolution_km")}
    model = parsed_form.options.get("model", GROUND_WAVE)
    tables["model"] = {} if model == GROUND_WAVE else {"name": model} | tables["model"]
    if parsed_form.others is None:
        del tables["interference"]
    else:
        tables["model"].pop("time_percent", None)  # here it applies to the interferers
    document = {
        "format_version": plan.FORMAT_VERSION,
        "stations": "stations.toml",
        "output": "results",
        "times": [parsed_form.options.get("time", "day")],
        **{
            key: table
            for key, table in (tables | {"outputs": parsed_form.presentation_options}).items()
            if table or key == "interference"
        },
    }
    studied_stations = set(
        zip(
            result.station_lat.values,
            result.station_lon.values,
            result.station_frequency_khz.values,
            strict=True,
        )
    )
    scenario = studies.build_scenario(parsed_form)
    station = scenario.prepare_subject(parsed_form.station)
    if not is_on_air(station, scenario.time):
        station = station.replace(period="all")  # the page studied it at this time anyway
    neighbours, _ = scenario.select_neighbours(parsed_form.others or [], [station.frequency_khz])
    others = [
        row for row in neighbours if (row.lat, row.lon, row.frequency_khz) in studied_stations
    ]
    station_list = {"station": [_station_row(row) for row in (station, *others)]}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("plan.toml", "# coverage-engine run plan.toml\n" + tomli_w.dumps(document))
        archive.writestr("stations.toml", tomli_w.dumps(station_list))
    return buffer.getvalue()

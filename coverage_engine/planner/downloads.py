"""What the page saves: any output, or the list and the plan that repeat its figures."""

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
from coverage_engine.models.table import GROUND_WAVE
from coverage_engine.output import writing
from coverage_engine.planner import studies
from coverage_engine.planner.form import Scene
from coverage_engine.planning.runs import plan
from coverage_engine.stations.antennas import stored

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
_COLUMNS = (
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


def content(name: object, scene: Scene, result: xr.Dataset) -> bytes:
    """One of FORMATS."""
    name = checks.choice("format", name, FORMATS)
    if name == "plan.zip":
        return _plan(scene, result)
    if name == "report.html":
        result = ce.station_report(
            scene.operations.rows, scene.others or [], **studies.keywords(scene, jobs.REPORT)
        )
    return writing.encoded(result, os.path.splitext(name)[1], scene.how)


def _row(station: ce.Transmitter) -> dict[str, Any]:
    row = {key: value for key in _COLUMNS if (value := getattr(station, key)) not in (None, "")}
    if station.has_measured_ground and station.measured_ground:
        row["measured_ground"] = os.path.abspath(station.measured_ground)
    if station.antenna:
        kind = "array" if isinstance(station.antenna, ce.TowerArray) else "pattern"
        row[kind] = {
            k: e for k, e in json.loads(stored.as_text(station.antenna)).items() if e is not None
        }
    return row


def _absolute(name: str, value: Any) -> Any:
    """A plan's paths start from its own folder, wherever that will be."""
    if isinstance(value, list):
        return [_absolute(name, each) for each in value]
    is_file = jobs.PLANNER.options[name].form in ("file", "files") and isinstance(value, str)
    is_path = is_file and (os.path.exists(value) or ".toml:" in value)
    return os.path.abspath(value) if is_path else value


def _plan(scene: Scene, result: xr.Dataset) -> bytes:
    """The station comes first, and then those that interfere with it."""
    tables = {
        key: {k: _absolute(k, e) for k, e in studies.keywords(scene, job).items()}
        for key, job in plan.TABLES.items()
    }
    tables["grid"] = {key: float(result.attrs[key]) for key in ("radius_km", "resolution_km")}
    model = scene.options.get("model", GROUND_WAVE)
    tables["model"] = {} if model == GROUND_WAVE else {"name": model} | tables["model"]
    if scene.others is None:
        del tables["interference"]
    else:
        tables["model"].pop("time_percent", None)  # it is the interferers'
    document = {
        "format_version": plan.FORMAT_VERSION,
        "stations": "stations.toml",
        "output": "results",
        "times": [scene.options.get("time", "day")],
        **{
            key: each
            for key, each in (tables | {"outputs": scene.showing}).items()
            if each or key == "interference"
        },
    }
    counted = set(
        zip(
            result.station_lat.values,
            result.station_lon.values,
            result.station_frequency_khz.values,
            strict=True,
        )
    )
    scenario = studies.scenario_of(scene)
    station = scenario.subject(scene.station)
    if not is_on_air(station, scenario.time):
        station = station.replace(period="all")  # the page used its figures at this time
    neighbours, _ = scenario.neighbours(scene.others or [], [station.frequency_khz])
    others = [row for row in neighbours if (row.lat, row.lon, row.frequency_khz) in counted]
    listed = {"station": [_row(row) for row in (station, *others)]}
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("plan.toml", "# coverage-engine run plan.toml\n" + tomli_w.dumps(document))
        archive.writestr("stations.toml", tomli_w.dumps(listed))
    return buffer.getvalue()

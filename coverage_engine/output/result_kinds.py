"""The kinds of result, and the file formats in which each kind can be saved."""

from typing import NamedTuple

import xarray as xr

from coverage_engine.core import checks
from coverage_engine.core.content_record import ContentRecord
from coverage_engine.core.errors import InputError

PICTURE_SUFFIXES = (".png", ".pdf", ".svg")


class ResultKind(NamedTuple):
    """The dimensions of one kind of result, and the writer module for each file suffix."""

    dims: set[str]
    plotted_variable: str
    """The variable that a picture shows."""
    writers: dict[str, str]


def _writers_by_suffix(plot_module: str, **others: str) -> dict[str, str]:
    """Return the writer module for each suffix: `plot_module` for pictures, and `others`."""
    return {f".{suffix}": module for suffix, module in others.items()} | dict.fromkeys(
        PICTURE_SUFFIXES, f"figures.{plot_module}"
    )


# Modules are given by name and imported on use, so that writing a GeoTIFF does not load matplotlib.
# A writer has `encode(result, suffix, presentation) -> bytes`.
# A plot module has `draw(result, page_style) -> Page`.
_RASTER_WRITERS = {"tif": "rasters.geotiff", "tiff": "rasters.geotiff", "nc": "rasters.netcdf"}
_TABLE_WRITERS = {"csv": "tables.csv_table", "xlsx": "tables.workbook", "nc": "rasters.netcdf"}
_VECTOR_WRITERS = {"geojson": "vectors.geojson", "gpkg": "vectors.geopackage"} | dict.fromkeys(
    ("kmz", "kml"), "vectors.kml"
)
_SUMMARY_WRITERS = {
    "csv": "tables.summary",
    "xlsx": "tables.workbook",
    "json": "tables.summary",
    "html": "report.html_report",
}
_SCORE_WRITERS = {"csv": "tables.summary", "json": "tables.summary"}
_TABLE_ONLY_WRITERS = {f".{suffix}": module for suffix, module in _TABLE_WRITERS.items()}
KINDS = {
    "study": ResultKind(
        {"y", "x", "station", "outline"},
        "field_strength",
        _writers_by_suffix("map_plot", **_RASTER_WRITERS, **_VECTOR_WRITERS, **_SUMMARY_WRITERS),
    ),
    "comparison": ResultKind(
        {"y", "x", "station", "outline"},
        "change",
        _writers_by_suffix("change_plot", **_RASTER_WRITERS, **_VECTOR_WRITERS, **_SUMMARY_WRITERS),
    ),
    "map": ResultKind(
        {"y", "x"},
        "field_strength",
        _writers_by_suffix(
            "map_plot", **_RASTER_WRITERS, **_VECTOR_WRITERS, html="report.html_report"
        ),
    ),
    "delay map": ResultKind({"y", "x"}, "asf", _writers_by_suffix("map_plot", **_RASTER_WRITERS)),
    "conductivity map": ResultKind(
        {"y", "x"}, "conductivity", _writers_by_suffix("ground_plot", **_RASTER_WRITERS)
    ),
    "polar result": ResultKind(
        {"bearing", "distance"},
        "field_strength",
        _writers_by_suffix("polar_plot", **_TABLE_WRITERS),
    ),
    "polar delay result": ResultKind(
        {"bearing", "distance"}, "asf", _writers_by_suffix("polar_plot", **_TABLE_WRITERS)
    ),
    "survey": ResultKind(
        {"reading", "window", "section", "outline"},
        "field_strength",
        _writers_by_suffix(
            "survey_plot",
            nc="rasters.netcdf",
            csv="tables.summary",
            json="tables.summary",
            geojson="vectors.geojson",
            gpkg="vectors.geopackage",
            xlsx="tables.workbook",
        ),
    ),
    "night limit": ResultKind(
        {"interferer"},
        "interferer_term_mv_m",
        _writers_by_suffix("night_limit_plot", nc="rasters.netcdf", **_SUMMARY_WRITERS),
    ),
    "score": ResultKind(
        {"record"}, "record", _writers_by_suffix("score_plot", **_TABLE_WRITERS | _SCORE_WRITERS)
    ),
    "profile": ResultKind(
        {"distance"}, "field_strength", _writers_by_suffix("profile_plot", **_TABLE_WRITERS)
    ),
    "day at one place": ResultKind(
        {"hour"}, "field_strength", _writers_by_suffix("hours_plot", **_TABLE_WRITERS)
    ),
    "chart by hour and frequency": ResultKind(
        {"hour", "frequency"}, "field_strength", _writers_by_suffix("hours_plot", **_TABLE_WRITERS)
    ),
    "family of curves": ResultKind(
        {"ground", "frequency", "distance"},
        "field_strength",
        _writers_by_suffix("curves_plot", **_TABLE_WRITERS),
    ),
    "table by bearing": ResultKind({"bearing"}, "", _TABLE_ONLY_WRITERS),
    "table by station and bearing": ResultKind({"station", "bearing"}, "", _TABLE_ONLY_WRITERS),
    "result at points": ResultKind({"point"}, "", _TABLE_ONLY_WRITERS),
    "result by station and point": ResultKind({"station", "point"}, "", _TABLE_ONLY_WRITERS),
    "study without maps": ResultKind(
        {"station", "outline"},
        "",
        _TABLE_ONLY_WRITERS | {".csv": "tables.summary", ".json": "tables.summary"},
    ),
    "pattern": ResultKind(
        {"bearing", "elevation_angle"}, "cmf", _writers_by_suffix("pattern_plot", **_TABLE_WRITERS)
    ),
}
KINDS["design"] = KINDS["study"]._replace(writers=KINDS["study"].writers | {".toml": ""})
PLOTTED_VARIABLES = {kind.plotted_variable for kind in KINDS.values()}
"""The variables that pictures show."""


def detect_kind(result: xr.Dataset | xr.DataArray) -> str:
    """Return the kind of a result, as a key of `KINDS`.

    This is the kind that was recorded when the result was made, if the result still has the
    dimensions and the plotted variable of that kind. Otherwise the dimensions decide, as for a
    selection or a file from an earlier release. If several kinds have the same dimensions, the
    variables decide between them.
    """
    if not isinstance(result, xr.Dataset | xr.DataArray):
        raise InputError(f"a result of this library is needed, not {checks.short_repr(result)}")
    is_dataset = isinstance(result, xr.Dataset)
    attrs = result.attrs if is_dataset else {}
    names = result.variables if isinstance(result, xr.Dataset) else [result.name]
    dims = set(result.dims)
    recorded = ContentRecord.from_attributes(attrs)
    if recorded and recorded.kind in KINDS:
        kind = KINDS[recorded.kind]
        if kind.dims <= dims and (not kind.plotted_variable or kind.plotted_variable in names):
            return recorded.kind
    candidates = [
        name
        for name, kind in KINDS.items()
        if kind.dims == dims or (kind.dims < dims and "x" in kind.dims)
    ]
    if candidates:
        return next(
            (name for name in candidates if KINDS[name].plotted_variable in names), candidates[0]
        )
    if "study" in attrs and KINDS["study without maps"].dims <= dims and not dims & {"x", "y"}:
        return "study without maps"
    if "format_version" in attrs:
        return "result at points"
    raise InputError(f"a result of this library is needed, not {checks.short_repr(dims or result)}")

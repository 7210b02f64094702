"""The kinds of result, and the formats in which each can be saved."""

from typing import NamedTuple

import xarray as xr

from coverage_engine.core import checks
from coverage_engine.core.contents import Contents
from coverage_engine.core.errors import InputError

PICTURES = (".png", ".pdf", ".svg")


class Kind(NamedTuple):
    """The dimensions that a kind of result has, and the module that writes each format."""

    dims: set[str]
    drawn: str
    """The variable that a picture shows."""
    writers: dict[str, str]


def _formats(plot: str, **others: str) -> dict[str, str]:
    """The module that writes each suffix: `plot` for pictures, and `others` for the rest."""
    return {f".{suffix}": module for suffix, module in others.items()} | dict.fromkeys(
        PICTURES, f"figures.{plot}"
    )


# Modules are named rather than imported, so that a GeoTIFF does not wait for matplotlib.
# Each has `encode(result, suffix, how) -> bytes`; a figure's has `draw(result, sheet) -> Page`.
_RASTERS = {"tif": "rasters.geotiff", "tiff": "rasters.geotiff", "nc": "rasters.netcdf"}
_TABLES = {"csv": "tables.table", "xlsx": "tables.workbook", "nc": "rasters.netcdf"}
_VECTORS = {"geojson": "vectors.outlines", "gpkg": "vectors.geopackage"} | dict.fromkeys(
    ("kmz", "kml"), "vectors.kml"
)
_SUMMARIES = {
    "csv": "tables.summary",
    "xlsx": "tables.workbook",
    "json": "tables.summary",
    "html": "report.page",
}
_SCORES = {"csv": "tables.summary", "json": "tables.summary"}
_FLAT = {f".{suffix}": module for suffix, module in _TABLES.items()}
KINDS = {
    "study": Kind(
        {"y", "x", "station", "outline"},
        "field_strength",
        _formats("map_plot", **_RASTERS, **_VECTORS, **_SUMMARIES),
    ),
    "comparison": Kind(
        {"y", "x", "station", "outline"},
        "change",
        _formats("change_plot", **_RASTERS, **_VECTORS, **_SUMMARIES),
    ),
    "map": Kind(
        {"y", "x"},
        "field_strength",
        _formats("map_plot", **_RASTERS, **_VECTORS, html="report.page"),
    ),
    "delay map": Kind({"y", "x"}, "asf", _formats("map_plot", **_RASTERS)),
    "conductivity map": Kind({"y", "x"}, "conductivity", _formats("ground_plot", **_RASTERS)),
    "polar result": Kind(
        {"bearing", "distance"}, "field_strength", _formats("polar_plot", **_TABLES)
    ),
    "polar delay result": Kind({"bearing", "distance"}, "asf", _formats("polar_plot", **_TABLES)),
    "survey": Kind(
        {"reading", "window", "section", "outline"},
        "field_strength",
        _formats(
            "survey_plot",
            nc="rasters.netcdf",
            csv="tables.summary",
            json="tables.summary",
            geojson="vectors.outlines",
            gpkg="vectors.geopackage",
            xlsx="tables.workbook",
        ),
    ),
    "night limit": Kind(
        {"interferer"},
        "interferer_term_mv_m",
        _formats("night_limit_plot", nc="rasters.netcdf", **_SUMMARIES),
    ),
    "score": Kind({"record"}, "record", _formats("score_plot", **_TABLES | _SCORES)),
    "profile": Kind({"distance"}, "field_strength", _formats("profile_plot", **_TABLES)),
    "day at one place": Kind({"hour"}, "field_strength", _formats("hours_plot", **_TABLES)),
    "chart by hour and frequency": Kind(
        {"hour", "frequency"}, "field_strength", _formats("hours_plot", **_TABLES)
    ),
    "family of curves": Kind(
        {"ground", "frequency", "distance"}, "field_strength", _formats("curves_plot", **_TABLES)
    ),
    "table by bearing": Kind({"bearing"}, "", _FLAT),
    "table by station and bearing": Kind({"station", "bearing"}, "", _FLAT),
    "result at points": Kind({"point"}, "", _FLAT),
    "result by station and point": Kind({"station", "point"}, "", _FLAT),
    "study without maps": Kind(
        {"station", "outline"},
        "",
        _FLAT | {".csv": "tables.summary", ".json": "tables.summary"},
    ),
    "pattern": Kind({"bearing", "elevation_angle"}, "cmf", _formats("pattern_plot", **_TABLES)),
}
KINDS["design"] = KINDS["study"]._replace(writers=KINDS["study"].writers | {".toml": ""})
DRAWN = {kind.drawn for kind in KINDS.values()}
"""The variables that pictures show."""


def kind_of(result: xr.Dataset | xr.DataArray) -> str:
    """The kind that a result recorded when it was made, if it is still of that kind.

    Otherwise the kind follows from the dimensions. Where several kinds have the same dimensions,
    as for a selection or a file from an earlier release, the variables decide between them.
    """
    if not isinstance(result, xr.Dataset | xr.DataArray):
        raise InputError(f"a result of this library is needed, not {checks.shorten(result)}")
    is_dataset = isinstance(result, xr.Dataset)
    attrs = result.attrs if is_dataset else {}
    names = result.variables if isinstance(result, xr.Dataset) else [result.name]
    dims = set(result.dims)
    recorded = Contents.from_attributes(attrs)
    if recorded and recorded.kind in KINDS:
        kind = KINDS[recorded.kind]
        if kind.dims <= dims and (not kind.drawn or kind.drawn in names):
            return recorded.kind
    fitting = [
        name
        for name, kind in KINDS.items()
        if kind.dims == dims or (kind.dims < dims and "x" in kind.dims)
    ]
    if fitting:
        return next((name for name in fitting if KINDS[name].drawn in names), fitting[0])
    if "study" in attrs and KINDS["study without maps"].dims <= dims and not dims & {"x", "y"}:
        return "study without maps"
    if "format_version" in attrs:
        return "result at points"
    raise InputError(f"a result of this library is needed, not {checks.shorten(dims or result)}")

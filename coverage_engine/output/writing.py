"""Choose a writer by the kind of result and the file's suffix."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from coverage_engine.core import checks, progress
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, check_writable, write_whole
from coverage_engine.core.notices import announce
from coverage_engine.output.parts import as_utf_8
from coverage_engine.output.rasters import qgis

_PICTURES = (".png", ".pdf", ".svg")
_SHOWN_INSTEAD = (".ovr", ".msk", "-wal")
"""Sidecars that GDAL takes for the file's own contents."""


class _Kind(NamedTuple):
    dims: set[str]
    drawn: str
    """The variable that a picture shows."""
    writers: dict[str, str]


def _formats(plot: str, **others: str) -> dict[str, str]:
    return {f".{suffix}": module for suffix, module in others.items()} | dict.fromkeys(
        _PICTURES, f"figures.{plot}"
    )


# Modules are named rather than imported, so that a GeoTIFF does not wait for matplotlib.
# Each has `encode(result, suffix) -> bytes`.
_RASTERS = {"tif": "rasters.geotiff", "tiff": "rasters.geotiff", "nc": "rasters.netcdf"}
_TABLES = {"csv": "tables.table", "nc": "rasters.netcdf"}
_VECTORS = dict.fromkeys(("geojson", "gpkg", "kmz", "kml"), "vectors.outlines")
_SUMMARIES = {"csv": "tables.summary", "json": "tables.summary", "html": "report.page"}
_KINDS = {
    "study": _Kind(
        {"y", "x", "station", "outline"},
        "field_strength",
        _formats("map_plot", **_RASTERS, **_VECTORS, **_SUMMARIES),
    ),
    "comparison": _Kind(
        {"y", "x", "station", "outline"},
        "change",
        _formats("change_plot", **_RASTERS, **_VECTORS, **_SUMMARIES),
    ),
    "map": _Kind(
        {"y", "x"},
        "field_strength",
        _formats("map_plot", **_RASTERS, **_VECTORS, html="report.page"),
    ),
    "delay map": _Kind({"y", "x"}, "asf", _formats("map_plot", **_RASTERS)),
    "conductivity map": _Kind({"y", "x"}, "conductivity", _formats("ground_plot", **_RASTERS)),
    "polar result": _Kind(
        {"bearing", "distance"}, "field_strength", _formats("polar_plot", **_TABLES)
    ),
    "polar delay result": _Kind({"bearing", "distance"}, "asf", _formats("polar_plot", **_TABLES)),
    "survey": _Kind(
        {"reading", "window", "section", "outline"},
        "field_strength",
        _formats(
            "survey_plot",
            nc="rasters.netcdf",
            csv="tables.summary",
            json="tables.summary",
            geojson="vectors.outlines",
            gpkg="vectors.outlines",
        ),
    ),
    "night limit": _Kind(
        {"interferer"},
        "interferer_term_mv_m",
        _formats("night_limit_plot", nc="rasters.netcdf", **_SUMMARIES),
    ),
    "profile": _Kind({"distance"}, "field_strength", _formats("profile_plot", **_TABLES)),
    "day at one place": _Kind({"hour"}, "field_strength", _formats("hours_plot", **_TABLES)),
    "chart by hour and frequency": _Kind(
        {"hour", "frequency"}, "field_strength", _formats("hours_plot", **_TABLES)
    ),
    "family of curves": _Kind(
        {"ground", "frequency", "distance"}, "field_strength", _formats("curves_plot", **_TABLES)
    ),
    "table by bearing": _Kind({"bearing"}, "", {".csv": "tables.table", ".nc": "rasters.netcdf"}),
    "table by station and bearing": _Kind(
        {"station", "bearing"}, "", {".csv": "tables.table", ".nc": "rasters.netcdf"}
    ),
    "result at points": _Kind({"point"}, "", {".csv": "tables.table", ".nc": "rasters.netcdf"}),
    "pattern": _Kind({"bearing", "elevation_angle"}, "cmf", _formats("pattern_plot", **_TABLES)),
}
_KINDS["design"] = _KINDS["study"]._replace(writers=_KINDS["study"].writers | {".toml": ""})


def check_outputs(kind: str, paths: Iterable[PathLike]) -> list[Path]:
    """Refuse, before any work, what `write` would refuse after it."""
    checked = [Path(path) for path in paths]
    for path in checked:
        if path.suffix.lower() not in _KINDS[kind].writers:
            suffixes = ", ".join(_KINDS[kind].writers)
            raise InputError(
                f"{path}: a {kind} cannot be saved as this; end the name in {suffixes}"
            )
        check_writable(path)
    return checked


def write(result: xr.Dataset, path: PathLike, *more_paths: PathLike) -> None:
    """Save a result in the format that each path's suffix names: all of them, or none.

    Everything goes to NetCDF (.nc) and pictures (.png, .pdf, .svg). Maps and studies also go
    to GeoTIFF (.tif, with a QGIS style beside it), contours (.geojson, .gpkg, .kmz, .kml) and
    a report (.html). All but maps go to tables (.csv), and studies to a summary (.json).
    A survey's fitted ground goes to .geojson and .gpkg.
    """
    write_with(result, [path, *more_paths], {})


def write_with(
    result: xr.Dataset, outputs: Iterable[PathLike], others: Mapping[Path, bytes]
) -> None:
    """The same, together with some other files."""
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    kind = _kind_of(result)
    if "spatial_ref" in result.data_vars:  # as plain xarray opens our NetCDF
        result = result.set_coords("spatial_ref")
    result = result.assign_attrs(
        {key: as_utf_8(value) for key, value in result.attrs.items() if isinstance(value, str)}
    )
    paths = check_outputs(kind, outputs)
    for each in paths:
        if each.suffix.lower() in _PICTURES and _KINDS[kind].drawn not in result:
            raise InputError(f"{each}: a picture needs the {_KINDS[kind].drawn}; save this as .nc")
    styles = [
        each.with_suffix(".qml") for each in paths if each.suffix.lower() in (".tif", ".tiff")
    ]
    paths += filter(qgis.is_replaceable, styles)
    write_whole(
        {each: partial(_save, result, each.suffix.lower()) for each in paths}
        | {each: partial(Path.write_bytes, data=content) for each, content in others.items()}
    )
    for stale in (f"{each}{suffix}" for each in paths for suffix in _SHOWN_INSTEAD):
        if os.path.exists(stale):
            announce(f"{stale} is of the earlier file, and QGIS would show it; delete it.")


def _kind_of(result: xr.Dataset) -> str:
    dims = set(result.dims) if isinstance(result, xr.Dataset) else set()
    fitting = [
        name
        for name, kind in _KINDS.items()
        if kind.dims == dims or (kind.dims < dims and "x" in kind.dims)
    ]
    if not fitting and "format_version" in getattr(result, "attrs", ()):
        return "result at points"
    if not fitting:
        raise InputError(
            f"write takes a result of this library, not {checks.shorten(dims or result)}"
        )
    return next((name for name in fitting if _KINDS[name].drawn in result), fitting[0])


def encoded(result: xr.Dataset, suffix: str) -> bytes:
    """A result in the format of a suffix."""
    module = "rasters.qgis" if suffix == ".qml" else _KINDS[_kind_of(result)].writers[suffix]
    return bytes(import_module(f"coverage_engine.output.{module}").encode(result, suffix))


def _save(result: xr.Dataset, suffix: str, draft: Path) -> None:
    # Libraries may pass over a full disk in silence, so only Python touches the file.
    with progress.step(f"Writing the {suffix} file"):
        draft.write_bytes(encoded(result, suffix))

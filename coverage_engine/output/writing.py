"""Choose a writer by the kind of result and the file's suffix."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import xarray as xr

from coverage_engine.core import checks, progress
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, check_writable, write_whole
from coverage_engine.core.notices import announce
from coverage_engine.output.parts import as_utf_8
from coverage_engine.output.rasters import qgis
from coverage_engine.settings.presentation import Presentation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PICTURES = (".png", ".pdf", ".svg")
_SHOWS = {
    **dict.fromkeys((*_PICTURES, ".html", ".kmz", ".kml"), tuple(Presentation.options)),
    **dict.fromkeys((".tif", ".tiff", ".gpkg"), ("fields_in", "levels", "colours")),
    ".geojson": ("fields_in", "levels"),
    ".xlsx": ("title", "units", "fields_in"),
}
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
            gpkg="vectors.geopackage",
            xlsx="tables.workbook",
        ),
    ),
    "night limit": _Kind(
        {"interferer"},
        "interferer_term_mv_m",
        _formats("night_limit_plot", nc="rasters.netcdf", **_SUMMARIES),
    ),
    "score": _Kind({"record"}, "record", _formats("score_plot", **_TABLES | _SCORES)),
    "profile": _Kind({"distance"}, "field_strength", _formats("profile_plot", **_TABLES)),
    "day at one place": _Kind({"hour"}, "field_strength", _formats("hours_plot", **_TABLES)),
    "chart by hour and frequency": _Kind(
        {"hour", "frequency"}, "field_strength", _formats("hours_plot", **_TABLES)
    ),
    "family of curves": _Kind(
        {"ground", "frequency", "distance"}, "field_strength", _formats("curves_plot", **_TABLES)
    ),
    "table by bearing": _Kind({"bearing"}, "", _FLAT),
    "table by station and bearing": _Kind({"station", "bearing"}, "", _FLAT),
    "result at points": _Kind({"point"}, "", _FLAT),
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


def _ready(result: xr.Dataset) -> tuple[xr.Dataset, str]:
    """A result as the writers expect it, and its kind."""
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    kind = kind_of(result)
    if "spatial_ref" in result.data_vars:  # as plain xarray opens our NetCDF
        result = result.set_coords("spatial_ref")
    result = result.assign_attrs(
        {key: as_utf_8(value) for key, value in result.attrs.items() if isinstance(value, str)}
    )
    return result, kind


def settings_used(kind: str, suffixes: Iterable[str]) -> set[str]:
    """Those of the presentation that count in some formats."""
    used = set().union(*(_SHOWS.get(each.lower(), ()) for each in suffixes))
    dims, drawn = _KINDS[kind].dims, _KINDS[kind].drawn
    if drawn not in ("field_strength", "asf") or not (
        {"x"} & dims
        or (len(dims & {"bearing", "distance", "hour", "frequency"}) == 2 and "ground" not in dims)
    ):
        used -= {"levels", "colours"}
    return used - ({"units", "fields_in"} if drawn == "cmf" else set())


def figure_of(result: xr.Dataset, how: Presentation, host: "Axes | None") -> "Figure":
    """A result's picture."""
    from coverage_engine.output.figures import saving, style

    result, kind = _ready(result)
    if ".png" not in _KINDS[kind].writers or _KINDS[kind].drawn not in result:
        raise InputError(f"this {kind} has no picture; use ce.table, or xarray's own plot")
    return saving.drawn(
        _KINDS[kind].writers[".png"].removeprefix("figures."), result, style.Sheet(how, host)
    )


def write_with(
    result: xr.Dataset, outputs: Iterable[PathLike], how: Presentation, others: Mapping[Path, bytes]
) -> None:
    """Save a result in each path's format, together with some other files: all, or none."""
    result, kind = _ready(result)
    paths = check_outputs(kind, outputs)
    for each in paths:
        if each.suffix.lower() in _PICTURES and _KINDS[kind].drawn not in result:
            raise InputError(f"{each}: a picture needs the {_KINDS[kind].drawn}; save this as .nc")
    styles = [
        each.with_suffix(".qml") for each in paths if each.suffix.lower() in (".tif", ".tiff")
    ]
    paths += filter(qgis.is_replaceable, styles)
    write_whole(
        {each: partial(_save, result, each.suffix.lower(), how) for each in paths}
        | {each: partial(Path.write_bytes, data=content) for each, content in others.items()},
        is_result=True,
    )
    for stale in (f"{each}{suffix}" for each in paths for suffix in _SHOWN_INSTEAD):
        if os.path.exists(stale):
            announce(f"{stale} is of the earlier file, and QGIS would show it; delete it.")


def kind_of(result: xr.Dataset | xr.DataArray) -> str:
    """What sort of result it is, by its dimensions."""
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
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
            f"a result of this library is needed, not {checks.shorten(dims or result)}"
        )
    return next((name for name in fitting if _KINDS[name].drawn in result), fitting[0])


def encoded(result: xr.Dataset, suffix: str, how: Presentation) -> bytes:
    """A result in the format of a suffix."""
    module = "rasters.qgis" if suffix == ".qml" else _KINDS[kind_of(result)].writers[suffix]
    if suffix in _PICTURES:
        from coverage_engine.output.figures import saving, style

        return saving.encode(module.removeprefix("figures."), result, suffix, style.Sheet(how))
    return bytes(import_module(f"coverage_engine.output.{module}").encode(result, suffix, how))


def _save(result: xr.Dataset, suffix: str, how: Presentation, draft: Path) -> None:
    # Libraries may pass over a full disk in silence, so only Python touches the file.
    with progress.step(f"Writing the {suffix} file"):
        draft.write_bytes(encoded(result, suffix, how))

"""Write a result with the writer that suits its kind and each file's suffix."""

from collections.abc import Iterable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from coverage_engine.core import progress
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, check_writable, write_atomically
from coverage_engine.output.rasters import qgis
from coverage_engine.output.result_kinds import KINDS, PICTURE_SUFFIXES
from coverage_engine.output.result_kinds import detect_kind as detect_kind
from coverage_engine.output.validation import ValidatedResult, validate_result
from coverage_engine.output.vectors import geopackage_protection
from coverage_engine.settings.presentation import Presentation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SETTINGS_BY_SUFFIX = {
    **dict.fromkeys((*PICTURE_SUFFIXES, ".html", ".kmz", ".kml"), tuple(Presentation.options)),
    **dict.fromkeys((".tif", ".tiff", ".gpkg"), ("fields_in", "levels", "colours")),
    ".geojson": ("fields_in", "levels"),
    ".xlsx": ("title", "units", "fields_in"),
}
_PARTIAL_BEARING_FORMATS = (".nc", ".tif", ".tiff", ".qml", ".csv", ".xlsx")
"""The formats that can hold a selection of a study's bearings."""


def check_outputs(kind: str, paths: Iterable[PathLike], change: str = "") -> list[Path]:
    """Check that a result of this kind can be saved to each path, and return the paths.

    Call this before a computation, so that a bad path is reported early. `change` says how the
    result was changed after it was made, for the error message.
    """
    outputs = [Path(path) for path in paths]
    for path in outputs:
        if path.suffix.lower() not in KINDS[kind].writers:
            suffixes = ", ".join(KINDS[kind].writers)
            cause = f" (it is not a whole study: {change})" if change else ""
            raise InputError(
                f"{path}: a {kind} cannot be saved as this file type{cause}; end the name in "
                f"{suffixes}"
            )
        check_writable(path)
        if path.suffix.lower() == ".gpkg":
            geopackage_protection.check_replaceable(path)
    return outputs


def settings_used(kind: str, suffixes: Iterable[str]) -> set[str]:
    """Return the presentation settings that affect this kind of result in any of these formats."""
    used = set().union(*(_SETTINGS_BY_SUFFIX.get(suffix.lower(), ()) for suffix in suffixes))
    dims = KINDS[kind].dims
    plotted_variable = KINDS[kind].plotted_variable
    chart_dims = dims & {"bearing", "distance", "hour", "frequency"}
    is_coloured = "x" in dims or (len(chart_dims) == 2 and "ground" not in dims)
    if plotted_variable not in ("field_strength", "asf") or not is_coloured:
        used -= {"levels", "colours"}
    if plotted_variable == "cmf":
        used -= {"units", "fields_in"}
    return used


def draw_figure(
    result: ValidatedResult, presentation: Presentation, host_axes: "Axes | None"
) -> "Figure":
    """Plot a result, in `host_axes` if given. Its maps take longitude and latitude as x and y."""
    from coverage_engine.output.figures import rendering, style

    kind = KINDS[result.kind]
    if ".png" not in kind.writers or kind.plotted_variable not in result.dataset:
        raise InputError(f"this {result.kind} has no picture; use ce.table, or xarray's own plot")
    module = kind.writers[".png"].removeprefix("figures.")
    dataset = result.drop_partial_bearings().dataset
    with result.report_missing_data("the picture"):
        return rendering.render_figure(
            module, dataset, style.PageStyle(presentation, host_axes), use_lonlat=True
        )


def write_outputs(
    result: xr.Dataset | ValidatedResult,
    outputs: Iterable[PathLike],
    presentation: Presentation,
    extra_files: Mapping[Path, bytes],
) -> None:
    """Save a result in the format of each path, and write `extra_files` (contents by path).

    Either all the files are written, or none is. A GeoTIFF gets a QGIS style beside it, unless the
    user's own style is there.
    """
    if not isinstance(result, ValidatedResult):
        result = validate_result(result)
    paths = check_outputs(result.kind, outputs, result.change)
    plotted_variable = KINDS[result.kind].plotted_variable
    for path in paths:
        if path.suffix.lower() in PICTURE_SUFFIXES and plotted_variable not in result.dataset:
            raise InputError(f"{path}: a picture needs the {plotted_variable}; save this as .nc")
        if path.suffix.lower() == ".xlsx":
            from coverage_engine.output.tables import workbook

            workbook.check_fits(result.dataset)
    styles = [
        path.with_suffix(".qml") for path in paths if path.suffix.lower() in (".tif", ".tiff")
    ]
    paths += filter(qgis.is_replaceable, styles)
    write_atomically(
        {path: partial(_write_file, result, path.suffix.lower(), presentation) for path in paths}
        | {path: partial(Path.write_bytes, data=content) for path, content in extra_files.items()},
        is_result=True,
    )


def encode_result(result: xr.Dataset, suffix: str, presentation: Presentation) -> bytes:
    """Validate a result, and return the contents of its file in the format of `suffix`."""
    return _encode_validated(validate_result(result), suffix, presentation)


def _encode_validated(result: ValidatedResult, suffix: str, presentation: Presentation) -> bytes:
    """Return the contents of a validated result's file in the format of `suffix`."""
    writers = KINDS[result.kind].writers | {".qml": "rasters.qgis"}
    if suffix not in writers:
        raise InputError(f"a {result.kind} cannot be saved as {suffix}")
    if suffix not in _PARTIAL_BEARING_FORMATS:
        result = result.drop_partial_bearings()
    with result.report_missing_data(f"a {suffix} file"):
        if suffix in PICTURE_SUFFIXES:
            from coverage_engine.output.figures import rendering, style

            module = writers[suffix].removeprefix("figures.")
            return rendering.render_to_bytes(
                module, result.dataset, suffix, style.PageStyle(presentation)
            )
        writer = import_module(f"coverage_engine.output.{writers[suffix]}")
        return bytes(writer.encode(result.dataset, suffix, presentation))


def _write_file(
    result: ValidatedResult, suffix: str, presentation: Presentation, temporary_path: Path
) -> None:
    """Write a validated result to `temporary_path`, in the format of `suffix`."""
    with progress.step(f"Writing the {suffix} file"):
        if KINDS[result.kind].writers.get(suffix) == "tables.csv_table":
            from coverage_engine.output.tables import csv_table

            with result.report_missing_data(f"a {suffix} file"):
                csv_table.write_file(result.dataset, temporary_path)  # it may not fit in memory
        else:
            # Some libraries do not report a full disk, so Python itself writes the file.
            temporary_path.write_bytes(_encode_validated(result, suffix, presentation))

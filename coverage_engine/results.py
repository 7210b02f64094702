"""Save, open, draw and tabulate any result."""

from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import pandas as pd
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.core.notices import announce
from coverage_engine.output import formatting, result_parts, validation, writing
from coverage_engine.settings.presentation import Presentation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@jobs.WRITE
def write(
    result: xr.Dataset, path: PathLike, *more_paths: PathLike, **options: Unpack[keywords.Write]
) -> None:
    """Save a result in the format that each path's suffix names: all of them, or none.

    Everything goes to NetCDF (.nc) and pictures (.png, .pdf, .svg). Maps and studies also go
    to GeoTIFF (.tif, with a QGIS style beside it), contours (.geojson, .gpkg, .kmz, .kml) and
    a report (.html). All but maps go to tables (.csv, .xlsx), and studies to a summary (.json).
    A survey's fitted ground goes to .geojson and .gpkg. The keywords change only what people
    read: the data formats keep km and dB(µV/m).

    A study that was cropped, masked, reprojected or cut to some stations is saved without its
    totals, and with a warning that says so.
    """
    arguments = jobs.WRITE.parse(options)
    paths = [path, *more_paths]
    validated = validation.validate_result(result)
    writing.write_outputs(validated, paths, arguments.get(Presentation), {})
    suffixes = [Path(output_path).suffix for output_path in paths]
    for note in arguments.unused_notes(writing.settings_used(validated.kind, suffixes)):
        announce(note)


@jobs.PLOT
def plot(
    result: xr.Dataset, ax: "Axes | None" = None, **options: Unpack[keywords.Plot]
) -> "Figure":
    """The picture that `write` would save, as a matplotlib Figure that a notebook shows.

    Given `ax`, it is drawn in the room of those axes, without the small print.
    On a map, `figure.axes[0]` or the given `ax` takes longitude and latitude as x and y.
    """
    from matplotlib.axes import Axes

    if not isinstance(ax, Axes | None):
        raise InputError(f"ax must be one of matplotlib's Axes, not {checks.short_repr(ax)}")
    arguments = jobs.PLOT.parse(options)
    validated = validation.validate_result(result)
    for note in arguments.unused_notes(writing.settings_used(validated.kind, [".png"])):
        announce(note)
    return writing.draw_figure(validated, arguments.get(Presentation), ax)


def read(path: PathLike) -> xr.Dataset:
    """A result that `write` or a run saved as .tif or .nc, as the Dataset that it was."""
    from coverage_engine.fields import saved_results

    return saved_results.read_result(existing_path(path))


def table(result: xr.Dataset, name: str | None = None) -> pd.DataFrame:
    """One of a study's tables, such as "station", "outline", "town", "limit" or "bearing".

    By default it is the first, as in a CSV file. For a profile or another result that is no map
    and no study, it is a row for each point.
    """
    result = validation.validate_result(result).dataset
    tables = result_parts.extract_tables(result) if "study" in result.attrs else {}
    is_map = "x" in result.dims and "y" in result.dims
    if not tables and not is_map and name is None:
        return result_parts.flatten_to_table(result)
    names = [*tables, *["bearing"] * bool(tables and "bearing" in result.dims)]
    if not names:
        raise InputError("this result has no named tables; use its own to_dataframe")
    requested_name = str(name or names[0]).lower()
    table_name = checks.choice(
        "name", requested_name[:-1] if requested_name[:-1] in names else requested_name, names
    )
    if table_name == "bearing":
        return formatting.bearing_table(result)
    return result_parts.extract_outlines(result) if table_name == "outline" else tables[table_name]

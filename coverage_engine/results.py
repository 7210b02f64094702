"""The public functions that save, read, plot and tabulate a result."""

from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import pandas as pd
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.core.notices import announce
from coverage_engine.output import formatting, result_extraction, validation, writing
from coverage_engine.settings.presentation import Presentation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@jobs.WRITE
def write(
    result: xr.Dataset, path: PathLike, *more_paths: PathLike, **options: Unpack[keywords.Write]
) -> None:
    """Save a result to one or more files, each in the format that its suffix names.

    Either all the files are written, or none is. Existing files are replaced, and the statistics
    and pyramids that a GIS keeps beside them are deleted. A GeoPackage is not replaced while it is
    being edited, or if it holds your own layers or styles.

    Parameters
    ----------
    result
        A Dataset that a function of this library returned, or a selection from one.
    path
        The file to write. Every result can be saved as NetCDF (.nc), and every result that has a
        plot as .png, .pdf or .svg. Maps and studies can also be saved as GeoTIFF (.tif, with a QGIS
        style beside it), contours (.geojson, .gpkg, .kmz, .kml) and a report (.html). All results
        except plain maps can be saved as tables (.csv, .xlsx), and studies as a summary (.json).
        The fitted ground of a survey can be saved as .geojson or .gpkg.
    *more_paths
        Further files to write, in the same or other formats.

    Raises
    ------
    InputError
        If the result cannot be saved in one of the formats, or a file cannot be written.

    Notes
    -----
    The settings change only the presentation: pictures, reports, workbooks, contour levels and GIS
    styles. The data formats always use km and dB(µV/m).

    If a study was cropped, masked, reprojected or reduced to some of its stations, its totals are
    no longer correct. It is then saved without them, and with a warning.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> from pathlib import Path
    >>> station = ce.Transmitter(lat=52, lon=20, frequency_khz=999, emrp_kw=1)
    >>> result = ce.coverage_map(station, radius_km=50, resolution_km=5)
    >>> ce.write(result, "field.tif", "field.geojson")
    >>> sorted(path.name for path in Path().glob("field.*"))
    ['field.geojson', 'field.qml', 'field.tif']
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
    """Plot a result and return the matplotlib figure.

    The figure is the picture that `write` saves as .png. A notebook displays it without pyplot.

    Parameters
    ----------
    result
        A Dataset that a function of this library returned, or a selection from one.
    ax
        Existing axes to draw in. The plot then fits into the space of these axes, and has no footer
        of assumptions. By default a new figure is created.

    Returns
    -------
    matplotlib.figure.Figure
        The new figure, or the figure that contains `ax`.

    Raises
    ------
    InputError
        If this kind of result has no plot, for example a result at separate points.

    Notes
    -----
    To draw on a map, use `figure.axes[0]`, or `ax` if you gave it. These axes take longitude as x
    and latitude as y, in degrees, whatever the projection of the map.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> station = ce.Transmitter(lat=52, lon=20, frequency_khz=999, emrp_kw=1)
    >>> figure = ce.plot(ce.path_profile(station, 52.5, 20), units="miles")
    >>> figure.axes[-1].get_xlabel()
    'Distance, mi'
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
    """Read a result that `write` or `run_plan` saved as GeoTIFF or NetCDF.

    Parameters
    ----------
    path
        The .tif or .nc file. Its format is detected from its contents.

    Returns
    -------
    xarray.Dataset
        The result with the variables, tables, units and attributes that it had when it was saved.
        It can be passed to `write`, `plot` and `table`.

    Raises
    ------
    InputError
        If the file is damaged, is not a result of this library, or has a later format version.

    Notes
    -----
    The whole file is loaded into memory. If another program has rewritten a GeoTIFF, its tables are
    lost, and only the maps and attributes are returned. Open the Zarr stores of a run with
    `xarray.open_zarr` instead. Pixels that a GIS has marked as having no data become NaN.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> station = ce.Transmitter(lat=52, lon=20, frequency_khz=999, emrp_kw=1)
    >>> ce.write(ce.coverage_map(station, radius_km=50, resolution_km=5), "field.tif")
    >>> saved = ce.read("field.tif")
    >>> saved.attrs["frequency_khz"], saved.field_strength.attrs["units"]
    (999.0, 'dB(uV/m)')
    """
    from coverage_engine.fields import saved_results

    return saved_results.read_result(existing_path(path))


def table(result: xr.Dataset, name: str | None = None) -> pd.DataFrame:
    """Return one of the tables of a result as a pandas DataFrame.

    Parameters
    ----------
    result
        A Dataset that a function of this library returned, or a selection from one.
    name
        Which table of a study to return, such as "station", "outline", "town", "limit" or
        "bearing". The plural is also accepted. The default is the first table, which is the one
        that `write` saves as .csv. Omit it for a result that is not a study.

    Returns
    -------
    pandas.DataFrame
        For a study, the table with that name. The "outline" table has a `geometry` column of
        shapely polygons in WGS84, and the "bearing" table has a row for each degree (and station).
        For a result that is neither a map nor a study, such as a profile, the table has a row for
        each point. Column names end in their unit, as in `area_km2` and `field_dbuvm`.

    Raises
    ------
    InputError
        If the result has no table with that name, or is a plain map, which has no tables.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> station = ce.Transmitter(name="Alpha", lat=52, lon=20, frequency_khz=999, emrp_kw=1)
    >>> study = ce.service_area(station, threshold_dbuvm=60, radius_km=60, resolution_km=2)
    >>> ce.table(study)[["name", "greatest_range_km"]].round()
        name  greatest_range_km
    0  Alpha               33.0
    >>> list(ce.table(study, "bearing").columns)
    ['station', 'name', 'bearing_deg', 'first_range_km', 'last_range_km']
    """
    result = validation.validate_result(result).dataset
    tables = result_extraction.extract_tables(result) if "study" in result.attrs else {}
    is_map = "x" in result.dims and "y" in result.dims
    if not tables and not is_map and name is None:
        return result_extraction.flatten_to_table(result)
    names = list(tables)
    if tables and "bearing" in result.dims:
        names.append("bearing")
    if not names:
        raise InputError("this result has no named tables; use its to_dataframe method instead")
    requested_name = str(name or names[0]).lower()
    if requested_name[:-1] in names:  # a plural, such as "towns"
        requested_name = requested_name[:-1]
    table_name = checks.choice("name", requested_name, names)
    if table_name == "bearing":
        return formatting.bearing_table(result)
    return (
        result_extraction.extract_outlines(result)
        if table_name == "outline"
        else tables[table_name]
    )

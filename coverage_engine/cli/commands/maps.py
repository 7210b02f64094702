"""The command `map`."""

from pathlib import Path
from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import printing, shared_flags, station_options
from coverage_engine.cli.flag_builder import Keywords, with_option_groups
from coverage_engine.cli.station_options import StationSelection

_CONTOUR_SUFFIXES = {".html", ".geojson", ".gpkg", ".kml", ".kmz"}


@with_option_groups(selection=station_options.one_station, settings=jobs.MAP)
def command(
    context: typer.Context,
    *,
    output: Annotated[
        list[str],
        shared_flags.output_option(".tif, .nc, .png, .pdf, .html, .geojson, .gpkg or .kmz"),
    ],
    selection: StationSelection,
    settings: Keywords,
) -> None:
    """Map the field strength around a station.

    By default the map is 1000 pixels wide, in an equidistant projection centred on the site.

    `coverage-engine map --lat 38 --lon 23.7 --frequency-khz 729 --emrp-kw 100 --radius-km 300
    -o athens.tif -o athens.png`
    """
    is_delay = settings.get("model", "").lower() == "delay"
    if "polar" in settings:
        kind = "polar delay result" if is_delay else "polar result"
    else:
        kind = "delay map" if is_delay else "map"
    shared_flags.check_outputs(context, kind, output)
    _check_size_suits_outputs(settings, output)
    printing.save_and_summarise(
        ce.coverage_map(selection.select_for_model(settings), **settings), output
    )


def _check_size_suits_outputs(settings: Keywords, paths: list[str]) -> None:
    """Raise InputError if the map will be too large for a workbook, or too wide for contours."""
    from coverage_engine.core import checks
    from coverage_engine.mapping.map_grid import LongRangeGridRequest
    from coverage_engine.settings.grid import PolarSettings

    if "radius_km" not in settings or settings.keys() & {"bounds", "like"}:
        return
    suffixes = {Path(path).suffix.lower() for path in paths}
    if suffixes & _CONTOUR_SUFFIXES:
        checks.within_hemisphere(settings)
    if ".xlsx" in suffixes:
        arguments = jobs.MAP.parse(settings)
        _, steps = arguments.get(LongRangeGridRequest).pixel_size_and_count()
        shared_flags.check_workbook_rows(paths, arguments.get(PolarSettings).bearings * steps)

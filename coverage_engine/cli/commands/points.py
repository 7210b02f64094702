"""The command `points`."""

from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import printing, shared_flags, station_options
from coverage_engine.cli.flag_builder import Keywords, option, with_option_groups
from coverage_engine.cli.station_options import StationSelection, time_or_default

_PANEL = "Places"


@with_option_groups(selection=station_options.several_stations, settings=jobs.POINTS)
def command(
    context: typer.Context,
    *,
    points: Annotated[
        str,
        option(
            _PANEL,
            "Table of the places' names and positions, in any file format that a station list "
            "can have.",
            metavar="FILE",
        ),
    ],
    point_columns: Annotated[
        list[str] | None,
        option(
            _PANEL,
            "Name the column of the --points file that holds a quantity, as in lat=Breite. "
            "Repeat for more.",
            advanced=True,
        ),
    ] = None,
    point_encoding: Annotated[
        str | None,
        option(_PANEL, "Text encoding of the --points file, such as cp1250.", advanced=True),
    ] = None,
    point_decimal: Annotated[
        str | None,
        option(_PANEL, "Decimal mark of the numbers in the --points file.", advanced=True),
    ] = None,
    point_sheet: Annotated[
        str | None,
        option(
            _PANEL,
            "Name of the sheet, layer or list to read within the --points file.",
            advanced=True,
        ),
    ] = None,
    output: Annotated[list[str] | None, shared_flags.output_option(".csv, .xlsx or .nc")] = None,
    selection: StationSelection,
    settings: Keywords,
) -> None:
    """Predict the field strength of each station at each place in a table.

    The command prints the strongest station at each place. The output files have a value for every
    pair of a station and a place.

    `coverage-engine points --stations list.csv --points towns.csv -o fields.csv`
    """
    from coverage_engine.stations.lists.place_lists import read_places

    shared_flags.check_outputs(context, "result at points", output)
    read_options = station_options.table_format(
        point_columns, point_encoding, point_decimal, point_sheet
    )
    names, lat, lon = zip(*read_places(points, **read_options), strict=True)
    stations = selection.select_on_air(time_or_default(settings))
    shared_flags.check_workbook_rows(output, len(stations) * len(names))
    result = ce.field_at(stations, lat, lon, **settings)
    result = result.assign_coords(point_name=("point", list(names)))
    is_field = "field_strength" in result
    ranking = result.field_strength.fillna(-1e9) if is_field else -result.distance
    columns = {
        "point_name": ("Place", ""),
        "station_name": ("Strongest" if is_field else "Nearest", ""),
        "distance": ("Distance km", ".1f"),
        "field_strength": ("Field dB(µV/m)", ".2f"),
        "asf": ("ASF µs", ".3f"),
    }
    best = result.isel(station=ranking.argmax("station"))
    if is_field:
        is_heard = best.field_strength.notnull()
        best["station_name"] = best.station_name.where(is_heard, "none")
        best["distance"] = best.distance.where(is_heard)
    printing.print_places(best, columns)
    printing.save_and_summarise(result, output)

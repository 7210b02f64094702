"""`coverage-engine points`."""

from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import options, printing, station_options
from coverage_engine.cli.option_groups import Keywords, option, with_option_groups
from coverage_engine.cli.station_options import StationSelection, time_or_default

_PANEL = "Places"


@with_option_groups(selection=station_options.several_stations, settings=jobs.POINTS)
def command(
    context: typer.Context,
    *,
    points: Annotated[
        str, option(_PANEL, "Names and positions, in any form of a station list.", metavar="FILE")
    ],
    point_columns: Annotated[
        list[str] | None, option(_PANEL, "As --columns, for the places.", advanced=True)
    ] = None,
    point_encoding: Annotated[str | None, option(_PANEL, "As --encoding.", advanced=True)] = None,
    point_decimal: Annotated[str | None, option(_PANEL, "As --decimal.", advanced=True)] = None,
    point_sheet: Annotated[str | None, option(_PANEL, "As --sheet.", advanced=True)] = None,
    output: Annotated[list[str] | None, options.output_option(".csv, .xlsx or .nc")] = None,
    selection: StationSelection,
    settings: Keywords,
) -> None:
    """Give the field of each station at each of some places.

    It prints the strongest station at each place; the files have a row for every pair.

    `coverage-engine points --stations list.csv --points towns.csv -o fields.csv`
    """
    from coverage_engine.stations.lists.place_lists import read_places

    options.check_outputs(context, "result at points", output)
    read_options = station_options.table_format(
        point_columns, point_encoding, point_decimal, point_sheet
    )
    names, lat, lon = zip(*read_places(points, **read_options), strict=True)
    result = ce.field_at(selection.select_on_air(time_or_default(settings)), lat, lon, **settings)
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

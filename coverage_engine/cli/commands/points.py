"""`coverage-engine points`."""

from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import options, report, station_options
from coverage_engine.cli.groups import Keywords, option, takes
from coverage_engine.cli.station_options import Picked, time_of

_PANEL = "Places"


@takes(picked=station_options.network, settings=jobs.POINTS)
def command(
    context: typer.Context,
    *,
    points: Annotated[
        str, option(_PANEL, "Names and positions, in any form of a station list.", metavar="FILE")
    ],
    point_columns: Annotated[
        list[str] | None, option(_PANEL, "As --columns, for the places.", rare=True)
    ] = None,
    point_encoding: Annotated[str | None, option(_PANEL, "As --encoding.", rare=True)] = None,
    point_decimal: Annotated[str | None, option(_PANEL, "As --decimal.", rare=True)] = None,
    point_sheet: Annotated[str | None, option(_PANEL, "As --sheet.", rare=True)] = None,
    output: Annotated[list[str] | None, options.outputs(".csv, .xlsx or .nc")] = None,
    picked: Picked,
    settings: Keywords,
) -> None:
    """Give the field of each station at each of some places.

    It prints the strongest station at each place; the files have a row for every pair.

    `coverage-engine points --stations list.csv --points towns.csv -o fields.csv`
    """
    from coverage_engine.stations.lists.places import read_places

    options.check_outputs(context, "result at points", output)
    form = station_options.table_format(point_columns, point_encoding, point_decimal, point_sheet)
    names, lat, lon = zip(*read_places(points, **form), strict=True)
    result = ce.field_at(picked.several(time_of(settings)), lat, lon, **settings)
    result = result.assign_coords(point_name=("point", list(names)))
    is_field = "field_strength" in result
    order = result.field_strength.fillna(-1e9) if is_field else -result.distance
    columns = {
        "point_name": ("Place", ""),
        "station_name": ("Strongest" if is_field else "Nearest", ""),
        "distance": ("Distance km", ".1f"),
        "field_strength": ("Field dB(µV/m)", ".2f"),
        "asf": ("ASF µs", ".3f"),
    }
    best = result.isel(station=order.argmax("station"))
    if is_field:
        is_heard = best.field_strength.notnull()
        best["station_name"] = best.station_name.where(is_heard, "none")
        best["distance"] = best.distance.where(is_heard)
    report.print_places(best, columns)
    report.save(result, output)

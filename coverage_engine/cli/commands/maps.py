"""`coverage-engine map`."""

from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import options, report, station_options
from coverage_engine.cli.groups import Keywords, takes
from coverage_engine.cli.station_options import Picked


@takes(picked=station_options.transmitter, settings=jobs.MAP)
def command(
    context: typer.Context,
    *,
    output: Annotated[
        list[str], options.outputs(".tif, .nc, .png, .pdf, .html, .geojson, .gpkg or .kmz")
    ],
    picked: Picked,
    settings: Keywords,
) -> None:
    """Map the field strength around a station.

    By default the map is 1000 pixels across and equidistant about the site.

    `coverage-engine map --lat 38 --lon 23.7 --frequency-khz 729 --emrp-kw 100 --radius-km 300
    -o athens.tif -o athens.png`
    """
    is_delay = settings.get("model", "").lower() == "delay"
    kinds = ("delay map", "polar delay result") if is_delay else ("map", "polar result")
    options.check_outputs(context, kinds["polar" in settings], output)
    report.save(ce.coverage_map(picked.modelled(settings), **settings), output)

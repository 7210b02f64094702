"""`coverage-engine map`."""

from typing import Annotated, Any

import typer

import coverage_engine as ce
from coverage_engine.cli import model_options, options, report, station_options
from coverage_engine.cli.groups import option, takes
from coverage_engine.cli.options import GRID, Arguments


@takes(
    transmitter=station_options.transmitter,
    grid=options.grid,
    earth=options.earth,
    model=model_options.timed_model,
)
def command(
    context: typer.Context,
    *,
    output: Annotated[
        list[str], options.outputs(".tif, .nc, .png, .pdf, .html, .geojson, .gpkg or .kmz")
    ],
    transmitter: Any,
    radius_km: options.RadiusKm = None,
    grid: Arguments,
    polar: Annotated[
        bool, option(GRID, "Bearing by distance, for .csv, .nc or a picture.", "--polar")
    ] = False,
    bearings: Annotated[int, option(GRID, "How many bearings --polar has.")] = 360,
    earth: Arguments,
    model: Arguments,
    quality: options.Quality = "standard",
    threads: options.Threads = None,
) -> None:
    """Map the field strength around a station.

    By default the map is 1000 pixels across and equidistant about the site.

    `coverage-engine map --lat 38 --lon 23.7 --frequency-khz 729 --emrp-kw 100 --radius-km 300
    -o athens.tif -o athens.png`
    """
    kinds = (
        ("delay map", "polar delay result")
        if model["model"].lower() == "delay"
        else ("map", "polar result")
    )
    options.check_outputs(context, kinds[polar], output)
    result = ce.coverage_map(
        transmitter,
        radius_km,
        polar=polar,
        bearings=bearings,
        quality=quality,
        threads=threads,
        progress=True,
        **grid,
        **earth,
        **model,
    )
    report.save(result, output)

"""`coverage-engine service`."""

from typing import Annotated, Any

import typer

import coverage_engine as ce
from coverage_engine.cli import model_options, options, report, service_options, station_options
from coverage_engine.cli.groups import option, takes
from coverage_engine.cli.options import GRID, Arguments


@takes(
    transmitters=station_options.network,
    threshold=service_options.threshold,
    reception=service_options.reception,
    people=service_options.population,
    grid=options.grid,
    earth=options.earth,
    model=model_options.model,
)
def command(
    context: typer.Context,
    *,
    output: options.StudyOutputs = None,
    transmitters: list[Any],
    threshold: Arguments,
    contours_dbuvm: Annotated[
        list[float] | None,
        option(service_options.THRESHOLD, "Also outline this field. Repeat for more."),
    ] = None,
    reception: Arguments,
    people: Arguments,
    radius_km: Annotated[
        float | None, option(GRID, "From each site; by default the engine finds it.")
    ] = None,
    grid: Arguments,
    earth: Arguments,
    model: Arguments,
    quality: options.Quality = "standard",
    threads: options.Threads = None,
) -> None:
    """Find the area and the people that a station or a network serves.

    `coverage-engine service --stations list.csv --criterion am -o report.html`
    """
    options.check_outputs(context, "study", output)
    result = ce.service_area(
        transmitters,
        contours_dbuvm=contours_dbuvm or (),
        radius_km=radius_km,
        quality=quality,
        threads=threads,
        progress=True,
        **threshold,
        **reception,
        **people,
        **grid,
        **earth,
        **model,
    )
    report.save(
        result,
        output,
        ("name", "frequency_khz", "area_km2", "land_area_km2", "population", "greatest_range_km"),
    )

"""`coverage-engine service` and `report`."""

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import options, report, station_options
from coverage_engine.cli.groups import Keywords, takes
from coverage_engine.cli.station_options import Picked, time_of


@takes(picked=station_options.network, settings=jobs.SERVICE, _=options.criteria)
def command(
    context: typer.Context,
    *,
    output: options.StudyOutputs = None,
    picked: Picked,
    settings: Keywords,
    _: None,
) -> None:
    """Find the area and the people that a station or a network serves.

    `coverage-engine service --stations list.csv --criterion am -o report.html`
    """
    options.check_outputs(context, "study", output)
    result = ce.service_area(picked.several(time_of(settings)), **settings)
    report.save(
        result,
        output,
        ("name", "frequency_khz", "area_km2", "land_area_km2", "population", "greatest_range_km"),
    )


@takes(picked=station_options.transmitter, settings=jobs.REPORT, _=options.rulebooks)
def station(
    context: typer.Context,
    *,
    output: options.StudyOutputs = None,
    picked: Picked,
    settings: Keywords,
    _: None,
) -> None:
    """Report on one station by day and by night: contours, towns, ranges and interferers.

    With --stations, the others of the list interfere.

    `coverage-engine report --stations list.csv --station Crete --criterion am -o crete.html`
    """
    options.check_outputs(context, "study", output)
    picked.is_listed = bool(picked.names) or not {"lat", "lon"} <= picked.figures.keys()
    rows, originals = picked.day_and_night()
    result = ce.station_report(rows, picked.others(*originals), **settings)
    report.save(result, output, ("time", "name", "kind", "area_km2", "population"), "outline")

"""The commands `service` and `report`."""

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import printing, shared_flags, station_options
from coverage_engine.cli.flag_builder import Keywords, with_option_groups
from coverage_engine.cli.station_options import StationSelection, time_or_default


@with_option_groups(
    selection=station_options.several_stations,
    settings=jobs.SERVICE,
    _=shared_flags.criteria_listing,
)
def command(
    context: typer.Context,
    *,
    output: shared_flags.StudyOutputs = None,
    selection: StationSelection,
    settings: Keywords,
    _: None,
) -> None:
    """Find the area and the population that a station or a network serves.

    `coverage-engine service --stations list.csv --criterion am -o report.html`
    """
    shared_flags.check_outputs(context, "study", output)
    result = ce.service_area(selection.select_on_air(time_or_default(settings)), **settings)
    printing.save_and_summarise(
        result,
        output,
        ("name", "frequency_khz", "area_km2", "land_area_km2", "population", "greatest_range_km"),
    )


@with_option_groups(
    selection=station_options.one_station, settings=jobs.REPORT, _=shared_flags.rulebook_listings
)
def report_command(
    context: typer.Context,
    *,
    output: shared_flags.StudyOutputs = None,
    selection: StationSelection,
    settings: Keywords,
    _: None,
) -> None:
    """Report on one station by day and by night: its contours, towns, ranges and interferers.

    With --stations, the other stations of the list count as interferers.

    `coverage-engine report --stations list.csv --station Crete --criterion am -o crete.html`
    """
    shared_flags.check_outputs(context, "study", output)
    selection.is_listed = bool(selection.names) or not {"lat", "lon"} <= selection.flags.keys()
    rows, originals = selection.select_day_and_night()
    result = ce.station_report(rows, selection.other_stations(*originals), **settings)
    printing.save_and_summarise(
        result, output, ("time", "name", "kind", "area_km2", "population"), "outline"
    )

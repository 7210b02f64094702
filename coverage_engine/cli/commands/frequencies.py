"""`coverage-engine frequencies`."""

from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import options, report, station_options
from coverage_engine.cli.groups import Keywords, option, takes
from coverage_engine.cli.station_options import Picked
from coverage_engine.core.notices import announce


@takes(picked=station_options.among_others, settings=jobs.FREQUENCIES, _=options.rulebooks)
def command(
    context: typer.Context,
    *,
    output: options.StudyOutputs = None,
    picked: Picked,
    assign: Annotated[
        list[str] | None,
        option(
            "Interference",
            "Give these stations channels, and keep the rest fixed; '*' for all. Repeat for more.",
        ),
    ] = None,
    settings: Keywords,
    _: None,
) -> None:
    """Rank the channels for one site, or assign channels to many stations; by default by night.

    `coverage-engine frequencies --stations list.csv --lat 39 --lon 22 --emrp-kw 10 --criterion am`

    `coverage-engine frequencies --stations list.csv --assign Crete --assign Rhodes --criterion am`
    """
    options.check_outputs(context, "study", output)
    time = settings.get("time", "night")
    if assign:
        if settings.pop("allowed_rise_db", None) is not None:
            announce("--allowed-rise-db has no effect here; it is for ranking channels.")
        if picked.figures.pop("emrp_kw", None):
            announce("--emrp-kw has no effect here; --assign takes its stations as listed.")
        if picked.names or picked.figures:
            raise ce.InputError(
                "--assign takes its stations as listed; leave out --station and the station's flags"
            )
        picked.names = [] if "*" in assign else assign
        result = ce.assign_frequencies(picked.several(time), picked.stations, **settings)
        areas = "area_km2", "unimpaired_area_km2", "population"
        report.save(result, output, ("name", "listed_khz", "frequency_khz", *areas))
        return
    if settings.pop("time_limit_s", None):
        announce("--time-limit-s has no effect here; it is for --assign.")
    if not picked.names:
        if "frequency_khz" in picked.figures:
            announce("--frequency-khz has no effect here; --channels-khz names those to try.")
        # Every channel is tried in its place. At 150 kHz, no mast is too tall to be described.
        picked.figures["frequency_khz"] = 150.0
    site, original = picked.one(time)
    result = ce.rank_frequencies(site, picked.others(original), **settings)
    scores = "score_db", "received_db", "caused_db"
    report.save(
        result, output, ("frequency_khz", "verdict", *scores, "interferer_name", "victim_name")
    )

"""The command `frequencies`."""

from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import printing, shared_flags, station_options
from coverage_engine.cli.flag_builder import Keywords, option, with_option_groups
from coverage_engine.cli.station_options import StationSelection
from coverage_engine.core.notices import announce


@with_option_groups(
    selection=station_options.station_among_others,
    settings=jobs.FREQUENCIES,
    _=shared_flags.rulebook_listings,
)
def command(
    context: typer.Context,
    *,
    output: shared_flags.StudyOutputs = None,
    selection: StationSelection,
    assign: Annotated[
        list[str] | None,
        option(
            "Interference",
            "Listed station to assign a channel to, or '*' for all. The other stations keep "
            "their frequencies. Repeat for more.",
        ),
    ] = None,
    settings: Keywords,
    _: None,
) -> None:
    """Rank the channels for one site, or assign channels to several stations.

    The default time is night.

    `coverage-engine frequencies --stations list.csv --lat 39 --lon 22 --emrp-kw 10 --criterion am`

    `coverage-engine frequencies --stations list.csv --assign Crete --assign Rhodes --criterion am`
    """
    shared_flags.check_outputs(context, "study", output)
    time = settings.get("time", "night")
    if assign:
        if settings.pop("allowed_rise_db", None) is not None:
            announce("--allowed-rise-db has no effect here; it is for ranking channels.")
        if selection.flags.pop("emrp_kw", None):
            announce("--emrp-kw has no effect here; --assign takes its stations as listed.")
        if selection.names or selection.flags:
            raise ce.InputError(
                "--assign takes its stations as listed; leave out --station and the station's flags"
            )
        selection.names = [] if "*" in assign else assign
        result = ce.assign_frequencies(
            selection.select_on_air(time), selection.stations, **settings
        )
        areas = "area_km2", "unimpaired_area_km2", "population"
        printing.save_and_summarise(result, output, ("name", "listed_khz", "frequency_khz", *areas))
        return
    if settings.pop("time_limit_s", None):
        announce("--time-limit-s has no effect here; it is for --assign.")
    if not selection.names:
        if "frequency_khz" in selection.flags:
            announce("--frequency-khz has no effect here; --channels-khz sets the channels to try.")
        # This is a placeholder that each channel replaces. Every mast's height is valid at 150 kHz.
        selection.flags["frequency_khz"] = 150.0
    site, original = selection.select_one(time)
    result = ce.rank_frequencies(site, selection.other_stations(original), **settings)
    scores = "score_db", "received_db", "caused_db"
    printing.save_and_summarise(
        result, output, ("frequency_khz", "verdict", *scores, "interferer_name", "victim_name")
    )

"""`coverage-engine frequencies`."""

from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine.cli import options, report, rule_options, station_options
from coverage_engine.cli.groups import option, takes
from coverage_engine.cli.options import Arguments
from coverage_engine.cli.rule_options import RULES


@takes(listed=station_options.among_others, study=rule_options.study)
def command(
    context: typer.Context,
    *,
    output: options.StudyOutputs = None,
    listed: station_options.Listed,
    assign: Annotated[
        list[str] | None,
        option(
            RULES,
            "Give these stations channels, and keep the rest fixed; '*' for all. Repeat for more.",
        ),
    ] = None,
    channels_khz: Annotated[
        list[float] | None,
        option(RULES, "A channel to try. Repeat for more; by default, the rules' raster."),
    ] = None,
    time_limit_s: Annotated[float, option(RULES, "How long --assign may search.")] = 30.0,
    time: rule_options.Time = "night",
    study: Arguments,
) -> None:
    """Rank the channels for one site, or assign channels to many stations.

    `coverage-engine frequencies --stations list.csv --lat 39 --lon 22 --emrp-kw 10 --criterion am`

    `coverage-engine frequencies --stations list.csv --assign Crete --assign Rhodes --criterion am`
    """
    options.check_outputs(context, "study", output)
    if assign:
        from coverage_engine.stations.lists import reading as lists

        if listed.name or listed.given.keys() - {"emrp_kw"}:
            raise ce.InputError(
                "--assign takes its stations as listed; leave out --station and the station's flags"
            )
        free = lists.select(
            listed.stations, None if "*" in assign else assign, "day" if time == "day" else "night"
        )
        result = ce.assign_frequencies(
            free,
            listed.stations,
            channels_khz or None,
            time=time,
            time_limit_s=time_limit_s,
            **study,
        )
        report.save(
            result,
            output,
            (
                "name",
                "listed_khz",
                "frequency_khz",
                "area_km2",
                "unimpaired_area_km2",
                "population",
            ),
        )
        return
    if listed.name is None:
        listed.given.setdefault("frequency_khz", 1000.0)  # every channel is tried in its place
    site, original = listed.subject(time)
    result = ce.rank_frequencies(
        site, listed.without(original), channels_khz or None, time=time, **study
    )
    report.save(
        result,
        output,
        ("frequency_khz", "score_db", "received_db", "caused_db", "interferer_name", "victim_name"),
    )

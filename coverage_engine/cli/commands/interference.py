"""`coverage-engine interference`, `impact` and `reuse`."""

from typing import Annotated, Any

import typer

import coverage_engine as ce
from coverage_engine.cli import options, report, rule_options, station_options
from coverage_engine.cli.groups import option, takes
from coverage_engine.cli.options import Arguments
from coverage_engine.cli.rule_options import RULES


@takes(listed=station_options.among_others, grid=options.grid, study=rule_options.modelled_study)
def command(
    context: typer.Context,
    *,
    output: options.StudyOutputs = None,
    listed: station_options.Listed,
    time: rule_options.Time = "day",
    radius_km: options.RadiusKm = None,
    grid: Arguments,
    study: Arguments,
) -> None:
    """Map where a station is usable among the others of a list.

    The wanted station is one of the list, or is given by flags.

    `coverage-engine interference --stations list.csv --station Crete --time night --criterion am
    -o crete.html`
    """
    options.check_outputs(context, "study", output)
    wanted, original = listed.subject(time)
    result = ce.interference_map(
        wanted, listed.without(original), radius_km, time=time, **grid, **study
    )
    report.save(
        result,
        output,
        ("name", "frequency_khz", "distance_km", "protection_db", "dominant_percent"),
    )


@takes(listed=station_options.among_others, study=rule_options.modelled_study)
def impact(
    context: typer.Context,
    *,
    output: options.StudyOutputs = None,
    listed: station_options.Listed,
    time: rule_options.Time = "day",
    allowed_rise_db: Annotated[
        float, option(RULES, "The rise in usable field that others must accept.")
    ] = 0.5,
    study: Arguments,
) -> None:
    """Show whom a new or changed station harms, and the most that it may radiate.

    Flags alone describe a new station; with --station they change a listed one.

    `coverage-engine impact --stations list.csv --station Crete --emrp-kw 50 --time night
    --criterion am -o impact.html`
    """
    options.check_outputs(context, "study", output)
    proposed, original = listed.subject(time)
    replaces = None if original == proposed else original
    result = ce.station_impact(
        proposed,
        listed.stations,
        replaces=replaces,
        time=time,
        allowed_rise_db=allowed_rise_db,
        **study,
    )
    report.save(
        result,
        output,
        ("name", "frequency_khz", "rise_db", "area_lost_km2", "population_lost", "overlap_km2"),
    )


@takes(reading=station_options.list_format, judged=rule_options.rules)
def reuse(
    *,
    stations: Annotated[str, option(station_options.LIST, "The list.", metavar="FILE")],
    station: Annotated[
        list[str], option(station_options.LIST, "Give it twice, for the two stations.")
    ],
    frequency_khz: Annotated[
        float | None, option(station_options.LIST, "Put both on this frequency.")
    ] = None,
    reading: Arguments,
    conductivity_ms_m: Annotated[
        float | None, option(options.EARTH, "Uniform ground; by default 3.")
    ] = None,
    time: rule_options.Time = "day",
    judged: Arguments,
) -> None:
    """Find how far apart two stations must be.

    `coverage-engine reuse --stations list.csv --station Crete --station Epirus --frequency-khz 954
    --criterion am`
    """
    if len(station) != 2:
        raise ce.InputError("give --station twice, once for each of the two")
    given: dict[str, Any] = {} if frequency_khz is None else {"frequency_khz": frequency_khz}
    everyone = station_options.listed(stations, {}, reading)
    first, second = (
        station_options.Listed(everyone, name, given).subject(time)[0] for name in station
    )
    ground = None if conductivity_ms_m is None else ce.Ground(conductivity_ms_m)
    km = ce.reuse_distance_km(first, second, ground, time=time, **judged)
    print("Least reuse distance:", "over 10,000 km" if km == float("inf") else f"{km:.4g} km")

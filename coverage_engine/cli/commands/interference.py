"""The commands `interference` and `reuse`."""

from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import printing, shared_flags, station_options
from coverage_engine.cli.flag_builder import Keywords, option, with_option_groups
from coverage_engine.cli.station_options import StationSelection


@with_option_groups(
    selection=station_options.station_among_others,
    settings=jobs.INTERFERENCE,
    _=shared_flags.rulebook_listings,
)
def command(
    context: typer.Context,
    *,
    output: shared_flags.StudyOutputs = None,
    selection: StationSelection,
    settings: Keywords,
    _: None,
) -> None:
    """Map where a station gives service despite interference from the stations of a list.

    Select the wanted station from the list with --station, or describe it with the station flags.

    `coverage-engine interference --stations list.csv --station Crete --time night --criterion am
    -o crete.html`
    """
    shared_flags.check_outputs(context, "study", output)
    wanted, original = selection.select_one(settings.get("time", "day"))
    result = ce.interference_map(wanted, selection.other_stations(original), **settings)
    printing.save_and_summarise(
        result,
        output,
        ("name", "frequency_khz", "distance_km", "protection_db", "dominant_percent"),
    )


@with_option_groups(
    reading=station_options.list_format, settings=jobs.REUSE, _=shared_flags.rulebook_listings
)
def reuse(
    *,
    stations: Annotated[
        list[str],
        option(
            station_options.LIST_PANEL,
            "Station list that has the two stations. Repeat for more.",
            metavar="FILE",
        ),
    ],
    station: Annotated[
        list[str],
        option(
            station_options.LIST_PANEL,
            "Name of a listed station. Give this flag twice, once for each station.",
        ),
    ],
    frequency_khz: Annotated[
        float | None,
        option(
            station_options.LIST_PANEL,
            "Frequency in kHz to use for both stations instead of their listed frequencies.",
        ),
    ] = None,
    reading: Keywords,
    conductivity_ms_m: Annotated[
        float | None,
        option(
            "Ground and terrain",
            "Conductivity of the uniform ground between the stations, in mS/m. The default is 3.",
        ),
    ] = None,
    settings: Keywords,
    _: None,
) -> None:
    """Find the minimum distance between two stations at which each is protected from the other.

    `coverage-engine reuse --stations list.csv --station Crete --station Epirus --frequency-khz 954
    --criterion am`
    """
    if len(station) != 2:
        raise ce.InputError("give --station twice, once for each of the two stations")
    flags = {} if frequency_khz is None else {"frequency_khz": frequency_khz}
    selections = (StationSelection(stations, [name], flags, None, reading) for name in station)
    first, second = (
        selection.select_one(settings.get("time", "day"))[0] for selection in selections
    )
    ground = None if conductivity_ms_m is None else ce.Ground(conductivity_ms_m)
    distance_km = ce.reuse_distance_km(first, second, ground, **settings)
    print(
        "Least reuse distance:",
        "over 10,000 km" if distance_km == float("inf") else f"{distance_km:.4g} km",
    )

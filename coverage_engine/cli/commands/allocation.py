"""`coverage-engine impact`, `allocation`, `night-limit` and `design`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import options, printing, station_options
from coverage_engine.cli.option_groups import Keywords, option, with_option_groups
from coverage_engine.cli.station_options import StationSelection

if TYPE_CHECKING:
    import xarray as xr

_PANEL = "Array"
_SHOWN_MARGIN_DB = 25.0
_LIMIT_COLUMNS = (
    "time",
    "victim_name",
    "rule",
    "bearing_deg",
    "low_elevation_deg",
    "high_elevation_deg",
    "permitted_v",
    "proposed_v",
    "margin_db",
)
_IMPACT_COLUMNS = (
    "name",
    "frequency_khz",
    "rise_db",
    "area_lost_km2",
    "population_lost",
    "overlap_km2",
)


def _print_verdict(result: "xr.Dataset") -> None:
    """The verdict, the tightest limits, and the tests that were made."""
    print(printing.printable(result.verdict))
    margins = result.limit_margin_db
    is_near = margins < _SHOWN_MARGIN_DB + max(margins.values.min(initial=1e9), 0)
    is_relevant = result.limit_binds.astype(bool) & is_near | ~result.limit_passes.astype(bool)
    for dim, is_shown, columns in (
        ("limit", is_relevant, _LIMIT_COLUMNS),
        (
            "check",
            result.check_result.astype(str) != "not checked",
            ("time", "rule", "result", "finding"),
        ),
    ):
        if is_shown.any():
            print()
            printing.print_columns(result.isel({dim: is_shown.values}), columns, dim)
    print()


@with_option_groups(
    selection=station_options.station_among_others,
    settings=jobs.IMPACT,
    _=options.rulebook_listings,
)
def impact(
    context: typer.Context,
    *,
    output: options.StudyOutputs = None,
    selection: StationSelection,
    settings: Keywords,
    _: None,
) -> None:
    """Say whether the rules allow a new or changed station, and the most that it may radiate.

    Flags alone describe a new station; with --station they change a listed one.

    `coverage-engine impact --stations list.csv --station Crete --emrp-kw 50 --time night
    --criterion am -o impact.html`
    """
    options.check_outputs(context, "study", output)
    proposed, original = selection.select_one(settings.get("time", "day"))
    replaces = None if original == proposed else original
    _print_verdict(
        result := ce.station_impact(proposed, selection.stations, replaces=replaces, **settings)
    )
    printing.save_and_summarise(result, output, _IMPACT_COLUMNS)


@with_option_groups(
    selection=station_options.station_among_others,
    settings=jobs.ALLOCATION,
    _=options.rulebook_listings,
)
def allocation(
    context: typer.Context,
    *,
    output: options.StudyOutputs = None,
    selection: StationSelection,
    settings: Keywords,
    _: None,
) -> None:
    """Study a station by day and by night in one report; by default under the FCC's rules.

    `coverage-engine allocation --stations query.txt --station KXSP -o kxsp.html`
    """
    options.check_outputs(context, "study", output)
    rows, originals = selection.select_day_and_night()
    replaces = [] if rows == originals else originals
    result = ce.allocation_study(rows, selection.stations, replaces=replaces, **settings)
    _print_verdict(result)
    printing.print_headlines(result)
    printing.save_and_summarise(result, output)


@with_option_groups(
    selection=station_options.station_among_others,
    settings=jobs.NIGHT_LIMIT,
    _=options.rules_listing,
)
def night_limit(
    context: typer.Context,
    *,
    output: Annotated[
        list[str] | None, options.output_option(".html, .png, .csv, .json or .nc")
    ] = None,
    selection: StationSelection,
    settings: Keywords,
    _: None,
) -> None:
    """Sum the sky waves at a station's site; by default under the FCC's rules.

    `coverage-engine night-limit --stations query.txt --station KXSP -o limit.csv`
    """
    options.check_outputs(context, "night limit", output)
    selection.ignore_radiation_flags("a night limit is set by the other stations")
    wanted, original = selection.select_one("night")
    result = ce.night_limit(wanted, selection.other_stations(original), **settings)
    path_columns = "distance_km", "bearing_deg", "low_elevation_deg", "high_elevation_deg"
    sum_columns = "radiation_mv_m", "field_mv_m", "term_mv_m", "running_sum_mv_m", "in_50", "in_25"
    printing.save_and_summarise(
        result, output, ("name", "frequency_khz", *path_columns, *sum_columns)
    )


def _array_options(
    towers: Annotated[int, option(_PANEL, "How many, from 2 to 6.")] = 3,
    plot_m: Annotated[
        list[float] | None,
        option(_PANEL, "The side of the land, by default a wavelength; twice for east and north."),
    ] = None,
    most_power_kw: Annotated[float, option(_PANEL, "The most power into the array.")] = 50.0,
    towards_deg: Annotated[
        list[float] | None, option(_PANEL, "A bearing to serve above all. Repeat for more.")
    ] = None,
    height_deg: Annotated[float, option(_PANEL, "The towers' height.", advanced=True)] = 90.0,
    standard: Annotated[
        bool, option(_PANEL, "Use the FCC's standard pattern.", advanced=True)
    ] = True,
    seed: Annotated[int, option(_PANEL, "For the search.", advanced=True)] = 0,
) -> Keywords:
    return dict(locals())


@with_option_groups(
    selection=station_options.station_among_others,
    array_options=_array_options,
    settings=jobs.IMPACT,
    _=options.rulebook_listings,
)
def design(
    context: typer.Context,
    *,
    output: Annotated[
        list[str] | None,
        options.output_option("the array as .toml, or its impact as .png, .html and so on"),
    ] = None,
    selection: StationSelection,
    array_options: Keywords,
    settings: Keywords,
    _: None,
) -> None:
    """Find towers that keep under the limits of impact, and study them.

    With --station they are judged as a change of that station.

    `coverage-engine design --stations query.txt --lat 41 --lon -100 --frequency-khz 600
    --rules fcc --time night --towers 4 -o array.toml -o array.png`
    """
    from coverage_engine.stations.antennas.towers import array_to_toml

    options.check_outputs(context, "design", output)
    selection.ignore_radiation_flags("the design chooses towers and power, up to --most-power-kw")
    site, original = selection.select_one(settings.get("time", "day"))
    with printing.suppress_notices():
        limits = ce.station_impact(site, selection.stations, replaces=original, **settings)
    array = ce.design_array(
        limits.frequency_khz, limits.bearing, limits.permitted_cmf, **array_options
    )
    proposed = site.replace(antenna=array, emrp_kw=None)
    _print_verdict(
        result := ce.station_impact(proposed, selection.stations, replaces=original, **settings)
    )
    columns = "field_ratio", "phase_deg", "spacing_deg", "bearing_deg", "height_deg"
    rows = [
        [f"{number}", *(f"{getattr(tower, column):g}" for column in columns)]
        for number, tower in enumerate(array.towers, 1)
    ]
    printing.print_table(["tower", *columns], rows)
    print(f"Power: {array.power_kw:g} kW\nRSS over RMS: {array.rss_to_rms:.2f}")
    toml_paths = [Path(path) for path in output or () if path.lower().endswith(".toml")]
    printing.save_and_summarise(
        result, output, extra_files=dict.fromkeys(toml_paths, array_to_toml(array).encode())
    )

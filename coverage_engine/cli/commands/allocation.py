"""The commands `impact`, `allocation`, `night-limit` and `design`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import printing, shared_flags, station_options
from coverage_engine.cli.flag_builder import Keywords, option, with_option_groups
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
    """Print a study's verdict, the limits that are exceeded or tightest, and the checks made."""
    print(printing.printable(result.verdict))
    margins = result.limit_margin_db
    is_near = margins < _SHOWN_MARGIN_DB + max(margins.values.min(initial=1e9), 0)
    is_relevant = result.limit_binds.astype(bool) & is_near | ~result.limit_passes.astype(bool)
    is_checked = result.check_result.astype(str) != "not checked"
    for dim, is_shown, columns in (
        ("limit", is_relevant, _LIMIT_COLUMNS),
        ("check", is_checked, ("time", "rule", "result", "finding")),
    ):
        if is_shown.any():
            print()
            printing.print_columns(result.isel({dim: is_shown.values}), columns, dim)
    print()


@with_option_groups(
    selection=station_options.station_among_others,
    settings=jobs.IMPACT,
    _=shared_flags.rulebook_listings,
)
def impact(
    context: typer.Context,
    *,
    output: shared_flags.StudyOutputs = None,
    selection: StationSelection,
    settings: Keywords,
    _: None,
) -> None:
    """Check whether the rules allow a new or changed station, and find its radiation limits.

    Without --station, the station flags describe a new station. With --station, they change that
    listed station.

    `coverage-engine impact --stations list.csv --station Crete --emrp-kw 50 --time night
    --criterion am -o impact.html`
    """
    shared_flags.check_outputs(context, "study", output)
    proposed, original = selection.select_one(settings.get("time", "day"))
    replaces = None if original == proposed else original
    result = ce.station_impact(proposed, selection.stations, replaces=replaces, **settings)
    _print_verdict(result)
    printing.save_and_summarise(result, output, _IMPACT_COLUMNS)


@with_option_groups(
    selection=station_options.station_among_others,
    settings=jobs.ALLOCATION,
    _=shared_flags.rulebook_listings,
)
def allocation(
    context: typer.Context,
    *,
    output: shared_flags.StudyOutputs = None,
    selection: StationSelection,
    settings: Keywords,
    _: None,
) -> None:
    """Check a station against the allocation rules by day and by night, in one report.

    The FCC's rules are the default.

    `coverage-engine allocation --stations query.txt --station KXSP -o kxsp.html`
    """
    shared_flags.check_outputs(context, "study", output)
    rows, originals = selection.select_day_and_night()
    replaces = [] if rows == originals else originals
    result = ce.allocation_study(rows, selection.stations, replaces=replaces, **settings)
    _print_verdict(result)
    printing.print_headlines(result)
    printing.save_and_summarise(result, output)


@with_option_groups(
    selection=station_options.station_among_others,
    settings=jobs.NIGHT_LIMIT,
    _=shared_flags.rules_listing,
)
def night_limit(
    context: typer.Context,
    *,
    output: Annotated[
        list[str] | None, shared_flags.output_option(".html, .png, .csv, .json or .nc")
    ] = None,
    selection: StationSelection,
    settings: Keywords,
    _: None,
) -> None:
    """Find a station's night limit by summing the interfering sky waves at its site.

    The FCC's rules are the default.

    `coverage-engine night-limit --stations query.txt --station KXSP -o limit.csv`
    """
    shared_flags.check_outputs(context, "night limit", output)
    selection.ignore_radiation_flags("a night limit is set by the other stations")
    wanted, original = selection.select_one("night")
    result = ce.night_limit(wanted, selection.other_stations(original), **settings)
    path_columns = "distance_km", "bearing_deg", "low_elevation_deg", "high_elevation_deg"
    sum_columns = "radiation_mv_m", "field_mv_m", "term_mv_m", "running_sum_mv_m", "in_50", "in_25"
    printing.save_and_summarise(
        result, output, ("name", "frequency_khz", *path_columns, *sum_columns)
    )


def _array_options(
    towers: Annotated[int, option(_PANEL, "Number of towers, from 2 to 6.")] = 3,
    plot_m: Annotated[
        list[float] | None,
        option(
            _PANEL,
            "Side in m of the plot of land for the towers; by default one wavelength. Give it "
            "twice for the extents east and north.",
        ),
    ] = None,
    most_power_kw: Annotated[float, option(_PANEL, "Maximum power into the array, in kW.")] = 50.0,
    towards_deg: Annotated[
        list[float] | None,
        option(_PANEL, "Bearing in degrees to serve with priority. Repeat for more."),
    ] = None,
    height_deg: Annotated[
        float, option(_PANEL, "Electrical height of the towers, in degrees.", advanced=True)
    ] = 90.0,
    standard: Annotated[
        bool,
        option(
            _PANEL,
            "Apply the limits to the FCC's standard pattern, not the theoretical pattern.",
            advanced=True,
        ),
    ] = True,
    seed: Annotated[
        int,
        option(
            _PANEL,
            "Seed of the random search. Another seed may find a slightly better array.",
            advanced=True,
        ),
    ] = 0,
) -> Keywords:
    """Return the array's flags as keywords for `design_array`."""
    return dict(locals())


@with_option_groups(
    selection=station_options.station_among_others,
    array_options=_array_options,
    settings=jobs.IMPACT,
    _=shared_flags.rulebook_listings,
)
def design(
    context: typer.Context,
    *,
    output: Annotated[
        list[str] | None,
        shared_flags.output_option("the array as .toml, or its impact as .png, .html and so on"),
    ] = None,
    selection: StationSelection,
    array_options: Keywords,
    settings: Keywords,
    _: None,
) -> None:
    """Design a tower array that meets the radiation limits, and study its impact on others.

    With --station, the array is assessed as a change to that listed station.

    `coverage-engine design --stations query.txt --lat 41 --lon -100 --frequency-khz 600
    --rules fcc --time night --towers 4 -o array.toml -o array.png`
    """
    from coverage_engine.stations.antennas.towers import array_to_toml

    shared_flags.check_outputs(context, "design", output)
    selection.ignore_radiation_flags("the design chooses towers and power, up to --most-power-kw")
    site, original = selection.select_one(settings.get("time", "day"))
    with printing.suppress_notices():
        limits = ce.station_impact(site, selection.stations, replaces=original, **settings)
    array = ce.design_array(
        limits.frequency_khz, limits.bearing, limits.permitted_cmf, **array_options
    )
    proposed = site.replace(antenna=array, emrp_kw=None)
    result = ce.station_impact(proposed, selection.stations, replaces=original, **settings)
    _print_verdict(result)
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

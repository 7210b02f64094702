"""`coverage-engine impact`, `allocation`, `night-limit` and `design`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import options, report, station_options
from coverage_engine.cli.groups import Keywords, option, takes
from coverage_engine.cli.station_options import Picked

if TYPE_CHECKING:
    import xarray as xr

_PANEL, _NEAR_DB = "Array", 25.0
_LIMITS = (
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
_HARM = "name", "frequency_khz", "rise_db", "area_lost_km2", "population_lost", "overlap_km2"


def _show(result: "xr.Dataset") -> None:
    """The verdict, the tightest limits, and the tests that were made."""
    print(report.printable(result.verdict))
    margins = result.limit_margin_db
    is_near = margins < _NEAR_DB + max(margins.values.min(initial=1e9), 0)
    matter = result.limit_binds.astype(bool) & is_near | ~result.limit_passes.astype(bool)
    for dim, chosen, columns in (
        ("limit", matter, _LIMITS),
        (
            "check",
            result.check_result.astype(str) != "not checked",
            ("time", "rule", "result", "finding"),
        ),
    ):
        if chosen.any():
            print()
            report.print_columns(result.isel({dim: chosen.values}), columns, dim)
    print()


@takes(picked=station_options.among_others, settings=jobs.IMPACT, _=options.rulebooks)
def impact(
    context: typer.Context,
    *,
    output: options.StudyOutputs = None,
    picked: Picked,
    settings: Keywords,
    _: None,
) -> None:
    """Say whether the rules allow a new or changed station, and the most that it may radiate.

    Flags alone describe a new station; with --station they change a listed one.

    `coverage-engine impact --stations list.csv --station Crete --emrp-kw 50 --time night
    --criterion am -o impact.html`
    """
    options.check_outputs(context, "study", output)
    proposed, original = picked.one(settings.get("time", "day"))
    replaces = None if original == proposed else original
    _show(result := ce.station_impact(proposed, picked.stations, replaces=replaces, **settings))
    report.save(result, output, _HARM)


@takes(picked=station_options.among_others, settings=jobs.ALLOCATION, _=options.rulebooks)
def allocation(
    context: typer.Context,
    *,
    output: options.StudyOutputs = None,
    picked: Picked,
    settings: Keywords,
    _: None,
) -> None:
    """Study a station by day and by night in one report; by default under the FCC's rules.

    `coverage-engine allocation --stations query.txt --station KXSP -o kxsp.html`
    """
    options.check_outputs(context, "study", output)
    rows, originals = picked.day_and_night()
    replaces = [] if rows == originals else originals
    result = ce.allocation_study(rows, picked.stations, replaces=replaces, **settings)
    _show(result)
    report.print_headlines(result)
    report.save(result, output)


@takes(picked=station_options.among_others, settings=jobs.NIGHT_LIMIT, _=options.rules)
def night_limit(
    context: typer.Context,
    *,
    output: Annotated[list[str] | None, options.outputs(".html, .png, .csv, .json or .nc")] = None,
    picked: Picked,
    settings: Keywords,
    _: None,
) -> None:
    """Sum the sky waves at a station's site; by default under the FCC's rules.

    `coverage-engine night-limit --stations query.txt --station KXSP -o limit.csv`
    """
    options.check_outputs(context, "night limit", output)
    picked.drop_radiation("a night limit is set by the other stations")
    wanted, original = picked.one("night")
    result = ce.night_limit(wanted, picked.others(original), **settings)
    path = "distance_km", "bearing_deg", "low_elevation_deg", "high_elevation_deg"
    terms = "radiation_mv_m", "field_mv_m", "term_mv_m", "running_sum_mv_m", "in_50", "in_25"
    report.save(result, output, ("name", "frequency_khz", *path, *terms))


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
    height_deg: Annotated[float, option(_PANEL, "The towers' height.", rare=True)] = 90.0,
    standard: Annotated[bool, option(_PANEL, "Use the FCC's standard pattern.", rare=True)] = True,
    seed: Annotated[int, option(_PANEL, "For the search.", rare=True)] = 0,
) -> Keywords:
    return dict(locals())


@takes(
    picked=station_options.among_others,
    how=_array_options,
    settings=jobs.IMPACT,
    _=options.rulebooks,
)
def design(
    context: typer.Context,
    *,
    output: Annotated[
        list[str] | None,
        options.outputs("the array as .toml, or its impact as .png, .html and so on"),
    ] = None,
    picked: Picked,
    how: Keywords,
    settings: Keywords,
    _: None,
) -> None:
    """Find towers that keep under the limits of impact, and study them.

    With --station they are judged as a change of that station.

    `coverage-engine design --stations query.txt --lat 41 --lon -100 --frequency-khz 600
    --rules fcc --time night --towers 4 -o array.toml -o array.png`
    """
    from coverage_engine.stations.antennas.towers import as_toml

    options.check_outputs(context, "design", output)
    picked.drop_radiation("the design chooses towers and power, up to --most-power-kw")
    site, original = picked.one(settings.get("time", "day"))
    with report.notices_withheld():
        limits = ce.station_impact(site, picked.stations, replaces=original, **settings)
    array = ce.design_array(limits.frequency_khz, limits.bearing, limits.permitted_cmf, **how)
    proposed = site.replace(antenna=array, emrp_kw=None)
    _show(result := ce.station_impact(proposed, picked.stations, replaces=original, **settings))
    keys = "field_ratio", "phase_deg", "spacing_deg", "bearing_deg", "height_deg"
    rows = [[f"{n}", *(f"{getattr(e, k):g}" for k in keys)] for n, e in enumerate(array.towers, 1)]
    report.print_table(["tower", *keys], rows)
    print(f"Power: {array.power_kw:g} kW\nRSS over RMS: {array.rss_to_rms:.2f}")
    own = [Path(each) for each in output or () if each.lower().endswith(".toml")]
    report.save(result, output, others=dict.fromkeys(own, as_toml(array).encode()))

"""Options for the sky wave and for interference rules."""

from typing import Annotated

import typer

from coverage_engine.cli import options, report, service_options
from coverage_engine.cli.groups import option, takes
from coverage_engine.cli.options import MODEL, Arguments

SKY, RULES = "Sky wave", "Interference"
TIME_HELP = "day, night, or a moment such as 2026-01-15T18:30Z."

Time = Annotated[str, option(RULES, TIME_HELP)]


def sky_wave(
    sky_model: Annotated[str | None, option(SKY, "p1147 or fcc.")] = None,
    time_percent: Annotated[
        float | None, option(SKY, "Share of nights that exceed the field: 50, 10 or 1.")
    ] = None,
    sunspot_number: Annotated[float | None, option(SKY, "Smoothed; by default 0.")] = None,
    solar_loss_factor: Annotated[float | None, option(SKY, "P.1147's b; 1 in Europe.")] = None,
    sea_gain_db: Annotated[
        float | None, option(SKY, "For coastal paths; it is not calculated.")
    ] = None,
    polarization_loss: Annotated[
        bool, option(SKY, "The coupling loss near the equator (unconfirmed).")
    ] = True,
    lf_enhancement_db: Annotated[
        float | None, option(SKY, "What LF adds to its median (unconfirmed).")
    ] = None,
    control_point_km: Annotated[
        float | None, option(SKY, "Where dusk counts on long paths (unconfirmed).")
    ] = None,
) -> Arguments:
    """Those of the sky wave's settings that were given."""
    return {name: value for name, value in locals().items() if value is not None}


@takes(sky=sky_wave)
def model(
    *,
    model: Annotated[
        str,
        option(
            MODEL,
            "ground-wave; p1147 or fcc for the night sky wave; or combined, for both with "
            "their fading.",
        ),
    ] = "ground-wave",
    time: Annotated[str | None, option(SKY, TIME_HELP)] = None,
    sky: Arguments,
    fading_ratio_db: Annotated[
        float | None, option(SKY, "The fading zone's bound; by default 8.")
    ] = None,
    foe_mhz: Annotated[
        float | None, option(SKY, "For delays; by default 0.6 (unconfirmed).")
    ] = None,
    hop_loss_db: Annotated[
        float | None, option(SKY, "For delays; by default 6 (unconfirmed).")
    ] = None,
) -> Arguments:
    """The choice of model for a map or a profile."""
    return {
        name: value for name, value in locals().items() if value is not None and name != "sky"
    } | sky


def _list_rules(asked: bool) -> None:
    if asked:
        from coverage_engine.planning.protection import RULES as BOOK

        report.show_entries(BOOK)
        raise typer.Exit


def _show_rules(name: str | None) -> None:
    if name is not None:
        from coverage_engine.planning.protection import RULES as BOOK

        print(BOOK.text(name), end="")
        raise typer.Exit


@takes(threshold=service_options.threshold, sky=sky_wave)
def rules(
    *,
    rules: Annotated[
        str, option(RULES, "ge75, bs560, rj81, fcc, fcc-25, or a TOML file.")
    ] = "ge75",
    protection_db: Annotated[float | None, option(RULES, "Replaces the co-channel ratio.")] = None,
    list_rules: Annotated[
        bool,
        option(RULES, "List the named rules.", "--list-rules", callback=_list_rules, is_eager=True),
    ] = False,
    show_rules: Annotated[
        str | None,
        option(RULES, "Print some as TOML, to copy and edit.", callback=_show_rules, is_eager=True),
    ] = None,
    threshold: Arguments,
    sky: Arguments,
) -> Arguments:
    """The rules, the minimum field and the sky wave."""
    return {"rules": rules, "protection_db": protection_db} | threshold | sky


@takes(judged=rules, people=service_options.population, earth=options.earth)
def study(
    *,
    judged: Arguments,
    people: Arguments,
    earth: Arguments,
    quality: options.Quality = "standard",
    threads: options.Threads = None,
) -> Arguments:
    """All that an interference study takes."""
    return judged | people | earth | {"quality": quality, "threads": threads, "progress": True}

"""Options that say what counts as service, and who is counted."""

from typing import Annotated

from coverage_engine.cli import report
from coverage_engine.cli.groups import option
from coverage_engine.cli.options import Arguments

THRESHOLD, RECEPTION = "Threshold", "Reception and population"


_list_criteria, _show_criterion = report.rulebook_callbacks("service.threshold", "CRITERIA")


def threshold(
    threshold_dbuvm: Annotated[
        float | None, option(THRESHOLD, "The least field that gives service.")
    ] = None,
    threshold_mv_m: Annotated[float | None, option(THRESHOLD, "The same in mV/m.")] = None,
    criterion: Annotated[
        str | None,
        option(THRESHOLD, "Or am, drm, fcc, navtex, beacon, another name, or a TOML file."),
    ] = None,
    snr_db: Annotated[float | None, option(THRESHOLD, "Or a ratio over radio noise.")] = None,
    bandwidth_hz: Annotated[
        float | None, option(THRESHOLD, "The bandwidth for that ratio.")
    ] = None,
    noise_time_percent: Annotated[
        float | None, option(THRESHOLD, "Share of the time that it must hold; by default 50.")
    ] = None,
    environment: Annotated[
        str | None,
        option(THRESHOLD, "For man-made noise: city, residential, rural or quiet-rural."),
    ] = None,
    month: Annotated[
        int | None, option(THRESHOLD, "For noise, 1 to 12; by default the worst.")
    ] = None,
    utc_hour: Annotated[float | None, option(THRESHOLD, "For noise; by default the worst.")] = None,
    list_criteria: Annotated[
        bool,
        option(
            THRESHOLD,
            "List the named criteria.",
            "--list-criteria",
            callback=_list_criteria,
            is_eager=True,
        ),
    ] = False,
    show_criterion: Annotated[
        str | None,
        option(
            THRESHOLD,
            "Print one as TOML, to copy and edit.",
            callback=_show_criterion,
            is_eager=True,
        ),
    ] = None,
) -> Arguments:
    """The least field."""
    return {
        name: value
        for name, value in locals().items()
        if name not in ("list_criteria", "show_criterion")
    }


def reception(
    locations_percent: Annotated[
        float, option(RECEPTION, "Share of places that must be served.")
    ] = 50.0,
    location_spread_db: Annotated[
        float | None, option(RECEPTION, "By default, that of the clutter.")
    ] = None,
    clutter: Annotated[
        str | None,
        option(
            RECEPTION,
            "rural, urban, wide-street, medium-street, narrow-street or indoor; or a raster "
            "of those as 0 to 5.",
        ),
    ] = None,
    clutter_legend: Annotated[
        str | None,
        option(RECEPTION, "A table of class and clutter, for other classes.", metavar="FILE"),
    ] = None,
    city_model: Annotated[
        bool, option(RECEPTION, "Paths run through a dense city.", "--city-model")
    ] = False,
    season: Annotated[str | None, option(RECEPTION, "winter or summer.")] = None,
    january_temperature_c: Annotated[float | None, option(RECEPTION, "For a season at MF.")] = None,
    forest: Annotated[str | None, option(RECEPTION, "For a season at LF: little or much.")] = None,
) -> Arguments:
    """The listeners' surroundings."""
    return locals()


def population(
    population: Annotated[
        str | None,
        option(RECEPTION, "A raster of people; by default, large towns.", metavar="FILE"),
    ] = None,
    population_unit: Annotated[str, option(RECEPTION, "people (a cell) or per-km2.")] = "people",
) -> Arguments:
    """Who is counted."""
    return locals()

"""The command `planner`."""

from typing import Annotated

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import station_options
from coverage_engine.cli.flag_builder import Keywords, option, with_option_groups
from coverage_engine.core.notices import announce

_OPTIONAL_PACKAGES = "starlette", "uvicorn", "xstatic", "tomli_w"


@with_option_groups(reading=station_options.list_format, settings=jobs.PLANNER)
def command(
    *,
    stations: Annotated[
        list[str] | None,
        option(
            station_options.LIST_PANEL,
            "Station list to load at the start. Repeat for more.",
            metavar="FILE",
        ),
    ] = None,
    port: Annotated[
        int,
        option(None, "Port on which to serve the page. 0 selects any free port.", min=0, max=65535),
    ] = 0,
    no_browser: Annotated[
        bool, option(None, "Print the page's address without opening a browser.", "--no-browser")
    ] = False,
    reading: Keywords,
    settings: Keywords,
) -> None:
    """Open an interactive map in the browser, where the coverage is updated as you move the site.

    The page can use the files that this command names, and the data in your cache.

    `coverage-engine planner --stations list.csv --terrain copernicus`
    """
    try:
        from coverage_engine.planner import server, workspace
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in _OPTIONAL_PACKAGES:
            raise
        raise ce.InputError(
            "the planner is an extra that is not installed; in a clone of the repository, run: "
            "pip install '.[planner]'"
        ) from None
    from coverage_engine.stations.lists.station_lists import merge_lists

    listed, repeats = merge_lists(
        ce.read_stations(path, **reading) for path in dict.fromkeys(stations or ())
    )
    for note in repeats:
        announce(note)
    server.serve(
        workspace.Workspace(settings, listed, ", ".join(stations or ())), port, not no_browser
    )

"""`coverage-engine planner`."""

from typing import Annotated

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import station_options
from coverage_engine.cli.option_groups import Keywords, option, with_option_groups
from coverage_engine.core.notices import announce

_OPTIONAL_PACKAGES = "starlette", "uvicorn", "xstatic", "tomli_w"


@with_option_groups(reading=station_options.list_format, settings=jobs.PLANNER)
def command(
    *,
    stations: Annotated[
        list[str] | None,
        option(
            station_options.LIST_PANEL, "A list to start with. Repeat for more.", metavar="FILE"
        ),
    ] = None,
    port: Annotated[int, option(None, "By default, any free one.", min=0, max=65535)] = 0,
    no_browser: Annotated[bool, option(None, "Only print the address.", "--no-browser")] = False,
    reading: Keywords,
    settings: Keywords,
) -> None:
    """Plan in the browser: drag the site, and watch the coverage follow.

    The page may use the files that are named here, and what is in the cache.

    `coverage-engine planner --stations list.csv --terrain copernicus`
    """
    try:
        from coverage_engine.planner import server, workspace
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in _OPTIONAL_PACKAGES:
            raise
        raise ce.InputError(
            "the planner is an extra; in a clone, run: pip install '.[planner]'"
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

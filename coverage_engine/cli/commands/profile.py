"""The command `profile`."""

from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import printing, shared_flags, station_options
from coverage_engine.cli.flag_builder import Keywords, option, with_option_groups
from coverage_engine.cli.station_options import StationSelection

_PRINTED_ROWS = 20
_COLUMNS = {
    "distance": ("Distance km", ".2f"),
    "field_strength": ("Field dB(µV/m)", ".2f"),
    "phase": ("Phase °", ".1f"),
    "secondary_delay": ("Delay µs", ".3f"),
    "asf": ("ASF µs", ".3f"),
    "muf": ("MUF MHz", ".1f"),
    "sky_wave": ("Sky wave", ".2f"),
    "spread": ("Spread dB", ".2f"),
    "delay_window": ("Window ms", ".2f"),
    "conductivity": ("Ground mS/m", ".4g"),
    "elevation": ("Height m", ".0f"),
    "terrain_loss": ("Terrain loss dB", ".2f"),
}


@with_option_groups(selection=station_options.one_station, settings=jobs.PROFILE)
def command(
    context: typer.Context,
    *,
    selection: StationSelection,
    to_lat: shared_flags.ToLat,
    to_lon: shared_flags.ToLon,
    step_km: Annotated[
        float | None,
        option("Path", "Distance between points, in km. By default the path has 1000 points."),
    ] = None,
    output: shared_flags.TableOutputs = None,
    settings: Keywords,
) -> None:
    """Show the field strength, the ground and the terrain along the path to one receiver.

    The command prints twenty points of the path. The output files have all the points.

    `coverage-engine profile --lat 38 --lon 23.7 --frequency-khz 729 --emrp-kw 100
    --to-lat 35.1 --to-lon 25.1 -o crete.png`
    """
    shared_flags.check_outputs(context, "profile", output)
    result = ce.path_profile(
        selection.select_for_model(settings), to_lat, to_lon, step_km=step_km, **settings
    )
    count = result.sizes["distance"]
    shown = sorted({(count * row - 1) // _PRINTED_ROWS for row in range(1, _PRINTED_ROWS + 1)})
    printing.print_rows(result, _COLUMNS, shown)
    printing.save_and_summarise(result, output)

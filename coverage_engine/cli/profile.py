"""`coverage-engine profile`."""

from pathlib import Path
from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine.cli import options, report
from coverage_engine.cli.options import option

_ROWS = 20
_COLUMNS = {
    "distance": ("Distance\nkm", ".2f"),
    "field_strength": ("Field\ndB(µV/m)", ".2f"),
    "conductivity": ("Ground\nmS/m", ".4g"),
    "elevation": ("Height\nm", ".0f"),
    "terrain_loss": ("Terrain loss\ndB", ".2f"),
}


def command(
    context: typer.Context,
    *,
    lat: options.Lat,
    lon: options.Lon,
    frequency_khz: options.FrequencyKhz,
    emrp_kw: options.EmrpKw,
    name: options.Name = "",
    to_lat: Annotated[float, option("Path", "Latitude of the receiver.")],
    to_lon: Annotated[float, option("Path", "Longitude of the receiver.")],
    step_km: Annotated[float | None, option("Path", "By default there are 1000 points.")] = None,
    output: Annotated[list[Path] | None, options.outputs(".csv, .nc, .png, .pdf or .svg")] = None,
    conductivity: options.Conductivity = None,
    terrain: options.Terrain = None,
    land_conductivity_ms_m: options.LandConductivity = 3.0,
    refractivity: options.Refractivity = 315.0,
    tx_height_m: options.TxHeight = 0.0,
    rx_height_m: options.RxHeight = 0.0,
    polarization: options.Polarization = "vertical",
    near_field: options.NearField = False,
) -> None:
    """Show field, ground and terrain along one path.

    It prints twenty of the points; the files have them all.

    `coverage-engine profile --lat 38 --lon 23.7 --frequency-khz 729 --emrp-kw 100
    --to-lat 35.1 --to-lon 25.1 -o crete.png`
    """
    transmitter = options.station(context)
    options.check_outputs(context, "profile", output or ())
    result = ce.path_profile(transmitter, to_lat, to_lon, step_km=step_km, **options.earth(context))
    count = result.sizes["distance"]
    shown = sorted({(count * row - 1) // _ROWS for row in range(1, _ROWS + 1)})
    columns = {name: look for name, look in _COLUMNS.items() if name in result.variables}
    report.print_table(
        [heading for heading, _ in columns.values()],
        [
            [format(result[name].values[i], form) for name, (_, form) in columns.items()]
            for i in shown
        ],
    )
    report.save(result, output)

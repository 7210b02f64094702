"""`coverage-engine map`."""

from pathlib import Path
from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine.cli import options, report
from coverage_engine.cli.options import GRID, MODEL, option


def command(
    context: typer.Context,
    *,
    output: Annotated[list[Path], options.outputs(".tif, .nc, .png, .pdf or .svg")],
    lat: options.Lat,
    lon: options.Lon,
    frequency_khz: options.FrequencyKhz,
    emrp_kw: options.EmrpKw,
    name: options.Name = "",
    radius_km: Annotated[float | None, option(GRID, "How far from the site to map.")] = None,
    resolution_km: Annotated[
        float | None, option(GRID, "Side of a pixel. By default the map is 1000 pixels across.")
    ] = None,
    crs: Annotated[
        str | None, option(GRID, "Such as EPSG:4326. By default, equidistant about the site.")
    ] = None,
    bounds: Annotated[
        tuple[float, float, float, float] | None,
        option(GRID, "Edges in the units of --crs, or in degrees.", metavar="W S E N"),
    ] = None,
    like: Annotated[Path | None, option(GRID, "Use this raster's grid.", readable=False)] = None,
    polar: Annotated[
        bool, option(GRID, "Bearing by distance, for .csv, .nc or a picture.", "--polar")
    ] = False,
    bearings: Annotated[int, option(GRID, "How many bearings --polar has.")] = 360,
    conductivity: options.Conductivity = None,
    terrain: options.Terrain = None,
    land_conductivity_ms_m: options.LandConductivity = 3.0,
    quality: Annotated[
        str, option(MODEL, "draft, standard, fine or exact: time against accuracy.")
    ] = "standard",
    refractivity: options.Refractivity = 315.0,
    tx_height_m: options.TxHeight = 0.0,
    rx_height_m: options.RxHeight = 0.0,
    polarization: options.Polarization = "vertical",
    near_field: options.NearField = False,
    threads: Annotated[int | None, option(None, "By default, one a core.")] = None,
) -> None:
    """Map the ground-wave field strength around a station.

    `coverage-engine map --lat 38 --lon 23.7 --frequency-khz 729 --emrp-kw 100 --radius-km 300
    -o athens.tif -o athens.png`
    """
    transmitter = options.station(context)
    options.check_outputs(context, "polar result" if polar else "map", output)
    grid = "radius_km", "resolution_km", "crs", "bounds", "like", "polar", "bearings"
    result = ce.coverage_map(
        transmitter,
        progress=True,
        **options.arguments(context, *grid, "quality", "threads"),
        **options.earth(context),
    )
    report.save(result, output)

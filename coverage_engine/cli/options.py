"""Options for the earth, the model, the grid and the outputs.

Each group returns the keyword arguments of the same names.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from coverage_engine.cli import report
from coverage_engine.cli.groups import option, takes

EARTH, GRID, MODEL = "Ground and terrain", "Grid", "Model"
STUDY_SUFFIXES = ".html, .png, .tif, .nc, .geojson, .gpkg, .kmz, .csv or .json"
Arguments = dict[str, Any]

Threads = Annotated[int | None, option(None, "By default, one a core.")]
Quality = Annotated[str, option(MODEL, "draft, standard, fine or exact: time against accuracy.")]
ToLat = Annotated[float, option("Path", "Latitude of the receiver.")]
ToLon = Annotated[float, option("Path", "Longitude of the receiver.")]
RadiusKm = Annotated[float | None, option(GRID, "How far from the site to map.")]


def outputs(suffixes: str) -> Any:
    """The repeatable -o option."""
    return option(
        None, f"File to write: {suffixes}. Repeat for more.", "--output", "-o", metavar="FILE"
    )


StudyOutputs = Annotated[list[str] | None, outputs(STUDY_SUFFIXES)]


def grid(
    resolution_km: Annotated[float | None, option(GRID, "Side of a pixel.")] = None,
    crs: Annotated[str | None, option(GRID, "Such as EPSG:4326.")] = None,
    bounds: Annotated[
        tuple[float, float, float, float] | None,
        option(GRID, "Edges in the units of --crs, or in degrees.", metavar="W S E N"),
    ] = None,
    like: Annotated[str | None, option(GRID, "Use this raster's grid.", metavar="FILE")] = None,
) -> Arguments:
    """Where the pixels are."""
    return locals()


def smooth_earth(
    refractivity: Annotated[
        float, option(MODEL, "Surface refractivity in N-units, 250 to 400.")
    ] = 315.0,
    tx_height_m: Annotated[
        float, option(MODEL, "Height of a raised transmitting antenna, to 50.")
    ] = 0.0,
    rx_height_m: Annotated[
        float, option(MODEL, "Height of a raised receiving antenna, to 50.")
    ] = 0.0,
    polarization: Annotated[str, option(MODEL, "vertical or horizontal.")] = "vertical",
    sea_wind_m_s: Annotated[float, option(MODEL, "A steady wind that roughens the sea.")] = 0.0,
    near_field: Annotated[
        bool, option(MODEL, "Add the induction and static fields.", "--near-field")
    ] = False,
) -> Arguments:
    """The settings of `ground_wave`."""
    return locals()


def ground(
    conductivity_column: Annotated[
        str | None, option(EARTH, "The column to read from polygons.")
    ] = None,
    conductivity_unit: Annotated[
        str | None, option(EARTH, "mS/m or S/m, if the file does not say.")
    ] = None,
    legend: Annotated[
        str | None,
        option(EARTH, "For a map of classes: a table of class and conductivity.", metavar="FILE"),
    ] = None,
    coast: Annotated[
        str,
        option(
            EARTH,
            "auto joins coarse and land-only maps to the built-in coast; or join, or as-given.",
        ),
    ] = "auto",
    land_conductivity_ms_m: Annotated[float, option(EARTH, "The land of the built-in map.")] = 3.0,
    land_permittivity: Annotated[
        float | None, option(EARTH, "For all land; the FCC uses 15.")
    ] = None,
    sea_salinity_g_l: Annotated[float | None, option(EARTH, "Sets the sea's conductivity.")] = None,
    sea_temperature_c: Annotated[float | None, option(EARTH, "Likewise.")] = None,
) -> Arguments:
    """How to read and complete the sources of conductivity."""
    return locals()


@takes(reading=ground, settings=smooth_earth)
def earth(
    *,
    conductivity: Annotated[
        list[str] | None,
        option(
            EARTH,
            "A raster, polygons, p832, or a number in mS/m for uniform ground. Repeat to stack: "
            "the first with data wins, and the built-in coasts lie beneath.",
            metavar="FILE",
        ),
    ] = None,
    terrain: Annotated[
        str | None,
        option(EARTH, "Heights in metres: a raster, or a folder or zip of tiles.", metavar="PATH"),
    ] = None,
    measured_ground: Annotated[
        str | None,
        option(EARTH, "A table of conductivity by bearing and distance.", metavar="FILE"),
    ] = None,
    reading: Arguments,
    method: Annotated[
        str,
        option(
            MODEL,
            "For mixed paths: millington, equivalent-distance, weighted-mean, or "
            "integral-equation, which follows the terrain too.",
        ),
    ] = "millington",
    settings: Arguments,
) -> Arguments:
    """The ground, the terrain and the model."""
    own = {"terrain": terrain, "measured_ground": measured_ground, "method": method}
    return {"conductivity": sources(conductivity), **own, **reading, **settings}


def number_or_path(text: str) -> float | str:
    """A number, unless the text is no number or a file has that name."""
    try:
        return text if os.path.exists(text) else float(text)
    except ValueError:
        return text


def sources(texts: list[str] | None) -> list[float | str]:
    """Sources of conductivity: numbers are uniform ground."""
    return [number_or_path(text) for text in texts or ()]


def check_outputs(context: typer.Context, kind: str, paths: Iterable[str] | None) -> None:
    """Refuse outputs that cannot be written, or that would replace an input."""
    from coverage_engine.output import writing

    given = [value for name, value in context.params.items() if name not in ("output", "name")]
    words = [
        word for value in given for word in (value if isinstance(value, list | tuple) else [value])
    ]
    inputs = [Path(word) for word in words if isinstance(word, str) and os.path.exists(word)]
    report.spare_inputs(writing.check_outputs(kind, paths or ()), inputs)

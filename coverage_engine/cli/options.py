"""Options that several commands share, and the little that is needed to interpret them."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from coverage_engine import InputError

STATION, EARTH, GRID, MODEL = "Station", "Ground and terrain", "Grid", "Model"


def option(panel: str | None, text: str, *flags: str, **settings: Any) -> Any:
    """An option in one of the help's panels."""
    return typer.Option(*flags, help=text, rich_help_panel=panel, **settings)


Lat = Annotated[float, option(STATION, "Latitude of the site, north positive.")]
Lon = Annotated[float, option(STATION, "Longitude of the site, east positive.")]
FrequencyKhz = Annotated[float, option(STATION, "Frequency, 10 to 30000.")]
EmrpKw = Annotated[float, option(STATION, "Effective monopole radiated power.")]
Name = Annotated[str, option(STATION, "For titles and attributes.", show_default=False)]

Conductivity = Annotated[
    list[str] | None,
    option(
        EARTH,
        "A raster in mS/m, or a number for uniform ground. Repeat to stack: the first with "
        "data wins, and the built-in coasts lie beneath.",
        metavar="FILE",
    ),
]
Terrain = Annotated[
    Path | None, option(EARTH, "Heights in metres: a raster, or a folder of tiles.", readable=False)
]
LandConductivity = Annotated[float, option(EARTH, "The land of the built-in map.")]

Refractivity = Annotated[float, option(MODEL, "Surface refractivity in N-units, 250 to 400.")]
TxHeight = Annotated[float, option(MODEL, "Height of a raised transmitting antenna, to 50.")]
RxHeight = Annotated[float, option(MODEL, "Height of a raised receiving antenna, to 50.")]
Polarization = Annotated[str, option(MODEL, "vertical or horizontal.")]
NearField = Annotated[bool, option(MODEL, "Add the induction and static fields.", "--near-field")]


def outputs(suffixes: str) -> Any:
    """The repeatable -o option."""
    return option(
        None, f"File to write: {suffixes}. Repeat for more.", "--output", "-o", readable=False
    )


def arguments(context: typer.Context, *names: str) -> dict[str, Any]:
    """Flags as the keyword arguments of the same names."""
    return {name: context.params[name] for name in names}


def station(context: typer.Context) -> Any:
    """The transmitter that the flags describe."""
    from coverage_engine import Transmitter

    return Transmitter(**arguments(context, "name", "lat", "lon", "frequency_khz", "emrp_kw"))


def smooth_earth(context: typer.Context) -> dict[str, Any]:
    """The keyword arguments of `ground_wave`."""
    names = "refractivity", "tx_height_m", "rx_height_m", "polarization", "near_field"
    return arguments(context, *names)


def earth(context: typer.Context) -> dict[str, Any]:
    """The keyword arguments for the ground, the terrain and the model."""
    sources = [_number_or_path(text) for text in context.params["conductivity"] or ()]
    others = arguments(context, "terrain", "land_conductivity_ms_m")
    return {"conductivity": sources, **others, **smooth_earth(context)}


def _number_or_path(text: str) -> float | str:
    try:
        return text if os.path.exists(text) else float(text)
    except ValueError:
        return text


def check_outputs(context: typer.Context, kind: str, paths: Iterable[Path]) -> None:
    """Refuse outputs that cannot be written, or that would replace an input."""
    from coverage_engine.output import writing

    given = context.params
    inputs = [*(given.get("conductivity") or ()), given.get("terrain"), given.get("like")]
    existing = [path for path in inputs if path and os.path.exists(path)]
    for path in writing.check_outputs(kind, paths):
        if os.path.exists(path) and any(path.samefile(other) for other in existing):
            raise InputError(f"{path}: this is one of the inputs; name another output")

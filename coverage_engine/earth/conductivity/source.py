"""Recognise a source of conductivity, and open it as a layer."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from coverage_engine import checks
from coverage_engine.earth.conductivity import lwpc, m3, p832, vectors
from coverage_engine.earth.conductivity.layers import Layer, RasterLayer
from coverage_engine.earth.conductivity.legend import Legend, LegendLike
from coverage_engine.earth.conductivity.polygons import PolygonLayer
from coverage_engine.earth.conductivity.units import UNITS
from coverage_engine.earth.sources import RasterArray, RasterFile, zip_members
from coverage_engine.errors import InputError
from coverage_engine.files import PathLike, existing_path
from coverage_engine.propagation.ground import Ground
from coverage_engine.tables.reading import read_text

COASTS = ("auto", "join", "as-given")
_RASTER_SUFFIXES = (".tif", ".tiff", ".img", ".asc", ".bil")


@dataclass(frozen=True, eq=False)
class ConductivitySource:
    """One map in a stack, with options of its own.

    Parameters
    ----------
    data
        A path, "p832", a DataArray, or a Dataset from `conductivity_map`.
    column
        The column of a polygon file that holds conductivity or classes.
    unit
        "mS/m" or "S/m", where the file does not say.
    legend
        For a map of classes: a table's path, or a dict from each class to a Ground or to mS/m.
    coast
        "auto" joins a map of land alone, or a coarse one, to the built-in coastline;
        "join" always does; "as-given" never.
    """

    data: PathLike | xr.DataArray | xr.Dataset
    column: str | None = None
    unit: str | None = None
    legend: LegendLike | None = None
    coast: str = "auto"

    def __post_init__(self) -> None:
        if not isinstance(self.data, str | os.PathLike | xr.DataArray | xr.Dataset):
            raise InputError(
                "conductivity must be a path, a Ground, a DataArray or a list of them, "
                f"not {checks.shorten(self.data)}"
            )
        object.__setattr__(self, "coast", checks.choice("coast", self.coast, COASTS))
        if self.unit is not None:
            object.__setattr__(self, "unit", checks.choice("conductivity_unit", self.unit, UNITS))


OneSource = PathLike | Ground | float | xr.DataArray | xr.Dataset | ConductivitySource
Conductivity = OneSource | Sequence[OneSource] | None


def open_layer(source: ConductivitySource, frequency_khz: float) -> Layer:
    """The layer of a source. The frequency chooses among the P.832 maps."""
    data, unit = source.data, source.unit
    if itu := p832.layer_named(data, frequency_khz):
        return PolygonLayer(
            p832.location(itu), "gnd_cond", None, None, f"the ITU-R P.832 {itu.upper()} map"
        )
    legend = None if source.legend is None else Legend(source.legend, unit)
    if isinstance(data, xr.Dataset):
        if "conductivity" not in data:
            raise InputError(
                "the conductivity Dataset has no variable of that name; give a DataArray"
            )
        bands = [name for name in ("conductivity", "permittivity") if name in data]
        data = data[bands].to_dataarray().assign_attrs(data.conductivity.attrs)
    if isinstance(data, xr.DataArray):
        return RasterLayer(RasterArray(data, "the conductivity DataArray"), unit, legend)
    path = existing_path(data)
    if path.suffix.lower() == ".zip" and not zip_members(path, vectors.SUFFIXES):
        rasters = zip_members(path, _RASTER_SUFFIXES)
        if len(rasters) != 1:
            raise InputError(f"{path}: it holds {len(rasters)} maps; unpack it and name one")
        return RasterLayer(RasterFile(rasters[0], str(path)), unit, legend)
    start = _start(path)
    if m3.looks_like(start) or path.suffix.lower() == ".seq":
        return m3.M3Layer(read_text(path)[0], path)
    if lwpc.looks_like(start):
        return lwpc.layer(read_text(path)[0], path)
    if start.lstrip().startswith("{") or (
        path.suffix.lower() in (*vectors.SUFFIXES, ".zip") and not _is_raster_package(path)
    ):
        return PolygonLayer(path, source.column, unit, legend)
    return RasterLayer(RasterFile(str(path)), unit, legend)


def _start(path: Path) -> str:
    """Enough of a file to recognise it, if it is text."""
    try:
        with path.open("rb") as file:
            return (
                file.read(400).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
            )
    except OSError:
        return ""


def _is_raster_package(path: Path) -> bool:
    try:
        return path.suffix.lower() == ".gpkg" and bool(RasterFile(str(path)))
    except InputError:
        return False

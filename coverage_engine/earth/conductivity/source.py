"""Recognise a source of conductivity, and open it as a layer."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import xarray as xr

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.earth import cached_datasets
from coverage_engine.earth.conductivity.formats import lwpc, m3, p832, vector_files
from coverage_engine.earth.conductivity.formats.polygon_layer import PolygonLayer
from coverage_engine.earth.conductivity.layers import ConductivityLayer, RasterLayer
from coverage_engine.earth.conductivity.legend import ClassLegend
from coverage_engine.earth.conductivity.units import validate_conductivity_unit
from coverage_engine.earth.rasters.file_dependencies import source_fingerprint
from coverage_engine.earth.rasters.gdal_paths import zip_members
from coverage_engine.earth.rasters.opening import open_raster
from coverage_engine.earth.rasters.quantities import CONDUCTIVITY, GRID_ONLY, class_map_quantity
from coverage_engine.settings.earth import COAST_MODES
from coverage_engine.settings.input_types import ConductivitySourceBase, LegendLike
from coverage_engine.tables.table_reader import read_text


@dataclass(frozen=True, eq=False)
class ConductivitySource(ConductivitySourceBase):
    """One map in a stack, with options of its own.

    Parameters
    ----------
    data
        A path, "p832", "m3", a DataArray, or a Dataset from `conductivity_map`.
    column
        The column of a polygon file that holds conductivity or classes.
    unit
        Such as "mS/m", "S/m" or "ohm.m", where the file does not say.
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
                f"not {checks.short_repr(self.data)}",
                setting="conductivity",
            )
        object.__setattr__(self, "coast", checks.choice("coast", self.coast, COAST_MODES))
        if unit := validate_conductivity_unit(self.unit):
            object.__setattr__(self, "unit", unit.name)


def open_layer(source: ConductivitySource, frequency_khz: float) -> ConductivityLayer:
    """The layer of a source. The frequency chooses among the P.832 maps."""
    data = source.data
    unit = validate_conductivity_unit(source.unit)
    if itu_map := p832.dataset_for_name(data, frequency_khz):
        return PolygonLayer(itu_map.require_path(), "gnd_cond", None, None, itu_map.title)
    legend = None if source.legend is None else ClassLegend(source.legend, unit)

    def as_raster() -> RasterLayer:
        name = f"the conductivity {type(data).__name__}"
        if legend:
            return RasterLayer(
                open_raster(data, class_map_quantity(legend.numeric_codes), name), legend
            )
        return RasterLayer(open_raster(data, CONDUCTIVITY, name, unit))

    if isinstance(data, xr.DataArray | xr.Dataset):
        return as_raster()
    path = existing_path(
        cached_datasets.M3.require_path() if cached_datasets.M3.is_named_by(data) else data
    )
    if path.suffix.lower() == ".zip" and not zip_members(path, vector_files.SUFFIXES):
        return as_raster()
    file_start = _read_file_start(path)
    if m3.matches_format(file_start) or path.suffix.lower() == ".seq":
        if legend:
            return m3.M3Layer(read_text(path)[0], path, legend)
        return _parse_with_cache(m3.M3Layer, path, source_fingerprint(path))
    if lwpc.matches_format(file_start):
        return _parse_with_cache(lwpc.parse_layer, path, source_fingerprint(path))
    if file_start.lstrip().startswith("{") or (
        path.suffix.lower() in (*vector_files.SUFFIXES, ".zip") and not _is_raster_geopackage(path)
    ):
        return PolygonLayer(path, source.column, unit, legend)
    return as_raster()


@lru_cache(maxsize=4)
def _parse_with_cache(
    parse: Callable[[str, Path], ConductivityLayer], path: Path, fingerprint: object
) -> ConductivityLayer:
    """A map in a text file, kept until that changes."""
    return parse(read_text(path)[0], path)


def settings_used_by(layer: ConductivityLayer) -> set[str]:
    """The settings that say how to read a layer's kind of file."""
    if isinstance(layer, m3.M3Layer):
        return {"legend"}
    if isinstance(layer, PolygonLayer):
        return {"conductivity_column", "conductivity_unit", "legend"}
    return set() if layer.is_real_earth else {"conductivity_unit", "legend"}


def _read_file_start(path: Path) -> str:
    """Enough of a file to recognise it, if it is text."""
    try:
        with path.open("rb") as file:
            return (
                file.read(400).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
            )
    except OSError:
        return ""


def _is_raster_geopackage(path: Path) -> bool:
    try:
        return path.suffix.lower() == ".gpkg" and bool(open_raster(path, GRID_ONLY))
    except InputError:
        return False

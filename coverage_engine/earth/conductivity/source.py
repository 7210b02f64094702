"""Recognise the format of a conductivity source, and open it as a layer."""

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
from coverage_engine.earth.rasters.gdal_virtual_paths import zip_members
from coverage_engine.earth.rasters.opening import open_raster
from coverage_engine.earth.rasters.quantities import CONDUCTIVITY, GRID_ONLY, class_map_quantity
from coverage_engine.settings.earth import COAST_MODES
from coverage_engine.settings.input_types import ConductivitySourceBase, LegendLike
from coverage_engine.tables.table_reader import read_text


@dataclass(frozen=True, eq=False)
class ConductivitySource(ConductivitySourceBase):
    """One conductivity map, with its own options for reading it.

    The settings `conductivity_column`, `conductivity_unit`, `legend` and `coast` apply to every
    plain source in `conductivity`. Use this class when maps need different options. Pass it as
    `conductivity`, alone or in a list. Those four settings then do not apply to it.

    Parameters
    ----------
    data
        The path of a raster, a polygon file, an M3 file or an LWPC map; "p832" or "m3" for a map
        in the cache; a DataArray; or a Dataset from `conductivity_map`.
    column
        The column of a polygon file that holds conductivity or class codes. By default it is
        recognised by its name.
    unit
        The unit of the values, such as "mS/m", "S/m" or "ohm.m". It is needed only if the file
        does not state one and the values are not clearly in mS/m.
    legend
        For a map of class codes: the path of a table, or a dict from each code to a `Ground` or
        to a conductivity in `unit` (mS/m by default).
    coast
        Whether to join the map to the built-in coastline. "auto" joins a coarse map or a map of
        land alone, "join" joins any map, and "as-given" leaves the map unchanged.

    Notes
    -----
    The parameters are kept as read-only attributes with the same names. The file is not opened
    until a calculation needs it. In a list of sources, the first that has data at a point is
    used there.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> survey = ce.ConductivitySource("survey.gpkg", column="sigma", unit="S/m")
    >>> soils = ce.ConductivitySource("soils.tif", legend={1: 10.0, 2: 3.0})
    >>> conductivity = [survey, soils, "p832"]  # in order of priority
    >>> survey.unit, soils.coast
    ('S/m', 'auto')
    """

    data: PathLike | xr.DataArray | xr.Dataset
    column: str | None = None
    unit: str | None = None
    legend: LegendLike | None = None
    coast: str = "auto"

    def __post_init__(self) -> None:
        """Check `data`, `coast` and `unit`, and store the last two in their standard spelling."""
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
    """Open a source with the reader for its format.

    `frequency_khz` only chooses between the VLF and MF maps of ITU-R P.832.
    """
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
    """Return the layer parsed from a text file. It is cached until `fingerprint` changes."""
    return parse(read_text(path)[0], path)


def settings_used_by(layer: ConductivityLayer) -> set[str]:
    """Return the names of the settings that affect how this layer's file format is read."""
    if isinstance(layer, m3.M3Layer):
        return {"legend"}
    if isinstance(layer, PolygonLayer):
        return {"conductivity_column", "conductivity_unit", "legend"}
    return set() if layer.is_real_earth else {"conductivity_unit", "legend"}


def _read_file_start(path: Path) -> str:
    """Return a file's first 400 bytes as text, to recognise its format, or "" if unreadable."""
    try:
        with path.open("rb") as file:
            start = file.read(400)
        # Removing null bytes and a byte-order mark makes UTF-16 and UTF-8 text look like ASCII.
        return start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    except OSError:
        return ""


def _is_raster_geopackage(path: Path) -> bool:
    """Return whether a file is a GeoPackage that holds a raster."""
    try:
        return path.suffix.lower() == ".gpkg" and bool(open_raster(path, GRID_ONLY))
    except InputError:
        return False

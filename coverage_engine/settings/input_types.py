"""The types of the settings that take a file, an array or another object.

This module loads xarray and the GIS libraries. The groups of settings therefore import it only
under `TYPE_CHECKING`, so that the command's help starts without those libraries.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, TypeAlias

import pyproj
import rasterio
import shapely
import xarray as xr

from coverage_engine.core.files import PathLike
from coverage_engine.core.ground import Ground


class ConductivitySourceBase:
    """The base class of `ConductivitySource`, which has no other subclass.

    `ConductivitySource` checks its unit with code from a higher layer, so the types here name
    this class instead.
    """


Time: TypeAlias = str | datetime
"""The word "day" or "night", or a date and time as a datetime or ISO 8601 text."""

OneConductivitySource: TypeAlias = (
    PathLike | Ground | float | xr.DataArray | xr.Dataset | ConductivitySourceBase
)
"""One conductivity map, or one uniform ground. A number is in mS/m."""

ConductivityLike: TypeAlias = OneConductivitySource | Sequence[OneConductivitySource] | None
"""Sources of conductivity. Of several, the first that has data at a place is used."""

LegendLike: TypeAlias = PathLike | Mapping[Any, Ground | float | None]
"""The ground for each class of a conductivity map, as a table's path or a mapping."""

TerrainLike: TypeAlias = PathLike | xr.DataArray | None
"""A raster of heights, or a folder or zip file of tiles."""

PopulationLike: TypeAlias = PathLike | xr.DataArray | None
"""A raster of population."""

CommunityLike: TypeAlias = PathLike | shapely.Geometry
"""The outline of a community of licence."""

ClutterLike: TypeAlias = PathLike | xr.DataArray
"""The name of one class of clutter, or a raster of classes."""

ClutterLegend: TypeAlias = PathLike | Mapping[int, str]
"""The clutter name for each class of a clutter raster, as a table's path or a mapping."""

Crs: TypeAlias = pyproj.CRS | rasterio.CRS | str | int
"""A coordinate reference system."""

GridTemplate: TypeAlias = PathLike | xr.DataArray | xr.Dataset
"""A raster whose grid a map copies."""

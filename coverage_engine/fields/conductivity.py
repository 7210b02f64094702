"""Any sources of conductivity as one raster."""

import math
from dataclasses import replace
from typing import Unpack

import numpy as np
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import (
    share_note,
)
from coverage_engine.earth.conductivity.stack import GroundStack
from coverage_engine.earth.geometry.grid import Box, Raster
from coverage_engine.earth.geometry.plane import KM_PER_DEGREE, SitePlane
from coverage_engine.earth.geometry.resample import look_up, resample
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.pixels import tiles
from coverage_engine.settings.earth import GroundMaps
from coverage_engine.settings.grid import Frame, Work
from coverage_engine.settings.inputs import Conductivity

_DEFAULT_PIXELS = 8_000_000
_FINEST_DEFAULT_KM = KM_PER_DEGREE / 120


@jobs.CONDUCTIVITY_MAP
def conductivity_map(
    conductivity: Conductivity = None,
    *,
    frequency_khz: float = 1000.0,
    **options: Unpack[keywords.ConductivityMap],
) -> xr.Dataset:
    """Draw sources of conductivity on one grid, stacked and joined to the coast as for a map.

    Parameters
    ----------
    conductivity
        As for `coverage_map`. With no source, the result is the built-in map. By default the
        grid covers the sources in degrees, at about 30″ or in 8 million pixels.
    frequency_khz
        Chooses between the P.832 maps.

    Returns
    -------
    xarray.Dataset
        `conductivity` in mS/m and `permittivity`; NaN where no source has data.
    """
    given = jobs.CONDUCTIVITY_MAP.read(options, conductivity=conductivity)
    stack, frequency = GroundStack(given.get(GroundMaps)), checks.frequency(frequency_khz)
    frame = given.get(Frame)
    resolution_km, crs, bounds, like = frame.resolution_km, frame.crs, frame.bounds, frame.like
    layers = stack.layers(frequency)
    if like is None and bounds is None:
        if crs is not None:
            raise InputError("give the bounds in that crs", setting="bounds")
        bounds = Box.around([layer.box for layer in layers] or [Box(-180, -90, 180, 90)])
    if like is None and resolution_km is None:
        rough = GridRequest(None, None, crs, bounds).grid(SitePlane(0, 0))
        finest_km = rough.cell_km * math.sqrt(rough.size / _DEFAULT_PIXELS)
        resolution_km = max(finest_km, min(_FINEST_DEFAULT_KM, rough.cell_km), 0.001)
    grid = GridRequest(None, resolution_km, crs, bounds, like).grid(SitePlane(0, 0))
    values = np.full((2, *grid.shape), np.nan, dtype=np.float32)
    pieces = list(tiles(grid))
    said: list[tuple[str, ...]] = [()] * len(pieces)

    def draw(block: slice) -> None:
        window, tile, region = pieces[block.start]
        ground = stack.read(replace(region, detail_km=grid.cell_km), frequency)
        said[block.start] = ground.of_sources
        constants = ground.constants.astype(np.float32)
        constants[ground.is_filler & bool(layers)] = constants[0] = np.nan
        kinds = resample(Raster(ground.grid, ground.kinds), tile)
        for band, table in zip(values, constants.T.copy(), strict=True):
            band[window] = look_up(table, kinds)

    given.get(Work).workers().run("Drawing the ground", draw, len(pieces), 1)
    names = "; ".join(layer.name for layer in layers) or stack.bottom
    empty = 100 * np.isnan(values[0]).mean()
    notes = list(dict.fromkeys(note for some in said for note in some))
    if empty:
        rest = "of the pixels have no conductivity data, and are left empty."
        notes.append(share_note(empty, rest))
    # Beneath any source the built-in land is left empty.
    used = stack.used(frequency) - {"land_conductivity_ms_m" * bool(layers)}
    notes += given.unused(used | frame.names() | Work.options.keys())
    attrs = labels.attributes({"conductivity_source": names}, notes, kind="conductivity map")
    return labels.on_grid({"conductivity": values[0], "permittivity": values[1]}, grid, attrs)

"""The public function that combines conductivity sources into one raster."""

import math
from dataclasses import replace
from typing import Unpack

import numpy as np
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import (
    percentage_note,
)
from coverage_engine.earth.conductivity.stack import GroundStack
from coverage_engine.earth.geometry.grid import LonLatBox, Raster
from coverage_engine.earth.geometry.resample import look_up, resample_nearest
from coverage_engine.earth.geometry.site_plane import KM_PER_DEGREE, SitePlane
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.pixels import split_into_tiles
from coverage_engine.settings.earth import ConductivitySettings
from coverage_engine.settings.grid import GridSettings, WorkerSettings
from coverage_engine.settings.input_types import ConductivityLike

_DEFAULT_PIXELS = 8_000_000
_MIN_DEFAULT_RESOLUTION_KM = KM_PER_DEGREE / 120


@jobs.CONDUCTIVITY_MAP
def conductivity_map(
    conductivity: ConductivityLike = None,
    *,
    frequency_khz: float = 1000.0,
    **options: Unpack[keywords.ConductivityMap],
) -> xr.Dataset:
    """Combine conductivity sources on one grid, to inspect them or to save them as a raster.

    The sources are stacked and joined to the coastline in the same way as for `coverage_map`.

    Parameters
    ----------
    conductivity
        One source or a list: a raster, polygons, "p832", "m3", a ConductivitySource, a Ground or a
        number in mS/m. At each place the first source with data is used. With no source, the
        result is the built-in map of land and sea.
    frequency_khz
        The frequency in kHz, which selects the VLF or the MF map of the source "p832".

    Returns
    -------
    xarray.Dataset
        `conductivity` in mS/m and the relative `permittivity`, along `y` and `x`. Both are NaN
        where no source has data. The attribute `conductivity_source` names the sources.

    Notes
    -----
    By default the grid is in degrees and covers all the sources. Its pixels are about 30″ wide, or
    larger if that would need more than 8 million pixels. Each pixel takes the value of the nearest
    cell; values are not averaged.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> ground = ce.conductivity_map(10, bounds=(0, 45, 1, 46), resolution_km=10)
    >>> float(ground.conductivity.max()), float(ground.permittivity.max())
    (10.0, 30.0)
    """
    arguments = jobs.CONDUCTIVITY_MAP.parse(options, conductivity=conductivity)
    stack = GroundStack(arguments.get(ConductivitySettings))
    frequency = checks.frequency(frequency_khz)
    grid_settings = arguments.get(GridSettings)
    resolution_km = grid_settings.resolution_km
    crs = grid_settings.crs
    bounds = grid_settings.bounds
    like = grid_settings.like
    layers = stack.open_layers(frequency)
    if like is None and bounds is None:
        if crs is not None:
            raise InputError(
                "a crs needs bounds here; give the bounds in that crs", setting="bounds"
            )
        bounds = LonLatBox.enclosing(
            [layer.box for layer in layers] or [LonLatBox(-180, -90, 180, 90)]
        )
    if like is None and resolution_km is None:
        trial_grid = GridRequest(None, None, crs, bounds).build_grid(SitePlane(0, 0))
        finest_km = trial_grid.cell_km * math.sqrt(trial_grid.size / _DEFAULT_PIXELS)
        resolution_km = max(finest_km, min(_MIN_DEFAULT_RESOLUTION_KM, trial_grid.cell_km), 0.001)
    grid = GridRequest(None, resolution_km, crs, bounds, like).build_grid(SitePlane(0, 0))
    values = np.full((2, *grid.shape), np.nan, dtype=np.float32)
    tiles = list(split_into_tiles(grid))
    notes_by_tile: list[tuple[str, ...]] = [()] * len(tiles)

    def draw(block: slice) -> None:
        window, tile, region = tiles[block.start]
        ground = stack.read(replace(region, detail_km=grid.cell_km), frequency)
        notes_by_tile[block.start] = ground.source_notes
        constants = ground.constants.astype(np.float32)
        constants[ground.is_fallback & bool(layers)] = constants[0] = np.nan
        ground_classes = resample_nearest(Raster(ground.grid, ground.ground_classes), tile)
        for band, table in zip(values, constants.T.copy(), strict=True):
            band[window] = look_up(table, ground_classes)

    arguments.get(WorkerSettings).workers().run("Mapping the conductivity", draw, len(tiles), 1)
    names = "; ".join(layer.name for layer in layers) or stack.fallback_name
    empty_percent = 100 * np.isnan(values[0]).mean()
    notes = list(dict.fromkeys(note for tile_notes in notes_by_tile for note in tile_notes))
    if empty_percent:
        continuation = "of the pixels have no conductivity data, and are left empty."
        notes.append(percentage_note(empty_percent, continuation))
    used = stack.settings_used(frequency)
    if layers:
        # With any source, the built-in land is left empty, so its conductivity is not used.
        used = used - {"land_conductivity_ms_m"}
    notes += arguments.unused_notes(
        used | grid_settings.setting_names() | WorkerSettings.options.keys()
    )
    attrs = labels.announced_attributes(
        {"conductivity_source": names}, notes, kind="conductivity map"
    )
    return labels.grid_dataset({"conductivity": values[0], "permittivity": values[1]}, grid, attrs)

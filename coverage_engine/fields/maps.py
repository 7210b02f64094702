"""Maps of field strength around a transmitter."""

from typing import Unpack

import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.fields.request import Request
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import FarGridRequest, GridRequest
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.mapping.predicting import polar_map, predict_pixels
from coverage_engine.settings.grid import Polar
from coverage_engine.stations.transmitter import Transmitter


@jobs.MAP
def coverage_map(
    transmitter: Transmitter,
    radius_km: float | None = None,
    resolution_km: float | None = None,
    **options: Unpack[keywords.CoverageMap],
) -> xr.Dataset:
    """Map the field strength of a transmitter.

    Parameters
    ----------
    transmitter
        The station.
    radius_km
        Pixels farther from the site are NaN. Optional with `bounds` or `like`. At most 10,000,
        or 16,000 for the models below 150 kHz.
    resolution_km
        The side of a pixel; by default, what gives 1000 pixels across.

    Returns
    -------
    xarray.Dataset
        `field_strength` in dB(µV/m) and, with terrain, the `terrain_loss` in dB that it
        includes; with a wind, likewise `sea_state_loss`. The model "delay" gives
        `primary_delay`, `secondary_delay`, `total_delay` and `asf` in µs instead.
        The attributes hold the inputs, the `model`
        that ran and the assumptions.
    """
    given = jobs.MAP.read(options, radius_km=radius_km, resolution_km=resolution_km)
    request, polar = Request(given, transmitter), given.get(Polar)
    transmitter = request.station
    is_far = request.model.reach_km > GridRequest.most_km
    grid = given.get(FarGridRequest if is_far else GridRequest)
    if polar.polar:
        result = polar_map(transmitter, request.model, grid, polar.bearings, request.workers)
    else:
        plane = SitePlane(transmitter.lat, transmitter.lon)
        pixels = Pixels(grid.grid(plane), plane, grid.radius_km, grid.most_km)
        maps, provenance, notes = predict_pixels(
            transmitter, request.model, pixels, request.workers
        )
        attrs = labels.attributes(provenance, notes, kind="map")
        result = labels.on_grid(maps, pixels.grid, attrs)
    return request.finish(result, grid.names() | polar.names(not polar.polar and "bearings"))

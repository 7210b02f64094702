"""Maps of field strength around a transmitter."""

from typing import Unpack

import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.fields.field_request import FieldRequest
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import GridRequest, LongRangeGridRequest
from coverage_engine.mapping.map_prediction import polar_map, predict_pixels
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.settings.grid import PolarSettings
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
    arguments = jobs.MAP.parse(options, radius_km=radius_km, resolution_km=resolution_km)
    request = FieldRequest(arguments, transmitter)
    polar = arguments.get(PolarSettings)
    transmitter = request.station
    is_long_range = request.model.reach_km > GridRequest.max_radius_km
    grid_request = arguments.get(LongRangeGridRequest if is_long_range else GridRequest)
    if polar.polar:
        result = polar_map(
            transmitter, request.model, grid_request, polar.bearings, request.workers
        )
    else:
        plane = SitePlane(transmitter.lat, transmitter.lon)
        pixels = Pixels(
            grid_request.build_grid(plane),
            plane,
            grid_request.radius_km,
            grid_request.max_radius_km,
        )
        maps, provenance, notes = predict_pixels(
            transmitter, request.model, pixels, request.workers
        )
        attrs = labels.announced_attributes(provenance, notes, kind="map")
        result = labels.grid_dataset(maps, pixels.grid, attrs)
    return request.add_final_notes(
        result, grid_request.setting_names() | polar.setting_names(not polar.polar and "bearings")
    )

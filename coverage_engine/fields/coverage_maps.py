"""The public function that maps the field strength around a transmitter."""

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
    """Map the field strength around a transmitter.

    By default the map shows the ground wave, in an equidistant projection centred on the site.
    The setting `model` selects a sky-wave model, or the ground wave's delay.

    Parameters
    ----------
    transmitter
        The station.
    radius_km
        The radius of the map in km. Pixels farther from the site are NaN. It is optional with
        `bounds` or `like`. The maximum is 10,000, or 16,000 for the models below 150 kHz.
    resolution_km
        The side of a pixel in km. By default the map is 1000 pixels wide.

    Returns
    -------
    xarray.Dataset
        Variables along `y` and `x`, or along `bearing` (degrees) and `distance` (km) with `polar`.
        `field_strength` is in dB(µV/m). It includes the `terrain_loss` and the `sea_state_loss` in
        dB, which are present if there is terrain or a wind. Sky-wave models add variables such as
        `ground_wave` and `sky_wave`, each with a `units` attribute. The model "delay" gives
        `primary_delay`, `secondary_delay`, `total_delay` and `asf` in µs instead. The attributes
        hold the inputs, the `model` that ran and the `assumptions`.

    Notes
    -----
    The ground wave follows ITU-R P.368-10, with Millington's method over mixed ground by default.
    That method uses only the ground directly under each path, so islands and headlands cast sharp
    streaks. Unless `quality` is "exact", pixels are interpolated between radials. The attribute
    `sampling_error_db` is the 95th percentile of the difference from exact paths at test points.

    References
    ----------
    ITU-R P.368-10
    Millington (1949)

    Examples
    --------
    >>> import coverage_engine as ce
    >>> station = ce.Transmitter(lat=38, lon=23.7, frequency_khz=729, emrp_kw=100)
    >>> result = ce.coverage_map(station, radius_km=100, resolution_km=10, conductivity=10)
    >>> result.field_strength.shape
    (20, 20)
    >>> round(float(result.field_strength.max()))
    111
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
    polar_used = polar.setting_names() if polar.polar else polar.setting_names("bearings")
    return request.add_final_notes(result, grid_request.setting_names() | polar_used)

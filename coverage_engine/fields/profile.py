"""The public function for the field strength, the ground and the terrain along one path."""

import math
from typing import Unpack

import numpy as np
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.fields.field_request import FieldRequest
from coverage_engine.mapping import labels
from coverage_engine.stations.transmitter import Transmitter

MAX_POINTS = 100_000
_DEFAULT_POINTS = 1000


@jobs.PROFILE
def path_profile(
    transmitter: Transmitter,
    lat: float,
    lon: float,
    *,
    step_km: float | None = None,
    **options: Unpack[keywords.PathProfile],
) -> xr.Dataset:
    """Return the field strength and the ground along the path from a transmitter to a receiver.

    By default the result is the ground wave. The setting `model` selects another model.

    Parameters
    ----------
    transmitter
        The station.
    lat, lon
        The receiver, in WGS84 degrees.
    step_km
        The distance between points, in km. By default there are 1000 points. The last point is
        always the receiver.

    Returns
    -------
    xarray.Dataset
        Along `distance` in km, with the coordinates `lat` and `lon`: `field_strength` in dB(µV/m),
        `conductivity` in mS/m and the relative `permittivity`. With terrain there are also
        `terrain_loss` in dB and `elevation` in m. Other models give their own variables, and any
        `phase` is unwrapped. The attribute `bearing_deg` is the bearing of the receiver.

    Notes
    -----
    The path is the WGS84 geodesic. The value at each point is what a receiver at that point would
    get, with no interpolation between radials.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> station = ce.Transmitter(lat=38, lon=23.7, frequency_khz=729, emrp_kw=100)
    >>> profile = ce.path_profile(station, 39, 23, step_km=50, conductivity=10)
    >>> profile.distance.values.round().tolist()
    [50.0, 100.0, 127.0]
    >>> profile.field_strength.values.round().tolist()
    [89.0, 77.0, 73.0]
    """
    request = FieldRequest(jobs.PROFILE.parse(options), transmitter, is_exact=True)
    lat, lon = checks.position(lat, lon, "the receiver's ")
    plane, length_km = SitePlane(transmitter.lat, transmitter.lon).turn_towards(lat, lon)
    checks.receiver_distance(length_km, request.model.reach_km)
    if step_km is None:
        step_km = max(length_km / _DEFAULT_POINTS, checks.MIN_DISTANCE_KM)
    step_km = checks.number("step_km", step_km, checks.MIN_DISTANCE_KM, checks.MAX_DISTANCE_KM)
    count = math.ceil(length_km / step_km - 1e-9)
    if count > MAX_POINTS:
        raise InputError(
            f"the path has {count} points, over the limit of {MAX_POINTS}; raise step_km"
        )
    distance = np.append(step_km * np.arange(1, count), length_km)
    points = np.zeros(count), distance
    predictor = request.model.prepare(
        request.station, Region.path(plane, length_km, count), request.workers
    )
    variables = predictor.predict(*points) | predictor.profile_variables(*points)
    # A phase that goes beyond 180° has already been unwrapped.
    if np.abs(variables.get("phase", np.inf)).max() <= 180:
        variables["phase"] = np.unwrap(variables["phase"], period=360)
    lons, lats = plane.to_lonlat(*points)
    path = {"receiver_lat": lat, "receiver_lon": lon, "bearing_deg": plane.heading_deg}
    provenance = labels.station_provenance(transmitter) | path | predictor.provenance
    result = xr.Dataset(
        labels.label_variables(variables, ("distance",)),
        labels.label_variables({"distance": distance, "lat": lats, "lon": lons}, ("distance",)),
        labels.announced_attributes(provenance, predictor.assumptions),
    )
    return request.add_final_notes(result)

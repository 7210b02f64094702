"""Field strength, ground and terrain along one path."""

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
    """The field along the geodesic from a transmitter to a receiver.

    Parameters
    ----------
    transmitter
        The station.
    lat, lon
        The receiver, in WGS84 degrees.
    step_km
        The distance between points; by default there are 1000. The last is the receiver.

    Returns
    -------
    xarray.Dataset
        Along `distance`: `field_strength`, `conductivity` and `permittivity`, and with
        terrain also `terrain_loss` and `elevation`.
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
    if np.abs(variables.get("phase", np.inf)).max() <= 180:  # or else it is unwrapped already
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

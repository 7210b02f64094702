"""Any model's values on a grid, or by bearing and distance."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from coverage_engine.core.arrays import Pair
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import GridRequest, check_size
from coverage_engine.mapping.model import Predictor, Preparer, Provenance, Variables
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.stations.transmitter import Transmitter

_PIXELS_A_BLOCK = 64_000


def predict_pixels(
    transmitter: Transmitter, model: Preparer, pixels: Pixels, workers: Workers
) -> tuple[Variables, Provenance, list[str]]:
    """Any model's map on a grid, with its provenance and its assumptions."""
    predictor = model.prepare(transmitter, pixels.region, workers)
    variables = _predict(predictor, pixels.in_plane, pixels.grid.shape, workers)
    notes = predictor.assumptions + pixels.caveats(variables[predictor.variables[0]])
    return variables, _provenance(transmitter, predictor, pixels.region), notes


def polar_map(
    transmitter: Transmitter, model: Preparer, request: GridRequest, count: int, workers: Workers
) -> xr.Dataset:
    """The values on so many bearings, at each step of the resolution."""
    if not request.centred or request.radius_km is None:
        raise InputError("a polar result has no grid; leave out crs, bounds and like")
    step_km, steps = request.rings()
    check_size(count, steps)
    bearing = np.arange(count) * 360 / count
    distance = np.minimum(step_km * np.arange(1, steps + 1), request.radius_km)
    plane = SitePlane(transmitter.lat, transmitter.lon)
    rim = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    region = Region.disc(plane, request.radius_km, step_km, count * steps).towards(*rim)

    def points(rows: slice) -> Pair:
        angle = np.radians(bearing[rows])
        return np.outer(np.sin(angle), distance).ravel(), np.outer(np.cos(angle), distance).ravel()

    predictor = model.prepare(transmitter, region, workers)
    variables = _predict(predictor, points, (count, steps), workers)
    provenance = _provenance(transmitter, predictor, region)
    return xr.Dataset(
        labels.labelled(variables, ("bearing", "distance")),
        labels.axis("bearing", bearing) | labels.axis("distance", distance),
        labels.attributes(provenance, predictor.assumptions, kind="polar result"),
    )


def _predict(
    predictor: Predictor, points: Callable[[slice], Pair], shape: tuple[int, int], workers: Workers
) -> Variables:
    variables = {name: np.empty(shape, dtype=np.float32) for name in predictor.variables}

    def fill(rows: slice) -> None:
        for name, values in predictor.predict(*points(rows)).items():
            variables[name][rows] = values.reshape(-1, shape[1])

    workers.run("Filling the map", fill, shape[0], max(_PIXELS_A_BLOCK // shape[1], 16))
    return variables


def _provenance(transmitter: Transmitter, predictor: Predictor, region: Region) -> Provenance:
    extent = {"radius_km": region.reach_km, "resolution_km": region.resolution_km}
    return labels.station_provenance(transmitter) | extent | predictor.provenance

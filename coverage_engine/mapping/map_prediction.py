"""Evaluate any propagation model on a grid, or by bearing and distance."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from coverage_engine.core.array_types import ArrayPair
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import GridRequest, check_grid_size
from coverage_engine.mapping.model_interface import (
    Predictor,
    PredictorFactory,
    Provenance,
    Variables,
)
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.stations.transmitter import Transmitter

_PIXELS_PER_BLOCK = 64_000


def predict_pixels(
    transmitter: Transmitter, model: PredictorFactory, pixels: Pixels, workers: Workers
) -> tuple[Variables, Provenance, list[str]]:
    """Return a model's variables on the grid of `pixels`, with their provenance and notes."""
    predictor = model.prepare(transmitter, pixels.region, workers)
    variables = _predict_in_blocks(
        predictor, pixels.plane_coordinates_km, pixels.grid.shape, workers
    )
    notes = predictor.assumptions + pixels.range_notes(variables[predictor.variables[0]])
    return variables, _map_provenance(transmitter, predictor, pixels.region), notes


def polar_map(
    transmitter: Transmitter,
    model: PredictorFactory,
    request: GridRequest,
    bearing_count: int,
    workers: Workers,
) -> xr.Dataset:
    """Return a model's variables on equally spaced bearings, out to the request's radius.

    The step in distance is the request's resolution.
    """
    if not request.is_site_centred or request.radius_km is None:
        raise InputError("a polar result has no grid; leave out crs, bounds and like")
    step_km, steps = request.pixel_size_and_count()
    check_grid_size(bearing_count, steps)
    bearing = np.arange(bearing_count) * 360 / bearing_count
    distance = np.minimum(step_km * np.arange(1, steps + 1), request.radius_km)
    plane = SitePlane(transmitter.lat, transmitter.lon)
    rim = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    region = Region.disc(
        plane, request.radius_km, step_km, bearing_count * steps
    ).with_directions_to(*rim)

    def points(rows: slice) -> ArrayPair:
        angle = np.radians(bearing[rows])
        return np.outer(np.sin(angle), distance).ravel(), np.outer(np.cos(angle), distance).ravel()

    predictor = model.prepare(transmitter, region, workers)
    variables = _predict_in_blocks(predictor, points, (bearing_count, steps), workers)
    provenance = _map_provenance(transmitter, predictor, region)
    return xr.Dataset(
        labels.label_variables(variables, ("bearing", "distance")),
        labels.label_axis("bearing", bearing) | labels.label_axis("distance", distance),
        labels.announced_attributes(provenance, predictor.assumptions, kind="polar result"),
    )


def _predict_in_blocks(
    predictor: Predictor,
    points: Callable[[slice], ArrayPair],
    shape: tuple[int, int],
    workers: Workers,
) -> Variables:
    """Return the predictor's variables as arrays of `shape`, filled by blocks of rows in parallel.

    `points` returns the x and y in km, in the site's plane, of all points in a slice of rows.
    """
    variables = {name: np.empty(shape, dtype=np.float32) for name in predictor.variables}

    def fill(rows: slice) -> None:
        for name, values in predictor.predict(*points(rows)).items():
            variables[name][rows] = values.reshape(-1, shape[1])

    workers.run("Calculating the map", fill, shape[0], max(_PIXELS_PER_BLOCK // shape[1], 16))
    return variables


def _map_provenance(transmitter: Transmitter, predictor: Predictor, region: Region) -> Provenance:
    """Return the attributes that describe a map's station, extent and model."""
    extent = {"radius_km": region.reach_km, "resolution_km": region.resolution_km}
    return labels.station_provenance(transmitter) | extent | predictor.provenance

"""Predict at scattered receivers, for the public functions that take latitudes and longitudes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.mapping import labels
from coverage_engine.mapping.model_interface import Model, Predictor, Provenance, Variables
from coverage_engine.mapping.radial_fan import MAX_EXACT_RADIALS
from coverage_engine.stations.transmitter import Transmitter, validate_transmitter

MAX_RECEIVERS = 1_000_000
_PATHS_PER_BLOCK = 5000


def has_few_receivers(lat: ArrayLike, lon: ArrayLike) -> bool:
    """Return whether there are at most 1000 receivers, so each can have its own exact path."""
    return checks.positions(lat, lon)[0].size <= 1000


class Receivers:
    """Validated receiver positions, given as arrays of any shape, as seen from one station.

    `points` holds their x and y in km in the site's plane, and `distance_km` their distances, all
    as flat arrays. `region` is the area that their paths cross.
    """

    def __init__(
        self, transmitter: Transmitter, lat: ArrayLike, lon: ArrayLike, max_km: float
    ) -> None:
        self._transmitter = validate_transmitter(transmitter)
        self._lat, self._lon = checks.positions(lat, lon)
        if not 0 < self._lat.size <= MAX_RECEIVERS:
            raise InputError(
                f"lat and lon must hold 1 to {MAX_RECEIVERS:,} places; for more, make a map"
            )
        plane = SitePlane(transmitter.lat, transmitter.lon).turn_towards(
            self._lat.flat[0], self._lon.flat[0]
        )[0]
        self.points = plane.from_lonlat(self._lon.ravel(), self._lat.ravel())
        self.distance_km = np.hypot(*self.points)
        for km in (self.distance_km.min(), self.distance_km.max()):
            checks.receiver_distance(km, max_km)
        self.region = (
            replace(
                Region.path(plane, float(self.distance_km[0]), 1000),
                samples=self.points,
                receiver_count=1,
            )
            if self._lat.size == 1
            else Region.from_points(plane, *self.points)
        )

    def to_dataset(
        self,
        predictor: Predictor,
        variables: Mapping[str, Any],
        axis_variables: Mapping[str, Any],
        axis: dict[str, xr.Variable],
    ) -> xr.Dataset:
        """Return a labelled Dataset in the shape of the user's positions, and announce its notes.

        `variables` have one value for each receiver. `axis_variables` have one more dimension, such
        as the hop or the mode, whose coordinate is `axis`.
        """
        shape = self._lat.shape
        dims = labels.dimension_names(self._lat.shape, "point")
        coords = {"lat": self._lat, "lon": self._lon, "distance": self.distance_km.reshape(shape)}
        return xr.Dataset(
            labels.label_variables(
                {name: values.reshape(shape) for name, values in variables.items()}, dims
            )
            | labels.label_variables(
                {name: values.reshape(*shape, -1) for name, values in axis_variables.items()},
                (*dims, *axis),
            ),
            labels.label_variables(coords, dims) | axis,
            labels.announced_attributes(
                labels.station_provenance(self._transmitter) | predictor.provenance,
                predictor.assumptions,
            ),
        )


class PointPrediction(NamedTuple):
    """One station's predicted variables at some places, with their provenance and notes."""

    variables: Variables
    provenance: Provenance
    notes: list[str]


def predict_points(
    transmitter: Transmitter, model: Model, lon: Real, lat: Real, workers: Workers
) -> PointPrediction:
    """Return a model's variables at some places, with the distance and bearing of each place.

    Places beyond the model's range get NaN. A place at the site gets the value at 1 m.
    """
    plane = SitePlane(transmitter.lat, transmitter.lon)
    x, y = plane.from_lonlat(lon, lat)
    distance = np.hypot(x, y)
    bearing = plane.bearing_deg(x, y)
    y[distance < checks.MIN_DISTANCE_KM] = checks.MIN_DISTANCE_KM
    x[distance < checks.MIN_DISTANCE_KM] = 0
    in_range = np.flatnonzero(distance <= model.reach_km)
    prediction = PointPrediction({}, {}, [])
    # Given more directions than this, a model that works along radials would interpolate them.
    batches = (
        -(-in_range.size // MAX_EXACT_RADIALS) if model.uses_radials else min(in_range.size, 1)
    )
    for batch in (
        np.array_split(in_range[np.argsort(bearing[in_range])], batches) if batches else ()
    ):
        predictor = model.prepare(
            transmitter, Region.from_points(plane, x[batch], y[batch]), workers
        )
        for name in predictor.variables:
            prediction.variables.setdefault(name, np.full(lon.size, np.nan, np.float32))

        def fill(
            block: slice, places: np.ndarray = batch, batch_predictor: Predictor = predictor
        ) -> None:
            for name, values in batch_predictor.predict(x[places[block]], y[places[block]]).items():
                prediction.variables[name][places[block]] = values

        workers.run("Calculating paths", fill, batch.size, _PATHS_PER_BLOCK)
        prediction.provenance.update(predictor.provenance)
        prediction.notes.extend(predictor.assumptions)
    if in_range.size < lon.size:
        prediction.variables.setdefault("field_strength", np.full(lon.size, np.nan, np.float32))
        prediction.notes.append(f"Places over {model.reach_km:g} km away have no value.")
    if distance.min() < checks.MIN_DISTANCE_KM:
        prediction.notes.append("A place at the site itself has the field at 1 m.")
    prediction.variables.update(
        distance=distance.astype(np.float32), bearing=bearing.astype(np.float32)
    )
    return prediction._replace(
        provenance=labels.station_provenance(transmitter) | prediction.provenance
    )

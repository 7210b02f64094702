"""Sample a map along radials from a site."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.earth.geometry.approximate_transform import approximate_on_mesh
from coverage_engine.earth.geometry.interpolation import sample_bilinear
from coverage_engine.mapping.labels import BEARINGS
from coverage_engine.mapping.pixels import Pixels

_MAX_STEPS = 1000


class RadialSampler:
    """A sampler of maps on one grid, along a radial from the site at each whole degree."""

    def __init__(self, pixels: Pixels) -> None:
        self._pixels = pixels
        self._plane = pixels.region.plane
        self.grid = pixels.grid
        reach_km = pixels.region.reach_km
        steps = min(max(math.ceil(reach_km / pixels.grid.cell_km), 100), _MAX_STEPS)
        self._steps_km = np.linspace(0, reach_km, steps + 1)

    @cached_property
    def _sample_positions(self) -> Real:
        """The fractional column and row of each sample, indexed by coordinate, radial and step."""

        def exact_position(km: Real, bearing: Real) -> ArrayPair:
            angle = np.radians(bearing - self._plane.heading_deg)
            return self.grid.from_lonlat(
                *self._plane.to_lonlat(km * np.sin(angle), km * np.cos(angle))
            )

        quarters = [
            approximate_on_mesh(exact_position, self._steps_km, bearings, 0.05)
            for bearings in np.split(BEARINGS, 4)
        ]
        return np.concatenate(quarters, axis=1)

    @cached_property
    def distance_and_bearing(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The distance in km and the true bearing in degrees from the site to each pixel."""
        shape = self.grid.shape
        x, y = (
            coordinate.astype(np.float32).reshape(shape)
            for coordinate in self._pixels.plane_coordinates_km(slice(0, shape[0]))
        )
        return np.hypot(x, y), self._plane.bearing_deg(x, y).astype(np.float32)

    def ranges_km(self, margin: Real) -> dict[str, Real]:
        """Return the distances in km on each radial at which `margin` falls below 0 dB.

        "first_range" is the first such distance and "last_range" is the last. A range is NaN if
        the map ends before the service does.
        """
        radial_margins = sample_bilinear(
            np.minimum(margin, 1e4, dtype=np.float32), *self._sample_positions
        )
        served = radial_margins >= 0
        radial_indices = np.arange(BEARINGS.size)
        ends_service = served & ~np.append(
            served[:, 1:], np.zeros((BEARINGS.size, 1), np.bool_), axis=1
        )
        radial_margins = np.append(radial_margins, np.full((BEARINGS.size, 1), np.nan), axis=1)

        def crossing_km(step: NDArray[np.intp]) -> Real:
            inside = radial_margins[radial_indices, step]
            outside = radial_margins[radial_indices, step + 1]
            with np.errstate(divide="ignore", invalid="ignore"):
                km = self._steps_km[1] * (step + inside / (inside - outside))
            return np.where(
                served.any(axis=1), km, np.where(np.isnan(radial_margins[:, 0]), np.nan, 0.0)
            )

        first = crossing_km(ends_service.argmax(axis=1))
        last = crossing_km(ends_service.shape[1] - 1 - ends_service[:, ::-1].argmax(axis=1))
        return {
            "first_range": np.where(served[:, 0], first, radial_margins[:, 0] * 0),
            "last_range": last,
        }

    def land_share(self, is_land: NDArray[np.bool_]) -> NDArray[np.float32]:
        """Return the fraction of the path from the site to each pixel that is over land.

        Only the part of the path that lies on the map is counted.
        """
        radial_land = sample_bilinear(is_land.astype(np.float32), *self._sample_positions)
        samples_on_map = np.maximum(np.cumsum(~np.isnan(radial_land), axis=1, dtype=np.float32), 1)
        share = np.nancumsum(radial_land, axis=1, dtype=np.float32) / samples_on_map
        distance, bearing = self.distance_and_bearing
        steps = np.minimum(distance / np.float32(self._steps_km[1]) + 0.5, radial_land.shape[1])
        return sample_bilinear(
            np.vstack([share, share[:1]]), steps.astype(np.float64), bearing + np.float64(0.5)
        )

"""A few points that stand for a station's service, for searches among many frequencies."""

import numpy as np

from coverage_engine.core.arrays import Pair
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.models.ground_wave.model import GroundWave
from coverage_engine.planning.service import extent
from coverage_engine.stations.transmitter import Transmitter

COUNT = 12


def edge_points(
    transmitter: Transmitter, model: GroundWave, level_dbuvm: float
) -> tuple[Pair, float]:
    """Where the field first falls to a level on twelve bearings, and their mean distance."""
    plane, angle = SitePlane(transmitter.lat, transmitter.lon), np.arange(COUNT) * 2 * np.pi / COUNT
    km = extent.first_ranges_km(transmitter, model, plane, angle, level_dbuvm)
    return plane.to_lonlat(km * np.sin(angle), km * np.cos(angle)), float(km.mean())

"""The input that is common to both ground-wave solvers."""

from typing import NamedTuple

from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.terrain.source import TerrainMap
from coverage_engine.mapping.site_ground import SiteGround
from coverage_engine.propagation.ground_wave.smooth_earth import SmoothEarth
from coverage_engine.stations.transmitter import Transmitter

FIELD = "field_strength"
PHASE = "phase"


class SolverInput(NamedTuple):
    """One station and one region, with their ground, terrain and settings."""

    transmitter: Transmitter
    region: Region
    ground: SiteGround
    terrain: TerrainMap | None
    earth: SmoothEarth
    quality: str
    outputs: tuple[str, ...]
    """FIELD, PHASE or both."""
    workers: Workers

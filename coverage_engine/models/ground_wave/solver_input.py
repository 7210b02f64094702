"""What each of the ground wave's methods is given."""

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
    """One station over one region."""

    transmitter: Transmitter
    region: Region
    ground: SiteGround
    terrain: TerrainMap | None
    earth: SmoothEarth
    quality: str
    outputs: tuple[str, ...]
    """FIELD, PHASE or both."""
    workers: Workers

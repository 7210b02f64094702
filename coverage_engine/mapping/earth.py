"""The earth under a study: its conductivity, its terrain and its people."""

from dataclasses import dataclass, field, replace

from coverage_engine.core.arrays import Real
from coverage_engine.earth.conductivity.formats import p832
from coverage_engine.earth.conductivity.measured import MeasuredGround
from coverage_engine.earth.conductivity.stack import GroundStack
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.people.population import Population
from coverage_engine.earth.terrain.source import TerrainSource
from coverage_engine.mapping.site_ground import SiteGround
from coverage_engine.settings.earth import GroundMaps, Paths
from coverage_engine.settings.studies import People
from coverage_engine.stations.transmitter import Transmitter


@dataclass(frozen=True)
class Earth:
    """The open sources of data about the earth. Every model receives one."""

    maps: GroundMaps
    conductivity: GroundStack
    terrain: TerrainSource | None
    people: People
    _measured: dict[str, MeasuredGround] = field(default_factory=dict)
    _regions: dict[object, SiteGround] | None = None

    @classmethod
    def open(cls, maps: GroundMaps, paths: Paths, people: People | None = None) -> "Earth":
        """Open the sources that some settings name."""
        terrain = None if paths.terrain is None else TerrainSource(paths.terrain)
        return cls(maps, GroundStack(maps), terrain, people or People())

    def population(self) -> Population:
        """The source of head counts, with no notes yet."""
        return Population(self.people)

    def ground(self, station: Transmitter, region: Region) -> SiteGround:
        """The ground of a region around a station, with the station's measured ground over it."""
        table = station.measured_ground if station.has_measured_ground else None
        is_mf = station.frequency_khz >= p832.MF_FROM_KHZ
        key = region.plane, region.limit_km, region.detail_km, is_mf, table
        known = {} if self._regions is None else self._regions
        if key not in known:
            ground_map = self.conductivity.read(region, station.frequency_khz)
            known[key] = SiteGround(ground_map, self.measured(table) if table else None, region)
        return known[key]

    def measured(self, path: str) -> MeasuredGround:
        """A table of measured ground. Each file is read once."""
        if path not in self._measured:
            self._measured[path] = MeasuredGround(path, self.maps.land_permittivity)
        return self._measured[path]

    def used(self, frequency_khz: float) -> set[str]:
        """The names of the settings that say what the ground is."""
        return self.conductivity.used(frequency_khz) | {"measured_ground"}

    def without_terrain(self) -> "Earth":
        """The same earth with no terrain, over which no field is weaker."""
        return replace(self, terrain=None)

    def preloaded(self, lon: Real, lat: Real, margin_km: float, frequency_khz: float) -> "Earth":
        """The same earth, with the ground around some places read once for all their paths."""
        conductivity = self.conductivity.pinned(lon, lat, margin_km, frequency_khz)
        return replace(self, conductivity=conductivity)

    def caching_regions(self) -> "Earth":
        """The same earth for many calculations on one path, which read its ground only once."""
        return self if self._regions is not None else replace(self, _regions={})

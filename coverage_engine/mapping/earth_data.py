"""The earth under a study: its conductivity, its terrain and its people."""

from dataclasses import dataclass, field, replace

from coverage_engine.core.array_types import Real
from coverage_engine.earth.conductivity.formats import p832
from coverage_engine.earth.conductivity.measured_radials import MeasuredGround
from coverage_engine.earth.conductivity.stack import GroundStack
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.population.source import PopulationSource
from coverage_engine.earth.terrain.source import TerrainSource
from coverage_engine.mapping.site_ground import SiteGround
from coverage_engine.settings.earth import ConductivitySettings, PathSettings
from coverage_engine.settings.studies import PopulationSettings
from coverage_engine.stations.transmitter import Transmitter


@dataclass(frozen=True)
class Earth:
    """The open sources of data about the earth. Every model receives one."""

    conductivity_settings: ConductivitySettings
    conductivity: GroundStack
    terrain: TerrainSource | None
    population_settings: PopulationSettings
    _measured_cache: dict[str, MeasuredGround] = field(default_factory=dict)
    _region_cache: dict[object, SiteGround] | None = None

    @classmethod
    def open(
        cls,
        conductivity_settings: ConductivitySettings,
        path_settings: PathSettings,
        population_settings: PopulationSettings | None = None,
    ) -> "Earth":
        """Open the sources that some settings name."""
        terrain = None if path_settings.terrain is None else TerrainSource(path_settings.terrain)
        return cls(
            conductivity_settings,
            GroundStack(conductivity_settings),
            terrain,
            population_settings or PopulationSettings(),
        )

    def open_population(self) -> PopulationSource:
        """The source of head counts, with no notes yet."""
        return PopulationSource(self.population_settings)

    def site_ground(self, station: Transmitter, region: Region) -> SiteGround:
        """The ground of a region around a station, with the station's measured ground over it."""
        table = station.measured_ground if station.has_measured_ground else None
        is_mf = station.frequency_khz >= p832.MF_MAP_MIN_KHZ
        key = region.plane, region.limit_km, region.detail_km, is_mf, table
        cache = {} if self._region_cache is None else self._region_cache
        if key not in cache:
            ground_map = self.conductivity.read(region, station.frequency_khz)
            cache[key] = SiteGround(
                ground_map, self.read_measured_ground(table) if table else None, region
            )
        return cache[key]

    def read_measured_ground(self, path: str) -> MeasuredGround:
        """A table of measured ground. Each file is read once."""
        if path not in self._measured_cache:
            self._measured_cache[path] = MeasuredGround(
                path, self.conductivity_settings.land_permittivity
            )
        return self._measured_cache[path]

    def settings_used(self, frequency_khz: float) -> set[str]:
        """The names of the settings that say what the ground is."""
        return self.conductivity.settings_used(frequency_khz) | {"measured_ground"}

    def without_terrain(self) -> "Earth":
        """The same earth with no terrain, over which no field is weaker."""
        return replace(self, terrain=None)

    def with_preloaded_ground(
        self, lon: Real, lat: Real, margin_km: float, frequency_khz: float
    ) -> "Earth":
        """The same earth, with the ground around some places read once for all their paths."""
        conductivity = self.conductivity.with_preloaded_map(lon, lat, margin_km, frequency_khz)
        return replace(self, conductivity=conductivity)

    def with_region_cache(self) -> "Earth":
        """The same earth for many calculations on one path, which read its ground only once."""
        return self if self._region_cache is not None else replace(self, _region_cache={})

"""The sources of conductivity, terrain and population that a calculation uses."""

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
    """The opened sources of conductivity, terrain and population. Every model receives one."""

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
        """Open the conductivity and terrain that the settings name. Population is opened later."""
        terrain = None if path_settings.terrain is None else TerrainSource(path_settings.terrain)
        return cls(
            conductivity_settings,
            GroundStack(conductivity_settings),
            terrain,
            population_settings or PopulationSettings(),
        )

    def open_population(self) -> PopulationSource:
        """Return a new population source, which has not yet collected any notes."""
        return PopulationSource(self.population_settings)

    def site_ground(self, station: Transmitter, region: Region) -> SiteGround:
        """Return the ground of a region around `station`, with its measured ground on top."""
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
        """Return the table of measured ground at `path`. Each file is read only once."""
        if path not in self._measured_cache:
            self._measured_cache[path] = MeasuredGround(
                path, self.conductivity_settings.land_permittivity
            )
        return self._measured_cache[path]

    def settings_used(self, frequency_khz: float) -> set[str]:
        """Return the names of the settings that determine the ground at this frequency."""
        return self.conductivity.settings_used(frequency_khz) | {"measured_ground"}

    def without_terrain(self) -> "Earth":
        """Return a copy with no terrain, and so with no terrain loss."""
        return replace(self, terrain=None)

    def with_preloaded_ground(
        self, lon: Real, lat: Real, margin_km: float, frequency_khz: float
    ) -> "Earth":
        """Return a copy that reads the ground once for all the paths between some places.

        The area that is read extends `margin_km` beyond the places.
        """
        conductivity = self.conductivity.with_preloaded_map(lon, lat, margin_km, frequency_khz)
        return replace(self, conductivity=conductivity)

    def with_region_cache(self) -> "Earth":
        """Return a copy that caches each region's ground, for many calculations on one path."""
        return self if self._region_cache is not None else replace(self, _region_cache={})

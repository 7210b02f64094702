"""The ground-wave model: its settings, and the choice of a method for mixed and hilly ground."""

from copy import copy
from dataclasses import asdict

import numpy as np

from coverage_engine.core.arrays import Real
from coverage_engine.core.workers import Workers
from coverage_engine.earth.conductivity.formats import p832
from coverage_engine.earth.conductivity.measured import MeasuredGround
from coverage_engine.earth.conductivity.stack import GroundStack
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.terrain.source import TerrainSource
from coverage_engine.mapping.model import Model, Provenance, Variables
from coverage_engine.mapping.site_ground import SiteGround
from coverage_engine.models.ground_wave import antenna
from coverage_engine.models.ground_wave.by_curves import ByCurves
from coverage_engine.models.ground_wave.by_integral_equation import ByIntegralEquation
from coverage_engine.models.ground_wave.task import FIELD, PHASE, Task
from coverage_engine.propagation.ground_wave import integral_equation
from coverage_engine.propagation.ground_wave.ground import Ground
from coverage_engine.propagation.ground_wave.smooth_earth import SmoothEarth
from coverage_engine.settings.earth import METHODS, GroundMaps, Paths
from coverage_engine.stations.transmitter import Transmitter

_SKY_WAVE_BELOW_KHZ, _SKY_WAVE_FROM_KM = 148.0, 200.0


def earth_provenance(earth: SmoothEarth) -> Provenance:
    """The settings as attributes; NetCDF has no booleans."""
    return asdict(earth) | {"near_field": int(earth.near_field)}


class GroundWave(Model):
    """The model's settings and its open sources. Measured ground lies about `subject` alone."""

    is_whole = False
    mask_dbuvm = -np.inf
    is_alone = True
    _remembered: dict[object, SiteGround] | None = None

    def __init__(
        self, maps: GroundMaps, earth: SmoothEarth, paths: Paths, subject: Transmitter | None = None
    ) -> None:
        self.earth, self.method, self.quality = earth, paths.method, paths.quality
        self.wants: tuple[str, ...] = (FIELD,)
        if self.method == integral_equation.METHOD:
            integral_equation.check_settings(self.earth)
            self.wants = (FIELD, PHASE)
        self.ground, measured = GroundStack(maps), paths.measured_ground
        self.measured = None if measured is None else MeasuredGround(measured)
        self._measured_site = subject and (subject.lat, subject.lon)
        self.terrain = None if paths.terrain is None else TerrainSource(paths.terrain)

    @property
    def has_radials(self) -> bool:
        """Only the integral equation marches along them."""
        return self.method == integral_equation.METHOD

    def used(self, frequency_khz: float) -> set[str]:
        """Over one ground, Millington's method is exact and the other rules agree with it."""
        is_plain = self.ground.is_uniform and not self.measured and PHASE not in self.wants
        ways = set() if is_plain else {"method", "quality"}
        return (
            self.used_to_read(frequency_khz) | self.earth.names("sea_wind_m_s") | ways | {"terrain"}
        )

    def used_to_read(self, frequency_khz: float) -> set[str]:
        """Those settings that say what the ground is."""
        return self.ground.used(frequency_khz) | {"measured_ground"}

    def beneath(self, mask_dbuvm: float) -> "GroundWave":
        """The same model for a field that will be added to one of at least a level."""
        other = copy(self)
        other.mask_dbuvm = mask_dbuvm
        return other

    def smooth(self) -> "GroundWave":
        """The same model without its terrain, and so with no weaker a field."""
        other = copy(self)
        other.terrain = None
        return other

    def rough(self) -> "GroundWave":
        """The same model without terrain, on the fewest radials."""
        other = self.smooth().beneath(np.inf)
        other.quality = "standard"
        other.method = METHODS[0] if self.method == integral_equation.METHOD else self.method
        return other

    def over(self, lon: Real, lat: Real, margin_km: float, frequency_khz: float) -> "GroundWave":
        """The same model, with the ground about some places read once for all their paths."""
        other = copy(self)
        other.ground = self.ground.pinned(lon, lat, margin_km, frequency_khz)
        return other

    def as_part(self, *wants: str) -> "GroundWave":
        """The same model inside another, which wants its FIELD, its PHASE or both."""
        other = copy(self)
        other.is_alone, other.wants = False, wants or (FIELD,)
        return other

    def remembering(self) -> "GroundWave":
        """The same model for many calculations on one path, whose ground is read once."""
        other = copy(self)
        other._remembered = {} if self._remembered is None else self._remembered
        return other

    def read(self, region: Region, frequency_khz: float) -> SiteGround:
        """The ground of a region."""
        key = region.plane, region.limit_km, region.detail_km, frequency_khz >= p832.MF_FROM_KHZ
        known = {} if self._remembered is None else self._remembered
        if key not in known:
            is_own = (region.plane.lat, region.plane.lon) == self._measured_site
            measured = self.measured if is_own else None
            known[key] = SiteGround(self.ground.read(region, frequency_khz), measured, region)
        return known[key]

    def prepare(
        self, transmitter: Transmitter, region: Region, workers: Workers
    ) -> "GroundPredictor":
        """Read the earth, solve the curves and walk the radials."""
        return GroundPredictor(self, transmitter, region, workers)


class GroundPredictor:
    """The ground wave at points of a site's plane."""

    def __init__(
        self, model: GroundWave, transmitter: Transmitter, region: Region, workers: Workers
    ) -> None:
        self.ground = ground = model.read(region, transmitter.frequency_khz)
        self._terrain = terrain = model.terrain.read(region, ground.map) if model.terrain else None
        task = Task(
            transmitter, region, ground, terrain, model.earth, model.quality, model.wants, workers
        )
        self._solver: ByCurves | ByIntegralEquation = (
            ByIntegralEquation(task)
            if model.method == integral_equation.METHOD
            else ByCurves(task, model.method, model.mask_dbuvm, model.is_alone)
        )
        self._gain = antenna.horizontal_table(transmitter) if transmitter.antenna else None
        self.variables, self._heading_deg = self._solver.variables, float(region.plane.heading_deg)
        self.provenance: Provenance = (
            {"model": ""}
            | earth_provenance(model.earth)
            | ground.provenance
            | {"quality": model.quality}
            | self._solver.provenance
        )
        self.assumptions = [
            *transmitter.assumptions,
            *ground.map.notes,
            *model.earth.caveats(region.resolution_km / 2),
            *ground.site_notes,
        ]
        if (
            model.is_alone
            and transmitter.frequency_khz < _SKY_WAVE_BELOW_KHZ
            and region.reach_km > _SKY_WAVE_FROM_KM
        ):
            self.assumptions.append(
                "This is the ground wave alone. Below 150 kHz the sky wave matters from about "
                f"{_SKY_WAVE_FROM_KM:g} km by night and 500 km by day; the model auto adds it."
            )
        if terrain:
            self.provenance["terrain_source"] = terrain.source
            self.provenance["terrain_missing_percent"] = float(terrain.missing_percent)
            self.assumptions += terrain.notes
        self.assumptions += self._solver.notes

    def notes_beside(self, site: Ground | None = None) -> list[str]:
        """Its assumptions, for a model that tells of its own, wider map of the ground."""
        own = self.ground
        dropped = [*own.map.notes, *own.site_notes * (site not in (None, own.site))]
        return [each for each in self.assumptions if each not in dropped]

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """The field with the losses that it includes, or its phase, or both."""
        found = self._solver.at(x_km, y_km)
        if self._gain is not None and "field_strength" in found:
            field = found["field_strength"]
            antenna.add_gain(self._gain, self._heading_deg, x_km, y_km, np.empty_like(field), field)
        return found

    def describe(self, x_km: Real, y_km: Real) -> Variables:
        """The ground and its height."""
        seen = self.ground.describe(x_km, y_km)
        return seen | {"elevation": self._terrain.at(x_km, y_km)} if self._terrain else seen

"""The ground-wave model: its settings, and the choice of a method for mixed and hilly ground."""

from copy import copy
from dataclasses import asdict
from typing import Any

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.arguments import build
from coverage_engine.core.arrays import Real
from coverage_engine.core.files import PathLike
from coverage_engine.core.workers import Workers
from coverage_engine.earth.conductivity.formats import p832
from coverage_engine.earth.conductivity.measured import MeasuredGround
from coverage_engine.earth.conductivity.stack import GroundStack
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.terrain.source import Terrain, TerrainSource
from coverage_engine.mapping.model import Variables
from coverage_engine.mapping.site_ground import SiteGround
from coverage_engine.models.ground_wave import antenna
from coverage_engine.models.ground_wave.by_curves import ByCurves
from coverage_engine.models.ground_wave.by_integral_equation import ByIntegralEquation
from coverage_engine.models.ground_wave.mixed_ground import QUALITIES
from coverage_engine.models.ground_wave.task import FIELD, PHASE, Task
from coverage_engine.propagation.ground_wave import integral_equation
from coverage_engine.propagation.ground_wave.mixed import METHODS
from coverage_engine.propagation.ground_wave.smooth_earth import SmoothEarth
from coverage_engine.stations.transmitter import Transmitter

_SKY_WAVE_BELOW_KHZ, _SKY_WAVE_FROM_KM = 148.0, 200.0


def earth_provenance(earth: SmoothEarth) -> dict[str, Any]:
    """The settings as attributes; NetCDF has no booleans."""
    return asdict(earth) | {"near_field": int(earth.near_field)}


class GroundWave:
    """The model's settings and sources, checked once. The arguments are `coverage_map`'s."""

    mask_dbuvm = -np.inf
    is_alone = True
    _remembered: dict[Any, SiteGround] | None = None

    def __init__(
        self,
        *,
        terrain: Terrain = None,
        measured_ground: PathLike | None = None,
        method: str = "millington",
        quality: str = "standard",
        **options: Any,
    ) -> None:
        self.earth = build(SmoothEarth, options)
        self.method = checks.choice("method", method, METHODS)
        self.wants: tuple[str, ...] = (FIELD,)
        if self.method == integral_equation.METHOD:
            integral_equation.check_settings(self.earth)
            self.wants = (FIELD, PHASE)
        self.quality = checks.choice("quality", quality, QUALITIES)
        self.ground = GroundStack(**options)
        self.measured = None if measured_ground is None else MeasuredGround(measured_ground)
        self.terrain = None if terrain is None else TerrainSource(terrain)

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
            known[key] = SiteGround(self.ground.read(region, frequency_khz), self.measured, region)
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
        self._gain = (
            antenna.horizontal_table(transmitter, region.plane.heading_deg)
            if transmitter.antenna
            else None
        )
        self.variables = self._solver.variables
        self.provenance: dict[str, Any] = (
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

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """The field with the losses that it includes, or its phase, or both."""
        found = self._solver.at(x_km, y_km)
        if self._gain is not None and "field_strength" in found:
            antenna.add_gain(self._gain, x_km, y_km, found["field_strength"])
        return found

    def describe(self, x_km: Real, y_km: Real) -> Variables:
        """The ground and its height."""
        seen = self.ground.describe(x_km, y_km)
        return seen | {"elevation": self._terrain.at(x_km, y_km)} if self._terrain else seen

"""The ground-wave model: P.368 curves, Millington's method and terrain obstacles."""

from dataclasses import asdict
from typing import Any

import numpy as np

from coverage_engine import checks
from coverage_engine.arrays import Real
from coverage_engine.earth.conductivity import (
    DEFAULT_LAND_MS_M,
    Conductivity,
    GroundMap,
    GroundStack,
)
from coverage_engine.earth.placement import locate
from coverage_engine.earth.region import Region
from coverage_engine.earth.terrain import Terrain, TerrainMap, TerrainSource, height_at
from coverage_engine.mapping import obstacles
from coverage_engine.mapping.mixed_ground import QUALITIES, MixedGround, curve_reach_km
from coverage_engine.mapping.model import Variables
from coverage_engine.mapping.radials import Scene
from coverage_engine.propagation import ladder
from coverage_engine.propagation.ground import Ground
from coverage_engine.propagation.obstacle import FITTED_KHZ
from coverage_engine.propagation.smooth_earth import DB_PER_NEPER, SmoothEarth
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.workers import Workers

NAME = "ITU-R P.368-10 ground wave"


def earth_provenance(earth: SmoothEarth) -> dict[str, Any]:
    """The settings as attributes; NetCDF has no booleans."""
    return asdict(earth) | {"near_field": int(earth.near_field)}


class GroundWave:
    """The model's settings and sources, checked once."""

    def __init__(
        self,
        conductivity: Conductivity = None,
        terrain: Terrain = None,
        land_conductivity_ms_m: float = DEFAULT_LAND_MS_M,
        quality: str = "standard",
        **options: Any,
    ) -> None:
        self.earth = SmoothEarth(**options)
        self.quality = checks.choice("quality", quality, QUALITIES)
        self.ground = GroundStack(conductivity, land_conductivity_ms_m)
        self.terrain = None if terrain is None else TerrainSource(terrain)

    def prepare(self, transmitter: Transmitter, region: Region, workers: Workers) -> "_Prepared":
        """Read the earth, solve the curves and walk the radials."""
        ground = self.ground.read(region)
        terrain = self.terrain.read(region, ground) if self.terrain else None
        return _Prepared(self, transmitter, region, ground, terrain, workers)


class _Prepared:
    def __init__(
        self,
        model: GroundWave,
        transmitter: Transmitter,
        region: Region,
        ground: GroundMap,
        terrain: TerrainMap | None,
        workers: Workers,
    ) -> None:
        self._ground, self._terrain = ground, terrain
        site_kind = self._kind_at(0.0, 0.0)
        scene = _scene(model.earth, transmitter, region, ground, site_kind)
        self._mixed = MixedGround(scene, region, QUALITIES[model.quality], workers)
        fan = self._mixed.fan
        self.variables: tuple[str, ...] = ("field_strength",)
        self.provenance = {
            "model": f"{NAME} with Millington's method",
            **earth_provenance(model.earth),
            "conductivity_source": ground.source,
            "conductivity_filled_percent": float(ground.filled_percent),
            "site_ground": str(Ground(*ground.constants[site_kind])),
            "quality": model.quality,
            "radials": len(fan.values) - 2 if fan else 0,
            "sampling_error_db": round(self._mixed.error_95_db, 3),
        }
        self.assumptions = [*ground.notes, *model.earth.caveats(region.resolution_km / 2)]
        if ground.is_sea[site_kind] and not ground.is_sea.all():
            self.assumptions.append(
                "The site is on the sea in this ground map. If it is ashore, the field is "
                "overstated: check the position, or give a finer map."
            )
        if terrain:
            self._add_terrain(terrain, transmitter.frequency_khz, scene.limit_km)

    def _add_terrain(self, terrain: TerrainMap, frequency_khz: float, limit_km: float) -> None:
        self._relief = obstacles.relief(terrain, frequency_khz, limit_km)
        self.variables += ("terrain_loss",)
        self.provenance["model"] += " and terrain-obstacle loss"
        self.provenance["terrain_source"] = terrain.source
        self.provenance["terrain_missing_percent"] = float(terrain.missing_percent)
        self.assumptions += terrain.notes
        if not FITTED_KHZ[0] <= frequency_khz <= FITTED_KHZ[1]:
            self.assumptions.append(
                "The terrain-obstacle loss was fitted at MF, and is extrapolated."
            )

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        field = self._mixed.at(x_km, y_km)
        if not self._terrain:
            return {"field_strength": field}
        loss = np.empty_like(field)
        obstacles.terrain_loss(self._relief, x_km, y_km, loss)
        loss[np.isnan(field)] = np.nan
        return {"field_strength": field - loss, "terrain_loss": loss}

    def describe(self, x_km: Real, y_km: Real) -> Variables:
        points = list(zip(x_km, y_km, strict=True))
        constants = self._ground.constants[[self._kind_at(x, y) for x, y in points]]
        seen = {"conductivity": constants[:, 0], "permittivity": constants[:, 1]}
        if terrain := self._terrain:
            seen["elevation"] = np.array(
                [height_at(terrain.heights, *locate(terrain.placement, x, y)) for x, y in points]
            )
        return {name: values.astype(np.float32) for name, values in seen.items()}

    def _kind_at(self, x_km: float, y_km: float) -> int:
        column, row = locate(self._ground.placement, x_km, y_km)
        return int(self._ground.kinds[int(row), int(column)])


def _scene(
    earth: SmoothEarth, transmitter: Transmitter, region: Region, ground: GroundMap, site_kind: int
) -> Scene:
    frequency, reach_km = transmitter.frequency_khz, curve_reach_km(region)
    impedance = earth.impedance(frequency, *ground.constants.T)
    curves = ladder.tabulate(
        lambda km: DB_PER_NEPER * earth.log_attenuation(frequency, km, impedance).real, reach_km
    )
    rungs = np.maximum(ladder.rungs_km(reach_km), checks.MIN_DISTANCE_KM)
    site_curve = curves[site_kind] + earth.unattenuated_dbuvm(frequency, rungs, transmitter.emrp_kw)
    # Receivers on the rim count as inside, whatever rounding does to them.
    limit_km = min(region.limit_km * (1 + 2e-7), reach_km)
    return Scene(
        ground.kinds, ground.placement, curves, site_curve[None].astype(np.float32), limit_km
    )

"""The ground-wave model: P.368 curves, Millington's method and terrain obstacles."""

from copy import copy
from dataclasses import asdict, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverage_engine import checks
from coverage_engine.arguments import build
from coverage_engine.arrays import Real
from coverage_engine.earth.conductivity.cells import usual_constants
from coverage_engine.earth.conductivity.measured import NO_WEDGES, MeasuredGround
from coverage_engine.earth.conductivity.stack import GroundMap, GroundStack
from coverage_engine.earth.lattice import value_at
from coverage_engine.earth.placement import locate
from coverage_engine.earth.region import Region
from coverage_engine.earth.terrain import Terrain, TerrainMap, TerrainSource
from coverage_engine.earth.tracing import Surroundings, trace, trace_buffers
from coverage_engine.files import PathLike
from coverage_engine.mapping import antenna, obstacles
from coverage_engine.mapping.mixed_ground import QUALITIES, MixedGround, curve_reach_km
from coverage_engine.mapping.model import Variables
from coverage_engine.mapping.radials import Scene
from coverage_engine.propagation import ladder
from coverage_engine.propagation.ground import SEA_FROM_MS_M, Ground
from coverage_engine.propagation.mixed import METHODS
from coverage_engine.propagation.obstacle import FITTED_KHZ
from coverage_engine.propagation.other_mixing import (
    EQUIVALENT_DISTANCE,
    EQUIVALENT_REACH_KM,
    MILLINGTON,
    WEIGHTED_MEAN,
    Mixing,
    land_ladder,
)
from coverage_engine.propagation.smooth_earth import DB_PER_NEPER, SmoothEarth
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.workers import Workers

NAME = "ITU-R P.368-10 ground wave"
_TABLE_REACH_KM = 1.2 * checks.MAX_DISTANCE_KM
_MOST_CACHED_KINDS = 32
_METHOD_NAMES = ("Millington's method", "the FCC's equivalent distance", "the weighted mean land")


def earth_provenance(earth: SmoothEarth) -> dict[str, Any]:
    """The settings as attributes; NetCDF has no booleans."""
    return asdict(earth) | {"near_field": int(earth.near_field)}


class GroundWave:
    """The model's settings and sources, checked once. The arguments are `coverage_map`'s."""

    mask_dbuvm = -np.inf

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
        return other

    def over(self, lon: Real, lat: Real, margin_km: float, frequency_khz: float) -> "GroundWave":
        """The same model, with the ground about some places read once for all their paths."""
        other = copy(self)
        other.ground = self.ground.pinned(lon, lat, margin_km, frequency_khz)
        return other

    def prepare(self, transmitter: Transmitter, region: Region, workers: Workers) -> "_Prepared":
        """Read the earth, solve the curves and walk the radials."""
        ground = self.ground.read(region, transmitter.frequency_khz)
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
        self._terrain, self._constants = terrain, ground.constants
        wedges, source, is_sea = NO_WEDGES, ground.source, ground.is_sea
        if model.measured:
            wedges = model.measured.wedges(region.plane.heading_deg, len(ground.constants))
            self._constants = np.vstack([ground.constants, model.measured.constants])
            is_sea = np.append(is_sea, model.measured.constants[:, 0] >= SEA_FROM_MS_M)
            source = (
                f"{len(model.measured)} measured radials from {model.measured.name}, over {source}"
            )
        self._surroundings = Surroundings(ground.kinds, ground.placement, wedges)

        def mixed(earth: SmoothEarth) -> tuple[Scene, MixedGround]:
            scene, mixing = _scene(
                earth,
                model.method,
                transmitter,
                region,
                self._surroundings,
                self._constants,
                is_sea,
            )
            return scene, MixedGround(
                scene, mixing, region, QUALITIES[model.quality], workers, model.mask_dbuvm
            )

        scene, self._mixed = mixed(model.earth)
        self._calm = (
            mixed(replace(model.earth, sea_wind_m_s=0))[1] if model.earth.sea_wind_m_s else None
        )
        heading_deg = region.plane.heading_deg
        self._gain = (
            antenna.horizontal_table(transmitter, heading_deg) if transmitter.antenna else None
        )
        fan = self._mixed.fan
        self.variables: tuple[str, ...] = ("field_strength",)
        self.provenance = {
            "model": f"{NAME} with {_METHOD_NAMES[METHODS.index(model.method)]}",
            **earth_provenance(model.earth),
            "conductivity_source": source,
            "conductivity_filled_percent": float(ground.filled_percent),
            "site_ground": str(Ground(*ground.constants[scene.site_kind])),
            "quality": model.quality,
            "radials": len(fan.values) - 2 if fan else 0,
            "sampling_error_db": round(self._mixed.error_95_db, 3),
        }
        self.assumptions = [
            *transmitter.assumptions,
            *ground.notes,
            *model.earth.caveats(region.resolution_km / 2),
        ]
        if is_sea[scene.site_kind] and not is_sea.all():
            self.assumptions.append(
                "The site is on the sea in this ground map. If it is ashore, the field is "
                "overstated: check the position, or give a finer map."
            )
        if terrain:
            self._add_terrain(terrain, transmitter.frequency_khz, scene.limit_km)
        if self._calm:
            self.variables += ("sea_state_loss",)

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
        losses = {}
        if self._calm:
            losses["sea_state_loss"] = self._calm.at(x_km, y_km) - field
        if self._gain is not None:
            antenna.add_gain(self._gain, x_km, y_km, field)
        if self._terrain:
            losses["terrain_loss"] = loss = np.empty_like(field)
            obstacles.terrain_loss(self._relief, x_km, y_km, loss)
            loss[np.isnan(field)] = np.nan
            field -= loss
        return {"field_strength": field, **losses}

    def describe(self, x_km: Real, y_km: Real) -> Variables:
        points = list(zip(x_km, y_km, strict=True))
        constants = self._constants[self._kinds_at(x_km, y_km)]
        seen = {"conductivity": constants[:, 0], "permittivity": constants[:, 1]}
        if terrain := self._terrain:
            seen["elevation"] = np.array(
                [value_at(terrain.heights, *locate(terrain.placement, x, y)) for x, y in points]
            )
        return {name: values.astype(np.float32) for name, values in seen.items()}

    def _kinds_at(self, x_km: Real, y_km: Real) -> list[int]:
        edges, kinds = trace_buffers(self._surroundings)
        found = []
        for x, y, distance in zip(x_km, y_km, np.hypot(x_km, y_km), strict=True):
            trace(self._surroundings, x / distance, y / distance, distance, distance, edges, kinds)
            found.append(int(kinds[0]))
        return found


def _curves(
    earth: SmoothEarth, frequency_khz: float, constants: bytes, is_sea: bytes, reach_km: float
) -> ladder.Table:
    conductivity, permittivity = np.frombuffer(constants).reshape(-1, 2).T
    impedance = earth.impedance(
        frequency_khz, conductivity, permittivity, np.frombuffer(is_sea, np.bool_)
    )
    return ladder.tabulate(
        lambda km: DB_PER_NEPER * earth.log_attenuation(frequency_khz, km, impedance).real, reach_km
    )


_cached_curves = lru_cache(maxsize=256)(_curves)


def _scene(
    earth: SmoothEarth,
    method_name: str,
    transmitter: Transmitter,
    region: Region,
    ground: Surroundings,
    constants: Real,
    is_sea: NDArray[np.bool_],
) -> tuple[Scene, Mixing | None]:
    """The tables that the kernels need."""
    frequency, method = transmitter.frequency_khz, METHODS.index(method_name)
    reach_km = EQUIVALENT_REACH_KM if method == EQUIVALENT_DISTANCE else _TABLE_REACH_KM

    def curves_of(constants: Real, is_sea: NDArray[np.bool_]) -> ladder.Table:
        solve = _cached_curves if len(constants) <= _MOST_CACHED_KINDS else _curves
        return solve(earth, frequency, constants.tobytes(), is_sea.tobytes(), reach_km)

    curves, rungs = curves_of(constants, is_sea), ladder.rungs_km(reach_km)
    column, row = locate(ground.placement, 0.0, 0.0)
    site_kind = int(ground.cells[int(row), int(column)])
    distances = np.maximum(rungs, checks.MIN_DISTANCE_KM)
    site_curve = curves[site_kind] + earth.unattenuated_dbuvm(
        frequency, distances, transmitter.emrp_kw
    )
    # Receivers on the rim count as inside, whatever rounding does to them.
    limit_km = min(region.limit_km * (1 + 2e-7), curve_reach_km(region))
    scene = Scene(ground, curves, site_curve[None].astype(np.float32), site_kind, limit_km)
    if method == MILLINGTON:
        return scene, None
    lands = constants[~is_sea] if not is_sea.all() else constants[:1]
    means = land_ladder(lands[:, 0])[: None if method == WEIGHTED_MEAN else 1]
    permittivity = lands[0, 1] if np.ptp(lands[:, 1]) == 0 else np.nan
    mean_curves = curves_of(
        usual_constants(np.column_stack([means, np.full(means.size, permittivity)])),
        np.zeros(means.size, np.bool_),
    )
    return scene, Mixing(
        method, rungs, constants[:, 0] * ~is_sea, mean_curves, float(np.log10(means[0]))
    )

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
from coverage_engine.earth.conductivity import p832
from coverage_engine.earth.conductivity.cells import usual_constants
from coverage_engine.earth.conductivity.measured import MeasuredGround
from coverage_engine.earth.conductivity.stack import GroundStack
from coverage_engine.earth.lattice import value_at
from coverage_engine.earth.placement import locate
from coverage_engine.earth.region import Region
from coverage_engine.earth.terrain import Terrain, TerrainMap, TerrainSource
from coverage_engine.files import PathLike
from coverage_engine.mapping import antenna, obstacles
from coverage_engine.mapping.mixed_ground import QUALITIES, MixedGround, curve_reach_km
from coverage_engine.mapping.model import Variables
from coverage_engine.mapping.radials import Scene
from coverage_engine.mapping.site_ground import SiteGround
from coverage_engine.propagation import ladder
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
_SKY_WAVE_BELOW_KHZ, _SKY_WAVE_FROM_KM = 148.0, 200.0
_METHOD_NAMES = ("Millington's method", "the FCC's equivalent distance", "the weighted mean land")


def earth_provenance(earth: SmoothEarth) -> dict[str, Any]:
    """The settings as attributes; NetCDF has no booleans."""
    return asdict(earth) | {"near_field": int(earth.near_field)}


class GroundWave:
    """The model's settings and sources, checked once. The arguments are `coverage_map`'s."""

    mask_dbuvm = -np.inf
    is_alone, gives_phase = True, False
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

    def as_part(self, phase: bool = False) -> "GroundWave":
        """The same model inside one that adds a sky wave to it, and may want its `phase`."""
        other = copy(self)
        other.is_alone, other.gives_phase = False, phase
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
        ground = self.read(region, transmitter.frequency_khz)
        terrain = self.terrain.read(region, ground.map) if self.terrain else None
        return GroundPredictor(self, transmitter, region, ground, terrain, workers)


class GroundPredictor:
    """The ground wave at points of a site's plane."""

    def __init__(
        self,
        model: GroundWave,
        transmitter: Transmitter,
        region: Region,
        ground: SiteGround,
        terrain: TerrainMap | None,
        workers: Workers,
    ) -> None:
        self.ground, self._terrain = ground, terrain

        def mixed(earth: SmoothEarth, is_lag: bool = False) -> MixedGround:
            method = METHODS[MILLINGTON] if is_lag else model.method
            scene, mixing = _scene(earth, method, transmitter, region, ground, is_lag)
            quality = QUALITIES[model.quality]
            if quality and not model.is_alone:  # few radials may do, and more are added if not
                quality = replace(quality, spacing=3 * quality.spacing)
            masks = (model.mask_dbuvm, self._mixed) if is_lag else (model.mask_dbuvm,)
            return MixedGround(scene, mixing, region, quality, workers, *masks)

        self._mixed: MixedGround = mixed(model.earth)
        self._calm = (
            mixed(replace(model.earth, sea_wind_m_s=0)) if model.earth.sea_wind_m_s else None
        )
        self._lag = mixed(model.earth, is_lag=True) if model.gives_phase else None
        heading_deg = region.plane.heading_deg
        self._gain = (
            antenna.horizontal_table(transmitter, heading_deg) if transmitter.antenna else None
        )
        fan = self._mixed.fan
        self.variables: tuple[str, ...] = ("field_strength",)
        self.provenance = {
            "model": f"{NAME} with {_METHOD_NAMES[METHODS.index(model.method)]}",
            **earth_provenance(model.earth),
            **ground.provenance,
            "quality": model.quality,
            "radials": len(fan.values) - 2 if fan else 0,
            "sampling_error_db": round(self._mixed.error_95_db, 3),
        }
        self.assumptions = [
            *transmitter.assumptions,
            *ground.map.notes,
            *model.earth.caveats(region.resolution_km / 2),
            *ground.site_notes,
        ]
        is_low = transmitter.frequency_khz < _SKY_WAVE_BELOW_KHZ
        if model.is_alone and is_low and region.reach_km > _SKY_WAVE_FROM_KM:
            self.assumptions.append(
                "This is the ground wave alone. Below 150 kHz the sky wave matters from about "
                f"{_SKY_WAVE_FROM_KM:g} km by night and 500 km by day; the model auto adds it."
            )
        if terrain:
            self._add_terrain(terrain, transmitter.frequency_khz, _limit_km(region))
        if self._calm:
            self.variables += ("sea_state_loss",)
        if self._lag:
            self.variables += ("phase",)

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
        """The field, and the losses that it includes."""
        field = self._mixed.at(x_km, y_km)
        more = {}
        if self._calm:
            more["sea_state_loss"] = self._calm.at(x_km, y_km) - field
        if self._gain is not None:
            antenna.add_gain(self._gain, x_km, y_km, field)
        if self._terrain:
            more["terrain_loss"] = loss = np.empty_like(field)
            obstacles.terrain_loss(self._relief, x_km, y_km, loss)
            loss[np.isnan(field)] = np.nan
            field -= loss
        if self._lag:
            more["phase"] = self._lag.at(x_km, y_km) * np.float32(-180 / np.pi / DB_PER_NEPER)
        return {"field_strength": field, **more}

    def describe(self, x_km: Real, y_km: Real) -> Variables:
        """The ground and its height."""
        seen = self.ground.describe(x_km, y_km)
        if terrain := self._terrain:
            places = (locate(terrain.placement, x, y) for x, y in zip(x_km, y_km, strict=True))
            seen["elevation"] = np.array(
                [value_at(terrain.heights, *each) for each in places], np.float32
            )
        return seen


def _curves(
    earth: SmoothEarth,
    frequency_khz: float,
    constants: bytes,
    is_sea: bytes,
    reach_km: float,
    is_lag: bool,
) -> ladder.Table:
    """Each ground's attenuation in dB or else its lag, of which a radian counts as a neper."""
    conductivity, permittivity = np.frombuffer(constants).reshape(-1, 2).T
    impedance = earth.impedance(
        frequency_khz, conductivity, permittivity, np.frombuffer(is_sea, np.bool_)
    )
    scale = DB_PER_NEPER * (1j if is_lag else 1)
    return ladder.tabulate(
        lambda km: (scale * earth.log_attenuation(frequency_khz, km, impedance)).real, reach_km
    )


_cached_curves = lru_cache(maxsize=256)(_curves)


def _limit_km(region: Region) -> float:
    return min(region.rim_km, curve_reach_km(region))


def _scene(
    earth: SmoothEarth,
    method_name: str,
    transmitter: Transmitter,
    region: Region,
    ground: SiteGround,
    is_lag: bool,
) -> tuple[Scene, Mixing | None]:
    """The tables that the kernels need."""
    frequency, method = transmitter.frequency_khz, METHODS.index(method_name)
    constants, is_sea = ground.constants, ground.is_sea
    reach_km = _TABLE_REACH_KM * (1 if curve_reach_km(region) < _TABLE_REACH_KM else 2)
    reach_km = EQUIVALENT_REACH_KM if method == EQUIVALENT_DISTANCE else reach_km

    def curves_of(constants: Real, is_sea: NDArray[np.bool_]) -> ladder.Table:
        solve = _cached_curves if len(constants) <= _MOST_CACHED_KINDS else _curves
        return solve(earth, frequency, constants.tobytes(), is_sea.tobytes(), reach_km, is_lag)

    curves, rungs = curves_of(constants, is_sea), ladder.rungs_km(reach_km)
    distances = np.maximum(rungs, checks.MIN_DISTANCE_KM)
    site_curve = curves[ground.site_kind] + (
        DB_PER_NEPER * earth.unattenuated_lag(frequency, distances)
        if is_lag
        else earth.unattenuated_dbuvm(frequency, distances, transmitter.emrp_kw)
    )
    scene = Scene(
        ground.surroundings,
        curves,
        site_curve[None].astype(np.float32),
        ground.site_kind,
        _limit_km(region),
    )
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

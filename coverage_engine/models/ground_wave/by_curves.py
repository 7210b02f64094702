"""The ground wave from P.368's curves, joined by a rule for mixed paths, less terrain obstacles."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.arrays import Real
from coverage_engine.earth.conductivity.cells import usual_constants
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.model import Provenance, Variables
from coverage_engine.models.ground_wave import obstacles
from coverage_engine.models.ground_wave.mixed_ground import QUALITIES, MixedGround, curve_reach_km
from coverage_engine.models.ground_wave.radials import Scene
from coverage_engine.models.ground_wave.task import FIELD, PHASE, Task
from coverage_engine.propagation.ground_wave import ladder
from coverage_engine.propagation.ground_wave.obstacle import FITTED_KHZ
from coverage_engine.propagation.ground_wave.other_mixing import (
    EQUIVALENT_DISTANCE,
    EQUIVALENT_REACH_KM,
    MILLINGTON,
    WEIGHTED_MEAN,
    Mixing,
    land_ladder,
)
from coverage_engine.propagation.ground_wave.smooth_earth import DB_PER_NEPER, SmoothEarth
from coverage_engine.settings.earth import METHODS

NAME = "ITU-R P.368-10 ground wave"
_TABLE_REACH_KM = 1.2 * checks.MAX_DISTANCE_KM
_MOST_CACHED_KINDS, _KINDS_A_BLOCK = 32, 160
_METHOD_NAMES = ("Millington's method", "the FCC's equivalent distance", "the weighted mean land")


class ByCurves:
    """The phase is always Millington and Pressey's, and knows no terrain."""

    def __init__(self, task: Task, method: str, mask_dbuvm: float, is_alone: bool) -> None:
        transmitter, region, earth = task.transmitter, task.region, task.earth
        quality = QUALITIES[task.quality]
        if quality and not is_alone:  # few radials may do, and more are added if not
            quality = replace(quality, spacing=3 * quality.spacing)
        elif quality and abs(mask_dbuvm) < np.inf:
            # An interferer is mostly far off, and smooth: start coarsely, and aim twice as close.
            aim_db = quality.aim_db[0] / 2, quality.aim_db[1] / 2
            quality = replace(quality, spacing=2.5 * quality.spacing, aim_db=aim_db)
        self._mixed: dict[str, MixedGround] = {}

        def add(name: str, earth: SmoothEarth, method: str) -> None:
            scene, mixing = _scene(task, earth, method, name == PHASE)
            amplitude = self._mixed.get(FIELD) if name == PHASE else None
            self._mixed[name] = MixedGround(
                scene, mixing, region, quality, task.workers, mask_dbuvm, amplitude
            )

        for name in task.wants:
            add(name, earth, METHODS[MILLINGTON] if name == PHASE else method)
        first = self._mixed[task.wants[0]]
        self.provenance: Provenance = {
            "model": f"{NAME} with {_METHOD_NAMES[METHODS.index(method)]}",
            "radials": len(first.fan.values) - 2 if first.fan else 0,
            "sampling_error_db": round(first.error_95_db, 3),
        }
        self.variables, self.notes, self._relief = task.wants, list[str](), None
        if task.terrain and FIELD in task.wants:
            self._relief = obstacles.relief(
                task.terrain, transmitter.frequency_khz, _limit_km(region)
            )
            self.variables += ("terrain_loss",)
            self.provenance["model"] += " and terrain-obstacle loss"
            if not FITTED_KHZ[0] <= transmitter.frequency_khz <= FITTED_KHZ[1]:
                self.notes.append(
                    "The terrain-obstacle loss was fitted at MF, and is extrapolated."
                )
        if earth.sea_wind_m_s and FIELD in task.wants:
            add("sea_state_loss", replace(earth, sea_wind_m_s=0), method)
            self.variables += ("sea_state_loss",)

    def at(self, x_km: Real, y_km: Real) -> Variables:
        """The variables at points of the site's plane, for a station with no pattern."""
        found = {name: mixed.at(x_km, y_km) for name, mixed in self._mixed.items()}
        if PHASE in found:
            found[PHASE] *= np.float32(-180 / np.pi / DB_PER_NEPER)
        if "sea_state_loss" in found:
            found["sea_state_loss"] -= found[FIELD]
        if self._relief:
            found["terrain_loss"] = loss = np.empty_like(found[FIELD])
            obstacles.terrain_loss(self._relief, x_km, y_km, loss)
            loss[np.isnan(found[FIELD])] = np.nan
            found[FIELD] -= loss
        return {name: found[name] for name in self.variables}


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
    task: Task, earth: SmoothEarth, method_name: str, is_lag: bool
) -> tuple[Scene, Mixing | None]:
    """The tables that the kernels need."""
    transmitter, region, ground = task.transmitter, task.region, task.ground
    frequency, method = transmitter.frequency_khz, METHODS.index(method_name)
    constants, is_sea = ground.constants, ground.is_sea
    reach_km = _TABLE_REACH_KM * (1 if curve_reach_km(region) < _TABLE_REACH_KM else 2)
    reach_km = EQUIVALENT_REACH_KM if method == EQUIVALENT_DISTANCE else reach_km

    def curves_of(constants: Real, is_sea: NDArray[np.bool_]) -> ladder.Table:
        solve = _cached_curves if len(constants) <= _MOST_CACHED_KINDS else _curves
        parts: dict[int, ladder.Table] = {}

        def add(some: slice) -> None:
            grounds = constants[some].tobytes(), is_sea[some].tobytes()
            parts[some.start] = solve(earth, frequency, *grounds, reach_km, is_lag)

        task.workers.run("Solving curves", add, len(constants), _KINDS_A_BLOCK)
        return np.vstack([parts[first] for first in sorted(parts)])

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

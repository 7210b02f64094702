"""The ground wave from the ITU-R P.368 curves, with a mixed-path method and obstacle loss."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.earth.conductivity.classification import fill_default_permittivity
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.model_interface import Provenance, Variables
from coverage_engine.models.ground_wave import terrain_obstacles
from coverage_engine.models.ground_wave.adaptive_sampling import (
    QUALITIES,
    MixedGroundSampler,
    curve_reach_km,
)
from coverage_engine.models.ground_wave.radial_kernels import GroundScene
from coverage_engine.models.ground_wave.solver_input import FIELD, PHASE, SolverInput
from coverage_engine.propagation.ground_wave import distance_table
from coverage_engine.propagation.ground_wave.non_millington_methods import (
    EQUIVALENT_DISTANCE,
    EQUIVALENT_REACH_KM,
    MILLINGTON,
    WEIGHTED_MEAN,
    MixedPathMethod,
    land_conductivity_steps,
)
from coverage_engine.propagation.ground_wave.obstacle_loss import FITTED_RANGE_KHZ
from coverage_engine.propagation.ground_wave.smooth_earth import DB_PER_NEPER, SmoothEarth
from coverage_engine.settings.earth import MIXED_PATH_METHODS

MODEL_NAME = "ITU-R P.368-10 ground wave"
_TABLE_REACH_KM = 1.2 * checks.MAX_DISTANCE_KM
_MAX_CACHED_CLASSES = 32
_CLASSES_PER_BLOCK = 160
_METHOD_NAMES = ("Millington's method", "the FCC's equivalent distance", "the weighted mean land")


class CurveSolver:
    """The ground wave of one station over one region, computed from tabulated curves.

    `method` is the mixed-path method for the field strength. The phase always uses Millington and
    Pressey's method, and ignores terrain. `mask_dbuvm` is the minimum level of another field that
    this one will be added to. `is_standalone` is false if this is a component of another model.
    """

    def __init__(
        self, task: SolverInput, method: str, mask_dbuvm: float, is_standalone: bool
    ) -> None:
        transmitter = task.transmitter
        region = task.region
        earth = task.earth
        quality = QUALITIES[task.quality]
        if quality and not is_standalone:  # start with few radials; more are added if needed
            quality = replace(quality, spacing=3 * quality.spacing)
        elif quality and abs(mask_dbuvm) < np.inf:
            # An interferer is usually distant, so its field is smooth. Start with a coarse fan,
            # and halve the target error.
            target_db = quality.target_error_db[0] / 2, quality.target_error_db[1] / 2
            quality = replace(quality, spacing=2.5 * quality.spacing, target_error_db=target_db)
        self._samplers: dict[str, MixedGroundSampler] = {}

        def add_sampler(name: str, earth: SmoothEarth, method: str) -> None:
            scene, mixing = _build_kernel_inputs(task, earth, method, name == PHASE)
            amplitude = self._samplers.get(FIELD) if name == PHASE else None
            self._samplers[name] = MixedGroundSampler(
                scene, mixing, region, quality, task.workers, mask_dbuvm, amplitude
            )

        for name in task.outputs:
            add_sampler(name, earth, MIXED_PATH_METHODS[MILLINGTON] if name == PHASE else method)
        first_sampler = self._samplers[task.outputs[0]]
        self.provenance: Provenance = {
            "model": f"{MODEL_NAME} with {_METHOD_NAMES[MIXED_PATH_METHODS.index(method)]}",
            "radials": len(first_sampler.fan.values) - 2 if first_sampler.fan else 0,
            "sampling_error_db": round(first_sampler.error_95_db, 3),
        }
        self.variables = task.outputs
        self.notes = list[str]()
        self._obstacle_search = None
        if task.terrain and FIELD in task.outputs:
            self._obstacle_search = terrain_obstacles.prepare_obstacle_search(
                task.terrain, transmitter.frequency_khz, _limit_km(region)
            )
            self.variables += ("terrain_loss",)
            self.provenance["model"] += " and terrain-obstacle loss"
            if not FITTED_RANGE_KHZ[0] <= transmitter.frequency_khz <= FITTED_RANGE_KHZ[1]:
                self.notes.append(
                    "The formula for terrain-obstacle loss was fitted at MF, and is extrapolated "
                    "to this frequency."
                )
        if earth.sea_wind_m_s and FIELD in task.outputs:
            add_sampler("sea_state_loss", replace(earth, sea_wind_m_s=0), method)
            self.variables += ("sea_state_loss",)

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """Return the variables at points of the site's plane, for an omnidirectional antenna."""
        values = {name: sampler.values_at(x_km, y_km) for name, sampler in self._samplers.items()}
        if PHASE in values:
            values[PHASE] *= np.float32(-180 / np.pi / DB_PER_NEPER)
        if "sea_state_loss" in values:
            values["sea_state_loss"] -= values[FIELD]
        if self._obstacle_search:
            values["terrain_loss"] = loss = np.empty_like(values[FIELD])
            terrain_obstacles.fill_terrain_loss(self._obstacle_search, x_km, y_km, loss)
            loss[np.isnan(values[FIELD])] = np.nan
            values[FIELD] -= loss
        return {name: values[name] for name in self.variables}


def _tabulate_curves(
    earth: SmoothEarth,
    frequency_khz: float,
    constants: bytes,
    is_sea: bytes,
    reach_km: float,
    is_lag: bool,
) -> distance_table.Float32Array:
    """Tabulate each ground class's attenuation in dB or, with `is_lag`, its phase lag.

    A lag is scaled in the same way as an attenuation: one radian is DB_PER_NEPER. `constants`
    (conductivity and permittivity pairs) and `is_sea` are bytes, so that they can be cache keys.
    """
    conductivity, permittivity = np.frombuffer(constants).reshape(-1, 2).T
    impedance = earth.impedance(
        frequency_khz, conductivity, permittivity, np.frombuffer(is_sea, np.bool_)
    )
    scale = DB_PER_NEPER * (1j if is_lag else 1)
    return distance_table.tabulate(
        lambda km: (scale * earth.log_attenuation(frequency_khz, km, impedance)).real, reach_km
    )


_cached_curves = lru_cache(maxsize=256)(_tabulate_curves)


def _limit_km(region: Region) -> float:
    """Return the distance beyond which the kernels give NaN."""
    return min(region.padded_limit_km, curve_reach_km(region))


def _build_kernel_inputs(
    task: SolverInput, earth: SmoothEarth, method_name: str, is_lag: bool
) -> tuple[GroundScene, MixedPathMethod | None]:
    """Build the kernels' tables for the field strength or, with `is_lag`, for the phase lag.

    The second result is None for Millington's method, which needs no further tables.
    """
    transmitter = task.transmitter
    region = task.region
    ground = task.ground
    frequency = transmitter.frequency_khz
    method = MIXED_PATH_METHODS.index(method_name)
    constants = ground.constants
    is_sea = ground.is_sea
    reach_km = _TABLE_REACH_KM * (1 if curve_reach_km(region) < _TABLE_REACH_KM else 2)
    reach_km = EQUIVALENT_REACH_KM if method == EQUIVALENT_DISTANCE else reach_km

    def tabulate_classes(constants: Real, is_sea: NDArray[np.bool_]) -> distance_table.Float32Array:
        """Return one curve for each row of conductivity and permittivity, solved in parallel."""
        solve = _cached_curves if len(constants) <= _MAX_CACHED_CLASSES else _tabulate_curves
        parts: dict[int, distance_table.Float32Array] = {}

        def solve_block(block: slice) -> None:
            grounds = constants[block].tobytes(), is_sea[block].tobytes()
            parts[block.start] = solve(earth, frequency, *grounds, reach_km, is_lag)

        task.workers.run(
            "Computing ground-wave curves", solve_block, len(constants), _CLASSES_PER_BLOCK
        )
        return np.vstack([parts[first] for first in sorted(parts)])

    curves = tabulate_classes(constants, is_sea)
    nodes_km = distance_table.node_distances_km(reach_km)
    distances = np.maximum(nodes_km, checks.MIN_DISTANCE_KM)
    site_curve = curves[ground.class_at_site] + (
        DB_PER_NEPER * earth.unattenuated_lag(frequency, distances)
        if is_lag
        else earth.unattenuated_dbuvm(frequency, distances, transmitter.emrp_kw)
    )
    scene = GroundScene(
        ground.surroundings,
        curves,
        site_curve[None].astype(np.float32),
        ground.class_at_site,
        _limit_km(region),
    )
    if method == MILLINGTON:
        return scene, None
    lands = constants[~is_sea] if not is_sea.all() else constants[:1]
    means = land_conductivity_steps(lands[:, 0])[: None if method == WEIGHTED_MEAN else 1]
    permittivity = lands[0, 1] if np.ptp(lands[:, 1]) == 0 else np.nan
    mean_curves = tabulate_classes(
        fill_default_permittivity(np.column_stack([means, np.full(means.size, permittivity)])),
        np.zeros(means.size, np.bool_),
    )
    return scene, MixedPathMethod(
        method, nodes_km, constants[:, 0] * ~is_sea, mean_curves, float(np.log10(means[0]))
    )

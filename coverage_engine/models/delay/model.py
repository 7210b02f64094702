"""The model "delay": the ground wave's propagation delay, for navigation and timing."""

from dataclasses import dataclass, replace

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.jit import kernel
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.model_interface import Model, Variables
from coverage_engine.models.delay.settings import DelaySettings
from coverage_engine.models.ground_wave.adaptive_sampling import curve_reach_km
from coverage_engine.models.ground_wave.curve_solver import MODEL_NAME
from coverage_engine.models.ground_wave.model import GroundWaveModel
from coverage_engine.models.ground_wave.solver_input import FIELD, PHASE
from coverage_engine.models.model_setup import ModelSetup
from coverage_engine.propagation.ground_wave import distance_table, integral_equation
from coverage_engine.propagation.ground_wave.ground import SEA
from coverage_engine.propagation.ground_wave.mixed_path_field import PHASE_METHODS
from coverage_engine.propagation.ground_wave.smooth_earth import (
    DB_PER_NEPER,
    LIGHT_SPEED_KM_S,
    delay_us,
)
from coverage_engine.stations.transmitter import Transmitter


def build_model(setup: ModelSetup, frequency_khz: float) -> Model:
    """Return the model "delay"."""
    return DelayModel(setup.ground_wave, setup.get(DelaySettings).air_index)


@dataclass(frozen=True)
class DelayModel(Model):
    """The model of the ground wave's primary delay, secondary delay and ASF.

    The primary delay is the travel time through air of refractive index `air_index`. The secondary
    delay is the further delay due to the ground. The ASF (additional secondary factor) is the
    secondary delay minus that of a path over calm sea.
    """

    ground_wave: GroundWaveModel
    air_index: float

    def __post_init__(self) -> None:
        if self.ground_wave.method not in PHASE_METHODS:
            raise InputError(
                f"a delay can be computed only with the method {' or '.join(PHASE_METHODS)}"
            )

    @property
    def uses_radials(self) -> bool:
        """Whether the ground-wave model's results depend on radials."""
        return self.ground_wave.uses_radials

    def settings_used(self, frequency_khz: float) -> set[str]:
        """Return the names of the ground wave's settings, and `air_index`.

        `terrain` is included even where it has no effect, because the predictor adds its own note.
        """
        return self.ground_wave.settings_used(frequency_khz) | {"air_index"}

    def prepare(
        self, transmitter: Transmitter, region: Region, workers: Workers
    ) -> "_DelayPredictor":
        """Compute the phase over a region. On a single path, also compute the field strength."""
        return _DelayPredictor(self.ground_wave, self.air_index, transmitter, region, workers)


class _DelayPredictor:
    """The delays of one station, ready to be evaluated at points of the site's plane."""

    def __init__(
        self,
        model: GroundWaveModel,
        air_index: float,
        transmitter: Transmitter,
        region: Region,
        workers: Workers,
    ) -> None:
        self._us_per_km = 1e6 * air_index / LIGHT_SPEED_KM_S
        khz = transmitter.frequency_khz
        uses_integral_equation = model.method == integral_equation.METHOD
        outputs = (FIELD, PHASE) if region.is_path else (PHASE,)
        component = model if uses_integral_equation or region.is_path else model.without_terrain()
        self._ground_wave = component.as_component(*outputs).prepare(transmitter, region, workers)
        self.profile_variables = self._ground_wave.profile_variables
        self._us_per_degree = np.float32(delay_us(khz, -np.pi / 180))
        calm_earth = replace(model.curves, sea_wind_m_s=0)
        reach_km = curve_reach_km(region)
        sea_lag = distance_table.tabulate(
            lambda km: -calm_earth.ground_log_attenuation(khz, km, SEA).imag[None], reach_km
        )
        near_field_lag = calm_earth.unattenuated_lag(
            khz, np.maximum(distance_table.node_distances_km(reach_km), checks.MIN_DISTANCE_KM)
        )
        self._sea_delay_us = delay_us(khz, sea_lag + near_field_lag).astype(np.float32)
        self.variables = (
            "asf",
            "secondary_delay",
            "primary_delay",
            "total_delay",
            *(name for name in self._ground_wave.variables if name != PHASE),
        )
        self.provenance = self._ground_wave.provenance | {"air_index": air_index}
        self.provenance["sampling_error_us"] = round(
            delay_us(khz, self.provenance.pop("sampling_error_db") / DB_PER_NEPER), 4
        )
        self.assumptions = self._ground_wave.assumptions
        if not uses_integral_equation:
            self.provenance["model"] = f"{MODEL_NAME} with Millington and Pressey's sum of phases"
            if model.earth.terrain:
                self.assumptions.append(
                    "terrain has no effect on this delay; use the method integral-equation to "
                    "include it."
                )

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """Return the four delays in µs, and any other ground-wave variables except the phase."""
        values = self._ground_wave.predict(x_km, y_km)
        delay = values.pop(PHASE) * self._us_per_degree
        asf = np.empty_like(delay)
        primary = np.empty_like(delay)
        _fill_asf_and_primary_delay(
            self._sea_delay_us, self._us_per_km, x_km, y_km, delay, asf, primary
        )
        return {
            "asf": asf,
            "secondary_delay": delay,
            "primary_delay": primary,
            "total_delay": primary + delay,
            **values,
        }


@kernel
def _fill_asf_and_primary_delay(
    sea_delay_us: distance_table.Float32Array,
    us_per_km: float,
    x_km: Real,
    y_km: Real,
    delay: Real,
    asf: Real,
    primary: Real,
) -> None:
    """Fill `asf` and `primary` in µs, from the secondary `delay` at each point.

    `sea_delay_us` is a table of the secondary delay over calm sea against distance.
    """
    for i in range(delay.size):
        distance = 0.0 if np.isnan(delay[i]) else np.sqrt(x_km[i] ** 2 + y_km[i] ** 2)
        asf[i] = delay[i] - distance_table.read_curve(
            sea_delay_us, 0, distance_table.locate_node(distance)
        )
        primary[i] = np.nan if np.isnan(delay[i]) else us_per_km * distance

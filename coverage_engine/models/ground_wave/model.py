"""The ground-wave model: its settings, and the choice of a method for mixed and hilly ground."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.earth_data import Earth
from coverage_engine.mapping.model_interface import Model, Provenance, Variables
from coverage_engine.models.ground_wave import antenna_gain
from coverage_engine.models.ground_wave.curve_solver import CurveSolver
from coverage_engine.models.ground_wave.integral_equation_solver import IntegralEquationSolver
from coverage_engine.models.ground_wave.solver_input import FIELD, PHASE, SolverInput
from coverage_engine.propagation.ground_wave import integral_equation
from coverage_engine.propagation.ground_wave.ground import Ground
from coverage_engine.propagation.ground_wave.smooth_earth import SmoothEarth
from coverage_engine.settings.earth import MIXED_PATH_METHODS
from coverage_engine.stations.transmitter import Transmitter

MIXED_GROUND_SETTINGS = frozenset({"method", "quality"})
_SKY_WAVE_BELOW_KHZ = 148.0
_SKY_WAVE_FROM_KM = 200.0


def earth_provenance(earth: SmoothEarth) -> Provenance:
    """Return the smooth-earth settings as attributes of a result. NetCDF has no booleans."""
    return asdict(earth) | {"near_field": int(earth.near_field)}


@dataclass(frozen=True)
class GroundWaveModel(Model):
    """The ground-wave model, with its settings and its conductivity and terrain data.

    Attributes
    ----------
    earth
        The sources of conductivity and terrain.
    curves
        The settings of the smooth-earth curves.
    method
        The mixed-path method.
    quality
        How closely a map must agree with the exact path to each pixel.
    mask_dbuvm
        The minimum level of another field that this one will be added to. Where the ground wave is
        weaker than that, it may be less accurate.
    requested_outputs
        What another model needs from this one: FIELD, PHASE or both. Empty if it runs alone.
    """

    includes_all_waves = False

    earth: Earth
    curves: SmoothEarth
    method: str
    quality: str
    mask_dbuvm: float = -np.inf
    requested_outputs: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.uses_radials:
            integral_equation.check_settings(self.curves)

    @property
    def uses_radials(self) -> bool:
        """Whether the results depend on radials, which is true only for the integral equation."""
        return self.method == integral_equation.METHOD

    @property
    def outputs(self) -> tuple[str, ...]:
        """The quantities that the model computes: FIELD, PHASE or both."""
        return self.requested_outputs or ((FIELD, PHASE) if self.uses_radials else (FIELD,))

    def settings_used(self, frequency_khz: float) -> set[str]:
        """Return the names of the settings that affect the result at a frequency."""
        used = (
            self.earth.settings_used(frequency_khz)
            | self.curves.setting_names("sea_wind_m_s")
            | {"terrain"}
        )
        # Over one ground, Millington's method is exact and the other methods agree with it.
        if not self.earth.conductivity.is_uniform or PHASE in self.outputs:
            used |= MIXED_GROUND_SETTINGS
        return used

    def masked_by(self, mask_dbuvm: float) -> "GroundWaveModel":
        """Return a copy for a field that will be added to another of at least `mask_dbuvm`."""
        return replace(self, mask_dbuvm=mask_dbuvm)

    def without_terrain(self) -> "GroundWaveModel":
        """Return a copy that ignores terrain, and so has no terrain loss."""
        return replace(self, earth=self.earth.without_terrain())

    def coarse_version(self) -> "GroundWaveModel":
        """Return a faster copy that ignores terrain and uses the minimum number of radials."""
        method = MIXED_PATH_METHODS[0] if self.uses_radials else self.method
        earth = self.earth.without_terrain()
        return replace(self, earth=earth, method=method, quality="standard", mask_dbuvm=np.inf)

    def as_component(self, *outputs: str) -> "GroundWaveModel":
        """Return a copy for use inside another model, giving FIELD (the default), PHASE or both."""
        return replace(self, requested_outputs=outputs or (FIELD,))

    def prepare(
        self, transmitter: Transmitter, region: Region, workers: Workers
    ) -> "GroundWavePredictor":
        """Read the ground and terrain of a region, and solve the curves and radials."""
        return GroundWavePredictor(self, transmitter, region, workers)


class GroundWavePredictor:
    """The ground wave of one station, ready to be evaluated at points of the site's plane."""

    def __init__(
        self, model: GroundWaveModel, transmitter: Transmitter, region: Region, workers: Workers
    ) -> None:
        self.ground = ground = model.earth.site_ground(transmitter, region)
        source = model.earth.terrain
        self._terrain = terrain = source.read(region, ground.map) if source else None
        is_standalone = not model.requested_outputs
        task = SolverInput(
            transmitter,
            region,
            ground,
            terrain,
            model.curves,
            model.quality,
            model.outputs,
            workers,
        )
        self._solver: CurveSolver | IntegralEquationSolver = (
            IntegralEquationSolver(task)
            if model.uses_radials
            else CurveSolver(task, model.method, model.mask_dbuvm, is_standalone)
        )
        self._gain_table = (
            antenna_gain.horizontal_gain_table(transmitter) if transmitter.antenna else None
        )
        self.variables = self._solver.variables
        self._heading_deg = float(region.plane.heading_deg)
        self.provenance: Provenance = (
            {"model": ""}
            | earth_provenance(model.curves)
            | ground.provenance
            | {"quality": model.quality}
            | self._solver.provenance
        )
        self.assumptions = [
            *transmitter.assumptions,
            *ground.map.notes,
            *model.curves.validity_notes(region.resolution_km / 2),
            *ground.site_notes,
        ]
        if (
            is_standalone
            and transmitter.frequency_khz < _SKY_WAVE_BELOW_KHZ
            and region.reach_km > _SKY_WAVE_FROM_KM
        ):
            self.assumptions.append(
                "This is the ground wave alone. Below 150 kHz the sky wave matters from about "
                f"{_SKY_WAVE_FROM_KM:g} km by night and 500 km by day; use the model auto to "
                "include it."
            )
        if terrain:
            self.provenance["terrain_source"] = terrain.source
            self.provenance["terrain_missing_percent"] = float(terrain.missing_percent)
            self.assumptions += terrain.notes
        self.assumptions += self._solver.notes

    def component_notes(self, site_ground: Ground | None = None) -> list[str]:
        """Return the notes, without those about the conductivity map.

        This is for a containing model that reports on its own, wider map. Notes about the ground
        at the site are also left out if that model uses a different `site_ground`.
        """
        ground = self.ground
        dropped = list(ground.map.notes)
        if site_ground not in (None, ground.ground_at_site):
            dropped += ground.site_notes
        return [note for note in self.assumptions if note not in dropped]

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """Return the field strength and the losses included in it, or the phase, or both."""
        values = self._solver.predict(x_km, y_km)
        if self._gain_table is not None and "field_strength" in values:
            field = values["field_strength"]
            antenna_gain.add_gain(
                self._gain_table, self._heading_deg, x_km, y_km, np.empty_like(field), field
            )
        return values

    def profile_variables(self, x_km: Real, y_km: Real) -> Variables:
        """Return the ground constants and any terrain elevation at points along a profile."""
        values = self.ground.profile_variables(x_km, y_km)
        return (
            values | {"elevation": self._terrain.heights_at(x_km, y_km)}
            if self._terrain
            else values
        )

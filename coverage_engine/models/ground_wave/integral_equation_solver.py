"""The ground wave by the integral equation, along radials over real ground and terrain."""

import math

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.earth.geometry.interpolation import interpolate_channels
from coverage_engine.mapping.model_interface import Provenance, Variables
from coverage_engine.mapping.radial_fan import RadialFan
from coverage_engine.models.ground_wave.solver_input import FIELD, PHASE, SolverInput
from coverage_engine.propagation.ground_wave import integral_equation
from coverage_engine.propagation.ground_wave.integral_equation import (
    MAX_STEPS,
    PathSolution,
    PathSurface,
)
from coverage_engine.propagation.ground_wave.smooth_earth import DB_PER_NEPER, wavenumber_per_km

MODEL_NAME = "Ground wave by Hufford's integral equation"
_SAMPLING_BY_QUALITY = {
    "draft": (360, 0.5, 1024),
    "standard": (720, 0.15, 2048),
    "fine": (1440, 0.06, 4096),
    "exact": (2880, 0.02, 4096),
}
"""For each quality: radials in 360°, the convergence tolerance in dB, and the maximum steps."""
_PROBE_RADIALS = 6
_MAX_HEIGHT_SAMPLES = 40_000


class IntegralEquationSolver:
    """The ground wave of one station over one region, from the integral equation on radials.

    A few probe radials determine the number of steps. Each receiver is interpolated between the
    two radials beside it.
    """

    def __init__(self, task: SolverInput) -> None:
        self._task = task
        khz = task.transmitter.frequency_khz
        radials, tolerance_db, max_steps = _SAMPLING_BY_QUALITY[task.quality]
        self._fan = RadialFan(task.region, math.inf, radials)
        self._length_km = task.region.reach_km
        conductivity, permittivity = task.ground.constants.T
        self._impedances = task.earth.impedance(khz, conductivity, permittivity, task.ground.is_sea)
        count = len(self._fan)
        probes = np.unique(np.linspace(0, count - 1, _PROBE_RADIALS + 1)[:-1].astype(int))
        solutions, change_db = integral_equation.solve_until_converged(
            lambda steps: [self._solve_radial(radial, steps) for radial in probes],
            tolerance_db,
            MAX_STEPS if count <= _PROBE_RADIALS else max_steps,
        )
        steps = solutions[0].distance_km.size - 1
        self._lattice = np.zeros((count, steps + 1, 4 if task.terrain else 2), np.float32)
        solved = dict(zip(probes.tolist(), solutions, strict=True))

        def fill(block: slice) -> None:
            """Solve a block of radials, and store their results in the lattice."""
            for radial in range(block.start, block.stop):
                solution = solved.get(radial) or self._solve_radial(radial, steps)
                channels = [
                    DB_PER_NEPER * solution.log_attenuation.real,
                    np.degrees(solution.log_attenuation.imag),
                ]
                if task.terrain:
                    without_terrain = self._solve_radial(
                        radial, max(steps // 4, integral_equation.MIN_STEPS), ignore_terrain=True
                    )
                    channels += [
                        DB_PER_NEPER * without_terrain.log_attenuation_at(solution.distance_km).real
                        - channels[0],
                        solution.is_steep,
                    ]
                self._lattice[radial] = np.transpose(channels)
                solved[radial] = solution._replace(log_attenuation=solution.log_attenuation[:0])

        task.workers.run("Solving the integral equation", fill, count, 4)
        extras = ("terrain_loss", "steep_zone") if FIELD in task.outputs else ("steep_zone",)
        self.variables = task.outputs + extras if task.terrain else task.outputs
        self.provenance: Provenance = {
            "model": MODEL_NAME,
            "radials": count,
            "step_km": 2 * self._length_km / steps,
            "sampling_error_db": round(change_db, 3),
        }
        self.notes = integral_equation.convergence_notes(
            change_db, tolerance_db, self._lattice[..., 0].min()
        ) + integral_equation.steep_slope_notes(list(solved.values()))

    def _solve_radial(self, radial: int, steps: int, ignore_terrain: bool = False) -> PathSolution:
        """Read the ground and the heights along one radial, and solve it in `steps` steps."""
        task = self._task
        angle = self._fan.angles[radial]
        edges_km, kinds = task.ground.radial_sections(angle, self._length_km)
        heights_km = np.zeros(2)
        if task.terrain and not ignore_terrain:
            samples = int(
                np.clip(2 * self._length_km / task.terrain.grid.cell_km, 1000, _MAX_HEIGHT_SAMPLES)
            )
            distance = np.linspace(0, self._length_km, samples)
            heights = task.terrain.heights_at(distance * np.sin(angle), distance * np.cos(angle))
            has_height = ~np.isnan(heights)  # gaps are interpolated, so they have no obstacles
            heights_km = np.interp(distance, distance[has_height], heights[has_height]) / 1000
        surface = PathSurface(edges_km, self._impedances[kinds], heights_km)
        return integral_equation.solve(
            wavenumber_per_km(task.transmitter.frequency_khz), task.earth.radius_km, surface, steps
        )

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """Return the variables at points of the site's plane, for an omnidirectional antenna."""
        transmitter = self._task.transmitter
        earth = self._task.earth
        distance = np.maximum(np.hypot(x_km, y_km), checks.MIN_DISTANCE_KM)
        nodes = np.sqrt(np.fmin(distance / self._length_km, 1)) * (self._lattice.shape[1] - 1)
        channels = interpolate_channels(
            self._lattice, self._fan.fractional_indices(x_km, y_km), nodes
        )
        channels[0] += earth.unattenuated_dbuvm(
            transmitter.frequency_khz, distance, transmitter.emrp_kw
        )
        if earth.near_field:
            channels[1] -= np.degrees(earth.unattenuated_lag(transmitter.frequency_khz, distance))
        channels[3:] = channels[3:].round()
        channels[:, ~(distance <= self._task.region.padded_limit_km)] = np.nan
        values = dict(zip((FIELD, PHASE, "terrain_loss", "steep_zone"), channels, strict=False))
        return {name: values[name] for name in self.variables}

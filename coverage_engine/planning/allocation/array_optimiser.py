"""Optimise the positions and fields of equal towers for maximum service within radiation limits.

A "trial" is one candidate array. It has four numbers for each tower: the east and north position
in electrical radians, and the real and imaginary parts of the field. The overall magnitude of the
fields does not matter, because every trial is scaled until it reaches its tightest limit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from coverage_engine.core.array_types import Complex, Real
from coverage_engine.stations.antennas.towers import (
    STANDARD_PATTERN_FACTOR,
    Tower,
    mutual_power_kw,
    null_fill_mv_m,
)

MIN_SPACING_DEG = 60.0
SERVICE_BEARINGS_DEG = np.arange(0, 360, 5.0)
_LAYOUT_COUNT = 600
_REWEIGHTINGS = 12
_REFINED_TRIAL_COUNT = 10
_ACTIVE_LIMIT_COUNT = 90
_COARSE_LIMIT_COUNT = 240
_RSS_PENALTY = 0.5
"""With this weight, an RSS-to-RMS ratio of 1.5 costs as much as 8 % of the field, and 2 as 21 %."""
_GRADIENT_STEP = 1e-6


def _direction_vectors(bearing_deg: Real, elevation_deg: Real | float) -> Real:
    """Return the east and north components of the unit vector in each direction, as two rows."""
    angle = np.radians(bearing_deg)
    return np.array([np.sin(angle), np.cos(angle)]) * np.cos(np.radians(elevation_deg))


@dataclass(frozen=True)
class ArrayOptimiser:
    """An array design problem and its solver.

    Lengths are in electrical radians, and fields are in mV/m at 1 km. `plot_size_rad` is the east
    and north extent of the land. `bearing_deg` and `elevation_deg` give the direction of each
    limit. With `is_standard`, the limits apply to the FCC's standard pattern.
    """

    tower_count: int
    tower: Tower
    plot_size_rad: Real
    bearing_deg: Real
    elevation_deg: Real
    limits_mv_m: Real
    """Each limit divided by the towers' vertical pattern at the limit's elevation."""
    bearing_weights: Real
    """The weight of each of SERVICE_BEARINGS_DEG in the mean field."""
    max_power_kw: float
    is_standard: bool

    @cached_property
    def _limit_directions(self) -> Real:
        """The east and north components of the unit vector towards each limit."""
        return _direction_vectors(self.bearing_deg, self.elevation_deg)

    @cached_property
    def _mutual_power_table(self) -> tuple[Real, Real]:
        """Tower spacings in radians and the mutual power in kW at each, for interpolation."""
        spacing = np.linspace(0, np.hypot(*self.plot_size_rad) + 1, 4000)
        return spacing, mutual_power_kw(self.tower, np.degrees(spacing))

    def split_trials(self, trials: Real) -> tuple[Real, Complex]:
        """Return the positions by trial, tower and axis, and the fields by trial and tower."""
        rows = trials.reshape(-1, self.tower_count, 4)
        return rows[..., :2], rows[..., 2] + 1j * rows[..., 3]

    def _spacing_and_coupling(self, positions: Real) -> tuple[Real, Real]:
        """Return two matrices for each trial: the tower spacings in radians, and the coupling.

        With the coupling matrix C and the tower fields f, the input power in kW is f* C f.
        """
        spacing = np.linalg.norm(positions[:, :, None] - positions[:, None], axis=-1)
        losses = np.eye(self.tower_count) * self.tower.lost_kw(1.0)
        return spacing, np.interp(spacing, *self._mutual_power_table) + losses

    def _evaluate(self, trials: Real, limit_indices: np.ndarray) -> tuple[Real, Real, Real]:
        """Return each trial's merit, its usage of the limits, and the spacing of each tower pair.

        The merit is the logarithm of the weighted mean field along the ground, minus a penalty for
        a high ratio of RSS to RMS. The usage is a power ratio that is 1 at the limit. It has a
        column for each of `limit_indices`, and a last column for the input power.
        """
        positions, fields = self.split_trials(trials)
        spacing, coupling = self._spacing_and_coupling(positions)
        power_kw = np.einsum("ti,tij,tj->t", fields.conj(), coupling, fields).real
        service_power, limit_power = (
            np.abs(np.einsum("ti,tib->tb", fields, np.exp(1j * (positions @ directions)))) ** 2
            for directions in (
                _direction_vectors(SERVICE_BEARINGS_DEG, 0.0),
                self._limit_directions[:, limit_indices],
            )
        )
        rss = np.linalg.norm(fields, axis=1)
        if self.is_standard:
            limit_power = STANDARD_PATTERN_FACTOR**2 * (
                limit_power + null_fill_mv_m(rss, power_kw)[:, None] ** 2
            )
        log_rss_to_rms = np.maximum(np.log(rss / np.sqrt(service_power.mean(axis=1))), 0)
        merit = (
            np.log(np.sqrt(service_power + 1e-9) @ self.bearing_weights)
            - _RSS_PENALTY * log_rss_to_rms**2
        )
        usage = np.column_stack(
            [limit_power / self.limits_mv_m[limit_indices] ** 2, power_kw / self.max_power_kw]
        )
        return merit, usage, spacing[:, *np.triu_indices(self.tower_count, 1)]

    def _scale_to_limits(self, trials: Real, limit_indices: np.ndarray) -> tuple[Real, Real]:
        """Return the trials scaled to just meet the selected limits, and their merits.

        A trial whose towers are too close together gets a large penalty.
        """
        trials = trials.reshape(-1, self.tower_count, 4).copy()
        # A standard pattern has a minimum null fill, which scaling the fields cannot remove.
        floor = np.zeros(limit_indices.size + 1)
        if self.is_standard:
            floor[:-1] = (STANDARD_PATTERN_FACTOR * 10 / self.limits_mv_m[limit_indices]) ** 2
        # Iterate, because the null fill is constant below 1 kW and grows with the field above it.
        for _ in range(3):
            usage = self._evaluate(trials, limit_indices)[1]
            excess = (np.maximum(usage - floor, 0) / (1 - floor)).max(axis=1)
            trials[..., 2:] /= np.sqrt(np.maximum(excess, 1e-12))[:, None, None]
        merit, usage, spacing = self._evaluate(trials, limit_indices)
        has_spacing = spacing.min(axis=1) > np.radians(MIN_SPACING_DEG - 0.5)
        return trials, np.where(
            has_spacing, merit - np.log(np.maximum(usage.max(axis=1), 1)), merit - 50
        )

    def _random_layouts(self, rng: np.random.Generator) -> Real:
        """Return random in-line, parallelogram and scattered layouts, shrunk to fit the plot."""
        shape = (_LAYOUT_COUNT // 3, 1)
        tower_indices = np.arange(self.tower_count)
        first_step, second_step = (
            rng.uniform(1.1, 3.6, shape) * np.exp(2j * np.pi * rng.random(shape)) for _ in range(2)
        )
        scatter = (
            rng.random((shape[0], self.tower_count, 2)) * self.plot_size_rad @ np.array([1, 1j])
        )
        points = np.vstack(
            [
                first_step * tower_indices,
                first_step * (tower_indices // 2) + second_step * (tower_indices % 2),
                scatter,
            ]
        )
        positions = np.stack([points.real, points.imag], axis=-1)
        positions -= (positions.max(axis=1) + positions.min(axis=1))[:, None] / 2
        return (
            positions
            / np.maximum(2 * np.abs(positions).max(axis=1) / self.plot_size_rad, 1)[:, None]
        )

    def _initial_trials(self, rng: np.random.Generator) -> Real:
        """Return the best starting trials from many random layouts.

        Each layout gets the fields that maximise the ratio of wanted power to weighted unwanted
        power. The weights are adjusted repeatedly towards the limits with the highest usage.
        """
        positions = self._random_layouts(rng)
        step = self.limits_mv_m.size // _COARSE_LIMIT_COUNT + 1
        limit_indices = np.union1d(
            np.arange(0, self.limits_mv_m.size, step), np.argsort(self.limits_mv_m)[:40]
        )
        wanted = np.exp(1j * (positions @ _direction_vectors(SERVICE_BEARINGS_DEG, 0.0))) * np.sqrt(
            self.bearing_weights
        )
        unwanted = (
            np.exp(1j * (positions @ self._limit_directions[:, limit_indices]))
            / self.limits_mv_m[limit_indices]
        )
        gain = wanted.conj() @ wanted.mT
        power = self._spacing_and_coupling(positions)[1] / self.max_power_kw
        weights = np.ones((len(positions), limit_indices.size + 1))
        regularisation = (
            np.eye(self.tower_count) * (0.1 / self.limits_mv_m.min(initial=1e4)) ** 2 / 4
        )
        for _ in range(_REWEIGHTINGS):
            weights /= weights.sum(axis=1, keepdims=True)
            cost = (unwanted.conj() * weights[:, None, :-1]) @ unwanted.mT
            cost += weights[:, -1, None, None] * power + 1e-3 * power + regularisation
            root = np.linalg.inv(np.linalg.cholesky(cost)).conj().mT
            fields = (root @ np.linalg.eigh(root.conj().mT @ gain @ root)[1][..., -1:])[..., 0]
            power_usage = np.einsum("ti,tij,tj->t", fields.conj(), power, fields).real
            usage = np.column_stack(
                [np.abs((fields[:, None] @ unwanted)[:, 0]), np.sqrt(power_usage)]
            )
            weights *= usage + 1e-9
        trials = np.concatenate(
            [positions, fields.real[..., None], fields.imag[..., None]], axis=-1
        )
        trials, merits = self._scale_to_limits(trials, limit_indices)
        return trials[np.argsort(-merits)[:_REFINED_TRIAL_COUNT]]

    def _refine(self, trial: Real, limit_indices: np.ndarray) -> Real:
        """Return the local optimum that SLSQP finds from `trial`, under the selected limits."""
        size = np.abs(trial[:, 2:]).max()
        unit = np.tile([1, 1, size, size], self.tower_count)
        steps = _GRADIENT_STEP * np.vstack([np.zeros(unit.size), np.eye(unit.size)])
        last_evaluation: dict[bytes, tuple[Real, Real]] = {}

        def values_and_gradients(x: Real) -> tuple[Real, Real]:
            """Return the objective and the constraints at `x`, and their numerical gradients."""
            key = x.tobytes()
            if key not in last_evaluation:
                merit, usage, spacing = self._evaluate((x + steps) * unit, limit_indices)
                # The first column is the objective, and the others are the constraints.
                values = np.column_stack(
                    [-merit, 1 - np.sqrt(usage), spacing - np.radians(MIN_SPACING_DEG)]
                )
                gradients = np.ascontiguousarray((values[1:] - values[0]).T / _GRADIENT_STEP)
                last_evaluation.clear()
                last_evaluation[key] = values[0], gradients
            return last_evaluation[key]

        east, north = ((-side / 2, side / 2) for side in self.plot_size_rad)
        solution = optimize.minimize(
            lambda x: (values_and_gradients(x)[0][0], values_and_gradients(x)[1][0]),
            trial.ravel() / unit,
            jac=True,
            method="SLSQP",
            bounds=[east, north, (-50, 50), (-50, 50)] * self.tower_count,
            constraints={
                "type": "ineq",
                "fun": lambda x: values_and_gradients(x)[0][1:],
                "jac": lambda x: values_and_gradients(x)[1][1:],
            },
            options={"maxiter": 50, "ftol": 1e-5},
        )
        return (solution.x * unit).reshape(trial.shape)

    def solve(self, seed: int) -> Real:
        """Return the best trial found from the random `seed`, scaled to meet all the limits."""
        all_limits = np.arange(self.limits_mv_m.size)
        results = []
        sampled_limits = all_limits[:: all_limits.size // _ACTIVE_LIMIT_COUNT + 1]
        for trial in self._initial_trials(np.random.default_rng(seed)):
            active_limits = sampled_limits
            for _ in range(3):
                results.append(self._scale_to_limits(trial, all_limits))
                usage = self._evaluate(trial, all_limits)[1][0, :-1]
                if active_limits is not sampled_limits and usage.max(initial=0) < 1.01:
                    break
                active_limits = np.union1d(
                    active_limits, np.argsort(-usage)[:_ACTIVE_LIMIT_COUNT:3]
                )
                trial = self._refine(trial, active_limits)
            results.append(self._scale_to_limits(trial, all_limits))
        return max(results, key=lambda result: np.nan_to_num(result[1][0], nan=-np.inf))[0]

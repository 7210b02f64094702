"""Compute and maximise the likelihood of ground sections, given readings along a radial.

A parameter vector for n sections has 2n values: the e.m.r.p. in dB above its nominal value, the
log10 of each section's conductivity in mS/m, and the log10 of each boundary's distance in km.
Residuals are modelled as a normal distribution, mixed with a wide Cauchy one for the outliers.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.jit import kernel
from coverage_engine.propagation.ground_wave import distance_table
from coverage_engine.propagation.ground_wave.ground import default_permittivity
from coverage_engine.propagation.ground_wave.smooth_earth import DB_PER_NEPER, SmoothEarth

MIN_LOG_CONDUCTIVITY = math.log10(0.03)
MAX_LOG_CONDUCTIVITY = math.log10(5000)
MIN_READINGS_PER_SECTION = 4
_CURVE_COUNT = 161
_OUTLIER_FRACTION = 0.06
_OUTLIER_SCALE_DB = 15.0
_MIN_SPREAD_DB = 0.05
_DERIVATIVE_STEP = 1e-3


@lru_cache(maxsize=8)
def tabulate_attenuation(
    earth: SmoothEarth, frequency_khz: float, permittivity: float | None
) -> distance_table.Float32Array:
    """Return ground-wave attenuation in dB by distance, at equal steps of log conductivity.

    Each row is one curve. A `permittivity` of None means the usual value for each conductivity.
    """
    conductivity = np.logspace(MIN_LOG_CONDUCTIVITY, MAX_LOG_CONDUCTIVITY, _CURVE_COUNT)
    impedance = earth.impedance(
        frequency_khz, conductivity, permittivity or default_permittivity(conductivity)
    )
    return distance_table.tabulate(
        lambda km: DB_PER_NEPER * earth.log_attenuation(frequency_khz, km, impedance).real,
        checks.MAX_DISTANCE_KM,
    )


def attenuations_db(
    curves: distance_table.Float32Array, parameters: Real, distance_km: Real
) -> Real:
    """Return the modelled field in dB relative to the unattenuated field of the nominal power.

    The result has one row for each parameter vector in `parameters`, and one column for each
    distance. `curves` comes from `tabulate_attenuation`.
    """
    result = np.empty((len(parameters), distance_km.size))
    _millington_sum(curves, np.ascontiguousarray(parameters), distance_km, result)
    return result


@kernel
def _millington_sum(
    curves: distance_table.Float32Array, parameters: Real, distance_km: Real, result: Real
) -> None:
    """Fill `result[trial, i]` with the power offset plus Millington's mixed-path attenuation in dB.

    The attenuation is the mean of the sums over the sections in both directions (Millington, 1949).
    """
    sections = parameters.shape[1] // 2
    for trial in range(len(parameters)):
        result[trial] = parameters[trial, 0]
        for section in range(sections):
            row = (
                (parameters[trial, 1 + section] - MIN_LOG_CONDUCTIVITY)
                / (MAX_LOG_CONDUCTIVITY - MIN_LOG_CONDUCTIVITY)
                * (_CURVE_COUNT - 1)
            )
            start = 10 ** parameters[trial, sections + section] if section else 0.0
            end = (
                10 ** parameters[trial, sections + section + 1]
                if section + 1 < sections
                else np.inf
            )
            for i in range(distance_km.size):
                d = distance_km[i]
                if d > start:
                    forward = _interpolate_curve(curves, row, min(d, end)) - _interpolate_curve(
                        curves, row, start
                    )
                    backward = _interpolate_curve(curves, row, d - start) - _interpolate_curve(
                        curves, row, max(d - end, 0.0)
                    )
                    result[trial, i] += (forward + backward) / 2


@kernel
def _interpolate_curve(
    curves: distance_table.Float32Array, row: float, distance_km: float
) -> float:
    """Return the attenuation in dB at a distance, for a fractional row index of `curves`."""
    first = min(max(int(row), 0), _CURVE_COUNT - 2)
    node = distance_table.locate_node(distance_km)
    low = distance_table.read_curve(curves, first, node)
    return low + (row - first) * (distance_table.read_curve(curves, first + 1, node) - low)


class TrialFit(NamedTuple):
    """A parameter vector with the quality of its fit.

    Attributes
    ----------
    parameters
        The power offset in dB, the log10 conductivities and the log10 boundary distances.
    spread_db
        The standard deviation of the residuals that are not outliers.
    deviance
        -2 ln(likelihood). Lower is better.
    """

    parameters: Real
    spread_db: float
    deviance: float

    @property
    def section_count(self) -> int:
        """The number of ground sections."""
        return self.parameters.size // 2


class RadialReadings:
    """The readings along one radial, with methods that fit parameter vectors to them.

    Parameters
    ----------
    curves
        The result of `tabulate_attenuation`.
    distance_km
        The distances of the readings, in ascending order.
    attenuation_db
        Each reading minus the unattenuated field strength of the nominal power.
    fits_power
        Whether the power offset is fitted. Otherwise it stays at 0 dB.
    """

    def __init__(
        self,
        curves: distance_table.Float32Array,
        distance_km: Real,
        attenuation_db: Real,
        fits_power: bool,
    ) -> None:
        self._curves = curves
        self.distance_km = distance_km
        self._attenuation_db = attenuation_db
        self.fits_power = fits_power
        self.log_distances = np.log10(distance_km)

    def residuals(self, parameters: Real) -> Real:
        """Return the readings minus the model in dB, with one row for each parameter vector."""
        return self._attenuation_db - attenuations_db(
            self._curves, np.atleast_2d(parameters), self.distance_km
        )

    def parameter_limits(self, section_count: int) -> Real:
        """Return two rows: the minimum and the maximum of each parameter."""
        power = (-60.0, 60.0) if self.fits_power else (0.0, 0.0)
        inner = self.log_distances[[MIN_READINGS_PER_SECTION - 1, -MIN_READINGS_PER_SECTION]]
        return np.array(
            [
                power,
                *[(MIN_LOG_CONDUCTIVITY, MAX_LOG_CONDUCTIVITY)] * section_count,
                *[inner] * (section_count - 1),
            ]
        ).T

    def optimise(
        self, parameters: Real, spread_db: float | None = None, fixed_index: int = -1
    ) -> TrialFit:
        """Return the locally best fit, starting from `parameters`.

        The method is damped, iteratively reweighted least squares. The spread is estimated too,
        unless `spread_db` is given. The parameter at `fixed_index`, if any, is not changed.
        """
        sections = parameters.size // 2
        low, high = self.parameter_limits(sections)
        movable = (low < high) & (np.arange(low.size) != fixed_index)
        residuals = self.residuals(parameters)[0]
        spread = spread_db or max(1.48 * float(np.median(np.abs(residuals))), _MIN_SPREAD_DB)
        damping = 1e-3
        for _ in range(60):
            last_spread = spread
            spread = spread_db or _estimate_spread_db(residuals, spread, movable.sum())
            deviance, weights, _ = score_residuals(residuals, spread)
            slopes = (
                residuals - self.residuals(parameters + _DERIVATIVE_STEP * np.eye(low.size))
            ) / _DERIVATIVE_STEP
            gradient = (slopes * weights * residuals).sum(axis=1)
            free = (
                movable
                & ~((parameters <= low) & (gradient < 0))
                & ~((parameters >= high) & (gradient > 0))
            )
            normal = np.einsum("in,jn->ij", slopes[free] * weights, slopes[free])
            # Several damping factors are tried together, since a batch costs little more than one.
            dampings = damping * np.array([0.1, 1, 30, 1000])
            steps = np.zeros((dampings.size, low.size))
            ridges = dampings[:, None, None] * np.diag(normal.diagonal() + 1)
            steps[:, free] = np.linalg.solve(normal + ridges, gradient[free, None])[..., 0]
            trials = (parameters + steps).clip(low, high)
            ordered = (np.diff(trials[:, sections + 1 :]) > 0).all(axis=1)
            trial_residuals = self.residuals(trials)
            deviances = np.where(ordered, score_residuals(trial_residuals, spread)[0], np.inf)
            best = int(deviances.argmin())
            if improvement := max(deviance - deviances[best], 0):
                parameters = trials[best]
                residuals = trial_residuals[best]
                deviance = deviances[best]
                damping = max(dampings[best], 1e-8)
            if improvement < 0.005 and abs(spread / last_spread - 1) < 0.005:
                break
        return TrialFit(parameters, spread, float(deviance))


def score_residuals(residuals: Real, spread_db: float) -> tuple[Real, Real, Real]:
    """Return the deviance, the weights and the inlier probabilities of residuals in dB.

    There is one deviance, -2 ln(likelihood), for each row. Each residual has a least-squares
    weight, and a probability that it is not an outlier. `spread_db` is the standard deviation of
    the residuals that are not outliers.
    """
    outlier_scale_db = max(_OUTLIER_SCALE_DB, 4 * spread_db)
    normal_density = (
        (1 - _OUTLIER_FRACTION)
        / (math.sqrt(2 * math.pi) * spread_db)
        * np.exp(-0.5 * (residuals / spread_db) ** 2)
    )
    outlier_density = (
        _OUTLIER_FRACTION * outlier_scale_db / math.pi / (outlier_scale_db**2 + residuals**2)
    )
    inlier_probability = normal_density / (normal_density + outlier_density)
    weights = inlier_probability / spread_db**2 + (1 - inlier_probability) * 2 / (
        outlier_scale_db**2 + residuals**2
    )
    return -2 * np.log(normal_density + outlier_density).sum(axis=-1), weights, inlier_probability


def _estimate_spread_db(
    residuals: Real, spread_db: float, parameter_count: NDArray[np.intp]
) -> float:
    """Return an improved estimate of `spread_db`, giving little weight to likely outliers."""
    inlier_probability = score_residuals(residuals, spread_db)[2]
    return max(
        math.sqrt(
            (inlier_probability * residuals**2).sum()
            / max(inlier_probability.sum() - parameter_count, 1)
        ),
        _MIN_SPREAD_DB,
    )

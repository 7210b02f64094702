"""How well a row of sections explains readings along a radial, and the nearest best row.

Parameters are the power's excess in dB, each section's log conductivity, and the logarithm of
each boundary's distance. Readings scatter normally, but for a few that may lie anywhere.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.arrays import Real
from coverage_engine.core.jit import kernel
from coverage_engine.propagation.ground_wave import ladder
from coverage_engine.propagation.ground_wave.ground import usual_permittivity
from coverage_engine.propagation.ground_wave.smooth_earth import DB_PER_NEPER, SmoothEarth

LEAST_LOG, GREATEST_LOG = math.log10(0.03), math.log10(5000)
FEWEST_A_SECTION = 4
_CURVES = 161
_WILD_SHARE, _WILD_DB = 0.06, 15.0
_LEAST_SPREAD_DB = 0.05
_NUDGE = 1e-3


@lru_cache(maxsize=8)
def curves_of(earth: SmoothEarth, frequency_khz: float, permittivity: float | None) -> ladder.Table:
    """Attenuation in dB at equal steps of log conductivity."""
    conductivity = np.logspace(LEAST_LOG, GREATEST_LOG, _CURVES)
    impedance = earth.impedance(
        frequency_khz, conductivity, permittivity or usual_permittivity(conductivity)
    )
    return ladder.tabulate(
        lambda km: DB_PER_NEPER * earth.log_attenuation(frequency_khz, km, impedance).real,
        checks.MAX_DISTANCE_KM,
    )


def attenuations_db(curves: ladder.Table, parameters: Real, distance_km: Real) -> Real:
    """Millington's sum for each row of parameters at each distance."""
    result = np.empty((len(parameters), distance_km.size))
    _millington(curves, np.ascontiguousarray(parameters), distance_km, result)
    return result


@kernel
def _millington(curves: ladder.Table, parameters: Real, distance_km: Real, result: Real) -> None:
    sections = parameters.shape[1] // 2
    for trial in range(len(parameters)):
        result[trial] = parameters[trial, 0]
        for section in range(sections):
            row = (
                (parameters[trial, 1 + section] - LEAST_LOG)
                / (GREATEST_LOG - LEAST_LOG)
                * (_CURVES - 1)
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
                    forward = _curve(curves, row, min(d, end)) - _curve(curves, row, start)
                    backward = _curve(curves, row, d - start) - _curve(
                        curves, row, max(d - end, 0.0)
                    )
                    result[trial, i] += (forward + backward) / 2


@kernel
def _curve(curves: ladder.Table, row: float, distance_km: float) -> float:
    first, place = min(max(int(row), 0), _CURVES - 2), ladder.rung(distance_km)
    low = ladder.read(curves, first, place)
    return low + (row - first) * (ladder.read(curves, first + 1, place) - low)


class Trial(NamedTuple):
    """Parameters, with the spread of the ordinary readings and -2 ln(likelihood)."""

    parameters: Real
    spread_db: float
    deviance: float

    @property
    def sections(self) -> int:
        """How many it has."""
        return self.parameters.size // 2


class Readings:
    """Attenuations at rising distances."""

    def __init__(
        self, curves: ladder.Table, distance_km: Real, attenuation_db: Real, fits_power: bool
    ) -> None:
        self._curves, self.distance_km, self._attenuation_db = curves, distance_km, attenuation_db
        self.fits_power, self.logs = fits_power, np.log10(distance_km)

    def residuals(self, parameters: Real) -> Real:
        """Readings less the model, for each row of parameters."""
        return self._attenuation_db - attenuations_db(
            self._curves, np.atleast_2d(parameters), self.distance_km
        )

    def limits(self, sections: int) -> Real:
        """The least and greatest value of each parameter."""
        power = (-60.0, 60.0) if self.fits_power else (0.0, 0.0)
        inner = self.logs[[FEWEST_A_SECTION - 1, -FEWEST_A_SECTION]]
        return np.array(
            [power, *[(LEAST_LOG, GREATEST_LOG)] * sections, *[inner] * (sections - 1)]
        ).T

    def improved(self, parameters: Real, spread_db: float | None = None, held: int = -1) -> Trial:
        """Descend to the nearest best fit, finding the spread too unless it is given."""
        sections = parameters.size // 2
        low, high = self.limits(sections)
        movable = (low < high) & (np.arange(low.size) != held)
        residuals = self.residuals(parameters)[0]
        spread = spread_db or max(1.48 * float(np.median(np.abs(residuals))), _LEAST_SPREAD_DB)
        damping = 1e-3
        for _ in range(60):
            last_spread, spread = spread, spread_db or _spread_db(residuals, spread, movable.sum())
            deviance, weights, _ = judged(residuals, spread)
            slopes = (residuals - self.residuals(parameters + _NUDGE * np.eye(low.size))) / _NUDGE
            pull = (slopes * weights * residuals).sum(axis=1)
            free = (
                movable & ~((parameters <= low) & (pull < 0)) & ~((parameters >= high) & (pull > 0))
            )
            normal = np.einsum("in,jn->ij", slopes[free] * weights, slopes[free])
            # Several dampings are tried at once, since a batch costs little more than one.
            dampings = damping * np.array([0.1, 1, 30, 1000])
            steps = np.zeros((dampings.size, low.size))
            ridges = dampings[:, None, None] * np.diag(normal.diagonal() + 1)
            steps[:, free] = np.linalg.solve(normal + ridges, pull[free, None])[..., 0]
            trials = (parameters + steps).clip(low, high)
            ordered = (np.diff(trials[:, sections + 1 :]) > 0).all(axis=1)
            tried = self.residuals(trials)
            deviances = np.where(ordered, judged(tried, spread)[0], np.inf)
            best = int(deviances.argmin())
            if gain := max(deviance - deviances[best], 0):
                parameters = trials[best]
                residuals = tried[best]
                deviance = deviances[best]
                damping = max(dampings[best], 1e-8)
            if gain < 0.005 and abs(spread / last_spread - 1) < 0.005:
                break
        return Trial(parameters, spread, float(deviance))


def judged(residuals: Real, spread_db: float) -> tuple[Real, Real, Real]:
    """The deviance of each row; and each residual's weight, and chance of being ordinary."""
    wide = max(_WILD_DB, 4 * spread_db)
    ordinary = (
        (1 - _WILD_SHARE)
        / (math.sqrt(2 * math.pi) * spread_db)
        * np.exp(-0.5 * (residuals / spread_db) ** 2)
    )
    wild = _WILD_SHARE * wide / math.pi / (wide**2 + residuals**2)
    chance = ordinary / (ordinary + wild)
    weights = chance / spread_db**2 + (1 - chance) * 2 / (wide**2 + residuals**2)
    return -2 * np.log(ordinary + wild).sum(axis=-1), weights, chance


def _spread_db(residuals: Real, spread_db: float, fitted: NDArray[np.intp]) -> float:
    chance = judged(residuals, spread_db)[2]
    return max(
        math.sqrt((chance * residuals**2).sum() / max(chance.sum() - fitted, 1)), _LEAST_SPREAD_DB
    )

"""Statistics of a sum of waves when the ionosphere's height varies with a normal distribution.

The mean and variance of the power are computed first. Levels then come from the gamma
distribution with that mean and variance (a Nakagami distribution of the amplitude). This is exact
for many waves, for a small variation and in a deep null.

The "fading depth" is the standard deviation of the power divided by its mean.
"""

import math
from functools import lru_cache

import numpy as np

from coverage_engine.core.array_types import Complex, Real
from coverage_engine.core.jit import kernel
from coverage_engine.propagation.ground_wave.fast_math import fast_exp
from coverage_engine.propagation.ground_wave.smooth_earth import DB_PER_NEPER

HEIGHT_DEVIATES = np.array([0, *np.delete(np.linspace(-3, 3, 21), 10)])
"""Trial heights of the ionosphere, in standard deviations from the mean, which comes first."""
_WEIGHTS = np.exp(-(HEIGHT_DEVIATES**2) / 2) / np.exp(-(HEIGHT_DEVIATES**2) / 2).sum()
_FADING_DEPTHS = np.linspace(1e-4, 1.5, 151)
_NEGLIGIBLE_RATIO = 1e-8


def power_moments_from_trials(fields: Complex) -> tuple[Real, Real]:
    """Return the mean power and the fading depth at each point.

    `fields` has one row for each trial height in HEIGHT_DEVIATES, and one column for each point.
    """
    power = fields.real**2 + fields.imag**2
    mean = np.einsum("i,ij->j", _WEIGHTS, power) + 1e-300
    return mean, np.sqrt(np.einsum("i,ij->j", _WEIGHTS, (power / mean - 1) ** 2))


@kernel
def fill_power_moments(waves: Complex, phase_sd: Real, mean: Real, depth: Real) -> None:
    """Fill `mean` and `depth` with the mean power and the fading depth of each row of `waves`.

    `phase_sd` is each wave's phase lag in radians when the height rises by one standard deviation.
    The beats between pairs of waves are summed with their signs up to second order in the height.
    Higher orders are summed as if the pairs were independent.
    """
    for i in range(mean.size):
        total = 1e-300
        for m in range(waves.shape[1]):
            total += waves[i, m].real ** 2 + waves[i, m].imag ** 2
        power = total
        slope = 0.0
        curvature = 0.0
        residual_variance = 0.0
        min_beat_power = _NEGLIGIBLE_RATIO * total * total
        for m in range(1, waves.shape[1]):
            if (waves[i, m].real ** 2 + waves[i, m].imag ** 2) * total < min_beat_power:
                continue
            for n in range(m):
                beat = 2 * waves[i, m] * waves[i, n].conjugate()
                beat_power = beat.real**2 + beat.imag**2
                relative_phase_sd = phase_sd[i, m] - phase_sd[i, n]
                if abs(relative_phase_sd) > 4.5 or beat_power < min_beat_power:
                    residual_variance += beat_power / 2
                    continue
                coherence = fast_exp(-relative_phase_sd * relative_phase_sd / 2)
                first_order = relative_phase_sd * coherence * beat.imag
                second_order = relative_phase_sd * relative_phase_sd * coherence * beat.real
                power = power + coherence * beat.real
                slope = slope + first_order
                curvature = curvature + second_order
                beat_variance = (
                    (1 - coherence**2)
                    * (beat_power - coherence**2 * (beat.real**2 - beat.imag**2))
                    / 2
                )
                residual_variance += (
                    beat_variance - first_order * first_order - second_order * second_order / 2
                )
        mean[i] = max(power, 1e-9 * total)
        depth[i] = (
            math.sqrt(max(slope * slope + curvature * curvature / 2 + residual_variance, 0.0))
            / mean[i]
        )


@lru_cache(maxsize=16)
def _gamma_level_table(percent: float) -> Real:
    """Tabulate three statistics of the gamma distribution in dB, against _FADING_DEPTHS.

    The rows are the median relative to the mean power, the level exceeded for `percent` of the
    time relative to the median, and the standard deviation.
    """
    from scipy.special import gammainccinv, polygamma

    shape = _FADING_DEPTHS**-2.0
    median, level = (
        10 * np.log10(gammainccinv(shape, exceeded / 100) / shape) for exceeded in (50, percent)
    )
    return np.array([median, level - median, DB_PER_NEPER / 2 * np.sqrt(polygamma(1, shape))])


def level_and_spread_db(depth: Real, strength_sd_db: Real, percent: float) -> tuple[Real, Real]:
    """Return the level exceeded for `percent` of the time, and the standard deviation, in dB.

    The level is relative to the mean power. `depth` is the fading depth. The strength of the whole
    field also varies, normally in dB and independently of the height, with the standard deviation
    `strength_sd_db`.
    """
    from scipy.special import ndtri

    position = np.fmin(depth / _FADING_DEPTHS[-1], 0.99999) * (_FADING_DEPTHS.size - 1)
    row = position.astype(np.intp)
    table = _gamma_level_table(percent)
    median, offset_from_median, spread = (
        curve.take(row) + (position - row) * np.diff(curve).take(row) for curve in table
    )
    deviate = -float(ndtri(percent / 100))
    if deviate:
        median += math.copysign(1, deviate) * np.hypot(offset_from_median, deviate * strength_sd_db)
    return median, np.sqrt(spread**2 + strength_sd_db**2)

"""Fock's functions for a smooth, uniform sphere: the attenuation W and the antenna factor F.

All quantities are dimensionless: the distance x, the surface impedance q and the antenna heights
y. The time factor is exp(+jωt). One solution is evaluated in three forms (flat earth, contour
integral and residue series), each in the range of x where it is accurate and fast.
docs/methods/ground_wave.md has the formulas.
"""

from functools import cache

import numpy as np
from scipy import special

from coverage_engine.core.array_types import Complex, Real

_FLAT_EARTH_BELOW_X = 0.002
_SERIES_FROM_X = 3.0
_ROOT_COUNT = 7
_REFINED_ROOT_COUNT = 3  # where the series is used, the fourth mode is 70 dB below the first
_SPLINE_NODES = 2000
_TYPICAL_LAG = 0.85  # radians per unit of x, between the lags of the best and the worst ground
_LIT_TRANSITION_X = (-3.5, -2.5)
_W_OVER_AI = 2 * np.sqrt(np.pi) * np.exp(-1j * np.pi / 6)
# Fock's w(t) is a constant times Ai(t * _ROTATION).
_ROTATION = np.exp(-2j * np.pi / 3)


def log_attenuation(x: Real, q: Complex, y1: float = 0.0, y2: float = 0.0) -> Complex:
    """Return ln W for each impedance in `q` (rows) at each distance in `x` (columns).

    `y1` and `y2` are the normalised antenna heights. For antennas on the ground the phase is
    unwrapped: it starts from 0 and has no jumps.
    """
    high = max(y1, y2)
    low = min(y1, y2)
    result = np.empty((q.size, x.size), dtype=np.complex128)
    is_flat = x < _FLAT_EARTH_BELOW_X
    is_far = x >= _SERIES_FROM_X
    for form, in_range in (
        (_flat_earth, is_flat),
        (_contour_integral, ~is_flat & ~is_far),
        (_residue_series, is_far),
    ):
        if in_range.any():
            result[:, in_range] = form(x[in_range], q[:, None], high, low)
    return result


def _log_spreading(x: Real) -> Complex:
    """Return the logarithm of √(πx) exp(-jπ/4), the factor before the integral and the series."""
    return 0.5 * np.log(np.pi * x) - 0.25j * np.pi


def _flat_earth(x: Real, q: Complex, high: float, low: float) -> Complex:
    """Return ln W over a flat earth: Sommerfeld and Norton's direct, reflected and surface waves.

    `high` and `low` are the normalised heights of the higher and the lower antenna.
    """
    surface = np.exp(-0.75j * np.pi) * q * np.sqrt(x)
    height_term = np.exp(0.75j * np.pi) * (high + low) / (2 * np.sqrt(x))
    u = surface + height_term
    norton = 1 + 1j * np.sqrt(np.pi) * u * special.wofz(u)
    large = np.abs(u) > 300  # where the line above loses precision
    norton[large] = -(0.5 + 0.75 / u[large] ** 2) / u[large] ** 2
    space_wave = 0.5 * np.expm1(1j * high * low / x)
    total = space_wave + (height_term + surface * norton) / u
    return _log_near_phase(total, -np.pi / 2) - 0.25j * (high + low) ** 2 / x


def _log_near_phase(value: Complex, phase: Real | float) -> Complex:
    """Return the complex logarithm of `value` whose imaginary part is within π of `phase`."""
    return np.log(value * np.exp(-1j * phase)) + 1j * phase


@cache
def _contour_nodes() -> tuple[Complex, Complex, Complex]:
    """Return the nodes t, the integration weights and w'(t)/w(t) along the contour.

    The contour is a hyperbola that passes above every pole. The trapezoid rule converges
    geometrically on it.
    """
    spacing = 0.07
    u = np.arange(-10.5, 11.2, spacing)
    leaving, arriving = np.exp(-1j * np.radians([19.0, 125.0]))
    t = leaving * np.expm1(u) + arriving * np.expm1(-u)
    weights = spacing * (leaving * np.exp(u) - arriving * np.exp(-u)) * 0.5j / np.pi
    return t, weights, _log_derivative(t, _ROTATION)


def _log_derivative(t: Complex, rotation: complex | Complex) -> Complex:
    """Return f'(t)/f(t) for the solution f(t) = Ai(t * rotation) of Airy's equation."""
    value, slope, _, _ = special.airye(t * rotation)
    return rotation * slope / value


def _shift_ratio(t: Complex, y: float, rotation: complex | Complex) -> Complex:
    """Return f(t - y) / f(t) for f(t) = Ai(t * rotation), without overflow."""
    old = t * rotation
    new = (t - y) * rotation
    root_old = np.sqrt(old)
    root_new = np.sqrt(new)
    exponent = np.where(
        np.abs(t) < 10,
        old * root_old - new * root_new,
        y * rotation * (old + root_old * root_new + new) / (root_old + root_new),
    )
    return special.airye(new)[0] / special.airye(old)[0] * np.exp(2 / 3 * exponent)


def _integrand(q: Complex, high: float, low: float) -> Complex:
    """Return the Green's function between two heights at each contour node, times its weight."""
    t, weights, slope = _contour_nodes()
    gain = _shift_ratio(t, high, _ROTATION) if high else np.ones_like(t)
    if low:
        # The second solution must be the one that decays along each arm of the contour.
        rotation = np.where(t.real > 0, 1, np.conj(_ROTATION))
        second_slope = _log_derivative(t, rotation)
        outgoing = _shift_ratio(t, low, _ROTATION)
        standing = _shift_ratio(t, low, rotation)
        gain = (
            gain * ((second_slope - q) * outgoing - (slope - q) * standing) / (second_slope - slope)
        )
    # A constant integrates to zero. For large q, adding 1/q avoids a loss of precision.
    numerator = np.where(np.abs(q) > 1, slope / q + (gain - 1), gain)
    return weights * numerator / (slope - q)


def _contour_integral(x: Real, q: Complex, high: float, low: float) -> Complex:
    """Return ln W from the contour integral whose residues form the residue series.

    This form needs no roots. For many distances, it is evaluated on fewer and interpolated.
    """
    if x.size > _SPLINE_NODES:
        from scipy.interpolate import CubicSpline

        nodes = np.geomspace(_FLAT_EARTH_BELOW_X, _SERIES_FROM_X, _SPLINE_NODES)
        spline = CubicSpline(np.log(nodes), np.exp(_contour_integral(nodes, q, high, low)), axis=1)
        return _log_near_phase(spline(np.log(x)), -np.pi / 2 - _TYPICAL_LAG * x)
    waves = np.exp(-1j * np.outer(x, _contour_nodes()[0]))
    # einsum rather than BLAS, whose rounding may depend on its thread count.
    integral = np.einsum("gt,xt->gx", _integrand(q, high, low), waves)
    return _log_near_phase(integral, -np.pi / 8 - _TYPICAL_LAG * x) + _log_spreading(x)


@cache
def _roots_over_perfect_ground() -> Complex:
    """Return the first roots of w'(t) = 0, which are the modes for q = 0."""
    return -special.ai_zeros(_ROOT_COUNT)[1] * np.exp(-1j * np.pi / 3)


def _mode_roots(q: Complex) -> Complex:
    """Return the first roots t of w'(t) = q w(t), with one row for each impedance q.

    Runge-Kutta steps follow dt/dq = 1/(t - q²) from q = 0. One Newton step then refines the
    leading roots.
    """
    t = _roots_over_perfect_ground() * np.ones_like(q)
    # With q = scale * tan(angle), equal steps in the angle suit small and huge q alike.
    scale = np.sqrt(np.abs(t)) * q / np.abs(q)
    steps = 10
    step = np.arctan(np.abs(q / scale)) / steps

    def root_increment(t: Complex, steps_taken: float) -> Complex:
        sine2 = np.sin(step * steps_taken) ** 2
        return step * scale / (t * (1 - sine2) - scale**2 * sine2)

    for step_index in range(steps):
        k1 = root_increment(t, step_index)
        k2 = root_increment(t + k1 / 2, step_index + 0.5)
        k3 = root_increment(t + k2 / 2, step_index + 0.5)
        t = t + (k1 + 2 * k2 + 2 * k3 + root_increment(t + k3, step_index + 1)) / 6
    leading_roots = t[:, :_REFINED_ROOT_COUNT]
    value, slope, _, _ = special.airye(leading_roots * _ROTATION)
    leading_roots -= (_ROTATION * slope - q * value) / (
        leading_roots * value - q * _ROTATION * slope
    )
    return t


def _height_gain(t: Complex, q: Complex, y: float) -> Complex:
    """Return the height gain w(t - y) / w(t) at a root t, by its Taylor series for y under 0.3."""
    terms = [np.zeros_like(t), np.ones_like(t), -q * y * np.ones_like(t)]
    for n in range(2, 16 if y else 2):
        terms.append((t * y**2 * terms[-2] - y**3 * terms[-3]) / (n * (n - 1)))
    return np.sum(terms, axis=0)


def _residue_series(x: Real, q: Complex, high: float, low: float) -> Complex:
    """Return ln W as a sum of modes. The first mode is factored out to prevent underflow."""
    t = _mode_roots(q)
    strength = _height_gain(t, q, high) * _height_gain(t, q, low) / (t - q**2)
    total = np.ones((q.size, x.size), dtype=np.complex128)
    for mode in range(1, _ROOT_COUNT):
        total += strength[:, [mode]] / strength[:, :1] * np.exp(-1j * x * (t[:, [mode]] - t[:, :1]))
    return np.log(strength[:, :1] * total) - 1j * x * t[:, :1] + _log_spreading(x)


def log_antenna_factor(x: Real, q: Complex, over_plane: Complex) -> Complex:
    """Return ln F, the field of an antenna on the sphere relative to one on a perfect plane.

    The function is Wait and Conda's. Rows are the impedances `q`, and columns are the values of
    `x`, which must rise. x is negative above the horizon and positive in the shadow. `over_plane`
    is the factor from Fresnel's coefficient, which F equals well above the horizon.
    """
    is_used = np.abs(_contour_nodes()[0]) < 45
    t, weights, slope = (values[is_used] for values in _contour_nodes())
    integrand = (
        weights
        * -1j
        * np.sqrt(np.pi)
        / (_W_OVER_AI * special.airy(t * _ROTATION)[0] * (slope - q[:, None]))
    )
    factor = over_plane.copy()
    near = (x > _LIT_TRANSITION_X[0]) & (x < _SERIES_FROM_X)
    far = x >= _SERIES_FROM_X
    waves = np.exp(-1j * (np.outer(x[near], t) + np.minimum(x[near], 0)[:, None] ** 3 / 3))
    weight = np.interp(x[near], _LIT_TRANSITION_X, (0, 1))
    factor[:, near] += weight * (np.einsum("gt,xt->gx", integrand, waves) - factor[:, near])
    t = _mode_roots(q[:, None])[:, :3]
    strength = (
        -1j * np.sqrt(np.pi) / ((t - q[:, None] ** 2) * _W_OVER_AI * special.airy(t * _ROTATION)[0])
    )
    factor[:, far] = np.einsum("gs,gsx->gx", strength, np.exp(-1j * t[..., None] * x[far]))
    return np.log(np.abs(factor)) + 1j * np.unwrap(np.angle(factor))

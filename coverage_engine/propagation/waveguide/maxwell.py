"""Maxwell's equations in a layered plasma, and their upgoing solutions where it is uniform.

H is multiplied by the impedance of free space. Fields are split into the upgoing and downgoing
waves of normal incidence: up = (Ex + Hy, Ey - Hx) and down = (Hy - Ex, Ey + Hx).

In the kernels, `e` is a permittivity tensor, `s` is the sine of the angle of incidence, and `v` is
the fields (Ex, Ey, Hx, Hy).
"""

from coverage_engine.core.array_types import Complex
from coverage_engine.core.jit import kernel

Complex4 = tuple[complex, complex, complex, complex]
"""A 2 × 2 matrix by rows, or the fields Ex, Ey, Hx and Hy."""
Tensor = tuple[complex, complex, complex, complex, complex, complex, complex, complex, complex]

_START_SINES = (0.3, 0.8, 1.0)


@kernel
def reciprocal(value: complex) -> complex:
    """Return 1/value without branches, so that the calling loop can be vectorised."""
    scale = 1 / (value.real * value.real + value.imag * value.imag)
    return complex(scale * value.real, -scale * value.imag)


@kernel
def reduced_tensor(e: Complex) -> Tensor:
    """Return the tensor `e` with its last row replaced by the coefficients that give -Ez."""
    r = reciprocal(e[8])
    return e[0], e[1], e[2], e[3], e[4], e[5], e[6] * r, e[7] * r, r


@kernel
def field_derivative(e: Tensor, s: complex, v: Complex4) -> Complex4:
    """Return the derivative of the fields with height, divided by -ik, for a reduced tensor."""
    ex, ey, hx, hy = v
    ez = -((s * e[8]) * hy + e[6] * ex + e[7] * ey)
    return (
        hy + s * ez,
        -hx,
        (s * s - e[4]) * ey - e[3] * ex - e[5] * ez,
        e[0] * ex + e[1] * ey + e[2] * ez,
    )


@kernel
def split_into_waves(a: Complex4, b: Complex4) -> tuple[Complex4, Complex4, complex]:
    """Split two independent solutions into upgoing and downgoing waves.

    Return the reflection matrix, and the inverse and the determinant of the upgoing waves' matrix.
    """
    up = a[0] + a[3], b[0] + b[3], a[1] - a[2], b[1] - b[2]
    down = a[3] - a[0], b[3] - b[0], a[1] + a[2], b[1] + b[2]
    determinant = up[0] * up[3] - up[1] * up[2]
    scale = reciprocal(determinant)
    inverse_up = up[3] * scale, -up[1] * scale, -up[2] * scale, up[0] * scale
    reflection = (
        down[0] * inverse_up[0] + down[1] * inverse_up[2],
        down[0] * inverse_up[1] + down[1] * inverse_up[3],
        down[2] * inverse_up[0] + down[3] * inverse_up[2],
        down[2] * inverse_up[1] + down[3] * inverse_up[3],
    )
    return reflection, inverse_up, determinant


@kernel
def fill_ceiling_reflection(
    permittivity: Complex, is_thin: bool, work: Complex, start: Complex
) -> None:
    """Fill `start` with the reflection matrix of a uniform plasma, as a quadratic in the sine.

    Row n of `start` is the coefficient of the nth power. A polynomial has no branch points, which
    would make the count of modes wrong. In a thin plasma the branch points are so close that a
    fitted matrix could reflect more power than it receives, so a constant is used instead.
    """
    tensor = reduced_tensor(permittivity)
    start[:] = 0
    for node in range(3):
        s = complex(_START_SINES[1 if is_thin else node])
        _fill_booker_roots(tensor, s, work[0], work[1])
        a = (1.0 + 0j, 0j, 0j, 1.0 + 0j)
        b = (0j, 1.0 + 0j, -1.0 + 0j, 0j)
        for downgoing in work[1, 2:]:
            a = _remove_wave(tensor, s, downgoing, a)
            b = _remove_wave(tensor, s, downgoing, b)
        reflection = split_into_waves(a, b)[0]
        node_sine = _START_SINES[node]
        second_sine = _START_SINES[(node + 1) % 3]
        third_sine = _START_SINES[(node + 2) % 3]
        for element in range(4):
            weight = reflection[element] / ((node_sine - second_sine) * (node_sine - third_sine))
            start[0, element] += weight * second_sine * third_sine
            start[1, element] -= weight * (second_sine + third_sine)
            start[2, element] += weight


@kernel
def _remove_wave(e: Tensor, s: complex, root: complex, v: Complex4) -> Complex4:
    """Return fields derived from `v` that contain none of the wave of one Booker root."""
    t = field_derivative(e, s, v)
    return t[0] - root * v[0], t[1] - root * v[1], t[2] - root * v[2], t[3] - root * v[3]


@kernel
def _fill_booker_roots(e: Tensor, s: complex, traces: Complex, roots: Complex) -> None:
    """Fill `roots` with the four roots of Booker's quartic, which are vertical wavenumbers.

    The two waves that decay upwards come first. `traces` is work space.
    """
    traces[:] = 0
    for axis in range(4):
        v = (axis == 0) + 0j, (axis == 1) + 0j, (axis == 2) + 0j, (axis == 3) + 0j
        for power in range(4):
            v = field_derivative(e, s, v)
            traces[power] += v[axis]
    c3 = -traces[0]
    c2 = -(traces[1] + c3 * traces[0]) / 2
    c1 = -(traces[2] + c3 * traces[1] + c2 * traces[0]) / 3
    c0 = -(traces[3] + c3 * traces[2] + c2 * traces[1] + c1 * traces[0]) / 4
    size = 1 + abs(c3) + abs(c2) ** 0.5
    for i in range(4):
        roots[i] = size * (0.4 + 0.9j) ** i
    for _ in range(200):  # Weierstrass's iteration
        max_change = 0.0
        for i in range(4):
            q = roots[i]
            denominator = (
                (q - roots[(i + 1) % 4]) * (q - roots[(i + 2) % 4]) * (q - roots[(i + 3) % 4])
            )
            step = (c0 + q * (c1 + q * (c2 + q * (c3 + q)))) * reciprocal(denominator)
            roots[i] = q - step
            max_change = max(max_change, abs(step) / abs(q))
        if max_change < 1e-7:
            break
    for i in (0, 1, 2, 0, 1, 0):  # a bubble sort by the imaginary part
        if roots[i].imag > roots[i + 1].imag:
            roots[i], roots[i + 1] = roots[i + 1], roots[i]

"""Integration of Maxwell's equations through the ionosphere's layers, for many angles at once.

The upper sweep runs down from the ceiling (the top of the layers), and the lower sweep runs up
from the ground, so that each follows solutions that grow. They meet at the matching node. An angle
is given by its complex sine s.

The angles lie side by side in memory, as lanes, so that the compiler can vectorise the steps. A
record holds the values of all lanes at one height.
"""

import cmath

import numpy as np

from coverage_engine.core.array_types import Complex, Real
from coverage_engine.core.jit import kernel, kernel_not_inlined
from coverage_engine.propagation.waveguide.layers import IonosphereLayers
from coverage_engine.propagation.waveguide.maxwell import (
    Complex4,
    Tensor,
    field_derivative,
    reciprocal,
    reduced_tensor,
    split_into_waves,
)

COMPONENTS = EX, EY, EZ, HY, HZ = range(5)
_LANES = 32
# The rows of a record. It holds the sine (squared, in the lower sweep) and four state values. In
# the upper sweep, it also holds the product of all the normalising factors removed so far, and
# the matrix that undoes the last normalisation.
_SINE = 0
_STATE = 1
_FACTOR = 5
_UNDO = 6
_RECORD = 10


def allocate_work_space(layers: IonosphereLayers, keep_fields: bool = False) -> Real:
    """Allocate two records for each sweep or, with `keep_fields`, one for every step."""
    records = layers.lengths_km.size + layers.lower_permittivity.size // 2 + 4 if keep_fields else 4
    return np.empty((records, 2 * _RECORD * _LANES))


@kernel
def _get(record: Real, row: int, lane: int) -> complex:
    """Return the complex value in one row and lane of a record."""
    return complex(record[2 * row * _LANES + lane], record[(2 * row + 1) * _LANES + lane])


@kernel
def _put(record: Real, row: int, lane: int, value: complex) -> None:
    """Store a complex value in one row and lane of a record."""
    record[2 * row * _LANES + lane] = value.real
    record[(2 * row + 1) * _LANES + lane] = value.imag


@kernel
def _get_four(record: Real, row: int, lane: int) -> Complex4:
    """Return the values of one lane in four rows of a record, starting at `row`."""
    return (
        _get(record, row, lane),
        _get(record, row + 1, lane),
        _get(record, row + 2, lane),
        _get(record, row + 3, lane),
    )


@kernel
def _put_four(record: Real, row: int, lane: int, values: Complex4) -> None:
    """Store the values of one lane in four rows of a record, starting at `row`."""
    _put(record, row, lane, values[0])
    _put(record, row + 1, lane, values[1])
    _put(record, row + 2, lane, values[2])
    _put(record, row + 3, lane, values[3])


@kernel
def _advance(v: Complex4, x: float, slope: Complex4) -> Complex4:
    """Return the four field components `v + 1j * x * slope`."""
    return (
        complex(v[0].real - x * slope[0].imag, v[0].imag + x * slope[0].real),
        complex(v[1].real - x * slope[1].imag, v[1].imag + x * slope[1].real),
        complex(v[2].real - x * slope[2].imag, v[2].imag + x * slope[2].real),
        complex(v[3].real - x * slope[3].imag, v[3].imag + x * slope[3].real),
    )


@kernel
def _step_down(
    top: Tensor, middle: Tensor, bottom: Tensor, s: complex, x: float, v: Complex4
) -> Complex4:
    """Return the fields `v` after one Runge-Kutta step downwards.

    `x` is the step's length times the wavenumber. `top`, `middle` and `bottom` are the reduced
    permittivity tensors along the step.
    """
    k1 = field_derivative(top, s, v)
    k2 = field_derivative(middle, s, _advance(v, x / 2, k1))
    k3 = field_derivative(middle, s, _advance(v, x / 2, k2))
    k4 = field_derivative(bottom, s, _advance(v, x, k3))
    return _advance(_advance(_advance(_advance(v, x / 6, k1), x / 3, k2), x / 3, k3), x / 6, k4)


@kernel
def _isotropic_derivative(e: complex, s2: complex, v: Complex4) -> Complex4:
    """Return `field_derivative` for a scalar permittivity `e` and a squared sine `s2`."""
    return (1 - s2 * reciprocal(e)) * v[3], -v[2], (s2 - e) * v[1], e * v[0]


@kernel
def _step_upper_sweep(
    layers: IonosphereLayers, step: int, lanes: int, old: Real, new: Real
) -> None:
    """Integrate both upgoing solutions down one step, from the record `old` to the record `new`.

    The solutions are then recombined so that their matrix of upgoing waves is the identity.
    """
    top = reduced_tensor(layers.upper_permittivity[2 * step])
    middle = reduced_tensor(layers.upper_permittivity[2 * step + 1])
    bottom = reduced_tensor(layers.upper_permittivity[2 * step + 2])
    x = layers.wavenumber * layers.lengths_km[step]
    for lane in range(lanes):
        s = _get(old, _SINE, lane)
        r = _get_four(old, _STATE, lane)
        # a and b are twice the true fields, so the waves computed from them are doubled too.
        a = _step_down(top, middle, bottom, s, x, (1 - r[0], r[2], r[2], 1 + r[0]))
        b = _step_down(top, middle, bottom, s, x, (-r[1], r[3] + 1, r[3] - 1, r[1]))
        r, inverse_up, determinant = split_into_waves(a, b)
        factor = _get(old, _FACTOR, lane) * determinant
        _put(new, _SINE, lane, s)
        _put(new, _FACTOR, lane, complex(factor.real / 4, factor.imag / 4))
        _put_four(new, _UNDO, lane, inverse_up)
        _put_four(new, _STATE, lane, r)


@kernel
def _step_lower_sweep(
    layers: IonosphereLayers, step: int, lanes: int, old: Real, new: Real
) -> None:
    """Integrate both polarisations up one step, from the record `old` to the record `new`.

    The air is isotropic below the matching node, so the polarisations do not mix.
    """
    bottom = layers.lower_permittivity[2 * step]
    middle = layers.lower_permittivity[2 * step + 1]
    top = layers.lower_permittivity[2 * step + 2]
    x = -layers.wavenumber * layers.node_km
    for lane in range(lanes):
        s2 = _get(old, _SINE, lane)
        v = _get_four(old, _STATE, lane)
        k1 = _isotropic_derivative(bottom, s2, v)
        k2 = _isotropic_derivative(middle, s2, _advance(v, x / 2, k1))
        k3 = _isotropic_derivative(middle, s2, _advance(v, x / 2, k2))
        k4 = _isotropic_derivative(top, s2, _advance(v, x, k3))
        v = _advance(_advance(_advance(_advance(v, x / 6, k1), x / 3, k2), x / 3, k3), x / 6, k4)
        _put(new, _SINE, lane, s2)
        _put_four(new, _STATE, lane, v)


@kernel_not_inlined
def sweep_layers(
    layers: IonosphereLayers,
    ground: complex,
    sines: Complex,
    work: Real,
    results: Complex,
    fields: Complex,
) -> None:
    """Fill `results` with the mode function and the matching node's reflection matrix.

    `results` has one column for each sine. Row 0 is the mode function, which has no poles and is
    zero at the modes. Rows 1 to 4 are the matrix. `ground` is a complex permittivity. If `fields`
    is not empty, the sines must be modes, and it gets their field components at the nodes.
    """
    keep_fields = fields.size > 0
    upper_steps = layers.lengths_km.size
    lower_steps = layers.lower_permittivity.size // 2
    upper_records = upper_steps + 1 if keep_fields else 2
    above = work[:upper_records]
    below = work[upper_records:]
    for first in range(0, sines.size, _LANES):
        count = min(sines.size - first, _LANES)
        lanes = (count + 7) // 8 * 8
        for lane in range(lanes):
            _set_boundary_values(
                layers, ground, sines[first + min(lane, count - 1)], lane, above[0], below[0]
            )
        for step in range(upper_steps):
            _step_upper_sweep(
                layers, step, lanes, above[step % len(above)], above[(step + 1) % len(above)]
            )
        for step in range(lower_steps):
            _step_lower_sweep(
                layers, step, lanes, below[step % len(below)], below[(step + 1) % len(below)]
            )
        top = above[upper_steps % len(above)]
        bottom = below[lower_steps % len(below)]
        for lane in range(count):
            r = _get_four(top, _STATE, lane)
            (ex, ey, hx, hy) = _get_four(bottom, _STATE, lane)
            a = r[0] * (ex + hy) - (hy - ex)
            b = r[1] * (ey - hx)
            c = r[2] * (ex + hy)
            d = r[3] * (ey - hx) - (ey + hx)
            results[0, first + lane] = (a * d - b * c) * _get(top, _FACTOR, lane)
            for element in range(4):
                results[element + 1, first + lane] = r[element]
            if keep_fields:
                mixture = (-b, a) if abs(a) + abs(b) > abs(c) + abs(d) else (d, -c)
                _recover_mode_fields(layers, above, below, lane, mixture, fields[first + lane])


@kernel
def _set_boundary_values(
    layers: IonosphereLayers, ground: complex, s: complex, lane: int, top: Real, bottom: Real
) -> None:
    """Start one lane of both sweeps, in the records for the ceiling (`top`) and the ground."""
    _put(top, _SINE, lane, s)
    _put(top, _FACTOR, lane, 1.0 + 0j)
    for element in range(4):
        terms = layers.ceiling_reflection[:, element]
        _put(top, _STATE + element, lane, terms[0] + s * (terms[1] + s * terms[2]))
    g = cmath.sqrt(ground - s * s)
    _put(bottom, _SINE, lane, s * s)
    _put_four(bottom, _STATE, lane, (-g * reciprocal(ground), reciprocal(g), 1.0 + 0j, 1.0 + 0j))


@kernel
def _recover_mode_fields(
    layers: IonosphereLayers,
    above: Real,
    below: Real,
    lane: int,
    mixture: tuple[complex, complex],
    fields: Complex,
) -> None:
    """Fill `fields` with one mode's components at every node, from the records of both sweeps.

    `mixture` is the mode's amount of vertical and of horizontal polarisation at the ground.
    """
    s = _get(above[0], _SINE, lane)
    matching = layers.lower_permittivity.size // 2
    ex, ey, hx, hy = _get_four(below[matching], _STATE, lane)
    up1 = mixture[0] * (ex + hy)
    up2 = mixture[1] * (ey - hx)
    scale = 1 / (abs(up1) + abs(up2))
    up1 = up1 * scale / 2
    up2 = up2 * scale / 2
    magnetic = mixture[0] * scale
    electric = mixture[1] * scale
    for node in range(matching):
        ex, ey, _, hy = _get_four(below[node], _STATE, lane)
        ex = magnetic * ex
        ey = electric * ey
        hy = magnetic * hy
        _store_fields(
            fields, node, s, ex, ey, -s * hy * reciprocal(layers.lower_permittivity[2 * node]), hy
        )
    for step in range(layers.lengths_km.size, -1, -1):
        if layers.nodes[step] >= 0:
            r = _get_four(above[step], _STATE, lane)
            tensor = layers.upper_permittivity[2 * step]
            down1 = r[0] * up1 + r[1] * up2
            down2 = r[2] * up1 + r[3] * up2
            ex = up1 - down1
            ey = up2 + down2
            hy = up1 + down1
            ez = -(s * hy + tensor[6] * ex + tensor[7] * ey) * reciprocal(tensor[8])
            _store_fields(fields, layers.nodes[step], s, ex, ey, ez, hy)
        if step:
            inverse_up = _get_four(above[step], _UNDO, lane)
            up1, up2 = (
                2 * (inverse_up[0] * up1 + inverse_up[1] * up2),
                2 * (inverse_up[2] * up1 + inverse_up[3] * up2),
            )


@kernel
def _store_fields(
    fields: Complex, node: int, s: complex, ex: complex, ey: complex, ez: complex, hy: complex
) -> None:
    """Store a mode's five field components at one node. Hz is computed from Ey."""
    fields[EX, node] = ex
    fields[EY, node] = ey
    fields[EZ, node] = ez
    fields[HY, node] = hy
    fields[HZ, node] = s * ey


NO_FIELDS = np.empty((0, 0, 0), np.complex128)


def evaluate_mode_function(layers: IonosphereLayers, ground: complex, sines: Complex) -> Complex:
    """Return the mode function (row 0) and the reflection matrix (rows 1 to 4) at each sine.

    `ground` is the ground's complex permittivity.
    """
    results = np.empty((5, sines.size), np.complex128)
    sweep_layers(layers, ground, sines, allocate_work_space(layers), results, NO_FIELDS)
    return results


def compute_mode_fields(layers: IonosphereLayers, ground: complex, sines: Complex) -> Complex:
    """Return the fields of the modes at `sines`, indexed by mode, component and node.

    Each mode has its own arbitrary scale. `ground` is the ground's complex permittivity.
    """
    fields = np.empty((sines.size, len(COMPONENTS), layers.nodes[0] + 1), np.complex128)
    results = np.empty((5, sines.size), np.complex128)
    sweep_layers(
        layers, ground, sines, allocate_work_space(layers, keep_fields=True), results, fields
    )
    return fields

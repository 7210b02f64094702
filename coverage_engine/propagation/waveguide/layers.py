"""Division of an ionosphere into the height steps of the field integration."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Complex, Real
from coverage_engine.core.jit import kernel
from coverage_engine.propagation.ground_wave.smooth_earth import wavenumber_per_km
from coverage_engine.propagation.waveguide.maxwell import fill_ceiling_reflection
from coverage_engine.propagation.waveguide.plasma import Plasma, Vector, fill_permittivity

CURVATURE_PER_KM = 3.14e-4
"""The earth is flattened by adding this to the permittivity for each km above a reference."""
_REFERENCE_HEIGHT_KM = 50.0
GROUND_INDEX = math.sqrt(1 - CURVATURE_PER_KM * _REFERENCE_HEIGHT_KM)

_ISOTROPIC_BELOW = 2e-6
_THIN_BELOW = 4.0
_NODE_RADIANS = 0.45
_STEP_RADIANS = 0.7
_MAX_RADIANS = 250.0  # limits the growth of the fields, to prevent overflow
_MAX_SUBSTEPS = 64
_MAX_STEPS = 3000
_ADJOINT_ORDER = [0, 3, 6, 1, 4, 7, 2, 5, 8]
_ADJOINT_SIGNS = np.array([1, -1, -1, -1, 1, 1, -1, 1, 1])


class IonosphereLayers(NamedTuple):
    """An ionosphere's permittivity at the ends and the middle of each integration step.

    Nodes are `node_km` apart, and are the same for every ionosphere at one frequency. The lower
    part runs from the ground up to the matching node. It is isotropic, and has one step for each
    node. The upper part runs from the ceiling down to the matching node. It has a 3 × 3 tensor at
    each height, and may have several steps between nodes, whose lengths are `lengths_km`.
    """

    wavenumber: float
    node_km: float
    lower_permittivity: Complex
    upper_permittivity: Complex
    lengths_km: Real
    nodes: NDArray[np.int64]
    """The node at the top of each upper step and at the end of the last; -1 between nodes."""
    ceiling_reflection: Complex
    """The reflection matrix at the ceiling, as a quadratic in the sine."""
    is_thin: bool
    """Whether the profile ends before it is dense, so that leakage depends on where it ends."""

    def adjoint(self) -> "IonosphereLayers":
        """Return the same layers with the magnetic field's component along the path reversed."""
        upper = self.upper_permittivity.take(_ADJOINT_ORDER, axis=1) * _ADJOINT_SIGNS
        # By reciprocity, its reflection matrix is the transpose.
        return self._replace(
            upper_permittivity=upper,
            ceiling_reflection=self.ceiling_reflection.take([0, 2, 1, 3], axis=1),
        )


def build_layers(
    frequency_khz: float, plasma: Plasma, field_ut: Vector, curved: bool = True
) -> IonosphereLayers:
    """Divide an ionosphere into steps, from the ground up to a ceiling.

    The ceiling is where the plasma is so dense and varies so slowly that it reflects no more.
    `field_ut` is the magnetic field in µT. `curved` includes the earth's curvature.
    """
    wavenumber = wavenumber_per_km(frequency_khz)
    omega = 2000 * math.pi * frequency_khz
    node_km = min(_NODE_RADIANS / wavenumber, 1.0)
    medium = plasma, omega, field_ut, CURVATURE_PER_KM * curved
    substeps = np.zeros(int(plasma.heights_km[-1] / node_km) + 2, dtype=np.int64)
    matching, ceiling, density = _plan_steps(
        *medium, wavenumber, node_km, np.empty(9, np.complex128), substeps
    )
    steps = int(substeps.sum())
    lower = np.empty(2 * matching + 1, np.complex128)
    upper = np.empty((2 * steps + 1, 9), np.complex128)
    lengths_km = np.empty(steps)
    nodes = np.empty(steps + 1, np.int64)
    _fill_layers(*medium, node_km, substeps[:ceiling], lower, upper, lengths_km, nodes)
    is_thin = density < _THIN_BELOW and ceiling == substeps.size - 1
    ceiling_reflection = np.empty((3, 4), np.complex128)
    fill_ceiling_reflection(upper[0], is_thin, np.empty((2, 4), np.complex128), ceiling_reflection)
    return IonosphereLayers(
        wavenumber, node_km, lower, upper, lengths_km, nodes, ceiling_reflection, is_thin
    )


@kernel
def _fill_flattened_permittivity(
    plasma: Plasma,
    omega: float,
    field_ut: Vector,
    curvature: float,
    height_km: float,
    tensor: Complex,
) -> float:
    """Fill `tensor` with the permittivity at a height, plus the term that flattens the earth.

    Return the measure of plasma density that `fill_permittivity` returns.
    """
    density = fill_permittivity(plasma, omega, field_ut, height_km, tensor)
    for element in (0, 4, 8):
        tensor[element] += curvature * (height_km - _REFERENCE_HEIGHT_KM)
    return density


@kernel
def _plan_steps(
    plasma: Plasma,
    omega: float,
    field_ut: Vector,
    curvature: float,
    wavenumber: float,
    node_km: float,
    tensor: Complex,
    substeps: NDArray[np.int64],
) -> tuple[int, int, float]:
    """Fill `substeps` with the number of integration steps between each node and the next.

    Return the matching node, the ceiling node and the measure of plasma density at the ceiling.
    `tensor` is work space.
    """
    matching = 0
    total = 0
    radians = 0.0
    last_density = 0.0
    last_index = 1.0
    last_vertical = 1.0 + 0j
    for node in range(substeps.size):
        density = _fill_flattened_permittivity(
            plasma, omega, field_ut, curvature, node * node_km, tensor
        )
        anisotropy = _magnitude(tensor[1]) + _magnitude(tensor[2]) + _magnitude(tensor[5])
        if (
            not total
            and anisotropy < _ISOTROPIC_BELOW
            and density < 0.01
            and node < substeps.size - 1
        ):
            matching = node
            index = 1.0
        else:
            index = _max_refractive_index(tensor)
        if node > matching:
            node_radians = wavenumber * node_km * max(index, last_index)
            # Near a resonance the vertical permittivity changes faster than the density.
            change = _magnitude(tensor[8] - last_vertical) / min(
                _magnitude(tensor[8]), _magnitude(last_vertical)
            )
            count = max(node_radians / _STEP_RADIANS, math.log1p(change) / 0.35)
            substeps[node - 1] = min(math.ceil(count), _MAX_SUBSTEPS)
            total = total + substeps[node - 1]
            radians = radians + node_radians * (index > 2)
            growth_per_km = (density - last_density) / (2 * density * node_km)
            is_slowly_varying = density > 9 and wavenumber * math.sqrt(density) > 6 * abs(
                growth_per_km
            )
            too_dense = 2 * node_radians > _MAX_SUBSTEPS * _STEP_RADIANS
            if is_slowly_varying or too_dense or radians > _MAX_RADIANS or total > _MAX_STEPS:
                return matching, node, density
        last_density = density
        last_index = index
        last_vertical = tensor[8]
    return matching, substeps.size - 1, last_density


@kernel
def _magnitude(value: complex) -> float:
    return math.sqrt(value.real**2 + value.imag**2)


@kernel
def _max_refractive_index(e: Complex) -> float:
    """Estimate the largest root of Booker's quartic for the tensor `e`. Return at least 1."""
    cubic = _magnitude((e[2] + e[6]) / e[8])
    square = _magnitude(e[0] + e[4] - (e[2] * e[6] + e[5] * e[7]) / e[8]) + _magnitude(e[0] / e[8])
    minors = e[4] * e[8] - e[5] * e[7], e[3] * e[8] - e[5] * e[6], e[3] * e[7] - e[4] * e[6]
    constant = _magnitude((e[0] * minors[0] - e[1] * minors[1] + e[2] * minors[2]) / e[8])
    return max(cubic, math.sqrt(max(square - 2, math.sqrt(constant), 1.0)))


@kernel
def _fill_layers(
    plasma: Plasma,
    omega: float,
    field_ut: Vector,
    curvature: float,
    node_km: float,
    substeps: NDArray[np.int64],
    lower: Complex,
    upper: Complex,
    lengths_km: Real,
    nodes: NDArray[np.int64],
) -> None:
    """Fill the arrays `lower`, `upper`, `lengths_km` and `nodes` of IonosphereLayers.

    `substeps` is the number of steps between each node and the next, up to the ceiling.
    """
    step = 0
    for node in range(substeps.size, 0, -1):
        for substep in range(substeps[node - 1]):
            lengths_km[step] = node_km / substeps[node - 1]
            nodes[step] = -1 if substep else node
            step += 1
    nodes[step] = lower.size // 2
    height_km = 0.0
    for row in range(lower.size + len(upper)):
        upper_row = row - lower.size
        if upper_row <= 0:
            height_km = node_km * (row / 2 if upper_row < 0 else substeps.size)
        else:
            height_km -= lengths_km[(upper_row - 1) // 2] / 2
        _fill_flattened_permittivity(
            plasma, omega, field_ut, curvature, max(height_km, 0.0), upper[max(upper_row, 0)]
        )
        if upper_row < 0:
            lower[row] = upper[0, 8]

"""The search for all waveguide modes in a box of the complex plane.

A mode is a root of the mode function, given as the sine of its eigenangle. Roots are found by the
secant method. The winding number of the function round the box then shows whether any are missing.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Complex, Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.jit import kernel
from coverage_engine.propagation.ground_wave.smooth_earth import DB_PER_NEPER
from coverage_engine.propagation.waveguide.field_integration import (
    NO_FIELDS,
    allocate_work_space,
    sweep_layers,
)
from coverage_engine.propagation.waveguide.layers import GROUND_INDEX, IonosphereLayers

_GUIDE_HEIGHT_KM = 95.0  # the height used to estimate the spacing of modes
_SAMPLE_RADIANS = 1.6
_MAX_LOG_CHANGE = 2.2
_CONVERGENCE_TOLERANCE = 2e-7
_MIN_ROOT_SEPARATION = 3e-8
_MAX_ITERATIONS = 25
_MAX_HALVINGS = 40
_MAX_DEPTH = 0.9
_MOVING, _FOUND, _LOST = range(3)


SweepInputs = tuple[IonosphereLayers, complex, Real, Complex]
"""The constant arguments of `sweep_layers`: layers, ground, work space and NO_FIELDS."""


class SearchBox(NamedTuple):
    """Bounds on the real and imaginary parts of the sine of the eigenangle."""

    left: float
    right: float
    bottom: float
    top: float

    def contains(self, sines: Complex) -> NDArray[np.bool_]:
        """Return whether each sine is inside the box."""
        real = sines.real
        imag = sines.imag
        return (real > self.left) & (real < self.right) & (imag > self.bottom) & (imag < self.top)

    def halves(self) -> tuple["SearchBox", "SearchBox"]:
        """Return the two boxes made by a cut near the middle of the longer side."""
        if self.right - self.left > self.top - self.bottom:
            cut = 0.47 * self.left + 0.53 * self.right
            return self._replace(right=cut), self._replace(left=cut)
        cut = 0.53 * self.bottom + 0.47 * self.top
        return self._replace(top=cut), self._replace(bottom=cut)


def box_for_loss_limit(wavenumber: float, limit_db: float) -> SearchBox:
    """Return a box that holds every mode whose attenuation is under `limit_db` per 1000 km."""
    depth = min(GROUND_INDEX * limit_db / (1000 * DB_PER_NEPER * wavenumber), _MAX_DEPTH)
    return SearchBox(
        0.02, 1.04 + min(1.5 / (wavenumber * _GUIDE_HEIGHT_KM), 2.0), -depth, 0.6 * depth
    )


def find_modes(
    layers: IonosphereLayers, ground: complex, box: SearchBox, guesses: Complex
) -> Complex:
    """Return the sines of all modes in `box`, and of any that were found just outside it.

    `ground` is a complex permittivity. `guesses` may be empty, but good guesses, such as the modes
    of a similar waveguide, make the search faster.
    """
    search = _ModeSearch(layers, ground, box)
    search.find_remaining(guesses, box)
    return search.known_roots[np.argsort(-search.known_roots.real)]


class _ModeSearch:
    """The state of one search: the waveguide, the whole box and the roots found so far."""

    def __init__(self, layers: IonosphereLayers, ground: complex, box: SearchBox) -> None:
        self._guide = (layers, ground, allocate_work_space(layers), NO_FIELDS)
        self._box = box
        self.known_roots: Complex = np.empty(0, np.complex128)

    def _refine_and_reseed(self, guesses: Complex, box: SearchBox) -> Complex:
        """Store the new roots that `guesses` converge to, and return guesses for those missing.

        One guess is returned for each root in `box` that is still unknown.
        """
        outline = _sample_outline(self._guide[0].wavenumber, box, self._box.bottom)
        for size_factor in (4, 100):
            sines = np.concatenate([self.known_roots, guesses])
            size = size_factor * (outline.size + guesses.size)
            work = np.empty((11, size), np.complex128)
            states = np.empty(sines.size + size, np.int64)
            work[0, : outline.size] = outline
            roots, samples = _refine_roots_and_outline(
                self._guide, self._box, sines, self.known_roots.size, outline.size, work, states
            )
            if samples:
                self.known_roots = sines[:roots]
                return _guess_missing_roots(box, work[0, :samples], work[2, : samples - 1])
        raise _mode_count_error()

    def find_remaining(self, guesses: Complex, box: SearchBox, halvings: int = 0) -> None:
        """Add roots until none in `box` is missing. Halve the box if the search stalls."""
        seeds = self._refine_and_reseed(guesses, box)
        while seeds.size:
            missing = seeds.size
            seeds = self._refine_and_reseed(seeds, box)
            if seeds.size >= missing:
                if halvings == _MAX_HALVINGS:
                    raise _mode_count_error()
                for half in box.halves():
                    self.find_remaining(guesses[:0], half, halvings + 1)
                return


def _guess_missing_roots(box: SearchBox, outline: Complex, changes: Complex) -> Complex:
    """Count the unknown roots in `box` by the argument principle, and return a guess for each.

    `changes` is the change in the mode function's logarithm over each step of `outline`, with the
    known roots divided out.
    """
    count = round(changes.imag.sum() / (2 * math.pi))
    if count < 0:
        raise _mode_count_error()
    if not count:
        return outline[:0]
    middles = (outline[1:] + outline[:-1]) / 2
    if count == 1:
        return np.array([(middles * changes).sum() / (2j * math.pi)])
    # The winding to the left of any vertical cut estimates the number of roots on that side.
    order = np.argsort(middles.real, kind="stable")
    cumulative_winding = np.maximum.accumulate(np.cumsum(changes.imag[order])) / (2 * math.pi)
    real = np.interp(np.arange(count) + 0.5, cumulative_winding, middles.real[order])
    staggered = 0.6 + 0.15 * np.cos(2.4 * np.arange(count))
    return real + 1j * (box.bottom + (min(box.top, 0) - box.bottom) * staggered)


def _mode_count_error() -> InputError:
    return InputError(
        "the waveguide's modes could not be counted, so some may be missing; check that the "
        "ground conducts and that the ionosphere is dense enough to reflect"
    )


@kernel
def _sine_step(wavenumber: float, sine: complex, depth: float) -> float:
    """Return the change of sine that alters the mode function's phase by about one radian."""
    cosine = (abs(1 - sine.real**2) + 2 * depth) ** 0.5
    return min(cosine / (2 * wavenumber * _GUIDE_HEIGHT_KM * max(abs(sine.real), 0.3)), 0.15)


@lru_cache(maxsize=64)
def _sample_outline(wavenumber: float, box: SearchBox, bottom: float) -> Complex:
    """Return a closed, anticlockwise ring of sines round `box`.

    They are close enough to follow the mode function's phase. `bottom` is the lower edge of the
    whole search, of which `box` may be a part.
    """

    def spacing(real: float) -> float:
        return _SAMPLE_RADIANS * _sine_step(wavenumber, complex(real), -0.6 * bottom)

    def side(real: float) -> Real:
        count = math.ceil((box.top - box.bottom) / spacing(real))
        return np.linspace(box.bottom, box.top, count + 2)[1:-1]

    real_parts = [box.left]
    while real_parts[-1] < box.right:
        real_parts.append(min(real_parts[-1] + spacing(real_parts[-1]), box.right))
    reals = np.array(real_parts)
    outline = np.concatenate(
        [
            reals + 1j * box.bottom,
            box.right + 1j * side(box.right),
            reals[::-1] + 1j * box.top,
            box.left + 1j * side(box.left)[::-1],
            [complex(box.left, box.bottom)],
        ]
    )
    # A phase change of a whole turn between two samples is invisible. Some short steps reveal it.
    probed = np.arange(1, outline.size - 1, 10)
    return np.insert(outline, probed + 1, outline[probed] + np.diff(outline)[probed] / 16)


@kernel
def _refine_roots_and_outline(
    guide: SweepInputs,
    box: SearchBox,
    sines: Complex,
    known_count: int,
    samples: int,
    work: Complex,
    states: NDArray[np.int64],
) -> tuple[int, int]:
    """Iterate from guesses to roots, then trace the mode function round the outline in work[0].

    `sines` holds `known_count` known roots, followed by the guesses. On return, the roots are at
    the front of `sines`, the refined outline is in work[0], and the changes of the function's
    logarithm along it are in work[2]. Return the number of roots and the number of outline
    samples. The second is 0 if the outline could not be refined within `work`.
    """
    previous_sines = work[1]
    values = work[2:4]
    next_sines = work[4]
    results = work[6:]
    count = sines.size - known_count
    for i in range(sines.size):
        states[i] = _FOUND if i < known_count else _MOVING
        previous_sines[i] = sines[i] + 1e-6
    for i in range(count):
        next_sines[i] = sines[known_count + i]
        next_sines[count + i] = previous_sines[known_count + i]
    for iteration in range(_MAX_ITERATIONS):
        sweep_layers(
            guide[0],
            guide[1],
            next_sines[: count if iteration else 2 * count],
            guide[2],
            results,
            guide[3],
        )
        for i in range(0 if iteration else count):
            values[0, known_count + i] = results[0, count + i]
        count = _secant_step(
            guide[0].wavenumber, box, results[0], previous_sines, sines, values, states, next_sines
        )
        if not count:
            break
    roots = 0
    for i in range(sines.size):
        if states[i] == _FOUND:
            sines[roots] = sines[i]
            roots = roots + 1
    return roots, _trace_outline(guide, sines[:roots], samples, work, states)


@kernel
def _trace_outline(
    guide: SweepInputs, roots: Complex, samples: int, work: Complex, marks: NDArray[np.int64]
) -> int:
    """Sample the mode function round the outline in work[0], with the known `roots` divided out.

    Each step over which the function changes too much is halved. Return the final number of
    samples, or 0 if the space or the halvings ran out. `marks` is work space.
    """
    outline = work[0]
    values = work[1]
    changes = work[2]
    midpoints = work[4]
    results = work[6:]
    sweep_layers(guide[0], guide[1], outline[:samples], guide[2], results, guide[3])
    for sample in range(samples):
        values[sample] = results[0, sample] / _deflation_product(outline[sample], roots)
    for step in range(samples - 1):
        changes[step] = _log_ratio(values[step + 1], values[step])
    for _ in range(_MAX_HALVINGS):
        count = 0
        for step in range(samples - 1):
            if _is_step_too_long(outline[:samples], changes[: samples - 1], step):
                midpoints[count] = (outline[step] + outline[step + 1]) / 2
                marks[count] = step
                count = count + 1
        if not count or samples + count > outline.size:
            return 0 if count else samples
        sweep_layers(guide[0], guide[1], midpoints[:count], guide[2], results, guide[3])
        samples += count
        for old in range(samples - count - 1, -1, -1):
            new = old + count
            if count and marks[count - 1] == old:
                count -= 1
                outline[new] = midpoints[count]
                values[new] = results[0, count] / _deflation_product(midpoints[count], roots)
                changes[new] = _log_ratio(values[new + 1], values[new])
                changes[old] = _log_ratio(values[new], values[old])
                new = new - 1
            outline[new] = outline[old]
            values[new] = values[old]
            changes[new] = changes[old]
    return 0


@kernel
def _deflation_product(sine: complex, roots: Complex) -> complex:
    """Return the product of 4 (sine - root) over the known roots, to divide them out.

    The factor 4 prevents underflow when there are many roots.
    """
    product = 1.0 + 0j
    for root in roots:
        product *= 4 * (sine - root)
    return product if product != 0 else complex(np.nan)


@kernel
def _log_ratio(new: complex, old: complex) -> complex:
    """Return the complex logarithm of new/old, or NaN if `old` is 0."""
    ratio = new / old if old != 0 else complex(np.nan)
    return complex(
        0.5 * math.log(ratio.real**2 + ratio.imag**2), math.atan2(ratio.imag, ratio.real)
    )


@kernel
def _is_step_too_long(outline: Complex, changes: Complex, step: int) -> bool:
    """Return whether the function changes too much over one step of the outline.

    A step is also too long if it would change too much at the rate of a neighbouring step.
    """
    is_too_long = not _squared_magnitude(changes[step]) < _MAX_LOG_CHANGE**2
    length = _squared_magnitude(outline[step + 1] - outline[step])
    for neighbour in (max(step - 1, 0), min(step + 1, changes.size - 1)):
        rate = _squared_magnitude(changes[neighbour]) / _squared_magnitude(
            outline[neighbour + 1] - outline[neighbour]
        )
        is_too_long |= length * rate > (2 * _MAX_LOG_CHANGE) ** 2
    return is_too_long


@kernel
def _squared_magnitude(value: complex) -> float:
    return value.real**2 + value.imag**2


@kernel
def _secant_step(
    wavenumber: float,
    box: SearchBox,
    new_values: Complex,
    previous_sines: Complex,
    sines: Complex,
    values: Complex,
    states: NDArray[np.int64],
    next_sines: Complex,
) -> int:
    """Take one secant step for each root that is still moving, and update `states`.

    The other roots are divided out, so that no two converge to the same point. `new_values` is the
    mode function at the moving roots. Put those that still move in `next_sines`, and return their
    number.
    """
    values_read = count = 0
    for i in range(sines.size):
        if states[i] != _MOVING:
            continue
        values[1, i] = new_values[values_read]
        values_read = values_read + 1
        current_product = 1.0 + 0j
        previous_product = 1.0 + 0j
        nearest = np.inf
        for j in range(sines.size):
            if j != i and states[j] != _LOST:
                separation = sines[i] - sines[j]
                current_product = current_product * (4 * separation)
                previous_product = previous_product * (4 * (previous_sines[i] - sines[j]))
                nearest = min(nearest, abs(separation.real) + abs(separation.imag))
        step = 0j
        if values[1, i] != 0 and previous_product != 0:
            ratio = values[0, i] / values[1, i] * (current_product / previous_product)
            step = (sines[i] - previous_sines[i]) / (ratio - 1) if ratio != 1 else complex(np.nan)
        step_size = abs(step)
        max_step = 1.5 * _sine_step(wavenumber, sines[i], -box.bottom)
        # A short step shows convergence only if the secant's two points were close together.
        has_converged = (
            step_size < _CONVERGENCE_TOLERANCE and abs(sines[i] - previous_sines[i]) < 2e-4
        )
        previous_sines[i] = sines[i]
        values[0, i] = values[1, i]
        sines[i] += step * min(max_step / step_size, 1.0) if step_size else 0.0
        s = sines[i]
        if not (
            0 < s.real < box.right + 0.05
            and 1.5 * box.bottom < s.imag < 2 * box.top
            and nearest > _MIN_ROOT_SEPARATION
        ):
            states[i] = _LOST
        elif has_converged and step_size < 0.01 * nearest:
            states[i] = _FOUND
        else:
            next_sines[count] = s
            count = count + 1
    return count

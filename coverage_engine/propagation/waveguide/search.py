"""Find every mode in a box of the complex plane, and prove by a winding number that it is all."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverage_engine.arrays import Complex, Real
from coverage_engine.errors import InputError
from coverage_engine.jit import kernel
from coverage_engine.propagation.smooth_earth import DB_PER_NEPER
from coverage_engine.propagation.waveguide.layers import GROUND_INDEX, Layers
from coverage_engine.propagation.waveguide.sweep import evaluate

_GUIDE_KM = 95.0  # the height by which the spacing of modes is foreseen
_SAMPLE_RADIANS, _GREATEST_CHANGE = 1.2, 1.8
_CONVERGED, _DISTINCT = 2e-7, 3e-8
_MOST_ITERATIONS, _MOST_HALVINGS = 25, 40
_MOST_DEPTH = 0.9
_MOVING, _FOUND, _LOST = range(3)


class Box(NamedTuple):
    """Bounds on the real and imaginary parts of the sine of the eigenangle."""

    left: float
    right: float
    bottom: float
    top: float

    def holds(self, sines: Complex) -> NDArray[np.bool_]:
        """Whether each is inside."""
        real, imag = sines.real, sines.imag
        return (real > self.left) & (real < self.right) & (imag > self.bottom) & (imag < self.top)

    def halves(self) -> tuple["Box", "Box"]:
        """Its parts on each side of a cut near the middle of its longer side."""
        if self.right - self.left > self.top - self.bottom:
            cut = 0.47 * self.left + 0.53 * self.right
            return self._replace(right=cut), self._replace(left=cut)
        cut = 0.53 * self.bottom + 0.47 * self.top
        return self._replace(top=cut), self._replace(bottom=cut)


def box_for(wavenumber: float, limit_db: float) -> Box:
    """The box that holds every mode that loses less than a limit in 1000 km."""
    depth = min(GROUND_INDEX * limit_db / (1000 * DB_PER_NEPER * wavenumber), _MOST_DEPTH)
    return Box(0.02, 1.04 + min(1.5 / (wavenumber * _GUIDE_KM), 2.0), -depth, 0.6 * depth)


def find_modes(layers: Layers, ground: complex, box: Box, guesses: Complex) -> Complex:
    """The sines of all modes in a box, and of any that were met just outside it.

    Good guesses, such as a similar guide's modes, make it quick; none are needed.
    """
    search = _Search(layers, ground, box)
    search.polish(guesses)
    search.complete(box, 0)
    return search.known[np.argsort(-search.known.real)]


class _Search:
    def __init__(self, layers: Layers, ground: complex, box: Box) -> None:
        self._layers, self._ground, self._box = layers, ground, box
        self.known: Complex = np.empty(0, np.complex128)

    def _function(self, sines: Complex) -> Complex:
        return evaluate(self._layers, self._ground, sines)[0]

    def polish(self, guesses: Complex) -> None:
        """Iterate from all the guesses together, and keep the new roots that they reach."""
        if not guesses.size:
            return
        known = self.known.size
        sines = np.concatenate([self.known, guesses])
        states = np.full(sines.size, _MOVING)
        states[:known] = _FOUND
        before, values = sines + 1e-6, np.empty((2, sines.size), np.complex128)
        both = self._function(np.concatenate([before[known:], guesses]))
        values[0, known:], fresh = both[: guesses.size], both[guesses.size :]
        asked = np.empty_like(sines)
        for _ in range(_MOST_ITERATIONS):
            count = _iterate(self._layers.wavenumber, self._box, fresh, before, sines, values, states, asked)
            if not count:
                break
            fresh = self._function(asked[:count])
        self.known = sines[states == _FOUND]

    def complete(self, box: Box, halvings: int) -> None:
        """Add modes until a box has no unknown ones."""
        while (seeds := self._missing(box)).size:
            inside = box.holds(self.known).sum()
            self.polish(seeds)
            if box.holds(self.known).sum() == inside:
                if halvings == _MOST_HALVINGS:
                    raise _unproved()
                for half in box.halves():
                    self.complete(half, halvings + 1)
                return

    def _missing(self, box: Box) -> Complex:
        """A guess for each unknown mode in a box. They are counted by the argument principle."""
        outline = _outline(self._layers.wavenumber, box, self._box.bottom)
        values = self._function(outline)
        for _ in range(_MOST_HALVINGS):
            changes, is_coarse = np.empty(outline.size - 1, np.complex128), np.empty(outline.size - 1, np.bool_)
            _log_changes(outline, values, self.known, changes)
            _mark_coarse(outline, changes, is_coarse)
            coarse = np.flatnonzero(is_coarse)
            if not coarse.size:
                break
            if outline.size > 20_000:
                raise _unproved()
            added = (outline[coarse, None] + np.diff(outline)[coarse, None] * [0.25, 0.5, 0.75]).ravel()
            places = np.repeat(coarse + 1, 3)
            outline, values = np.insert(outline, places, added), np.insert(values, places, self._function(added))
        count = round(changes.imag.sum() / (2 * math.pi)) if not coarse.size else -1
        if count < 0:
            raise _unproved()
        if not count:
            return outline[:0]
        middles = (outline[1:] + outline[:-1]) / 2
        if count == 1:
            return np.array([(middles * changes).sum() / (2j * math.pi)])
        # The winding to the left of any cut says about how many lie there.
        order = np.argsort(middles.real, kind="stable")
        so_far = np.maximum.accumulate(np.cumsum(changes.imag[order])) / (2 * math.pi)
        real = np.interp(np.arange(count) + 0.5, so_far, middles.real[order])
        return real + 1j * (box.bottom + (min(box.top, 0) - box.bottom) * (0.6 + 0.15 * np.cos(2.4 * np.arange(count))))


def _unproved() -> InputError:
    return InputError(
        "the waveguide's modes could not be counted; check that the ground conducts and that "
        "the ionosphere is dense enough to reflect"
    )


@kernel
def _spacing(wavenumber: float, sine: complex, depth: float) -> float:
    """The change of sine that turns the mode function by about a radian."""
    cosine = (abs(1 - sine.real**2) + 2 * depth) ** 0.5
    return min(cosine / (2 * wavenumber * _GUIDE_KM * max(abs(sine.real), 0.3)), 0.15)


@lru_cache(maxsize=64)
def _outline(wavenumber: float, box: Box, bottom: float) -> Complex:
    """A closed ring of samples, anticlockwise, close enough to follow the function's phase."""

    def spacing(real: float) -> float:
        return _SAMPLE_RADIANS * _spacing(wavenumber, complex(real), -0.6 * bottom)

    def side(real: float) -> Real:
        count = math.ceil((box.top - box.bottom) / spacing(real))
        return np.linspace(box.bottom, box.top, count + 2)[1:-1]

    along = [box.left]
    while along[-1] < box.right:
        along.append(min(along[-1] + spacing(along[-1]), box.right))
    reals = np.array(along)
    ring = np.concatenate(
        [
            reals + 1j * box.bottom,
            box.right + 1j * side(box.right),
            reals[::-1] + 1j * box.top,
            box.left + 1j * side(box.left)[::-1],
            [complex(box.left, box.bottom)],
        ]
    )
    # A whole turn between two samples would pass unseen, but for these short steps among them.
    probed = np.arange(1, ring.size - 1, 10)
    return np.insert(ring, probed + 1, ring[probed] + np.diff(ring)[probed] / 16)


@kernel
def _log_changes(outline: Complex, values: Complex, known: Complex, changes: Complex) -> None:
    """From each sample to the next, the change in the logarithm with known roots divided out."""
    last = 0j
    for sample in range(outline.size):
        product = 1.0 + 0j
        for root in known:
            product *= 4 * (outline[sample] - root)
        if sample:
            ratio = values[sample] / values[sample - 1] * (last / product)
            changes[sample - 1] = complex(
                0.5 * math.log(ratio.real**2 + ratio.imag**2), math.atan2(ratio.imag, ratio.real)
            )
        last = product


@kernel
def _mark_coarse(outline: Complex, changes: Complex, is_coarse: NDArray[np.bool_]) -> None:
    """Mark the steps that change too much, or would at the rate of a shorter neighbour."""
    for step in range(changes.size):
        is_coarse[step] = not abs(changes[step]) < _GREATEST_CHANGE
        length = abs(outline[step + 1] - outline[step])
        for other in (max(step - 1, 0), min(step + 1, changes.size - 1)):
            ratio = length / abs(outline[other + 1] - outline[other])
            is_coarse[step] |= ratio * abs(changes[other]) > 2 * _GREATEST_CHANGE


@kernel
def _iterate(
    wavenumber: float,
    box: Box,
    fresh: Complex,
    before: Complex,
    sines: Complex,
    values: Complex,
    states: NDArray[np.int64],
    asked: Complex,
) -> int:
    """A secant step for each moving root, with the others divided out so that none meet.

    `fresh` is the function at the moving roots. Their next places go to `asked`; return how many.
    """
    taken = count = 0
    for i in range(sines.size):
        if states[i] != _MOVING:
            continue
        values[1, i], taken = fresh[taken], taken + 1
        above, below, nearest = 1.0 + 0j, 1.0 + 0j, np.inf
        for j in range(sines.size):
            if j != i and states[j] != _LOST:
                apart = sines[i] - sines[j]
                above, below = above * (4 * apart), below * (4 * (before[i] - sines[j]))
                nearest = min(nearest, abs(apart.real) + abs(apart.imag))
        step = 0j
        if values[1, i] != 0 and below != 0:
            ratio = values[0, i] / values[1, i] * (above / below)
            step = (sines[i] - before[i]) / (ratio - 1) if ratio != 1 else complex(np.nan)
        size, most = abs(step), 1.5 * _spacing(wavenumber, sines[i], -box.bottom)
        # A short step proves nothing if it came of a slope that was taken far away.
        settled = size < _CONVERGED and abs(sines[i] - before[i]) < 2e-4
        before[i], values[0, i] = sines[i], values[1, i]
        sines[i] += step * min(most / size, 1.0) if size else 0.0
        s = sines[i]
        if not (0 < s.real < box.right + 0.05 and 1.5 * box.bottom < s.imag < 2 * box.top and nearest > _DISTINCT):
            states[i] = _LOST
        elif settled and size < 0.01 * nearest:
            states[i] = _FOUND
        else:
            asked[count], count = s, count + 1
    return count

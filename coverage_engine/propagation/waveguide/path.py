"""The field along a row of uniform guides, as a sum of modes."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coverage_engine.core.arrays import Complex, Real
from coverage_engine.core.jit import kernel
from coverage_engine.propagation.ground_wave.smooth_earth import wavenumber_per_km
from coverage_engine.propagation.waveguide import MODE_LIMIT_DB
from coverage_engine.propagation.waveguide.layers import CURVATURE_PER_KM, layers_of
from coverage_engine.propagation.waveguide.modes import NO_GUESSES, Modes, Shapes
from coverage_engine.propagation.waveguide.plasma import Plasma, Vector

VERTICAL = (0.0, 0.0, 1.0)
_EARTH_KM = 2 / CURVATURE_PER_KM


class Guide(NamedTuple):
    """A uniform stretch of the path, which runs to the start of the next."""

    start_km: float
    plasma: Plasma
    field_ut: Vector
    ground: complex
    """The complex permittivity."""


class Dipole(NamedTuple):
    """A short antenna at one end of the path."""

    height_km: float = 0.0
    direction: Vector = VERTICAL


_UPRIGHT = Dipole()


@dataclass(frozen=True)
class ModeSum:
    """How to sum the modes at one frequency."""

    frequency_khz: float
    method: str = "conversion"
    limit_db: float = MODE_LIMIT_DB
    source: Dipole = _UPRIGHT
    receiver: Dipole = _UPRIGHT

    def modes(self, guide: Guide, guesses: Complex = NO_GUESSES) -> Modes:
        """One guide's modes."""
        layers = layers_of(self.frequency_khz, guide.plasma, guide.field_ut)
        return Modes.find(layers, guide.ground, self.limit_db, guesses)

    def along(
        self, guides: Sequence[Guide], distance_km: Real, guesses: Complex = NO_GUESSES
    ) -> tuple[Complex, list[Modes]]:
        """The field over that of flat, perfect ground at rising distances, and the modes met.

        The `guesses` are for the first guide; each later one follows the one before.
        """
        field, met = np.empty(distance_km.size, np.complex128), list[Modes]()
        edges = [*np.searchsorted(distance_km, [each.start_km for each in guides]).tolist(), None]
        before, amplitudes = None, NO_GUESSES
        for index, guide in enumerate(guides):
            met.append(self.modes(guide, met[-1].nearby if met else guesses))
            shapes, rates = Shapes(met[-1]), met[-1].rates
            carry = shapes.converted if self.method == "conversion" else shapes.followed
            amplitudes = carry(before, amplitudes) if before else shapes.excited(*self.source)
            own = slice(edges[index], edges[index + 1])
            terms = amplitudes * shapes.received(*self.receiver)
            _add_up(terms, rates, distance_km[own] - guide.start_km, field[own])
            if index + 1 < len(guides):
                before = shapes
                amplitudes = amplitudes * np.exp(
                    rates * (guides[index + 1].start_km - guide.start_km)
                )
        spreading = (
            2
            * math.pi
            * wavenumber_per_km(self.frequency_khz)
            / (_EARTH_KM * np.sin(distance_km / _EARTH_KM))
        )
        return -cmath.exp(0.25j * math.pi) * distance_km * np.sqrt(spreading) * field, met


@kernel
def _add_up(terms: Complex, rates: Complex, distance_km: Real, field: Complex) -> None:
    """Sum the modes. Over equal steps a product stands in for the exponential."""
    field[:] = 0
    for mode in range(terms.size):
        term, factor, reached_km, step_km = terms[mode], 1.0 + 0j, 0.0, 0.0
        for point in range(field.size):
            if abs(distance_km[point] - reached_km - step_km) > 1e-9:
                step_km = distance_km[point] - reached_km
                factor = cmath.exp(rates[mode] * step_km)
            term, reached_km = term * factor, distance_km[point]
            field[point] += term

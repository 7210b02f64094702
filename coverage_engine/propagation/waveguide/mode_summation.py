"""The field along a sequence of uniform waveguide segments, as a sum of modes."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coverage_engine.core.array_types import Complex, Real
from coverage_engine.core.jit import kernel
from coverage_engine.propagation.ground_wave.smooth_earth import wavenumber_per_km
from coverage_engine.propagation.waveguide import MODE_LIMIT_DB
from coverage_engine.propagation.waveguide.layers import CURVATURE_PER_KM, build_layers
from coverage_engine.propagation.waveguide.modes import NO_GUESSES, ModeFields, WaveguideModes
from coverage_engine.propagation.waveguide.plasma import Plasma, Vector

VERTICAL = (0.0, 0.0, 1.0)
_EARTH_RADIUS_KM = 2 / CURVATURE_PER_KM


class UniformGuide(NamedTuple):
    """A uniform segment of the waveguide, which runs from `start_km` to the start of the next."""

    start_km: float
    plasma: Plasma
    field_ut: Vector
    ground: complex
    """The ground's complex relative permittivity."""
    height_km: float = 80.0
    height_offsets_km: Real = np.zeros(1)
    """Trial offsets of the ionosphere from `height_km`. They change only the phase velocities."""


class Dipole(NamedTuple):
    """A short antenna at one end of the path."""

    height_km: float = 0.0
    direction: Vector = VERTICAL


_VERTICAL_DIPOLE = Dipole()


@dataclass(frozen=True)
class ModeSum:
    """The frequency, method, attenuation limit (dB per 1000 km) and antennas of a mode sum."""

    frequency_khz: float
    method: str = "conversion"
    limit_db: float = MODE_LIMIT_DB
    source: Dipole = _VERTICAL_DIPOLE
    receiver: Dipole = _VERTICAL_DIPOLE

    def find_modes(self, guide: UniformGuide, guesses: Complex = NO_GUESSES) -> WaveguideModes:
        """Return the modes of one segment, starting the search from any `guesses`."""
        layers = build_layers(self.frequency_khz, guide.plasma, guide.field_ut)
        return WaveguideModes.find(layers, guide.ground, self.limit_db, guesses)

    def field_along_path(
        self, guides: Sequence[UniformGuide], distance_km: Real, guesses: Complex = NO_GUESSES
    ) -> tuple[Complex, list[WaveguideModes]]:
        """Return the complex field along a path, and the modes of each segment.

        The field is relative to that over flat, perfect ground. It has one row for each trial
        height offset and one column for each distance. The distances must rise. `guesses` start
        the first segment's mode search. Each later search starts from the previous segment's roots.
        """
        field = np.empty((distance_km.size, guides[0].height_offsets_km.size), np.complex128)
        segment_modes = list[WaveguideModes]()
        edges = [*np.searchsorted(distance_km, [guide.start_km for guide in guides]).tolist(), None]
        previous_fields = None
        amplitudes = NO_GUESSES
        for index, guide in enumerate(guides):
            segment_modes.append(
                self.find_modes(guide, segment_modes[-1].nearby_roots if segment_modes else guesses)
            )
            mode_fields = ModeFields(segment_modes[-1])
            rates = segment_modes[-1].propagation_rates[:, None]
            if guide.height_offsets_km.size > 1:
                rates = rates + np.outer(
                    segment_modes[-1].rate_change_with_height(guide.height_km),
                    guide.height_offsets_km,
                )
            carry = (
                mode_fields.convert_amplitudes
                if self.method == "conversion"
                else mode_fields.carry_amplitudes_wkb
            )
            if previous_fields:
                amplitudes = carry(previous_fields, amplitudes)
            else:
                amplitudes = np.outer(
                    mode_fields.excitation_amplitudes(*self.source), np.ones(field.shape[1])
                )
            points = slice(edges[index], edges[index + 1])
            terms = amplitudes * mode_fields.received_fields(*self.receiver)[:, None]
            _sum_modes(
                terms,
                rates,
                np.empty_like(terms),
                distance_km[points] - guide.start_km,
                field[points],
            )
            if index + 1 < len(guides):
                previous_fields = mode_fields
                amplitudes = amplitudes * np.exp(
                    rates * (guides[index + 1].start_km - guide.start_km)
                )
        spreading = (
            2
            * math.pi
            * wavenumber_per_km(self.frequency_khz)
            / (_EARTH_RADIUS_KM * np.sin(distance_km / _EARTH_RADIUS_KM))
        )
        return -cmath.exp(0.25j * math.pi) * distance_km * np.sqrt(
            spreading
        ) * field.T, segment_modes


@kernel
def _sum_modes(
    terms: Complex, rates: Complex, factors: Complex, distance_km: Real, field: Complex
) -> None:
    """Fill `field` with the sum of `terms` * exp(`rates` * distance), by distance and trial.

    `terms` is overwritten, and `factors` is work space. While the distances are equally spaced,
    the last exponential is reused.
    """
    factors[:] = 1
    reached_km = 0.0
    step_km = 0.0
    for point in range(distance_km.size):
        is_new_step = abs(distance_km[point] - reached_km - step_km) > 1e-9
        step_km = distance_km[point] - reached_km if is_new_step else step_km
        reached_km = distance_km[point]
        for trial in range(terms.shape[1]):
            total = 0j
            for mode in range(len(terms)):
                if is_new_step:
                    factors[mode, trial] = cmath.exp(rates[mode, trial] * step_km)
                terms[mode, trial] *= factors[mode, trial]
                total += terms[mode, trial]
            field[point, trial] = total

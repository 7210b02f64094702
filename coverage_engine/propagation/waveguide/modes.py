"""The modes of one uniform waveguide segment, and their coupling to those of the next segment."""

from dataclasses import dataclass

import numpy as np

from coverage_engine.core.array_types import Complex, Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.jit import kernel
from coverage_engine.propagation.ground_wave.smooth_earth import DB_PER_NEPER
from coverage_engine.propagation.waveguide import MODE_LIMIT_DB, mode_search
from coverage_engine.propagation.waveguide.field_integration import (
    EX,
    EY,
    EZ,
    HY,
    HZ,
    compute_mode_fields,
)
from coverage_engine.propagation.waveguide.layers import (
    CURVATURE_PER_KM,
    GROUND_INDEX,
    IonosphereLayers,
)
from coverage_engine.propagation.waveguide.plasma import Vector

NO_GUESSES: Complex = np.empty(0, np.complex128)
_MAX_DOUBLINGS = 6
_END_WEIGHTS = np.array([251, 897, 633, 739]) / 720  # Gregory's fifth-order end corrections


@dataclass(frozen=True)
class WaveguideModes:
    """The modes of one uniform segment, whose ground has the complex permittivity `ground`."""

    layers: IonosphereLayers
    ground: complex
    roots: Complex
    """The sines of the modes' eigenangles in the flattened waveguide."""
    nearby_roots: Complex
    """`roots` plus those just beyond the attenuation limit, as guesses for a similar segment."""

    @classmethod
    def find(
        cls,
        layers: IonosphereLayers,
        ground: complex,
        limit_db: float = MODE_LIMIT_DB,
        guesses: Complex = NO_GUESSES,
    ) -> "WaveguideModes":
        """Find all modes whose attenuation is under `limit_db` per 1000 km.

        The limit is doubled until it is at least twice the lowest attenuation. After three
        doublings, any mode under the limit is enough.
        """
        for doublings in range(_MAX_DOUBLINGS):
            box = mode_search.box_for_loss_limit(layers.wavenumber, limit_db * 2**doublings)
            guesses = mode_search.find_modes(layers, ground, box, guesses)
            roots = guesses[box.contains(guesses)]
            if roots.size and (roots.imag.max() > box.bottom / 2 or doublings > 2):
                return cls(layers, ground, roots, guesses)
        raise InputError(
            "the waveguide has no mode at this frequency; check the ionosphere and the ground"
        )

    @property
    def sines(self) -> Complex:
        """The sines of the eigenangles at the ground."""
        return self.roots / GROUND_INDEX

    @property
    def attenuation_db(self) -> Real:
        """The attenuation of each mode, in dB per 1000 km."""
        return -1000 * DB_PER_NEPER * self.layers.wavenumber * self.sines.imag

    @property
    def propagation_rates(self) -> Complex:
        """The change per km of each mode's complex logarithm, relative to a wave in free space."""
        return -1j * self.layers.wavenumber * (self.sines - 1)

    def rate_change_with_height(self, height_km: float) -> Complex:
        """Return the change in `propagation_rates` if an ionosphere at `height_km` rises by 1 km.

        Each mode is assumed to keep the same vertical phase change across the flattened waveguide,
        or across the part of the waveguide that it reaches.
        """
        cosine_squared = 1 - self.sines.real**2
        ground_cosine, ceiling_cosine = (
            np.sqrt((cosine_squared + CURVATURE_PER_KM * z).clip(0)) for z in (0, height_km)
        )
        slope = (
            CURVATURE_PER_KM
            * np.maximum(ceiling_cosine, 1e-6)
            / np.maximum(ceiling_cosine - ground_cosine, 1e-6)
        )
        return -0.5j * self.layers.wavenumber * slope / self.sines.real


class ModeFields:
    """The fields of one segment's modes against height, and those of their adjoint modes.

    An adjoint mode is the same wave travelling in the opposite direction.
    """

    def __init__(self, modes: WaveguideModes) -> None:
        self.layers = modes.layers
        self.sines = modes.sines
        self._fields = compute_mode_fields(modes.layers, modes.ground, modes.roots)
        self._adjoints = compute_mode_fields(modes.layers.adjoint(), modes.ground, modes.roots)
        self._self_overlaps = self._overlaps(self)

    def _overlaps(self, other: "ModeFields") -> Complex:
        """Return the overlap integral of each of these modes (rows) with each of `other`'s."""
        result = np.empty((self.sines.size, other.sines.size), np.complex128)
        _integrate_overlaps(self._adjoints, other._fields, result)
        return result * self.layers.node_km

    def _electric_field_at(self, fields: Complex, height_km: float) -> Complex:
        """Return Ex, Ey and Ez of each mode at a height, by a cubic through the nearest nodes."""
        position = height_km / self.layers.node_km
        first = min(max(int(position) - 1, 0), fields.shape[2] - 4)
        a, b, c, d = (position - first - node for node in range(4))
        weights = -b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6
        return (fields[:, : EZ + 1, first : first + 4] * weights).sum(axis=2)

    def excitation_amplitudes(self, height_km: float, dipole: Vector) -> Complex:
        """Return the amplitude that a transmitting dipole gives each mode, by reciprocity."""
        backward = self._electric_field_at(self._adjoints, height_km)
        coupling = (
            -dipole[0] * backward[:, EX] + dipole[1] * backward[:, EY] + dipole[2] * backward[:, EZ]
        )
        return (
            1j
            * np.sqrt(self.sines)
            * coupling
            / (self.layers.wavenumber * self._self_overlaps.diagonal())
        )

    def received_fields(self, height_km: float, dipole: Vector) -> Complex:
        """Return each mode's electric field along the direction of a receiving dipole."""
        return (self._electric_field_at(self._fields, height_km) * dipole).sum(axis=1)

    def convert_amplitudes(self, previous: "ModeFields", amplitudes: Complex) -> Complex:
        """Return the amplitudes, by mode and trial, just after a boundary (mode conversion).

        They match the field that the `previous` segment's modes have with `amplitudes`.
        """
        # The modes are orthogonal except for integration error. Solving stops that error growing.
        return np.linalg.solve(
            self._self_overlaps, np.einsum("mn,nt->mt", self._overlaps(previous), amplitudes)
        )

    def carry_amplitudes_wkb(self, previous: "ModeFields", amplitudes: Complex) -> Complex:
        """Return the amplitudes, by mode and trial, just after a boundary (WKB approximation).

        Each mode of the `previous` segment passes entirely into the most similar mode of this one.
        """
        from scipy.optimize import linear_sum_assignment

        coupling = self._overlaps(previous) / self._self_overlaps.diagonal()[:, None]
        similarity = coupling * previous._overlaps(self).T / previous._self_overlaps.diagonal()
        new, old = linear_sum_assignment(np.abs(similarity), maximize=True)
        is_similar = np.abs(similarity[new, old]) > 0.05
        new = new[is_similar]
        old = old[is_similar]
        result = np.zeros((self.sines.size, amplitudes.shape[1]), np.complex128)
        result[new] = (
            amplitudes[old] * (coupling[new, old] / np.sqrt(similarity[new, old]))[:, None]
        )
        return result


def thin_ionosphere_notes(segment_modes: list[WaveguideModes]) -> list[str]:
    """Return a warning if any segment's ionosphere ends before it becomes dense."""
    if any(modes.layers.is_thin for modes in segment_modes):
        return [
            "The ionosphere is so thin at the top of its profile that the field strength depends "
            "on the height at which the profile is cut off."
        ]
    return []


@kernel
def _integrate_overlaps(adjoints: Complex, fields: Complex, result: Complex) -> None:
    """Fill `result[m, n]` with the integral over height of `_flux`, in units of the node spacing.

    m is the index of the adjoint mode, and n is that of the forward mode.
    """
    for m in range(len(adjoints)):
        for n in range(len(fields)):
            adjoint = adjoints[m]
            forward = fields[n]
            real = imag = 0.0
            for node in range(min(adjoint.shape[1], forward.shape[1])):
                term = _flux(adjoint, forward, node)
                real = real + term.real
                imag = imag + term.imag
            result[m, n] = complex(real, imag)
            for node in range(_END_WEIGHTS.size):
                result[m, n] += (_END_WEIGHTS[node] - 1) * _flux(adjoint, forward, node)


@kernel
def _flux(adjoint: Complex, forward: Complex, node: int) -> complex:
    """Return the integrand of the overlap between an adjoint and a forward mode, at one node."""
    return (
        adjoint[HZ, node] * forward[EY, node]
        + adjoint[EY, node] * forward[HZ, node]
        - adjoint[HY, node] * forward[EZ, node]
        - adjoint[EZ, node] * forward[HY, node]
    )

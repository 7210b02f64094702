"""The waveguide method over a region: mode sums along radials, interpolated between them."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.array_types import Complex, Real
from coverage_engine.core.jit import kernel
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.earth_data import Earth
from coverage_engine.mapping.model_interface import Provenance, Variables, level_and_phase
from coverage_engine.mapping.radial_fan import RadialFan
from coverage_engine.models.low_band.d_region import DRegionModel
from coverage_engine.models.low_band.ionosphere_variation import (
    FADING_DEPTH,
    SKY_SHARE,
    variation_scale,
)
from coverage_engine.models.low_band.settings import WaveguideSettings
from coverage_engine.propagation import fading_statistics
from coverage_engine.propagation.ground_wave.smooth_earth import wavelength_km
from coverage_engine.propagation.waveguide.mode_summation import ModeSum, UniformGuide
from coverage_engine.propagation.waveguide.modes import NO_GUESSES, thin_ionosphere_notes
from coverage_engine.propagation.waveguide.plasma import wait_plasma
from coverage_engine.stations.transmitter import Transmitter

_SAMPLING_BY_QUALITY = {
    "draft": (400.0, 0, 2.0),
    "standard": (160.0, 2, 1.0),
    "fine": (80.0, 1, 0.5),
    "exact": (40.0, 0, 0.25),
}
"""For each quality: the km between radials, the maximum number of times that this is halved, and
the coarseness, which scales the change in conditions allowed within one segment."""
_REFINE_ERROR_DB = 1.0
_REFINE_FRACTION = 0.15
_FINE_COARSENESS = 0.7
_CELL_KM = 50.0
_GROUND_RESOLUTION_KM = 15.0
_DARKNESS_STEP = 0.07
_FIELD_STEP_UT = 4.0
_GROUND_STEP = 0.2
_GOOD_GROUND_IMPEDANCE = 0.03  # up to this surface impedance, its effect on a mode is linear
_RADIALS_PER_BLOCK = 4


class WaveguidePredictor:
    """The waveguide field of an omnidirectional station, at points of the site's plane.

    `height_sd_km` is the standard deviation of the ionosphere's height by night, or None for an
    ionosphere that does not vary.
    """

    def __init__(
        self,
        earth: Earth,
        quality: str,
        settings: WaveguideSettings,
        ionosphere: DRegionModel,
        height_sd_km: float | None,
        transmitter: Transmitter,
        region: Region,
        workers: Workers,
    ) -> None:
        from scipy.ndimage import uniform_filter1d

        khz = transmitter.frequency_khz
        self._rim_km = region.padded_limit_km
        self._ionosphere = ionosphere
        self._transmitter = transmitter
        self._height_offsets_km = (
            np.zeros(1)
            if height_sd_km is None
            else height_sd_km * fading_statistics.HEIGHT_DEVIATES
        )
        self._ground = earth.site_ground(
            transmitter,
            region if region.is_path else region.with_coarser_detail(_GROUND_RESOLUTION_KM),
        )
        spacing_km, halvings, coarseness = _SAMPLING_BY_QUALITY[quality]
        self._fan = RadialFan(region, spacing_km / 2**halvings, 24 * 2**halvings)
        if not self._fan.is_evenly_spaced:
            halvings = 0
        paths = self._segment_radials(
            region.reach_km, min(coarseness, _FINE_COARSENESS) if halvings else coarseness
        )
        self._step_km = min(wavelength_km(khz) / 4, 5.0)
        distance_km = np.maximum(
            self._step_km * np.arange(int(region.reach_km / self._step_km) + 3), 1.0
        )
        self._fields = np.empty((len(paths), distance_km.size), np.complex64)
        self._moments = np.empty(
            (0 if height_sd_km is None else 2, *self._fields.shape), np.float32
        )
        solver = ModeSum(khz, settings.mode_sum, settings.mode_limit_db)
        mode_counts = []
        notes = set[str]()

        def solve(radials: NDArray[np.intp], block: slice) -> None:
            """Sum the modes along a block of radials. Each search starts from the last radial's."""
            guesses = NO_GUESSES
            for radial in radials[block]:
                trials, segment_modes = solver.field_along_path(paths[radial], distance_km, guesses)
                self._fields[radial] = trials[0]
                if self._moments.size:
                    power, depth = fading_statistics.power_moments_from_trials(trials)
                    self._moments[:, radial] = 10 * np.log10(power), depth
                guesses = segment_modes[0].nearby_roots
                mode_counts.append(max(modes.roots.size for modes in segment_modes))
                notes.update(thin_ionosphere_notes(segment_modes))

        solved = new = np.union1d(np.arange(0, len(paths), 2**halvings), [len(paths) - 1])
        for halvings_left in range(halvings, -1, -1):
            workers.run(
                "Computing waveguide modes", partial(solve, new), new.size, _RADIALS_PER_BLOCK
            )
            solved = np.union1d(solved, new)
            new = _radials_to_add(solved, self._fields[solved]) if halvings_left else new
        self._solved_radials = solved
        self._fields = self._fields[solved]
        self._moments = self._moments[:, solved]
        # Neighbouring radials must be brought into phase for interpolation, or they would cancel.
        products = np.roll(self._fields, -1, axis=0) * self._fields.conj()
        self._phase_differences = np.angle(
            uniform_filter1d(products, round(400 / self._step_km), axis=1)
        )
        self.provenance: Provenance = (
            self._ground.provenance
            | vars(settings)
            | ionosphere.provenance
            | {
                "waveguide_radials": solved.size,
                "segments": sum(len(paths[radial]) for radial in solved),
                "most_modes": max(mode_counts),
            }
        )
        self.profile_variables = self._ground.profile_variables
        self.assumptions = [*self._ground.map.notes, *sorted(notes)]

    def _segment_radials(self, reach_km: float, coarseness: float) -> list[list[UniformGuide]]:
        """Divide each radial into uniform segments, each with the mean conditions along it.

        `coarseness` scales the change in conditions that starts a new segment.
        """
        khz = self._transmitter.frequency_khz
        fan = self._fan
        cell_km = _CELL_KM * (0.5 if coarseness <= _FINE_COARSENESS else 1)
        middles_km = cell_km * (np.arange(math.ceil(reach_km / cell_km)) + 0.5)
        samples = self._ionosphere.sample_radials(fan, middles_km)
        # The ground's effect on a mode is proportional to its impedance, so impedance is averaged.
        impedance = self._ground.moving_averages(
            self._ground.surface_impedances(khz), fan.angles, middles_km, cell_km / 2, reach_km
        )
        scaled_impedance = np.arcsinh(np.abs(impedance) / _GOOD_GROUND_IMPEDANCE)
        features = np.stack(
            [
                samples.effective_darkness / _DARKNESS_STEP,
                scaled_impedance / _GROUND_STEP,
                *samples.field_ut / _FIELD_STEP_UT,
            ],
            axis=-1,
        )
        values = np.stack(
            [
                *samples[:2],
                variation_scale(samples.darkness),
                impedance.real,
                impedance.imag,
                *samples.field_ut,
            ],
            axis=-1,
        )
        paths = []
        is_start = np.empty(middles_km.size, np.bool_)
        for radial_features, radial_values in zip(features / coarseness, values, strict=True):
            _mark_segment_starts(radial_features, is_start)
            starts = np.flatnonzero(is_start)
            means = (
                np.add.reduceat(radial_values, starts)
                / np.diff(starts, append=is_start.size)[:, None]
            )
            paths.append(
                [
                    UniformGuide(
                        start * cell_km,
                        wait_plasma(hprime, beta),
                        (ahead, left, up),
                        complex(real, imag) ** -2,
                        hprime,
                        scale * self._height_offsets_km,
                    )
                    for start, (hprime, beta, scale, real, imag, ahead, left, up) in zip(
                        starts.tolist(), means.tolist(), strict=True
                    )
                ]
            )
        return paths

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """Return the field strength and its phase at each point.

        If the ionosphere varies, `field_strength` is the mean power, and FADING_DEPTH and
        SKY_SHARE are added.
        """
        from scipy.ndimage import map_coordinates

        distance = np.maximum(np.hypot(x_km, y_km), checks.MIN_DISTANCE_KM)
        inside = distance <= self._rim_km
        field = np.empty(x_km.size, np.complex64)
        steps = np.fmin(distance / self._step_km, self._fields.shape[1] - 1.001)
        turns = np.interp(
            self._fan.fractional_indices(x_km, y_km),
            self._solved_radials,
            range(self._solved_radials.size),
        )
        _interpolate_fields(self._fields, self._phase_differences, turns, steps, field)
        volts = np.where(inside, 1000 * self._transmitter.cmf_v / distance, np.nan).astype(
            np.float32
        )
        variables = dict(
            zip(("field_strength", "phase"), level_and_phase(volts * field), strict=True)
        )
        if self._moments.size:
            level, variables[FADING_DEPTH] = (
                map_coordinates(moment, (turns, steps), order=1, mode="nearest")
                for moment in self._moments
            )
            variables |= {
                "field_strength": level + 20 * np.log10(volts),
                SKY_SHARE: np.ones_like(level),
            }
        return variables


def _radials_to_add(radials: NDArray[np.intp], fields: Complex) -> NDArray[np.intp]:
    """Return the indices of the radials to solve next, from those solved and their `fields`.

    If a radial's level differs too much from the interpolation between its two neighbours, a new
    radial is added halfway to each neighbour.
    """
    if radials.size < 3:  # too few radials to estimate the error
        return np.setdiff1d(radials.sum() // radials.size, radials)
    levels = level_and_phase(fields)[0]
    gaps = np.diff(radials)
    fraction = (gaps[:-1] / (gaps[:-1] + gaps[1:]))[:, None]
    errors = levels[:-2] + fraction * (levels[2:] - levels[:-2]) - levels[1:-1]
    needs_refining = np.pad(
        (np.abs(errors) > _REFINE_ERROR_DB).mean(axis=1) > _REFINE_FRACTION, 1, "edge"
    )
    return (radials[:-1] + gaps // 2)[(needs_refining[:-1] | needs_refining[1:]) & (gaps > 1)]


@kernel
def _mark_segment_starts(features: Real, is_start: NDArray[np.bool_]) -> None:
    """Mark each cell (row) where a feature differs by over 1 from the current segment's start."""
    start = 0
    for cell in range(len(features)):
        for feature in range(features.shape[1]):
            start = cell if abs(features[cell, feature] - features[start, feature]) > 1 else start
        is_start[cell] = start == cell


@kernel
def _interpolate_fields(
    fields: Complex, phase_differences: Real, turns: Real, steps: Real, result: Complex
) -> None:
    """Interpolate complex `fields` at fractional radials (`turns`) and `steps` into `result`.

    The two radials are rotated to a common phase first, using `phase_differences` in radians.
    """
    for i in range(result.size):
        left = int(turns[i])
        step = int(steps[i])
        right = min(left + 1, len(fields) - 1)
        across = turns[i] - left
        outward = steps[i] - step
        on_left = fields[left, step] + outward * (fields[left, step + 1] - fields[left, step])
        on_right = fields[right, step] + outward * (fields[right, step + 1] - fields[right, step])
        phase_difference = phase_differences[left, step]
        result[i] = (1 - across) * on_left * np.exp(
            1j * across * phase_difference
        ) + across * on_right * np.exp(1j * (across - 1) * phase_difference)

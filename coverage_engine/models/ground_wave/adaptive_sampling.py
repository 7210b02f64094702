"""Adaptive sampling of mixed ground: radials are added until they agree with exact paths."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from coverage_engine.core.array_types import Real
from coverage_engine.core.workers import Workers
from coverage_engine.earth.conductivity.path_tracing import allocate_trace_buffers
from coverage_engine.earth.geometry.region import Region
from coverage_engine.models.ground_wave import non_millington_radials, radial_kernels
from coverage_engine.models.ground_wave.radial_kernels import GroundScene, RadialValues
from coverage_engine.propagation.ground_wave.distance_table import Float32Array
from coverage_engine.propagation.ground_wave.millington_sums import split_near_and_far
from coverage_engine.propagation.ground_wave.non_millington_methods import MixedPathMethod

_MAX_NODES = 50_000_000
_MIN_STEPS = 400
_MAX_STEPS = 2000
_RADIALS_PER_BLOCK = 256
_PATHS_PER_RADIAL = 5  # one radial takes about as long as this many exact paths
_MAX_REFINEMENT_FOR_TARGET = 6.0
_MIN_REFINEMENT = 0.15
_COARSE_RADIALS = 360
_COARSE_STEPS = 240


@dataclass(frozen=True)
class SamplingQuality:
    """The initial spacing of radials and steps in pixels, and the errors that make it finer.

    Each pair of errors is the 95th and the 99th percentile in dB. Radials are added until the
    errors meet `target_error_db`. If the ground is so irregular that six times as many radials do
    not meet it, refinement continues only until the errors meet `max_error_db`.
    """

    spacing: float
    target_error_db: tuple[float, float]
    max_error_db: tuple[float, float]


QUALITIES = {
    "draft": SamplingQuality(2.0, (0.4, 1.0), (0.8, 1.6)),
    "standard": SamplingQuality(0.9, (0.08, 0.22), (0.17, 0.32)),
    "fine": SamplingQuality(0.5, (0.025, 0.07), (0.05, 0.1)),
    "exact": None,
}


def curve_reach_km(region: Region) -> float:
    """Return the distance that the curve tables must cover, a little beyond the last receiver."""
    return 1.1 * max(region.reach_km, min(region.limit_km, 1.5 * region.reach_km))


class MixedGroundSampler:
    """The ground wave's field or phase at any points of a region, over mixed ground.

    Values are interpolated from a fan of radials, unless an exact path to each receiver is cheaper
    or `quality` is None. If `mixing` is None, the method is Millington's.

    If the field will be added in power to another field of at least `mask_dbuvm`, its errors are
    weighted by its share of that sum. A sampler of phase takes that share from `amplitude`, the
    sampler of the field strength.
    """

    def __init__(
        self,
        scene: GroundScene,
        mixing: MixedPathMethod | None,
        region: Region,
        quality: SamplingQuality | None,
        workers: Workers,
        mask_dbuvm: float = -np.inf,
        amplitude: "MixedGroundSampler | None" = None,
    ) -> None:
        self._scene = scene
        self._mixing = mixing
        self._mask_dbuvm = mask_dbuvm
        self._amplitude = amplitude
        self.fan: RadialValues | None = None
        self.error_95_db = 0.0
        if (
            quality is not None
            and scene.ground.cells.size + scene.ground.measured_sectors.ground_classes.size > 1
        ):
            self._refine(region, quality, workers)

    def values_at(self, x_km: Real, y_km: Real) -> Float32Array:
        """Return the value at points of the site's plane, or NaN beyond the region's limit."""
        scene = self._scene
        fan = self.fan
        result = np.empty(x_km.size, np.float32)
        work = np.empty((3, x_km.size), np.float32)
        edges, kinds = allocate_trace_buffers(scene.ground)
        if self._mixing:
            result[:] = np.nan
            if fan:
                non_millington_radials.fill_from_fan(scene, fan, x_km, y_km, work, result)
            non_millington_radials.fill_from_exact_paths(
                scene, self._mixing, x_km, y_km, edges, kinds, result
            )
        elif fan:
            radial_kernels.fill_from_fan(scene, fan, x_km, y_km, work, edges, kinds, result)
        else:
            radial_kernels.fill_from_exact_paths(scene, x_km, y_km, edges, kinds, result)
        return result

    def _values_at_samples(self, region: Region, workers: Workers) -> Float32Array:
        """Return the value at each of the region's sample points, computed in parallel."""
        x, y = region.samples
        values = np.empty(x.size, np.float32)
        workers.without_progress.run(
            "", lambda part: np.copyto(values[part], self.values_at(x[part], y[part])), x.size, 512
        )
        return values

    def _refine(self, region: Region, quality: SamplingQuality, workers: Workers) -> None:
        """Set `fan`, adding radials until it agrees with exact paths at the sample points.

        `fan` is left as None if exact paths to all receivers would be cheaper.
        """
        reach = region.reach_km
        pixels = min(max(reach / region.resolution_km, _MIN_STEPS), _MAX_STEPS)
        first_steps = pixels / quality.spacing
        min_radials = (
            region.sector_rad[1]
            * first_steps
            * (1 if self._mask_dbuvm == -np.inf else _MIN_REFINEMENT)
        )
        if region.receiver_count < max(region.samples[0].size, _PATHS_PER_RADIAL * min_radials):
            return
        if self._mask_dbuvm == np.inf:  # any error is acceptable, so the fan is not checked
            count = 4 * math.ceil(region.sector_rad[1] * _COARSE_RADIALS / (8 * math.pi) + 1e-9)
            self.fan = self._compute_fan(
                region, count, reach / _COARSE_STEPS, _COARSE_STEPS + 2, workers
            )
            return
        exact = self._values_at_samples(region, workers)
        level = self._amplitude.values_at(*region.samples) if self._amplitude else exact
        shares = expit((level - self._mask_dbuvm) * math.log(10) / 10)
        refinement = max(float(np.nanmax(shares, initial=0)) ** 0.5, _MIN_REFINEMENT)
        while True:
            self.fan = None
            self.error_95_db = 0.0
            count = 4 * math.ceil(region.sector_rad[1] * first_steps * refinement / 4 + 1e-9)
            steps = int(
                min(
                    first_steps * min(refinement, refinement**0.2),
                    _MAX_NODES / count,
                )
            )
            if region.receiver_count < _PATHS_PER_RADIAL * count or steps < _MIN_STEPS / 16:
                return
            self.fan = self._compute_fan(region, count, reach / steps, steps + 2, workers)
            errors = shares * np.abs(self.values_at(*region.samples) - exact)
            errors = np.sort(errors[~np.isnan(errors)] if np.isfinite(errors).any() else [0.0])
            errors = np.interp([0.95, 0.99], np.linspace(0, 1, errors.size), errors)
            self.error_95_db = float(errors[0])
            ratio_to_target = max(errors / quality.target_error_db)
            ratio_to_max = max(errors / quality.max_error_db)
            if ratio_to_target <= 1 or (
                ratio_to_max <= 1 and 1.5 * refinement > _MAX_REFINEMENT_FOR_TARGET
            ):
                return
            # Most of the error lies between radials, and falls about as fast as their spacing.
            factor_for_target = min(1.2 * ratio_to_target, _MAX_REFINEMENT_FOR_TARGET / refinement)
            refinement *= max(factor_for_target, 1.2 * ratio_to_max, 1.5)

    def _compute_fan(
        self, region: Region, count: int, step_km: float, steps: int, workers: Workers
    ) -> RadialValues:
        """Compute `count` + 2 radials across the region's sector, each with `steps` steps."""
        start, span = region.sector_rad
        spacing = span / count
        # The offset of half a spacing keeps radials from running along the edges of raster cells.
        fan = RadialValues(
            start - spacing / 2,
            spacing,
            np.empty((count + 2, steps), dtype=np.float32),
            np.empty((count + 2, steps), dtype=np.uint16),
            split_near_and_far(
                self._scene.curves[:1] * 0 if self._mixing else self._scene.curves, step_km, steps
            ),
        )

        def fill(block: slice) -> None:
            buffers = allocate_trace_buffers(self._scene.ground)
            if self._mixing:
                non_millington_radials.fill_radials(
                    self._scene, self._mixing, fan, block.start, block.stop, *buffers
                )
            else:
                radial_kernels.fill_radials(self._scene, fan, block.start, block.stop, *buffers)

        workers.run("Computing radials", fill, count + 2, _RADIALS_PER_BLOCK)
        return fan

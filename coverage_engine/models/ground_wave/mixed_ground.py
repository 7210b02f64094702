"""Choose how finely to sample a mixed ground, and prove the choice on exact paths."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from coverage_engine.core.arrays import Real
from coverage_engine.core.workers import Workers
from coverage_engine.earth.conductivity.tracing import trace_buffers
from coverage_engine.earth.geometry.region import Region
from coverage_engine.models.ground_wave import other_radials, radials
from coverage_engine.models.ground_wave.radials import Fan, Scene
from coverage_engine.propagation.ground_wave.ladder import Table
from coverage_engine.propagation.ground_wave.millington_radial import split
from coverage_engine.propagation.ground_wave.other_mixing import Mixing

_MOST_NODES = 50_000_000
_FEWEST_STEPS, _MOST_STEPS = 400, 2000
_RADIALS_A_BLOCK = 256
_PATHS_A_RADIAL = 5  # a radial costs about as much as this many receivers' own paths
_EASY_REFINEMENT = 6.0
_COARSEST = 0.15
_ROUGH_RADIALS, _ROUGH_STEPS = 360, 240


@dataclass(frozen=True)
class Quality:
    """The first spacing of radials and steps, in pixels, and the errors that make it finer.

    Errors are the 95th and 99th percentiles in dB. Refinement seeks `aim_db`; on ground so
    ragged that six times the radials do not reach it, it goes on only as far as `bound_db`.
    """

    spacing: float
    aim_db: tuple[float, float]
    bound_db: tuple[float, float]


QUALITIES = {
    "draft": Quality(2.0, (0.4, 1.0), (0.8, 1.6)),
    "standard": Quality(0.9, (0.08, 0.22), (0.17, 0.32)),
    "fine": Quality(0.5, (0.025, 0.07), (0.05, 0.1)),
    "exact": None,
}


def curve_reach_km(region: Region) -> float:
    """How far the tables must run: radials end a little beyond the last receiver."""
    return 1.1 * max(region.reach_km, min(region.limit_km, 1.5 * region.reach_km))


class MixedGround:
    """The field at any points of a region, by the cheapest means that is accurate.

    Without `mixing`, the method is Millington's. If the field is only to be added in power to
    one of at least `mask_dbuvm`, its errors count by its share of that sum. A phase has
    the share of its `amplitude`.
    """

    def __init__(
        self,
        scene: Scene,
        mixing: Mixing | None,
        region: Region,
        quality: Quality | None,
        workers: Workers,
        mask_dbuvm: float = -np.inf,
        amplitude: "MixedGround | None" = None,
    ) -> None:
        self._scene, self._mixing = scene, mixing
        self._mask_dbuvm, self._amplitude = mask_dbuvm, amplitude
        self.fan: Fan | None = None
        self.error_95_db = 0.0
        if quality is not None and scene.ground.cells.size + scene.ground.wedges.kinds.size > 1:
            self._refine(region, quality, workers)

    def at(self, x_km: Real, y_km: Real) -> Table:
        """The value at points of the site's plane; NaN beyond the region's limit."""
        scene, fan = self._scene, self.fan
        result, work = np.empty(x_km.size, np.float32), np.empty((3, x_km.size), np.float32)
        edges, kinds = trace_buffers(scene.ground)
        if self._mixing:
            result[:] = np.nan
            if fan:
                other_radials.from_fan(scene, fan, x_km, y_km, work, result)
            other_radials.from_own_paths(scene, self._mixing, x_km, y_km, edges, kinds, result)
        elif fan:
            radials.from_fan(scene, fan, x_km, y_km, work, edges, kinds, result)
        else:
            radials.from_own_paths(scene, x_km, y_km, edges, kinds, result)
        return result

    def _at_samples(self, region: Region, workers: Workers) -> Table:
        x, y = region.samples
        found = np.empty(x.size, np.float32)
        workers.quiet.run(
            "", lambda part: np.copyto(found[part], self.at(x[part], y[part])), x.size, 512
        )
        return found

    def _refine(self, region: Region, quality: Quality, workers: Workers) -> None:
        """Add radials until the samples agree with their own paths, or own paths are cheaper."""
        reach = region.reach_km
        pixels = min(max(reach / region.resolution_km, _FEWEST_STEPS), _MOST_STEPS)
        first_steps = pixels / quality.spacing
        fewest = region.sector[1] * first_steps * (1 if self._mask_dbuvm == -np.inf else _COARSEST)
        if region.receivers < max(region.samples[0].size, _PATHS_A_RADIAL * fewest):
            return
        if self._mask_dbuvm == np.inf:  # no error counts, so there is nothing to prove
            count = 4 * math.ceil(region.sector[1] * _ROUGH_RADIALS / (8 * math.pi) + 1e-9)
            self.fan = self._fan(region, count, reach / _ROUGH_STEPS, _ROUGH_STEPS + 2, workers)
            return
        exact = self._at_samples(region, workers)
        level = self._amplitude.at(*region.samples) if self._amplitude else exact
        shares = expit((level - self._mask_dbuvm) * math.log(10) / 10)
        finer = max(float(np.nanmax(shares, initial=0)) ** 0.5, _COARSEST)
        while True:
            self.fan, self.error_95_db = None, 0.0
            count = 4 * math.ceil(region.sector[1] * first_steps * finer / 4 + 1e-9)
            steps = int(
                min(
                    first_steps * min(finer, finer**0.2),
                    _MOST_NODES / count,
                )
            )
            if region.receivers < _PATHS_A_RADIAL * count or steps < _FEWEST_STEPS / 16:
                return
            self.fan = self._fan(region, count, reach / steps, steps + 2, workers)
            errors = shares * np.abs(self.at(*region.samples) - exact)
            errors = np.sort(errors[~np.isnan(errors)] if np.isfinite(errors).any() else [0.0])
            errors = np.interp([0.95, 0.99], np.linspace(0, 1, errors.size), errors)
            self.error_95_db = float(errors[0])
            over_aim, over_bound = max(errors / quality.aim_db), max(errors / quality.bound_db)
            if over_aim <= 1 or (over_bound <= 1 and 1.5 * finer > _EASY_REFINEMENT):
                return
            # Most of the error lies between radials, and falls about as fast as their spacing.
            easy = min(1.2 * over_aim, _EASY_REFINEMENT / finer)
            finer *= max(easy, 1.2 * over_bound, 1.5)

    def _fan(self, region: Region, count: int, step_km: float, steps: int, workers: Workers) -> Fan:
        start, span = region.sector
        spacing = span / count
        # Half a spacing off the axes, no radial runs along the edges of a raster's cells.
        fan = Fan(
            start - spacing / 2,
            spacing,
            np.empty((count + 2, steps), dtype=np.float32),
            np.empty((count + 2, steps), dtype=np.uint16),
            split(
                self._scene.curves[:1] * 0 if self._mixing else self._scene.curves, step_km, steps
            ),
        )

        def fill(block: slice) -> None:
            buffers = trace_buffers(self._scene.ground)
            if self._mixing:
                other_radials.fill_radials(
                    self._scene, self._mixing, fan, block.start, block.stop, *buffers
                )
            else:
                radials.fill_radials(self._scene, fan, block.start, block.stop, *buffers)

        workers.run("Walking radials", fill, count + 2, _RADIALS_A_BLOCK)
        return fan

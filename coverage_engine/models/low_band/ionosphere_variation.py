"""The ionosphere's variation over a region, and the levels that it gives."""

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.model_interface import Provenance, Variables
from coverage_engine.mapping.radial_fan import RadialFan
from coverage_engine.models.low_band.d_region import DRegionModel
from coverage_engine.models.low_band.settings import VariationSettings
from coverage_engine.propagation import fading_statistics

FADING_DEPTH, SKY_SHARE = "_depth", "_sky_share"
"""What a method adds to its variables, when its `field_strength` is the mean power."""
_DAYTIME_SCALE = 0.4
_RADIAL_SPACING_KM = 300.0
_CELL_KM = 100.0


def variation_scale(darkness: Real) -> Real:
    """The share of the night's variation that a place has."""
    return _DAYTIME_SCALE + (1 - _DAYTIME_SCALE) * darkness


class PathVariation:
    """The variation on the paths to points of a site's plane."""

    def __init__(
        self, settings: VariationSettings, ionosphere: DRegionModel, region: Region
    ) -> None:
        self.settings = settings
        self._time_percent = settings.time_percent or 50.0
        self._fan = RadialFan(region, _RADIAL_SPACING_KM)
        cells = np.arange(int(region.reach_km / _CELL_KM) + 2)
        scales = variation_scale(ionosphere.sample_radials(self._fan, _CELL_KM * cells).darkness)
        self._mean_scales = np.cumsum(scales, axis=1) / (cells + 1)
        self.provenance: Provenance = {
            "time_percent": self._time_percent,
            "height_sd_km": settings.height_sd_km,
            "sky_wave_sd_db": settings.sky_wave_sd_db,
        }
        level = (
            "the median"
            if self._time_percent == 50
            else f"exceeded {self._time_percent:g} % of the time"
        )
        self.note = (
            f"The field is {level}, as the ionosphere varies: by night by "
            f"{settings.height_sd_km:g} km and {settings.sky_wave_sd_db:g} dB, and less by day. "
            "Few records support those figures. The phase is that under the mean ionosphere."
        )

    def scale_at(self, x_km: Real, y_km: Real) -> Real:
        """The mean along each path."""
        from scipy.ndimage import map_coordinates

        if np.ptp(self._mean_scales) < 1e-9:
            return np.full(x_km.size, self._mean_scales[0, 0])
        positions = (
            self._fan.fractional_indices(x_km, y_km),
            np.nan_to_num(np.hypot(x_km, y_km)) / _CELL_KM,
        )
        return map_coordinates(self._mean_scales, positions, order=1, mode="nearest")

    def moments_to_levels(self, variables: Variables, scales: Real) -> Variables:
        """The level asked for and its spread, in place of the moments."""
        strength_sd_db = self.settings.sky_wave_sd_db * scales * variables.pop(SKY_SHARE)
        level, spread = fading_statistics.level_and_spread_db(
            variables.pop(FADING_DEPTH), strength_sd_db, self._time_percent
        )
        field = variables["field_strength"] + level.astype(np.float32)
        return variables | {
            "field_strength": field,
            "spread": (spread + 0 * field).astype(np.float32),
        }

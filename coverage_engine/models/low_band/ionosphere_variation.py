"""The ionosphere's variation in time over a region, and the field-strength levels that result."""

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.model_interface import Provenance, Variables
from coverage_engine.mapping.radial_fan import RadialFan
from coverage_engine.models.low_band.d_region import DRegionModel
from coverage_engine.models.low_band.settings import VariationSettings
from coverage_engine.propagation import fading_statistics

# The names of two temporary variables that a method adds when its `field_strength` is a mean power.
FADING_DEPTH = "_depth"
"""The standard deviation of the power divided by its mean."""
SKY_SHARE = "_sky_share"
"""The sky wave's fraction of the total power."""
_DAYTIME_SCALE = 0.4
_RADIAL_SPACING_KM = 300.0
_CELL_KM = 100.0


def variation_scale(darkness: Real) -> Real:
    """Return the variation as a fraction of the night's, for a darkness from 0 (day) to 1."""
    return _DAYTIME_SCALE + (1 - _DAYTIME_SCALE) * darkness


class PathVariation:
    """The size of the ionosphere's variation on the paths from one site to a region."""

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
            f"The field is {level}, for a varying ionosphere. By night the standard deviations "
            f"are {settings.height_sd_km:g} km in its height and {settings.sky_wave_sd_db:g} dB in "
            "the sky wave's strength; by day they are smaller. Few measurements support those "
            "figures. The phase is computed for the mean ionosphere."
        )

    def scale_at(self, x_km: Real, y_km: Real) -> Real:
        """Return the mean of `variation_scale` along the path to each point of the site's plane."""
        from scipy.ndimage import map_coordinates

        if np.ptp(self._mean_scales) < 1e-9:
            return np.full(x_km.size, self._mean_scales[0, 0])
        positions = (
            self._fan.fractional_indices(x_km, y_km),
            np.nan_to_num(np.hypot(x_km, y_km)) / _CELL_KM,
        )
        return map_coordinates(self._mean_scales, positions, order=1, mode="nearest")

    def moments_to_levels(self, variables: Variables, scales: Real) -> Variables:
        """Convert the mean power to the field strength for `time_percent`, and add its `spread`.

        FADING_DEPTH and SKY_SHARE are removed from `variables`. `scales` is from `scale_at`.
        """
        strength_sd_db = self.settings.sky_wave_sd_db * scales * variables.pop(SKY_SHARE)
        level, spread = fading_statistics.level_and_spread_db(
            variables.pop(FADING_DEPTH), strength_sd_db, self._time_percent
        )
        field = variables["field_strength"] + level.astype(np.float32)
        return variables | {
            "field_strength": field,
            "spread": (spread + 0 * field).astype(np.float32),
        }

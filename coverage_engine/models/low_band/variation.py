"""The ionosphere's variation over a region, and the levels that it gives."""

import numpy as np

from coverage_engine.core.arrays import Real
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.model import Provenance, Variables
from coverage_engine.mapping.spokes import Spokes
from coverage_engine.models.low_band.d_region import Ionosphere
from coverage_engine.models.low_band.settings import Variation
from coverage_engine.propagation import variation

DEPTH, SKY_SHARE = "_depth", "_sky_share"
"""What a method adds to its variables, when its `field_strength` is the mean power."""
_BY_DAY = 0.4
_APART_KM, _CELL_KM = 300.0, 100.0


def unrest(darkness: Real) -> Real:
    """The share of the night's variation that a place has."""
    return _BY_DAY + (1 - _BY_DAY) * darkness


class Varying:
    """The variation on the paths to points of a site's plane."""

    def __init__(self, settings: Variation, ionosphere: Ionosphere, region: Region) -> None:
        self.settings, self._percent = settings, settings.time_percent or 50.0
        self._spokes = Spokes(region, _APART_KM)
        cells = np.arange(int(region.reach_km / _CELL_KM) + 2)
        own = unrest(ionosphere.along(self._spokes, _CELL_KM * cells).darkness)
        self._means = np.cumsum(own, axis=1) / (cells + 1)
        self.provenance: Provenance = {
            "time_percent": self._percent,
            "height_sd_km": settings.height_sd_km,
            "sky_wave_sd_db": settings.sky_wave_sd_db,
        }
        level = "the median" if self._percent == 50 else f"exceeded {self._percent:g} % of the time"
        self.note = (
            f"The field is {level}, as the ionosphere varies: by night by "
            f"{settings.height_sd_km:g} km and {settings.sky_wave_sd_db:g} dB, and less by day. "
            "Few records support those figures. The phase is that under the mean ionosphere."
        )

    def unrest_at(self, x_km: Real, y_km: Real) -> Real:
        """The mean along each path."""
        from scipy.ndimage import map_coordinates

        if np.ptp(self._means) < 1e-9:
            return np.full(x_km.size, self._means[0, 0])
        places = self._spokes.turns(x_km, y_km), np.nan_to_num(np.hypot(x_km, y_km)) / _CELL_KM
        return map_coordinates(self._means, places, order=1, mode="nearest")

    def finished(self, found: Variables, unrests: Real) -> Variables:
        """The level asked for and its spread, in place of the moments."""
        strength_sd_db = self.settings.sky_wave_sd_db * unrests * found.pop(SKY_SHARE)
        level, spread = variation.levels_db(found.pop(DEPTH), strength_sd_db, self._percent)
        field = found["field_strength"] + level.astype(np.float32)
        return found | {"field_strength": field, "spread": (spread + 0 * field).astype(np.float32)}

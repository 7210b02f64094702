"""The ionosphere and the ground along the radials of an HF prediction."""

from datetime import datetime
from functools import lru_cache

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.earth.atmosphere import geomagnetic, sun
from coverage_engine.earth.atmosphere.f2_layer import MAX_SUNSPOT_NUMBER, f2_layer_medians
from coverage_engine.earth.geometry.interpolation import interpolate_channels
from coverage_engine.earth.geometry.sphere import vector_to_lonlat
from coverage_engine.mapping.radial_fan import RadialFan
from coverage_engine.mapping.site_ground import SiteGround
from coverage_engine.models.hf.settings import HfSettings
from coverage_engine.propagation.hf import e_layer
from coverage_engine.propagation.hf import loss_budget as hf_budget
from coverage_engine.propagation.hf.loss_budget import PathConditions

CELL_KM = 50.0
_AURORAL_LATITUDE_DEG = 62.0
_MHZ_PER_MICROTESLA = 0.028


def effective_sunspot_number(settings: HfSettings) -> float:
    """Return the sunspot number from the settings, or the default if none was given."""
    return (
        sun.DEFAULT_SUNSPOT_NUMBER if settings.sunspot_number is None else settings.sunspot_number
    )


def _layer_parameters(
    overrides: tuple[float | None, ...],
    sunspots: float,
    moment: datetime,
    vectors: bytes,
    radials: int,
) -> tuple[list[Real], bool]:
    """Return foE, foF2, M(3000)F2, the gyrofrequency and the absorption index along radials.

    Frequencies are in MHz. Also return whether any point is in the auroral zone. `overrides` has
    the user's value, or None, for each of the first four. `vectors` holds the points' unit vectors
    as bytes, so that it can be a cache key.
    """
    places = np.frombuffer(vectors).reshape(3, radials, -1)
    lon, lat = vector_to_lonlat(places)
    zenith_deg = sun.zenith_deg(moment, places)
    capped = min(sunspots, MAX_SUNSPOT_NUMBER)
    after_sunset_h = np.maximum(sun.hours_after_sunset_and_sunrise(moment, lon, lat)[0], 0)
    foe = e_layer.critical_frequency_mhz(
        lat,
        sun.declination_deg(moment),
        zenith_deg,
        63.7 + 0.728 * capped + 0.00089 * capped**2,
        after_sunset_h,
    )
    fof2, m3000 = f2_layer_medians(moment.month, sun.utc_hour(moment), sunspots, lon, lat)
    gyro = _MHZ_PER_MICROTESLA * np.linalg.norm(
        geomagnetic.magnetic_field_ut(places, hf_budget.ABSORPTION_HEIGHT_KM), axis=0
    )
    layers = [
        predicted if override is None else np.full(lat.shape, override)
        for predicted, override in zip((foe, fof2, m3000, gyro), overrides, strict=True)
    ]
    is_auroral = (np.abs(geomagnetic.dipole_latitude_deg(places)) > _AURORAL_LATITUDE_DEG).any()
    return [*layers, hf_budget.absorption_index(zenith_deg, sunspots)], bool(is_auroral)


_cached_layer_parameters = lru_cache(maxsize=256)(_layer_parameters)
"""The cached version for a single path, which a chart needs again at every frequency."""


class RadialConditions:
    """The ionosphere and the ground's impedance, sampled every CELL_KM along a fan of radials."""

    def __init__(
        self,
        settings: HfSettings,
        moment: datetime,
        fan: RadialFan,
        ground: SiteGround,
        frequency_khz: float,
        reach_km: float,
    ) -> None:
        cells_km = CELL_KM * np.arange(int(reach_km / CELL_KM) + 3)
        places = fan.unit_vectors(cells_km)
        overrides = settings.foe_mhz, settings.fof2_mhz, settings.m3000, settings.gyrofrequency_mhz
        compute_layers = _layer_parameters if len(fan) > 1 else _cached_layer_parameters
        ionosphere, self.is_auroral = compute_layers(
            overrides, effective_sunspot_number(settings), moment, places.tobytes(), len(fan)
        )
        impedances = ground.surface_impedances(frequency_khz)
        impedance = ground.moving_averages(impedances, fan.angles, cells_km, 2 * CELL_KM, reach_km)
        self.values = np.stack(
            [*ionosphere, impedance.real, impedance.imag], axis=-1, dtype=np.float32
        )

    def conditions_at(self, turns: Real, distance_km: Real) -> PathConditions:
        """Interpolate the conditions at the fractional radial indices `turns` and at distances."""
        return PathConditions(*interpolate_channels(self.values, turns, distance_km / CELL_KM))

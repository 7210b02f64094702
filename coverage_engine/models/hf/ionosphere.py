"""The ionosphere and the ground along radials."""

from datetime import datetime
from functools import lru_cache

import numpy as np

from coverage_engine.core.arrays import Real
from coverage_engine.earth.atmosphere import geomagnetic, sun
from coverage_engine.earth.atmosphere.f2_layer import GREATEST_SUNSPOTS, f2_layer
from coverage_engine.earth.geometry.lattice import interpolate_channels
from coverage_engine.earth.geometry.sphere import lonlat
from coverage_engine.mapping.site_ground import SiteGround
from coverage_engine.mapping.spokes import Spokes
from coverage_engine.models.hf.settings import ShortWave
from coverage_engine.propagation.hf import budget as hf_budget
from coverage_engine.propagation.hf import e_layer
from coverage_engine.propagation.hf.budget import Sky

CELL_KM = 50.0
_AURORAL_DEG = 62.0
_MHZ_A_MICROTESLA = 0.028


def sunspots_of(settings: ShortWave) -> float:
    """The sunspot number that counts."""
    return sun.USUAL_SUNSPOTS if settings.sunspot_number is None else settings.sunspot_number


def _layers(
    own: tuple[float | None, ...], sunspots: float, moment: datetime, vectors: bytes, radials: int
) -> tuple[list[Real], bool]:
    """The ionosphere over some places, with the user's own values; and whether it is auroral."""
    places = np.frombuffer(vectors).reshape(3, radials, -1)
    lon, lat = lonlat(places)
    zenith_deg = sun.zenith_deg(moment, places)
    capped = min(sunspots, GREATEST_SUNSPOTS)
    after_sunset_h = np.maximum(sun.hours_after(moment, lon, lat)[0], 0)
    foe = e_layer.critical_mhz(
        lat,
        sun.declination_deg(moment),
        zenith_deg,
        63.7 + 0.728 * capped + 0.00089 * capped**2,
        after_sunset_h,
    )
    fof2, m3000 = f2_layer(moment.month, sun.utc_hour(moment), sunspots, lon, lat)
    gyro = _MHZ_A_MICROTESLA * np.linalg.norm(
        geomagnetic.field_ut(places, hf_budget.ABSORBING_KM), axis=0
    )
    layers = [
        found if given is None else np.full(lat.shape, given)
        for found, given in zip((foe, fof2, m3000, gyro), own, strict=True)
    ]
    is_auroral = (np.abs(geomagnetic.dipole_latitude_deg(places)) > _AURORAL_DEG).any()
    return [*layers, hf_budget.absorption_index(zenith_deg, sunspots)], bool(is_auroral)


_layers_of_one_path = lru_cache(maxsize=256)(_layers)
"""A chart needs the same at every frequency."""


class Circuits:
    """All that paths along some radials meet."""

    def __init__(
        self,
        settings: ShortWave,
        moment: datetime,
        spokes: Spokes,
        ground: SiteGround,
        frequency_khz: float,
        reach_km: float,
    ) -> None:
        cells_km = CELL_KM * np.arange(int(reach_km / CELL_KM) + 3)
        places = spokes.places(cells_km)
        own = settings.foe_mhz, settings.fof2_mhz, settings.m3000, settings.gyrofrequency_mhz
        layers = _layers if len(spokes) > 1 else _layers_of_one_path
        sky, self.is_auroral = layers(
            own, sunspots_of(settings), moment, places.tobytes(), len(spokes)
        )
        impedances = ground.impedances(frequency_khz)
        impedance = ground.means_about(impedances, spokes.angles, cells_km, 2 * CELL_KM, reach_km)
        self.values = np.stack([*sky, impedance.real, impedance.imag], axis=-1, dtype=np.float32)

    def at(self, turns: Real, distance_km: Real) -> Sky:
        """The sky above points that lie among the radials."""
        return Sky(*interpolate_channels(self.values, turns, distance_km / CELL_KM))

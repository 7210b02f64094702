"""A station's own ground and sky wave together, as a listener gets them by night."""

from dataclasses import dataclass, replace

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.arrays import Real
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.model import Model, Variables
from coverage_engine.models.ground_wave.model import GroundWave
from coverage_engine.models.night_sky.model import SkyWave
from coverage_engine.models.night_sky.settings import Multipath, NightSky
from coverage_engine.models.setup import Setup
from coverage_engine.propagation.sky_wave import fading
from coverage_engine.propagation.sky_wave.night import E_LAYER_KM, F_LAYER_KM, USUAL_FOE_MHZ
from coverage_engine.stations.transmitter import Transmitter


def make(setup: Setup, frequency_khz: float) -> Model:
    """The model."""
    multipath = setup.get(Multipath)
    if multipath.foe_mhz is None:
        multipath = replace(multipath, foe_mhz=USUAL_FOE_MHZ)
    checks.number("foe_mhz", multipath.foe_mhz, 0, 5)
    return Combined(
        setup.ground_wave, SkyWave(setup.get(NightSky), setup.time, setup.applied), multipath
    )


@dataclass(frozen=True)
class Combined(Model):
    """Two models and the rule that joins them."""

    is_whole = False

    ground: GroundWave
    sky: SkyWave
    multipath: Multipath

    @property
    def has_radials(self) -> bool:
        """As its ground wave."""
        return self.ground.has_radials

    def used(self, frequency_khz: float) -> set[str]:
        """Those of both."""
        both = self.ground.used(frequency_khz) | self.sky.used(frequency_khz)
        return both | self.multipath.names() | {"sky_model"}

    def prepare(self, transmitter: Transmitter, region: Region, workers: Workers) -> "_Prepared":
        """Prepare both."""
        return _Prepared(self, transmitter, region, workers)


class _Prepared:
    def __init__(
        self, model: Combined, transmitter: Transmitter, region: Region, workers: Workers
    ) -> None:
        self._transmitter, self._plane, self._settings = transmitter, region.plane, model.multipath
        self._sky = model.sky.prepare(transmitter, region, workers)
        self._ground = model.ground.prepare(transmitter, region, workers)
        self.describe = self._ground.describe
        self.variables = tuple(self.predict(*(each[:1] for each in region.samples)))
        name = (
            f"{self._ground.provenance['model']}, and {self._sky.provenance['model']}, combined "
            "by ITU-R P.1321"
        )
        self.provenance = (
            self._ground.provenance | self._sky.provenance | vars(model.multipath) | {"model": name}
        )
        modes = (
            "The delay spread and window rest on unconfirmed values: an foe_mhz of "
            f"{model.multipath.foe_mhz:g} "
            f"and a hop_loss_db of {model.multipath.hop_loss_db:g}."
        )
        self.assumptions = list(
            dict.fromkeys([*self._ground.assumptions, *self._sky.assumptions, modes])
        )

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        losses = self._ground.predict(x_km, y_km)
        ground, sky = losses.pop("field_strength"), self._sky.predict(x_km, y_km)["field_strength"]
        median, mean, spread = fading.combined_db(ground, sky)
        distance, bearing = np.nan_to_num(
            [np.hypot(x_km, y_km), self._plane.bearing_deg(x_km, y_km)]
        )
        delay_spread, window = fading.delay_profile_ms(
            self._transmitter.frequency_khz,
            distance,
            sky - ground,
            lambda elevation: self._transmitter.gain_db(bearing, elevation),
            self._settings.foe_mhz or 0.0,
            self._settings.hop_loss_db,
        )
        found = {
            "field_strength": median,
            "ground_wave": ground,
            "sky_wave": sky,
            "mean_field": mean,
            "spread": spread,
            "fading_zone": np.abs(ground - sky) < self._settings.fading_ratio_db,
            "e_delay": fading.delay_ms(distance, E_LAYER_KM),
            "f_delay": fading.delay_ms(distance, F_LAYER_KM),
            "delay_spread": delay_spread,
            "delay_window": window,
            **losses,
        }
        return {
            name: np.where(np.isnan(median), np.nan, values).astype(np.float32)
            for name, values in found.items()
        }

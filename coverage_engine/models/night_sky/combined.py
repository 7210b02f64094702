"""The model "combined": the sum of a station's own ground wave and night sky wave."""

from dataclasses import dataclass, replace

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.model_interface import Model, Variables
from coverage_engine.models.ground_wave.model import GroundWaveModel
from coverage_engine.models.model_setup import ModelSetup
from coverage_engine.models.night_sky.model import SkyWaveModel
from coverage_engine.models.night_sky.settings import MultipathSettings, NightSkySettings
from coverage_engine.propagation.sky_wave import fading
from coverage_engine.propagation.sky_wave.night_formulas import (
    DEFAULT_FOE_MHZ,
    E_LAYER_KM,
    F_LAYER_KM,
)
from coverage_engine.stations.transmitter import Transmitter


def build_model(setup: ModelSetup, frequency_khz: float) -> Model:
    """Return the model "combined", with the default `foe_mhz` if none was given."""
    multipath = setup.get(MultipathSettings)
    if multipath.foe_mhz is None:
        multipath = replace(multipath, foe_mhz=DEFAULT_FOE_MHZ)
    checks.number("foe_mhz", multipath.foe_mhz, 0, 5)
    return CombinedModel(
        setup.ground_wave,
        SkyWaveModel(setup.get(NightSkySettings), setup.time, setup.applied_settings),
        multipath,
    )


@dataclass(frozen=True)
class CombinedModel(Model):
    """A ground-wave model and a sky-wave model, combined by ITU-R P.1321."""

    includes_all_waves = False

    ground_wave: GroundWaveModel
    sky_wave: SkyWaveModel
    multipath: MultipathSettings

    @property
    def uses_radials(self) -> bool:
        """Whether the ground-wave model's results depend on radials."""
        return self.ground_wave.uses_radials

    def settings_used(self, frequency_khz: float) -> set[str]:
        """Return the names of the ground-wave, sky-wave and multipath settings in use."""
        ground_settings = self.ground_wave.settings_used(frequency_khz)
        sky_settings = self.sky_wave.settings_used(frequency_khz)
        return ground_settings | sky_settings | self.multipath.setting_names() | {"sky_model"}

    def prepare(
        self, transmitter: Transmitter, region: Region, workers: Workers
    ) -> "_CombinedPredictor":
        """Prepare the ground wave and the sky wave of one station over a region."""
        return _CombinedPredictor(self, transmitter, region, workers)


class _CombinedPredictor:
    """The combined field of one station, ready to be evaluated at points of the site's plane."""

    def __init__(
        self, model: CombinedModel, transmitter: Transmitter, region: Region, workers: Workers
    ) -> None:
        self._transmitter = transmitter
        self._plane = region.plane
        self._settings = model.multipath
        self._sky_wave = model.sky_wave.prepare(transmitter, region, workers)
        self._ground_wave = model.ground_wave.prepare(transmitter, region, workers)
        self.profile_variables = self._ground_wave.profile_variables
        self.variables = tuple(self.predict(*(axis[:1] for axis in region.samples)))
        ground_name = self._ground_wave.provenance["model"]
        sky_name = self._sky_wave.provenance["model"]
        name = f"{ground_name}, and {sky_name}, combined by ITU-R P.1321"
        self.provenance = (
            self._ground_wave.provenance
            | self._sky_wave.provenance
            | vars(model.multipath)
            | {"model": name}
        )
        delay_note = (
            "The delay spread and delay window depend on unconfirmed values: an foe_mhz of "
            f"{model.multipath.foe_mhz:g} and a hop_loss_db of {model.multipath.hop_loss_db:g}."
        )
        self.assumptions = list(
            dict.fromkeys([*self._ground_wave.assumptions, *self._sky_wave.assumptions, delay_note])
        )

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """Return the total field, its two parts, its fading statistics and its delays in ms."""
        losses = self._ground_wave.predict(x_km, y_km)
        ground = losses.pop("field_strength")
        sky = self._sky_wave.predict(x_km, y_km)["field_strength"]
        median, mean, spread = fading.combined_statistics_db(ground, sky)
        distance, bearing = np.nan_to_num(
            [np.hypot(x_km, y_km), self._plane.bearing_deg(x_km, y_km)]
        )
        delay_spread, window = fading.delay_spread_and_window_ms(
            self._transmitter.frequency_khz,
            distance,
            sky - ground,
            lambda elevation: self._transmitter.gain_db(bearing, elevation),
            self._settings.foe_mhz or 0.0,
            self._settings.hop_loss_db,
        )
        variables = {
            "field_strength": median,
            "ground_wave": ground,
            "sky_wave": sky,
            "mean_field": mean,
            "spread": spread,
            "fading_zone": np.abs(ground - sky) < self._settings.fading_ratio_db,
            "e_delay": fading.sky_wave_delay_ms(distance, E_LAYER_KM),
            "f_delay": fading.sky_wave_delay_ms(distance, F_LAYER_KM),
            "delay_spread": delay_spread,
            "delay_window": window,
            **losses,
        }
        return {
            name: np.where(np.isnan(median), np.nan, values).astype(np.float32)
            for name, values in variables.items()
        }

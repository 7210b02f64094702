"""The model "auto", which selects a model by frequency as the ITU-R Recommendations advise."""

from coverage_engine.mapping.model_interface import Model
from coverage_engine.models.hf import model as hf
from coverage_engine.models.low_band import model as low_band
from coverage_engine.models.model_setup import ModelSetup
from coverage_engine.models.night_sky import combined
from coverage_engine.propagation.sky_wave.night_formulas import BAND_KHZ


def build_model(setup: ModelSetup, frequency_khz: float) -> Model:
    """Return the model that suits a frequency at the setup's time.

    Up to 150 kHz it is the wave-hop and waveguide model. Up to 1710 kHz it is the combined ground
    and sky wave, unless the time is "day". From 2 MHz it is the HF model. Otherwise it is the
    ground wave.
    """
    if frequency_khz <= low_band.MAX_FREQUENCY_KHZ:
        return low_band.build_recommended(setup, frequency_khz)
    if frequency_khz <= BAND_KHZ[1] and setup.time != "day":
        return combined.build_model(setup, frequency_khz)
    if frequency_khz >= hf.MIN_FREQUENCY_KHZ:
        return hf.build_model(setup, frequency_khz)
    return setup.ground_wave

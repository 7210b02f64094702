"""The Recommendations' own advice on which model to use."""

from coverage_engine.mapping.model_interface import Model
from coverage_engine.models.hf import model as hf
from coverage_engine.models.low_band import model as low_band
from coverage_engine.models.model_setup import ModelSetup
from coverage_engine.models.night_sky import combined
from coverage_engine.propagation.sky_wave.night_formulas import BAND_KHZ


def build_model(setup: ModelSetup, frequency_khz: float) -> Model:
    """The model for a frequency, at the setup's time."""
    if frequency_khz <= low_band.MAX_FREQUENCY_KHZ:
        return low_band.build_recommended(setup, frequency_khz)
    if frequency_khz <= BAND_KHZ[1] and setup.time != "day":
        return combined.build_model(setup, frequency_khz)
    return (
        hf.build_model(setup, frequency_khz)
        if frequency_khz >= hf.MIN_FREQUENCY_KHZ
        else setup.ground_wave
    )

"""The Recommendations' own advice on which model to use."""

from coverage_engine.mapping.model import Model
from coverage_engine.models.hf import model as hf
from coverage_engine.models.low_band import model as low_band
from coverage_engine.models.night_sky import combined
from coverage_engine.models.setup import Setup
from coverage_engine.propagation.sky_wave.night import BAND_KHZ


def make(setup: Setup, frequency_khz: float) -> Model:
    """The model for a frequency, at the setup's time."""
    if frequency_khz <= low_band.HIGHEST_KHZ:
        return low_band.as_advised(setup, frequency_khz)
    if frequency_khz <= BAND_KHZ[1] and setup.time != "day":
        return combined.make(setup, frequency_khz)
    return hf.make(setup, frequency_khz) if frequency_khz >= hf.LOWEST_KHZ else setup.ground_wave

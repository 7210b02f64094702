"""The night sky wave at points."""

from dataclasses import replace
from typing import Unpack

from numpy.typing import ArrayLike

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.notices import announce
from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping.on_air import off_air_notes
from coverage_engine.models.night_sky.model import MODEL_NAMES, SkyWaveModel
from coverage_engine.models.night_sky.settings import NightSkySettings
from coverage_engine.settings.time_and_sky import TimeSettings
from coverage_engine.stations.transmitter import Transmitter, validate_transmitter


@jobs.SKY_WAVE
def sky_wave(
    transmitter: Transmitter,
    lat: ArrayLike,
    lon: ArrayLike,
    model: str = "p1147",
    time_percent: float = 50,
    **options: Unpack[keywords.SkyWave],
) -> Real:
    """The sky wave of a station from 150 to 1700 kHz, in dB(µV/m).

    The time "night", which is the default, is six hours after sunset.

    Parameters
    ----------
    transmitter
        The station. It radiates as its antenna does at the path's take-off angle.
    lat, lon
        The receivers: numbers, or arrays that broadcast.
    model
        "p1147", "fcc" or "rj81".
    time_percent
        The field is exceeded on so many per cent of nights: 50, 10 or, for P.1147, 1.
    """
    arguments = jobs.SKY_WAVE.parse(options, time_percent=time_percent)
    settings = replace(
        arguments.get(NightSkySettings), sky_model=checks.choice("model", model, MODEL_NAMES)
    )
    time = sun.validate_time(arguments.get(TimeSettings).time or "night")
    transmitter = validate_transmitter(transmitter)
    sky = SkyWaveModel(settings, time)
    lats, lons = checks.positions(lat, lon)
    fields = sky.field_dbuvm(transmitter, lons.ravel(), lats.ravel())
    unused = arguments.unused_notes(sky.settings_used(transmitter.frequency_khz))
    for note in sky.assumptions([transmitter]) + off_air_notes([transmitter], time) + unused:
        announce(note)
    return fields.reshape(lats.shape)[()]

"""The public function for the LF and MF night sky wave at points."""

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
    """Return the field strength of a station's night sky wave, from 150 to 1700 kHz.

    The default `time` is "night", which means six hours after sunset.

    Parameters
    ----------
    transmitter
        The station. Its radiation is taken at the bearing and take-off angle of each path.
    lat, lon
        The receivers, in WGS84 degrees: numbers, or arrays that broadcast.
    model
        "p1147" for ITU-R P.1147, "fcc" for 47 CFR 73.190, or "rj81" for the Region 2 agreement.
    time_percent
        The percentage of nights on which the field strength is exceeded: 50 or 10, or 1 for
        "p1147".

    Returns
    -------
    float or numpy.ndarray
        The field strength in dB(µV/m), with the shape of the receivers' positions.

    Notes
    -----
    The models cover paths of 50 to 12,000 km. Only "p1147" includes sea gain, polarisation
    coupling loss and solar activity. The ground wave is not included: to add it, use `field_at`
    with the model "combined".

    References
    ----------
    ITU-R P.1147
    47 CFR 73.190
    RJ81

    Examples
    --------
    >>> import coverage_engine as ce
    >>> station = ce.Transmitter(lat=38, lon=23.7, frequency_khz=729, emrp_kw=100)
    >>> ce.sky_wave(station, [42, 46], 20).round().tolist()
    [64.0, 57.0]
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

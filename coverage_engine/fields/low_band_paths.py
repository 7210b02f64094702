"""Public functions for single paths below 150 kHz, by wave hops or by waveguide modes."""

import math
from collections.abc import Sequence
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.checks import as_list
from coverage_engine.core.errors import InputError
from coverage_engine.earth.atmosphere import sun
from coverage_engine.fields.field_request import FieldRequest
from coverage_engine.mapping import labels
from coverage_engine.mapping.model_interface import level_and_phase
from coverage_engine.mapping.receivers import Receivers, has_few_receivers
from coverage_engine.models.low_band.model import MAX_FREQUENCY_KHZ, LowBandPredictor
from coverage_engine.models.low_band.settings import WaveguideSettings
from coverage_engine.propagation.waveguide import MODE_LIMIT_DB
from coverage_engine.propagation.waveguide.mode_summation import Dipole, ModeSum
from coverage_engine.propagation.waveguide.modes import thin_ionosphere_notes
from coverage_engine.propagation.waveguide.segment import WaveguideSegment, segment_to_guide
from coverage_engine.stations.power import CMF_OF_1_KW_V
from coverage_engine.stations.transmitter import Transmitter

MAX_SEGMENTS = 2000
_MIN_WAVEGUIDE_KHZ = 0.01
_MIN_ACCURATE_DISTANCE_KM = 500.0


@jobs.WAVE_HOP
def wave_hop(
    transmitter: Transmitter,
    lat: ArrayLike,
    lon: ArrayLike,
    time: sun.Time = "day",
    sunspot_number: float | None = None,
    **options: Unpack[keywords.WaveHop],
) -> xr.Dataset:
    """Return the field strength up to 150 kHz as the vector sum of the ground wave and sky waves.

    Parameters
    ----------
    transmitter
        The station.
    lat, lon
        The receivers in WGS84 degrees, within 16,000 km: numbers, or arrays that broadcast.
    time
        A datetime or ISO 8601 text, which is in UTC unless it has a time zone. "day" or "night"
        applies that condition to the whole path.
    sunspot_number
        The smoothed sunspot number on the old scale, which is 0.6 times the number published
        today. The default is 50.

    Returns
    -------
    xarray.Dataset
        For each receiver: `field_strength`, `ground_wave` and `sky_wave` in dB(µV/m), and the
        `phase` of the total field in degrees. Along `hop`, for the sky wave with that number of
        hops: `hop_field` in dB(µV/m), `hop_phase` and the take-off angle `hop_elevation` in
        degrees, `hop_delay` in µs, and the reflection height `hop_height` in km.

    Notes
    -----
    This is the wave-hop method of ITU-R P.684-8, §2, with up to ten hops. Unless `reflection` is
    "full-wave", the ionosphere's reflection coefficient has no phase, so the positions of
    interference nulls are only approximate.

    References
    ----------
    ITU-R P.684-8

    Examples
    --------
    >>> import coverage_engine as ce
    >>> station = ce.Transmitter(lat=52, lon=0, frequency_khz=60, emrp_kw=10)
    >>> path = ce.wave_hop(station, 48, 10, "night", conductivity=10)
    >>> round(float(path.ground_wave)), round(float(path.hop_field.sel(hop=1)))
    (55, 60)
    """
    arguments = jobs.WAVE_HOP.parse(
        options, model="wave-hop", time=time, sunspot_number=sunspot_number
    )
    request = FieldRequest(arguments, transmitter, has_few_receivers(lat, lon))
    receivers = Receivers(transmitter, lat, lon, request.model.reach_km)
    predictor = request.model.prepare(request.station, receivers.region, request.workers)
    assert isinstance(predictor, LowBandPredictor)
    assert predictor.wave_hop is not None
    by_hop = predictor.wave_hop.predict_per_hop(*receivers.points)
    by_hop["hop_field"] += predictor.gain_db(*receivers.points)[:, None].astype(np.float32)
    hops = np.arange(by_hop["hop_field"].shape[1]) + 1
    variables = predictor.predict(*receivers.points)
    return request.add_final_notes(
        receivers.to_dataset(predictor, variables, by_hop, labels.label_axis("hop", hops))
    )


def waveguide_field(
    frequency_khz: float,
    distance_km: ArrayLike,
    segments: Sequence[WaveguideSegment],
    emrp_kw: float = 1.0,
    *,
    mode_sum: str = "conversion",
    mode_limit_db: float = MODE_LIMIT_DB,
    tx_altitude_km: float = 0.0,
    tx_tilt_deg: float = 0.0,
    tx_azimuth_deg: float = 0.0,
    rx_altitude_km: float = 0.0,
    rx_tilt_deg: float = 0.0,
    rx_azimuth_deg: float = 0.0,
) -> xr.Dataset:
    """Return the field strength along the earth-ionosphere waveguide, as a sum of modes.

    Parameters
    ----------
    frequency_khz
        The frequency in kHz, from 0.01 to 150.
    distance_km
        The distances in km, from 1 to 16,000: a number or an array.
    segments
        The path as WaveguideSegments, whose `start_km` increases from 0.
    emrp_kw
        The power in kW that the dipole would radiate if it stood upright on perfect ground.
    mode_sum
        How modes cross the boundary between segments. "conversion" transfers power between the
        modes. "wkb" passes each mode into the most similar one, which suits only slow changes.
    mode_limit_db
        The maximum attenuation of the modes that are included, in dB per 1000 km. The limit is
        raised automatically if all the modes have a high attenuation.
    tx_altitude_km, tx_tilt_deg, tx_azimuth_deg
        The transmitting dipole's altitude in km (up to 40), its angle from the vertical in degrees,
        and the direction in which it leans, in degrees clockwise from the path's direction.
    rx_altitude_km, rx_tilt_deg, rx_azimuth_deg
        The receiver's altitude in km, and the tilt and azimuth in degrees of the field component
        that it receives. They are defined as for the transmitting dipole.

    Returns
    -------
    xarray.Dataset
        At each `distance`: `field_strength` in dB(µV/m), and `phase` in degrees, which would be 0
        over flat, perfect ground. Along `segment` and `mode`: `mode_attenuation` in dB per 1000 km,
        and `mode_velocity`, the phase velocity divided by the speed of light.

    Notes
    -----
    This is the waveguide-mode method of ITU-R P.684-8, §3 and §4. The ionosphere is a cold,
    magnetised plasma with collisions. Reflections at the boundaries between segments are ignored.
    Within about 500 km the sum has too few modes, and is only approximate.

    References
    ----------
    ITU-R P.684-8

    Examples
    --------
    >>> import coverage_engine as ce
    >>> day = ce.WaveguideSegment(hprime_km=74, beta_per_km=0.3, ground=ce.Ground(5000),
    ...                           field_ut=50, dip_deg=60, azimuth_deg=90)
    >>> round(float(ce.waveguide_field(24, 3000, [day]).field_strength))
    38
    """
    khz = checks.number("frequency_khz", frequency_khz, _MIN_WAVEGUIDE_KHZ, MAX_FREQUENCY_KHZ)
    distances = checks.numbers("distance_km", distance_km, 1, checks.MAX_LOW_BAND_PATH_KM)
    cmf_v = CMF_OF_1_KW_V * math.sqrt(checks.positive("emrp_kw", emrp_kw))
    segment_list = as_list(segments, WaveguideSegment, "segments", "WaveguideSegments")
    starts = [segment.start_km for segment in segment_list]
    if not 1 <= len(segment_list) <= MAX_SEGMENTS or starts[0] or starts != sorted(set(starts)):
        raise InputError(
            f"segments must be 1 to {MAX_SEGMENTS} in number, with start_km rising from 0"
        )
    settings = WaveguideSettings(mode_sum, mode_limit_db)
    source = _build_dipole("tx", tx_altitude_km, tx_tilt_deg, tx_azimuth_deg)
    receiver = _build_dipole("rx", rx_altitude_km, rx_tilt_deg, rx_azimuth_deg)
    sorted_km, original_order = np.unique(distances, return_inverse=True)
    solver = ModeSum(khz, settings.mode_sum, settings.mode_limit_db, source, receiver)
    (ratios,), mode_sets = solver.field_along_path(
        [segment_to_guide(segment, khz) for segment in segment_list], sorted_km
    )
    level, phase = level_and_phase(
        (1000 * cmf_v * ratios / sorted_km)[original_order].reshape(distances.shape)
    )
    modes = np.full((2, len(mode_sets), max(mode_set.roots.size for mode_set in mode_sets)), np.nan)
    for segment, mode_set in enumerate(mode_sets):
        modes[:, segment, : mode_set.roots.size] = mode_set.attenuation_db, 1 / mode_set.sines.real
    notes = thin_ionosphere_notes(mode_sets)
    if khz > 3 and (sorted_km < _MIN_ACCURATE_DISTANCE_KM).any():
        notes.append(
            f"Within {_MIN_ACCURATE_DISTANCE_KM:g} km the sum lacks the steep modes, so the field "
            "strength is only approximate."
        )
    dims = labels.dimension_names(distances.shape, "distance")
    provenance = {
        "model": "ITU-R P.684-8 waveguide",
        "frequency_khz": khz,
        "emrp_kw": float(emrp_kw),
        **vars(settings),
    }
    return xr.Dataset(
        labels.label_variables({"field_strength": level, "phase": phase}, dims)
        | labels.label_variables(
            {"mode_attenuation": modes[0], "mode_velocity": modes[1]}, ("segment", "mode")
        ),
        labels.label_variables({"distance": distances}, dims)
        | labels.label_axis("segment", starts)
        | labels.label_axis("mode", np.arange(modes.shape[2]) + 1),
        labels.announced_attributes(provenance, notes),
    )


def _build_dipole(end: str, altitude_km: float, tilt_deg: float, azimuth_deg: float) -> Dipole:
    """Validate and return the dipole at one end. `end` is "tx" or "rx", for error messages."""
    tilt = math.radians(checks.number(f"{end}_tilt_deg", tilt_deg, 0, 180))
    azimuth = math.radians(checks.number(f"{end}_azimuth_deg", azimuth_deg, -360, 360))
    return Dipole(
        checks.number(f"{end}_altitude_km", altitude_km, 0, 40),
        (math.sin(tilt) * math.cos(azimuth), -math.sin(tilt) * math.sin(azimuth), math.cos(tilt)),
    )

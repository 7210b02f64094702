"""The public function for the HF sky wave on single circuits."""

from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from coverage_engine import jobs, keywords
from coverage_engine.fields.field_request import FieldRequest
from coverage_engine.mapping import labels
from coverage_engine.mapping.receivers import Receivers, has_few_receivers
from coverage_engine.models.hf.model import HfPredictor
from coverage_engine.propagation.ground_wave.smooth_earth import DB_PER_NEPER
from coverage_engine.propagation.hf import loss_budget as hf_budget
from coverage_engine.stations.transmitter import Transmitter


@jobs.HF_SKY_WAVE
def hf_sky_wave(
    transmitter: Transmitter,
    lat: ArrayLike,
    lon: ArrayLike,
    month: int | None = None,
    utc_hour: float | None = None,
    sunspot_number: float | None = None,
    **options: Unpack[keywords.HfSkyWave],
) -> xr.Dataset:
    """Return the monthly median field strength from 2 to 30 MHz, with each mode's loss budget.

    Parameters
    ----------
    transmitter
        The station. Its e.i.r.p. is three times its `emrp_kw`.
    lat, lon
        The receivers in WGS84 degrees, within 10,000 km: numbers, or arrays that broadcast.
    month, utc_hour
        The month (1 to 12) and the hour in UTC (0 to 24). Instead of these you can give `time`, as
        a datetime or ISO 8601 text.
    sunspot_number
        The smoothed sunspot number on the old scale, which is 0.6 times the number published
        today. The default is 50.

    Returns
    -------
    xarray.Dataset
        For each receiver, `field_strength` is the power sum of `sky_wave` and `ground_wave`, all
        in dB(µV/m). `muf` is the maximum usable frequency in MHz, and `skip_zone` is 1 in the skip
        zone. `foe` and `fof2` in MHz, and `m3000`, describe the ionosphere at mid-path.

        `strongest_mode` is a name such as "1F2". That mode's terms are `free_space_loss`,
        `absorption_loss`, `ground_loss`, `excess_loss`, `muf_loss`, `screening_loss`,
        `horizon_loss` and `gain` in dB, `elevation_angle` in degrees, and `ray_length` and the
        reflection `height` in km. In Kazantsev's form, its field in mV/m is `kazantsev_e0` times
        √`eirp` (kW) times exp(-`kazantsev_gamma`).

        The terms of every mode are along `mode`, as `mode_field`, `mode_absorption_loss` and so on.

    Notes
    -----
    The modes 1E to 4E and 1F2 to 7F2 are reflected from mirrors along the short path, and their
    powers are added. The model is neither ITU-R P.533 nor VOACAP, and five of its constants were
    fitted to measurements. It has no auroral loss or winter anomaly, so it predicts too much field
    across the auroral zone and on winter days at middle latitudes. It has not been compared with
    measurements beyond 7000 km.

    References
    ----------
    ITU-R P.1239

    Examples
    --------
    >>> import coverage_engine as ce
    >>> station = ce.Transmitter(lat=40, lon=0, frequency_khz=10_000, emrp_kw=10)
    >>> circuit = ce.hf_sky_wave(station, 50, 10, month=6, utc_hour=12, conductivity=10)
    >>> round(float(circuit.field_strength)), circuit.strongest_mode.item()
    (30, '1F2')
    """
    explicit = {"month": month, "utc_hour": utc_hour, "sunspot_number": sunspot_number}
    request = FieldRequest(
        jobs.HF_SKY_WAVE.parse(options, model="hf", **explicit),
        transmitter,
        has_few_receivers(lat, lon),
    )
    receivers = Receivers(transmitter, lat, lon, request.model.reach_km)
    predictor = request.model.prepare(request.station, receivers.region, request.workers)
    assert isinstance(predictor, HfPredictor)
    terms = predictor.budgets_at(*receivers.points)
    midway = predictor.midpoint_conditions(*receivers.points)
    names = np.array([str(mode) for mode in predictor.modes])
    strongest = terms["field"].argmax(axis=0)
    strongest_terms = {
        name: np.take_along_axis(values, strongest[None], 0)[0] for name, values in terms.items()
    }
    lossless_db = hf_budget.REFERENCE_FIELD_DBUVM - hf_budget.FREE_SPACE_DB - 60
    variables = predictor.predict_from_budgets(terms, *receivers.points) | {
        "strongest_mode": names[strongest],
        **{
            name: values for name, values in strongest_terms.items() if name not in ("field", "muf")
        },
        "eirp": transmitter.emrp_kw * 10 ** (strongest_terms["gain"] / 10),
        "kazantsev_e0": 10 ** (lossless_db / 20) / strongest_terms["ray_length"],
        "kazantsev_gamma": sum(strongest_terms[name] for name in hf_budget.LOSS_TERMS[1:])
        / DB_PER_NEPER,
        "foe": midway.foe_mhz,
        "fof2": midway.fof2_mhz,
        "m3000": midway.m3000,
    }
    by_mode = {f"mode_{name}": values.T for name, values in terms.items()}
    result = receivers.to_dataset(predictor, variables, by_mode, labels.label_axis("mode", names))
    for name in ("gain", "mode_gain"):
        result[name].attrs = {"long_name": "gain, from emrp_kw to e.i.r.p.", "units": "dB"}
    return request.add_final_notes(result)

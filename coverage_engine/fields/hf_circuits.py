"""The public function for single HF circuits."""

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
    """The monthly median field from 2 to 30 MHz, with the loss budget of every mode.

    Parameters
    ----------
    transmitter
        The station. Its e.i.r.p. is three times its `emrp_kw`.
    lat, lon
        The receivers, within 10,000 km: numbers, or arrays that broadcast.
    month, utc_hour
        1 to 12, and 0 to 24. Or give `time`, a datetime or ISO text.
    sunspot_number
        Smoothed, on the old scale, which is 0.6 of today's; 50 by default.

    Returns
    -------
    xarray.Dataset
        `field_strength` in dB(µV/m), the power sum of `sky_wave` and `ground_wave`; the `muf`
        in MHz and the `skip_zone`; and `foe`, `fof2` and `m3000` midway. For the
        `strongest_mode`: `free_space_loss`, `absorption_loss`, `ground_loss`, `excess_loss`,
        `muf_loss`, `screening_loss`, `horizon_loss`, `gain`, `elevation_angle`, `ray_length`
        and `height`; and its field as `kazantsev_e0` √`eirp` exp(-`kazantsev_gamma`).
        Along `mode` are every mode's terms, as `mode_field`, `mode_absorption_loss` and so on.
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

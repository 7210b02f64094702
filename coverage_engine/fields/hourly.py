"""The public function for the field strength at one place over 24 hours."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping import labels
from coverage_engine.mapping.model_interface import Variables
from coverage_engine.mapping.receivers import Receivers
from coverage_engine.models.model_choice import ModelSettings
from coverage_engine.settings.earth import PathSettings
from coverage_engine.settings.grid import WorkerSettings
from coverage_engine.stations.transmitter import Transmitter, validate_transmitter

MAX_VALUES = 5000
_HOURS_PER_BATCH = 25


@jobs.HOURS
def hourly_field(
    transmitter: Transmitter,
    lat: float,
    lon: float,
    date: dt.date | str,
    *,
    model: str = "auto",
    step_minutes: float | None = None,
    frequencies_khz: Sequence[float] | None = None,
    **options: Unpack[keywords.HourlyField],
) -> xr.Dataset:
    """Return the field strength at one place over 24 hours, on one frequency or several.

    Parameters
    ----------
    transmitter
        The station.
    lat, lon
        The receiver, in WGS84 degrees.
    date
        The day in UTC, as a date or as text such as "2026-01-15".
    model
        The name of a model that includes a sky wave: "auto", "combined", "p1147", "fcc", "rj81",
        "wave-hop", "waveguide" or "hf". "auto" chooses by frequency and distance.
    step_minutes
        The time step in minutes, from 1 to 360. The default is 15, or 60 with `frequencies_khz`.
    frequencies_khz
        Frequencies in kHz to use instead of the station's own, for example to choose an HF band.

    Returns
    -------
    xarray.Dataset
        `field_strength` in dB(µV/m) and the model's other variables, along `hour` (0 to 24 UTC).
        With `frequencies_khz`, they are also along `frequency` in kHz. Below 150 kHz they include
        the unwrapped `phase` in degrees.

    Notes
    -----
    The model is run once for each time step and frequency, up to 5000 combinations. The setting
    `time` has no effect. The station has the same power and antenna at every hour.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> station = ce.Transmitter(lat=38, lon=23.7, frequency_khz=729, emrp_kw=100)
    >>> day = ce.hourly_field(station, 42, 20, "2026-01-15", step_minutes=360, conductivity=10)
    >>> day.field_strength.values.round().tolist()
    [64.0, 53.0, 36.0, 62.0, 64.0]
    """
    transmitter = validate_transmitter(transmitter)
    lat, lon = checks.position(lat, lon, "the receiver's ")
    arguments = jobs.HOURS.parse(options, model=model)
    midnight = sun.validate_date(date)
    settings = replace(ModelSettings.from_arguments(arguments), time=midnight)
    transmitter = settings.with_measured_ground(transmitter)
    model_choice = settings.open()
    if not model_choice.entry.default_time:
        raise InputError("the ground wave does not change with the hour; choose another model")
    is_chart = frequencies_khz is not None
    frequencies = np.unique(
        checks.frequencies(frequencies_khz if is_chart else transmitter.frequency_khz)
    )
    reach_km = model_choice.model_for(frequencies.max(initial=checks.MIN_FREQUENCY_KHZ)).reach_km
    receivers = Receivers(transmitter, lat, lon, reach_km)
    if step_minutes is None:
        step_minutes = 60 if is_chart else 15
    step = checks.number("step_minutes", step_minutes, 1, 360)
    hours = np.arange(0, 24 * 60 + 1e-6, step) / 60
    if not 0 < hours.size * frequencies.size <= MAX_VALUES:
        raise InputError(
            f"the hours and frequencies must make 1 to {MAX_VALUES} values; raise step_minutes"
        )
    model_choice = replace(model_choice, earth=model_choice.earth.with_region_cache())
    region = receivers.region
    variables: Variables = defaultdict(
        lambda: np.full((hours.size, frequencies.size), np.nan, np.float32)
    )
    workers = arguments.get(WorkerSettings).workers()
    model_names = dict[str, None]()
    notes = dict[str, None]()
    provenance = dict[str, Any]()

    def predict_frequency(block: slice) -> None:
        """Fill in every hour for the one frequency that `block` selects."""
        station = transmitter.replace(frequency_khz=float(frequencies[block.start]))
        batch_count = -(-hours.size // _HOURS_PER_BATCH)  # rounded up
        for batch in np.array_split(np.arange(hours.size), batch_count):
            moments = (midnight + dt.timedelta(hours=hour) for hour in hours[batch])
            timed_models = [
                replace(model_choice, time=moment).model_for(station.frequency_khz)
                for moment in moments
            ]
            predictors = [
                timed_model.prepare(station, region, workers.without_progress)
                for timed_model in timed_models
            ]
            for row, values in zip(
                batch,
                timed_models[0].predict_time_series(predictors, *receivers.points),
                strict=True,
            ):
                for name, value in values.items():
                    variables[name][row, block.start] = value[0]
            for predictor in predictors:
                model_names[predictor.provenance["model"]] = None
                notes.update(dict.fromkeys(predictor.assumptions))
                provenance.update(predictor.provenance | provenance)

    workers.run_serially("Predicting each hour", predict_frequency, frequencies.size)
    used = model_choice.settings_used(
        transmitter.replace(frequency_khz=float(khz)) for khz in frequencies
    )
    is_sampled = "mode_sum" in used or arguments.get(PathSettings).method == "integral-equation"
    ignored = {"time"} if is_sampled else {"time", "quality"}
    notes |= dict.fromkeys(arguments.unused_notes(used - ignored))
    if transmitter.period != "all":
        notes[f"The station's figures for the {transmitter.period} were used at every hour."] = None
    if "phase" in variables:
        variables["phase"] = np.unwrap(variables["phase"], period=360, axis=0)
    path = {
        "receiver_lat": lat,
        "receiver_lon": lon,
        "distance_km": float(receivers.distance_km[0]),
    }
    provenance = (
        labels.station_provenance(transmitter)
        | path
        | provenance
        | {"model": "; ".join(model_names), "time": f"{midnight:%Y-%m-%d}"}
    )
    provenance.pop("utc_hour", None)
    if is_chart:
        provenance.pop("frequency_khz", None)
    result = xr.Dataset(
        labels.label_variables(variables, ("hour", "frequency")),
        labels.label_axis("hour", hours) | labels.label_axis("frequency", frequencies),
        labels.announced_attributes(provenance, list(notes)),
    )
    return result if is_chart else result.squeeze("frequency", drop=True)

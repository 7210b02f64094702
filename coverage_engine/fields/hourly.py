"""The field at one place through a day."""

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
    """The field at one place over 24 hours, on one frequency or several.

    Parameters
    ----------
    transmitter, lat, lon
        The station, and the receiver.
    date
        The day in UTC: a date, or text such as "2026-01-15".
    model
        As for `coverage_map`. The date and the hours set its time.
    step_minutes
        From 1 to 360; by default 15, or 60 with `frequencies_khz`.
    frequencies_khz
        Those to try in place of the station's own, as for choosing among the HF bands.

    Returns
    -------
    xarray.Dataset
        The model's variables along `hour`, from 0 to 24, and along `frequency` if they were
        given. Below 150 kHz they include the `phase`, unwrapped.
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
    step = checks.number(
        "step_minutes", (60 if is_chart else 15) if step_minutes is None else step_minutes, 1, 360
    )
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
        station = transmitter.replace(frequency_khz=float(frequencies[block.start]))
        for batch in np.array_split(np.arange(hours.size), -(-hours.size // _HOURS_PER_BATCH)):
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

    workers.run_serially("Going through the day", predict_frequency, frequencies.size)
    used = model_choice.settings_used(
        transmitter.replace(frequency_khz=float(khz)) for khz in frequencies
    )
    is_sampled = "mode_sum" in used or arguments.get(PathSettings).method == "integral-equation"
    notes |= dict.fromkeys(arguments.unused_notes(used - {"time", "quality" * (not is_sampled)}))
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
    for name in ("utc_hour", *["frequency_khz"] * is_chart):
        provenance.pop(name, None)
    result = xr.Dataset(
        labels.label_variables(variables, ("hour", "frequency")),
        labels.label_axis("hour", hours) | labels.label_axis("frequency", frequencies),
        labels.announced_attributes(provenance, list(notes)),
    )
    return result if is_chart else result.squeeze("frequency", drop=True)

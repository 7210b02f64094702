"""The public function for the field strength of one or more stations at given places."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.mapping import dataset_layout, labels
from coverage_engine.mapping.on_air import off_air_notes
from coverage_engine.mapping.receivers import MAX_RECEIVERS, PointPrediction, predict_points
from coverage_engine.models.model_choice import ModelSettings
from coverage_engine.settings.grid import WorkerSettings
from coverage_engine.settings.time_and_sky import TimeSettings
from coverage_engine.stations.transmitter import Transmitter

MAX_PATHS = 50_000_000
_MIN_STATIONS_TO_PRELOAD = 4


@jobs.POINTS
def field_at(
    stations: Transmitter | Sequence[Transmitter],
    lat: ArrayLike,
    lon: ArrayLike,
    **options: Unpack[keywords.FieldAt],
) -> xr.Dataset:
    """Return the field strength of one or more stations at some places.

    By default the result is the ground wave. The setting `model` selects another model.

    Parameters
    ----------
    stations
        A Transmitter, or a list of Transmitters.
    lat, lon
        The places, in WGS84 degrees: numbers, or arrays that broadcast.

    Returns
    -------
    xarray.Dataset
        `field_strength` in dB(µV/m), the model's other variables, and the `distance` in km and
        `bearing` in degrees from the station, along `point`. A place beyond the model's range has
        NaN. For a list of stations the first dimension is `station`, with the columns
        `station_name`, `station_lat`, `station_lon`, `station_frequency_khz` and `station_emrp_kw`.

    Notes
    -----
    Each path is calculated separately, with no interpolation between radials, so `quality` has no
    effect. The limits are 1 million places and 50 million pairs of a station and a place.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> station = ce.Transmitter(lat=0, lon=0, frequency_khz=1000, emrp_kw=1)
    >>> result = ce.field_at(station, 0, [0.0898, 0.898], conductivity=5000)
    >>> result.field_strength.values.round().tolist()
    [90.0, 69.0]
    """
    arguments = jobs.POINTS.parse(options)
    station_list = checks.as_list(stations, Transmitter, "stations", "Transmitters")
    lats, lons = (np.atleast_1d(degrees) for degrees in checks.positions(lat, lon))
    if not (0 < lats.size <= MAX_RECEIVERS and 0 < len(station_list) * lats.size <= MAX_PATHS):
        raise InputError(
            f"give from 1 to {MAX_RECEIVERS:,} places, and from 1 to {MAX_PATHS:,} pairs of a "
            "station and a place"
        )
    settings = ModelSettings.from_arguments(arguments).with_exact_paths()
    station_list, measured_notes = settings.with_measured_ground_for_first(station_list)
    model = settings.open()
    workers = arguments.get(WorkerSettings).workers()
    if len(station_list) >= _MIN_STATIONS_TO_PRELOAD and "conductivity" in model.settings_used(
        station_list
    ):
        end_lons = np.append([station.lon for station in station_list], lons)
        end_lats = np.append([station.lat for station in station_list], lats)
        earth = model.earth.with_preloaded_ground(
            end_lons, end_lats, 20.0, station_list[0].frequency_khz
        )
        model = replace(model, earth=earth)
    prediction_by_index: dict[int, PointPrediction] = {}
    station_workers = workers if len(station_list) == 1 else Workers()

    def predict_station(block: slice) -> None:
        station = station_list[block.start]
        station_model = model.model_for(station.frequency_khz)
        prediction_by_index[block.start] = predict_points(
            station, station_model, lons.ravel(), lats.ravel(), station_workers
        )

    workers.run("Calculating each station's paths", predict_station, len(station_list), 1)
    predictions = [prediction_by_index[index] for index in range(len(station_list))]
    blank = np.full(lats.size, np.nan, np.float32)
    dims = labels.dimension_names(lats.shape, "point")
    variables = {
        name: np.reshape(
            [prediction.variables.get(name, blank) for prediction in predictions], (-1, *lats.shape)
        )
        for name in dict.fromkeys(
            name for prediction in predictions for name in prediction.variables
        )
    }
    is_timed = model.entry.default_time or arguments.get(TimeSettings).time
    notes = (
        labels.merge_station_notes(station_list, [prediction.notes for prediction in predictions])
        + measured_notes
    )
    notes += off_air_notes(station_list, model.time if is_timed else None)
    notes += arguments.unused_notes(model.settings_used(station_list) - {"quality"})
    result = xr.Dataset(
        labels.label_variables(variables, ("station", *dims)),
        labels.label_variables({"lat": lats, "lon": lons}, dims),
        labels.announced_attributes(
            labels.common_provenance([prediction.provenance for prediction in predictions]), notes
        ),
    )
    if isinstance(stations, Transmitter):
        return result.isel(station=0)
    rows = [labels.station_row(station) for station in station_list]
    return dataset_layout.arrange_for_users(result.assign(labels.table_variables("station", rows)))

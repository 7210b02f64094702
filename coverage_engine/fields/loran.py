"""Loran's time differences."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.content_record import ContentRecord
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import from_attributes
from coverage_engine.fields.coverage_maps import coverage_map
from coverage_engine.fields.points import field_at
from coverage_engine.mapping import dataset_layout, labels
from coverage_engine.settings.grid import GridSettings
from coverage_engine.stations.lists.loran_chains import MAX_DELAY_US
from coverage_engine.stations.transmitter import Transmitter, validate_transmitter

_SINGLE_STATION_ATTRIBUTES = "emrp_kw", "antenna", "site_ground"


def _validate_pair(master: Transmitter, secondary: Transmitter, emission_delay_us: float) -> float:
    validate_transmitter(master, "master")
    validate_transmitter(secondary, "secondary")
    if (master.lat, master.lon) == (secondary.lat, secondary.lon):
        raise InputError("the master and the secondary are at one place; give two stations")
    return checks.number("emission_delay_us", emission_delay_us, 0, MAX_DELAY_US)


def _time_differences(first: xr.Dataset, second: xr.Dataset, delay_us: float) -> dict[str, Real]:
    travel_difference_us = second.total_delay.values.astype(float) - first.total_delay.values
    return {
        "time_difference": delay_us + travel_difference_us,
        "asf": second.asf.values - first.asf.values,
    }


def time_differences_at(
    master: Transmitter,
    secondary: Transmitter,
    emission_delay_us: float,
    lat: ArrayLike,
    lon: ArrayLike,
    options: Mapping[str, Any],
) -> xr.Dataset:
    """The `time_difference` and its `asf` along `point`."""
    delay_us = _validate_pair(master, secondary, emission_delay_us)
    pair = [master, secondary]
    settings: dict[str, Any] = {"near_field": True, **options, "model": "delay"}
    delays = field_at(pair, lat, lon, **settings)
    if "total_delay" not in delays or delays.total_delay.isnull().any():
        raise InputError(
            f"a place is over {checks.MAX_DISTANCE_KM:g} km from a station; check lat and lon"
        )
    variables = _time_differences(delays.isel(station=0), delays.isel(station=1), delay_us)
    coords = {name: delays[name].variable for name in ("lat", "lon")}
    attrs = delays.attrs | {"emission_delay_us": delay_us}
    return xr.Dataset(
        labels.label_variables(variables, tuple(map(str, delays.lat.dims))), coords, attrs
    )


@jobs.LORAN
def loran_td_us(
    master: Transmitter,
    secondary: Transmitter,
    lat: ArrayLike,
    lon: ArrayLike,
    emission_delay_us: float = 0.0,
    *,
    near_field: bool = True,
    **options: Unpack[keywords.LoranTd],
) -> Real:
    """The time difference that a Loran receiver reads, in µs.

    Parameters
    ----------
    master, secondary
        Two stations of a chain, at 100 kHz. Their powers play no part.
    lat, lon
        The receivers, in WGS84 degrees: numbers, or arrays that broadcast.
    emission_delay_us
        How long after the master the secondary sends.
    near_field
        Whether the induction field's phase counts, as it does in Loran's sea factor.
    """
    jobs.LORAN.parse(options)
    settings = {**options, "near_field": near_field}
    difference_us = time_differences_at(
        master, secondary, emission_delay_us, lat, lon, settings
    ).time_difference
    return np.reshape(difference_us.values, checks.positions(lat, lon)[0].shape)[()]


@jobs.LORAN_MAP
def loran_map(
    master: Transmitter,
    secondary: Transmitter,
    emission_delay_us: float = 0.0,
    *,
    near_field: bool = True,
    **options: Unpack[keywords.LoranMap],
) -> xr.Dataset:
    """Map a pair's time difference, within `bounds` or within `radius_km` of the master.

    The arguments are those of `loran_td_us`.

    Returns
    -------
    xarray.Dataset
        The `time_difference` in µs, and the `asf` that the land adds to it. Take that from a
        reading to use it on a chart drawn for sea water.
    """
    jobs.LORAN_MAP.parse(options)
    delay_us = _validate_pair(master, secondary, emission_delay_us)
    settings: dict[str, Any] = {**options, "near_field": near_field, "model": "delay"}
    master_map = coverage_map(master, **settings)
    grid_names = {*GridSettings.options, "radius_km", "resolution_km"}
    secondary_map = coverage_map(
        secondary,
        like=master_map,
        **{key: value for key, value in settings.items() if key not in grid_names},
    )
    variables = {
        name: values.astype(np.float32)
        for name, values in _time_differences(master_map, secondary_map, delay_us).items()
    }
    result = master_map.drop_vars(list(master_map.data_vars)).assign(
        labels.label_variables(variables, ("y", "x"))
    )
    for name in variables:
        result[name].encoding = dict(master_map.asf.encoding)
    pair = master, secondary
    notes = labels.merge_station_notes(
        pair, [from_attributes(master_map.attrs), from_attributes(secondary_map.attrs)]
    )
    provenance = {
        key: value
        for key, value in master_map.attrs.items()
        if key not in _SINGLE_STATION_ATTRIBUTES
    } | {
        "study": f"time difference with {secondary.name or 'its secondary'}",
        "emission_delay_us": delay_us,
        "sampling_error_us": round(
            master_map.sampling_error_us + secondary_map.sampling_error_us, 4
        ),
    }
    result.attrs = labels.silent_attributes(provenance, notes)
    result.attrs |= ContentRecord("delay map").to_attributes()
    rows = [labels.station_row(station) for station in pair]
    return dataset_layout.arrange_for_users(result.assign(labels.table_variables("station", rows)))

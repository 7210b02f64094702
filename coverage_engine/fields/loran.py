"""Public functions for Loran time differences, at points and on a map."""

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
    """Check that the two stations are at different sites, and return the emission delay in µs."""
    validate_transmitter(master, "master")
    validate_transmitter(secondary, "secondary")
    if (master.lat, master.lon) == (secondary.lat, secondary.lon):
        raise InputError("the master and the secondary are at one place; give two stations")
    return checks.number("emission_delay_us", emission_delay_us, 0, MAX_DELAY_US)


def _time_differences(first: xr.Dataset, second: xr.Dataset, delay_us: float) -> dict[str, Real]:
    """Return `time_difference` and `asf` in µs from two results of the delay model.

    `first` is the master's result, `second` is the secondary's, and `delay_us` is the emission
    delay.
    """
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
    """Return a pair's `time_difference` and its `asf` in µs at some places, along `point`.

    `options` are settings for `field_at`. The near field is included unless they turn it off.
    """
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
    """Return the time difference that a Loran receiver measures between two stations.

    Parameters
    ----------
    master, secondary
        Two stations of a chain, at 100 kHz. Their powers do not affect the result.
    lat, lon
        The receivers, in WGS84 degrees: numbers, or arrays that broadcast.
    emission_delay_us
        The time in µs by which the secondary transmits after the master.
    near_field
        Whether to include the phase of the induction field, as Loran's secondary factor does.

    Returns
    -------
    float or numpy.ndarray
        The time difference in µs, with the shape of the receivers' positions.

    Notes
    -----
    The time difference is the emission delay, plus the ground wave's total delay from the
    secondary, minus that from the master. These are delays of the carrier's phase, not of the
    pulse's envelope. Real chains were adjusted to monitor stations, so a pair may have a constant
    offset that the prediction does not include.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> master = ce.Transmitter(lat=42.7, lon=-76.8, frequency_khz=100, emrp_kw=400)
    >>> secondary = ce.Transmitter(lat=41.25, lon=-70, frequency_khz=100, emrp_kw=400)
    >>> difference = ce.loran_td_us(master, secondary, 40.5, -73.5, 26969.93, conductivity=5000)
    >>> round(float(difference), 1)
    26765.1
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
    """Map the Loran time difference of a pair of stations.

    Give the map's extent as `bounds`, as `like`, or as `radius_km` around the master.

    Parameters
    ----------
    master, secondary
        Two stations of a chain, at 100 kHz. Their powers do not affect the result.
    emission_delay_us
        The time in µs by which the secondary transmits after the master.
    near_field
        Whether to include the phase of the induction field, as Loran's secondary factor does.

    Returns
    -------
    xarray.Dataset
        `time_difference` and `asf` in µs, along `y` and `x`. `asf` (additional secondary factor)
        is the part of the time difference that is due to land. Subtract it from a reading before
        you plot the reading on a chart that assumes sea water. The table along `station` has the
        `station_name`, `station_lat`, `station_lon`, `station_frequency_khz` and `station_emrp_kw`
        of both stations.

    Notes
    -----
    The ground wave's delay from each station is mapped on the same grid, and the maps are
    subtracted. The attribute `sampling_error_us` is the sum of the two maps' sampling errors.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> master = ce.Transmitter(lat=42.7, lon=-76.8, frequency_khz=100, emrp_kw=400)
    >>> secondary = ce.Transmitter(lat=41.25, lon=-70, frequency_khz=100, emrp_kw=400)
    >>> result = ce.loran_map(master, secondary, radius_km=100, resolution_km=20, conductivity=3)
    >>> list(result.data_vars), result.time_difference.shape
    (['time_difference', 'asf'], (10, 10))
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

"""Locate a survey's readings relative to the station, and average them in windows."""

import numpy as np
import xarray as xr

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import from_attributes
from coverage_engine.core.notices import format_percent
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.propagation.ground_wave.smooth_earth import wavelength_km
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.survey.local_means import LeeParameters, local_means
from coverage_engine.survey.log_columns import select_frequency
from coverage_engine.survey.position_faults import find_good_positions


class SurveyRoute:
    """A survey's readings and their local means, located relative to the station.

    Parameters
    ----------
    transmitter
        The station that was measured.
    survey
        A result of `read_survey`.
    lee
        The window and the sample spacing for the local means.
    bearing_deg
        The bearing of readings that have only distances, or None.

    Attributes
    ----------
    plane
        The map plane that is centred on the station.
    by_reading
        `distance`, `field_strength`, `local_mean` and `fast_variation` for each reading.
    x_km, y_km, distance_km, bearing_deg
        The position of the middle reading of each window.
    sample_counts, mean_dbuvm, median_dbuvm
        The number of samples in each window, and their mean and median field strength.
    has_bearings
        Whether the bearings are known. Otherwise all readings are placed due north.
    notes
        Warnings about the readings.
    """

    def __init__(
        self,
        transmitter: Transmitter,
        survey: xr.Dataset,
        lee: LeeParameters,
        bearing_deg: float | None,
    ) -> None:
        self.plane = SitePlane(transmitter.lat, transmitter.lon)
        khz = transmitter.frequency_khz
        self.notes: list[str] = [*from_attributes(survey.attrs)]
        x, y, level, self.has_bearings = _project_readings(
            survey, self.plane, bearing_deg, khz, self.notes
        )
        route_km = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
        route_wavelengths = route_km / wavelength_km(khz)
        # The inverse-distance loss is removed first, so that it does not bias the means near the
        # station.
        distance = np.hypot(x, y)
        spreading_db = 20 * np.log10(distance)
        means = local_means(route_wavelengths, level + spreading_db, lee)
        local_mean = means.running_dbuvm - spreading_db
        middles = means.middle_indices
        self.by_reading = {
            "distance": distance,
            "field_strength": level,
            "local_mean": local_mean,
            "fast_variation": level - local_mean,
        }
        self.x_km = x[middles]
        self.y_km = y[middles]
        self.distance_km = distance[middles]
        self.bearing_deg = self.plane.bearing_deg(self.x_km, self.y_km)
        self.sample_counts = means.sample_counts
        self.mean_dbuvm = means.window_dbuvm - spreading_db[middles]
        self.median_dbuvm = means.median_dbuvm - spreading_db[middles]
        sparse_fraction = np.mean(means.sample_counts < lee.min_samples)
        if sparse_fraction > 0.1:
            self.notes.append(
                f"{format_percent(100 * sparse_fraction)} of the windows have under "
                f"{lee.min_samples} samples, so their local means still contain some fast "
                "variation."
            )


def _project_readings(
    survey: xr.Dataset,
    plane: SitePlane,
    bearing_deg: float | None,
    frequency_khz: float,
    notes: list[str],
) -> tuple[Real, Real, Real, bool]:
    """Return the readings' x and y in km, their field strengths, and whether bearings are known.

    Readings are dropped if they are on another frequency, have a faulty position, or are within
    half a wavelength of the station. Warnings are appended to `notes`.
    """
    if "field_strength" not in survey or not (
        "distance" in survey or ("lat" in survey and "lon" in survey)
    ):
        raise InputError("readings must have field_strength, with lat and lon or with distance")
    level = checks.numbers("field_strength", survey.field_strength.values, -60, 200).ravel()
    has_bearings = "lat" in survey or "bearing" in survey
    if has_bearings and bearing_deg is not None:
        notes.append("bearing_deg has no effect here; the readings have their own bearings.")
    if "lat" in survey:
        lat, lon = checks.positions(survey.lat.values.ravel(), survey.lon.values.ravel())
        x, y = plane.from_lonlat(lon, lat)
    else:
        bearing = (
            survey.bearing.values
            if has_bearings
            else checks.number("bearing_deg", bearing_deg or 0, -360, 360)
        )
        x = survey.distance.values.ravel() * np.sin(np.radians(bearing))
        y = survey.distance.values.ravel() * np.cos(np.radians(bearing))
    if "frequency" in survey:
        logged_khz = np.broadcast_to(survey["frequency"].values.ravel(), level.shape)
        name = survey.attrs.get("survey_file", "readings")
        is_wanted = select_frequency(logged_khz, frequency_khz, name, notes)
        x, y, level = x[is_wanted], y[is_wanted], level[is_wanted]
    if "lat" in survey:
        is_good = find_good_positions(x, y, level, notes)
        x, y, level = x[is_good], y[is_good], level[is_good]
    distance = np.hypot(x, y)
    min_km = max(wavelength_km(frequency_khz) / 2, checks.MIN_DISTANCE_KM)
    if distance.max() > checks.MAX_DISTANCE_KM:
        raise InputError(
            f"a reading is {distance.max():.0f} km from the station; check the positions of the "
            "station and the readings"
        )
    usable = distance >= min_km
    if not usable.any():
        raise InputError(
            "every reading is within half a wavelength of the station; check the positions of the "
            "station and the readings"
        )
    if near_count := np.count_nonzero(~usable):
        notes.append(
            f"{near_count} readings within half a wavelength of the station are in its near field, "
            "and were passed over."
        )
    has_bearings = has_bearings or bearing_deg is not None
    if not has_bearings:
        notes.append(
            "The readings have no bearing, so there is no prediction and no layer of conductivity "
            "polygons; give bearing_deg."
        )
    return x[usable], y[usable], level[usable], has_bearings

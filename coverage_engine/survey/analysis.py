"""From a drive test to local means, the power, the ground, and a verdict on the prediction."""

import math
from typing import Any

import numpy as np
import xarray as xr

from coverage_engine import checks
from coverage_engine.arrays import Real
from coverage_engine.earth.plane import SitePlane
from coverage_engine.earth.region import Region
from coverage_engine.errors import InputError
from coverage_engine.files import PathLike
from coverage_engine.mapping import labels
from coverage_engine.mapping.by_curves import NAME
from coverage_engine.mapping.ground_wave import GroundWave
from coverage_engine.notices import percent
from coverage_engine.propagation.ground import Ground
from coverage_engine.propagation.smooth_earth import wavelength_km
from coverage_engine.stations.transmitter import Transmitter, checked_transmitter
from coverage_engine.survey.fit import ConductivityFit, Fitter
from coverage_engine.survey.local_means import SURROUNDINGS, local_means
from coverage_engine.survey.readings import read_survey
from coverage_engine.survey.sectors import FEWEST_A_SECTOR, Sector, area_of, sectors_of
from coverage_engine.survey.soundings import skin_depth_m
from coverage_engine.workers import Workers

_CLOSE_KM = 3.0
_SECTION_COLUMNS = (
    "bearing_deg", "start_km", "end_km", "conductivity_ms_m", "least_ms_m", "greatest_ms_m",
    "permittivity", "determined", "skin_depth_m", "emrp_kw",
)  # fmt: skip
_PATHS_A_BLOCK = 20_000


def analyse_survey(
    transmitter: Transmitter,
    readings: PathLike | xr.Dataset,
    *,
    surroundings: str = "rural",
    sector_deg: float = 20.0,
    bearing_deg: float | None = None,
    fit_power: bool = False,
    confidence_percent: float = 90.0,
    max_sections: int = 4,
    threads: int | None = None,
    progress: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Compare a survey with the prediction, and fit the ground along each of its radials.

    Parameters
    ----------
    transmitter
        The station that was measured.
    readings
        A file's path, or a result of `read_survey`.
    surroundings
        "rural", "suburban" or "urban", which sets the window of the local means.
    sector_deg
        Readings within so many degrees of bearing, 1 to 360, make one radial.
    bearing_deg
        The radial's bearing, for readings that have only distances.
    fit_power
        Fit each radial's e.m.r.p. too, and do not trust the station's.
    confidence_percent, max_sections
        As for `fit_conductivity`.
    conductivity, terrain, ...
        The prediction's ground and model, as for `coverage_map`. The fit allows for the
        antenna's pattern and the terrain loss.

    Returns
    -------
    xarray.Dataset
        Along `reading`, the `field_strength` split into `local_mean` and `fast_variation`. Along
        `window`, local means that do not overlap, each with its prediction and its fit. Along
        `section`, the fitted ground; along `outline`, the determined sections as polygons, which
        saved as .geojson or .gpkg are a source of `conductivity`. The attributes hold `bias_db`
        and `spread_db` of the prediction,
        `fast_spread_db`, `slow_spread_db` and `measured_emrp_kw`.
    """
    transmitter, model = checked_transmitter(transmitter), GroundWave(**options)
    lee = SURROUNDINGS[checks.choice("surroundings", surroundings, SURROUNDINGS)]
    sector_deg, workers = (
        checks.number("sector_deg", sector_deg, 1, 360),
        Workers.create(threads, progress),
    )
    fitter = Fitter(confidence_percent, max_sections, options.get("land_permittivity"), model.earth)
    survey = readings if isinstance(readings, xr.Dataset) else read_survey(readings)
    plane, khz = SitePlane(transmitter.lat, transmitter.lon), transmitter.frequency_khz
    notes = survey.attrs.get("assumptions", "").splitlines()
    x, y, level, has_bearings = _placed(survey, plane, bearing_deg, khz, notes)
    route = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y)))) / wavelength_km(khz)
    # The field's fall with distance is taken out, so that it does not bias the means close in.
    spreading = 20 * np.log10(np.hypot(x, y))
    means = local_means(route, level + spreading, lee)
    if short := np.mean(means.samples < lee.samples):
        notes += [
            f"{percent(100 * short)} of the windows have under {lee.samples} samples, so some "
            "fast variation is left in them."
        ] * bool(short > 0.1)
    x_km, y_km, measured = (
        x[means.middles],
        y[means.middles],
        means.window_dbuvm - spreading[means.middles],
    )
    distance, bearing = np.hypot(x_km, y_km), plane.bearing_deg(x_km, y_km)
    predicted, provenance = np.full(measured.size, np.nan), {"model": NAME}
    allowance = np.zeros(measured.size)
    if has_bearings:
        predictor = model.prepare(transmitter, Region.of_points(plane, x_km, y_km), workers)
        allowance += transmitter.gain_db(bearing)

        def predict(block: slice) -> None:
            found = predictor.predict(x_km[block], y_km[block])
            predicted[block] = found["field_strength"]
            allowance[block] -= found.get("terrain_loss", 0)

        workers.run("Predicting", predict, measured.size, _PATHS_A_BLOCK)
        provenance, notes = predictor.provenance, notes + predictor.assumptions
    corrected = means.median_dbuvm - spreading[means.middles] - allowance
    sectors, fitted = sectors_of(bearing, sector_deg), np.full(measured.size, np.nan)
    radial, sections, outlines = np.full(measured.size, np.nan), [], []
    for sector in sectors:
        own = sector.members
        fit = fitter.fit(
            khz, distance[own], corrected[own], None if fit_power else transmitter.emrp_kw
        )
        fitted[own], radial[own] = fit.fitted_dbuvm + allowance[own], sector.bearing_deg
        notes += (
            [f"At {sector.bearing_deg:.0f}°: {note[0].lower()}{note[1:]}" for note in fit.notes]
            if has_bearings
            else fit.notes
        )
        for row in _rows(fit, sector, khz):
            sections.append(row if has_bearings else row | {"bearing_deg": math.nan})
            if row["determined"] and has_bearings:
                outlines.append(
                    row | {"geometry": area_of(plane, sector, row["start_km"], row["end_km"])}
                )
    if unfitted := np.mean(np.isnan(fitted)):
        notes.append(
            f"{percent(100 * unfitted)} of the windows lie in sectors with under "
            f"{FEWEST_A_SECTOR}, and were not fitted; a wider sector_deg takes them in."
        )
    slow = means.running_dbuvm - spreading
    figures = {
        "bias_db": _of_known(np.mean, predicted - measured),
        "spread_db": _of_known(np.std, predicted - measured),
        "slow_spread_db": _of_known(np.std, fitted - measured),
        "fast_spread_db": _of_known(np.std, level - slow),
        "measured_emrp_kw": _measured_emrp_kw(
            transmitter, model, distance, corrected, sections, notes, fit_power
        ),
    }
    windows = {
        "distance_km": distance,
        "bearing_deg": bearing if has_bearings else np.nan * bearing,
        "radial_deg": radial,
        "samples": means.samples,
        "measured_dbuvm": measured,
        "predicted_dbuvm": predicted,
        "fitted_dbuvm": fitted,
    }
    if has_bearings:
        windows |= zip(("lon", "lat"), plane.to_lonlat(x_km, y_km), strict=True)
    settings = {
        "study": "survey",
        "survey_file": survey.attrs.get("survey_file", ""),
        "surroundings": surroundings,
        "confidence_percent": fitter.confidence_percent,
    }
    by_reading = {
        "distance": np.hypot(x, y),
        "field_strength": level,
        "local_mean": slow,
        "fast_variation": level - slow,
    }
    return xr.Dataset(
        labels.labelled(by_reading, ("reading",))
        | {f"window_{name}": ("window", values) for name, values in windows.items()}
        | labels.table("section", sections, _SECTION_COLUMNS)
        | labels.table("outline", outlines, (*_SECTION_COLUMNS[:7], "geometry")),
        attrs=labels.attributes(
            labels.station_provenance(transmitter) | provenance | settings | figures,
            list(dict.fromkeys(notes)),
        ),
    )


def _placed(
    survey: xr.Dataset,
    plane: SitePlane,
    bearing_deg: float | None,
    frequency_khz: float,
    notes: list[str],
) -> tuple[Real, Real, Real, bool]:
    """The usable readings' places in the plane and their fields, and whether bearings are known."""
    if "field_strength" not in survey or not (
        "distance" in survey or ("lat" in survey and "lon" in survey)
    ):
        raise InputError("readings must have field_strength, with lat and lon or with distance")
    level = checks.numbers("field_strength", survey.field_strength.values, -60, 200).ravel()
    has_bearings = "lat" in survey or "bearing" in survey
    if has_bearings and bearing_deg is not None:
        raise InputError("the readings have their own bearings; leave out bearing_deg")
    if "lat" in survey:
        lat, lon = checks.positions(survey.lat.values.ravel(), survey.lon.values.ravel())
        x, y = plane.from_lonlat(lon, lat)
    else:
        bearing = (
            survey.bearing.values
            if has_bearings
            else checks.number("bearing_deg", bearing_deg or 0, -360, 360)
        )
        x, y = (
            survey.distance.values.ravel() * side(np.radians(bearing)) for side in (np.sin, np.cos)
        )
    distance, least_km = (
        np.hypot(x, y),
        max(wavelength_km(frequency_khz) / 2, checks.MIN_DISTANCE_KM),
    )
    if distance.max() > checks.MAX_DISTANCE_KM:
        raise InputError(
            f"a reading is {distance.max():.0f} km from the station; check their positions"
        )
    if not (usable := distance >= least_km).any():
        raise InputError(
            "every reading is within half a wavelength of the station; check their positions"
        )
    if near := np.count_nonzero(~usable):
        notes.append(
            f"{near} readings within half a wavelength of the station are in its near field, "
            "and were passed over."
        )
    if not (has_bearings := has_bearings or bearing_deg is not None):
        notes.append(
            "The readings have no bearing, so there is no prediction and no layer; give "
            "bearing_deg."
        )
    return x[usable], y[usable], level[usable], has_bearings


def _rows(fit: ConductivityFit, sector: Sector, frequency_khz: float) -> list[dict[str, Any]]:
    ends = np.cumsum([length for length, _ in fit.sections]).tolist()
    return [
        dict(
            zip(
                _SECTION_COLUMNS,
                (
                    sector.bearing_deg,
                    start,
                    end,
                    ground.conductivity_ms_m,
                    *interval,
                    ground.permittivity,
                    told,
                    float(skin_depth_m(frequency_khz, ground)),
                    fit.emrp_kw,
                ),
                strict=True,
            )
        )
        for start, end, (_, ground), interval, told in zip(
            [0.0, *ends], ends, fit.sections, fit.intervals_ms_m, fit.determined, strict=False
        )
    ]


def _of_known(statistic: Any, values: Real) -> float:
    known = values[~np.isnan(values)]
    return float(statistic(known)) if known.size else math.nan


def _measured_emrp_kw(
    transmitter: Transmitter,
    model: GroundWave,
    distance_km: Real,
    level_dbuvm: Real,
    sections: list[dict[str, Any]],
    notes: list[str],
    is_fitted: bool,
) -> float:
    """The Handbook's method: the median of close readings, scaled by inverse distance.

    They are also raised by the little that the fitted ground takes, where that is known.
    """
    khz = transmitter.frequency_khz
    wavelength = wavelength_km(khz)
    close = (distance_km >= wavelength) & (distance_km <= max(_CLOSE_KM, 3 * wavelength))
    if np.count_nonzero(close) < 3:
        return math.nan
    expected = model.earth.unattenuated_dbuvm(khz, distance_km[close], 1.0)
    if first := [
        row["conductivity_ms_m"] for row in sections if not row["start_km"] and row["determined"]
    ]:
        expected += model.earth.attenuation_db(
            khz, distance_km[close], Ground(float(np.median(first)))
        )
    excess_db = float(np.median(level_dbuvm[close] - expected)) - 10 * math.log10(
        transmitter.emrp_kw
    )
    if abs(excess_db) > 2 and not is_fitted:
        notes.append(
            f"The close readings put the e.m.r.p. {excess_db:+.1f} dB from the station's, "
            "which biases the fitted ground; give fit_power."
        )
    return transmitter.emrp_kw * 10 ** (excess_db / 10)

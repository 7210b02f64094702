"""Analyse a field strength survey: local means, e.m.r.p., conductivity and prediction error."""

import math
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.core.files import PathLike
from coverage_engine.core.notices import format_percent
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping import labels
from coverage_engine.mapping.study_result import ResultTable, StudyResult
from coverage_engine.models.ground_wave.curve_solver import MODEL_NAME
from coverage_engine.models.ground_wave.model import GroundWaveModel
from coverage_engine.models.model_choice import ModelSettings
from coverage_engine.propagation.ground_wave.smooth_earth import SmoothEarth
from coverage_engine.settings.earth import ConductivitySettings
from coverage_engine.settings.grid import WorkerSettings
from coverage_engine.settings.studies import SurveySettings
from coverage_engine.stations.transmitter import Transmitter, validate_transmitter
from coverage_engine.survey.fit import ConductivityFit, ConductivityFitter
from coverage_engine.survey.local_means import LEE_BY_SURROUNDINGS
from coverage_engine.survey.radiated_power import measured_emrp_kw
from coverage_engine.survey.route import SurveyRoute
from coverage_engine.survey.sectors import (
    MIN_READINGS_PER_SECTOR,
    Sector,
    group_into_sectors,
    section_polygon,
)
from coverage_engine.survey.survey_reader import read_survey
from coverage_engine.survey.tilt_and_skin_depth import skin_depth_m

_SECTION_COLUMNS = (
    "bearing_deg", "start_km", "end_km", "conductivity_ms_m", "least_ms_m", "greatest_ms_m",
    "permittivity", "determined", "skin_depth_m", "emrp_kw",
)  # fmt: skip
_PATHS_PER_BLOCK = 20_000


@jobs.SURVEY
def analyse_survey(
    transmitter: Transmitter,
    readings: PathLike | xr.Dataset,
    **options: Unpack[keywords.AnalyseSurvey],
) -> xr.Dataset:
    """Compare a survey with the prediction, and fit the ground along each of its radials.

    Parameters
    ----------
    transmitter
        The station that was measured.
    readings
        The path of a file that `read_survey` can read, or a result of `read_survey`.

    Returns
    -------
    xarray.Dataset
        Along `reading`: `distance` in km, `field_strength` and `local_mean` in dB(µV/m), and
        their difference `fast_variation` in dB. The last two are NaN where samples are too few.

        Along `window`, local means that do not overlap: `window_distance_km`, `window_radial_deg`,
        `window_samples`, `window_measured_dbuvm`, `window_predicted_dbuvm` and
        `window_fitted_dbuvm`. If bearings are known, there are also `window_bearing_deg`,
        `window_lat` and `window_lon`.

        The table `section` is the fitted ground. Its columns are `bearing_deg`, `start_km`,
        `end_km`, `conductivity_ms_m`, the confidence interval `least_ms_m` to `greatest_ms_m`,
        `permittivity`, `determined`, `skin_depth_m` and `emrp_kw`. The table `outline` has the
        determined sections as polygons. Saved as .geojson or .gpkg, they can be given as
        `conductivity`.

        The attributes `bias_db` and `spread_db` are the mean and the standard deviation of the
        prediction minus the local means. `slow_spread_db` is the standard deviation of the local
        means about the fit, and `fast_spread_db` is that of `fast_variation`. `measured_emrp_kw`
        is the e.m.r.p. estimated from readings near the station, or NaN if they are too few.

    Notes
    -----
    Local means are found by the generalised Lee method. The windows are grouped into radials, and
    a radial needs eight windows. Each radial is fitted as in `fit_conductivity`, after correction
    for the antenna pattern and the terrain loss. Readings within half a wavelength of the station
    are ignored. So are those on another frequency, and those whose position is frozen or jumps off
    the route. Without bearings there is no prediction and no outline.

    The fitted conductivity explains the field strength at this frequency and season. It includes
    the effects of clutter and unmapped terrain, and is biased if the station's power is wrong.

    References
    ----------
    ITU Handbook on Ground Wave Propagation (2014)
    ITU-R P.368-10
    Millington (1949)

    Examples
    --------
    >>> import coverage_engine as ce
    >>> station = ce.Transmitter(lat=40.4, lon=-3.7, frequency_khz=954, emrp_kw=20)
    >>> result = ce.analyse_survey(station, "data/simulated_survey.csv", max_sections=2)
    >>> sorted(set(result.section_bearing_deg.values.round().tolist()))
    [40.0, 130.0, 250.0]
    """
    arguments = jobs.SURVEY.parse(options)
    transmitter = validate_transmitter(transmitter)
    conductivity_settings = arguments.get(ConductivitySettings)
    survey_settings = arguments.get(SurveySettings)
    workers = arguments.get(WorkerSettings).workers()
    model_settings = ModelSettings.from_arguments(arguments)
    transmitter = model_settings.with_measured_ground(transmitter)
    model = model_settings.open().ground_wave
    fitter = ConductivityFitter(
        survey_settings, conductivity_settings.land_permittivity, model.curves
    )
    fit_power = survey_settings.fit_power
    survey = readings if isinstance(readings, xr.Dataset) else read_survey(readings)
    lee = LEE_BY_SURROUNDINGS[survey_settings.surroundings]
    route = SurveyRoute(transmitter, survey, lee, survey_settings.bearing_deg)
    analysis = _SurveyAnalysis(transmitter, route)
    if analysis.route.has_bearings:
        analysis.predict(model, workers)
    sectors = group_into_sectors(analysis.route.bearing_deg, survey_settings.sector_deg)
    workers.run_serially(
        "Fitting radials",
        lambda block: analysis.fit_sector(fitter, sectors[block.start], fit_power),
        len(sectors),
    )
    analysis.estimate_emrp(model.curves, sectors, warn=not fit_power)
    settings_used = (
        survey_settings.setting_names()
        | WorkerSettings.options.keys()
        | model.curves.setting_names()
        | {"land_permittivity"}
    )
    if analysis.route.has_bearings:
        settings_used |= model.settings_used(transmitter.frequency_khz)
    settings = {
        name: getattr(survey_settings, name) for name in ("surroundings", "confidence_percent")
    }
    attributes = {"study": "survey", "survey_file": survey.attrs.get("survey_file", "")}
    result = analysis.build_result(attributes | settings)
    result.notes += arguments.unused_notes(settings_used)
    return result.to_dataset()


class _SurveyAnalysis:
    """The predictions, fits and notes of one survey, collected step by step for its windows."""

    def __init__(self, transmitter: Transmitter, route: SurveyRoute) -> None:
        self._transmitter = transmitter
        self.route = route
        self._notes = list(route.notes)
        window_count = route.distance_km.size
        self._predicted_dbuvm = np.full(window_count, np.nan)
        self._fitted_dbuvm = np.full(window_count, np.nan)
        self._radial_deg = np.full(window_count, np.nan)
        self._correction_db = np.zeros(window_count)  # the antenna's gain minus the terrain loss
        self._sections: list[dict[str, Any]] = []
        self._outlines: list[dict[str, Any]] = []
        self._provenance: dict[str, Any] = {"model": MODEL_NAME}

    def predict(self, model: GroundWaveModel, workers: Workers) -> None:
        """Predict the field strength at each window, and store the pattern and terrain terms."""
        route = self.route
        predictor = model.prepare(
            self._transmitter, Region.from_points(route.plane, route.x_km, route.y_km), workers
        )
        self._correction_db += self._transmitter.gain_db(route.bearing_deg)

        def predict_block(block: slice) -> None:
            prediction = predictor.predict(route.x_km[block], route.y_km[block])
            self._predicted_dbuvm[block] = prediction["field_strength"]
            self._correction_db[block] -= prediction.get("terrain_loss", 0)

        workers.run("Predicting", predict_block, route.distance_km.size, _PATHS_PER_BLOCK)
        self._provenance |= predictor.provenance
        self._notes += predictor.assumptions

    def _corrected_levels(self, window_indices: Any) -> ArrayPair:
        """Return some windows' distances in km, and their corrected median levels in dB(µV/m).

        The correction removes the effects of the antenna pattern and the terrain loss.
        """
        levels = self.route.median_dbuvm[window_indices] - self._correction_db[window_indices]
        return self.route.distance_km[window_indices], levels

    def fit_sector(self, fitter: ConductivityFitter, sector: Sector, fit_power: bool) -> None:
        """Fit the ground along one radial, and store its sections, outlines and notes.

        If `fit_power` is true, the e.m.r.p. is fitted too instead of taken from the station.
        """
        khz = self._transmitter.frequency_khz
        indices = sector.reading_indices
        has_bearings = self.route.has_bearings
        fit = fitter.fit(
            khz, *self._corrected_levels(indices), None if fit_power else self._transmitter.emrp_kw
        )
        self._fitted_dbuvm[indices] = fit.fitted_dbuvm + self._correction_db[indices]
        self._radial_deg[indices] = sector.bearing_deg
        self._notes += [
            f"At {sector.bearing_deg:.0f}°: {note[0].lower()}{note[1:]}" if has_bearings else note
            for note in fit.notes
        ]
        for row in _section_rows(fit, sector, khz):
            self._sections.append(row if has_bearings else row | {"bearing_deg": math.nan})
            if row["determined"] and has_bearings:
                polygon = section_polygon(self.route.plane, sector, row["start_km"], row["end_km"])
                self._outlines.append(row | {"geometry": polygon})

    def estimate_emrp(self, earth: SmoothEarth, sectors: list[Sector], warn: bool) -> None:
        """Store `measured_emrp_kw`, the e.m.r.p. estimated from the readings near the station.

        It is the median of the radials' estimates, since each radial has its own ground. If no
        radial gives one, all windows are used together. If `warn` is true, a difference of over
        2 dB from the station's e.m.r.p. adds a note.
        """
        estimate = partial(measured_emrp_kw, self._transmitter.frequency_khz, earth)
        estimates = [
            estimate(*self._corrected_levels(sector.reading_indices)) for sector in sectors
        ]
        emrp_kw = _statistic_ignoring_nan(np.median, np.array(estimates))
        if math.isnan(emrp_kw):
            emrp_kw = estimate(*self._corrected_levels(slice(None)))
        self._provenance["measured_emrp_kw"] = emrp_kw
        if not warn:
            return
        excess_db = 10 * math.log10(emrp_kw / self._transmitter.emrp_kw)
        if abs(excess_db) > 2:
            self._notes.append(
                f"The e.m.r.p. from the close readings differs by {excess_db:+.1f} dB from the "
                "station's, which biases the fitted ground; give fit_power."
            )

    def build_result(self, settings: dict[str, Any]) -> StudyResult:
        """Return the result of `analyse_survey`, with `settings` among its attributes."""
        route = self.route
        if unfitted_fraction := np.mean(np.isnan(self._fitted_dbuvm)):
            self._notes.append(
                f"{format_percent(100 * unfitted_fraction)} of the windows lie in sectors with "
                f"under {MIN_READINGS_PER_SECTOR} windows, and were not fitted; give a wider "
                "sector_deg to include them."
            )
        statistics = {
            "bias_db": _statistic_ignoring_nan(np.mean, self._predicted_dbuvm - route.mean_dbuvm),
            "spread_db": _statistic_ignoring_nan(np.std, self._predicted_dbuvm - route.mean_dbuvm),
            "slow_spread_db": _statistic_ignoring_nan(
                np.std, self._fitted_dbuvm - route.mean_dbuvm
            ),
            "fast_spread_db": _statistic_ignoring_nan(np.std, route.by_reading["fast_variation"]),
        }
        windows = {
            "distance_km": route.distance_km,
            "radial_deg": self._radial_deg,
            "samples": route.sample_counts,
            "measured_dbuvm": route.mean_dbuvm,
            "predicted_dbuvm": self._predicted_dbuvm,
            "fitted_dbuvm": self._fitted_dbuvm,
        }
        if route.has_bearings:
            lon, lat = route.plane.to_lonlat(route.x_km, route.y_km)
            windows |= {"bearing_deg": route.bearing_deg, "lat": lat, "lon": lon}
        provenance = (
            labels.station_provenance(self._transmitter) | self._provenance | settings | statistics
        )
        return StudyResult(
            provenance,
            list(self._notes),
            series={
                "reading": route.by_reading,
                "window": {f"window_{name}": values for name, values in windows.items()},
            },
            tables={
                "section": ResultTable(self._sections, _SECTION_COLUMNS),
                "outline": ResultTable(self._outlines, (*_SECTION_COLUMNS[:7], "geometry")),
            },
            kind="survey",
        )


def _section_rows(
    fit: ConductivityFit, sector: Sector, frequency_khz: float
) -> list[dict[str, Any]]:
    """Return one row of the `section` table for each section of a radial's fit."""
    ends = np.cumsum([length for length, _ in fit.sections]).tolist()
    rows = []
    for start, end, (_, ground), interval, is_determined in zip(
        [0.0, *ends], ends, fit.sections, fit.intervals_ms_m, fit.determined, strict=False
    ):
        values = (
            sector.bearing_deg,
            start,
            end,
            ground.conductivity_ms_m,
            *interval,
            ground.permittivity,
            is_determined,
            float(skin_depth_m(frequency_khz, ground)),
            fit.emrp_kw,
        )
        rows.append(dict(zip(_SECTION_COLUMNS, values, strict=True)))
    return rows


def _statistic_ignoring_nan(statistic: Any, values: Real) -> float:
    """Return `statistic` of the values that are not NaN, or NaN if there are none."""
    valid = values[~np.isnan(values)]
    return float(statistic(valid)) if valid.size else math.nan

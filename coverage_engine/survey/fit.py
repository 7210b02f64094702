"""Fit the ground's conductivity along a radial to readings of field strength."""

import math
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notices import announce
from coverage_engine.propagation.ground_wave.ground import Ground
from coverage_engine.propagation.ground_wave.smooth_earth import SmoothEarth
from coverage_engine.settings.studies import FitSettings
from coverage_engine.survey import likelihood
from coverage_engine.survey.likelihood import (
    MAX_LOG_CONDUCTIVITY,
    MIN_LOG_CONDUCTIVITY,
    MIN_READINGS_PER_SECTION,
    RadialReadings,
    TrialFit,
    score_residuals,
)

MIN_READINGS = 5
_MAX_POINTS = 500
_MAX_INTERVAL_RATIO = 10.0
# A boundary can move to fit the noise more than a smooth parameter can. So the rise in deviance
# that defines an interval is multiplied by this factor for each boundary of the section. In
# simulations, this gives the intervals their stated confidence level.
_BOUNDARY_ALLOWANCE = 1.2
_BOUNDARY_START_COUNT = 6
_START_LOG_CONDUCTIVITIES = np.linspace(MIN_LOG_CONDUCTIVITY, MAX_LOG_CONDUCTIVITY, 16)


@dataclass(frozen=True)
class ConductivityFit:
    """The ground along one radial, as fitted by `fit_conductivity`.

    Attributes
    ----------
    sections
        `(length_km, ground)` pairs from the station to the last reading, in the form that
        `mixed_path` takes.
    intervals_ms_m
        The confidence interval of each section's conductivity, in mS/m. A limit is 0 or infinity
        where the readings give no bound.
    determined
        For each section, whether its interval spans less than a factor of ten.
    boundary_intervals_km
        The confidence interval of the distance of each boundary between sections, in km.
    emrp_kw
        The e.m.r.p. in kW, as given or as fitted.
    spread_db
        The standard deviation of the readings about the fit in dB, without the outliers.
    fitted_dbuvm
        The fitted field strength in dB(µV/m) at each reading, in the order given.
    is_outlier
        Whether each reading is more likely an outlier than not, in the order given.
    notes
        Warnings about the fit.
    """

    sections: list[tuple[float, Ground]]
    intervals_ms_m: list[tuple[float, float]]
    determined: list[bool]
    boundary_intervals_km: list[tuple[float, float]]
    emrp_kw: float
    spread_db: float
    fitted_dbuvm: Real = field(repr=False)
    is_outlier: NDArray[np.bool_] = field(repr=False)
    notes: list[str]


@jobs.FIT
def fit_conductivity(
    frequency_khz: float,
    distance_km: ArrayLike,
    field_dbuvm: ArrayLike,
    emrp_kw: float | None = 1.0,
    *,
    permittivity: float | None = None,
    **options: Unpack[keywords.FitConductivity],
) -> ConductivityFit:
    """Fit sections of uniform ground to readings of field strength along one radial.

    Parameters
    ----------
    frequency_khz
        The frequency in kHz.
    distance_km
        The distance of each reading from the station, in km. Give at least five, in any order.
    field_dbuvm
        The field strength of each reading, in dB(µV/m).
    emrp_kw
        The e.m.r.p. on this bearing, in kW. If it is None, it is fitted too, which needs readings
        close to the station.
    permittivity
        The relative permittivity of every section, from 1 to 100. By default each section has the
        usual value for its conductivity.

    Returns
    -------
    ConductivityFit
        An object with these attributes:

        - `sections`: `(length_km, ground)` pairs, in the form that `mixed_path` takes.
        - `intervals_ms_m`: the confidence interval of each conductivity, in mS/m. A limit is 0 or
          infinity where the readings give no bound.
        - `determined`: whether each interval spans less than a factor of ten.
        - `boundary_intervals_km`: the confidence interval of each boundary's distance, in km.
        - `emrp_kw`: the e.m.r.p. in kW, as given or as fitted.
        - `spread_db`: the standard deviation about the fit in dB, without the outliers.
        - `fitted_dbuvm` and `is_outlier`: one value for each reading, in the order given.
        - `notes`: warnings about the fit, which are also announced.

    Notes
    -----
    The model is the ground-wave curves of ITU-R P.368 for 0.03 to 5000 mS/m, joined by
    Millington's method. A boundary is added only if it improves the likelihood enough. Outliers
    have little weight. More than 500 readings are first reduced to the medians of equal groups.

    The intervals are found by profile likelihood, and are widened if the errors of neighbouring
    readings are correlated. They assume that the power, the meter's calibration and the number of
    sections are correct. The conductivity is often undetermined over sea, at LF and on short
    radials.

    References
    ----------
    ITU-R P.368-10
    Millington (1949)

    Examples
    --------
    >>> import coverage_engine as ce
    >>> distance_km = [2, 5, 10, 20, 30, 40, 60, 80]
    >>> field_dbuvm = ce.ground_wave(1000, distance_km, ce.Ground(8))
    >>> fit = ce.fit_conductivity(1000, distance_km, field_dbuvm)
    >>> [(length_km, round(ground.conductivity_ms_m, 1)) for length_km, ground in fit.sections]
    [(80.0, 8.0)]
    """
    arguments = jobs.FIT.parse(options)
    fitter = ConductivityFitter(
        arguments.get(FitSettings), permittivity, arguments.get(SmoothEarth)
    )
    fit = fitter.fit(frequency_khz, distance_km, field_dbuvm, emrp_kw)
    for note in fit.notes:
        announce(note)
    return fit


class ConductivityFitter:
    """A fitter that applies the same validated settings to any number of radials.

    A `permittivity` of None gives each section the usual value for its conductivity.
    """

    def __init__(
        self, settings: FitSettings, permittivity: float | None, earth: SmoothEarth
    ) -> None:
        self.confidence_percent = settings.confidence_percent
        self._max_sections = settings.max_sections
        self._earth = earth
        self._permittivity = (
            None if permittivity is None else checks.number("permittivity", permittivity, 1, 100)
        )

    def fit(
        self,
        frequency_khz: float,
        distance_km: ArrayLike,
        field_dbuvm: ArrayLike,
        emrp_kw: float | None,
    ) -> ConductivityFit:
        """Return the fit of one radial, as `fit_conductivity` does, without announcing its notes.

        If `emrp_kw` is None, the e.m.r.p. is fitted too.
        """
        khz = checks.frequency(frequency_khz)
        power_kw = 1.0 if emrp_kw is None else checks.positive("emrp_kw", emrp_kw)
        distance = checks.distances(distance_km)
        level = checks.numbers("field_dbuvm", field_dbuvm, -200, 250)
        if distance.ndim != 1 or distance.shape != level.shape or distance.size < MIN_READINGS:
            raise InputError(
                "distance_km and field_dbuvm must be lists of one length, with at least "
                f"{MIN_READINGS} readings"
            )
        curves = likelihood.tabulate_attenuation(self._earth, khz, self._permittivity)
        unattenuated = self._earth.unattenuated_dbuvm(khz, distance, power_kw)
        readings = RadialReadings(
            curves, *_sort_and_bin(distance, level - unattenuated), emrp_kw is None
        )
        best, inflation = _select_best_fit(readings, self._max_sections)
        independent_count = readings.distance_km.size / inflation
        fixed_count = 0 if readings.fits_power else 1
        degrees_of_freedom = independent_count - best.parameters.size + fixed_count
        # Student's t allows for a spread that is itself estimated.
        deviance_rise = (
            inflation
            * stdtrit(max(degrees_of_freedom, 1), 0.5 + self.confidence_percent / 200) ** 2
        )
        count = best.section_count
        limits = readings.parameter_limits(best.section_count)
        # The number of boundaries that affect each conductivity, and then each boundary itself.
        boundary_counts = [(index > 0) + (index < count - 1) for index in range(count)]
        boundary_counts += [1] * (count - 1)
        log_bounds = np.array(
            [
                [
                    _confidence_bound(
                        readings,
                        best,
                        index,
                        limit,
                        deviance_rise * _BOUNDARY_ALLOWANCE**boundary_count,
                    )
                    for limit in limits[:, index]
                ]
                for index, boundary_count in enumerate(boundary_counts, 1)
            ]
        )
        intervals = [
            (
                0.0 if low <= MIN_LOG_CONDUCTIVITY else 10**low,
                math.inf if high >= MAX_LOG_CONDUCTIVITY else 10**high,
            )
            for low, high in log_bounds[:count].tolist()
        ]
        edges = [0.0, *(10 ** best.parameters[count + 1 :]).tolist(), float(distance.max())]
        attenuation_db = likelihood.attenuations_db(
            curves, best.parameters[None], np.ascontiguousarray(distance)
        )[0]
        fitted = unattenuated + attenuation_db
        spread_db = best.spread_db
        if distance.size > _MAX_POINTS:
            # The fit used group medians, which scatter less than the readings do.
            spread_db = max(1.48 * float(np.median(np.abs(level - fitted))), best.spread_db)
        determined = [high < _MAX_INTERVAL_RATIO * low for low, high in intervals]
        notes = [
            _undetermined_note(edges[index], edges[index + 1], *intervals[index])
            for index in range(count)
            if not determined[index]
        ]
        bias_db = float(np.median(level - fitted))
        if abs(bias_db) > max(1.0, 0.7 * spread_db):
            notes.append(
                f"No ground explains these readings, which lie {bias_db:+.1f} dB from the "
                "fit; check the power and the unit, or fit the power too."
            )
        sections = [
            (end - start, Ground(10**log_conductivity, self._permittivity))
            for start, end, log_conductivity in zip(
                edges, edges[1:], best.parameters[1:].tolist(), strict=False
            )
        ]
        return ConductivityFit(
            sections=sections,
            intervals_ms_m=intervals,
            determined=determined,
            boundary_intervals_km=[
                (10**low, 10**high) for low, high in log_bounds[count:].tolist()
            ],
            emrp_kw=power_kw * 10 ** (float(best.parameters[0]) / 10),
            spread_db=spread_db,
            fitted_dbuvm=fitted,
            is_outlier=score_residuals(level - fitted, spread_db)[2] < 0.5,
            notes=notes,
        )


def _undetermined_note(start_km: float, end_km: float, min_ms_m: float, max_ms_m: float) -> str:
    """Return the note for a section whose conductivity is undetermined, with any known bounds."""
    bounds = [
        f"{word} {float(f'{value:.2g}'):g}"
        for word, value in (("over", min_ms_m), ("under", max_ms_m))
        if 0 < value < math.inf
    ]
    bounds_text = f", only that it is {' and '.join(bounds)} mS/m" if bounds else ""
    return (
        f"The readings cannot tell the conductivity from {start_km:.3g} to {end_km:.3g} km"
        f"{bounds_text}."
    )


def _sort_and_bin(distance_km: Real, attenuation_db: Real) -> tuple[Real, Real]:
    """Return the distances and attenuations, sorted by distance.

    More than `_MAX_POINTS` readings are reduced to the medians of groups of equal size.
    """
    order = np.argsort(distance_km, kind="stable")
    if order.size <= _MAX_POINTS:
        return distance_km[order], attenuation_db[order]
    groups = np.array_split(order, min(_MAX_POINTS, order.size // 3))
    median_km = np.array([np.median(distance_km[group]) for group in groups])
    median_db = np.array([np.median(attenuation_db[group]) for group in groups])
    return median_km, median_db


def _select_best_fit(readings: RadialReadings, max_sections: int) -> tuple[TrialFit, float]:
    """Return the fit with the best number of sections, and its variance inflation factor.

    For n readings, each section must lower the deviance, divided by that factor, by 2 ln n + 6.
    """
    count = readings.distance_km.size
    penalty = 2 * math.log(count) + 6
    starts = np.column_stack([0 * _START_LOG_CONDUCTIVITIES, _START_LOG_CONDUCTIVITIES])
    if readings.fits_power:
        starts[:, 0] = np.median(readings.residuals(starts), axis=1).clip(-60, 60)
    nearest = np.abs(readings.residuals(starts)).mean(axis=1).argsort()[:3]
    fits = [
        min(
            (readings.optimise(starts[index]) for index in nearest),
            key=lambda trial: trial.deviance,
        )
    ]
    while len(fits) < min(max_sections, count // (MIN_READINGS_PER_SECTION + 2)):
        fits.append(_add_section(readings, fits[-1]))
        if fits[-2].deviance - fits[-1].deviance < penalty / 2:
            break
    # A missing boundary also correlates the residuals of neighbouring readings, so the inflation
    # is estimated from the fit that has the most sections.
    inflation = _variance_inflation(readings, fits[-1])
    best = min(fits, key=lambda trial: trial.deviance / inflation + penalty * trial.section_count)
    return best, _variance_inflation(readings, best)


def _add_section(readings: RadialReadings, fit: TrialFit) -> TrialFit:
    """Return the best fit that has one more section than `fit`.

    The optimiser is run several times, each with the new boundary in another part of the path.
    """
    power, log_conductivities, boundaries = np.split(fit.parameters, [1, 1 + fit.section_count])
    inner = readings.log_distances[MIN_READINGS_PER_SECTION - 1 : 1 - MIN_READINGS_PER_SECTION]
    trials = []
    quantiles = np.quantile(inner, np.linspace(0.02, 0.98, 3 * _BOUNDARY_START_COUNT))
    for positions in quantiles.reshape(_BOUNDARY_START_COUNT, -1):
        candidates = []
        for position in positions:
            section = int((boundaries < position).sum())
            new_boundaries = np.insert(boundaries, section, position)
            for side in (0, 1):  # the new ground lies before or after the new boundary
                nearby_value = log_conductivities[section] + 0.15 * (-1) ** side
                for log_conductivity in (*_START_LOG_CONDUCTIVITIES[1::2], nearby_value):
                    new_logs = np.insert(log_conductivities, section + side, log_conductivity)
                    candidates.append(np.concatenate([power, new_logs, new_boundaries]))
        starts = np.array(candidates).clip(*readings.parameter_limits(fit.section_count + 1))
        deviances = score_residuals(readings.residuals(starts), fit.spread_db)[0]
        trials.append(readings.optimise(starts[deviances.argmin()]))
    return min(trials, key=lambda trial: trial.deviance)


def _variance_inflation(readings: RadialReadings, fit: TrialFit) -> float:
    """Return the number of readings that are equivalent to one independent reading.

    It is estimated from the autocorrelation of the fit's residuals, and is at least 1.
    """
    residuals = readings.residuals(fit.parameters)[0]
    residuals = residuals * score_residuals(residuals, fit.spread_db)[2]
    total = 0.0
    sum_of_squares = float((residuals**2).sum())
    if sum_of_squares < residuals.size * (fit.spread_db / 2) ** 2:  # almost no noise
        return 1.0
    for lag in range(1, residuals.size // 4):
        correlation = float((residuals[lag:] * residuals[:-lag]).sum()) / sum_of_squares
        if correlation < (2 / math.sqrt(residuals.size) if lag == 1 else 0):
            break
        total += correlation
    return 1 + 2 * total


def _confidence_bound(
    readings: RadialReadings, best: TrialFit, index: int, limit: float, deviance_rise: float
) -> float:
    """Return one end of the profile likelihood interval of the parameter at `index`.

    The parameter is moved from its best value towards `limit`, and the others are fitted again,
    until the deviance has risen by `deviance_rise`. If it rises less, the limit is returned.
    """
    centre = best.parameters[index]
    parameters = best.parameters
    if index > best.section_count:  # a boundary stays between its neighbours
        others = np.delete(parameters[best.section_count + 1 :], index - best.section_count - 1)
        between = others[(others - centre) * (others - limit) < 0]
        limit = min(
            [limit, *(centre + 0.99 * (between - centre))], key=lambda value: abs(value - centre)
        )
    # The offset and the rise ratio of the latest trials inside and outside the interval.
    inside = (0.0, 0.0)
    outside = None
    offset = 0.03
    for _ in range(24):
        offset = min(offset, abs(limit - centre))
        start = parameters.copy()
        start[index] = centre + math.copysign(offset, limit - centre)
        trial = readings.optimise(start, best.spread_db, index)
        rise_ratio = math.sqrt(max(trial.deviance - best.deviance, 0) / deviance_rise)
        if abs(rise_ratio - 1) < 0.02:
            break
        if rise_ratio < 1 and offset == abs(limit - centre):
            return limit
        if rise_ratio < 1:
            inside = (offset, rise_ratio)
            parameters = trial.parameters
        else:
            outside = offset, rise_ratio
        if outside is None:
            offset *= min(1.1 / max(rise_ratio, 0.01), 3)
        else:
            fraction = (1 - inside[1]) / (outside[1] - inside[1])
            offset = inside[0] + (outside[0] - inside[0]) * min(max(fraction, 0.1), 0.9)
    return float(centre + math.copysign(offset, limit - centre))

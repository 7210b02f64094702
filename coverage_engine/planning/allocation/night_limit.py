"""Compute the night limit at a station's site, with each interferer's term (47 CFR 73.182)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core.array_types import Real
from coverage_engine.core.notes import Note, NoteKind
from coverage_engine.earth.geometry.sphere import GreatCircles
from coverage_engine.mapping import labels
from coverage_engine.mapping.study_result import ResultTable, StudyResult
from coverage_engine.planning.allocation import unchecked_rules
from coverage_engine.planning.allocation.radiation_limits import max_cmf_v
from coverage_engine.planning.interference.engine import Interferer
from coverage_engine.planning.interference.interferer_search import InterfererSearch
from coverage_engine.planning.interference.study import Study, interferer_notes
from coverage_engine.planning.interference.summation import Summation
from coverage_engine.planning.rules.protection import AllocationRules
from coverage_engine.stations.transmitter import (
    Transmitter,
    validate_stations,
    validate_transmitter,
)

INTERFERER_COLUMNS = (
    "name", "frequency_khz", "distance_km", "bearing_deg", "low_elevation_deg",
    "high_elevation_deg", "radiation_mv_m", "field_mv_m", "protection_db", "term_mv_m",
    "running_sum_mv_m", "in_limit", "in_50", "in_25", "lat", "lon", "emrp_kw",
)  # fmt: skip
_UV_PER_MV = 1000.0


@dataclass(frozen=True)
class NightSum:
    """A station's night interferers and their terms, largest first.

    A term is an interferer's nuisance field at the station's site, in mV/m.
    """

    interferers: list[Interferer]
    terms_mv_m: Real

    @classmethod
    def for_victims(
        cls, study: Study, victims: Sequence[Transmitter], others: Sequence[Transmitter]
    ) -> "list[NightSum]":
        """Return the night sum at the site of each victim, with interferers taken from `others`."""
        search = InterfererSearch(study.engine, others)
        interferer_lists = [search.find_interferers(victim) for victim in victims]
        sites = np.reshape([(victim.lon, victim.lat) for victim in victims], (-1, 2)).T[..., None]
        powers = study.engine.nuisance_powers_at(
            interferer_lists, sites, 0 * sites[0], study.workers
        )
        orders = [np.argsort(-power[:, 0], kind="stable") for power in powers]
        return [
            cls([interferers[i] for i in order], np.sqrt(power[order, 0]) / _UV_PER_MV)
            for interferers, power, order in zip(interferer_lists, powers, orders, strict=True)
        ]

    def _sum_terms(self, exclusion: float) -> Summation:
        """Return a `Summation` of the squared terms, with the given exclusion fraction."""
        total = Summation((1,), exclusion)
        for term in self.terms_mv_m:
            total.add(np.array([term**2]))
        return total

    def rss_mv_m(self, exclusion: float) -> float:
        """Return the root-sum-square of the terms in mV/m, with the given exclusion fraction."""
        return float(self._sum_terms(exclusion).total()[0] ** 0.5)

    def allowed_term_mv_m(self, exclusion: float, min_term_mv_m: float = 0.0) -> float:
        """Return the maximum new term in mV/m that leaves the root-sum-square unchanged.

        The result is never less than `min_term_mv_m`.
        """
        return max(float(self._sum_terms(exclusion).max_excluded_term()[0] ** 0.5), min_term_mv_m)

    def to_rows(self, study: Study, wanted: Transmitter) -> list[dict[str, Any]]:
        """Return the rows of the table "interferer", one per term, with the INTERFERER_COLUMNS."""
        running = np.sqrt(np.cumsum(self.terms_mv_m**2))
        exclusions = study.engine.protection.rules.exclusion, 0.5, 0.25
        is_counted_by_exclusion = [
            running <= self.rss_mv_m(exclusion) * (1 + 1e-12) for exclusion in exclusions
        ]
        rows = []
        for i, (interferer, term) in enumerate(zip(self.interferers, self.terms_mv_m, strict=True)):
            source = interferer.transmitter
            site = np.array([[wanted.lon], [wanted.lat]])
            path = GreatCircles(source.lon, source.lat, *site)
            angles = study.engine.sky.takeoff_angles_deg(source.frequency_khz, path.distance_km)
            values = (
                source.name, source.frequency_khz, path.distance_km[0], path.bearing_deg[0] % 360,
                angles.min(), angles.max(), max_cmf_v(source, path.bearing_deg, angles)[0],
                term / 10 ** (interferer.protection_db / 20), interferer.protection_db, term,
                running[i], *(bool(is_counted[i]) for is_counted in is_counted_by_exclusion),
                source.lat, source.lon, source.emrp_kw,
            )  # fmt: skip
            rows.append(dict(zip(INTERFERER_COLUMNS, values, strict=True)))
        return rows

    def to_attributes(self, exclusion: float, rules: AllocationRules | None) -> dict[str, float]:
        """Return the night limit, and any other sums and allowed term that the rules define."""
        attributes = {"night_limit_mv_m": self.rss_mv_m(exclusion)}
        if rules:
            attributes |= {"rss50_mv_m": self.rss_mv_m(0.5), "rss25_mv_m": self.rss_mv_m(0.25)}
        if rules or exclusion:
            term_arguments = (rules.exclusion, rules.least_term_mv_m) if rules else (exclusion,)
            attributes["allowed_term_mv_m"] = self.allowed_term_mv_m(*term_arguments)
        return attributes


@jobs.NIGHT_LIMIT
def night_limit(
    wanted: Transmitter, others: Sequence[Transmitter], **options: Unpack[keywords.NightLimit]
) -> xr.Dataset:
    """Compute a station's night limit: the field strength needed to overcome night interference.

    The limit is evaluated at the station's site, and includes no noise term. The FCC's rules apply
    unless `rules` is given.

    Parameters
    ----------
    wanted
        The station whose night limit is computed.
    others
        The other stations. Those that are off the air by night or too far away in frequency are
        ignored, and so is the wanted station itself.

    Returns
    -------
    xarray.Dataset
        The attribute `night_limit_mv_m` is the night limit. Under the FCC's rules, `rss50_mv_m` and
        `rss25_mv_m` are the sums with 50 % and 25 % exclusion. Under any rules with exclusion,
        `allowed_term_mv_m` is the maximum term that a new station may add. `unchecked` lists what
        could not be checked.

        The table `interferer` has the largest term first. Its columns are these variables, each
        with the prefix `interferer_`:

        - `name`, `lat`, `lon`, `frequency_khz` and `emrp_kw`.
        - `distance_km` and `bearing_deg`, from the interferer to the site.
        - `low_elevation_deg` and `high_elevation_deg`: the range of take-off angles.
        - `radiation_mv_m`: the maximum radiation at those angles, at 1 km.
        - `field_mv_m`, `protection_db` and `term_mv_m`: the field strength at the site, the
          protection ratio, and the field strength with that ratio applied.
        - `running_sum_mv_m`: the root-sum-square of the terms down to this row.
        - `in_limit`, `in_50` and `in_25`: whether the term counts in the night limit, and in the
          sums with 50 % and 25 % exclusion.

    Notes
    -----
    The terms are added by root-sum-square, largest first. With 50 % exclusion, the sum stops at the
    first term that is under 50 % of the sum so far. The FCC's rules use the sky wave exceeded for
    10 % of the time, and leave out class D stations and foreign stations on adjacent channels.
    Under those rules, `allowed_term_mv_m` protects only class B stations.

    References
    ----------
    47 CFR 73.182
    47 CFR 73.190

    Examples
    --------
    >>> import coverage_engine as ce
    >>> stations = ce.read_stations("data/example_us_stations.csv")
    >>> wanted = next(station for station in stations if station.name == "Flint Hills")
    >>> result = ce.night_limit(wanted, stations)
    >>> round(result.rss25_mv_m, 1), round(result.allowed_term_mv_m, 1)
    (10.3, 2.6)
    """
    wanted = validate_transmitter(wanted, "wanted")
    others = validate_stations(others)
    arguments = jobs.NIGHT_LIMIT.parse(options, time="night")
    study = Study.from_keywords(
        arguments.with_values(**arguments.defaults_not_overridden({"rules": "fcc"}))
    )
    rules = study.engine.protection.rules
    neighbours, list_notes = study.scenario.select_neighbours(others, [wanted.frequency_khz])
    (night_sum,) = NightSum.for_victims(study, [wanted], neighbours)
    sources = [interferer.transmitter for interferer in night_sum.interferers]
    unchecked_texts = [
        *rules.unchecked,
        *unchecked_rules.unknown_antenna_notes(sources if rules.allocation else []),
    ]
    unchecked_texts += study.missing_foreign_note(wanted, others)
    notes = interferer_notes(night_sum.interferers) + list_notes
    notes += [Note(f"Not checked: {text}", NoteKind.UNCHECKED) for text in unchecked_texts]
    if not sources:
        notes.append("No station that the rules count is on the air near this frequency by night.")
    if rules.allocation and wanted.station_class in ("A", "C", "D"):
        notes.append(
            f"This sum does not protect a station of class {wanted.station_class}, so "
            "allowed_term_mv_m does not limit a new station; an impact study gives the limits."
        )
    totals = night_sum.to_attributes(rules.exclusion, rules.allocation) | {
        "unchecked": "\n".join(unchecked_texts)
    }
    used = study.engine.settings_used_by_interferers([wanted]) | {"threads", "progress"}
    attributes, notes = study.add_provenance_and_notes(
        {"study": "night limit"} | labels.station_provenance(wanted) | totals,
        notes + arguments.unused_notes(used),
    )
    tables = {"interferer": ResultTable(night_sum.to_rows(study, wanted), INTERFERER_COLUMNS)}
    return StudyResult(attributes, notes, tables=tables, kind="night limit").to_dataset()

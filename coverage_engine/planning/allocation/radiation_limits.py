"""The most that a proposal may radiate, place by place and by whole degrees."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.mapping.labels import BEARINGS
from coverage_engine.stations.transmitter import Transmitter

LIMIT_COLUMNS = (
    "time", "victim_name", "rule", "passes", "margin_db", "bearing_deg", "low_elevation_deg",
    "high_elevation_deg", "permitted_v", "proposed_v", "from_bearing_deg", "to_bearing_deg",
    "binds", "overlap_km2", "overlap_population", "remark",
)  # fmt: skip
_ROUNDING_DB = 0.005


def max_cmf_v(station: Transmitter, bearing_deg: Real, elevations_deg: Real) -> Real:
    """The greatest c.m.f. among the elevations along the first axis."""
    return station.cmf_v * 10 ** (station.gain_db(bearing_deg, elevations_deg).max(axis=0) / 20)


@dataclass(frozen=True)
class Sectors:
    """Some places as a site sees them: each has a bearing, and half a width in degrees."""

    bearing_deg: Real
    half_width_deg: Real

    @classmethod
    def towards(
        cls, site: Transmitter, lon: Real, lat: Real, size_km: Real | float = 0.0
    ) -> "Sectors":
        """At places that each stand for so wide a patch."""
        plane = SitePlane(site.lat, site.lon)
        x, y = plane.from_lonlat(lon, lat)
        return cls(plane.bearing_deg(x, y), np.degrees(np.arctan2(size_km / 2, np.hypot(x, y))))

    def covered_degrees(self) -> tuple[np.ndarray, np.ndarray]:
        """Each whole degree that a place touches, beside that place's index."""
        first, last = (np.rint(self.bearing_deg + sign * self.half_width_deg) for sign in (-1, 1))
        counts = (last - first).astype(int) + 1
        point_indices = np.repeat(np.arange(counts.size), counts)
        step = np.arange(point_indices.size) - (np.cumsum(counts) - counts)[point_indices]
        return (first[point_indices].astype(int) + step) % 360, point_indices


@dataclass(frozen=True)
class RadiationLimit:
    """One rule's protection of one station, at some places."""

    victim: Transmitter
    rule: str
    sectors: Sectors
    elevations_deg: Real
    """Those that count at each place, along the first axis."""
    permitted_v: Real
    proposed_v: Real
    elevated_share: Real | float = 1.0
    """Of `permitted_v`, what any antenna may safely radiate at all those elevations."""
    overlap_km2: float = np.nan
    overlap_population: float = np.nan
    remark: str = ""

    @property
    def margins_db(self) -> Real:
        """Permitted over proposed."""
        with np.errstate(divide="ignore"):
            return 20 * np.log10(self.permitted_v / self.proposed_v)

    @property
    def margin_db(self) -> float:
        """The least of them."""
        return float(self.margins_db.min())

    @property
    def passes(self) -> bool:
        """Whether the proposal keeps to it."""
        return self.margin_db >= -_ROUNDING_DB

    def allow_existing_radiation(self, old: Transmitter | None, remark: str) -> "RadiationLimit":
        """The limit for a changed station, which may go on radiating as it did."""
        existing_v = max_cmf_v(old, self.sectors.bearing_deg, self.elevations_deg) if old else 0
        if not np.any(existing_v > self.permitted_v):
            return self
        return replace(self, permitted_v=np.maximum(self.permitted_v, existing_v), remark=remark)

    def allow_gain(self, gain_db: float, remark: str) -> "RadiationLimit":
        """The limit, raised so that the proposal keeps to it with up to `gain_db` more power."""
        raised_v = np.maximum(self.permitted_v, self.proposed_v * 10 ** (gain_db / 20))
        return replace(self, permitted_v=raised_v, remark=remark)

    def to_row(self, time: str, is_binding: bool) -> dict[str, Any]:
        """Its tightest place."""
        worst = int(self.margins_db.argmin())
        covered = np.unique(self.sectors.covered_degrees()[0])
        widest_gap = np.diff(covered, append=covered[0] + 360).argmax()
        span = (0, 359) if covered.size == 360 else np.roll(covered, -widest_gap - 1)[[0, -1]]
        values = (
            time, self.victim.name, self.rule, self.passes, self.margin_db,
            self.sectors.bearing_deg[worst], self.elevations_deg[:, worst].min(),
            self.elevations_deg[:, worst].max(), self.permitted_v[worst], self.proposed_v[worst],
            *map(float, span), is_binding, self.overlap_km2, self.overlap_population, self.remark,
        )  # fmt: skip
        return dict(zip(LIMIT_COLUMNS, values, strict=True))


class LimitEnvelope:
    """The least of some limits within half a degree of each bearing."""

    def __init__(self, limits: Sequence[RadiationLimit]) -> None:
        self.permitted_v = np.full(BEARINGS.size, np.inf)
        self.limit_index = np.full(BEARINGS.size, -1)
        elevated_v, lowest, highest = np.full((3, BEARINGS.size), np.inf)
        covered_by_limit = []
        for index, limit in enumerate(limits):
            (degree, point_indices) = limit.sectors.covered_degrees()
            limit_v = np.full(BEARINGS.size, np.inf)
            np.minimum.at(limit_v, degree, limit.permitted_v[point_indices])
            np.minimum.at(
                elevated_v, degree, (limit.permitted_v * limit.elevated_share)[point_indices]
            )
            self.limit_index[limit_v < self.permitted_v] = index
            self.permitted_v = np.minimum(self.permitted_v, limit_v)
            covered_by_limit.append((limit, degree, point_indices))
        for limit, degree, point_indices in covered_by_limit:
            np.minimum.at(lowest, degree, limit.elevations_deg.min(axis=0)[point_indices])
            np.minimum.at(highest, degree, -limit.elevations_deg.max(axis=0)[point_indices])
        is_set = np.isfinite(self.permitted_v) & (self.permitted_v > 0)
        self.elevations = {
            "lowest_elevation": np.where(self.limit_index < 0, 0, lowest),
            "highest_elevation": np.where(self.limit_index < 0, 0, np.abs(highest)),
            "elevated_share": np.divide(elevated_v, self.permitted_v, np.ones(360), where=is_set),
        }

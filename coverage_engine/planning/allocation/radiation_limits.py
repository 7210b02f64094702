"""Limits on a proposal's radiation, towards each protected point and on each whole bearing.

Radiation is given as cymomotive force (c.m.f.) in V, which equals the field in mV/m at 1 km.
"""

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
    """Return a station's maximum c.m.f. in V on each bearing, over the given elevations.

    `elevations_deg` is indexed by elevation and bearing.
    """
    return station.cmf_v * 10 ** (station.gain_db(bearing_deg, elevations_deg).max(axis=0) / 20)


@dataclass(frozen=True)
class Sectors:
    """The directions from a site to some points, each as a bearing and a half-width in degrees."""

    bearing_deg: Real
    half_width_deg: Real

    @classmethod
    def towards(
        cls, site: Transmitter, lon: Real, lat: Real, size_km: Real | float = 0.0
    ) -> "Sectors":
        """Return the sectors from `site` to points that each represent an area `size_km` wide."""
        plane = SitePlane(site.lat, site.lon)
        x, y = plane.from_lonlat(lon, lat)
        return cls(plane.bearing_deg(x, y), np.degrees(np.arctan2(size_km / 2, np.hypot(x, y))))

    def covered_degrees(self) -> tuple[np.ndarray, np.ndarray]:
        """Return every whole bearing that each sector touches, and the index of that sector."""
        first, last = (np.rint(self.bearing_deg + sign * self.half_width_deg) for sign in (-1, 1))
        counts = (last - first).astype(int) + 1
        point_indices = np.repeat(np.arange(counts.size), counts)
        step = np.arange(point_indices.size) - (np.cumsum(counts) - counts)[point_indices]
        return (first[point_indices].astype(int) + step) % 360, point_indices


@dataclass(frozen=True)
class RadiationLimit:
    """The limit that one rule places on a proposal's radiation, to protect one victim.

    `sectors` gives the direction of each protected point. `permitted_v` and `proposed_v` are the
    permitted and the proposed c.m.f. in V towards each point. `overlap_km2` and
    `overlap_population` are NaN except for the daytime overlap rules.
    """

    victim: Transmitter
    rule: str
    sectors: Sectors
    elevations_deg: Real
    """The elevations at which the limit applies, indexed by elevation and point."""
    permitted_v: Real
    proposed_v: Real
    elevated_share: Real | float = 1.0
    """The fraction of `permitted_v` that any antenna may radiate at all of `elevations_deg`."""
    overlap_km2: float = np.nan
    overlap_population: float = np.nan
    remark: str = ""

    @property
    def margins_db(self) -> Real:
        """The ratio in dB of the permitted to the proposed radiation, at each point."""
        with np.errstate(divide="ignore"):
            return 20 * np.log10(self.permitted_v / self.proposed_v)

    @property
    def margin_db(self) -> float:
        """The minimum margin in dB over all the points. It is negative if the limit is exceeded."""
        return float(self.margins_db.min())

    @property
    def passes(self) -> bool:
        """Whether the proposal meets the limit, with a tolerance of 0.005 dB for rounding."""
        return self.margin_db >= -_ROUNDING_DB

    def allow_existing_radiation(self, old: Transmitter | None, remark: str) -> "RadiationLimit":
        """Return the limit, raised to the radiation of the station `old` where that is higher."""
        existing_v = max_cmf_v(old, self.sectors.bearing_deg, self.elevations_deg) if old else 0
        if not np.any(existing_v > self.permitted_v):
            return self
        return replace(self, permitted_v=np.maximum(self.permitted_v, existing_v), remark=remark)

    def allow_gain(self, gain_db: float, remark: str) -> "RadiationLimit":
        """Return the limit, raised to allow the proposal up to `gain_db` more power."""
        raised_v = np.maximum(self.permitted_v, self.proposed_v * 10 ** (gain_db / 20))
        return replace(self, permitted_v=raised_v, remark=remark)

    def to_row(self, time: str, is_binding: bool) -> dict[str, Any]:
        """Return the limit's row in the table "limit", for the point with the smallest margin.

        `is_binding` says whether this is the tightest of all the limits on some bearing.
        """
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
    """The tightest of several radiation limits within half a degree of each whole bearing.

    Attributes
    ----------
    permitted_v
        The permitted c.m.f. in V on each bearing. It is infinite where there is no limit.
    limit_index
        The index of the tightest limit on each bearing, or -1 where there is none.
    elevations
        "lowest_elevation" and "highest_elevation" are the range of elevations in degrees that any
        limit covers on each bearing. "elevated_share" is the fraction of `permitted_v` that any
        antenna may radiate throughout that range.
    """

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

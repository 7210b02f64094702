"""The ground as paths from one site meet it."""

from typing import Any

import numpy as np

from coverage_engine.core.arrays import Complex, Kinds, Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth.conductivity.clearance import BLOCK
from coverage_engine.earth.conductivity.measured import NO_WEDGES, MeasuredGround
from coverage_engine.earth.conductivity.stack import GroundMap
from coverage_engine.earth.conductivity.tracing import Surroundings, trace, trace_buffers
from coverage_engine.earth.geometry.placement import cells_a_km, locate
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.model import Provenance, Variables
from coverage_engine.propagation.ground_wave.ground import SEA_FROM_MS_M, Ground
from coverage_engine.propagation.ground_wave.smooth_earth import complex_permittivity


class SiteGround:
    """A region's map with any measured radials over it. Each kind is a row of `constants`."""

    def __init__(self, ground: GroundMap, measured: MeasuredGround | None, region: Region) -> None:
        self.map, self.constants, self.is_sea = ground, ground.constants, ground.is_sea
        wedges, source = NO_WEDGES, ground.source
        if measured:
            wedges = measured.wedges(region.plane.heading_deg, len(ground.constants))
            self.constants = np.vstack([ground.constants, measured.constants])
            self.is_sea = np.append(self.is_sea, measured.constants[:, 0] >= SEA_FROM_MS_M)
            source = f"{len(measured)} measured radials from {measured.name}, over {source}"
        block_km = BLOCK / max(cells_a_km(ground.placement), 1e-9)
        self.surroundings = Surroundings(
            ground.kinds, ground.placement, wedges, ground.clearance, block_km
        )
        column, row = locate(ground.placement, 0.0, 0.0)
        self.site_kind = int(ground.kinds[int(row), int(column)])
        self.site = Ground(*ground.constants[self.site_kind])
        self.provenance: Provenance = {
            "conductivity_source": source,
            "conductivity_filled_percent": float(ground.filled_percent),
            "site_ground": str(self.site),
        }
        self.site_notes = [
            "The site is on the sea in this ground map. If it is ashore, the field is "
            "overstated: check the position, or give a finer map."
        ] * bool(self.is_sea[self.site_kind] and not self.is_sea.all())

    def kinds_at(self, x_km: Real, y_km: Real) -> Kinds:
        """The ground at some points."""
        found = np.empty(x_km.size, np.uint16)
        _kinds_at(self.surroundings, x_km, y_km, *trace_buffers(self.surroundings), found)
        return found

    def sections(self, angle: float, length_km: float) -> tuple[Real, Kinds]:
        """The start of each section of a radial, then its end; and the ground of each."""
        edges, kinds = trace_buffers(self.surroundings)
        count = trace(self.surroundings, np.sin(angle), np.cos(angle), 0.0, length_km, edges, kinds)
        return np.concatenate([[0.0], edges[:count], [length_km]]), kinds[: count + 1]

    def impedances(self, frequency_khz: float) -> Complex:
        """Each kind's surface impedance, as 1/n."""
        return complex_permittivity(frequency_khz, *self.constants.T) ** -0.5

    def means_about(
        self, values: Any, angles: Real, middles_km: Real, half_km: float, reach_km: float
    ) -> Any:
        """By radial and distance, the mean nearby of a value that each kind of ground has."""
        stops = np.minimum(middles_km + half_km, reach_km)
        starts = np.clip(middles_km - half_km, 0, max(reach_km - half_km, 0))
        means = np.empty((angles.size, middles_km.size), values.dtype)
        for radial, angle in enumerate(angles):
            edges, kinds = self.sections(angle, reach_km)
            so_far = np.append(0, np.cumsum(values[kinds] * np.diff(edges)))
            means[radial] = np.interp(stops, edges, so_far) - np.interp(starts, edges, so_far)
        return means / (stops - starts)

    def describe(self, x_km: Real, y_km: Real) -> Variables:
        """The constants at some points."""
        constants = self.constants[self.kinds_at(x_km, y_km)].astype(np.float32)
        return {"conductivity": constants[:, 0], "permittivity": constants[:, 1]}


@kernel
def _kinds_at(
    ground: Surroundings, x_km: Real, y_km: Real, edges: Real, kinds: Kinds, found: Kinds
) -> None:
    for i in range(found.size):
        distance = np.sqrt(x_km[i] ** 2 + y_km[i] ** 2)
        aside, along = (x_km[i] / distance, y_km[i] / distance) if distance > 0 else (0.0, 1.0)
        distance = distance if distance > 0 else 0.0  # also for NaN
        if ground.wedges.kinds.size:
            trace(ground, aside, along, distance, distance, edges, kinds)
            found[i] = kinds[0]
        else:
            column, row = locate(ground.placement, distance * aside, distance * along)
            found[i] = ground.cells[np.uint64(row), np.uint64(column)]

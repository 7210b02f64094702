"""Look up the ground classes along the paths from one site."""

from typing import Any

import numpy as np

from coverage_engine.core.array_types import Complex, GroundClasses, Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth.conductivity.boundary_clearance import BLOCK_SIDE
from coverage_engine.earth.conductivity.measured_radials import NO_MEASURED_SECTORS, MeasuredGround
from coverage_engine.earth.conductivity.path_tracing import (
    TraceableGround,
    allocate_trace_buffers,
    trace_boundaries,
)
from coverage_engine.earth.conductivity.stack import GroundMap
from coverage_engine.earth.geometry.plane_to_raster import max_cells_per_km, raster_position
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.model_interface import Provenance, Variables
from coverage_engine.propagation.ground_wave.ground import MIN_SEA_CONDUCTIVITY_MS_M, Ground
from coverage_engine.propagation.ground_wave.smooth_earth import complex_permittivity


class SiteGround:
    """A region's ground map, with any measured radials on top of it.

    Each ground class is a row of `constants`: its conductivity in mS/m and its permittivity.
    """

    def __init__(self, ground: GroundMap, measured: MeasuredGround | None, region: Region) -> None:
        self.map = ground
        self.constants = ground.constants
        self.is_sea = ground.is_sea
        sectors = NO_MEASURED_SECTORS
        source = ground.source
        if measured:
            sectors = measured.to_sectors(region.plane.heading_deg, len(ground.constants))
            self.constants = np.vstack([ground.constants, measured.constants])
            self.is_sea = np.append(
                self.is_sea, measured.constants[:, 0] >= MIN_SEA_CONDUCTIVITY_MS_M
            )
            source = f"{len(measured)} measured radials from {measured.name}, over {source}"
        block_km = BLOCK_SIDE / max(max_cells_per_km(ground.to_raster), 1e-9)
        self.surroundings = TraceableGround(
            ground.ground_classes, ground.to_raster, sectors, ground.clearance, block_km
        )
        column, row = raster_position(ground.to_raster, 0.0, 0.0)
        self.class_at_site = int(ground.ground_classes[int(row), int(column)])
        self.ground_at_site = Ground(*ground.constants[self.class_at_site])
        self.provenance: Provenance = {
            "conductivity_source": source,
            "conductivity_filled_percent": float(ground.filled_percent),
            "site_ground": str(self.ground_at_site),
        }
        self.site_notes: list[str] = []
        if self.is_sea[self.class_at_site] and not self.is_sea.all():
            self.site_notes.append(
                "The site is on the sea in this ground map. If it is ashore, the field is "
                "overstated: check the position, or give a finer map."
            )

    def classes_at(self, x_km: Real, y_km: Real) -> GroundClasses:
        """Return the ground class at each point in the site's plane."""
        point_classes = np.empty(x_km.size, np.uint16)
        _look_up_classes(
            self.surroundings, x_km, y_km, *allocate_trace_buffers(self.surroundings), point_classes
        )
        return point_classes

    def radial_sections(self, angle: float, length_km: float) -> tuple[Real, GroundClasses]:
        """Return the edges in km of a radial's sections, and the ground class of each section.

        `angle` is in radians from the y axis of the site's plane. The edges run from 0 to
        `length_km`, so there is one more edge than there are sections.
        """
        edges, classes = allocate_trace_buffers(self.surroundings)
        count = trace_boundaries(
            self.surroundings, np.sin(angle), np.cos(angle), 0.0, length_km, edges, classes
        )
        return np.concatenate([[0.0], edges[:count], [length_km]]), classes[: count + 1]

    def surface_impedances(self, frequency_khz: float) -> Complex:
        """Return each ground class's relative surface impedance, as 1 over its refractive index."""
        return complex_permittivity(frequency_khz, *self.constants.T) ** -0.5

    def moving_averages(
        self, values: Any, angles: Real, centres_km: Real, half_width_km: float, reach_km: float
    ) -> Any:
        """Return moving averages of a property of the ground, indexed [radial, distance].

        `values` holds the property for each ground class. Each average covers `half_width_km` on
        both sides of one of `centres_km`, but only between the site and `reach_km`.
        """
        stops = np.minimum(centres_km + half_width_km, reach_km)
        starts = np.clip(centres_km - half_width_km, 0, max(reach_km - half_width_km, 0))
        means = np.empty((angles.size, centres_km.size), values.dtype)
        for radial, angle in enumerate(angles):
            edges, classes = self.radial_sections(angle, reach_km)
            integral = np.append(0, np.cumsum(values[classes] * np.diff(edges)))
            means[radial] = np.interp(stops, edges, integral) - np.interp(starts, edges, integral)
        return means / (stops - starts)

    def profile_variables(self, x_km: Real, y_km: Real) -> Variables:
        """Return the conductivity in mS/m and the permittivity at points in the site's plane."""
        constants = self.constants[self.classes_at(x_km, y_km)].astype(np.float32)
        return {"conductivity": constants[:, 0], "permittivity": constants[:, 1]}


@kernel
def _look_up_classes(
    ground: TraceableGround,
    x_km: Real,
    y_km: Real,
    edges: Real,
    section_classes: GroundClasses,
    point_classes: GroundClasses,
) -> None:
    """Fill `point_classes` with each point's class. `edges` and `section_classes` are buffers."""
    for i in range(point_classes.size):
        distance = np.sqrt(x_km[i] ** 2 + y_km[i] ** 2)
        aside, along = (x_km[i] / distance, y_km[i] / distance) if distance > 0 else (0.0, 1.0)
        distance = distance if distance > 0 else 0.0  # also for NaN
        if ground.measured_sectors.ground_classes.size:
            trace_boundaries(ground, aside, along, distance, distance, edges, section_classes)
            point_classes[i] = section_classes[0]
        else:
            column, row = raster_position(ground.to_raster, distance * aside, distance * along)
            point_classes[i] = ground.cells[np.uint64(row), np.uint64(column)]

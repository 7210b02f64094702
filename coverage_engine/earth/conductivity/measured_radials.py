"""Conductivities measured along radials from a site, as in an FCC proof of performance."""

import itertools
from typing import NamedTuple

import numpy as np

from coverage_engine.core.array_types import GroundClasses, Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike
from coverage_engine.earth.conductivity.classification import NO_DATA, fill_default_permittivity
from coverage_engine.earth.conductivity.legend import read_ground_table
from coverage_engine.propagation.ground_wave.ground import MIN_SEA_CONDUCTIVITY_MS_M
from coverage_engine.tables.number_parser import KM_PER_UNIT

HALF_WIDTH_DEG = 10.0
MAX_ROWS = 4000
_COLUMNS = {
    "bearing": "bearing azimuth az radial",
    "start": "start from begin startdistance",
    "distance": "distance end to enddistance",
}


class MeasuredSectors(NamedTuple):
    """Measured ground as sectors around a site, in a form that kernels can use.

    Sector i starts at `start_angles_rad[i]` from the plane's heading. Its sections are those from
    `section_starts[i]` up to `section_starts[i + 1]`. Each section has its outer distance in
    `ends_km` and its class in `ground_classes`. Class 0 means that the conductivity map is used.
    """

    start_angles_rad: Real
    section_starts: np.ndarray
    ends_km: Real
    ground_classes: GroundClasses


NO_MEASURED_SECTORS = MeasuredSectors(
    np.empty(0), np.zeros(1, np.int64), np.empty(0), np.empty(0, np.uint16)
)


class MeasuredGround:
    """Measured radials, from a table of `bearing_deg`, `distance_km` and `conductivity_ms_m`.

    Each row applies out to its distance, from its `start_km` or else from the end of the previous
    section on that bearing. Land with no permittivity in its row takes `land_permittivity`, or
    else the default for its conductivity. `constants` holds each row's conductivity (mS/m) and
    permittivity, and `len()` gives the number of radials.
    """

    def __init__(self, path: PathLike, land_permittivity: float | None = None) -> None:
        example = "bearing_deg, distance_km and conductivity_ms_m"
        required = "bearing", "distance"
        named_table, constants = read_ground_table(
            path, _COLUMNS, required, example, max_rows=MAX_ROWS
        )
        self.name = named_table.table.name
        table = named_table.table

        def read_km(row: int, cells: list[object], name: str) -> float:
            distance = named_table.read_number(row, cells, name, 0, 1e7)
            return distance * KM_PER_UNIT.get(named_table.units[name], 1.0)

        sections = [
            (
                named_table.read_number(row, cells, "bearing", -360, 360) % 360,
                read_km(row, cells, "distance"),
                None if named_table.cell(cells, "start") == "" else read_km(row, cells, "start"),
                index,
            )
            for index, (row, cells) in enumerate(table.rows)
        ]
        table.raise_problems()
        self._radials: dict[float, list[tuple[float, int]]] = {}
        for bearing, end, start, index in sorted(sections, key=lambda section: section[:2]):
            radial = self._radials.setdefault(bearing, [])
            previous_end = radial[-1][0] if radial else 0.0
            start = previous_end if start is None else start
            if not previous_end <= start < end:
                message = (
                    f"it is empty or overlaps another on bearing {bearing:g}; correct its distances"
                )
                table.add_problem(table.rows[index][0], None, message)
            # A section is its end distance and its row. Row -1 means that the map is used.
            if start > previous_end:
                radial.append((start, -1))
            radial.append((end, -1 if np.isnan(constants[index, 0]) else index))
        named_table.report_problems_and_notes()
        if np.isnan(constants[:, 0]).all():
            raise InputError(f"{self.name}: every conductivity is blank; fill that column")
        constants = np.where(np.isnan(constants[:, :1]), 1.0, constants)
        if land_permittivity is not None:
            needs_permittivity = np.isnan(constants[:, 1]) & (
                constants[:, 0] < MIN_SEA_CONDUCTIVITY_MS_M
            )
            constants[needs_permittivity, 1] = land_permittivity
        self.constants = fill_default_permittivity(constants)

    def __len__(self) -> int:
        return len(self._radials)

    def to_sectors(self, heading_deg: float, first_class: int) -> MeasuredSectors:
        """Return sectors that extend 10° to each side of each radial, or halfway to the next.

        Angles are measured from `heading_deg`. Row i of the table has class `first_class + i`.
        """
        bearings = list(self._radials)
        wrapped_bearings = [bearings[-1] - 360, *bearings, bearings[0] + 360]
        sectors: list[tuple[float, list[tuple[float, int]]]] = []
        for before, bearing, after in zip(
            wrapped_bearings, bearings, wrapped_bearings[2:], strict=False
        ):
            sectors.append(
                (max(bearing - HALF_WIDTH_DEG, (before + bearing) / 2), self._radials[bearing])
            )
            if after - bearing > 2 * HALF_WIDTH_DEG:
                sectors.append((bearing + HALF_WIDTH_DEG, []))
        sectors = sorted(
            ((start - heading_deg + 180) % 360 - 180, sections) for start, sections in sectors
        )
        all_sections = [section for _, sections in sectors for section in sections]
        return MeasuredSectors(
            np.radians([start for start, _ in sectors]),
            np.array([0, *itertools.accumulate(len(sections) for _, sections in sectors)]),
            np.array([end for end, _ in all_sections]),
            np.array(
                [NO_DATA if index < 0 else first_class + index for _, index in all_sections],
                dtype=np.uint16,
            ),
        )

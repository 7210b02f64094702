"""Build the regional maps and the report of a case from its cached tiles."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from coverage_engine.core.notes import from_attributes
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.mapping import labels
from coverage_engine.mapping.study_result import ResultTable, StudyResult
from coverage_engine.output.rasters import large_maps, qgis
from coverage_engine.planning.runs.input_hashes import cache_key
from coverage_engine.planning.runs.mosaic import TILE_PIXELS, TILE_VARIABLES
from coverage_engine.planning.runs.store import RunStore
from coverage_engine.planning.service import result_tables
from coverage_engine.planning.service.area_counter import AreaTotals, Window
from coverage_engine.settings.presentation import Presentation

OVERVIEW_PIXELS = 1000


@dataclass
class RegionalOutputs:
    """The cached tiles of one case's regional maps.

    Each item of `tiles` has the tile's window on `grid`, the numbers of the stations that reach it,
    and its cache key.
    """

    store: RunStore
    grid: Grid
    time_labels: list[str]
    tiles: list[tuple[Window, list[int], str]]

    @cached_property
    def totals_by_time(self) -> dict[str, AreaTotals]:
        """The area and population served in the whole region, by time label."""
        sums = {label: np.zeros(4) for label in self.time_labels}
        reaches_edge = dict.fromkeys(self.time_labels, False)
        has_sides = (
            self.grid.columns < self.grid.columns_per_turn - 1 or not self.grid.columns_per_turn
        )
        for (rows, columns), _, key in self.tiles:
            metadata = self.store.read_metadata(key)
            is_outer_side = np.array([rows.start, columns.start, rows.stop, columns.stop]) == (
                0,
                0,
                *self.grid.shape,
            )
            is_outer_side[1::2] &= has_sides
            for label, tile_totals in metadata["tallies"].items():
                sums[label] += [tile_totals[name] for name in AreaTotals._fields[:4]]
                reaches_edge[label] |= bool((is_outer_side & metadata["sides"][label]).any())
        return {
            label: AreaTotals._make([*total[:3].tolist(), int(total[3]), reaches_edge[label]])
            for label, total in sums.items()
        }

    def _read_tiles(
        self, label: str, names: tuple[str, ...] = TILE_VARIABLES
    ) -> Iterator[tuple[Window, dict[str, np.ndarray]]]:
        """Yield each tile's window and maps at the time `label`, with the run's station numbers."""
        for window, numbers, key in self.tiles:
            if label in self.store.read_metadata(key)["tallies"]:
                arrays = self.store.read_arrays(key, *(f"{label}_{name}" for name in names))
                maps = {name: arrays[f"{label}_{name}"] for name in names}
                maps["best_server"] = np.array([0, *numbers], dtype=np.int32)[maps["best_server"]]
                yield window, maps

    def build_writers(
        self, attrs: dict[str, Any], presentation: Presentation
    ) -> dict[str, tuple[str, Any]]:
        """Return the cache key and the writing function of each regional map file, by file name."""
        writers = {}
        blanks = {
            name: np.broadcast_to(
                np.int32(0) if "server" in name else np.float32(np.nan), self.grid.shape
            )
            for name in TILE_VARIABLES
        }
        for label, area_totals in self.totals_by_time.items():
            frame = labels.grid_dataset(
                blanks,
                self.grid,
                attrs | {"time": label} | result_tables.totals_as_attributes(area_totals),
            )
            key = cache_key(
                frame.attrs,
                self.grid.crs.srs,
                self.grid.affine_terms,
                self.grid.shape,
                [tile[1:] for tile in self.tiles],
            )
            for suffix, write in (
                (".tif", large_maps.write_geotiff),
                (".zarr", large_maps.write_zarr),
            ):
                writers[f"regional_{label}{suffix}"] = (
                    key,
                    partial(write, frame, partial(self._read_tiles, label), TILE_PIXELS),
                )
            writers[f"regional_{label}.qml"] = (
                cache_key(key, presentation),
                partial(self._write_qgis_style, label, presentation),
            )
        return writers

    def _write_qgis_style(self, label: str, presentation: Presentation, draft: Path) -> None:
        """Write the QGIS style of the regional map at the time `label` to the path `draft`."""
        sampled = [
            maps["field_strength"][::16, ::16].ravel()
            for _, maps in self._read_tiles(label, ("field_strength", "best_server"))
        ]
        values = np.concatenate([np.empty(0), *sampled])[None]
        draft.write_bytes(qgis.raster_style_xml("field_strength", values, "dB(uV/m)", presentation))

    def build_overview(self, attrs: dict[str, Any], rows: list[dict[str, Any]]) -> xr.Dataset:
        """Return the case as a study for the report, with thinned maps and station `rows`."""
        step = -(-max(self.grid.shape) // OVERVIEW_PIXELS)
        grid = self.grid.window(0.5 - step / 2, 0.5 - step / 2, *self.grid.shape, step)
        maps: dict[str, np.ndarray] = {}
        outlines = []
        totals = dict[str, Any]()
        for label, area_totals in self.totals_by_time.items():
            time_maps = {
                name: np.full(grid.shape, np.nan, np.float32)
                for name in ("field_strength", "margin")
            }
            time_maps["best_server"] = np.zeros(grid.shape, np.int32)
            for window, piece in self._read_tiles(label, tuple(time_maps)):
                source = tuple(slice(-span.start % step, None, step) for span in window)
                target = tuple(
                    slice(-(-span.start // step), -(-span.stop // step)) for span in window
                )
                for name, values in piece.items():
                    time_maps[name][target] = values[source]
            maps.setdefault("field_strength", time_maps.pop("field_strength"))
            maps |= {f"{label}_{name}": values for name, values in time_maps.items()}
            kind = "network" if label == self.time_labels[-1] else "other_time"
            outlines.append(
                result_tables.Outline(
                    label,
                    kind,
                    np.nan,
                    contours.area_above_level(time_maps["margin"], 0, grid),
                    area_totals,
                )
            )
            totals |= result_tables.totals_as_attributes(area_totals, f"{label}_")
        tables = {"station": ResultTable(rows), "outline": result_tables.outline_table(outlines)}
        result = StudyResult(attrs | totals, [*from_attributes(attrs)], grid, maps, tables)
        return result.to_dataset(announce=False)

"""A case's regional maps and report, from its kept tiles."""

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
from coverage_engine.mapping.study_result import StudyResult, Table
from coverage_engine.output.rasters import large, qgis
from coverage_engine.planning.runs.inputs import key_of
from coverage_engine.planning.runs.mosaic import TILE, VARIABLES
from coverage_engine.planning.runs.store import Store
from coverage_engine.planning.service import summary
from coverage_engine.planning.service.census import Tally, Window
from coverage_engine.settings.presentation import Presentation

OVERVIEW_PIXELS = 1000


@dataclass
class Regional:
    """Tiles on a grid: each with its place, the numbers of its members, and its key."""

    store: Store
    grid: Grid
    labels: list[str]
    tiles: list[tuple[Window, list[int], str]]

    @cached_property
    def tallies(self) -> dict[str, Tally]:
        """What the whole region has served at each time."""
        sums = {label: np.zeros(4) for label in self.labels}
        cut_off = dict.fromkeys(self.labels, False)
        has_sides = (
            self.grid.columns < self.grid.columns_per_turn - 1 or not self.grid.columns_per_turn
        )
        for (down, across), _, key in self.tiles:
            facts = self.store.facts(key)
            outer = np.array([down.start, across.start, down.stop, across.stop]) == (
                0,
                0,
                *self.grid.shape,
            )
            outer[1::2] &= has_sides
            for label, tally in facts["tallies"].items():
                sums[label] += [tally[name] for name in Tally._fields[:4]]
                cut_off[label] |= bool((outer & facts["sides"][label]).any())
        return {
            label: Tally._make([*total[:3].tolist(), int(total[3]), cut_off[label]])
            for label, total in sums.items()
        }

    def _pieces(
        self, label: str, names: tuple[str, ...] = VARIABLES
    ) -> Iterator[tuple[Window, dict[str, np.ndarray]]]:
        for window, numbers, key in self.tiles:
            if label in self.store.facts(key)["tallies"]:
                kept = self.store.arrays(key, *(f"{label}_{name}" for name in names))
                maps = {name: kept[f"{label}_{name}"] for name in names}
                maps["best_server"] = np.array([0, *numbers], dtype=np.int32)[maps["best_server"]]
                yield window, maps

    def writers(self, attrs: dict[str, Any], how: Presentation) -> dict[str, tuple[str, Any]]:
        """For each output of a whole region, its key and the function that writes it."""
        found = {}
        blanks = {
            name: np.broadcast_to(
                np.int32(0) if "server" in name else np.float32(np.nan), self.grid.shape
            )
            for name in VARIABLES
        }
        for label, tally in self.tallies.items():
            frame = labels.on_grid(
                blanks, self.grid, attrs | {"time": label} | summary.totals(tally)
            )
            key = key_of(
                frame.attrs,
                self.grid.crs.srs,
                self.grid.terms,
                self.grid.shape,
                [tile[1:] for tile in self.tiles],
            )
            for suffix, write in ((".tif", large.geotiff), (".zarr", large.zarr_store)):
                found[f"regional_{label}{suffix}"] = (
                    key,
                    partial(write, frame, partial(self._pieces, label), TILE),
                )
            found[f"regional_{label}.qml"] = key_of(key, how), partial(self._style, label, how)
        return found

    def _style(self, label: str, how: Presentation, draft: Path) -> None:
        sampled = [
            maps["field_strength"][::16, ::16].ravel()
            for _, maps in self._pieces(label, ("field_strength", "best_server"))
        ]
        values = np.concatenate([np.empty(0), *sampled])[None]
        draft.write_bytes(qgis.style("field_strength", values, "dB(uV/m)", how))

    def overview(self, attrs: dict[str, Any], rows: list[dict[str, Any]]) -> xr.Dataset:
        """The case as one study, with its maps thinned to what a report can hold."""
        step = -(-max(self.grid.shape) // OVERVIEW_PIXELS)
        grid = self.grid.window(0.5 - step / 2, 0.5 - step / 2, *self.grid.shape, step)
        maps: dict[str, np.ndarray] = {}
        outlines, totals = [], dict[str, Any]()
        for label, tally in self.tallies.items():
            own = {
                name: np.full(grid.shape, np.nan, np.float32)
                for name in ("field_strength", "margin")
            }
            own["best_server"] = np.zeros(grid.shape, np.int32)
            for window, piece in self._pieces(label, tuple(own)):
                source = tuple(slice(-span.start % step, None, step) for span in window)
                target = tuple(
                    slice(-(-span.start // step), -(-span.stop // step)) for span in window
                )
                for name, values in piece.items():
                    own[name][target] = values[source]
            maps.setdefault("field_strength", own.pop("field_strength"))
            maps |= {f"{label}_{name}": values for name, values in own.items()}
            kind = "network" if label == self.labels[-1] else "other_time"
            outlines.append(
                summary.Outline(label, kind, np.nan, contours.above(own["margin"], 0, grid), tally)
            )
            totals |= summary.totals(tally, f"{label}_")
        tables = {"station": Table(rows), "outline": summary.outline_table(outlines)}
        result = StudyResult(attrs | totals, [*from_attributes(attrs)], grid, maps, tables)
        return result.to_dataset(announce=False)

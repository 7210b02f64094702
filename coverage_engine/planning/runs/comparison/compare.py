"""Find the service area and population that were gained and lost between two runs."""

import json
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core import checks, progress
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.grid import Raster
from coverage_engine.earth.population.source import PopulationSource
from coverage_engine.earth.rasters.xarray_reader import array_grid
from coverage_engine.mapping.study_result import ResultTable, StudyResult
from coverage_engine.planning.runs.comparison.grid_alignment import (
    MAX_PIXELS_PER_SIDE,
    align_margins,
    overlap_mask,
)
from coverage_engine.planning.runs.input_hashes import file_sha256
from coverage_engine.planning.runs.run import MANIFEST_VERSION
from coverage_engine.planning.runs.store import MANIFEST, content_hash
from coverage_engine.planning.service import result_tables
from coverage_engine.planning.service.area_counter import AreaCounter
from coverage_engine.settings.studies import PopulationSettings
from coverage_engine.tables.toml_files import parse_toml

_UNSERVED_DB = -100.0
_MANIFEST_TYPES = {"cases": dict, "plan": str, "inputs": dict, "outputs": dict, "failures": list}


@jobs.COMPARISON
@progress.step("Comparing")
def compare_runs(
    before: PathLike,
    after: PathLike,
    *,
    time: str | None = None,
    **options: Unpack[keywords.CompareRuns],
) -> xr.Dataset:
    """Compare the service of two finished runs, or of two cases of a sweep.

    Both plans must have written regional maps. If `population` is not given, the population is
    counted with the raster of the later plan, or else with that of the earlier plan.

    Parameters
    ----------
    before
        The output folder of the earlier run, or of one case, such as "results/cases/power_db=0".
    after
        The output folder of the later run or case.
    time
        Which regional maps to compare, such as "day". The default is the last time that both runs
        have.

    Returns
    -------
    xarray.Dataset
        The maps are `margin_change` (after minus before, dB) and `change` (1 where service was
        gained, 0 where it was kept, -1 where it was lost, and NaN elsewhere).

        The "station" table (see `table`) lists the largest change first. It has `name`, `lat`,
        `lon`, `frequency_khz`, `status` ("added", "removed" or "kept"), `before_area_km2`,
        `after_area_km2`, `change_area_km2`, `before_population`, `after_population` and
        `change_population`. The "outline" table has the gained and lost areas as polygons.

        The attributes include `gained_area_km2`, `lost_area_km2`, `gained_population` and
        `lost_population`.

    Notes
    -----
    The regional margins of both runs are placed on one grid, and a pixel is served if its margin is
    at least 0 dB. Maps of more than 4000 pixels on a side are thinned first. If the grids differ, a
    change that is smaller than the interpolation error is not counted, and nor is anything outside
    the bounds of either plan.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> from pathlib import Path
    >>> _ = Path("plan.toml").write_text('''
    ... format_version = 1
    ... stations = "data/example_stations.csv"
    ... output = "results"
    ... grid = {radius_km = 40, resolution_km = 4}
    ... service = {threshold_dbuvm = 80}
    ... sweep = {station = "Crete", power_db = [0, 3]}
    ... outputs = {station_maps = [], report = false, workbook = false}
    ... ''')
    >>> run = ce.run_plan("plan.toml")
    >>> change = ce.compare_runs("results/cases/power_db=0", "results/cases/power_db=3")
    >>> ce.table(change)["name"][0]
    'Crete'
    >>> change.attrs["gained_area_km2"] > 0, round(change.attrs["lost_area_km2"])
    (True, 0)
    """
    arguments = jobs.COMPARISON.parse(options)
    runs = [_FinishedRun(existing_path(folder)) for folder in (before, after)]
    shared_times = [label for label in runs[0].times if label in runs[1].times]
    if not shared_times:
        raise InputError("the runs have no time in common; give their plans the same times")
    label = shared_times[-1] if time is None else checks.choice("time", time, shared_times)
    stations = [run.read_stations(label) for run in runs]
    rasters = [run.read_margin(label) for run in runs]
    grid, old, new, notes = align_margins(*rasters)
    margin_before, margin_after = (np.nan_to_num(margin, nan=_UNSERVED_DB) for margin in (old, new))
    if not rasters[0].grid.matches(rasters[1].grid):
        for run, raster in zip(runs, rasters, strict=True):
            if not run.is_bounded:
                continue
            is_inside = overlap_mask(raster.grid, grid)
            if not is_inside.all():
                margin_before[~is_inside] = _UNSERVED_DB
                margin_after[~is_inside] = _UNSERVED_DB
                notes.append(f"Only the part within the bounds of {run.folder} was compared.")
    notes += [note for run in runs for note in run.notes]
    population_settings = arguments.get(PopulationSettings)
    population = PopulationSource(
        population_settings
        if population_settings.population is not None
        else _population_from_plans(runs, notes)
    )
    notes += arguments.unused_notes(
        population_settings.setting_names(
            population_settings.population is None and "population_unit"
        )
    )
    counter = AreaCounter(grid, population)
    outlines = []
    totals = dict[str, Any]()
    served_in_both = counter.count_served(np.minimum(margin_before, margin_after))
    for kind, served_margin, unserved_margin in (
        ("gained", margin_after, margin_before),
        ("lost", margin_before, margin_after),
    ):
        area_totals = counter.count_served(served_margin).subtract(served_in_both)
        outlines.append(
            result_tables.Outline(
                kind,
                kind,
                np.nan,
                contours.area_above_level(
                    np.minimum(served_margin, -unserved_margin - 1e-4), 0, grid
                ),
                area_totals,
            )
        )
        totals |= result_tables.totals_as_attributes(area_totals, f"{kind}_")
    notes += counter.assumptions
    provenance = {
        "study": "change in service",
        "time": label,
        "before": str(before),
        "after": str(after),
    }
    maps = {
        "margin_change": new - old,
        "change": np.where(
            np.maximum(margin_before, margin_after) >= 0,
            (margin_after >= 0) * np.float32(1) - (margin_before >= 0),
            np.float32(np.nan),
        ),
    }
    rows = _compare_stations(*stations)
    tables = {"station": ResultTable(rows), "outline": result_tables.outline_table(outlines)}
    attributes = provenance | counter.provenance | totals
    return StudyResult(attributes, notes, grid, maps, tables, kind="comparison").to_dataset()


class _FinishedRun:
    """The output folder of a finished run, or of one case of a sweep, with its manifest."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        resolved = folder.resolve()
        self._case = (
            resolved.name
            if resolved.parent.name == "cases" and not (folder / MANIFEST).exists()
            else ""
        )
        self._run_folder = resolved.parents[1] if self._case else folder
        manifest = _read_manifest(self._run_folder, folder)
        cases = manifest["cases"]
        if self._case not in cases:
            raise InputError(
                f"{folder}: it holds a sweep; name one case, as in "
                f"{self._run_folder / 'cases' / next(iter(cases))}"
            )
        self.times = list(cases[self._case].get("totals", ()))
        self._manifest = manifest
        plan = parse_toml(manifest["plan"], self._run_folder / MANIFEST)
        self.is_bounded = bool(plan["grid"].keys() & {"bounds", "like"})
        self.population = plan["service"].get("population"), plan["service"].get("population_unit")
        self.notes: list[str] = []
        if manifest["failures"]:
            self.notes.append(
                f"{folder} has no result for {len(manifest['failures'])} of its stations, which "
                "count as serving nobody."
            )

    def _verified_output(self, name: str) -> Path:
        """Return the path of an output, after checking it against its hash in the manifest."""
        path = self._run_folder / name
        try:
            if not path.exists():
                problem = "it is missing"
            elif content_hash(path) == self._manifest["outputs"].get(name):
                return path
            else:
                problem = "it is incomplete, damaged or changed, and does not match the manifest"
        except OSError as error:
            problem = f"it cannot be read ({error.strerror})"
        raise InputError(f"{path}: {problem}; copy it again, or remove it and run its plan again")

    def find_population_file(self) -> Path | None:
        """Return the path of the plan's population raster, or None if it has moved or changed."""
        name = self.population[0]
        run_folder = self._run_folder.resolve()
        hashes = {record["sha256"] for record in self._manifest["inputs"].values()}
        # A manifest may lack the plan's folder, but that is usually a parent of the run's folder.
        folders = [
            run_folder / self._manifest.get("plan_folder", ""),
            *run_folder.parents,
            Path.cwd(),
        ]
        files = dict.fromkeys((folder / name).resolve() for folder in folders)
        return next(
            (file for file in files if file.is_file() and file_sha256(file) in hashes), None
        )

    def read_margin(self, label: str) -> Raster:
        """Read the regional margin, in dB, at the time `label`. A very large map is thinned."""
        case_folder = f"cases/{self._case}/" if self._case else ""
        name = f"{case_folder}regional_{label}.zarr"
        if name not in self._manifest["outputs"]:
            raise InputError(
                f"{self._run_folder / name}: it is missing; run the plan with outputs.regional_maps"
            )
        path = self._verified_output(name)
        with xr.open_dataset(path, engine="zarr", decode_coords="all") as region:
            step = -(-max(region.margin.shape) // MAX_PIXELS_PER_SIDE)
            thinned = region.margin.thin(step)
            if step > 1:
                self.notes.append(f"The maps of {self.folder} were thinned by {step} to fit.")
            return Raster(array_grid(thinned, str(path))[0], thinned.values)

    def read_stations(self, label: str) -> pd.DataFrame:
        """Read this case's rows of summary.csv, with area and population at the time `label`."""
        text_dtypes = dict.fromkeys(("name", "case", "id", "period"), str)
        table = pd.read_csv(
            existing_path(self._verified_output("summary.csv")),
            dtype=text_dtypes,
            keep_default_na=False,
        )
        table = table[(table["case"] == self._case) & (table["id"] != "")].copy()
        table["name"] = table["name"].str.replace(r"^'(?=\s*[-=+@])", "", regex=True)
        for name in ("area_km2", "population"):
            column = table.get(f"{label}_{name}", table.get(name, ""))
            table[name] = pd.to_numeric(column, errors="coerce")
        # A bad row's empty cells make a column text, and whole numbers make it integers.
        for name in ("lat", "lon", "frequency_khz", "area_km2"):
            table[name] = pd.to_numeric(table[name]).astype(float)
        return table


def _read_manifest(run_folder: Path, given_folder: Path) -> dict[str, Any]:
    """Return the manifest of a finished run. `given_folder` is the folder that the user named."""
    path = run_folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{given_folder}: it holds no finished run; run its plan to the end")
    try:
        manifest = dict(json.loads(existing_path(path).read_bytes()))
        is_later = manifest["format_version"] > MANIFEST_VERSION
        is_whole = all(isinstance(manifest.get(key), kind) for key, kind in _MANIFEST_TYPES.items())
    except (OSError, ValueError, KeyError, TypeError):
        is_later = is_whole = False
    if is_later:
        raise InputError(f"{given_folder}: a later release made it; upgrade coverage-engine")
    if not (is_whole and manifest["cases"]):
        raise InputError(
            f"{path}: it is empty or damaged, so the folder holds no finished run; copy it again, "
            "or run the plan again"
        )
    return manifest


def _population_from_plans(runs: list[_FinishedRun], notes: list[str]) -> PopulationSettings:
    """Return the population settings of the later plan, or else of the earlier one.

    Warnings are appended to `notes` if the plans differ or the raster cannot be found.
    """
    if runs[0].population != runs[1].population:
        notes.append(
            "The plans count people differently, so the change in each station's population is "
            "not a real change."
        )
    run = runs[1] if runs[1].population[0] else runs[0]
    name, planned_unit = run.population
    file = run.find_population_file() if name else None
    if file:
        return PopulationSettings(file, planned_unit)
    if name:
        notes.append(
            f"The plan's population raster {name} has moved or changed, so gains and losses are "
            "not counted as in the runs; give that raster as population."
        )
    return PopulationSettings()


def _compare_stations(before: pd.DataFrame, after: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a row for each station with its area and population before and after.

    Stations are paired by id, or else by name and period. The largest change of area is first.
    """
    unmatched = {row["id"]: row for row in before.to_dict("records")}
    pairs = [(unmatched.pop(row["id"], None), row) for row in after.to_dict("records")]
    for index, (old, new) in enumerate(pairs):
        namesakes = (
            key
            for key, row in unmatched.items()
            if (row["name"], row["period"]) == (new["name"], new["period"])
        )
        key = next(namesakes, None) if old is None else None
        if key:
            pairs[index] = unmatched.pop(key), new
    rows = []
    for old, new in [*pairs, *((row, None) for row in unmatched.values())]:
        row = {name: (new or old or {})[name] for name in ("name", "lat", "lon", "frequency_khz")}
        if old is None:
            row["status"] = "added"
        elif new is None:
            row["status"] = "removed"
        else:
            row["status"] = "kept"
        for name in ("area_km2", "population"):
            value_before, value_after = (station[name] if station else 0 for station in (old, new))
            row |= {
                f"before_{name}": value_before,
                f"after_{name}": value_after,
                f"change_{name}": value_after - value_before,
            }
        rows.append(row)
    return sorted(rows, key=lambda row: -np.nan_to_num(abs(row["change_area_km2"])))

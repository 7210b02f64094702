"""Run a plan: compute its stations and regional maps, and write its outputs."""

import os
import platform
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from coverage_engine import __version__, jobs, keywords
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, record_inputs
from coverage_engine.core.notes import from_records, sort_by_severity
from coverage_engine.core.notices import announce
from coverage_engine.core.workers import Workers
from coverage_engine.mapping import labels
from coverage_engine.output.writing import encode_result
from coverage_engine.planning.runs import mosaic, table_outputs
from coverage_engine.planning.runs.case_settings import time_label
from coverage_engine.planning.runs.entries import (
    Estimate,
    build_entries,
    check_output_sizes,
    estimate_run,
    output_names,
)
from coverage_engine.planning.runs.executors import Executor, open_executor
from coverage_engine.planning.runs.input_hashes import (
    InputHashes,
    cache_key,
    code_key,
    library_versions,
)
from coverage_engine.planning.runs.plan import Plan, SweepCase, read_plan
from coverage_engine.planning.runs.regional_outputs import RegionalOutputs
from coverage_engine.planning.runs.store import DamagedCacheError, RunStore
from coverage_engine.planning.runs.table_outputs import StationEntry
from coverage_engine.planning.service import result_tables
from coverage_engine.planning.service.ground_sensitivity import ground_sensitivity_note
from coverage_engine.settings.grid import WorkerSettings
from coverage_engine.stations.station_identity import without_permits

MANIFEST_VERSION = 1
_INPUT_HASHES_KEY = "inputs"
_LAST_COLUMNS = ("case", "number", "id", "map", "error")


@dataclass(frozen=True)
class Run:
    """The outcome of a plan, as `run_plan` returns it.

    Attributes
    ----------
    folder
        The folder that contains the outputs.
    summary
        The contents of summary.csv as a pandas DataFrame, with a row for each station in each case.
        The columns include `name`, `lat`, `lon`, `frequency_khz`, `emrp_kw`, and the `area_km2` and
        `population` served without interference. A plan with interference adds these totals for
        each time, as in `night_area_km2`. The last columns are `case`, `number` (as in the
        `best_server` map), `id`, `error` and `map` (the station's map file).
    failures
        A message for each station or row that gave no result.
    computed
        The number of stations, summed over all cases, that were computed in this run.
    reused
        The number of stations, summed over all cases, that were found in the cache.
    """

    folder: Path
    summary: pd.DataFrame = field(repr=False)
    failures: list[str]
    computed: int
    reused: int


@jobs.RUN
def run_plan(
    path: PathLike,
    *,
    scheduler: str | None = None,
    dry_run: bool = False,
    **options: Unpack[keywords.RunPlan],
) -> Run | Estimate:
    """Run the plan in a TOML file: compute the service of many stations, and write the outputs.

    Results that an earlier run cached in the output folder are reused. Run the same plan again to
    resume it after an interruption, or to update it after a change.

    Parameters
    ----------
    path
        The plan file, which docs/runs.md describes. Paths in it are relative to its folder.
    scheduler
        The address of a dask.distributed scheduler, such as "tcp://head:8786". By default the plan
        runs on this machine.
    dry_run
        If true, only check the plan and estimate its size and running time.

    Returns
    -------
    Run or Estimate
        A `Run` has the output `folder`, the `summary` table (a row for each station and case, with
        its area in km² and its population), a list of `failures`, and the numbers of stations
        `computed` and `reused`.

        With `dry_run`, an `Estimate` has the numbers of `stations`, `cases`, stations
        `already_done`, interference `pairs`, `station_pixels` and `regional_pixels`; the estimated
        `disk_gb` and `seconds`; and the `failures` that are already known.

    Raises
    ------
    InputError
        If the plan or one of its inputs is invalid, or an output would replace a file that no run
        made. A station that cannot be computed is listed in `failures` instead.

    Notes
    -----
    Each station is mapped on a grid centred on its site, with the interference from the other
    stations if the plan has an [interference] table. The regional maps are then interpolated from
    these maps, and show the station with the highest margin at each pixel.

    Intermediate results are cached in the `.work` subfolder, in steps of 1/128 dB. The cache key is
    a hash of every input, including this program's source. The file manifest.json is written last,
    so a folder without it holds an unfinished run.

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
    ... outputs = {regional_maps = false, report = false}
    ... ''')
    >>> run = ce.run_plan("plan.toml")
    >>> run.summary["name"][0], run.failures, run.reused
    ('Attica', [], 0)
    >>> ce.run_plan("plan.toml").computed
    0
    """
    with record_inputs() as inputs_read:
        plan = read_plan(path)
        workers = jobs.RUN.parse(options).get(WorkerSettings).workers()
    store = RunStore(plan.folder)
    store.check_no_overwrite(output_names(plan), inputs_read)
    check_output_sizes(plan)
    for note in plan.notes:
        announce(note)
    if dry_run:
        inputs = InputHashes(store.read_metadata(_INPUT_HASHES_KEY) or {}, plan.folder)
        return estimate_run(
            plan,
            [
                entry
                for case in plan.cases
                for entry in build_entries(plan, case, store, inputs, workers.progress)
            ],
            workers.threads,
        )
    computed: set[tuple[str, int]] = set()
    try:
        return _run_once(plan, store, scheduler, workers, inputs_read, computed)
    except DamagedCacheError:
        # Reading the whole cache takes long, so it is checked only after damage has been seen.
        with store.locked():
            count = store.remove_damaged_entries()
        if count:
            announce(f"{store.work_folder} had damaged files ({count}), which are computed again.")
    return _run_once(plan, store, scheduler, workers, inputs_read, computed)


def _run_once(
    plan: Plan,
    store: RunStore,
    scheduler: str | None,
    workers: Workers,
    inputs_read: set[Path],
    computed: set[tuple[str, int]],
) -> Run:
    """Compute what is not cached, and write the outputs. `computed` is as for `_Runner`."""
    expected = 0 if store.work_folder.exists() else len(plan.stations) * len(plan.cases)
    with ExitStack() as computing:
        execute = computing.enter_context(open_executor(scheduler, workers, expected))
        with store.locked():
            runner = _Runner(plan, store, execute, workers, computed)
            runner.compute()
            computing.close()  # frees the idle workers' memory before the outputs are written
            return runner.write_outputs(inputs_read)


class _Runner:
    """The state of one run of a plan. Call `compute`, and then `write_outputs`.

    The case and number of each station that is not found in the cache are added to `computed`.
    """

    def __init__(
        self,
        plan: Plan,
        store: RunStore,
        execute: Executor,
        workers: Workers,
        computed: set[tuple[str, int]],
    ) -> None:
        self._plan = plan
        self._store = store
        self._execute = execute
        self._workers = workers
        self._input_hashes = InputHashes(store.read_metadata(_INPUT_HASHES_KEY) or {}, plan.folder)
        self._keys_in_use = {_INPUT_HASHES_KEY}
        self._output_hashes = dict[str, str]()
        self._pending_outputs: list[tuple[str, str, Any]] = []
        self._computed = computed
        self._reused_count = 0
        self._entries: list[StationEntry] = []
        self._rows: list[dict[str, Any]] = []
        self._cases: dict[str, Any] = {}

    def compute(self) -> None:
        """Compute the stations and the regional tiles of each case, unless they are cached."""
        plan = self._plan
        for path in (plan.path.resolve(), *plan.station_files):
            self._input_hashes.hash_file(path)
        for case in plan.cases:
            entries = build_entries(
                plan, case, self._store, self._input_hashes, self._workers.progress
            )
            self._store.save(_INPUT_HASHES_KEY, self._input_hashes.by_path)
            self._compute_stations(entries)
            rows, self._cases[case.name] = self._compute_region(case, entries)
            self._entries += entries
            self._rows += rows

    def write_outputs(self, inputs_read: set[Path]) -> Run:
        """Write the tables, regional maps and reports, prune the cache, and write the manifest.

        `inputs_read` are the plan's input files, which pruning must never remove.
        """
        plan = self._plan
        entries = self._entries
        cases = self._cases
        rows = self._rows + [{"name": "", "error": problem} for problem in plan.bad_rows]
        columns = sorted(
            dict.fromkeys(["name", *(name for row in rows for name in row), "area_km2"]),
            key=_LAST_COLUMNS.__contains__,
        )
        key = cache_key(
            [(entry.case, entry.identity, entry.task.key, entry.error) for entry in entries],
            plan.bad_rows,
            plan.outputs,
        )
        case_settings = plan.cases[0].settings
        times = list(
            dict.fromkeys(time_label(time) for case in plan.cases for time in case.settings.times)
        )
        self._pending_outputs += [
            ("summary.csv", key, partial(table_outputs.write_csv, columns, rows)),
            ("contours.geojson", key, partial(table_outputs.write_contours, entries, rows, times)),
        ]
        if case_settings.has_interference:
            self._pending_outputs.append(
                (
                    "interference.csv",
                    key,
                    partial(
                        table_outputs.write_csv,
                        table_outputs.PAIR_COLUMNS,
                        table_outputs.interference_rows(entries),
                    ),
                )
            )
        if plan.outputs.workbook:
            notes = dict.fromkeys(
                note for case_record in cases.values() for note in case_record["assumptions"]
            )
            workbook = partial(
                table_outputs.write_workbook, columns, rows, entries, list(notes), plan.presentation
            )
            self._pending_outputs.insert(0, ("summary.xlsx", key, workbook))
        self._workers.run(
            "Writing",
            lambda block: self._publish(*self._pending_outputs[block.start]),
            len(self._pending_outputs),
            1,
        )
        failures = list(plan.bad_rows)
        for entry in entries:
            if entry.error:
                case_suffix = f", {entry.case}" if entry.case else ""
                failures.append(
                    f"{entry.task.station.name} (#{entry.number}{case_suffix}): {entry.error}"
                )
        self._store.prune(self._keys_in_use, inputs_read)
        self._write_manifest(cases, failures)
        for failure in failures[:20]:
            announce(f"No result for {failure}")
        return Run(
            plan.folder,
            pd.DataFrame(rows, columns=columns),
            failures,
            len(self._computed),
            self._reused_count,
        )

    def _publish(self, name: str, key: str, write: Any) -> None:
        """Write the output `name` unless it is current, and record it for the manifest."""
        if name not in self._output_hashes:
            self._output_hashes[name] = self._store.write_output(name, key, write)
        self._keys_in_use.add(self._store.record_key(name))

    def _compute_stations(self, entries: list[StationEntry]) -> None:
        """Run the tasks whose results or map files are missing, and set each entry's `error`."""
        waiting = []
        for entry in entries:
            if entry.error:
                continue
            is_cached = entry.task.is_computed()
            if not is_cached:
                self._computed.add((entry.case, entry.number))
            self._reused_count += (entry.case, entry.number) not in self._computed
            records = [
                self._store.current_record(name, entry.task.map_key)
                for name in entry.task.map_files
            ]
            if is_cached and all(records):
                self._output_hashes |= {record.name: record.sha256 for record in records if record}
            else:
                waiting.append(entry)
        waiting.sort(key=lambda entry: -entry.task.station.emrp_kw)  # longest tasks first
        errors = self._execute("Mapping stations", [entry.task for entry in waiting])
        for entry, error in zip(waiting, errors, strict=True):
            entry.error = error
        for entry in entries:
            self._keys_in_use |= {entry.task.service_key, entry.task.key}
            for name in () if entry.error else entry.task.map_files:
                self._publish(
                    name, entry.task.map_key, partial(entry.task.write_map, Path(name).suffix)
                )

    def _compute_region(
        self, case: SweepCase, entries: list[StationEntry]
    ) -> tuple[list[dict[str, Any]], dict[str, Any]]:
        """Compute a case's regional tiles, and queue its maps and report for writing.

        Return the case's rows of the summary, and its part of the manifest.
        """
        case_settings = case.settings
        outputs = self._plan.outputs
        rows = []
        members = []
        numbers = []
        station_notes = []
        provenances = []
        licensed = set(map(id, without_permits(case.stations)))
        for entry in entries:
            metadata = entry.read_metadata()
            task = entry.task
            rows.append(entry.summary_row(metadata))
            station_notes.append(
                [note for part in metadata for note in from_records(part["notes"])]
            )
            provenances.append(
                {name: value for part in metadata for name, value in part["provenance"].items()}
            )
            if not entry.error:
                sizes = {name: metadata[0][name] for name in ("radius_km", "pixel_km", "useful")}
                times = task.on_air_labels() if id(task.station) in licensed else ()
                members.append(
                    mosaic.MosaicStation(
                        task.station, task.service_key, task.interference_key, sizes, times
                    )
                )
                numbers.append(entry.number)
        notes = labels.merge_station_notes([entry.task.station for entry in entries], station_notes)
        notes += self._plan.result_notes
        if members:
            strongest = max(members, key=lambda member: member.station.emrp_kw).station
            min_field_dbuvm = case_settings.new_service_rules().min_field_dbuvm(strongest)
            notes += ground_sensitivity_note(
                strongest, min_field_dbuvm, labels.common_provenance(provenances), notes
            )
        cut_off = [row["name"] for row in rows if row.get("reaches_edge")]
        if cut_off:
            notes.append(result_tables.map_edge_note(cut_off))
        failed = len(entries) - len(members) + len(self._plan.bad_rows)
        if failed:
            notes.append(f"There is no result for {failed} of the stations; summary.csv says why.")
        title = f"regional plan ({case.name})" if case.name else "regional plan"
        provenance = labels.common_provenance(provenances) | {"study": title}
        if not members or not (outputs.regional_maps or outputs.report):
            for note in notes:
                announce(note)
            return rows, {"assumptions": sort_by_severity(notes)}
        grid = mosaic.regional_grid(
            case_settings,
            [member.station for member in members],
            [member.grid_sizes["radius_km"] for member in members],
        )
        tiles = list(mosaic.build_tile_tasks(self._store, case_settings, code_key(), grid, members))
        self._keys_in_use |= {task.key for _, _, task in tiles}
        waiting = [task for _, _, task in tiles if not self._store.read_metadata(task.key)]
        waiting.sort(key=lambda task: -len(task.members))
        errors = set(self._execute("Joining maps", waiting)) - {""}
        if errors:
            raise InputError(f"a regional map failed: {errors.pop()}")
        regional = RegionalOutputs(
            self._store,
            grid,
            [time_label(time) for time in case_settings.times],
            [(window, [numbers[i] for i in indices], task.key) for window, indices, task in tiles],
        )
        totals_by_time = regional.totals_by_time
        if any(totals.reaches_edge for totals in totals_by_time.values()):
            notes.append("Service runs off the regional grid; its totals count only what is on it.")
        attrs = labels.announced_attributes(provenance, notes)
        writers = regional.build_writers(attrs, self._plan.presentation)
        case_folder = case.folder
        if outputs.report:
            report_columns = [
                name
                for name in dict.fromkeys(name for row in rows for name in row)
                if name not in _LAST_COLUMNS[:-1]
                and "land_area" not in name
                and "sea_area" not in name
            ]
            table = [{name: row.get(name, np.nan) for name in report_columns} for row in rows]
            key = cache_key([key for key, _ in writers.values()], table, self._plan.presentation)
            self._pending_outputs.append(
                (
                    f"{case_folder}report.html",
                    key,
                    lambda draft: draft.write_bytes(
                        encode_result(
                            regional.build_overview(attrs, table), ".html", self._plan.presentation
                        )
                    ),
                )
            )
        self._pending_outputs += [
            (case_folder + name, *writer)
            for name, writer in writers.items()
            if outputs.regional_maps
        ]
        return rows, {
            "folder": case_folder,
            "totals": {
                label: result_tables.totals_as_attributes(totals)
                for label, totals in totals_by_time.items()
            },
            "assumptions": sort_by_severity(notes),
            "credits": attrs.get("credits", "").splitlines(),
        }

    def _write_manifest(self, cases: dict[str, Any], failures: list[str]) -> None:
        """Write manifest.json. This must come last, because it marks the run as finished."""
        plan_folder = self._plan.path.resolve().parent
        manifest = {
            "format_version": MANIFEST_VERSION,
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
            "versions": {
                "coverage-engine": __version__,
                "code": code_key(),
                "python": platform.python_version(),
            }
            | library_versions(),
            "plan": self._plan.text,
            "plan_folder": _relative_path(self._plan.folder.resolve(), plan_folder),
            "inputs": {
                _relative_if_inside(name, plan_folder): {"bytes": state[0], "sha256": digest}
                for name, (state, digest) in sorted(self._input_hashes.by_path.items())
            },
            "cases": cases,
            "failures": failures,
            "outputs": dict(sorted(self._output_hashes.items())),
        }
        self._store.write_manifest(manifest)


def _relative_if_inside(path: str, folder: Path) -> str:
    """Return `path` relative to `folder` if it is inside that folder, and otherwise unchanged."""
    return _relative_path(folder, Path(path)) if Path(path).is_relative_to(folder) else path


def _relative_path(start: Path, path: Path) -> str:
    """Return `path` relative to `start`, or absolute if the two are on different drives."""
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:
        return path.as_posix()

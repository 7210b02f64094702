"""Write the tables and contours of a run, reading the cache one station at a time."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from coverage_engine.earth.cached_datasets import credits_for
from coverage_engine.mapping import labels
from coverage_engine.output import formatting
from coverage_engine.output.tables.csv_text import write_csv_rows
from coverage_engine.output.tables.summary import format_csv_cell
from coverage_engine.planning.runs.station_task import StationTask
from coverage_engine.settings.presentation import Presentation

_MAX_WORKBOOK_PAIRS = 100_000


@dataclass
class StationEntry:
    """One station in one case, with its task. `number` is its position in the lists, from 1."""

    case: str
    number: int
    identity: str
    task: StationTask
    interferer_numbers: list[int]
    """The `number` of each station in `task.interferers`."""
    error: str = ""

    def read_metadata(self) -> list[dict[str, Any]]:
        """Return the cached metadata of the station's service and then of any interference."""
        keys = dict.fromkeys((self.task.service_key, self.task.key))
        parts = [self.task.store.read_metadata(key) for key in keys]
        return [metadata for metadata in parts if metadata]

    def summary_row(self, metadata: list[dict[str, Any]]) -> dict[str, Any]:
        """Return the station's row of summary.csv, from the result of `read_metadata`."""
        row = labels.station_row(self.task.station) | {
            "period": self.task.station.period,
            "network": self.task.station.network,
        }
        for part in metadata:
            row |= part["row"]
        files = {"map": self.task.map_files[0]} if self.task.map_files and not self.error else {}
        return (
            row
            | {"case": self.case, "number": self.number, "id": self.identity, "error": self.error}
            | files
        )


def write_csv(columns: Sequence[str], rows: Iterable[dict[str, Any]], draft: Path) -> None:
    """Write rows as CSV to the path `draft`. A column that a row lacks is left empty."""
    cells = ([format_csv_cell(row.get(column, "")) for column in columns] for row in rows)
    write_csv_rows(draft, columns, cells)


PAIR_COLUMNS = (
    "case", "time", "wanted_number", "wanted_name", "interferer_number", "interferer_name",
    "offset_khz", "distance_km", "protection_db", "greatest_nuisance_dbuvm", "dominant_percent",
)  # fmt: skip


def interference_rows(entries: Iterable[StationEntry]) -> Iterator[dict[str, Any]]:
    """Yield a row of interference.csv for each wanted station, interferer and time."""
    for entry in entries:
        wanted = entry.task.station
        metadata = entry.task.store.read_metadata(entry.task.key) or {}
        for time, index, *figures in metadata.get("pairs", ()):
            interferer = entry.task.interferers[index]
            identifiers = (
                entry.case,
                time,
                entry.number,
                wanted.name,
                entry.interferer_numbers[index],
                interferer.name,
            )
            yield dict(
                zip(
                    PAIR_COLUMNS,
                    (*identifiers, interferer.frequency_khz - wanted.frequency_khz, *figures),
                    strict=True,
                )
            )


def write_workbook(
    columns: Sequence[str],
    rows: Sequence[dict[str, Any]],
    entries: Sequence[StationEntry],
    notes: list[str],
    presentation: Presentation,
    draft: Path,
) -> None:
    """Write the summary, interference pairs and notes to a workbook, in the display units."""
    from coverage_engine.output.tables import workbook

    sources = labels.common_provenance(
        [metadata["provenance"] for entry in entries[:1] for metadata in entry.read_metadata()[:1]]
    )
    pairs = list(islice(interference_rows(entries), _MAX_WORKBOOK_PAIRS + 1))
    if len(pairs) > _MAX_WORKBOOK_PAIRS:
        pairs = []
        notes = [
            f"There are over {_MAX_WORKBOOK_PAIRS:,} pairs, so only interference.csv has them.",
            *notes,
        ]
    tables = {"Stations": pd.DataFrame(rows, columns=columns)}
    if pairs:
        tables["Interference"] = pd.DataFrame(pairs)
    sheets: dict[str, workbook.SheetContents] = {}
    for name, table in tables.items():
        table = formatting.display_table(table, xr.Dataset(attrs=sources), presentation)
        sheets[name] = list(table), table.itertuples(index=False)
    about = [
        ("title", presentation.title or "Regional plan"),
        *(("assumptions", note) for note in notes),
    ]
    about += [("credits", credit) for credit in credits_for(sources)]
    draft.write_bytes(workbook.encode_sheets(sheets | {"About": (("what", "value"), about)}))


def write_contours(
    entries: Sequence[StationEntry],
    rows: Sequence[dict[str, Any]],
    time_labels: Sequence[str],
    draft: Path,
) -> None:
    """Write GeoJSON of each station's service area, without interference and at each time."""
    with draft.open("wb") as file:
        file.write(b'{"type":"FeatureCollection","coverage_engine":{"format_version":"1"},')
        file.write(b'"features":[')
        comma = ""
        for entry, row in zip(entries, rows, strict=False):
            if entry.error:
                continue
            task = entry.task
            outlines = task.store.read_arrays(task.service_key, "outline") | task.store.read_arrays(
                task.key, "outline"
            )
            for label in ("", *time_labels):
                prefix = f"{label}_" if label else ""
                if f"{prefix}outline" in outlines:
                    properties = {name: row[name] for name in ("name", "number", "case")} | {
                        "kind": label or "service"
                    }
                    properties |= {name: row[prefix + name] for name in ("area_km2", "population")}
                    start = f'{comma}\n{{"type":"Feature","properties":{json.dumps(properties)}'
                    file.write(
                        f'{start},"geometry":'.encode()
                        + outlines[f"{prefix}outline"].tobytes()
                        + b"}"
                    )
                    comma = ","
        file.write(b"\n]}\n")

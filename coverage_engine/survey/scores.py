"""Score predictions against a receiver's own records. An error is prediction less record."""

import os
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike
from coverage_engine.core.notes import from_attributes
from coverage_engine.core.notices import announce
from coverage_engine.fields import loran
from coverage_engine.fields.hourly import hourly_field
from coverage_engine.mapping import labels
from coverage_engine.mapping.study_result import ResultTable, StudyResult
from coverage_engine.stations.lists.loran_chains import LoranChains
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.survey import receiver_logs as reading

MAX_DAYS = 100
_MAX_PLAUSIBLE_OFFSET_DB = 25.0
_CYCLE_SLIP_THRESHOLD_US = 7.0


def _build_score_dataset(
    table: pd.DataFrame,
    unit: str,
    predictions: list[xr.Dataset],
    attributes: dict[str, Any],
    notes: list[str],
) -> xr.Dataset:
    errors = table[f"error_{unit}"]
    scores = {
        f"mean_error_{unit}": float(errors.mean()),
        f"rms_error_{unit}": float(np.sqrt((errors**2).mean())),
    }
    provenance = labels.common_provenance([prediction.attrs for prediction in predictions])
    provenance.pop("emrp_kw", None)
    prediction_notes = [
        note.without_figures
        for prediction in predictions
        for note in from_attributes(prediction.attrs)
    ]
    rows: Any = table.to_dict("records")
    result = StudyResult(
        provenance | attributes | scores,
        [*prediction_notes, *notes],
        tables={"record": ResultTable(rows)},
        kind="score",
    )
    for note in notes:  # the predictions have announced theirs
        announce(note)
    return result.to_dataset(announce=False)


@jobs.LEVEL_SCORE
def score_levels(
    transmitter: Transmitter,
    lat: float,
    lon: float,
    records: PathLike,
    *,
    relative: bool = False,
    model: str = "auto",
    step_minutes: float | None = None,
    **options: Unpack[keywords.ScoreLevels],
) -> xr.Dataset:
    """Compare the levels that one receiver logged with the prediction for those times.

    Parameters
    ----------
    transmitter, lat, lon
        The station, and the receiver.
    records
        A table with `time`, in UTC unless it says, and `level_db` in dB(µV/m); up to 100 days.
    relative
        Whether the receiver is uncalibrated. One offset is then fitted, and added to its levels.
    model, step_minutes
        As for `hourly_field`. The prediction is interpolated between its steps.

    Returns
    -------
    xarray.Dataset
        Along `record`, the time and the measured and predicted levels. The attributes have the
        `mean_error_db`, the `rms_error_db` and any `offset_db`.
    """
    jobs.LEVEL_SCORE.parse(options)
    levels, is_relative = reading.read_levels(records)
    if not isinstance(relative, bool | np.bool_):
        raise InputError(f"relative must be True or False, not {checks.short_repr(relative)}")
    is_relative |= bool(relative)
    if (days := levels.groupby(levels.time.dt.date)).ngroups > MAX_DAYS:
        raise InputError(f"{records}: it has over {MAX_DAYS} days; score it in parts")
    hourly_options: dict[str, Any] = {**options, "model": model, "step_minutes": step_minutes}
    predictions = []
    tables = []
    for date, rows in days:
        predictions.append(day := hourly_field(transmitter, lat, lon, str(date), **hourly_options))
        hours = (rows.time - rows.time.dt.normalize()).dt.total_seconds() / 3600
        columns = {
            "time": rows.time.dt.strftime("%Y-%m-%dT%H:%M:%SZ"),
            "utc_hour": hours,
            "measured_dbuvm": rows.level,
            "predicted_dbuvm": np.interp(hours, day.hour, day.field_strength),
        }
        spread = {"spread_db": np.interp(hours, day.hour, day.spread)} if "spread" in day else {}
        tables.append(pd.DataFrame(columns | spread))
    table = pd.concat(tables)
    notes = []
    offset = float((table.predicted_dbuvm - table.measured_dbuvm).mean())
    if is_relative:
        table["measured_dbuvm"] += offset
        notes.append(f"The levels are relative, so {offset:.1f} dB was added to fit them.")
    elif abs(offset) > _MAX_PLAUSIBLE_OFFSET_DB:
        notes.append("The levels are far from any prediction; if uncalibrated, give relative.")
    table["error_db"] = table.predicted_dbuvm - table.measured_dbuvm
    attributes = {
        "study": f"levels against {os.path.basename(records)}",
        "time": " to ".join(dict.fromkeys(predictions[index].attrs["time"] for index in (0, -1))),
    }
    attributes = labels.station_provenance(transmitter) | attributes
    return _build_score_dataset(
        table, "db", predictions, attributes | ({"offset_db": offset} if is_relative else {}), notes
    )


@jobs.LORAN_SCORE
def score_loran(
    chains: PathLike,
    records: PathLike,
    *,
    near_field: bool = True,
    **options: Unpack[keywords.ScoreLoran],
) -> xr.Dataset:
    """Compare Loran's time differences at known places with the prediction. No offset is fitted.

    Parameters
    ----------
    chains
        A table with `chain`, `station` (M for the master), `lat`, `lon` and `emission_delay_us`.
    records
        A table with `lat`, `lon`, `chain`, `secondary` and `td_us`.
    near_field
        As for `loran_td_us`.

    Returns
    -------
    xarray.Dataset
        Along `record`, the measured and predicted differences, and the ASF in the prediction. The
        attributes have the `mean_error_us` and the `rms_error_us`.
    """
    jobs.LORAN_SCORE.parse(options)
    stations = LoranChains.read(chains)
    table = reading.read_time_differences(records, stations)
    predictions = []
    loran_options = {**options, "near_field": near_field}
    for name, rows in table.groupby("pair"):
        pair = stations.pairs[stations.find_pair_key(str(name))]
        predictions.append(
            prediction := loran.time_differences_at(*pair, rows.lat, rows.lon, loran_options)
        )
        table.loc[rows.index, "predicted_us"] = prediction.time_difference.values
        table.loc[rows.index, "asf_us"] = prediction.asf.values
    table["error_us"] = table.predicted_us - table.measured_us
    slip_count = int((table.error_us.abs() > _CYCLE_SLIP_THRESHOLD_US).sum())
    notes = [
        f"{slip_count} records are out by over {_CYCLE_SLIP_THRESHOLD_US:g} µs; a cycle slip is 10."
    ] * (slip_count > 0)
    attributes = {"study": f"time differences against {os.path.basename(records)}"}
    return _build_score_dataset(table, "us", predictions, attributes, notes)

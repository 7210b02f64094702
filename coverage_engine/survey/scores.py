"""Compare predictions with a receiver's logs. An error is the prediction minus the measurement."""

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
from coverage_engine.stations.transmitter import Transmitter, validate_transmitter
from coverage_engine.survey import receiver_logs

MAX_DAYS = 100
_MAX_PLAUSIBLE_OFFSET_DB = 25.0
_CYCLE_SLIP_THRESHOLD_US = 7.0
_POSITION_FAULT_THRESHOLD_US = 25.0


def _build_score_dataset(
    table: pd.DataFrame,
    unit: str,
    predictions: list[xr.Dataset],
    attributes: dict[str, Any],
    notes: list[str],
) -> xr.Dataset:
    """Return a result with `table` along `record`, and its mean and r.m.s. errors as attributes.

    `unit` is the suffix of the table's error column, "db" or "us". The result also gets the notes
    and the common attributes of `predictions`. Only the new `notes` are announced.
    """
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
    for note in notes:  # the predictions have already announced their own notes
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
    r"""Compare the levels that one receiver logged with the prediction for the same times.

    Parameters
    ----------
    transmitter
        The station that was received.
    lat, lon
        The receiver's position in WGS84 degrees.
    records
        The path of a table with the columns `time` (UTC, unless it states an offset) and
        `level_db` in dB(µV/m). It may cover up to 100 days. A column `timezone` gives the zone of
        the times. If there is a column `frequency`, only the rows on the station's are used.
    relative
        Whether the receiver is uncalibrated. If so, one offset is fitted and added to its levels.
        This is also done if the level's heading says "relative" or has a unit such as dBm.
    model
        The name of the propagation model, as for `hourly_field`.
    step_minutes
        The time between predictions in minutes, from 1 to 360. The default is 15.

    Returns
    -------
    xarray.Dataset
        The table `record` has the columns `time`, `utc_hour`, `measured_dbuvm`, `predicted_dbuvm`
        and `error_db` (predicted minus measured). If the model gives a standard deviation in
        time, it also has `spread_db`. The attributes include `mean_error_db`, `rms_error_db` and,
        for relative levels, the `offset_db` that was added.

    Notes
    -----
    `hourly_field` is run for each date in the log, and is interpolated linearly in dB to the
    logged times. With relative levels the mean error is zero, so only the variation is tested.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> from pathlib import Path
    >>> log = "time,level_db\n2026-01-15T11:00Z,60\n2026-01-15T12:00Z,62\n"
    >>> _ = Path("log.csv").write_text(log)
    >>> station = ce.Transmitter(lat=40.4, lon=-3.7, frequency_khz=999, emrp_kw=10)
    >>> score = ce.score_levels(station, 40.9, -3.7, "log.csv", relative=True, step_minutes=60)
    >>> round(score.rms_error_db, 1)
    1.0
    """
    jobs.LEVEL_SCORE.parse(options)
    frequency_khz = validate_transmitter(transmitter).frequency_khz
    levels, is_relative, notes = receiver_logs.read_levels(records, frequency_khz)
    if not isinstance(relative, bool | np.bool_):
        raise InputError(f"relative must be True or False, not {checks.short_repr(relative)}")
    is_relative |= bool(relative)
    days = levels.groupby(levels.time.dt.date)
    if days.ngroups > MAX_DAYS:
        raise InputError(f"{records}: it has over {MAX_DAYS} days; score it in parts")
    hourly_options: dict[str, Any] = {**options, "model": model, "step_minutes": step_minutes}
    predictions = []
    tables = []
    for date, rows in days:
        day = hourly_field(transmitter, lat, lon, str(date), **hourly_options)
        predictions.append(day)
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
    offset = float((table.predicted_dbuvm - table.measured_dbuvm).mean())
    if is_relative:
        table["measured_dbuvm"] += offset
        notes.append(
            f"The levels are relative, so {offset:.1f} dB was added to them to fit the prediction."
        )
    elif abs(offset) > _MAX_PLAUSIBLE_OFFSET_DB:
        notes.append(
            "The levels are far from the prediction; if the receiver is uncalibrated, give "
            "relative."
        )
    table["error_db"] = table.predicted_dbuvm - table.measured_dbuvm
    attributes: dict[str, Any] = {
        "study": f"levels against {os.path.basename(records)}",
        "time": " to ".join(dict.fromkeys(predictions[index].attrs["time"] for index in (0, -1))),
    }
    attributes = labels.station_provenance(transmitter) | attributes
    if is_relative:
        attributes["offset_db"] = offset
    return _build_score_dataset(table, "db", predictions, attributes, notes)


@jobs.LORAN_SCORE
def score_loran(
    chains: PathLike,
    records: PathLike,
    *,
    near_field: bool = True,
    **options: Unpack[keywords.ScoreLoran],
) -> xr.Dataset:
    r"""Compare Loran time differences that were measured at known places with the prediction.

    Parameters
    ----------
    chains
        The path of a table of stations, with the columns `chain`, `station` (M for the master),
        `lat`, `lon` and `emission_delay_us`.
    records
        The path of a table of measurements, with the columns `lat`, `lon`, `chain`, `secondary`
        and `td_us` (the time difference in µs).
    near_field
        Whether to include the phase of the induction field, as Loran's sea factor does.

    Returns
    -------
    xarray.Dataset
        The table `record` has the columns `pair`, `lat`, `lon`, `measured_us`, `predicted_us`,
        `asf_us` (the additional secondary factor in the prediction) and `error_us` (predicted
        minus measured). The attributes include `mean_error_us` and `rms_error_us`.

    Notes
    -----
    The prediction is that of `loran_td_us`, and no offset is fitted. Errors of over 7 µs give a
    warning, since they may be cycle slips of 10 µs. They still count in the scores.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> from pathlib import Path
    >>> _ = Path("log.csv").write_text("lat,lon,chain,secondary,td_us\n55.5,3.0,5000,X,14156\n")
    >>> score = ce.score_loran("data/example_chain.csv", "log.csv")
    >>> round(score.mean_error_us, 1)
    0.8
    """
    jobs.LORAN_SCORE.parse(options)
    stations = LoranChains.read(chains)
    table, notes = receiver_logs.read_time_differences(records, stations)
    notes += stations.notes
    predictions = []
    loran_options = {**options, "near_field": near_field}
    for name, rows in table.groupby("pair"):
        pair = stations.pairs[stations.find_pair_key(str(name))]
        prediction = loran.time_differences_at(*pair, rows.lat, rows.lon, loran_options)
        predictions.append(prediction)
        table.loc[rows.index, "predicted_us"] = prediction.time_difference.values
        table.loc[rows.index, "asf_us"] = prediction.asf.values
    table["error_us"] = table.predicted_us - table.measured_us
    slip_count = int((table.error_us.abs() > _CYCLE_SLIP_THRESHOLD_US).sum())
    if slip_count > 0:
        notes.append(
            f"{slip_count} records differ from the prediction by over {_CYCLE_SLIP_THRESHOLD_US:g} "
            "µs; a cycle slip is 10 µs."
        )
    if far_count := int((table.error_us.abs() > _POSITION_FAULT_THRESHOLD_US).sum()):
        notes.append(
            f"{far_count} records differ by over {_POSITION_FAULT_THRESHOLD_US:g} µs, which is "
            "several kilometres; check their pair, and that their position is not frozen or has "
            "jumped."
        )
    attributes = {"study": f"time differences against {os.path.basename(records)}"}
    return _build_score_dataset(table, "us", predictions, attributes, notes)

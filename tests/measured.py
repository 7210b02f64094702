"""Predictions for the shared records below 150 kHz, as ../shared/methods/measurements.md asks."""

import numpy as np
import pandas as pd

import coverage_engine as ce


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def _through_the_day(rows, date, hours, emrp_kw=1.0, **options):
    one = rows.iloc[0]
    tx = ce.Transmitter(lat=one.tx_lat, lon=one.tx_lon, frequency_khz=one.khz, emrp_kw=emrp_kw)
    day = ce.hourly_field(tx, one.rx_lat, one.rx_lon, date, **options)
    return day.field_strength.sel(hour=hours.values).values


def vlf(records, **options):
    """The records, with what is `predicted` and its `error`, each less the record's mean error."""
    days = []
    for (_, _, date), rows in records.groupby(["station", "receiver", "date"]):
        field = _through_the_day(rows, date, rows.utc_hour, **options)
        field = field - (field - rows.relative_db).mean()
        days.append(rows.assign(predicted=field, error=field - rows.relative_db))
    return pd.concat(days)


def night_less_noon(scored):
    """Measured and predicted, for each station and receiver."""
    keys = ["period", "station", "receiver", "date"]
    medians = scored.groupby(keys)[["relative_db", "predicted"]].median()
    return (medians.loc["night"] - medians.loc["noon"]).dropna().groupby(keys[1:3]).median()


def jjy(tables, **options):
    """NICT's predictions, with ours and the `error`."""
    months = []
    for (_, _, month), rows in tables.groupby(["khz", "city", "month"]):
        hours, kw = (rows.jst_hour - 9) % 24, rows.emrp_kw.iloc[0]
        field = _through_the_day(rows, f"{month}-15", hours, kw, step_minutes=60, **options)
        months.append(rows.assign(predicted=field, error=field - rows.predicted_dbuv_m))
    return pd.concat(months)

"""Helpers that compare predictions below 150 kHz with VLF measurements and NICT's JJY tables."""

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
    """Return the records with `predicted` and `error` columns.

    The records are relative levels, so the mean error of each day's record is subtracted from both.
    """
    days = []
    for (_, _, date), rows in records.groupby(["station", "receiver", "date"]):
        field = _through_the_day(rows, date, rows.utc_hour, **options)
        field = field - (field - rows.relative_db).mean()
        days.append(rows.assign(predicted=field, error=field - rows.relative_db))
    return pd.concat(days)


def night_less_noon(scored):
    """Return the measured and predicted night minus noon level of each station and receiver."""
    keys = ["period", "station", "receiver", "date"]
    medians = scored.groupby(keys)[["relative_db", "predicted"]].median()
    return (medians.loc["night"] - medians.loc["noon"]).dropna().groupby(keys[1:3]).median()


def jjy(tables, **options):
    """Return NICT's predictions, with this library's values as `predicted`, and the `error`."""
    months = []
    for (_, _, month), rows in tables.groupby(["khz", "city", "month"]):
        hours, kw = (rows.jst_hour - 9) % 24, rows.emrp_kw.iloc[0]
        field = _through_the_day(rows, f"{month}-15", hours, kw, step_minutes=60, **options)
        months.append(rows.assign(predicted=field, error=field - rows.predicted_dbuv_m))
    return pd.concat(months)

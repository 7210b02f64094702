"""Format titles, numbers and tables for display, in the units that the user chose."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from coverage_engine.earth import cached_datasets
from coverage_engine.output import result_extraction
from coverage_engine.output.palette import DEFAULT_PRESENTATION
from coverage_engine.settings.presentation import Presentation

_HEADLINE_LABELS = {
    "least_margin_db": "Minimum margin",
    "day_least_margin_db": "Minimum margin by day",
    "night_least_margin_db": "Minimum margin by night",
    "night_limit_mv_m": "Night limit",
    "rss25_mv_m": "Sum with 25 % exclusion",
    "allowed_term_mv_m": "Term that a new station may add",
    "area_km2": "Area served",
    "land_area_km2": "of which land",
    "sea_area_km2": "and sea",
    "population": "Population served",
    "equal_area_range_nm": "Equal-area range",
    "greatest_range_nm": "Maximum range",
    "unimpaired_area_km2": "Area without interference",
    "unimpaired_population": "Population without interference",
    "mean_error_db": "Mean error",
    "rms_error_db": "R.m.s. error",
    "mean_error_us": "Mean error",
    "rms_error_us": "R.m.s. error",
    "day_area_km2": "Area served by day",
    "day_population": "Population served by day",
    "night_area_km2": "Area served by night",
    "night_population": "Population served by night",
    "gained_area_km2": "Area gained",
    "gained_population": "Population gained",
    "lost_area_km2": "Area lost",
    "lost_population": "Population lost",
    "greatest_rise_db": "Maximum rise in usable field",
    "area_lost_km2": "Area that others lose",
    "population_lost": "Population that others lose",
    "permitted_emrp_kw": "Permitted e.m.r.p.",
    "day_permitted_emrp_kw": "Permitted e.m.r.p. by day",
    "night_permitted_emrp_kw": "Permitted e.m.r.p. by night",
    "bias_db": "Prediction minus measurement",
    "spread_db": "with a spread of",
    "slow_spread_db": "Slow variation about the fit",
    "fast_spread_db": "Fast variation",
    "measured_emrp_kw": "E.m.r.p. from close readings",
}

_UNIT_SYMBOLS = {
    "km2": "km²", "mi2": "mi²", "nm2": "NM²", "km": "km", "mi": "mi", "nm": "NM", "mv_m": "mV/m",
    "khz": "kHz", "kw": "kW", "dbuvm": "dB(µV/m)", "db": "dB", "deg": "°", "v": "V", "ms_m": "mS/m",
    "ms": "ms", "us": "µs", "percent": "%",
}  # fmt: skip
ONE_DECIMAL_SUFFIXES = (
    "_db", "_dbuvm", "_km", "_km2", "_mi", "_mi2", "_nm", "_nm2", "_percent", "bearing_deg",
    "elevation_deg",
)  # fmt: skip


def column_heading(name: str) -> tuple[str, str]:
    """Return the heading and the unit symbol for a column name: ("Area", "km²") for `area_km2`."""
    unit = next((suffix for suffix in _UNIT_SYMBOLS if name.endswith(f"_{suffix}")), "")
    text = name.removesuffix(f"_{unit}").replace("_", " ")
    return "e.m.r.p." if text == "emrp" else text.capitalize(), _UNIT_SYMBOLS.get(unit, "")


def to_display_units(
    name: str, values: Any, result: xr.Dataset, presentation: Presentation
) -> tuple[str, Any]:
    """Convert a column or a single value to the display units; return its new name and values.

    The suffix of `name` identifies the unit. A population is rounded to two significant figures if
    `result` counted only towns, and otherwise to three.
    """
    if "population" in name and np.asarray(values).dtype.kind in "iuf":
        digits = 2 if "GeoNames" in result.attrs.get("population_source", "GeoNames") else 3
        with np.errstate(divide="ignore"):
            unit = 10 ** np.fmax(np.floor(np.log10(np.abs(values))) + 1 - digits, 0)
        return name, np.rint(values / unit) * unit
    if name.endswith("_dbuvm") and presentation.is_mv_m:
        return name.removesuffix("dbuvm") + "mv_m", 10 ** ((values - 60) / 20)
    match = re.search("_km(2?)$", name)
    if match:
        name = f"{name[: match.start()]}_{presentation.unit_name.lower()}{match[1]}"
        return name, values / presentation.unit_km ** int(match[1] or 1)
    return name, values


def display_table(
    table: pd.DataFrame, result: xr.Dataset, presentation: Presentation
) -> pd.DataFrame:
    """Return a copy of one of the tables of `result` in display units, without its geometry."""
    table = table.drop(columns="geometry", errors="ignore")
    if {"kind", "level_dbuvm", "name"} <= set(table):
        table["name"] = [
            format_level(row["level_dbuvm"], presentation)
            if row["kind"] == "field"
            else row["name"]
            for row in table.to_dict("records")
        ]
    return pd.DataFrame(
        dict(
            to_display_units(str(name), column, result, presentation)
            for name, column in table.items()
        )
    )


def bearing_table(result: xr.Dataset) -> pd.DataFrame:
    """Return a study's values by bearing, with a row for each degree (and station, if any)."""
    variables = {
        name: result.variables[name] for name in result_extraction.bearing_variables(result)
    }
    dims = {dim for variable in variables.values() for dim in variable.dims}
    axes = {name: result.variables[name] for name in result.coords if name in dims}
    table = result_extraction.flatten_to_table(xr.Dataset(variables, axes))
    if "station" in table and "station_name" in result:
        names = dict(zip(result.station.values, result.station_name.values, strict=True))
        table.insert(1, "name", table.station.map(names))
    return table


def format_level(level_dbuvm: float, presentation: Presentation, has_unit: bool = True) -> str:
    """Return a field strength as text in the display unit, dB(µV/m) or mV/m.

    The unit symbol is appended if `has_unit` is true.
    """
    value = (
        float(f"{10 ** (level_dbuvm / 20 - 3):.3g}")
        if presentation.is_mv_m
        else round(level_dbuvm, 1)
    )
    unit = "mV/m" if presentation.is_mv_m else "dB(µV/m)"
    text = np.format_float_positional(value + 0.0, trim="-")  # adding 0.0 turns -0.0 into 0.0
    return f"{text} {unit}" if has_unit else text


def headline_totals(
    result: xr.Dataset, presentation: Presentation = DEFAULT_PRESENTATION
) -> list[tuple[str, str]]:
    """Return the main totals of a study as pairs of a label and a formatted value with its unit."""
    totals = []
    for key, label in _HEADLINE_LABELS.items():
        if not np.isnan(result.attrs.get(key, np.nan)):
            name, value = to_display_units(key, result.attrs[key], result, presentation)
            unit = column_heading(name)[1] if value < np.inf else ""
            totals.append((label, f"{format_value(value, name)} {unit}".strip()))
    return totals


def data_credits(result: xr.Dataset, has_map: bool = False) -> list[str]:
    """Return the credit lines for a result's data, and for the base map if `has_map` is true."""
    lines = result.attrs.get("credits", "").splitlines()
    if has_map:
        lines += [
            cached_datasets.COASTS_CREDIT,
            cached_datasets.TOWNS_CREDIT,
            cached_datasets.RELIEF_CREDIT,
        ]
    return list(dict.fromkeys(lines))


def format_value(value: Any, name: str = "") -> str:
    """Return a table value as text, with the precision that suits the unit of the column `name`.

    NaN becomes a dash. Positive infinity becomes "no limit"; negative infinity becomes "−∞" for a
    margin and otherwise "none".
    """
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, int | float | np.number):
        return str(value)
    value = float(value)
    if np.isnan(value):
        return "–"
    if name.endswith(ONE_DECIMAL_SUFFIXES) and abs(value) < 1000:
        return f"{round(value, 1) + 0:.1f}"
    if name.endswith("error_us"):
        return f"{value:.2f}"
    if name in ("lat", "lon"):
        return f"{value:.4f}"
    if name.endswith(("_ms_m", "_deg", "depth_m", "measured_emrp_kw")) and np.isfinite(value):
        return f"{float(f'{value:.3g}'):g}"
    if np.isinf(value):
        if value > 0:
            return "no limit"
        return "−∞" if "margin" in name else "none"
    if name.endswith(("_mv_m", "_v", "permitted_emrp_kw")) and value < 1000:
        return np.format_float_positional(float(f"{value:.4g}"), trim="-") if value > 1e-7 else "0"
    # From 1000 up, a fraction is shown only if it is exactly a half.
    if abs(value) >= 10_000 or "population" in name or (abs(value) >= 1000 and value * 2 % 1):
        return f"{value:,.0f}"
    return f"{value:.5g}"


def station_title(result: xr.Dataset, subject: str) -> str:
    """Return a title made of the station's name (if any), `subject` and the verdict (if any)."""
    name = result.attrs.get("transmitter_name")
    if "passes" in result.attrs:
        if not result.passes:
            subject += ": no"
        elif result.unchecked:
            subject += ": yes, as far as checked"
        else:
            subject += ": yes"
    return f"{name}: {subject}" if name else subject[0].upper() + subject[1:]


def result_title(result: xr.Dataset) -> str:
    """Return the default title of a map or a study."""
    subject = result.attrs.get(
        "study", "ground-wave delay" if "asf" in result else "field strength"
    )
    count = result.sizes.get("station", 1)
    if count != 1 and "transmitter_name" not in result.attrs:
        subject = f"{subject} of {count} stations"
    return station_title(result, subject)


def format_position(lat: float, lon: float) -> str:
    """Return a position as text, such as "52.000° N, 20.000° E"."""
    return f"{abs(lat):.3f}° {'S' if lat < 0 else 'N'}, {abs(lon):.3f}° {'W' if lon < 0 else 'E'}"


def result_subtitle(result: xr.Dataset, presentation: Presentation = DEFAULT_PRESENTATION) -> str:
    """Return one line with the frequency, e.m.r.p., site, time and criterion of a result."""
    attrs = result.attrs
    facts = []
    if "frequency_khz" in attrs:
        facts.append(f"{attrs['frequency_khz']:g} kHz")
    if "emrp_kw" in attrs:
        powers = dict.fromkeys(
            f"{attrs.get(key, attrs['emrp_kw']):.5g}" for key in ("emrp_kw", "night_emrp_kw")
        )
        facts.append(f"{' and '.join(powers)} kW e.m.r.p.")
    if "transmitter_lat" in attrs:
        facts.append(format_position(attrs["transmitter_lat"], attrs["transmitter_lon"]))
    if "time" in attrs:
        facts.append(attrs["time"])
    if "height_sd_km" in attrs and attrs.get("time_percent", 50) != 50:
        facts.append(f"exceeded {attrs['time_percent']:g} % of the time")
    if "criterion" in attrs:
        criterion = attrs["criterion"]
        if presentation.is_mv_m:
            criterion = re.sub(
                r"(-?[\d.]+) dB\(µV/m\)",
                lambda match: format_level(float(match[1]), presentation),
                criterion,
            )
        facts.append(re.sub(r"(\S+ mV/m): \1$", r"\1", criterion))
    if attrs.get("polarization") == "horizontal":
        facts.append("horizontal polarisation")
    if attrs.get("tx_height_m") or attrs.get("rx_height_m"):
        facts.append(f"antennas at {attrs['tx_height_m']:g} and {attrs['rx_height_m']:g} m")
    return "  ·  ".join(facts)

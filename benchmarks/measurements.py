"""Compare predictions with Loran, VLF and HF measurements, and with NICT's JJY predictions.

Set PICTURES=docs/pictures to redraw the pictures of the manual.
"""

import os
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import coverage_engine as ce
from benchmarks.hf import REFERENCE
from coverage_engine.output.figures import style
from coverage_engine.propagation.hf.loss_budget import FittedConstants
from tests import circuits, measured
from tests.measured import rms


def days(groups, hour, level, unit):
    figure = Figure(figsize=(11, 5), layout="constrained")
    for axes, (key, rows) in zip(figure.subplots(2, 4).flat, groups, strict=True):
        axes.plot(rows[hour], rows[level], ".", color=style.TEXT_COLOUR, markersize=3)
        axes.plot(rows[hour], rows.predicted, ".", color=style.ACCENT_COLOUR, markersize=3)
        axes.set(title=", ".join(map(str, key)), xticks=range(0, 25, 6))
    figure.supylabel(unit)
    figure.supxlabel(f"Hour, {hour[:3].upper()}. Black is the data, and red is auto.")
    return figure


def loran():
    found = ce.score_loran(REFERENCE / "loran_stations.csv", REFERENCE / "loran_tds.csv")
    table = ce.table(found, "record")
    steered = table.error_us - table.groupby("pair").error_us.transform("mean")
    print(f"Loran, µs: mean {found.mean_error_us:.2f}, r.m.s. {found.rms_error_us:.3f}")
    print(f"  less each pair's mean {rms(steered):.2f}")
    print(f"  all sea {rms(table.error_us - table.asf_us):.2f}")
    return ce.plot(found, title="Loran-C at surveyed wrecks")


def vlf():
    scored = measured.vlf(pd.read_csv(REFERENCE / "vlf_diurnal.csv"))
    pairs = measured.night_less_noon(scored)
    by_pair = scored.groupby(["station", "receiver"])
    print("VLF shape, dB:", scored.groupby("station").error.apply(rms).round(1).to_dict())
    print(pairs.assign(shape=by_pair.error.apply(rms)).round(1))
    print(f"Night less noon: {rms(pairs.predicted - pairs.relative_db):.1f} dB r.m.s.")
    return days(by_pair, "utc_hour", "relative_db", "Relative level, dB")


def jjy():
    scored = measured.jjy(pd.read_csv(REFERENCE / "jjy_predicted.csv"))
    print(f"NICT's predictions, dB: mean {scored.error.mean():.1f}, r.m.s. {rms(scored.error):.1f}")
    groups = scored.groupby(["city", "khz", "month"])
    return days(groups, "jst_hour", "predicted_dbuv_m", style.FIELD_LABEL)


def hf():
    rows = circuits.measurements(REFERENCE)
    own = circuits.sky_wave_of(rows)(FittedConstants())
    errors = pd.DataFrame({"this": own, "P.533": rows.itu_predicted_dbuvm})
    errors = errors.sub(rows.measured_dbuvm, axis=0)
    for groups in (rows.id * 0, rows.held_out, pd.cut(rows.dist_km, [0, 1000, 2000, 4000, 7000])):
        print(errors.groupby(groups, observed=True).agg(["size", "mean", "std"]).round(1))
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    axes = figure.subplots(subplot_kw={"xlabel": "Predicted less measured, dB", "ylabel": "Rows"})
    for name, colour in (("this", style.ACCENT_COLOUR), ("P.533", style.TEXT_COLOUR)):
        held_out, label = errors[name][rows.held_out], name.replace("this", "coverage-engine")
        axes.hist(held_out, range(-40, 41, 2), histtype="step", color=colour, label=label)
    axes.legend(title="HF paths held out")
    return figure


def main(folder):
    if not REFERENCE.exists():
        print("../shared is absent, so there are no measurements to compare with")
        return
    for compare in (loran, vlf, jjy, hf):
        with style.plot_style_context():
            path = Path(os.environ.get("PICTURES", folder)) / f"measured_{compare.__name__}.png"
            compare().savefig(path, dpi=90)

"""Helpers that load the CCIR's HF measurements (data bank D1) and predict each of them."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

import coverage_engine as ce
from coverage_engine.earth.geometry.interpolation import interpolate_channels
from coverage_engine.mapping.earth_data import Earth
from coverage_engine.mapping.radial_fan import RadialFan
from coverage_engine.mapping.receivers import Receivers
from coverage_engine.models.hf.path_conditions import CELL_KM, HfSettings, RadialConditions
from coverage_engine.propagation.hf import loss_budget as hf_budget
from coverage_engine.settings.earth import ConductivitySettings, PathSettings


def measurements(folder):
    """Return the measurements on short-path circuits of up to 7000 km.

    Every second path, with all its frequencies, is marked `held_out` and is not used in the fit.
    """
    circuits = pd.read_csv(folder / "ccir_d1_circuits.csv").query(
        "dist_km <= 7000 and long_path == 0"
    )
    paths = circuits.groupby(["tx", "rx"]).dist_km.transform("min")
    circuits["held_out"] = paths.rank(method="dense") % 2 == 1
    return circuits.merge(pd.read_csv(folder / "ccir_d1_measurements.csv"), on="id")


def station(row):
    """Return the transmitter of a circuit, with an e.i.r.p. of 1 kW."""
    return ce.Transmitter(
        lat=row.tx_lat, lon=row.tx_lon, frequency_khz=1000 * row.freq_mhz, emrp_kw=1 / 3
    )


def sky_wave_of(rows):
    """Return a function that gives the sky wave of every row for a set of fitted constants.

    The path conditions are computed only once, so the function is fast enough to use in a fit.
    """
    skies, distance_km = (
        np.zeros((len(rows), 150, len(hf_budget.PathConditions._fields)), np.float32),
        np.empty(len(rows)),
    )
    for _, circuit in rows.reset_index(drop=True).groupby("id"):
        first = circuit.iloc[0]
        region = Receivers(station(first), first.rx_lat, first.rx_lon, 8000).region
        ground, spokes = (
            Earth.open(ConductivitySettings(), PathSettings()).site_ground(
                station(first), region.with_coarser_detail(25)
            ),
            RadialFan(region, 100),
        )
        for row in circuit.itertuples():
            moment = datetime(2025, row.month, 15, tzinfo=UTC) + timedelta(hours=row.hour_utc % 24)
            values = RadialConditions(
                HfSettings(sunspot_number=row.r12),
                moment,
                spokes,
                ground,
                1000 * row.freq_mhz,
                region.reach_km,
            ).values[0]
            skies[row.Index, : len(values)], distance_km[row.Index] = values, region.reach_km

    def sky_at(km):
        return hf_budget.PathConditions(
            *interpolate_channels(skies, np.arange(len(rows), dtype=float), km / CELL_KM)
        )

    def sky_wave(fitted):
        budget = hf_budget.LossBudget(rows.freq_mhz.values, fitted=fitted)
        modes = [budget.mode_terms(mode, distance_km, sky_at) for mode in hf_budget.MODES]
        powers = sum(
            10 ** (-sum(each[name] for name in hf_budget.LOSS_TERMS) / 10) for each in modes
        )
        return hf_budget.REFERENCE_FIELD_DBUVM + 10 * np.log10(powers * rows.freq_mhz.values**2)

    return sky_wave

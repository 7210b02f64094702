"""Test the losses for rough sea, clutter, season and cities."""

import numpy as np
import pandas as pd
import pytest

import coverage_engine as ce
from coverage_engine.propagation import clutter_and_season
from tests.worlds import station

SEA, KNOT_M_S = ce.Ground(4000, 80), 0.514444


def rough_sea_db(khz, km, knots):
    return ce.ground_wave(khz, km, SEA) - ce.ground_wave(
        khz, km, SEA, sea_wind_m_s=knots * KNOT_M_S
    )


@pytest.mark.parametrize(
    ("km", "published"), [(100, [1, 4.5, 6, 8, 9, 11]), (200, [2, 5.5, 7.5, 9.5, 11.5, 13])]
)
def test_rough_sea_loss_at_30_mhz_agrees_with_barricks_figure(km, published):
    # The figure can be read to about 1 dB, and the readings are rounded to 0.5 dB.
    assert [rough_sea_db(30_000, km, knots) for knots in range(5, 31, 5)] == pytest.approx(
        published, abs=1.25
    )


def test_two_way_loss_in_sea_state_6_is_2_db_at_5_mhz_and_12_db_at_10_mhz():
    assert [2 * rough_sea_db(khz, 100, 30) for khz in (5000, 10_000)] == pytest.approx(
        [2, 12], abs=0.5
    )


def test_rough_sea_loss_agrees_with_an_independent_evaluation_of_barricks_integral(shared):
    for row in pd.read_csv(shared("reference/barrick_computed.csv")).itertuples():
        assert rough_sea_db(1000 * row.freq_mhz, [100, 200], row.wind_kt) == pytest.approx(
            row[5:], abs=0.15
        )


def test_a_map_has_the_sea_state_loss_as_a_separate_variable():
    ds = ce.coverage_map(station(40, -20, 10_000), 110, 2, conductivity=SEA, sea_wind_m_s=20)
    km = np.hypot(99, 1)
    assert ds.sea_state_loss.sel(x=99_000, y=1000).item() == pytest.approx(
        rough_sea_db(10_000, km, 20 / KNOT_M_S), abs=0.01
    )
    assert "checked only for winds up to" in ds.assumptions
    inland = ce.coverage_map(station(25, 20, 10_000), 50, 5, sea_wind_m_s=10)
    assert np.nanmax(np.abs(inland.sea_state_loss)) < 0.001


def test_clutter_and_seasonal_losses_agree_with_the_handbook():
    assert clutter_and_season.look_up_clutter("indoor", 1000)[:2] == pytest.approx((19.4, 11.8))
    assert clutter_and_season.look_up_clutter("medium-street", 810)[:2] == (6, 4)
    assert clutter_and_season.look_up_clutter("narrow-street", 1260)[:2] == (19, 8)
    assert [clutter_and_season.mf_seasonal_range_db(c) for c in (4, 0, -10, -16)] == [4, 8, 13, 15]
    at_q_200 = [
        clutter_and_season.lf_seasonal_range_db(250, np.array(400.0), forest)
        for forest in ("little", "much")
    ]
    assert at_q_200 == pytest.approx([4.8, 12.833], abs=0.001)


def test_the_city_model_approximates_ground_of_1_ms_m():
    km = np.array([0.1, 2, 20])
    exact = 109.538 - 20 * np.log10(km) - ce.ground_wave(300, km, ce.Ground(1, 1.0001))
    assert clutter_and_season.city_attenuation_db(300, km) == pytest.approx(exact, abs=0.6)

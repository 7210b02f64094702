"""Test the radio noise model of ITU-R P.372."""

import numpy as np
import pandas as pd
import pytest

import coverage_engine as ce


def test_noise_at_the_centre_of_each_time_block_agrees_with_the_itu_program(shared):
    table = pd.read_csv(shared("reference/p372_reference.csv"))
    pure = table[table.local_hour_used % 4 == 0]
    assert len(pure) > 50
    for row in pure.itertuples():
        centre = (row.local_hour_used + 2 - row.lon_deg / 15) % 24
        noise = ce.radio_noise(
            1000 * row.freq_mhz, row.lat_deg, row.lon_deg, row.month, centre, row.environment
        )
        assert list(vars(noise).values()) == pytest.approx(row[8:], abs=0.1)


def test_man_made_and_galactic_noise_follow_the_p372_formulas():
    noise = ce.radio_noise(10_000, 50, 0, 1, 12, "city")
    assert (noise.man_made, noise.galactic) == pytest.approx((76.8 - 27.7, 52 - 23))
    assert noise.total >= noise.man_made - 0.5


def test_atmospheric_noise_is_continuous_in_longitude_and_time():
    assert (
        np.abs(np.diff(ce.radio_noise(1000, 20, np.arange(-180, 181, 0.1), 7, 3).atmospheric)).max()
        < 0.3
    )
    assert (
        np.abs(
            np.diff(ce.radio_noise(1000, 20, 30, 7, np.arange(0, 24.01, 0.02)).atmospheric)
        ).max()
        < 0.3
    )


def test_worst_case_noise_is_the_maximum_over_time_and_higher_in_the_tropics():
    hours = np.arange(24)[:, None]
    every = [ce.radio_noise(500, [5, 75], [30, 30], month, hours).total for month in (1, 4, 7, 10)]
    congo, arctic = ce.radio_noise(500, [5, 75], [30, 30]).total
    assert (congo, arctic) == pytest.approx(np.max(every, axis=(0, 1)))
    assert congo > arctic + 15

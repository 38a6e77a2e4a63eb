"""The one-year series, against market figures and the position of the sun."""

import numpy as np
import pandas as pd
import pytest

from h2gym_data import load

ZONE = "Europe/Madrid"  # Copenhagen keeps the same time.


def solar_noon_utc_h(day_of_year, longitude_deg):
    angle = 2 * np.pi * (day_of_year - 81) / 364
    equation_of_time_min = 9.87 * np.sin(2 * angle) - 7.53 * np.cos(angle) - 1.5 * np.sin(angle)
    return 12 - longitude_deg / 15 - equation_of_time_min / 60


@pytest.mark.parametrize(
    ("name", "column", "mean", "tolerance"),
    [
        ("spain-2023", "price_eur_mwh", 87.10, 0.005),
        ("spain-2023", "pv_cf", 0.23, 0.03),
        ("denmark-2021", "price_eur_mwh", 88.15, 0.02),
        ("denmark-2021", "pv_cf", 0.119, 0.0005),
        ("denmark-2021", "wind_cf", 0.217, 0.0005),
    ],
)
def test_annual_mean(name, column, mean, tolerance):
    assert load(name)[column].mean() == pytest.approx(mean, abs=tolerance)


def test_spanish_months_have_the_markets_mean_prices():
    """Means of daily means. Reading the source on the wall clock would miss April by 0.04."""
    price = load("spain-2023")["price_eur_mwh"].tz_convert(ZONE).resample("D").mean()
    market = [69.55, 133.47, 89.61, 73.73, 74.21, 93.02, 90.47, 96.05, 103.34, 90.14, 63.45, 72.17]
    np.testing.assert_allclose(price.groupby(price.index.month).mean(), market, atol=0.01)


def test_danish_price_peaks_on_the_evening_of_21_december():
    assert load("denmark-2021")["price_eur_mwh"].idxmax() == pd.Timestamp("2021-12-21T17+01:00")


@pytest.mark.parametrize("months", [(2, 3, 11), (5, 6, 7, 8)])
def test_danish_morning_peak_is_at_eight_in_both_seasons(months):
    price = load("denmark-2021")["price_eur_mwh"].tz_convert(ZONE).between_time("04:00", "12:00")
    price = price[price.index.month.isin(months)]
    assert price.groupby(price.index.hour).mean().idxmax() == 8


def test_danish_clock_changes_drop_and_repeat_one_hour():
    price = load("denmark-2021")["price_eur_mwh"].tz_convert(ZONE)
    spring, autumn = price.loc["2021-03-28"], price.loc["2021-10-31"]
    assert (len(spring), len(autumn)) == (23, 25)
    assert spring.iloc[:5].is_unique
    assert list(np.flatnonzero(autumn.diff() == 0)) == [3]


@pytest.mark.parametrize(
    ("name", "longitude_deg", "tolerance_min"), [("spain-2023", -4.1, 5), ("denmark-2021", 9.5, 12)]
)
def test_sunny_days_are_centred_on_solar_noon_in_every_month(name, longitude_deg, tolerance_min):
    pv = load(name)["pv_cf"].iloc[1:]
    energy = pv.resample("D").sum()
    centre_h = (pv * (pv.index.hour + 0.5)).resample("D").sum() / energy
    late_min = 60 * (centre_h - solar_noon_utc_h(energy.index.day_of_year, longitude_deg))
    sunny = late_min[energy >= energy.groupby(energy.index.month).transform("quantile", 0.7)]
    assert sunny.groupby(sunny.index.month).median().abs().max() < tolerance_min


@pytest.mark.parametrize("name", ["spain-2023", "denmark-2021"])
def test_no_pv_at_night(name):
    assert load(name)["pv_cf"].between_time("21:00", "01:00").max() == 0


def test_danish_wind_is_of_the_same_days_as_the_price():
    days = load("denmark-2021").resample("D").mean()
    by_lag = {
        lag: days["price_eur_mwh"].diff().corr(days["wind_cf"].diff().shift(lag))
        for lag in range(-2, 3)
    }
    assert min(by_lag, key=by_lag.get) == 0
    assert by_lag[0] < -0.3


def test_spain_borrows_denmarks_wind():
    np.testing.assert_array_equal(load("spain-2023")["wind_cf"], load("denmark-2021")["wind_cf"])


def test_homes_cool_on_summer_afternoons():
    total_kw = load("homes").sum(axis=1).tz_convert(ZONE)
    assert total_kw.groupby(total_kw.index.month).mean().idxmax() in (7, 8)
    summer = total_kw["2023-07":"2023-08"]
    assert 13 <= summer.groupby(summer.index.hour).mean().idxmax() <= 18

"""The Atlantic series and the device curves, against published figures."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from h2gym_data import load, turbine_curve, wave_matrix


def test_turbine_is_the_nrel_5_mw():
    speed_ms, power_kw = turbine_curve()
    assert (speed_ms[0], speed_ms[-1]) == (3, 25)
    assert (np.diff(speed_ms) > 0).all()
    assert speed_ms[np.argmax(power_kw >= 5000)] == 11.4
    np.testing.assert_allclose(power_kw[speed_ms >= 11.4], 5000, atol=1)
    wind_kw = 0.5 * 1.225 * np.pi * 63**2 * speed_ms**3 / 1000
    assert 0.44 < (power_kw / wind_kw).max() < 16 / 27


def test_wave_matrix_has_heights_down_and_periods_across():
    heights_m, periods_s, power_kw = wave_matrix()
    np.testing.assert_array_equal(heights_m, np.arange(0.25, 10, 0.5))
    np.testing.assert_array_equal(periods_s, np.arange(0.5, 21))
    assert power_kw.shape == (20, 21)
    assert power_kw.max() == 286
    # Below the rating, power goes as the square of the height.
    assert power_kw[4, 8] / power_kw[1, 8] == pytest.approx((2.25 / 0.75) ** 2, rel=0.06)


def test_capacity_factors_are_near_those_of_the_whole_source():
    """The source's 1990-2020 give 0.500 and 0.137."""
    sea = load("atlantic")
    speed_ms, power_kw = turbine_curve()
    wind_kw = np.interp(sea["wind_speed_ms"], speed_ms, power_kw.clip(max=5000), left=0, right=0)
    *axes, matrix_kw = wave_matrix()
    converter = RegularGridInterpolator(axes, matrix_kw, bounds_error=False, fill_value=0)
    wave_kw = converter((sea["wave_height_m"], 0.9 * sea["wave_period_s"]))
    assert wind_kw.mean() / 5000 == pytest.approx(0.500, abs=0.003)
    assert wave_kw.mean() / 286 == pytest.approx(0.137, abs=0.003)


@pytest.mark.parametrize("column", ["wind_speed_ms", "wave_height_m"])
def test_hurricane_sandy_is_the_worst_storm(column):
    assert f"{load('atlantic')[column].idxmax():%Y-%m-%d}" == "2012-10-29"

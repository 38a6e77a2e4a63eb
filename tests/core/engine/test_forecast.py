import gymnasium as gym
import numpy as np
import pytest
from support import hourly, make

import h2gym
from h2gym.engine.interpolation import mean_within


def forecasts(env_id, frame, name, steps=1, **settings):
    """By step, environment and lead."""
    envs = gym.make_vec(env_id, 4000, data=frame, **settings)
    seen = [envs.reset(seed=0)[0]]
    seen += [envs.step(np.zeros(envs.action_space.shape))[0] for _ in range(steps - 1)]
    return envs.decode(np.array(seen))[name]


def test_errors_grow_with_lead_are_correlated_and_shrink_as_the_hour_nears():
    errors = forecasts("h2gym/Offshore3Flat-v0", hourly(168, available_kw=3300), "available_kw", 2)
    before, after = errors - 3300
    assert before.std(axis=0) == pytest.approx(330 * np.arange(12) ** 0.35, rel=0.05, abs=0.01)
    assert np.abs(before.mean(axis=0)).max() < 50
    assert np.corrcoef(before[:, 5], before[:, 6])[0, 1] > 0.6
    assert np.corrcoef(before[:, 6], after[:, 5])[0, 1] > 0.9
    # What the older forecast adds is noise, so it says nothing of the error that is left.
    assert abs(np.corrcoef(before[:, 6] - after[:, 5], after[:, 5])[0, 1]) < 0.05


def test_solar_errors_multiply_so_night_stays_zero():
    frame = hourly(168, price_eur_mwh=50, wind_cf=0.3, pv_cf=np.resize([0.5, 0.5, 0], 168))
    pv_kw = forecasts("h2gym/SolarPlantFlat-v0", frame, "pv_kw")[0]
    assert not pv_kw[:, 2::3].any()
    assert pv_kw[:, 4].std() == pytest.approx(50_000 * 0.05 * 4**0.35, rel=0.05)


def view_at(start, frame, **settings):
    env = make("solar-plant", data=frame, **settings)
    return env.unwrapped.decode(env.reset(seed=0, options={"start": start})[0])


@pytest.mark.parametrize(
    ("first", "utc_hour", "published"),
    [
        ("2023-01-02", 11, 12),
        ("2023-01-02", 12, 24),
        ("2023-07-03", 10, 12),
        ("2023-07-03", 11, 24),
    ],
)
def test_tomorrows_prices_appear_at_one_in_madrid(first, utc_hour, published):
    frame = hourly(start=first, price_eur_mwh=np.arange(240), pv_cf=0, wind_cf=0)
    now = 24 + utc_hour
    expected = now + np.arange(24) - 24 * (np.arange(24) >= published)
    assert view_at(frame.index[now], frame)["price_eur_mwh"] == pytest.approx(expected)


def test_persistence_holds_the_wind_and_repeats_yesterdays_sun():
    ramp = np.arange(240) / 1000
    frame = hourly(price_eur_mwh=50, pv_cf=ramp, wind_cf=ramp)
    view = view_at(frame.index[30], frame, forecast="persistence")
    assert view["wind_kw"] == pytest.approx([36_000 * 0.03] * 24)
    assert view["pv_kw"] == pytest.approx(100 * np.array([30, *range(7, 30)]))


def test_forecasts_past_the_end_repeat_the_last_value():
    frame = hourly(available_kw=[100, 200, 300])
    env = make("offshore3", data=frame, forecast="perfect", plant={"episode_hours": 3})
    assert env.unwrapped.decode(env.reset()[0])["available_kw"] == pytest.approx(
        [100, 200] + [300] * 10
    )


def test_short_steps_follow_a_ramp_through_the_middle_of_each_hour():
    frame = hourly(available_kw=[0, 400, 800, 1200])
    env = make("offshore3", data=frame, plant={"episode_hours": 4, "step_s": 900}).unwrapped
    env.reset()
    assert env.true_inputs()["available_kw"].iloc[4:12].tolist() == pytest.approx(
        np.arange(250, 1000, 100)
    )


def test_interpolation_keeps_the_energy_and_stays_between_the_neighbours():
    for rows in np.random.default_rng(0).uniform(0, 1, (200, 3)) ** 3:
        parts = [mean_within(*rows, k / 6, (k + 1) / 6) for k in range(6)]
        assert np.mean(parts) == pytest.approx(rows[1])
        assert rows.min() <= min(parts) <= max(parts) <= rows.max()


@pytest.mark.parametrize(
    ("market", "utc_hour", "published"),
    [
        # Lisbon trades on Madrid's clock: 13:00 is 12:00 UTC, and the day ends at 23:00 UTC.
        ({"timezone": "Europe/Lisbon", "market_timezone": "Europe/Madrid"}, 11, 12),
        ({"timezone": "Europe/Lisbon", "market_timezone": "Europe/Madrid"}, 12, 24),
        # 18:00 in New York is 23:00 UTC, and its day ends at 05:00 UTC.
        ({"timezone": "America/New_York", "prices_published_hour": 18}, 22, 7),
        ({"timezone": "America/New_York", "prices_published_hour": 18}, 23, 24),
    ],
)
def test_a_market_has_its_own_clock_and_hour(market, utc_hour, published):
    frame = hourly(price_eur_mwh=np.arange(240), pv_cf=0, wind_cf=0)
    now = 24 + utc_hour
    expected = now + np.arange(24) - 24 * (np.arange(24) >= published)
    assert view_at(frame.index[now], frame, plant=market)["price_eur_mwh"] == pytest.approx(
        expected
    )


def test_a_site_outside_central_europe_is_asked_for_its_market():
    with pytest.warns(h2gym.DataWarning, match="13:00 in Australia/Sydney.*market_timezone"):
        make("solar-plant", plant={"timezone": "Australia/Sydney"})


def test_another_table_has_errors_of_the_same_size_that_are_unrelated():
    frame = hourly(168, available_kw=3300)
    usual, first, other = (
        forecasts("h2gym/Offshore3Flat-v0", frame, "available_kw", **table)[0, :, 3]
        for table in ({}, {"error_table": 0}, {"error_table": 1})
    )
    assert np.array_equal(usual, first)
    assert other.std() == pytest.approx(330 * 3**0.35, rel=0.05)
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.06
    with pytest.raises(h2gym.H2GymError, match="error_table must be a whole number"):
        make("offshore3", error_table=-1)

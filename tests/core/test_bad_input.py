import gymnasium as gym
import numpy as np
import pytest
from support import hourly, make

import h2gym
import h2gym_baselines

GOOD = {"on": [1, 1, 0], "load": [1.0, 0.5, 0.0]}


@pytest.mark.parametrize(
    ("flat", "action", "message"),
    [
        (False, {**GOOD, "on": [1, 1]}, r"action\['on'\] must have shape \(3,\), not \(2,\)"),
        (False, {**GOOD, "load": 1.0}, r"action\['load'\] must have shape \(3,\), not \(\)"),
        (False, {**GOOD, "load": [[1, 1, 1]]}, r"not \(1, 3\)"),
        (False, {**GOOD, "load": [1, np.nan, 0]}, r"action\['load'\]\[1\] is NaN"),
        (False, {**GOOD, "on": [np.inf, 0, 0]}, r"action\['on'\]\[0\] is infinite"),
        (False, {**GOOD, "load": ["1", "1", "1"]}, "only numbers"),
        (False, {**GOOD, "load": [1, None, 1]}, "only numbers"),
        (False, {"on": [1, 1, 0]}, r"keys \['on', 'load'\]"),
        (False, {**GOOD, "storage": [0]}, "keys"),
        (False, np.zeros(6), "must be a dict"),
        (False, None, "must be a dict"),
        (True, GOOD, "not a dict"),
        (True, np.zeros(5), r"shape \(6,\), not \(5,\)"),
        (True, np.full(6, np.nan), r"action\[0\] is NaN"),
    ],
)
def test_a_bad_action_is_named_and_changes_nothing(flat, action, message):
    env = make("offshore3", flat).unwrapped
    env.reset(seed=0)
    with pytest.raises(h2gym.ActionError, match=message):
        env.step(action)
    good = np.ones(6) if flat else GOOD
    after = env.step(good)[0]
    env.reset(seed=0)
    assert np.array_equal(after, env.step(good)[0])


def test_a_nan_in_a_batch_names_its_environment():
    envs = gym.make_vec("h2gym/Offshore3Flat-v0", 4)
    envs.reset(seed=0)
    actions = np.zeros((4, 6))
    actions[2, 4] = np.nan
    with pytest.raises(h2gym.ActionError, match=r"action\[4\] of environment 2 is NaN"):
        envs.step(actions)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"split": "tests"}, "Did you mean 'test'"),
        ({"forecast": "noise"}, "Did you mean 'noisy'"),
        ({"data": hourly(100, available_kw=1)}, "too few rows: an episode needs 168 hours.* 100"),
        ({"plant": {"hydrogen_eur_kgs": 4}}, "'hydrogen_eur_kgs'. Did you mean 'hydrogen_eur_kg'"),
        ({"plant": {"source": {"wind_kv": 1}}}, "'source.wind_kv'. Did you mean 'wind_kw'"),
        ({"plant": {"electrolysers": [{"rated_kw": -1}]}}, r"^electrolysers\[1\].rated_kw = -1 "),
        ({"plant": {"electrolysers": [{"count": 2}]}}, r"rated_kw' is missing"),
        ({"plant": {"electrolysers": [{"rated_kw": 1, "count": 60}] * 2}}, "120 units.* 100"),
        ({"plant": {"electrolysers": []}}, "electrolysers"),
        ({"plant": {"step_s": 700}}, "step_s.*does not divide an hour"),
        ({"plant": {"start_eur_kw": float("nan")}}, "start_eur_kw.*finite"),
        ({"plant": {"start_eur_kw": True}}, "start_eur_kw"),
        ({"plant": {"timezone": "Madrid"}}, "timezone.*Europe/Madrid"),
        ({"plant": "absent.toml"}, "absent.toml"),
        ({"plant": 3}, "not int"),
    ],
)
def test_a_bad_argument_is_named(settings, message):
    with pytest.raises(h2gym.H2GymError, match=message):
        make("offshore3", **settings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2018-01-01"}, "not within the train split"),
        ({"start": "1999-01-01"}, "outside the data"),
        ({"start": "2005-01-01T00:30"}, "whole hour"),
        ({"start": "soon"}, "Cannot read start"),
        ({"begin": "2005-01-01"}, "Unknown reset option"),
        ({"hours": 0}, "above 0"),
        ({"hours": 10**9}, "limit of 20,000,000"),
    ],
)
def test_a_bad_reset_option_is_named(options, message):
    with pytest.raises(h2gym.H2GymError, match=message):
        make("offshore3").reset(options=options)


def test_episodes_avoid_a_long_gap_and_one_across_it_is_refused():
    frame = hourly(400, available_kw=1000)
    with pytest.warns(h2gym.DataWarning, match="gap"):
        env = make("offshore3", data=frame.drop(frame.index[170:200])).unwrapped
    assert list(env.episode_starts()) == [frame.index[0], frame.index[200]]
    with pytest.raises(h2gym.DataError, match="gap of 30 hours at 2023-01-09 02:00"):
        env.reset(options={"start": frame.index[100]})


def test_a_step_after_the_end_is_refused():
    env = make("offshore3")
    env.reset(options={"hours": 1})
    env.step(GOOD)
    with pytest.raises(h2gym.H2GymError, match="call reset"):
        env.step(GOOD)


def test_an_unknown_policy_or_setting_is_named():
    env = make("offshore3")
    with pytest.raises(h2gym.H2GymError, match="Did you mean 'miqp-mpc'"):
        h2gym_baselines.make("miqp_mpc", env)
    with pytest.raises(h2gym.H2GymError, match="Did you mean 'horizon'"):
        h2gym_baselines.make("miqp-mpc", env, horizons=4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2", "reads format 1"),
        ('task = "station"', "written for task 'station'"),
        ("step_s = 9,00", "not valid TOML.*line 1"),
    ],
)
def test_a_bad_plant_file_is_named(tmp_path, text, message):
    (tmp_path / "plant.toml").write_text(text)
    with pytest.raises(h2gym.PlantError, match=message):
        make("offshore3", plant=tmp_path / "plant.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_plant_file_saved_on_windows_is_read(tmp_path, encoding):
    (tmp_path / "plant.toml").write_bytes("# 4 €\r\nhydrogen_eur_kg = 4\r\n".encode(encoding))
    assert h2gym.get_task("offshore3").plant(tmp_path / "plant.toml").hydrogen_eur_kg == 4


def test_data_that_the_observation_cannot_hold_is_reported():
    frame = hourly(168, pv_kw=40, load_kw=1, price_eur_mwh=50)
    with pytest.warns(h2gym.DataWarning, match="pv_kw runs from 40 to 40.* 0 to 8"):
        make("station", data=frame)


def test_a_pasted_plant_file_is_read(tmp_path):
    (tmp_path / "plant.toml").write_bytes("step_s = 900\rhydrogen_eur_kg\xa0= 4".encode())
    assert h2gym.get_task("offshore3").plant(tmp_path / "plant.toml").hydrogen_eur_kg == 4

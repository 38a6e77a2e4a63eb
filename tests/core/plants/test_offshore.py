import numpy as np
import pytest
from support import hourly, make

import h2gym
from h2gym.components.electrolyser import hydrogen_nm3_h
from h2gym.components.sources import wave_cf, wind_cf


def assert_balanced(plant, before, info):
    rated_kw, min_load, a, b = np.array(
        [(u.rated_kw, u.min_load, u.slope_kwh_nm3, u.offset_kwh_nm3) for u in plant.units]
    ).T
    on, load = info["on"], info["load"]
    assert np.all((min_load * on <= load) & (load <= on))
    assert info["used_kw"] == pytest.approx(rated_kw @ load)
    assert info["used_kw"] + info["curtailed_kw"] == pytest.approx(info["available_kw"])
    assert info["curtailed_kw"] >= 0
    assert info["h2_kg"] == pytest.approx(0.08988 * rated_kw @ (load / (a * load + b)))
    assert info["starts"] == np.sum(on > before["on"])


def steady_case(task):
    """Changes to the plant, a series, one action for each hour, and two step lengths."""
    n = len(h2gym.get_task(task).plant().units)
    schedule = [{"on": np.arange(n) <= hour, "load": [0.4 + 0.3 * hour] * n} for hour in range(3)]
    return {}, hourly(3, available_kw=3000), schedule, (3600, 900)


def first_steps(available_kw, *moves):
    env = make("offshore3", data=hourly(168, available_kw=np.resize(available_kw, 168)))
    env.reset(seed=0)
    return [env.step({"on": on, "load": load}) for on, load in moves][-1]


def test_full_load_output_is_the_published_one():
    large, _, small = h2gym.get_task("offshore3").plant().units
    assert hydrogen_nm3_h(large, 1.0) == pytest.approx(485.0, abs=0.05)
    assert hydrogen_nm3_h(small, 1.0) == pytest.approx(49.97, abs=0.005)


def test_reward_by_hand():
    _, reward, *_, info = first_steps(5000, ([1, 1, 0], [1.0, 0.5, 0.9]))
    h2_kg = (485 + 1067 / 3.9625) * 0.08988
    assert info["h2_kg"] == pytest.approx(h2_kg)
    assert info["cost_eur"] == pytest.approx(4268 * (0.06 + 0.00375))
    assert reward == pytest.approx(5 * h2_kg - 272.085)
    assert not info["interlock"]


def test_a_load_below_the_minimum_is_raised_to_it():
    info = first_steps(5000, ([1, 0, 1], [0.0, 0.7, 0.05]))[-1]
    assert list(info["load"]) == [0.2, 0, 0.1]
    assert not info["interlock"]


def test_interlock_scales_the_load_above_the_minimums():
    info = first_steps(2134, ([1, 1, 0], [1.0, 0.6, 0]))[-1]
    # 0.6 of a rating is left for 0.8 + 0.4 asked above the minimums, so each gets half.
    assert info["load"] == pytest.approx([0.6, 0.4, 0])
    assert info["interlock"]


def test_interlock_admits_running_units_first_and_skips_one_that_does_not_fit():
    info = first_steps([3000, 500], ([0, 1, 0], [0, 1, 0]), ([1, 1, 1], [0.2, 0.2, 0.1]))[-1]
    assert list(info["on"]) == [0, 1, 1]
    assert info["interlock"]


def test_a_minimum_that_fits_exactly_is_admitted():
    assert first_steps(426.8, ([1, 0, 0], [1, 0, 0]))[-1]["on"][0] == 1
    assert first_steps(426.7, ([1, 0, 0], [1, 0, 0]))[-1]["on"][0] == 0


def test_generators_give_nothing_outside_their_range():
    assert list(wind_cf([2.9, 15, 25, 25.1])) == [0, 1, 1, 0]
    assert list(wave_cf(np.array([30.0, 2.0]), np.array([10.0, 40.0]))) == [0, 0]


@pytest.mark.parametrize(("task", "mean_kw"), [("offshore3", 2842), ("offshore6", 8525)])
def test_mean_available_power_of_2018(task, mean_kw):
    env = make(task, split="test").unwrapped
    env.reset(seed=0, options={"start": "2018-01-01", "hours": 8760})
    assert env.true_inputs()["available_kw"].mean() == pytest.approx(mean_kw, abs=1)

import numpy as np
import pytest
from core.plants.h2ocean_checks import (
    assert_bus_balances,
    assert_tank_gains,
    close,
    last_info,
    training_mean_kw,
)
from support import hourly

import h2gym
from h2gym.plants.desal_sections import DESAL_SECTIONS

TASK = "desal-sections"
ALL = {"on": [1] * 6}


def assert_balanced(plant, before, info):
    on = info["on"]
    assert info["used_kw"] == close(on @ [45, 45, 45, 340, 150, 95])
    assert_bus_balances(plant, before, info)
    assert info["pumped_m3"] == close(80 * on[:3].sum() * plant.step_h)
    assert info["fresh_m3"] == close(on[3:] @ [150, 70, 40] * plant.step_h)
    assert info["brine_m3"] == close(info["fresh_m3"])
    assert_tank_gains(plant, before, info, "sea_tank_m3", info["pumped_m3"] - 2 * info["fresh_m3"])
    assert info["starts"] == np.sum(on > before["on"])


def steady_case(task):
    schedule = [{"on": on} for on in ([1, 0, 0, 0, 1, 0], [1, 1, 1, 0, 1, 1], [1, 1, 0, 1, 1, 0])]
    return {}, hourly(3, available_kw=350), schedule, (600, 900)


def test_the_source_gives_500_kw_over_the_training_years():
    assert training_mean_kw(TASK) == pytest.approx(500, abs=0.05)


def test_reward_by_hand():
    info = last_info(TASK, 1000, ALL)
    assert info["reward_eur"] == pytest.approx(260 / 6 - 0.02 * 720)
    assert info["battery_kwh"] == pytest.approx(480 + 0.9 * 280 / 6)
    assert not info["interlock"]


def test_an_empty_tank_admits_the_sections_that_the_pumps_can_feed():
    info = last_info(TASK, 1000, ALL, sea_tank_m3={"initial_level": 0})
    assert list(info["on"]) == [1, 1, 1, 0, 1, 1]
    assert info["interlock"]


def test_a_full_tank_admits_the_pumps_that_the_sections_make_room_for():
    info = last_info(TASK, 1000, {"on": [1, 1, 1, 0, 1, 1]}, sea_tank_m3={"initial_level": 1})
    assert list(info["on"]) == [1, 1, 0, 0, 1, 1]


def test_short_of_power_pumps_come_first_and_then_running_sections():
    info = last_info(TASK, 300, {"on": [0, 0, 0, 0, 0, 1]}, ALL, battery={"capacity_ah": 0})
    assert list(info["on"]) == [1, 1, 1, 0, 0, 1]


def test_too_many_units_are_refused():
    with pytest.raises(h2gym.PlantError, match="63 units"):
        DESAL_SECTIONS.replace(pumps=[{"count": 60, "rated_kw": 4, "flow_m3_h": 8}])

import numpy as np
import pytest
from core.plants.h2ocean_checks import assert_tank_gains, close, last_info, training_mean_kw
from support import hourly

TASK = "desal-two-stage"
ALL = {"on": [1] * 5}


def assert_balanced(plant, before, info):
    on, step_h = info["on"], plant.step_h
    assert info["used_kw"] == close(on @ [51, 155, 155, 38, 38])
    assert info["used_kw"] + info["curtailed_kw"] == close(info["available_kw"])
    assert info["curtailed_kw"] >= 0
    pumped, fresh, demin = step_h * np.array([256 * on[0], 57 * sum(on[1:3]), 34 * sum(on[3:])])
    gains = {
        "sea_tank_m3": pumped - fresh / 0.45,
        "fresh_tank_m3": fresh - demin / 0.75 - info["fresh_m3"],
        "demin_tank_m3": demin - info["demin_m3"],
    }
    for name, gained_m3 in gains.items():
        assert_tank_gains(plant, before, info, name, gained_m3)
    left_m3 = info["brine_m3"] + info["fresh_m3"] + info["demin_m3"]
    assert info["pumped_m3"] == close(left_m3 + sum(gains.values()))
    assert info["fresh_m3"] + info["unserved_m3"] == close(12.5 * step_h)
    assert info["unserved_m3"] == close(0) or info["fresh_tank_m3"] == close(0)
    assert info["demin_m3"] == close(45 * step_h) or info["demin_tank_m3"] == close(0)
    assert info["starts"] == np.sum(on > before["on"])


def steady_case(task):
    schedule = [{"on": on} for on in ([1, 1, 0, 1, 0], [0, 1, 1, 1, 1], [1, 1, 1, 0, 1])]
    return {}, hourly(3, available_kw=450), schedule, (600, 900)


def test_the_source_gives_the_published_mean_over_the_training_years():
    assert training_mean_kw(TASK) == pytest.approx(271.7, abs=0.05)


def test_reward_by_hand():
    info = last_info(TASK, 437, ALL)
    assert info["reward_eur"] == pytest.approx((12.5 + 2 * 45) / 6 - 0.02 * 437)
    assert not info["interlock"]


def test_service_water_comes_before_the_second_stage_and_a_shortfall_costs():
    # 1 m³ is stored, and a step's service water is 12.5 / 6.
    info = last_info(TASK, 100, {"on": [0, 0, 0, 1, 1]}, fresh_tank_m3={"initial_level": 0.004})
    assert not info["on"].any()
    assert info["reward_eur"] == pytest.approx(1 - 3 * (12.5 / 6 - 1) + 2 * 45 / 6)


def test_full_tanks_hold_off_units_all_the_way_upstream():
    full = {f"{water}_tank_m3": {"initial_level": 1} for water in ("sea", "fresh", "demin")}
    # 34 fits under the offtake of 45, then 57 under 45.3 + 12.5, but 256 not under 126.7.
    assert list(last_info(TASK, 600, ALL, **full)["on"]) == [0, 1, 0, 1, 0]


def test_the_power_of_a_unit_that_would_overfill_goes_to_the_next():
    info = last_info(TASK, 160, ALL, sea_tank_m3={"initial_level": 1})
    assert list(info["on"]) == [0, 1, 0, 0, 0]

"""Checks that the tests of the platform and of the two desalination plants share."""

import numpy as np
import pytest
from support import hourly, make


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-7)


def assert_bus_balances(plant, before, info):
    battery, given_kw, taken_kw = plant.battery, info["discharged_kw"], info["charged_kw"]
    assert min(given_kw, taken_kw) == 0 <= info["curtailed_kw"]
    assert info["battery_kw"] == given_kw - taken_kw
    assert info["available_kw"] + info["battery_kw"] == close(
        info["used_kw"] + info["curtailed_kw"]
    )
    amperes = 1000 * given_kw / battery.voltage_v
    factor = max(1, amperes / (battery.capacity_ah / 20)) ** 0.12 if amperes else 1
    gained_kwh = (0.9 * taken_kw - factor * given_kw) * plant.step_h
    assert info["battery_kwh"] - before["battery_kwh"] == close(gained_kwh)
    assert battery.min_kwh <= info["battery_kwh"] <= battery.max_kwh
    assert info["curtailed_kw"] == 0 or info["battery_kwh"] == close(battery.max_kwh)


def assert_tank_gains(plant, before, info, name, gained_m3):
    assert info[name] - before[name] == close(gained_m3)
    assert getattr(plant, name).lowest <= info[name] <= getattr(plant, name).highest


def last_info(task, available_kw, *moves, **changes):
    """The last `info`, with the reward, after these moves at a steady power."""
    env = make(task, data=hourly(48, available_kw=available_kw), plant=changes)
    env.reset(seed=0)
    return [env.step(move) for move in moves][-1][-1]


def training_mean_kw(task):
    env = make(task, split="train", plant={"step_s": 3600}).unwrapped
    env.reset(seed=0, options={"start": "2001-01-01", "hours": 14 * 8760 + 3 * 24})
    return np.mean(env.true_inputs()["available_kw"])

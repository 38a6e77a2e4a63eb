import numpy as np
import pytest
from core.plants.test_station import NO_VEHICLES, assert_bus_and_stores_balance, level_change_kwh
from support import hourly, make

import h2gym

STILL = {**NO_VEHICLES, "pv_fluctuation": {"size": 0}}


def assert_balanced(plant, before, info):
    assert_bus_and_stores_balance(plant, before, info)
    fast = plant.ultracapacitor
    assert info["ultracapacitor_kwh"] - before["ultracapacitor_kwh"] == pytest.approx(
        level_change_kwh(fast, info["ultracapacitor_kw"], plant.step_h), abs=1e-12
    )
    assert fast.min_kwh <= info["ultracapacitor_kwh"] <= fast.max_kwh
    was_kw = before["last_kw"][2]
    assert info["fuel_cell_kw"] <= max(was_kw + 0.02, 0) + 1e-12
    assert info["electrolyser_kw"] <= max(0.02 - was_kw, 0) + 1e-12


def steady_case(task):
    """Changes to the plant, a series, one action for each hour, and two step lengths."""
    schedule = [{"storage": [0.2, -0.01, -0.5]}, {"storage": [-0.3, 0.02, 0.4]}]
    changes = {**STILL, "ramps_kw_s": {"hydrogen": 5}}
    return changes, hourly(3, pv_kw=1.5, load_kw=1, price_eur_mwh=80), schedule, (1, 5)


def play(storage, hours=1, plant=None, start="2023-01-02", **columns):
    frame = hourly(24, **{"pv_kw": 0, "load_kw": 0, "price_eur_mwh": 100, **columns})
    env = make("station-realtime", data=frame, plant={**STILL, **(plant or {})})
    return h2gym.rollout(env, lambda _: {"storage": storage}, 0, {"start": start, "hours": hours})


def test_hydrogen_ramps_and_starts_once_at_its_minimum():
    result = play([0, 0, -1])
    power_kw = result.trajectory["electrolyser_kw"].to_numpy()
    assert power_kw[:50] == pytest.approx(np.minimum(0.02 * np.arange(1, 51), 0.9))
    assert result.trajectory["starts"].to_numpy().argmax() in (4, 5)
    assert (result.metrics["starts"], result.metrics["ramp_breaches"]) == (1, 0)
    kwh = (0.9 * 3600 - 0.9 * 22) / 3600
    by_hand_eur = 0.1 * kwh + 0.123 + 0.002822 + 39 * 0.05 * 0.02**2
    assert result.metrics["cost_eur"] == pytest.approx(by_hand_eur, abs=3e-5)
    assert result.metrics["credit_eur"] == pytest.approx(0.09 * kwh)


def test_running_below_the_minimum_is_not_free():
    metrics = play([0, 0, 0.05 / 1.2], price_eur_mwh=0).metrics
    assert (metrics["starts"], metrics["cost_eur"]) == pytest.approx((0, 0.002), abs=1e-6)


def test_a_vehicle_that_plugs_in_is_counted_with_the_ramps_that_it_breaks():
    car = {"arrival_hour": 1.5, "energy_kwh": 6.5, "power_kw": 3.68}
    vehicles = {"probability": 1, "jitter_hours": 0, "electric": [car]}
    result = play([0, 0, 0], plant={"vehicles": vehicles}, price_eur_mwh=0)
    assert (result.metrics["arrivals"], result.metrics["ramp_breaches"]) == (1, 2)
    jump, after = result.trajectory.iloc[1800], result.trajectory.iloc[1801]
    assert (jump["grid_kw"], jump["battery_kw"]) == pytest.approx((2.5, 1.18))
    assert jump["cost_eur"] - after["cost_eur"] == pytest.approx(0.01 * (1.5 + 0.18))


def test_a_sudden_calm_is_counted():
    metrics = play([0, 0, 0], hours=2, start="2023-01-02T11:00", pv_kw=[2] * 12 + [0] * 12).metrics
    assert (metrics["calms"], metrics["ramp_breaches"], metrics["unserved_kwh"]) == (1, 1, 0)


def test_an_empty_tank_trips_the_fuel_cell():
    result = play([0, 0, 1], plant={"tank_nm3": {"initial_level": 0.11}})
    assert result.metrics["fuel_cell_kwh"] == pytest.approx(0.07 * 1.32)
    assert result.metrics["ramp_breaches"] >= 1

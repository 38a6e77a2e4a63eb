import numpy as np
import pytest
from support import hourly, make

import h2gym

DEMAND_KG_H = 1_080_000 / 8760
FIRST_KG = 6000 * 1000 / 1463
EMPTY = {"battery": {"initial_level": 0}, "tank_kg": {"initial_level": 0}}


def assert_balanced(plant, before, info):
    unit, battery, step_h = plant.electrolyser, plant.battery, plant.step_s / 3600
    sources_kw = info["pv_kw"] - info["curtailed_kw"] + info["bought_kw"] + info["discharged_kw"]
    sinks_kw = info["electrolyser_kw"] + info["sold_kw"] + info["charged_kw"]
    assert sources_kw == pytest.approx(sinks_kw, abs=1e-6)
    assert 0 <= info["curtailed_kw"] <= info["pv_kw"]
    assert 0 <= info["bought_kw"] <= min(info["wind_kw"], plant.grid_kw)
    assert 0 <= info["sold_kw"] <= plant.grid_kw
    assert info["bought_kw"] * info["sold_kw"] == info["charged_kw"] * info["discharged_kw"] == 0
    assert abs(info["battery_kw"]) <= battery.power_kw

    stored_kw = 0.95 * info["charged_kw"] - info["discharged_kw"] / 0.95
    assert info["battery_kwh"] - before["battery_kwh"] == pytest.approx(
        stored_kw * step_h, abs=1e-6
    )
    assert 0 <= info["battery_kwh"] <= battery.capacity_kwh

    (on,) = info["on"]
    assert 0.99999 * on * unit.min_load <= info["electrolyser_kw"] / unit.rated_kw <= on
    assert info["h2_kg"] == pytest.approx(0.018 * info["electrolyser_kw"] * step_h)
    gained_kg = info["h2_kg"] - info["delivered_kg"]
    assert info["tank_kg"] - before["tank_kg"] == pytest.approx(gained_kg, abs=1e-6)
    assert 0 <= info["tank_kg"] <= plant.tank_kg.capacity
    demand_kg = info["h2_demand_kg_h"] * step_h
    assert info["delivered_kg"] + info["unserved_kg"] == pytest.approx(demand_kg)
    assert info["unserved_kg"] == 0 or info["tank_kg"] == 0
    assert info["starts"] == (on > before["on"][0])


def move(on, load, storage):
    return {"on": [on], "load": [load], "storage": [storage]}


def steady_case(task):
    """Changes to the plant, a series, one action for each hour, and two step lengths."""
    schedule = [move(1, 0.9, -0.8), move(0, 0, 1), move(1, 0.3, 0.2)]
    return {}, hourly(3, pv_cf=0.3, wind_cf=0.2, price_eur_mwh=60), schedule, (3600, 900)


def one_hour(action, plant=None, **columns):
    data = hourly(2, **{"pv_cf": 0, "wind_cf": 0, "price_eur_mwh": 50, **columns})
    env = make("solar-plant", data=data, plant={"episode_hours": 1, **(plant or {})})
    env.reset(seed=0)
    return env.step(action)[-1]


def test_a_sunny_hour_by_hand():
    info = one_hour(move(1, 1, -1), pv_cf=0.6)
    assert info["h2_kg"] == pytest.approx(360)  # the thesis's figure for full load
    assert info["sold_kw"] == pytest.approx(35_000)
    assert info["battery_kwh"] == pytest.approx(14_750)
    assert info["tank_kg"] == pytest.approx(FIRST_KG + 360 - DEMAND_KG_H)
    assert info["reward_eur"] == pytest.approx(35 * 50 - 200 - 5e-5, abs=1e-9)
    assert info["cost_eur"] == -info["reward_eur"]
    assert info["pv_only_eur"] == pytest.approx(3000)
    assert not info["interlock"]


@pytest.mark.parametrize(
    ("action", "wind_kw", "electrolyser_kw", "battery_kw"),
    [
        (move(1, 0.5, -1), 12_000, 10_000, -2000),  # charging yields to the electrolyser
        (move(1, 1, 1), 9000, 14_000, 5000),  # a discharge adds to what may be bought
        (move(1, 1, -1), 1900, 0, -1900),  # the minimum load does not fit
    ],
)
def test_no_more_is_bought_than_the_wind_gives(action, wind_kw, electrolyser_kw, battery_kw):
    info = one_hour(action, wind_cf=wind_kw / 36_000)
    assert info["bought_kw"] == pytest.approx(wind_kw)
    assert (info["electrolyser_kw"], info["battery_kw"]) == pytest.approx(
        (electrolyser_kw, battery_kw)
    )
    assert info["interlock"]


def test_a_full_tank_holds_the_electrolyser_to_the_demand():
    full = {"tank_kg": {"initial_level": 1}}
    assert one_hour(move(1, 1, 0), full, pv_cf=1)["h2_kg"] == pytest.approx(DEMAND_KG_H)
    assert one_hour(move(1, 1, 0), full, pv_cf=1, h2_demand_kg_h=35)["on"][0] == 0


def test_at_a_negative_price_bought_power_displaces_pv():
    info = one_hour(move(1, 1, 0), pv_cf=0.5, wind_cf=0.25, price_eur_mwh=-40)
    assert [info[k] for k in ("bought_kw", "sold_kw", "curtailed_kw")] == [9000, 0, 39_000]
    assert info["reward_eur"] == pytest.approx(9 * 40 - 200)
    assert info["pv_only_eur"] == 0


def test_the_connection_limits_sales():
    info = one_hour(move(0, 0, 1), {"grid_kw": 3000}, pv_cf=0.1)
    assert [info[k] for k in ("sold_kw", "battery_kw", "curtailed_kw")] == [3000, 3000, 10_000]


def test_an_impossible_hour_is_unserved_demand():
    info = one_hour(move(1, 1, 1), EMPTY, h2_demand_kg_h=900)
    assert info["unserved_kg"] == 900
    assert info["reward_eur"] == -18_000


def test_data_may_give_pv_power_and_wind_speed():
    data = hourly(168, pv_kw=1234, wind_speed_ms=15, price_eur_mwh=50)
    env = make("solar-plant", data=data)
    view = env.unwrapped.decode(env.reset(seed=0)[0])
    assert (view["pv_kw"][0], view["wind_kw"][0]) == pytest.approx((1234, 36_000))
    assert view["h2_demand_kg_h"] == pytest.approx(np.full(24, DEMAND_KG_H))


def test_hydrogen_costs_the_power_that_was_not_sold():
    env = make("solar-plant", data=hourly(168, pv_cf=0.5, wind_cf=0, price_eur_mwh=90))
    metrics = h2gym.rollout(env, lambda _: move(1, 0.5, 0), seed=0).metrics
    # 90 EUR/MWh at 18 kg/MWh, however much goes into the tank, and one start.
    assert metrics["cost_against_pv_eur_kg"] == pytest.approx(5 + 200 / (168 * DEMAND_KG_H))
    assert metrics["battery_cycles"] == 0


def test_an_impossible_yield_is_refused_by_its_key():
    with pytest.raises(h2gym.PlantError, match=r"electrolyser\.yield_kg_mwh"):
        make("solar-plant", plant={"electrolyser": {"yield_kg_mwh": 55}})

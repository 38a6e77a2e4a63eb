import pytest
from support import hourly, make

import h2gym_baselines
from h2gym.tasks import newest
from h2gym_benchmarks.evaluation.play import play_episode


def played(env, policy, hours):
    totals = play_episode(env.unwrapped, policy, 0, {"hours": hours}).totals
    return totals, {key[5:-4]: eur for key, eur in totals.items() if key.startswith("part_")}


def test_a_fleet_by_hand():
    env = make("offshore3", data=hourly(168, available_kw=2134))
    _, parts = played(env, lambda _: {"on": [1, 0, 0], "load": [1, 1, 1]}, 10)
    made = {"production": 10 * 485 * 0.08988 * 5, "starts": -2134 * 0.06, "wear": -21340 * 0.00375}
    assert parts == pytest.approx({"power": 0, "unserved": 0, "stored": 0, **made})


def test_an_idle_solar_plant_sells_its_power_and_pays_for_what_its_tank_lacks():
    data = hourly(168, price_eur_mwh=50, pv_kw=1000, wind_cf=0, h2_demand_kg_h=1000)
    idle = {"on": [0], "load": [0], "storage": [0]}
    _, parts = played(make("solar-plant", data=data), lambda _: idle, 10)
    held_kg = 6000 * 1000 / 1463
    spent = {"power": 500, "unserved": -20 * (10_000 - held_kg), "stored": -held_kg * 50 / 18}
    assert parts == pytest.approx({"production": 0, "starts": 0, "wear": 0, **spent}, abs=1e-6)


def test_a_stations_wear_is_its_batterys_when_the_units_are_off():
    env = make("station", data=hourly(168, price_eur_mwh=100, pv_kw=0, load_kw=6))
    result = play_episode(
        env.unwrapped, lambda _: {"on": [0, 0], "load": [0, 0], "storage": [0]}, 0, {}
    )
    totals, kw = result.totals, result.trajectory["battery_kw"]
    assert totals["unserved_kwh"] > 0 < totals["unserved_kg"]
    assert totals["part_power_eur"] == pytest.approx(-168 * 2.5 * 0.1)
    assert totals["part_wear_eur"] == pytest.approx(-(kw.abs() * 125 / 6000 + kw**2 / 1000).sum())


@pytest.mark.parametrize("task", newest(), ids=lambda task: task.name)
def test_the_parts_add_up_to_the_return_and_no_cost_earns(task):
    env = make(task.name)
    hours = 1 if task.plant().step_s == 1 else 48
    totals, parts = played(env, h2gym_baselines.make("random", env), hours)
    assert sum(parts.values()) == pytest.approx(totals["return_eur"])
    assert min(parts["starts"], parts["wear"]) < 0
    assert max(parts["starts"], parts["wear"], parts["unserved"], -parts["production"]) < 1e-6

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
from h2gym.plants.platform import PLATFORM

FULL = {"on": [1] * 5, "load": [1] * 4}
EMPTY_BATTERY = {"initial_level": 0.05}


def cell_v(load):
    """Worked by hand at 293 K: reversible, activation and ohmic voltage."""
    return 1.23350 + 0.025247 * np.log(1e4 * load / 1.5412e-4) + 1e4 * load * 2e-4 / 5.1941


def assert_balanced(plant, before, info):
    on, load, step_h = info["on"], info["load"], plant.step_h
    assert np.all((0.2 * on[:4] <= load) & (load <= on[:4]))
    sections_kw = sum(55 * z * cell_v(z) for z in load if z)
    assert info["electrolyser_kw"] == pytest.approx(sections_kw, rel=1e-4)
    assert info["h2_kg"] == pytest.approx(2.0686 * load.sum() * step_h, rel=1e-4)
    assert info["compressor_kw"] * step_h == pytest.approx(3.892 * info["h2_kg"], rel=1e-3)
    assert info["used_kw"] == close(info["electrolyser_kw"] + info["compressor_kw"] + 15 * on[4])
    assert_bus_balances(plant, before, info)
    made_m3 = 0.066 * on[4] * step_h
    gained_m3 = made_m3 - 0.0089 * info["h2_kg"] - info["spilled_m3"]
    assert_tank_gains(plant, before, info, "demin_tank_m3", gained_m3)
    assert_tank_gains(plant, before, info, "sea_tank_m3", info["pumped_m3"] - made_m3 / 0.3375)
    assert 0 <= info["pumped_m3"] <= 11.4 * on[4] * step_h + 1e-9
    assert info["starts"] == np.sum(on > before["on"])


def steady_case(task):
    """Charging, then discharging below and above the rated current."""
    schedule = [{"on": [1, 1, n, n, 1], "load": [z] * 4} for n, z in ((0, 0.5), (0, 0.8), (1, 0.7))]
    return {}, hourly(3, available_kw=200), schedule, (600, 900)


def test_a_section_and_the_compressor_have_the_published_size():
    sections = PLATFORM.sections
    assert sections.rated_kw / 55 == pytest.approx(2.07, abs=0.005)
    assert sections.rated_kw == pytest.approx(114, abs=0.5)
    assert sections.rated_kg_h == pytest.approx(2.07, abs=0.005)
    assert PLATFORM.compressor.work_kwh_kg == pytest.approx(3.89, abs=0.005)


def test_the_source_gives_400_kw_over_the_training_years():
    assert training_mean_kw("platform") == pytest.approx(400, abs=0.05)


def test_reward_by_hand():
    info = last_info("platform", 100, {"on": [1, 1, 0, 0, 1], "load": [1, 1, 1, 1]})
    given_kw = 2 * (114.0 + 8.05) + 15 - 100
    wear_eur = (given_kw / 48 + 4.3e-5 * given_kw**2) / 6
    cost_eur = 0.01 * (228 + 15) + 0.00375 * 228 / 6 + wear_eur
    assert info["cost_eur"] == pytest.approx(cost_eur, rel=1e-3)
    assert info["reward_eur"] == pytest.approx(5 * 2 * 2.0686 / 6 - cost_eur, abs=2e-3)
    assert info["battery_kwh"] == pytest.approx(
        204 - given_kw * (given_kw / 20.4) ** 0.12 / 6, 1e-3
    )
    assert not info["interlock"]


def test_with_an_empty_battery_the_loads_shrink_to_the_power():
    info = last_info("platform", 300, FULL, battery=EMPTY_BATTERY)
    assert info["interlock"]
    assert np.ptp(info["load"]) == 0
    assert 0.94 * 300 < info["used_kw"] <= 300


def test_the_osmosis_comes_first_and_then_running_sections():
    third = {"on": [0, 0, 1, 0, 0], "load": [0] * 4}
    info = last_info("platform", 50, third, FULL, battery={"capacity_ah": 0})
    assert list(info["on"]) == [0, 0, 1, 0, 1]


def test_with_an_empty_tank_hydrogen_follows_the_osmosis():
    dry = {"demin_tank_m3": {"initial_level": 0}}
    assert last_info("platform", 900, FULL, **dry)["h2_kg"] == pytest.approx(0.066 / 0.0089 / 6)
    assert last_info("platform", 900, {**FULL, "on": [1, 1, 1, 1, 0]}, **dry)["h2_kg"] == 0


def test_a_full_tank_overflows():
    idle = {**FULL, "on": [0, 0, 0, 0, 1]}
    info = last_info("platform", 900, idle, demin_tank_m3={"initial_level": 1})
    assert info["spilled_m3"] == pytest.approx(0.011)


@pytest.mark.parametrize(
    ("table", "key", "value"),
    [
        ("osmosis", "intake_m3_h", 0.1),
        ("compressor", "outlet_bar", 0.5),
        ("sections", "exchange_current_a_m2", 1e6),
        ("sections", "min_load", 0),
        ("sections", "temperature_k", 20),
        ("battery", "peukert_exponent", 0.9),
        ("battery", "initial_level", 1),
    ],
)
def test_an_impossible_value_is_named(table, key, value):
    with pytest.raises(h2gym.PlantError, match=key):
        PLATFORM.replace(**{table: {key: value}})

import numpy as np
import pytest

from h2gym import H2GymError, get_task
from h2gym_benchmarks.sweeps.variants import variants

HYBRID, OFFSHORE = (get_task(name).plant() for name in ("hybrid", "offshore3"))


def test_every_combination_is_made_once_and_changes_nothing_else():
    vary = {
        "tank_kg": np.array([10, 20, 10]),
        "battery.capacity_kwh": range(2),
        "stacks.count": [2],
    }
    made = variants(HYBRID, vary)
    sizes = [(p.tank_kg, p.battery.capacity_kwh, len(p.units)) for _, p in made]
    assert sizes == [(10, 0, 2), (10, 1, 2), (20, 0, 2), (20, 1, 2)]
    assert made[1].changes == {"tank_kg": 10, "battery.capacity_kwh": 1, "stacks.count": 2}
    assert made[1].plant.battery.power_kw == HYBRID.battery.power_kw
    assert made[1].plant.stacks[0].initial_wear == HYBRID.stacks[0].initial_wear


@pytest.mark.parametrize("key", ["electrolysers.2.count", "electrolysers[2].count"])
def test_the_tables_of_a_list_count_from_one(key):
    ((_, plant),) = variants(OFFSHORE, [{key: 7}])
    assert [table.count for table in plant.electrolysers] == [1, 7, 1]


@pytest.mark.parametrize(
    ("plant", "vary", "message"),
    [
        (HYBRID, {"tank": [1]}, "Did you mean 'tank_kg'"),
        (HYBRID, {"capacity_kwh": [1]}, "Did you mean 'battery.capacity_kwh'"),
        (HYBRID, {"tank_kg.size": [1]}, "no key 'tank_kg.size'"),
        (HYBRID, {"battery": [1]}, "is a table.*battery.capacity_kwh"),
        (HYBRID, {"stacks.0.count": [1]}, "counted from 1"),
        (HYBRID, {"stacks.count": [1], "stacks.1.count": [2]}, "the same thing"),
        (HYBRID, {"tank_kg": [5, -5]}, "With tank_kg = -5"),
        (HYBRID, {"tank_kg": 5}, "a list of one or more"),
        (HYBRID, {}, "something to vary"),
        (HYBRID, dict.fromkeys(["tank_kg", "pv_kw", "wind_kw"], range(1000)), "limit of 10,000"),
        (OFFSHORE, {"electrolysers.count": [2]}, "3 tables.*electrolysers.3.count"),
    ],
)
def test_a_bad_key_or_value_is_named(plant, vary, message):
    with pytest.raises(H2GymError, match=message):
        variants(plant, vary)

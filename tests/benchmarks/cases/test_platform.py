import numpy as np
import pytest
from core.plants.h2ocean_checks import last_info

from h2gym.plants.platform import PLATFORM
from h2gym_benchmarks.cases.platform import platform_case, sized


def test_sizes_by_hand():
    plant = sized(PLATFORM, np.linspace(0, 1000, 1001), full_share=0.6, autonomy_h=5)
    assert plant.sections.count == 3  # 400 kW carry 3 x 122 + 15
    assert plant.osmosis.flow_m3_h == pytest.approx(3 * 2.0686 * 0.0089, rel=1e-4)
    assert plant.demin_tank_m3.capacity == pytest.approx(5 * plant.osmosis.flow_m3_h)


def test_the_sized_battery_lasts_the_autonomy_in_the_plant():
    plant = sized(PLATFORM, np.zeros(1), full_share=0.5, autonomy_h=5)
    changes = plant.replace(battery={"initial_level": 0.91}).model_dump()
    info = last_info("platform", 0, *[{"on": [1, 1], "load": [1]}] * 30, **changes)
    assert not info["interlock"]
    assert info["battery_kwh"] == pytest.approx(plant.battery.min_kwh)


def test_the_run_keeps_the_published_depth_of_discharge(tmp_path):
    _, run = platform_case(tmp_path, days=3)
    ours = {row[0]: row[2] for row in run.rows}
    low, high = map(float, ours["depth of discharge, %"].split(" to "))
    assert 9 <= low < high <= 95
    assert ours["sections while on, kW"].endswith("to 456")
    assert (tmp_path / "platform.png").exists()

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


def test_the_run_keeps_the_published_depth_and_runs_sections_whole(tmp_path, by_figure):
    outcome = platform_case(tmp_path, days=3)
    rows = by_figure(outcome)
    low, high = map(float, rows["depth of discharge, %"].ours.split(" to "))
    assert 9 <= low < high <= 95
    assert set(rows["sections while on, kW"].ours.split(" to ")) <= {"114", "228", "342", "456"}
    assert "recovery of 0.6 %" in rows["seawater intake, m³/h"].cause  # 0.066 / 11.4
    assert len(outcome.tables[0].rows) == 4
    assert (tmp_path / "platform.png").exists()

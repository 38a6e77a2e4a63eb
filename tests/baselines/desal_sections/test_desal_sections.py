import numpy as np
import pytest
from support import make

import h2gym_baselines

LIMITS = {
    "sections_from": 0.2,
    "sections_band": 0.2,
    "pumps_to": 0.3,
    "pumps_band": 0.1,
    "tank_low": 0.1,
    "tank_high": 0.9,
    "tank_band": 0.1,
}
"""The seven combinations are kept from 0.2, 0.3 ... 0.8, and the pumps from 0.1, 0.2 and 0.3."""


@pytest.mark.parametrize(
    ("on", "charge", "sea", "expected"),
    [
        ([0, 0, 0, 0, 0, 0], 0.25, 0.5, [1, 0, 0, 0, 0, 0]),
        ([0, 0, 0, 0, 0, 0], 0.55, 0.5, [1, 1, 1, 0, 1, 0]),
        ([1, 1, 1, 1, 1, 1], 0.55, 0.5, [1, 1, 1, 1, 0, 0]),
        ([1, 1, 1, 0, 1, 1], 0.55, 0.5, [1, 1, 1, 0, 1, 1]),
        ([1, 1, 1, 1, 1, 1], 1.0, 0.95, [0, 0, 0, 1, 1, 1]),
        ([0, 0, 0, 1, 1, 1], 1.0, 0.85, [0, 0, 0, 1, 1, 1]),
        ([0, 0, 0, 0, 0, 0], 0.05, 0.05, [1, 1, 1, 0, 0, 0]),
        ([1, 1, 1, 1, 1, 1], 1.0, 0.05, [1, 1, 1, 0, 1, 1]),
        ([1, 1, 1, 0, 1, 1], 1.0, 0.15, [1, 1, 1, 0, 1, 1]),
    ],
)
def test_the_rule_steps_through_its_bands(on, charge, sea, expected):
    rule = h2gym_baselines.make("rule", make("desal-sections"), **LIMITS)
    levels = {"battery_kwh": 288 + 672 * charge, "sea_tank_m3": 7700 * sea}
    assert list(rule.decide({"on": np.array(on), "available_kw": [0], **levels})["on"]) == expected

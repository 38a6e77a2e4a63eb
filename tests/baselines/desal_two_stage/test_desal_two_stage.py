import numpy as np
import pytest
from support import make

import h2gym_baselines

WATERS = ("sea", "fresh", "demin")
LIMITS = {f"{w}_{side}": at for w in WATERS for side, at in (("low", 0.3), ("high", 0.7))}


@pytest.mark.parametrize(
    ("on", "available_kw", "levels_m3", "expected"),
    [
        ([0, 0, 0, 0, 0], 250, (250, 125, 125), [1, 1, 0, 1, 0]),
        ([0, 0, 1, 0, 0], 160, (250, 125, 125), [0, 0, 1, 0, 0]),
        ([0, 1, 0, 0, 0], 160, (100, 125, 125), [1, 0, 0, 1, 1]),
        ([1, 0, 0, 1, 1], 160, (250, 50, 125), [0, 1, 0, 0, 0]),
        ([1, 1, 0, 0, 0], 80, (250, 125, 50), [0, 0, 0, 1, 1]),
        ([1, 0, 0, 0, 0], 60, (490, 125, 125), [0, 0, 0, 1, 0]),
        ([0, 0, 0, 1, 1], 600, (250, 20, 125), [1, 1, 1, 0, 0]),
    ],
)
def test_the_rule_gives_power_down_its_list(on, available_kw, levels_m3, expected):
    rule = h2gym_baselines.make("rule", make("desal-two-stage"), reserve=0.1, **LIMITS)
    levels = {f"{water}_tank_m3": m3 for water, m3 in zip(WATERS, levels_m3, strict=True)}
    action = rule.decide({"on": np.array(on), "available_kw": [available_kw], **levels})
    assert list(action["on"]) == expected

import json

import pytest

import h2gym
from h2gym_baselines import registry, tuning
from h2gym_baselines.controller import Controller, Tried
from h2gym_baselines.offshore.rules import HysteresisSettings


class FixedLoad(Controller):
    """The small unit at one load, which earns the most at 1. The way there has a dip."""

    settings = HysteresisSettings(start_margin=0.2)
    grid = Tried(start_margin=(0.2, 0.4, 0.6, 0.3, 1.0))

    def decide(self, view):
        return {"on": [0, 0, 1], "load": [0, 0, self.settings.start_margin]}


@pytest.mark.parametrize(
    ("nearby", "start", "best"),
    [(False, None, 1.0), (True, None, 0.6), (True, {"start_margin": 0.3}, 1.0)],
)
def test_a_search_of_nearby_values_climbs_only_to_the_first_peak(monkeypatch, nearby, start, best):
    for module in (registry, tuning):
        monkeypatch.setattr(module, "controller_class", lambda *_: FixedLoad)
    found = tuning.tune("offshore3", "hysteresis", 1, nearby=nearby, start=start)
    assert found["settings"] == {"start_margin": best}


@pytest.mark.parametrize(
    ("policy", "episodes", "message"),
    [("miqp-mpc", 1, "no settings to tune"), ("hysteresis", 0, "at least one episode")],
)
def test_a_search_that_could_find_nothing_is_refused(policy, episodes, message):
    with pytest.raises(h2gym.H2GymError, match=message):
        tuning.tune("offshore3", policy, episodes)


@pytest.mark.parametrize("file", sorted(registry.TUNED.glob("*.json")), ids=lambda file: file.stem)
def test_what_tuning_stored_still_fits_its_policy(file):
    for policy, by_forecast in json.loads(file.read_text()).items():
        kind = registry.controller_class(policy, file.stem)
        for found in by_forecast.values():
            assert found["settings"].keys() & kind.grid.keys(), policy
            kind.settings.replace(**found["settings"])

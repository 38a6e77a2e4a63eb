"""Our predictive controller and the oracle, both on the fleet's own reward."""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import PositiveInt

from h2gym.config import Config, NonNegative, Share
from h2gym.plants.offshore import Offshore
from h2gym.series.forecast import error_share
from h2gym_baselines.controller import Action, Controller, View
from h2gym_baselines.offshore.groups import Groups
from h2gym_baselines.offshore.milp import FleetMilp
from h2gym_baselines.offshore.shortest_path import MAX_STATES, ShortestPath
from h2gym_baselines.oracle import Oracle, Plan


def _planner(groups: Groups, owner: Controller[Offshore]) -> ShortestPath | FleetMilp:
    states = math.prod(int(size) + 1 for size in groups.sizes)
    return ShortestPath(groups) if states <= MAX_STATES else FleetMilp(groups, owner.solve)


class MpcSettings(Config):
    spread: NonNegative = 1.0
    """The forecast error allowed for, as a multiple of a noisy forecast's."""
    caution: float = 0.0
    """How far to lower the forecast, in the same multiples."""
    end_share: Share = 0.5
    """What a unit still running at the end of the forecast is worth, as a share of a start."""
    outcomes: PositiveInt = 5
    """Equally likely values that stand for each hour's error."""


class Mpc(Controller[Offshore]):
    """Stochastic dynamic programming over the forecast, with errors independent by hour."""

    settings: MpcSettings = MpcSettings()
    grid: ClassVar[Mapping[str, tuple[Any, ...]]] = {
        "spread": (0.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0),
        "caution": (-1.0, -0.75, -0.5, -0.25, 0.0, 0.25),
        "end_share": (0.0, 0.5, 1.0),
    }

    def prepare(self) -> None:
        self._groups = Groups(self.plant)
        self._planner = _planner(self._groups, self)
        s = self.settings
        quantiles = [NormalDist().inv_cdf((k + 0.5) / s.outcomes) for k in range(s.outcomes)]
        sigma_kw = self.plant.source.peak_kw * error_share(range(self.plant.forecast_hours))
        self._errors_kw = np.outer(sigma_kw, s.spread * np.array(quantiles) - s.caution)
        if self.forecast == "perfect":
            self._errors_kw = np.zeros((len(sigma_kw), 1))

    def reset(self) -> None:
        if isinstance(self._planner, FleetMilp):
            self._planner.forget()

    def decide(self, view: View) -> Action:
        per_hour = 3600 // self.plant.step_s
        done = round(view["hour_of_day"] * per_hour) % per_hour
        steps = np.arange(done, done + (self.plant.forecast_hours - 1) * per_hour + 1)
        # An observation's rounding must not let in a unit that the interlock would refuse.
        ahead_kw = view["available_kw"] * (1 - 1e-7)
        outcomes_kw = np.maximum(ahead_kw[:, None] + self._errors_kw, 0.0)[steps // per_hour]
        running = self._groups.count(view["on"])
        counts = self._planner.first_move(running, outcomes_kw, self.settings.end_share)
        return self._groups.action(counts, view["on"], view["available_kw"][0])


class FleetOracle(Oracle[Offshore]):
    """Exact, except for a fleet of many different units, where it gives a bound."""

    def prepare(self) -> None:
        self._groups = Groups(self.plant)
        self._planner = _planner(self._groups, self)

    def optimise(self, inputs: pd.DataFrame, state: View) -> Plan:
        groups, available_kw, on = self._groups, inputs["available_kw"].to_numpy(), state["on"]
        path, bound_eur = self._planner.plan(groups.count(on), available_kw)
        moves, value_eur = [], 0.0
        for counts, power_kw in zip(path, available_kw, strict=True):
            value_eur += groups.earnings_eur(counts, groups.loads(counts, power_kw))
            value_eur -= np.maximum(counts - groups.count(on), 0) @ groups.start_eur
            moves.append(groups.action(counts, on, power_kw))
            on = moves[-1]["on"]
        actions = {key: np.array([move[key] for move in moves]) for key in ("on", "load")}
        return Plan(actions, value_eur) if bound_eur is None else Plan(actions, bound_eur, False)

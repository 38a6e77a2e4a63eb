"""The best dispatch of a whole episode, with perfect foresight."""

from collections.abc import Mapping
from types import SimpleNamespace

import numpy as np
import pandas as pd

from h2gym.modelling.records import Floats
from h2gym.plants.solar import SolarPlant
from h2gym_baselines.controller import View
from h2gym_baselines.oracle import Oracle, Plan
from h2gym_baselines.solar.dispatch import LATE_DISCOUNT, Dispatch

MAX_EXACT_STEPS = 400
"""Longer episodes get the relaxation as a bound, and its rounding as a plan."""
MAX_NODES = 2000
_CENT_EUR = 0.01


class SolarOracle(Oracle[SolarPlant]):
    """The task's own MILP. It is called exact only if playing its plan earns its bound."""

    def optimise(self, inputs: pd.DataFrame, state: View) -> Plan:
        plant, worth_eur = self.plant, self.plant.stored_value_eur(inputs)
        model = Dispatch(plant, np.full(len(inputs), plant.step_h))
        model.update(inputs, state)
        model.tighten()
        programme = model.programme
        for levels, eur_mwh in (
            (model.battery, 1000 * worth_eur["battery_kwh"]),
            (model.tank, model.kg_mwh * worth_eur["tank_kg"]),
        ):
            programme.gain[levels[[0, -1]]] = -eur_mwh, eur_mwh
        if len(inputs) <= MAX_EXACT_STEPS:
            model.make_integer()
            programme.max_nodes = MAX_NODES
        first = self.solve(programme)
        self.schedule = model.schedule(model.dive(first, self.solve))
        """The levels and costs that the plan predicts."""

        actions = self.schedule.actions(plant)
        earned_eur = _replayed_eur(plant, inputs, state, actions)
        discount_eur = LATE_DISCOUNT * plant.unserved_eur_kg * self.schedule.unserved_kg.sum()
        if first.bound - earned_eur <= _CENT_EUR + discount_eur:
            return Plan(actions, earned_eur)
        return Plan(actions, first.bound, exact=False)


def _replayed_eur(
    plant: SolarPlant, inputs: pd.DataFrame, first: View, actions: Mapping[str, Floats]
) -> float:
    """The return of `actions` under the plant's own step."""
    state, total_eur = SimpleNamespace(**{**first, "on": list(first["on"])}), 0.0
    for step, now in enumerate(inputs.itertuples()):
        action = SimpleNamespace(**{key: values[step] for key, values in actions.items()})
        out = SimpleNamespace(load=[0.0], storage=[0.0], started=[0.0], starts=0.0)
        total_eur += plant.step(plant, state, now, action, out)
    worth_eur = plant.stored_value_eur(inputs)
    return total_eur + float(
        sum(eur * (getattr(state, k) - first[k]) for k, eur in worth_eur.items())
    )

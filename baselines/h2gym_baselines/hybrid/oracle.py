"""A bound on what the hybrid plant can earn in an episode, and a plan that comes close to it."""

import numpy as np
import pandas as pd

from h2gym.modelling.records import Floats
from h2gym.plants.hybrid import Hybrid
from h2gym_baselines.controller import View
from h2gym_baselines.hybrid import lulls
from h2gym_baselines.hybrid.arrays import Outlook, Stacks, queue
from h2gym_baselines.hybrid.programme import Dispatch
from h2gym_baselines.observation import ROUNDING
from h2gym_baselines.oracle import Oracle, Plan
from h2gym_baselines.solvers.linear import Programme, Solution

MAX_WHOLE_CELLS = 1000
"""Steps times kinds of stack. Beyond this, fractions of a stack may run."""
MAX_NODES = 20
_TIERS = 4
_MOST_TIERED_CELLS = 12_000
_GAP_EUR_MWH = 0.02
"""The search ends within this much of the bound, for each MWh that the stacks could draw."""
_SKIPPED = dict.fromkeys(
    ("mip_allow_restart", "mip_heuristic_run_rins", "mip_heuristic_run_root_reduced_cost"), False
)
"""These parts of HiGHS take most of its time here, and leave the bound as it is."""
_RESERVE = 1e-4
"""The share of each store that a plan leaves, so that rounding does not run it dry."""


class HybridOracle(Oracle[Hybrid]):
    """The bound holds each stack's wear at its lowest. The plan allows for the wear that comes."""

    def prepare(self) -> None:
        self._stacks = Stacks(self.plant)

    def optimise(self, inputs: pd.DataFrame, state: View) -> Plan:
        plant, steps = self.plant, len(inputs)
        ahead, cells = Outlook.of(inputs, steps), steps * len(self._stacks.kinds)
        tiers = min(max(_MOST_TIERED_CELLS // cells, 1), _TIERS)
        wear_v = self._least_wear_v(state, steps)
        if cells <= MAX_WHOLE_CELLS and lulls.suits(plant):
            search = lulls.Search(plant, ahead.own_kw, state, wear_v[-1])
            bound_eur, actions = search.bound_eur(), self._queued(state, [search.counts()])
        else:
            gap_eur = _GAP_EUR_MWH * plant.rated_kw / 1000 * steps * plant.step_h
            programme = Programme(max_nodes=MAX_NODES, mip_abs_gap=gap_eur, **_SKIPPED)
            model = Dispatch(programme, plant, ahead, state, wear_v, tiers)
            programme.integer &= cells <= MAX_WHOLE_CELLS
            best = self.solve(programme)
            bound_eur, actions = best.bound, self._actions_of(model, best, state)

        if cells <= MAX_WHOLE_CELLS or plant.battery.present or plant.demand_kg_h:
            wear_v = self._coming_wear_v(state, actions)
            model = Dispatch(Programme(), plant, ahead, state, wear_v, tiers)
            self._hold_modes(model, actions)
            if found := model.programme.attempt("HIGHS"):
                actions = self._actions_of(model, found, state)
        return Plan(actions, bound_eur, exact=False)

    def _least_wear_v(self, state: View, steps: int) -> Floats:
        """Wear only grows, until the first step in which a stack could have been replaced."""
        stacks, done = self._stacks, np.arange(steps)[:, None]
        most_v = done * (stacks.most_v_s * self.plant.step_s + stacks.most_swing_v)
        most_v += (done + 1) // 2 * (stacks.pause_v + stacks.shutdown_v)
        return np.where(state["wear_v"] + most_v < stacks.life_v, state["wear_v"], 0.0)

    def _coming_wear_v(self, state: View, actions: dict[str, Floats]) -> Floats:
        """The wear after each step of these actions, as if at full load and never replaced."""
        stacks, was_warm = self._stacks, state["on"] + state["standby"]
        worn_v = actions["on"] * stacks.most_v_s * self.plant.step_s
        worn_v += stacks.pause_v * (np.diff(actions["on"], axis=0, prepend=[state["on"]]) < 0)
        worn_v += stacks.shutdown_v * (np.diff(actions["standby"], axis=0, prepend=[was_warm]) < 0)
        return np.asarray(np.minimum(state["wear_v"] + worn_v.cumsum(axis=0), stacks.life_v))

    def _hold_modes(self, model: Dispatch, actions: dict[str, Floats]) -> None:
        """Leave only the loads and the battery to choose."""
        p, plant = model.programme, self.plant
        p.integer[:] = False
        for group in model.groups:
            p.pin(group.on[1:], actions["on"][:, group.members].sum(axis=1))
            p.pin(group.warm[1:], actions["standby"][:, group.members].sum(axis=1))
        for level, eur in ((model.battery, 1e4), (model.tank, plant.unserved_eur_kg / 100)):
            low, high = p.low[level[-1]], p.high[level[-1]]
            below = p.variables(len(level), gain=-eur)
            p.constrain([(1, level), (1, below)], low=low + _RESERVE * (high - low))

    def _queued(self, state: View, counts: list[Floats]) -> dict[str, Floats]:
        """Full load in these modes. `counts` holds how many of each kind are on, and are warm."""
        kind, order = self._stacks.kind, queue(state)
        on, warm = np.zeros((2, counts[0].shape[1], len(kind)))
        for k, count in enumerate(counts):
            members = order[kind[order] == k]
            on[:, members], warm[:, members] = np.arange(len(members)) < count[..., None]
        return {"on": on, "standby": warm, "load": on.copy(), "storage": np.zeros((len(on), 1))}

    def _actions_of(self, model: Dispatch, found: Solution, state: View) -> dict[str, Floats]:
        counts = [np.floor(found[[g.on[1:], g.warm[1:]]] + 0.01) for g in model.groups]
        actions = self._queued(state, counts)
        on, load = actions["on"], actions["load"]
        for group in model.groups:
            mixture = found[group.mixture]
            count, total = mixture.sum(axis=2), (mixture * group.load[:, None]).sum(axis=2)
            planned = total / np.maximum(count, 1e-9)
            mean = (total.sum(axis=1) / np.maximum(count.sum(axis=1), 1e-9))[:, None]
            running = on[:, group.members] @ np.eye(count.shape[1])[group.tier]
            as_planned = np.all(np.abs(running - count) < 1e-4, axis=1, keepdims=True)
            load[:, group.members] *= np.where(as_planned, planned[:, group.tier], mean)
        if self.plant.battery.present:
            net_kw = 1000 * (found[model.discharge] - found[model.charge])
            hair = np.where(net_kw > 0, 5 * ROUNDING, 0.0)  # so that what it carries still fits
            actions["storage"] = (net_kw / self.plant.battery.power_kw + hair)[:, None]
        return actions

"""The hybrid plant's MILP. Every run of the plant is one of its solutions, and earns no more.

Stacks of a kind are counted. Each that is on is a mixture of its table's rows, which for a table
that is not concave gives the hull. Powers are in MW.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray

from h2gym.components.stack import Stack
from h2gym.modelling.records import Floats
from h2gym.plants.hybrid import Hybrid
from h2gym_baselines.controller import View
from h2gym_baselines.hybrid.arrays import Outlook, Stacks, line_under, may_buy_kw, worn_kg_h
from h2gym_baselines.solvers.constraints import levels
from h2gym_baselines.solvers.linear import Index, Programme, Term

_LOOKS_BACK = 6
"""The most earlier steps in which a stack is checked to have been warm."""


@dataclass(frozen=True)
class Group:
    """The variables of one kind of stack."""

    members: NDArray[np.intp]
    """Its stacks, the least worn first."""
    tier: NDArray[np.intp]
    """Each member's tier of wear."""
    on: Index
    warm: Index
    """How many are on or on standby. Like `on`, it begins with the step before the first."""
    mixture: Index
    """By step, tier and row of the table."""
    load: Floats
    """By step and row."""


class Dispatch:
    """One episode from `state`, with each stack's wear held at `wear_v`, by step and stack."""

    def __init__(
        self,
        programme: Programme,
        plant: Hybrid,
        ahead: Outlook,
        state: View,
        wear_v: Floats,
        tiers: int,
    ) -> None:
        self.programme, self._plant, self._ahead, self._state = programme, plant, ahead, state
        self._stacks, self._steps = Stacks(plant), len(ahead.own_kw)
        self._battery_kw = plant.battery.power_kw * plant.battery.present
        self._supply_kw = ahead.own_kw + self._battery_kw + may_buy_kw(plant, ahead.price_eur_mwh)
        self._running: list[Term] = []
        self._standby: list[Term] = []
        self._made: list[Term] = []
        self.groups = [
            self._group(stack, np.flatnonzero(self._stacks.kind == kind), wear_v, tiers)
            for kind, stack in enumerate(self._stacks.kinds)
        ]
        credits = plant.credits_eur(float(ahead.price_eur_mwh.mean()))
        self._add_battery(1000 * credits["battery_kwh"])
        self._add_tank(credits["tank_kg"])
        self._add_bus()

    def _group(self, stack: Stack, members: NDArray[np.intp], wear_v: Floats, tiers: int) -> Group:
        p, steps, size = self.programme, self._steps, len(members)
        members = members[np.argsort(self._state["wear_v"][members], kind="stable")]
        on, warm = self._add_modes(members)
        least_kw = stack.rated_kw * stack.load[0]
        if least_kw > 0:
            p.high[on[1:]] = np.minimum(np.floor(self._supply_kw / least_kw + 1e-9), size)

        # Cutting the table at the power at hand keeps a fraction of a stack from using more.
        top = np.maximum(self._supply_kw / stack.rated_kw, stack.load[0])
        load = np.minimum(stack.load, top[:, None])
        distinct = np.diff(load, prepend=-1.0) > 0
        tier = _tiers(wear_v[0, members], tiers)
        lowest_v = [wear_v[:, members[tier == c]].min(axis=1) for c in range(tier[-1] + 1)]
        table_kg_h = worn_kg_h(stack, np.stack(lowest_v, axis=1))
        kg_h = _interpolated(stack, table_kg_h, load)
        running_eur = self._stacks.running_eur_v_h[members[0]] * self._plant.step_h
        wear_eur = running_eur * np.interp(load, stack.load, stack.voltages_v())
        sizes = np.bincount(tier)
        high = distinct[:, None] * sizes[:, None]
        mixture = p.variables(kg_h.shape, high=high, gain=-wear_eur[:, None])

        rows = range(len(stack.load))
        cells = [(c, k) for c in range(len(sizes)) for k in rows]
        if len(sizes) > 1:
            p.constrain([(1, mixture[..., k]) for k in rows], high=sizes)
        p.constrain([(-1, on[1:]), *((1, mixture[:, c, k]) for c, k in cells)], 0, 0)
        power = p.variables(steps)
        drawn = [(stack.rated_kw / 1000 * load[:, k], mixture[:, c, k]) for c, k in cells]
        p.constrain([(-1, power), *drawn], 0, 0)
        self._running.append((1, power))
        standby_mw = stack.rated_kw * stack.standby_load / 1000
        self._standby += [(standby_mw, warm[1:]), (-standby_mw, on[1:])]
        self._made += [(self._plant.step_h * kg_h[:, c, k], mixture[:, c, k]) for c, k in cells]
        self._add_warm_up(stack, members, on, warm, power, table_kg_h.min(axis=1))
        return Group(members, tier, on, warm, mixture, load)

    def _add_modes(self, members: NDArray[np.intp]) -> tuple[Index, Index]:
        p, stacks, first = self.programme, self._stacks, members[0]
        on, warm = p.variables((2, self._steps + 1), high=len(members), integer=True)
        p.pin(on[0], self._state["on"][members].sum())
        p.pin(warm[0], (self._state["on"] + self._state["standby"])[members].sum())
        p.constrain([(1, warm[1:]), (-1, on[1:])], low=0)
        for count, rising, eur in (
            (on, -1, stacks.pause_eur[first]),
            (warm, -1, stacks.shutdown_eur[first]),
            (warm, 1, stacks.start_eur[first]),
        ):
            if eur > 0:
                changes = p.variables(self._steps, gain=-eur)
                p.constrain([(1, changes), (-rising, count[1:]), (rising, count[:-1])], low=0)
        return on, warm

    def _add_warm_up(
        self,
        stack: Stack,
        members: NDArray[np.intp],
        on: Index,
        warm: Index,
        power: Index,
        kg_h: Floats,
    ) -> None:
        """Take off what cold stacks fail to make, by a line that lies under their curve `kg_h`."""
        p, steps, step_s = self.programme, self._steps, self._plant.step_s
        ends_kg_h = line_under(stack, kg_h)
        least_mw, most_mw = (stack.rated_kw / 1000 * stack.load[k] for k in (0, -1))

        whole, part = divmod(stack.warm_up_s / step_s, 1)
        state = {name: self._state[name][members] for name in ("on", "standby", "warm_up_s")}
        warmed = np.ceil((stack.warm_up_s - state["warm_up_s"]) / step_s - 1e-9)
        for span, lost in ((int(whole), 1 - part), (int(whole) + 1, part)):
            if not (span and lost):
                continue
            before = (warmed >= np.arange(span, 0, -1)[:, None]).sum(axis=1)
            history = np.append(p.variables(span, before, before), warm[1:])
            ready, slow, fast = p.variables((3, steps))
            for back in {ceil(span * (j + 1) / _LOOKS_BACK) for j in range(_LOOKS_BACK)} | {1}:
                p.constrain([(1, ready), (-1, history[span - back :][:steps])], high=0)
            p.constrain([(1, ready), (1, slow), (1, fast), (-1, on[1:])], 0, 0)
            p.constrain([(most_mw, ready), (least_mw, slow), (most_mw, fast), (-1, power)], low=0)
            lost_kg = lost * self._plant.step_h * ends_kg_h
            self._made += [(-lost_kg[:, 0], slow), (-lost_kg[:, 1], fast)]

    def _add_battery(self, credit_eur_mwh: float) -> None:
        p, battery, step_h = self.programme, self._plant.battery, self._plant.step_h
        first_mwh = self._state.get("battery_kwh", battery.min_kwh) / 1000
        limits_mwh = (battery.min_kwh / 1000, battery.max_kwh / 1000)
        self.battery = level = levels(p, self._steps, *limits_mwh, first_mwh, credit_eur_mwh)
        self.charge, self.discharge = p.variables((2, self._steps), high=self._battery_kw / 1000)
        p.gain[self.discharge] = -1000 * battery.wear_eur_kwh * step_h
        flows = [
            (-battery.charge_efficiency * step_h, self.charge),
            (step_h / battery.discharge_efficiency, self.discharge),
        ]
        p.constrain([(1, level[1:]), (-1, level[:-1]), *flows], 0, 0)

    def _add_tank(self, credit_eur_kg: float) -> None:
        """Selling before the tank is full gains nothing, as the credit is at least the price."""
        p, plant = self.programme, self._plant
        first_kg = self._state.get("tank_kg", 0.0)
        self.tank = level = levels(p, self._steps, 0, plant.tank_kg, first_kg, credit_eur_kg)
        demand_kg = self._ahead.h2_demand_kg_h * plant.step_h
        unserved = p.variables(self._steps, high=demand_kg, gain=-plant.unserved_eur_kg)
        sold = p.variables(self._steps, gain=plant.hydrogen_eur_kg)
        flows = [*self._made, (1, unserved), (-1, sold), (1, level[:-1]), (-1, level[1:])]
        p.constrain(flows, demand_kg, demand_kg)

    def _add_bus(self) -> None:
        p, plant, grid, steps = self.programme, self._plant, self._plant.grid, self._steps
        price, own_mw = self._ahead.price_eur_mwh, self._ahead.own_kw / 1000
        free = price <= grid.limit_eur_mwh
        battery_mw, standby_mw = self._battery_kw / 1000, self._stacks.standby_kw.sum() / 1000
        work_mw = np.maximum(self._stacks.max_kw, self._stacks.standby_kw).sum() / 1000 + battery_mw
        most_mw = np.clip(np.where(free, work_mw, standby_mw) - own_mw, 0, grid.buy_kw / 1000)
        paid = price + grid.tariff_eur_mwh
        bought = p.variables(steps, high=most_mw, gain=-paid * plant.step_h)
        sold = p.variables(
            steps, high=grid.sell_kw / 1000 * (price >= 0), gain=price * plant.step_h
        )
        curtailed = p.variables(steps, high=own_mw)
        working, spare = [*self._running, (1, self.charge)], [(1, sold), (1, curtailed)]
        inflows = [(-1, bought), (-1, self.discharge)]
        p.constrain([*working, *self._standby, *spare, *inflows], own_mw, own_mw)

        # Elsewhere the prices alone keep a plan from buying what the bus would not.
        at = np.flatnonzero((most_mw > 0) & ((paid < 0) | ~free))
        buying, charging = p.variables((2, len(at)), high=1, integer=True)
        p.constrain([(1, bought[at]), (-most_mw[at], buying)], high=0)
        room_mw = own_mw[at] + battery_mw
        barred = [(~free[at], np.asarray(power)[at]) for _, power in working]
        p.constrain([(1, sold[at]), (1, curtailed[at]), *barred, (room_mw, buying)], high=room_mw)
        p.constrain([(1, self.charge[at]), (-battery_mw, charging)], high=0)
        p.constrain([(1, self.discharge[at]), (battery_mw, charging)], high=battery_mw)


def _tiers(wear_v: Floats, most: int) -> NDArray[np.intp]:
    """Sorted wear in up to `most` tiers, each of which spans the same range."""
    values, tier = np.unique(wear_v, return_inverse=True)
    if len(values) > most:
        places = np.minimum((wear_v - values[0]) / (values[-1] - values[0]) * most, most - 1)
        tier = np.unique(places.astype(int), return_inverse=True)[1]
    return tier


def _interpolated(stack: Stack, table: Floats, load: Floats) -> Floats:
    """A table by step, tier and row, at loads by step and row."""
    place = np.interp(load, stack.load, np.arange(len(stack.load)))[:, None]
    below, above = (np.take_along_axis(table, f(place).astype(int), 2) for f in (np.floor, np.ceil))
    return np.asarray(below + place % 1 * (above - below))

"""Dynamic programming over both levels, the running unit and the vehicles' demand."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from h2gym.modelling.records import Floats, compiled, physics
from h2gym.plants.station import Microgrid
from h2gym_baselines.controller import View
from h2gym_baselines.station import microgrid

OFF, MAKING, BURNING = range(3)
_REFUSED = -1e30
_TINY = 1e-9


class Stages(NamedTuple):
    """The future as a Markov chain. Arrays are by stage, then by outcome."""

    hours: Floats
    need_kw: Floats
    hydrogen_nm3_h: Floats
    eur_kwh: Floats
    chances: Floats
    """Of each outcome of the next stage, given each of this one."""


class Move(NamedTuple):
    """One stage, and the state after it. Levels count from the lowest allowed."""

    mode: int
    unit_kw: float
    battery_kw: float
    above_kwh: float
    above_nm3: float
    reward_eur: float


class _Ratings(NamedTuple):
    grid_kw: float
    battery_kw: float
    range_kwh: float
    range_nm3: float
    charge_efficiency: float
    discharge_efficiency: float
    wear_eur_kwh: float
    stress_eur_kw2_h: float
    unserved_eur_kwh: float
    unserved_eur_nm3: float


_MIN, _RATED, _RUNNING, _START, _CHANGE, _NM3_KWH, _SIGN = range(7)
"""Columns of the table of modes. The last two say what a unit's kW adds to tank and need."""


class Planner:
    """Values states on a grid of levels, and then chooses moves off the grid."""

    def __init__(self, plant: Microgrid, battery_points: int, tank_points: int) -> None:
        battery, tank, self._plant = plant.battery, plant.tank_nm3, plant
        ratings = (
            *(microgrid.grid_kw(plant), battery.power_kw),
            *(battery.max_kwh - battery.min_kwh, tank.highest - tank.lowest),
            *(battery.charge_efficiency, battery.discharge_efficiency),
            *(plant.battery_wear_eur_kwh, plant.battery_stress_eur_kw2_h),
            *(plant.unserved_eur_kwh, microgrid.unserved_eur_nm3(plant)),
        )
        self._ratings = _Ratings(*map(float, ratings))
        self._modes = np.zeros((3, 7))
        for mode, u, *effects in (
            (MAKING, plant.electrolyser, plant.electrolyser.yield_nm3_kwh, 1),
            (BURNING, plant.fuel_cell, -1 / plant.fuel_cell.yield_kwh_nm3, -1),
        ):
            costs = (u.running_eur_h, u.start_eur, u.change_eur_kw2)
            self._modes[mode] = (u.min_kw, u.rated_kw, *costs, *effects)
        self.above_kwh = np.linspace(0, self._ratings.range_kwh, battery_points)[:, None]
        self.above_nm3 = np.linspace(0, self._ratings.range_nm3, tank_points)[None, :]

    def credit_eur(self, prices_eur: Mapping[str, float]) -> Floats:
        """The worth of the stores at each point of the grid."""
        return prices_eur["battery_kwh"] * self.above_kwh + prices_eur["tank_nm3"] * self.above_nm3

    def plan(
        self, state: View, stages: Stages, end_eur: Floats, outcome: int, moves: int
    ) -> list[Move]:
        """The first `moves` moves, if every stage brings this `outcome`."""
        ahead = np.empty((moves, 3, *end_eur.shape))
        _backwards(self._ratings, self._modes, stages, end_eur, outcome, ahead)
        mode = round(state["on"] @ (MAKING, BURNING))
        above_kwh = float(state["battery_kwh"] - self._plant.battery.min_kwh)
        above_nm3 = float(state["tank_nm3"] - self._plant.tank_nm3.lowest)
        unit_kw = float(state["load"] @ microgrid.rated_kw(self._plant))
        path = [Move(mode, unit_kw, 0.0, max(above_kwh, 0.0), max(above_nm3, 0.0), 0.0)]
        for t, values in enumerate(ahead):
            path.append(_best(self._ratings, self._modes, stages, t, outcome, path[-1], values))
        return path[1:]

    def actions(self, path: list[Move]) -> dict[str, Floats]:
        modes, unit_kw, battery_kw = np.array(path).T[:3]
        on = modes[:, None] == (MAKING, BURNING)
        return microgrid.action(self._plant, on, on * unit_kw[:, None], battery_kw)

    def levels(self, path: list[Move]) -> dict[str, Floats]:
        above_kwh, above_nm3 = np.array(path).T[3:5]
        return {
            "battery_kwh": self._plant.battery.min_kwh + above_kwh,
            "tank_nm3": self._plant.tank_nm3.lowest + above_nm3,
        }


@physics
def _reach_kw(r: _Ratings, above_kwh: float, hours: float) -> tuple[float, float]:
    """The battery's lowest and highest power."""
    take_kw = max(r.range_kwh - above_kwh, 0.0) / (r.charge_efficiency * hours)
    return -min(take_kw, r.battery_kw), min(
        above_kwh * r.discharge_efficiency / hours, r.battery_kw
    )


@physics
def _bus(
    r: _Ratings, above_kwh: float, need_kw: float, battery_kw: float, eur_kwh: float, hours: float
) -> tuple[float, float]:
    """The battery's next level, and the cost of its wear, the grid and unserved power."""
    left_kw = need_kw - battery_kw
    rate_eur_h = eur_kwh * min(max(left_kw, -r.grid_kw), r.grid_kw)
    rate_eur_h += r.unserved_eur_kwh * max(left_kw - r.grid_kw, 0.0)
    rate_eur_h += r.wear_eur_kwh * abs(battery_kw) + r.stress_eur_kw2_h * battery_kw**2
    factor = 1.0 / r.discharge_efficiency if battery_kw > 0.0 else r.charge_efficiency
    return max(above_kwh - battery_kw * factor * hours, 0.0), rate_eur_h * hours


@physics
def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@physics
def _locate(level: float, span: float, points: int) -> tuple[int, float]:
    """The grid point below `level`, and the share of the way to the next."""
    place = _clip(level / span, 0.0, 1.0) * (points - 1) if span > 0.0 else 0.0
    below = min(int(place), points - 2)
    return below, place - below


@physics
def _unit_kw(r: _Ratings, mode: Floats, need_kw: float, choice: int, even: int) -> float:
    """One of `even` evenly spaced powers, and after them those that just fit a limit."""
    if choice < even:
        return float(mode[_MIN] + (mode[_RATED] - mode[_MIN]) * choice / (even - 1))
    side = 1.0 if choice == even else -1.0
    return _clip(side * r.grid_kw - mode[_SIGN] * need_kw, mode[_MIN], mode[_RATED])


@compiled
def _backwards(
    r: _Ratings, modes: Floats, stages: Stages, end_eur: Floats, outcome: int, ahead: Floats
) -> None:
    """Write to `ahead[t, mode]` the expected worth of each level after stage t.

    The cost of a change of power is left to `_best`: it would need one more dimension.
    """
    outcomes, (rows, columns) = stages.need_kw.shape[1], end_eur.shape
    expected, best = np.empty((3, rows, columns)), np.empty((3, rows, columns))
    values, later = np.empty((outcomes, 3, rows, columns)), np.empty((outcomes, 3, rows, columns))
    for i in range(3 * outcomes):
        later[i // 3, i % 3] = end_eur
    moved = np.empty((rows, columns))
    for t in range(len(stages.hours) - 1, -1, -1):
        for k in range(outcomes):
            expected[:] = 0.0
            for following in range(outcomes):
                chance = stages.chances[t, k, following]
                if chance > 0.0:
                    total, part = expected.ravel(), later[following].ravel()
                    for i in range(len(total)):
                        total[i] += chance * part[i]
            if t < len(ahead) and k == outcome:
                ahead[t] = expected
            if t == 0 or not stages.chances[t - 1, :, k].any():
                continue
            best[:] = _REFUSED
            for m in range(3):
                last_kw = -1.0
                for choice in range(5):
                    kw = _unit_kw(r, modes[m], stages.need_kw[t, k], choice, 3)
                    if kw != last_kw and (choice < 3 or modes[m, _MIN] < kw < modes[m, _RATED]):
                        _move_tank(r, modes[m], kw, stages, t, expected[m], moved)
                        _move_battery(r, modes[m], kw, stages, t, k, moved, best[m])
                    last_kw = kw
            for was in range(3):
                make_eur = 0.0 if was == MAKING else modes[MAKING, _START]
                burn_eur = 0.0 if was == BURNING else modes[BURNING, _START]
                for b in range(rows):
                    for h in range(columns):
                        running = max(best[MAKING, b, h] - make_eur, best[BURNING, b, h] - burn_eur)
                        values[k, was, b, h] = max(best[OFF, b, h], running)
        values, later = later, values


@physics
def _move_tank(
    r: _Ratings, mode: Floats, kw: float, stages: Stages, t: int, worth: Floats, moved: Floats
) -> None:
    """`moved` becomes `worth` as seen from the tank's level before the stage."""
    rows, columns = worth.shape
    change_nm3 = (mode[_NM3_KWH] * kw - stages.hydrogen_nm3_h[t]) * stages.hours[t]
    for h in range(columns):
        level = r.range_nm3 * h / (columns - 1) + change_nm3
        below, share = _locate(level, r.range_nm3, columns)
        loss_eur = r.unserved_eur_nm3 * max(-level, 0.0)
        if mode[_SIGN] < 0.0 and level < 0.0:
            loss_eur = -_REFUSED
        for b in range(rows):
            low = worth[b, below]
            moved[b, h] = low + share * (worth[b, below + 1] - low) - loss_eur


@physics
def _move_battery(
    r: _Ratings,
    mode: Floats,
    kw: float,
    stages: Stages,
    t: int,
    k: int,
    moved: Floats,
    best: Floats,
) -> None:
    """Raise `best` to what each of a few battery powers earns."""
    rows, columns = moved.shape
    hours, need_kw = stages.hours[t], stages.need_kw[t, k] + mode[_SIGN] * kw
    for b in range(rows):
        above_kwh = r.range_kwh * b / (rows - 1)
        low_kw, high_kw = _reach_kw(r, above_kwh, hours)
        if (mode[_SIGN] > 0.0 and need_kw > r.grid_kw + high_kw + _TINY) or (
            mode[_SIGN] < 0.0 and need_kw < low_kw - r.grid_kw - _TINY
        ):
            continue
        last_kw = np.inf
        for share in (-1.0, -0.5, 0.0, 0.5, 1.0):
            asked_kw = _clip(share * r.battery_kw, need_kw - r.grid_kw, need_kw + r.grid_kw)
            battery_kw = _clip(asked_kw, low_kw, high_kw)
            if battery_kw == last_kw:
                continue
            last_kw = battery_kw
            level, cost_eur = _bus(r, above_kwh, need_kw, battery_kw, stages.eur_kwh[t], hours)
            cost_eur += mode[_RUNNING] * hours
            i, part = _locate(level, r.range_kwh, rows)
            for h in range(columns):
                value = (1.0 - part) * moved[i, h] + part * moved[i + 1, h] - cost_eur
                best[b, h] = max(best[b, h], value)


@compiled
def _best(
    r: _Ratings, modes: Floats, stages: Stages, t: int, k: int, last: Move, worth: Any
) -> Move:
    """The move from the state after `last` with the most reward and `worth` together."""
    hours, net_kw, (_, rows, columns) = stages.hours[t], stages.need_kw[t, k], worth.shape
    left_nm3 = last.above_nm3 - stages.hydrogen_nm3_h[t] * hours
    low_kw, high_kw = _reach_kw(r, last.above_kwh, hours)
    best, best_eur = last, -np.inf
    for m in range(3):
        mode, most_kw = modes[m], 0.0
        if m == MAKING:
            room_kw = (r.range_nm3 - left_nm3) / (mode[_NM3_KWH] * hours)
            most_kw = min(room_kw, r.grid_kw + high_kw - net_kw)
        elif m == BURNING:
            most_kw = min(-left_nm3 / (mode[_NM3_KWH] * hours), r.grid_kw - low_kw + net_kw)
        if most_kw < mode[_MIN]:
            continue
        for choice in range(1 if m == OFF else 19):
            kw = min(_unit_kw(r, mode, net_kw, choice, 17), most_kw)
            level_nm3, need_kw = left_nm3 + mode[_NM3_KWH] * kw * hours, net_kw + mode[_SIGN] * kw
            unit_eur = mode[_CHANGE] * (kw - last.unit_kw) ** 2 if m == last.mode else mode[_START]
            unit_eur += mode[_RUNNING] * hours + r.unserved_eur_nm3 * max(-level_nm3, 0.0)
            j, up = _locate(level_nm3, r.range_nm3, columns)
            for step in range(-20, 21):
                asked_kw = _clip(step / 20 * r.battery_kw, need_kw - r.grid_kw, need_kw + r.grid_kw)
                battery_kw = _clip(asked_kw, low_kw, high_kw)
                level, eur = _bus(r, last.above_kwh, need_kw, battery_kw, stages.eur_kwh[t], hours)
                i, part = _locate(level, r.range_kwh, rows)
                lower = (1.0 - up) * worth[m, i, j] + up * worth[m, i, j + 1]
                upper = (1.0 - up) * worth[m, i + 1, j] + up * worth[m, i + 1, j + 1]
                value_eur = lower + part * (upper - lower) - eur - unit_eur
                if value_eur > best_eur:
                    best_eur = value_eur
                    best = Move(m, kw, battery_kw, level, max(level_nm3, 0.0), -eur - unit_eur)
    return best

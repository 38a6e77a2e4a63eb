"""The flows and accounts that the hourly and the real-time charging station share."""

from h2gym.components.battery import level_after_kwh
from h2gym.components.electrolyser import KG_PER_NM3
from h2gym.components.tank import Tank
from h2gym.modelling.records import Record, physics
from h2gym.plant import INTERLOCK_TOLERANCE


@physics
def balance(
    need_kw: float, asked_kw: float, grid_kw: float, give_kw: float, take_kw: float, out: Record
) -> float:
    """Meet `need_kw`, with the battery as near to `asked_kw` as the grid's rating allows.

    The battery can `give_kw` or `take_kw`. Fills its flows and what is left over in `out`, and
    returns the power bought, negative when selling.
    """
    battery_kw = min(max(asked_kw, need_kw - grid_kw), need_kw + grid_kw)
    battery_kw = out.battery_kw = min(max(battery_kw, -take_kw), give_kw)
    out.discharged_kw, out.charged_kw = max(battery_kw, 0.0), max(-battery_kw, 0.0)
    out.unserved_kw = max(need_kw - grid_kw - give_kw, 0.0)
    out.curtailed_kw = max(-need_kw - grid_kw - take_kw, 0.0)
    return min(max(need_kw - battery_kw, -grid_kw), grid_kw)


@physics
def fill_and_draw(
    tank: Tank, state: Record, made_nm3: float, taken_nm3: float, out: Record
) -> float:
    """Move the tank's level, and return what could not be taken."""
    level_nm3 = state.tank_nm3 + made_nm3 - taken_nm3
    state.tank_nm3 = min(max(level_nm3, tank.lowest), tank.highest)
    out.h2_kg = made_nm3 * KG_PER_NM3
    return float(max(tank.lowest - level_nm3, 0.0))


@physics
def use_battery(plant: Record, state: Record, out: Record) -> None:
    """Move the battery's level, and pay for its wear (eq. 3-52) and for unserved power."""
    power_kw = out.battery_kw
    state.battery_kwh = level_after_kwh(plant.battery, state.battery_kwh, power_kw, plant.step_h)
    out.cost_eur += plant.step_h * (
        plant.battery_wear_eur_kwh * abs(power_kw)
        + plant.battery_stress_eur_kw2_h * power_kw**2
        + plant.unserved_eur_kwh * out.unserved_kw
    )


@physics
def report_storage(out: Record, i: int, power_kw: float, asked_kw: float, rated_kw: float) -> None:
    """Say what store `i` did, and whether that is what was asked."""
    out.storage[i] = power_kw / rated_kw if rated_kw > 0.0 else 0.0
    if abs(power_kw - asked_kw) > INTERLOCK_TOLERANCE * rated_kw:
        out.interlock = 1.0


@physics
def trade(
    plant: Record, now: Record, grid_kw: float, wanted_nm3: float, short_nm3: float, out: Record
) -> None:
    """Settle with the grid (eq. 3-39) and with the hydrogen vehicles."""
    eur_kw = now.price_eur_mwh * 1e-3 * plant.step_h
    short_nm3 = min(short_nm3, wanted_nm3)
    out.grid_kw, out.bought_kw, out.sold_kw = grid_kw, max(grid_kw, 0.0), max(-grid_kw, 0.0)
    out.delivered_kg = (wanted_nm3 - short_nm3) * KG_PER_NM3
    out.unserved_kg = short_nm3 * KG_PER_NM3
    out.h2_cost_eur += eur_kw * out.electrolyser_kw
    out.cost_eur += eur_kw * grid_kw + plant.unserved_eur_nm3 * short_nm3

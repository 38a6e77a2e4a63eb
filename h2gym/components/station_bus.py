"""The charging station's bus: the grid balances it, then the battery, then nothing does."""

from h2gym.components.electrolyser import KG_PER_NM3
from h2gym.components.tank import Tank
from h2gym.records import Record, physics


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

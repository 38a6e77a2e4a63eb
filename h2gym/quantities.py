"""The quantities that a series may hold, their limits, and what a plant needs of them."""

from dataclasses import dataclass
from math import inf

from h2gym.errors import PlantError, suggest

MAX_BYTES = 1_000_000_000
"""The largest input, after unpacking."""
MAX_ROWS = 20_000_000
"""The most rows in a file or on an aligned grid."""

WIND_HEIGHT = "wind_height_m"
"""Optional column: where `wind_speed_ms` was measured. Absent or empty means at hub height."""


@dataclass(frozen=True)
class Quantity:
    """One column of a plain series.

    Values outside `low`..`high` are impossible and refused. Values inside, but outside
    `floor`..`ceiling`, are real (an inverter's draw at night) and clipped when aligned.
    A `held` quantity is constant over its interval, where the others vary smoothly.
    """

    label: str
    unit: str
    low: float
    high: float
    floor: float = 0.0
    ceiling: float = inf
    held: bool = False


QUANTITIES = {
    "available_kw": Quantity("available power", "kW", -1e9, 1e9),
    "wind_speed_ms": Quantity("wind speed", "m/s", 0.0, 95.0),
    "wave_height_m": Quantity("wave height", "m", 0.0, 35.0),
    "wave_period_s": Quantity("wave period", "s", 0.0, 60.0),
    "price_eur_mwh": Quantity("price", "EUR/MWh", -1e4, 1e5, floor=-inf, held=True),
    "pv_cf": Quantity("PV capacity factor", "p.u.", -0.1, 1.5, ceiling=1.0),
    "pv_kw": Quantity("PV power", "kW", -1e9, 1e9),
    "irradiance_wm2": Quantity("irradiance", "W/m2", -50.0, 2000.0),
    "wind_cf": Quantity("wind capacity factor", "p.u.", -0.1, 1.5, ceiling=1.0),
    "load_kw": Quantity("electric load", "kW", 0.0, 1e9, held=True),
    "h2_demand_kg_h": Quantity("hydrogen demand", "kg/h", 0.0, 1e9, held=True),
    WIND_HEIGHT: Quantity("wind measurement height", "m", 0.5, 1000.0),
}
SOLAR = ("pv_cf", "pv_kw", "irradiance_wm2")


@dataclass(frozen=True)
class Need:
    """Something that a plant needs: sets of columns that would each do, the best first."""

    options: tuple[tuple[str, ...], ...]
    optional: bool = False


def as_need(need: Need | str) -> Need:
    """A quantity's name stands for the need of just that one."""
    if isinstance(need, Need):
        return need
    if need not in QUANTITIES:
        raise PlantError(f"The plant needs {need!r}, no quantity. {suggest(need, QUANTITIES)}")
    return Need(((need,),))

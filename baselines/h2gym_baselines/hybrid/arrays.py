"""The hybrid plant as arrays, with zeros for the parts that it lacks."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from h2gym.components.stack import Stack
from h2gym.modelling.records import Floats
from h2gym.plants.hybrid import Hybrid
from h2gym_baselines.controller import View


class Outlook(NamedTuple):
    """The inputs by hour ahead, or by step."""

    wind_kw: Floats
    pv_kw: Floats
    price_eur_mwh: Floats
    h2_demand_kg_h: Floats

    @classmethod
    def of(cls, inputs: Any, length: int) -> "Outlook":
        """From a view or a frame."""
        zeros = np.zeros(length)
        return cls(*(np.asarray(inputs.get(name, zeros)) for name in cls._fields))

    @property
    def own_kw(self) -> Floats:
        return self.wind_kw + self.pv_kw


def may_buy_kw(plant: Hybrid, price_eur_mwh: Floats) -> Floats:
    """What electrolysis and charging may buy."""
    return np.asarray(plant.grid.buy_kw * (price_eur_mwh <= plant.grid.limit_eur_mwh))


class Stacks:
    """Each stack's figures, and the stacks that differ in nothing but their wear."""

    def __init__(self, plant: Hybrid) -> None:
        units = plant.units

        def column(name: str) -> Floats:
            return np.array([getattr(unit, name) for unit in units])

        self.rated_kw, self.min_kw = column("rated_kw"), column("min_kw")
        self.max_kw, self.standby_kw = self.rated_kw * column("max_load"), column("standby_kw")
        self.warm_up_s, self.start_eur = column("warm_up_s"), column("start_eur")
        self.pause_v, self.shutdown_v = column("pause_v"), column("shutdown_v")
        self.pause_eur = column("wear_eur_v") * self.pause_v
        self.shutdown_eur = column("wear_eur_v") * self.shutdown_v
        self.running_eur_v_h = column("wear_eur_v") * column("wear_v_per_v_s") * 3600

        listed = [stack.replace(count=1, initial_wear=0) for stack in plant.stacks]
        self.kinds = list(dict.fromkeys(listed))
        kinds = [self.kinds.index(stack) for stack in listed]
        self.kind = np.repeat(kinds, [stack.count for stack in plant.stacks])
        """Each stack's place in `kinds`."""
        top_v = np.array([stack.voltages_v().max() for stack in self.kinds])[self.kind]
        self.life_v, self.most_v_s = column("life_v"), top_v * column("wear_v_per_v_s")
        self.most_swing_v = top_v * column("wear_v_per_v_change") / 2
        """No change of load wears more, and no second on more than `most_v_s`."""

    def curves(self, shares: Floats) -> tuple[Floats, Floats]:
        """A new stack's kg/h and cell voltage, by stack and by share of its range of loads."""
        tables = []
        for stack in self.kinds:
            loads = stack.load[0] + shares * (stack.load[-1] - stack.load[0])
            columns = (stack.output_kg_h(), stack.voltages_v())
            tables.append([np.interp(loads, stack.load, column) for column in columns])
        kg_h, cell_v = np.array(tables)[self.kind].swapaxes(0, 1)
        return kg_h, cell_v

    def loads(self, share: Floats | float) -> Floats:
        """Each stack's load at this share of its range."""
        return (self.min_kw + share * (self.max_kw - self.min_kw)) / self.rated_kw


def queue(state: View) -> NDArray[np.intp]:
    """The stacks in the order to use them: running, on standby, then off; the least worn first."""
    return np.lexsort((state["wear_v"], state["standby"] < 0.5, state["on"] < 0.5))


def worn_kg_h(stack: Stack, wear_v: Floats) -> Floats:
    """Output at the table's rows, raised until lines between them lie above the worn curve.

    Between rows that curve is q V / (V + D), with q and V linear. It passes its chord by at most
    an eighth of its downward curvature.
    """
    new_kg_h, cell_v, worn_v = stack.output_kg_h(), stack.voltages_v(), wear_v[..., None]
    rise_kg_h, rise_v = np.diff(new_kg_h), np.diff(cell_v)
    # The second derivative is 2 D V' (q' (V + D) - q V') / (V + D)³, whose bracket is constant.
    bracket = rise_kg_h * (cell_v[:-1] + worn_v) - new_kg_h[:-1] * rise_v
    lowest_v = np.minimum(cell_v[:-1], cell_v[1:]) + worn_v
    above = np.maximum(-worn_v * rise_v * bracket, 0) / (4 * lowest_v**3)
    above = np.pad(above, [(0, 0)] * wear_v.ndim + [(1, 1)])
    raised = np.maximum(above[..., :-1], above[..., 1:])
    return np.asarray(new_kg_h * cell_v / (cell_v + worn_v) + raised)


def line_under(stack: Stack, kg_h: Floats) -> Floats:
    """The ends of a line that lies under the outputs at the table's rows, and never falls."""
    along = np.interp(stack.load, (stack.load[0], stack.load[-1]), (0, 1))
    rise = np.maximum(kg_h[..., -1:] - kg_h[..., :1], 0.0)
    return np.asarray((kg_h - along * rise).min(axis=-1, keepdims=True) + rise * [0, 1])

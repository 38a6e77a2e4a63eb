"""Inputs of the plants on land: the day-ahead price and the sun."""

import numpy as np
import pandas as pd

from h2gym.modelling.layout import Input, Outlook
from h2gym.modelling.records import Floats
from h2gym.quantities import Need

PRICE_NEED = Need((("price_eur_mwh",),))
PV_NEED = Need((("pv_kw",), ("pv_cf",)))

PRICE = Input(
    "price_eur_mwh",
    "Day-ahead price, as far as it is published",
    outlook=Outlook.PRICE,
    scale=100.0,
    low=-10.0,
    high=100.0,
)


def pv_input(rated_kw: float) -> Input:
    doc = "PV power before curtailment"
    return Input("pv_kw", doc, outlook=Outlook.DAILY, scale=rated_kw, high=2.0, summed=True)


def traded_eur(steps: pd.DataFrame, step_h: float) -> float:
    """What a trajectory's purchases cost at the day-ahead price, less what its sales earned."""
    net_kw = steps["bought_kw"] - steps["sold_kw"]
    return float((steps["price_eur_mwh"] * net_kw).sum()) * step_h / 1000


def pv_kw_in(frame: pd.DataFrame, rated_kw: float) -> Floats:
    """The frame's own `pv_kw`, or else its capacity factor at this rating."""
    return np.asarray(frame["pv_kw"] if "pv_kw" in frame else rated_kw * frame["pv_cf"])

"""More years from a short training split, so that an agent cannot learn it by heart."""

import numpy as np
import pandas as pd

from h2gym.system.limits import MAX_VALUES, check_limit

_BLOCK_DAYS = 4
_SEASON_DAYS = 30.0
_JITTER = 0.12
_TOGETHER = ("wind_speed_ms", "wave_height_m", "wave_period_s")
"""Waves follow the wind, so these come from the same days."""


def recombine(training: pd.DataFrame, years: int, seed: int) -> pd.DataFrame | None:
    """Fill the calendar with blocks of days, each quantity from its own days of that season.

    `training` is on a regular grid, with NaN wherever it must not be read. Each block is scaled
    by about 12 %. None if there is no whole block to draw.
    """
    step = training.index[1] - training.index[0]
    per_day = pd.Timedelta(days=1) // step
    length, values = _BLOCK_DAYS * per_day, training.to_numpy()
    firsts = np.arange(0, len(values) - length + 1, per_day)
    firsts = firsts[[not np.isnan(values[first : first + length]).any() for first in firsts]]
    if not len(firsts):
        return None
    blocks = years * 365 // _BLOCK_DAYS
    size = blocks * length * len(training.columns)
    check_limit(size, MAX_VALUES, "The synthetic series", advice="Lower synthetic_years.")
    index = pd.date_range(training.index[0], periods=blocks * length, freq=step)
    source_days, days = training.index.day_of_year[firsts], index.day_of_year[::length]
    apart_days = np.abs(
        (np.subtract.outer(days.to_numpy(), source_days.to_numpy()) + 182) % 365 - 182
    )

    rng = np.random.default_rng(seed)
    rows, columns = {}, {}
    for name in training:
        group = _TOGETHER[0] if name in _TOGETHER else name
        if group not in rows:
            # Gumbel noise turns the largest score into a draw that favours nearby days.
            chosen = np.argmax(
                rng.gumbel(size=apart_days.shape) - apart_days / _SEASON_DAYS, axis=1
            )
            rows[group] = firsts[chosen, None] + np.arange(length)
        scaled = training[name].to_numpy()[rows[group]] * rng.lognormal(0, _JITTER, (blocks, 1))
        most = np.inf if name == "price_eur_mwh" else training[name].max()
        columns[name] = np.minimum(scaled, most).ravel()
    return pd.DataFrame(columns, index)

"""Forecasts: the methods, and the model of their errors."""

from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from h2gym.modelling.layout import Outlook
from h2gym.modelling.records import Floats

Forecast = Literal["noisy", "perfect", "persistence"]

ERROR_ROWS = 8192
"""Hours after which the errors repeat. Each episode and input starts at its own row."""
_CORRELATION = 0.8
"""Between the revisions that one hour brings to two neighbouring hours ahead."""

EXACT, ADDED, MULTIPLIED, HELD, YESTERDAY, PUBLISHED = range(6)
METHODS: dict[str, dict[Outlook, int]] = {
    mode: {Outlook.WIND: wind, Outlook.DAILY: daily, Outlook.PRICE: PUBLISHED, Outlook.KNOWN: EXACT}
    for mode, wind, daily in (
        ("noisy", ADDED, MULTIPLIED),
        ("perfect", EXACT, EXACT),
        ("persistence", HELD, YESTERDAY),
    )
}


def error_share(lead_hours: ArrayLike) -> Floats:
    """Standard deviation of a noisy forecast's error, as a share of peak or of the value."""
    return np.asarray(0.05 * np.asarray(lead_hours, dtype=float) ** 0.35)


@lru_cache(maxsize=16)
def error_table(hours: int, number: int = 0) -> NDArray[np.float32]:
    """Table `number` of errors by hour of issue and lead, as shares. Its rows form a ring.

    The error for a given hour is a sum of independent revisions, one of which falls away
    with each hour that passes. An older forecast is thus the newer one plus noise, and
    remembering it reveals nothing.
    """
    # The legacy generator's stream is frozen, so the table is the same in every NumPy.
    draws = np.random.RandomState(number).standard_normal((hours, ERROR_ROWS))
    sizes = np.sqrt(np.diff(error_share(np.arange(hours)) ** 2))
    errors = np.zeros((hours, ERROR_ROWS))
    revision = draws[0]
    for lead in range(1, hours):
        revision = _CORRELATION * revision + np.sqrt(1 - _CORRELATION**2) * draws[lead]
        errors[lead] = np.roll(errors[lead - 1], -1) + sizes[lead - 1] * revision
    return np.ascontiguousarray(errors.T, dtype=np.float32)

"""Forecasts: the error model, and the compiled code that makes one for an observation."""

from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from h2gym.engine.vector_lanes import clip, splice, window
from h2gym.modelling.layout import Outlook
from h2gym.modelling.records import Floats, Record, physics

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


@cache
def error_table(hours: int) -> NDArray[np.float32]:
    """Errors by hour of issue and lead, as shares. The last row leads on to the first.

    The error for a given hour is a sum of independent revisions, one of which falls away
    with each hour that passes. An older forecast is thus the newer one plus noise, and
    remembering it reveals nothing.
    """
    # The legacy generator's stream is frozen, so the table is the same in every NumPy.
    draws = np.random.RandomState(0).standard_normal((hours, ERROR_ROWS))
    sizes = np.sqrt(np.diff(error_share(np.arange(hours)) ** 2))
    errors = np.zeros((hours, ERROR_ROWS))
    revision = draws[0]
    for lead in range(1, hours):
        revision = _CORRELATION * revision + np.sqrt(1 - _CORRELATION**2) * draws[lead]
        errors[lead] = np.roll(errors[lead - 1], -1) + sizes[lead - 1] * revision
    return np.ascontiguousarray(errors.T, dtype=np.float32)


@physics
def forecast(
    hours: int, measured: Any, channel: Record, truth: Any, hour: int, errors: Any, published: int
) -> Any:
    """A window of `hours`: the `measured` value, then what is expected of the hourly `truth`."""
    ahead = window(truth, hour, hours)
    if channel.method == ADDED:
        ahead = clip(ahead + channel.peak * window(errors, 0, hours), channel.low, channel.high)
    elif channel.method == MULTIPLIED:
        ahead = clip(ahead + ahead * window(errors, 0, hours), channel.low, channel.high)
    elif channel.method == HELD:
        ahead = splice(measured, hours, ahead)
    elif channel.method != EXACT:
        known = published if channel.method == PUBLISHED else 0
        day_before, two_days_before = (
            window(truth, hour - 24, hours),
            window(truth, hour - 48, hours),
        )
        ahead = splice(ahead, known, splice(day_before, known + 24, two_days_before))
    return splice(measured, 1, ahead)

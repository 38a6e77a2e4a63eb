"""The one compiled loop: decode the action, step the plant, read the series, observe."""

import hashlib
from collections.abc import Callable
from functools import cache
from inspect import getfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from h2gym.layout import CLOCK, Field, Layout, record_dtype
from h2gym.plant import Plant
from h2gym.randomness import mix
from h2gym.records import Floats, Record, compiled, physics
from h2gym.series.forecast import ERROR_ROWS, write_forecast
from h2gym.series.interpolation import mean_within
from h2gym.series.timeline import MARGIN_HOURS

RESET, STEP, STEP_FLAT = range(3)
EPISODE = np.dtype([("first_hour", "i8"), ("step", "i8"), ("key", "u8")], align=True)
CHANNEL = np.dtype(
    [
        ("per_unit", "f8"),
        ("low", "f4"),
        ("high", "f4"),
        ("peak", "f4"),
        ("method", "i4"),
        ("rows_per_hour", "i4"),
        ("held", "?"),
    ],
    align=True,
)
"""How one observed value is scaled and, for an input, forecast and interpolated."""
TIME_FIELDS = (Field("hour_of_day", ""), Field("day", ""), Field("time_s", ""))

Kernel = Callable[..., bool]
_KERNELS: dict[str, Kernel] = {}


def kernel_for(plant: Plant, parameters: NDArray[np.void], layout: Layout) -> Kernel:
    """The kernel for plants of this class and shape. Ratings and prices need no new one."""
    dtypes = [
        record_dtype(fields)
        for fields in (layout.state, layout.inputs + TIME_FIELDS, layout.actions, layout.info)
    ]
    sizes = (len(layout.on), len(layout.load), len(layout.inputs), plant.forecast_hours)
    kind = type(plant)
    shape = (kind.__module__, kind.__qualname__, parameters.dtype, dtypes, sizes, plant.step_s)
    name = hashlib.sha256(f"{shape}{_sources(kind)}".encode()).hexdigest()[:20]
    if name not in _KERNELS:
        advance = _build(kind, dtypes, sizes, plant.step_s)
        # numba names its cache files after the function, and watches only this file for changes.
        advance.__qualname__ = f"advance_{name}"
        _KERNELS[name] = compiled(advance, _nrt=False)
    return _KERNELS[name]


@cache
def _sources(kind: type[Plant]) -> str:
    """A digest of the code that a kernel of this plant can contain."""
    root = Path(__file__).parent
    files = [root / f"{name}.py" for name in ("kernel", "plant", "randomness", "records")]
    files += [root / "series" / f"{name}.py" for name in ("forecast", "interpolation", "timeline")]
    files += sorted((root / "components").glob("*.py"))
    try:
        files += [Path(getfile(base)) for base in kind.__mro__ if issubclass(base, Plant)]
        return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    except (OSError, TypeError):  # defined in a notebook or at a prompt
        return str(id(kind))


@physics
def _decode(action: Floats, n_on: int, n_load: int, flat: bool) -> None:
    for j in range(len(action)):
        if j < n_on:
            action[j] = 1.0 if action[j] > (0.0 if flat else 0.5) else 0.0
        elif j < n_on + n_load:
            action[j] = min(max(0.5 * (action[j] + 1.0) if flat else action[j], 0.0), 1.0)
        else:
            action[j] = min(max(action[j], -1.0), 1.0)


@physics
def _measure(rows: Floats, c: int, channel: Record, hour: int, second: int, step_s: int) -> float:
    """Input `c` during the step that begins `second` seconds into `hour`."""
    if step_s == 3600:
        return rows[hour + 1, c]  # type: ignore[no-any-return]
    per_hour = channel.rows_per_hour
    within, rest = divmod(second * per_hour, 3600)
    row = hour * per_hour + within + 1
    if channel.held or step_s * per_hour == 3600:
        return rows[row, c]  # type: ignore[no-any-return]
    begin, end = rest * (1 / 3600), (rest + step_s * per_hour) * (1 / 3600)
    return mean_within(rows[row - 1, c], rows[row, c], rows[row + 1, c], begin, end)


@physics
def _scaled(value: float, channel: Record) -> Any:
    return min(max(np.float32(value * channel.per_unit), channel.low), channel.high)


def _build(
    kind: type[Plant], dtypes: list[np.dtype[np.void]], sizes: tuple[int, ...], step_s: int
) -> Kernel:
    step, disturb, settle = kind.step, kind.disturb, kind.settle
    state_dtype, now_dtype, action_dtype, info_dtype = dtypes
    n_state, _, n_action, n_info = (dtype.itemsize // 8 for dtype in dtypes)
    n_on, n_load, n_inputs, horizon = sizes
    n_out = n_info - n_inputs - n_state
    n_clock = len(CLOCK)

    def advance(
        mode: int,
        parameters: Any,
        channels: Any,
        rows: Floats,
        hours: Any,
        errors: Any,
        clock: Any,
        episodes: Any,
        states: Floats,
        nows: Floats,
        actions: Floats,
        infos: Floats,
        observations: Any,
    ) -> bool:
        """Step or reset a batch in place. False, with nothing changed, if an action is NaN."""
        if mode != RESET:
            finite = True
            for value in actions.flat:
                finite &= bool(abs(value) < np.inf)
            if not finite:
                return False
        plant = parameters[0]
        state_records, now_records = states.view(state_dtype), nows.view(now_dtype)
        action_records, out_records = actions.view(action_dtype), infos.view(info_dtype)
        for i in range(len(episodes)):
            episode, state, now = episodes[i], state_records[i, 0], now_records[i, 0]
            if mode != RESET:
                info = infos[i]
                for j in range(n_out):
                    info[j] = 0.0
                _decode(actions[i, :n_action], n_on, n_load, mode == STEP_FLAT)
                info[0] = step(plant, state, now, action_records[i, 0], out_records[i, 0])
                for c in range(n_inputs):
                    info[n_out + c] = nows[i, c]
                for j in range(n_state):
                    info[n_out + n_inputs + j] = states[i, j]
                episode.step += 1

            elapsed, second = divmod(episode.step * step_s, 3600)
            hour = episode.first_hour + elapsed
            time = clock[hour]
            now.hour_of_day, now.day = time.hour_of_day + second * (1 / 3600), time.day
            now.time_s = time.time_s + second
            if now.hour_of_day >= 24.0:  # a zone that is not a whole number of hours from UTC
                now.hour_of_day -= 24.0
                now.day += 1.0
            for c in range(n_inputs):
                nows[i, c] = _measure(rows, c, channels[n_state + c], hour, second, step_s)
            disturb(plant, now, episode.key)
            if mode == RESET:
                settle(plant, state, now)

            seen = observations[i]
            for j in range(n_state):
                seen[j] = _scaled(states[i, j], channels[j])
            seen[n_state] = now.hour_of_day * (1 / 24)
            seen[n_state + 1], seen[n_state + 2] = time.day_sin, time.day_cos
            for c in range(n_inputs):
                channel, window = channels[n_state + c], seen[n_state + n_clock + c * horizon :]
                window[0] = _scaled(nows[i, c], channel)
                row = (mix(episode.key, np.uint64(c)) + np.uint64(elapsed)) % np.uint64(ERROR_ROWS)
                write_forecast(
                    window,
                    horizon,
                    channel,
                    hours[c],
                    hour + MARGIN_HOURS,
                    errors[row],
                    time.published,
                )
        return True

    return advance

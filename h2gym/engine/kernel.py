"""The one compiled loop: decode the action, step the plant, read the series, observe.

It takes a block of environments through one stage after another, so that each stage is a
simple loop, which the compiler can run for several environments at once: see `vector_lanes`.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from inspect import getfile
from pathlib import Path
from typing import Any

import numpy as np
from numba import typeof
from numpy.typing import NDArray

from h2gym.engine.forecast import ERROR_ROWS, forecast
from h2gym.engine.interpolation import mean_within
from h2gym.engine.timeline import MARGIN_HOURS
from h2gym.engine.vector_lanes import (
    LANES,
    copied,
    fetch,
    new_block,
    put,
    read,
    store,
    unrolling,
    write,
    zeroed,
)
from h2gym.modelling.layout import CLOCK, TIME_FIELDS, Layout, record_dtype
from h2gym.modelling.randomness import mix
from h2gym.modelling.records import Floats, Record, compiled, physics
from h2gym.plant import Plant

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

Kernel = Callable[..., bool]
_KERNELS: dict[str, Any] = {}


def kernel_for(plant: Plant, layout: Layout, arrays: tuple[NDArray[Any], ...]) -> Kernel:
    """The kernel for plants of this class and shape. Ratings and prices need no new one.

    It must be given arrays of the same types as `arrays`, the first being the parameters.
    It does not check them, which would take longer than stepping one environment.
    """
    dtypes = [
        record_dtype(fields)
        for fields in (layout.state, layout.inputs + TIME_FIELDS, layout.actions, layout.results)
    ]
    sizes = (len(layout.on), len(layout.load), len(layout.inputs), plant.forecast_hours)
    kind = type(plant)
    shape = (kind.__module__, kind.__qualname__, arrays[0].dtype, dtypes, sizes, plant.step_s)
    name = hashlib.sha256(f"{shape}{_sources(kind)}".encode()).hexdigest()[:20]
    if name not in _KERNELS:
        advance = _build(kind, dtypes, sizes, plant.step_s)
        # numba names its cache files after the function, and watches only this file for changes.
        advance.__qualname__ = f"advance_{name}"
        _KERNELS[name] = compiled(advance, _nrt=False)
    with unrolling():
        kernel: Kernel = _KERNELS[name].compile(tuple(typeof(a) for a in (RESET, 0, 0, *arrays)))
    return kernel


@cache
def _sources(kind: type[Plant]) -> str:
    """A digest of the code that a kernel of this plant can contain."""
    root, rooms = Path(__file__).parents[1], ("engine", "modelling", "components")
    files = [file for room in rooms for file in sorted((root / room).glob("*.py"))]
    try:
        files += [Path(getfile(base)) for base in kind.__mro__ if issubclass(base, Plant)]
        return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    except (OSError, TypeError):  # defined in a notebook or at a prompt
        return str(id(kind))


@physics
def _finite(actions: Floats, begin: int, end: int) -> bool:
    faults = 0
    for j in range(len(actions)):
        values = actions[j, begin:end]
        for i in range(len(values)):
            faults += not abs(values[i]) < np.inf
    return faults == 0


@physics
def _decode(actions: Floats, count: int, n_on: int, n_load: int, flat: bool) -> None:
    for j in range(len(actions)):
        for lane in range(count):
            value = actions[j, lane]
            if j < n_on:
                actions[j, lane] = 1.0 if value > (0.0 if flat else 0.5) else 0.0
            elif j < n_on + n_load:
                actions[j, lane] = min(max(0.5 * (value + 1.0) if flat else value, 0.0), 1.0)
            else:
                actions[j, lane] = min(max(value, -1.0), 1.0)


@physics
def _tell_time(now: Record, time: Record, second: int) -> None:
    now.hour_of_day, now.day = time.hour_of_day + second * (1 / 3600), time.day
    now.time_s = time.time_s + second
    if now.hour_of_day >= 24.0:  # a zone that is not a whole number of hours from UTC
        now.hour_of_day -= 24.0
        now.day += 1.0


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
    state_dtype, now_dtype, action_dtype, out_dtype = dtypes
    n_state, _, _, n_out = (dtype.itemsize // 8 for dtype in dtypes)
    n_on, n_load, n_inputs, horizon = sizes
    n_clock = len(CLOCK)

    def advance(
        mode: int,
        begin: int,
        end: int,
        parameters: Any,
        channels: Any,
        rows: Floats,
        hours: Any,
        errors: Any,
        clock: Any,
        all_episodes: Any,
        all_states: Floats,
        all_nows: Floats,
        all_actions: Floats,
        infos: Floats,
        observations: Any,
    ) -> bool:
        """Step or reset environments `begin` to `end` in place.

        From `all_episodes` to `infos`, the arrays have a column for each environment. Returns
        False, with nothing changed, if an action is not finite.
        """
        if mode != RESET and not _finite(all_actions, begin, end):
            return False
        plant = copied(parameters[0])
        states, nows = new_block(state_dtype), new_block(now_dtype)
        actions, outs = new_block(action_dtype), new_block(out_dtype)
        episodes = new_block(EPISODE)
        for first in range(begin, end, LANES):
            count = min(end - first, LANES)
            fetch(episodes, all_episodes, first, count)
            fetch(states, all_states, first, count)
            if mode != RESET:
                fetch(nows, all_nows, first, count)
                fetch(actions, all_actions, first, count)
                _decode(actions, count, n_on, n_load, mode == STEP_FLAT)
                for lane in range(count):
                    state, now = read(states, lane, state_dtype), read(nows, lane, now_dtype)
                    action, out = read(actions, lane, action_dtype), zeroed(out_dtype)
                    out.reward_eur = step(plant, state, now, action, out)
                    write(states, lane, state)
                    write(outs, lane, out)
                    episode = read(episodes, lane, EPISODE)
                    episode.step += 1
                    write(episodes, lane, episode)
                store(episodes, all_episodes, first, count)
                store(outs, infos, first, count)
                store(nows[:n_inputs], infos[n_out:], first, count)
                store(states, infos[n_out + n_inputs :], first, count)

            for lane in range(count):
                episode = read(episodes, lane, EPISODE)
                elapsed, second = divmod(episode.step * step_s, 3600)
                hour = episode.first_hour + elapsed
                now = zeroed(now_dtype)
                _tell_time(now, clock[hour], second)
                write(nows, lane, now)
                for c in range(n_inputs):
                    nows[c, lane] = _measure(rows, c, channels[n_state + c], hour, second, step_s)
            for lane in range(count):
                now = read(nows, lane, now_dtype)
                disturb(plant, now, read(episodes, lane, EPISODE).key)
                write(nows, lane, now)
            if mode == RESET:
                for lane in range(count):
                    state = read(states, lane, state_dtype)
                    settle(plant, state, read(nows, lane, now_dtype))
                    write(states, lane, state)
            store(states, all_states, first, count)
            store(nows, all_nows, first, count)

            for lane in range(count):
                episode, seen = read(episodes, lane, EPISODE), observations[first + lane]
                elapsed = episode.step * step_s // 3600
                hour = episode.first_hour + elapsed
                time = clock[hour]
                for j in range(n_state):
                    seen[j] = _scaled(states[j, lane], channels[j])
                seen[n_state] = read(nows, lane, now_dtype).hour_of_day * (1 / 24)
                seen[n_state + 1], seen[n_state + 2] = time.day_sin, time.day_cos
                for c in range(n_inputs):
                    channel = channels[n_state + c]
                    row = mix(episode.key, np.uint64(c)) + np.uint64(elapsed)
                    ahead = forecast(
                        horizon,
                        _scaled(nows[c, lane], channel),
                        channel,
                        hours[c],
                        hour + MARGIN_HOURS,
                        errors[row % np.uint64(ERROR_ROWS)],
                        time.published,
                    )
                    put(seen, n_state + n_clock + c * horizon, ahead)
        return True

    return advance

"""A batch of episodes of one plant. The single and the vector environment both wrap it."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, cached_property
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from h2gym.engine import kernel, stages
from h2gym.engine.actions import Actions
from h2gym.engine.forecast import METHODS, Forecast, error_table
from h2gym.engine.observations import Observations
from h2gym.engine.timeline import MAX_STEPS, Timeline
from h2gym.errors import DataError, H2GymError, suggest
from h2gym.modelling.layout import TIME_FIELDS, Input, Observed, Outlook, spans
from h2gym.modelling.randomness import mix
from h2gym.modelling.records import Floats, as_record
from h2gym.plant import Plant
from h2gym.system.cores import usable_cores
from h2gym.system.limits import MAX_VALUES, check_limit

_OPTIONS = ("start", "hours")
_ENVS_PER_THREAD = 4096
"""Below this, handing work to another thread costs more than it saves."""


class Simulator:
    """`size` episodes that begin and end together."""

    def __init__(
        self,
        plant: Plant,
        timeline: Timeline,
        forecast: Forecast,
        flat: bool,
        size: int,
        table: int = 0,
    ) -> None:
        if forecast not in METHODS:
            raise H2GymError(f"Unknown forecast {forecast!r}. {suggest(forecast, METHODS)}")
        if (
            isinstance(table, bool)
            or not isinstance(table, int | np.integer)
            or not 0 <= table < 2**32
        ):
            raise H2GymError(
                f"error_table must be a whole number from 0 to 2**32 - 1, not {table!r}."
            )
        self._table = int(table)
        self.plant, self.timeline, self.forecast, self.size = plant, timeline, forecast, size
        self.layout = layout = plant.layout()
        self.observations, self.actions = Observations(plant), Actions(layout, flat)
        self.info_places = [(f.name, s if f.labels else s.start) for f, s in spans(layout.info)]
        self.steps_done = self.steps = self.resets = 0
        self.most_steps = MAX_STEPS
        """Episodes are cut short after these."""
        width = self.observations.space.shape[0] + 2 * len(layout.columns)
        check_limit(
            size * width, MAX_VALUES, f"A batch of {size:,} environments", advice="Lower num_envs."
        )

        self._starts = timeline.starts(plant.episode_hours)
        self._parameters = as_record(plant)
        observed = [f for f in layout.state for _ in f.columns] + list(layout.inputs)
        self._channels = np.array([self._channel(f) for f in observed], stages.CHANNEL)
        self._initial = np.array([f.initial for f in layout.state for _ in f.columns], dtype=float)
        self._seeds = np.zeros(size, np.uint64)
        self._draws = np.zeros(size, np.uint64)
        # A column for each environment, as the kernel takes them.
        self._episodes = np.zeros((stages.EPISODE.itemsize // 8, size), np.uint64)
        self._states = np.zeros((len(self._initial), size))
        self._nows = np.zeros((len(layout.inputs) + len(TIME_FIELDS), size))
        self._actions = np.zeros((self.actions.size, size))
        self._mode = stages.STEP_FLAT if flat else stages.STEP
        self._info_shape = (len(layout.columns), size)
        self._observation_shape = (size, *self.observations.space.shape)
        self._link()

    def _channel(self, field: Observed) -> tuple[Any, ...]:
        scaling = (1 / field.scale, field.low, field.high)
        if not isinstance(field, Input):
            return (*scaling, 0, 0, 0, True)
        method = METHODS[self.forecast][field.outlook]
        held = field.outlook in (Outlook.PRICE, Outlook.KNOWN)
        return (*scaling, field.peak / field.scale, method, 3600 // self.timeline.row_s, held)

    def _link(self) -> None:
        """Fetch what belongs to this process, and so is left out of a pickle."""
        line = self.timeline
        errors = error_table(self.plant.forecast_hours, self._table)
        fixed = (self._parameters, self._channels, line.rows, line.hours, errors, line.clock)
        self._fixed = tuple(map(_writable, fixed))
        self._arrays = (*self._fixed, self._episodes, self._states, self._nows, self._actions)
        batches: list[tuple[int, ...]] = [(), (self.size,)]
        self._copiers = {batch: self.actions.copier(self._actions.T, batch) for batch in batches}
        self.threads = max(1, min(usable_cores(), self.size // _ENVS_PER_THREAD))

    @cached_property
    def _advance(self) -> stages.Kernel:
        """Compiled, or read from disk, at the first reset."""
        results = (np.empty((0, 0)), np.empty((0, 0), np.float32))
        return kernel.kernel_for(self.plant, (*self._arrays, *results))

    def __getstate__(self) -> dict[str, Any]:
        linked = ("_advance", "_fixed", "_arrays", "_copiers")
        return {k: v for k, v in vars(self).items() if k not in linked}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for name in ("_seeds", "_draws", "_episodes", "_states", "_nows", "_actions"):
            setattr(self, name, np.array(state[name], order="C"))  # never another's buffer
        self._link()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Simulator":
        """Only the episodes' own arrays are copied. The rest never changes, and so is shared."""
        twin = object.__new__(Simulator)
        twin.__setstate__(vars(self))
        twin.threads = self.threads
        return twin

    def compile(self) -> None:
        """Do now what the first reset would."""
        _ = self._advance

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Begin each environment's sequence of episodes anew, or with None go on with it."""
        given = [at for at, seed in enumerate(seeds) if seed is not None]
        self._seeds[given] = np.array([s % 2**64 for s in seeds if s is not None], np.uint64)
        self._draws[given] = 0

    def reset(self, options: Mapping[str, Any] | None) -> NDArray[np.float32]:
        """Begin the next episodes, at `options["start"]` and for `options["hours"]` if given."""
        options = options or {}
        for name in options:
            if name not in _OPTIONS:
                raise H2GymError(f"Unknown reset option {name!r}. {suggest(name, _OPTIONS)}")
        hours = options.get("hours", self.plant.episode_hours)
        if not isinstance(hours, Integral) or hours < 1:
            raise H2GymError(f"'hours' must be a whole number above 0, not {hours!r}.")
        steps = int(hours) * 3600 // self.plant.step_s
        if steps > MAX_STEPS:
            raise DataError(f"An episode of {steps:,} steps is over the limit of {MAX_STEPS:,}.")
        if options.get("start") is not None:
            starts = np.array([self.timeline.locate(options["start"])])
            self.timeline.check_span(int(starts[0]), int(hours))
        else:
            usual = hours == self.plant.episode_hours
            starts = self._starts if usual else self.timeline.starts(int(hours))

        keys, picks = mix(self._seeds, 2 * self._draws + np.array([[0], [1]], np.uint64))
        first_hour, step, key = self._episodes
        first_hour[:], step[:], key[:] = starts[picks % np.uint64(len(starts))], 0, keys
        self._states.T[:] = self._initial
        self.steps, self.steps_done = min(steps, self.most_steps), 0
        self._draws += 1
        self.resets += 1
        return self._run(stages.RESET)[0]

    def step(self, action: Any, batch: tuple[int, ...]) -> tuple[NDArray[np.float32], Floats]:
        """New arrays of the next observations and of the `info` rows."""
        if self.steps_done == self.steps:
            raise H2GymError("No episode is under way: call reset() first.")
        self._copiers[batch](action)
        result = self._run(self._mode)
        self.steps_done += 1
        return result

    def _run(self, mode: int) -> tuple[NDArray[np.float32], Floats]:
        seen, infos = np.empty(self._observation_shape, np.float32), np.empty(self._info_shape)
        arrays = (*self._arrays, infos, seen)
        if self.threads == 1:
            if not self._advance(mode, 0, self.size, *arrays):
                self.actions.refuse_non_finite(self._actions.T)
            return seen, infos.T
        if mode != stages.RESET and not np.isfinite(self._actions).all():
            self.actions.refuse_non_finite(self._actions.T)
        edges = [self.size * part // self.threads for part in range(self.threads + 1)]
        own, *others = pairwise(edges)
        jobs = [_pool(os.getpid()).submit(self._advance, mode, *span, *arrays) for span in others]
        self._advance(mode, *own, *arrays)
        for job in jobs:
            job.result()
        return seen, infos.T

    def first_infos(self) -> Floats:
        """The `info` rows of episodes that have just begun: the state, and zero for the rest."""
        infos = np.zeros(self._info_shape)
        infos[len(infos) - len(self._states) :] = self._states
        return infos.T

    def state(self) -> dict[str, Any]:
        """The first environment's state, unscaled and unrounded."""
        row = self._states[:, 0].copy()
        return {f.name: row[s] if f.labels else row[s.start] for f, s in spans(self.layout.state)}

    def inputs(self) -> pd.DataFrame:
        """What the first environment meets in each step of its episode, disturbances included."""
        nows = np.empty((self.steps, len(self._nows)))
        for first in range(0, self.steps, 4096):
            count = min(self.steps - first, 4096)
            episodes = np.repeat(self._episodes[:, :1], count, axis=1)
            _, step, _ = episodes
            step[:] = np.arange(first, first + count)
            heights = (len(self._states), len(self._nows), len(self._actions), self._info_shape[0])
            states, part, actions, infos = (np.zeros((height, count)) for height in heights)
            seen = np.empty((count, self._observation_shape[1]), np.float32)
            arrays = (*self._fixed, episodes, states, part, actions, infos, seen)
            self._advance(stages.RESET, 0, count, *arrays)
            nows[first : first + count] = part.T
        names = [field.name for field in self.layout.inputs + TIME_FIELDS]
        frame = pd.DataFrame(nows, columns=names)
        seconds = frame.pop("time_s").to_numpy().astype("datetime64[s]")
        return frame.set_axis(pd.DatetimeIndex(seconds, tz="UTC", name="time"))


def _writable(array: NDArray[Any]) -> NDArray[Any]:
    """joblib and Ray hand over arrays read-only, which the kernel was not compiled for."""
    return array if array.flags.carray else np.array(array, order="C")


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(usable_cores(), thread_name_prefix="h2gym")

"""What the single and the vector environment share: their arguments and what they expose."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from h2gym.errors import H2GymError
from h2gym.records import Floats
from h2gym.registry import PlantSource, get_task
from h2gym.series.forecast import Forecast
from h2gym.series.timeline import Data, Split, Timeline
from h2gym.simulator import Simulator


class PlantEnv:
    """A plant on a series.

    Args:
        task: The task's name. `gym.make` sets it and `flat` from the id.
        flat: Whether the action is one box instead of a dictionary.
        plant: A plant, a dict of changes to the task's own, or the path of a TOML file.
        data: A frame, file or bundled series' name, or a list of them to merge.
        split: The part of the data to draw episodes from. By default, the training split of
            the task's own series, and the whole of any `data`.
        forecast: "noisy", "perfect" or "persistence".
        render_mode: "rgb_array" or None.
    """

    def __init__(
        self,
        task: str,
        flat: bool = False,
        *,
        plant: PlantSource = None,
        data: Data | None = None,
        split: Split | None = None,
        forecast: Forecast = "noisy",
        render_mode: str | None = None,
        _size: int = 1,
    ) -> None:
        if render_mode not in (None, "rgb_array"):
            raise H2GymError(f"render_mode must be 'rgb_array' or None, not {render_mode!r}.")
        self.task = get_task(task)
        self.plant = self.task.plant(plant)
        self.forecast, self.render_mode = forecast, render_mode
        if data is None:
            data, split = self.task.data, split or "train"
        timeline = Timeline(self.plant, data, split)
        self.simulator = Simulator(self.plant, timeline, forecast, flat, _size)
        self._seeded = False
        self._last: tuple[NDArray[np.float32], Floats | None] | None = None

    @property
    def observation_fields(self) -> dict[str, int | slice]:
        """Where each named field lies in an observation."""
        return dict(self.simulator.observations.fields)

    def decode(self, observation: ArrayLike) -> dict[str, Any]:
        """The named fields of an observation, or of a batch, in physical units."""
        return self.simulator.observations.decode(observation)

    def _frames(self) -> list[NDArray[np.uint8]]:
        from h2gym.render import draw_frame

        if self._last is None:
            raise H2GymError("There is nothing to render: call reset() first.")
        seen, infos = self._last
        layout = self.simulator.layout
        return [
            draw_frame(
                self.task.name, layout, self.decode(row), None if infos is None else infos[i]
            )
            for i, row in enumerate(seen)
        ]

"""The native vector environment of every plant."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import vector
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from h2gym.errors import H2GymError
from h2gym.interface import PlantEnv

Observations = NDArray[np.float32]


class VectorEnv(PlantEnv, vector.VectorEnv[Observations, Any, NDArray[Any]]):
    """Many episodes in one compiled call. See `PlantEnv` for the other arguments.

    After `reset(seed=s)`, environment i plays the episodes of a single one seeded with
    s + i. All episodes end in the same step, and `autoreset_mode` says when the next begin.
    """

    metadata = {  # noqa: RUF012
        "render_modes": ["rgb_array"],
        "render_fps": 8,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        task: str,
        flat: bool = False,
        *,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        if num_envs < 1:
            raise H2GymError(f"num_envs must be at least 1, not {num_envs}.")
        super().__init__(task, flat, _size=num_envs, **settings)
        self._autoreset = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self._autoreset}
        self.num_envs = num_envs
        self.single_observation_space = self.observations.space
        self.single_action_space = self.actions.space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._everyone = np.broadcast_to(True, num_envs)
        self._masks = {f"_{name}": self._everyone for name, _ in self._simulator.info_places}

    @property
    def threads(self) -> int:
        """How many threads share a step."""
        return self._simulator.threads

    @threads.setter
    def threads(self, count: int) -> None:
        self._simulator.threads = count

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        """Begin every episode. `options` are those of `Env.reset`, and hold for these alone."""
        if seed is None and not self._seeded:
            seed = int(self.np_random.integers(2**63))
        elif isinstance(seed, int | np.integer):
            seed = int(seed)
            super().reset(seed=seed)
        if seed is not None:
            seeds = list(range(seed, seed + self.num_envs) if isinstance(seed, int) else seed)
            if len(seeds) != self.num_envs:
                raise H2GymError(f"Got {len(seeds)} seeds for {self.num_envs} environments.")
            self._simulator.seed(seeds)
            self._seeded = True
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise H2GymError("These episodes all end together, so reset_mask must select them all.")
        seen = self._simulator.reset(options)
        self._last = (seen, None)
        return seen, {}

    def step(
        self, actions: Any
    ) -> tuple[Observations, NDArray[Any], NDArray[Any], NDArray[Any], dict[str, Any]]:
        simulator, size = self._simulator, self.num_envs
        terminated = np.zeros(size, bool)
        if 0 < simulator.steps == simulator.steps_done and (
            self._autoreset is AutoresetMode.NEXT_STEP
        ):
            return self.reset()[0], np.zeros(size), terminated, terminated.copy(), {}

        seen, rows = self._last = simulator.step(actions, (size,))
        info: dict[str, Any] = {name: rows[:, at] for name, at in simulator.info_places}
        info.update(self._masks)
        ended = simulator.steps_done == simulator.steps
        if ended and self._autoreset is AutoresetMode.SAME_STEP:
            info = {"final_obs": seen, "final_info": info}
            info["_final_obs"] = info["_final_info"] = self._everyone
            seen = self.reset()[0]
        truncated = np.ones(size, bool) if ended else np.zeros(size, bool)
        return seen, rows[:, 0].copy(), terminated, truncated, info

    def render(self) -> Any:
        return tuple(self._frames()) if self.render_mode else None

"""Uniformly random actions."""

import zlib
from typing import Any

import numpy as np
from pydantic import NonNegativeInt

from h2gym.modelling.config import Config
from h2gym_baselines.controller import Action, Controller, View


class UniformSettings(Config):
    seed: NonNegativeInt = 0


class Uniform(Controller[Any]):
    """Draws from the seed and the episode's first observation, whatever was played before."""

    settings: UniformSettings = UniformSettings()

    def reset(self) -> None:
        self._rng: np.random.Generator | None = None

    def decide(self, view: View) -> Action:
        if self._rng is None:
            first = zlib.crc32(np.hstack(list(view.values())).tobytes())
            self._rng = np.random.default_rng([self.settings.seed, first])
        return self._actions.unflatten(self._rng.uniform(-1, 1, self._actions.size))

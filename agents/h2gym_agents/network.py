"""The player of PPO and SAC: a trained network, run in NumPy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from h2gym.interface import PlantEnv
from h2gym_agents.weights import Weights

CLIP = 10.0
"""Normalised observations are clipped to this many standard deviations."""
LOG_FLOOR = 0.05
"""Added before a logarithm, which then resolves low power, where units start and stop."""


def normalised(observation: NDArray[np.float32], arrays: Mapping[str, Any]) -> NDArray[np.float32]:
    """What a network is fed: a logarithm of the entries in `logged`, then a shift and a gain."""
    x, logged = observation.copy(), slice(*arrays["logged"])
    x[..., logged] = np.log(x[..., logged] + LOG_FLOOR)
    x -= arrays["shift"]
    x *= arrays["gain"]
    return np.clip(x, -CLIP, CLIP, out=x)


class Network:
    """A policy's most likely action, from the arrays of `normalised` and of each layer."""

    def __init__(self, trained: Weights, env: PlantEnv) -> None:
        self._arrays = arrays = trained.arrays
        self._activation, self._output = trained.record["activation"], trained.record["output"]
        count = sum(name.startswith("weight") for name in arrays)
        self._layers = [(arrays[f"weight{k}"].T.copy(), arrays[f"bias{k}"]) for k in range(count)]

    def __call__(self, observation: NDArray[np.float32]) -> NDArray[np.float32]:
        x = normalised(observation, self._arrays)
        for weight, bias in self._layers[:-1]:
            x = x @ weight + bias
            x = np.tanh(x) if self._activation == "tanh" else np.maximum(x, 0)
        x = x @ self._layers[-1][0] + self._layers[-1][1]
        return np.tanh(x) if self._output == "tanh" else np.clip(x, -1, 1)

"""Random numbers as pure functions of a key, so that any batch gives the same episodes."""

from typing import Any

import numpy as np

from h2gym.modelling.records import physics


@physics
def mix(key: Any, counter: Any) -> Any:
    """Number `counter` of the SplitMix64 stream seeded by `key`, for uint64 values or arrays."""
    x = key + (counter + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@physics
def uniform(key: int, counter: int) -> float:
    """A number in [0, 1) that depends only on an episode's `key` and on `counter`."""
    return float(mix(np.uint64(key), np.uint64(np.int64(counter))) >> np.uint64(11)) * 2.0**-53

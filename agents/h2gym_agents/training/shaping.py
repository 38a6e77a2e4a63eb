"""The reward that a learner sees: the same best policy, with far less noise.

Most of a step's reward is weather and price, which no action changes, and what an action
stores pays only later. Validation and the leaderboard use the true return.
"""

from collections.abc import Mapping
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from h2gym.modelling.layout import Outlook
from h2gym.modelling.records import Floats
from h2gym.vector import VectorEnv

_KNOTS = np.linspace(0, 1, 25, endpoint=False)[1:] ** 1.5
_RUNNING_WORTH = 0.5
"""Of the cost of a start."""
_SAMPLES = 64
"""Environments whose steps feed the running statistics."""
_MEMORY_STEPS = 1000
_REFIT_STEPS = 32


class Shaping:
    """Adds the change in what the stores are worth, subtracts a fit to the inputs, and scales."""

    def __init__(self, env: VectorEnv, discount: float, clip: float) -> None:
        self._inputs, self._discount, self._clip = env.layout.inputs, discount, clip
        self._pairs = np.array(list(combinations_with_replacement(range(len(self._inputs)), 2))).T
        self._read_stores(env)
        if start_eur := env.plant.start_costs_eur():
            self._add_running_units(np.array(start_eur), env.observation_fields["on"])
        self._worth_eur = self._returns = np.zeros(env.num_envs)
        size = len(self._features(np.zeros((len(self._inputs), 1), np.float32)))
        self.statistics: dict[str, Any] = {
            "gram": np.zeros((size, size)),
            "moment": np.zeros(size),
            "fit": np.zeros(size),
            "squares": np.zeros(()),
            "weight": np.zeros(()),
        }
        """What a checkpoint keeps."""

    def _read_stores(self, env: VectorEnv) -> None:
        """A store's worth is a constant plus a multiple of the mean price that is observed."""
        layout, places = env.layout, env.observation_fields
        price = next((f for f in layout.inputs if f.outlook == Outlook.PRICE), None)
        self._prices = places[price.name] if price else slice(0, 1)
        at_zero, at_one = (
            env.plant.stored_value_eur(
                pd.DataFrame({f.name: [f.scale * share * (f is price)] for f in layout.inputs})
            )
            for share in (0.0, 1.0)
        )
        stores = [field for field in layout.state if field.name in at_zero]
        self._levels = [places[field.name] for field in stores]
        self._initial = np.array([field.initial / field.scale for field in stores])
        self._fixed_eur = np.array([field.scale * at_zero[field.name] for field in stores])
        self._priced_eur = np.array([f.scale * at_one[f.name] for f in stores]) - self._fixed_eur

    def _add_running_units(self, start_eur: Floats, on: Any) -> None:
        """A stop then costs at once part of the start that must follow, and is not discounted."""
        self._levels += range(on.start, on.stop)
        self._initial = np.append(self._initial, 0 * start_eur)
        self._fixed_eur = np.append(self._fixed_eur, _RUNNING_WORTH * start_eur)
        self._priced_eur = np.append(self._priced_eur, 0 * start_eur)

    def _stored_eur(self, observations: Any) -> Floats:
        if not self._levels:
            return np.zeros(len(observations))
        levels = observations[:, self._levels] - self._initial
        price = observations[:, self._prices].mean(axis=1)
        return np.asarray(levels @ self._fixed_eur + price * (levels @ self._priced_eur))

    def _features(self, inputs: Any) -> Any:
        rows = [np.ones_like(inputs[:1]), inputs, inputs[self._pairs[0]] * inputs[self._pairs[1]]]
        if len(inputs) == 1:
            rows.append(np.maximum(inputs - _KNOTS[:, None].astype(np.float32), 0))
        return np.concatenate(rows)

    def begin(self, observations: Any) -> None:
        self._worth_eur, self._steps = self._stored_eur(observations), 0
        self._returns = np.zeros(min(len(observations), _SAMPLES))

    def __call__(self, rewards_eur: Floats, info: Mapping[str, Any], observations: Any) -> Floats:
        """The shaped rewards of a step that ended in these observations."""
        stats, keep = self.statistics, 1 - 1 / _MEMORY_STEPS
        before_eur, self._worth_eur = self._worth_eur, self._stored_eur(observations)
        gains_eur = rewards_eur + self._worth_eur - before_eur

        inputs = [np.clip(info[f.name] / f.scale, f.low, f.high) for f in self._inputs]
        features = self._features(np.array(inputs, np.float32))
        sample = features[:, :_SAMPLES].astype(float)
        if self._steps % _REFIT_STEPS == 1:  # on earlier steps alone, so no action moves its fit
            ridge = 1e-6 * (1 + stats["gram"][0, 0]) * np.eye(len(sample))
            stats["fit"] = np.linalg.solve(stats["gram"] + ridge, stats["moment"])
        shaped = gains_eur - stats["fit"].astype(np.float32) @ features
        # Huber weights keep rare penalties from bending the fit for all the other steps.
        misses = np.abs(shaped[:_SAMPLES]) + 1e-12
        weighted = sample * np.minimum(np.median(misses) / misses, 1.0)
        stats["gram"] = keep * stats["gram"] + weighted @ sample.T
        stats["moment"] = keep * stats["moment"] + weighted @ gains_eur[:_SAMPLES]

        self._returns = self._discount * self._returns + shaped[:_SAMPLES]
        stats["squares"] = keep * stats["squares"] + self._returns @ self._returns
        stats["weight"] = keep * stats["weight"] + len(self._returns)
        self._steps += 1
        spread = np.sqrt(stats["squares"] / stats["weight"]) + 1e-12
        return np.asarray(np.clip(shaped / spread, -self._clip, self._clip))

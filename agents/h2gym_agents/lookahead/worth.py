"""The learnt worth of the state after a step, given the forecasts before it.

A large network runs once for each observation. Its outputs are the biases and output weights of a
small one, which runs for every candidate's state:

    worth = Σ w(outlook) relu(U x + b(outlook)) + v(outlook) · (x, ramps)

x is the state, scaled to -1..1 over the range seen in training. Each store's level also enters as
ramps across its range, so that every part of a tank has its own marginal value.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from h2gym import Layout
from h2gym.modelling.records import Floats, compiled
from h2gym_agents.lookahead.outlook import Outlooks, Singles

_BLOCK = 512
"""States that are scored together, so that they stay in the processor's cache."""


class Situation(NamedTuple):
    """What the worth of a state depends on, with a row for each observation."""

    features: Singles
    weights: Singles
    """b, w and v."""
    credit_eur: Floats
    """What a unit of each state is credited with. The worth is what it adds to that."""


class Worth:
    def __init__(self, layout: Layout, hours: int, arrays: Mapping[str, Singles]) -> None:
        self._arrays, self.outlooks = arrays, Outlooks(layout, hours)
        scales = np.array([field.scale for field in layout.state for _ in field.columns])
        low, high = arrays["state_range"] * scales
        self._middle = (low + high) / 2
        self._gain = np.divide(2, high - low, out=np.zeros_like(low), where=high > low)
        self.stores = arrays["stores"].astype(np.int64)
        count = sum(name.startswith("weight") for name in arrays)
        self._credit = arrays["credit"].astype(float)
        self._layers = [(arrays[f"weight{k}"].T.copy(), arrays[f"bias{k}"]) for k in range(count)]

    def situation(self, observations: Singles) -> Situation:
        x = features = self.outlooks.features(observations, self._arrays)
        for weight, bias in self._layers[:-1]:
            x = np.maximum(x @ weight + bias, 0)
        forecasts = self.outlooks.forecasts(observations)
        credit_eur = forecasts.sum(axis=2) / forecasts.shape[2] @ self._credit[1:] + self._credit[0]
        return Situation(features, x @ self._layers[-1][0] + self._layers[-1][1], credit_eur)

    def scaled(self, states: Floats) -> Singles:
        """x, of states whose values lie along the last axis."""
        return np.asarray(np.clip((states - self._middle) * self._gain, -1, 1), np.float32)

    def value_eur(self, states: Floats, situation: Situation, discount: float) -> Floats:
        """The credit and the discounted worth of `states`: equally many columns for each row."""
        return _value_eur(
            states,
            self._middle,
            self._gain,
            self.stores,
            self._arrays["state_weight"],
            situation.weights,
            situation.credit_eur,
            discount * float(self._arrays["unit_eur"]),
        )


@compiled
def _value_eur(
    states: Floats,
    middle: Floats,
    gain: Floats,
    stores: NDArray[np.int64],
    state_weight: Singles,
    weights: Singles,
    credit_eur: Floats,
    unit_eur: float,
) -> Floats:
    hidden, size = state_weight.shape
    each = states.shape[1] // len(weights)
    ramps = (weights.shape[1] - 2 * hidden - size) // max(len(stores), 1)
    zero, one, half = np.float32(0), np.float32(1), np.float32(ramps / 2)
    values_eur = np.zeros(states.shape[1])
    x = np.zeros((size + 3, _BLOCK), np.float32)  # with rows of zeros, to be taken in fours
    padded = np.zeros((hidden, size + 3), np.float32)
    padded[:, :size] = state_weight
    worth, unit = np.empty(_BLOCK, np.float32), np.empty(_BLOCK, np.float32)
    for row in range(len(weights)):
        own = weights[row]
        for first in range(row * each, (row + 1) * each, _BLOCK):
            count = min(_BLOCK, (row + 1) * each - first)
            total_eur = values_eur[first : first + count]
            worth[:count] = zero
            for i in range(size):
                values, scaled, slope = states[i, first : first + count], x[i], own[2 * hidden + i]
                centre, factor, price_eur = middle[i], gain[i], credit_eur[row, i]
                for c in range(count):
                    scaled[c] = min(max(np.float32((values[c] - centre) * factor), -one), one)
                    worth[c] += slope * scaled[c]
                    total_eur[c] += price_eur * values[c]
            for s in range(len(stores)):
                scaled = x[stores[s]]
                for k in range(ramps):
                    slope, begin = own[2 * hidden + size + s * ramps + k], half - np.float32(k)
                    for c in range(count):
                        worth[c] += slope * min(max(scaled[c] * half + begin, zero), one)
            for j in range(hidden):
                unit[:count] = own[j]
                for i in range(0, size, 4):
                    u0, u1, u2, u3 = (
                        padded[j, i],
                        padded[j, i + 1],
                        padded[j, i + 2],
                        padded[j, i + 3],
                    )
                    x0, x1, x2, x3 = x[i], x[i + 1], x[i + 2], x[i + 3]
                    for c in range(count):
                        unit[c] += (u0 * x0[c] + u1 * x1[c]) + (u2 * x2[c] + u3 * x3[c])
                slope = own[hidden + j]
                for c in range(count):
                    worth[c] += slope * (unit[c] if unit[c] > zero else zero)
            for c in range(count):
                total_eur[c] += unit_eur * worth[c]
    return values_eur

"""What an observation says of the world outside the plant, as the inputs of a network."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from h2gym import Layout, Outlook

Singles = NDArray[np.float32]

_BLOCK_HOURS = (1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 10, 14)
"""A forecast enters as its means over these spans, one after another."""
_SORTED_HOURS = ((4, 2), (8, 2), (14, 2), (24, 2))
"""Prices also enter in order of size: up to which hour ahead, and every how many."""
_SHARES = np.linspace(0, 1, 33)
_CLIP = 6.0


class Outlooks:
    """Each input's forecast as it is and as its rank in the training data, which resolves the
    values that are common. Prices also enter relative to their window."""

    def __init__(self, layout: Layout, hours: int) -> None:
        self._shape = (len(layout.inputs), hours)
        self._clock = sum(field.size for field in layout.state)
        kinds = [field.outlook for field in layout.inputs]
        self._ranked = [at for at, kind in enumerate(kinds) if kind is not Outlook.KNOWN]
        self._prices = [at for at, kind in enumerate(kinds) if kind is Outlook.PRICE]
        self._held = np.array([kind in (Outlook.PRICE, Outlook.KNOWN) for kind in kinds])
        block = np.searchsorted(np.cumsum(_BLOCK_HOURS), np.arange(hours), side="right")
        member = block[:, None] == np.arange(block[-1] + 1)
        self._blocks = (member / member.sum(axis=0)).astype(np.float32)

    def forecasts(self, observations: Singles) -> Singles:
        """By observation, input and hour."""
        return observations[:, self._clock + 3 :].reshape(-1, *self._shape)

    def later(self, observations: Singles, decision_s: int, count: int) -> Singles:
        """What is expected to be seen at each of the `count` decisions after this one.

        Prices and schedules hold through an hour, and the rest runs straight between the hours'
        middles. The state is left as it is.
        """
        later, hours = np.tile(observations, (count, 1)), self._shape[1]
        now_s = np.rint(later[:, self._clock].astype(float) * 86_400)
        then_s = now_s + decision_s * np.repeat(np.arange(1, count + 1), len(observations))
        angle = then_s // 3600 * (np.pi / 12)
        later[:, self._clock] = then_s % 86_400 / 86_400
        later[:, self._clock + 1], later[:, self._clock + 2] = np.sin(angle), np.cos(angle)

        forecasts, rows = self.forecasts(later).transpose(0, 2, 1), np.arange(len(later))
        now_h = (now_s % 3600 + decision_s / 2) / 3600 - 0.5  # from the middle of this hour
        then_h = now_h + (then_s - now_s) / 3600
        before = np.clip(then_h, 0, hours - 2).astype(int)
        begin_h = np.where(before, before, now_h)
        share = np.minimum((then_h - begin_h) / np.maximum(before + 1 - begin_h, 1e-9), 1)[:, None]
        between = (1 - share) * forecasts[rows, before] + share * forecasts[rows, before + 1]
        leads = (then_s // 3600 - now_s // 3600).astype(int)[:, None] + np.arange(hours)
        shifted = forecasts[rows[:, None], np.minimum(leads, hours - 1)]
        shifted[:, 0] = np.where(self._held, shifted[:, 0], between)
        later[:, self._clock + 3 :] = shifted.transpose(0, 2, 1).reshape(len(later), -1)
        return later

    def fitted(self, observations: Singles) -> dict[str, Singles]:
        """The arrays that `features` needs, from a sample of the training data."""
        quantiles = np.quantile(self.forecasts(observations), _SHARES, axis=(0, 2)).T
        raw = self._raw(observations, quantiles)
        spread = raw.std(axis=0, dtype=float)
        gain = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-5)
        arrays = {"quantiles": quantiles, "outlook_shift": raw.mean(axis=0), "outlook_gain": gain}
        return {name: array.astype(np.float32) for name, array in arrays.items()}

    def features(self, observations: Singles, arrays: Mapping[str, Singles]) -> Singles:
        features = self._raw(observations, arrays["quantiles"])
        features -= arrays["outlook_shift"]
        features *= arrays["outlook_gain"]
        return np.clip(features, -_CLIP, _CLIP, out=features)

    def _raw(self, observations: Singles, quantiles: Any) -> Singles:
        forecasts, clock = self.forecasts(observations), observations[:, self._clock :]
        means = forecasts @ self._blocks
        hour = np.rint(clock[:, :1] * 86_400) / 3600
        parts: list[Any] = [clock[:, :3], hour % 1, means.reshape(len(means), -1)]
        parts += [np.interp(means[:, at], quantiles[at], _SHARES) for at in self._ranked]
        for at in self._prices:
            prices = forecasts[:, at]
            mean, spread = prices.mean(axis=1, keepdims=True), prices.std(axis=1, keepdims=True)
            cheaper = (prices < prices[:, :1]).mean(axis=1, keepdims=True)
            parts += [(means[:, at] - mean) / (spread + 0.02), spread, cheaper]
            # A store is worth about what the k-th cheapest of the coming hours costs.
            for end, every in _SORTED_HOURS:
                parts.append(np.sort(prices[:, 1:end], axis=1)[:, ::every] - mean)
        return np.concatenate(parts, axis=1, dtype=np.float32)

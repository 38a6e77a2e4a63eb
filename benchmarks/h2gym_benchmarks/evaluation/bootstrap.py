"""Returns, scores and their intervals, by a paired bootstrap over episodes and training seeds."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from h2gym.modelling.records import Floats

_RESAMPLES = 10_000
_LEAST_GAP = 1e-7
"""Below this share of the returns, what separates the oracle from the rule is rounding."""


class Estimate(NamedTuple):
    value: float
    low: float | None
    high: float | None
    """The 95 % interval. One episode gives none."""


class Returns:
    """Returns in euros, summed over episodes.

    Every policy has the same draws of episodes, so that the weather cancels in a lead.
    """

    def __init__(self, returns_eur: Mapping[str, Floats]) -> None:
        """Take each policy's returns by training seed and episode."""
        episodes = next(iter(returns_eur.values())).shape[1]
        draws = np.random.RandomState(0).multinomial(
            episodes, [1 / episodes] * episodes, _RESAMPLES
        )
        # The first row takes every episode and seed once, and so gives the estimate itself.
        weights = np.vstack([np.ones(episodes), draws])
        self._sums = {}
        for name, returns in returns_eur.items():
            seeds = len(returns)
            rng = np.random.RandomState(list(name.encode()))
            picks = np.vstack(
                [np.ones(seeds), rng.multinomial(seeds, [1 / seeds] * seeds, _RESAMPLES)]
            )
            self._sums[name] = ((weights @ returns.T) * picks).sum(axis=1) / seeds
        self._episodes = episodes

    def total_eur(self, policy: str) -> Estimate:
        return self._estimate(self._sums[policy])

    def lead_eur(self, policy: str, over: str = "rule") -> Estimate:
        return self._estimate(self._sums[policy] - self._sums[over])

    def _estimate(self, values: Floats) -> Estimate:
        if self._episodes < 2:
            return Estimate(float(values[0]), None, None)
        low, high = np.percentile(values[1:], [2.5, 97.5])
        return Estimate(float(values[0]), float(low), float(high))


class Scores(Returns):
    """score = 100 (policy - rule) / (oracle - rule), on returns summed over episodes."""

    def __init__(self, returns_eur: Mapping[str, Floats]) -> None:
        super().__init__(returns_eur)
        self._gap = self._sums["oracle"] - self._sums["rule"]
        self._defined = self._gap > _LEAST_GAP * np.abs(returns_eur["oracle"]).sum()

    def lead(self, policy: str, over: str = "rule") -> Estimate | None:
        """The difference of two scores. None where the rule is already optimal."""
        if not self._defined[0]:
            return None
        ahead_eur = (self._sums[policy] - self._sums[over])[self._defined]
        return self._estimate(100 * (ahead_eur / self._gap[self._defined]))

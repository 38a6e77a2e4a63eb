"""Returns, scores and their intervals, by a paired bootstrap over episodes and training seeds."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from h2gym.modelling.records import Floats

_RESAMPLES = 10_000
_MOST_KEPT = 200
_LEAST_GAP = 1e-7
"""Below this share of the returns, what separates the oracle from the rule is rounding."""


class Estimate(NamedTuple):
    value: float
    low: float | None
    high: float | None
    """The 95 % interval. One episode gives none."""


def _resampled(count: int, seed: int | tuple[int, ...]) -> Iterable[Floats]:
    """How often each draw takes each item, in blocks of draws that fit in memory."""
    return _kept(count, seed) if count <= _MOST_KEPT else _blocks(count, seed)


@lru_cache(maxsize=16)
def _kept(count: int, seed: int | tuple[int, ...]) -> tuple[Floats, ...]:
    return tuple(_blocks(count, seed))


def _blocks(count: int, seed: int | tuple[int, ...]) -> Iterator[Floats]:
    yield np.ones((1, count))  # every item once, which gives the estimate itself
    rng, size = np.random.RandomState(seed), max(_RESAMPLES * _MOST_KEPT // count, 1)
    for first in range(0, _RESAMPLES, size):
        draws = min(size, _RESAMPLES - first)
        yield rng.multinomial(count, np.full(count, 1 / count), draws).astype(float)


class Returns:
    """Returns in euros, summed over episodes.

    Every policy has the same draws of episodes, so that the weather cancels in a lead.
    """

    def __init__(self, returns_eur: Mapping[str, Floats]) -> None:
        """Take each policy's returns by training seed and episode."""
        episodes = next(iter(returns_eur.values())).shape[1]
        every = np.vstack(list(returns_eur.values()))
        sums = np.vstack([weights @ every.T for weights in _resampled(episodes, 0)])
        self._sums = {}
        for name, returns in returns_eur.items():
            seeds = len(returns)
            picks = np.vstack(list(_resampled(seeds, tuple(name.encode()))))
            self._sums[name] = (sums[:, :seeds] * picks).sum(axis=1) / seeds
            sums = sums[:, seeds:]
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

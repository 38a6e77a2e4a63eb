"""A vector environment's `info` as one dict for each environment, filled only when it is read."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np


def info_of(batch: Mapping[str, Any], i: int) -> dict[str, Any]:
    """Environment `i`'s part of a Gymnasium vector `info`, which masks each key by `_key`."""
    own = {}
    for key, values in batch.items():
        if key.startswith("_") and key[1:] in batch:
            continue
        if f"_{key}" not in batch or batch[f"_{key}"][i]:
            value = info_of(values, i) if isinstance(values, Mapping) else values[i]
            own[key] = value.item() if isinstance(value, np.generic) else value
    return own


class LazyInfo(dict[str, Any]):
    """Trainers ask every `info` for a key or two that it lacks, and seldom read the rest."""

    __slots__ = ("_batch", "_i")
    _batch: Mapping[str, Any]
    _i: int

    def get(self, key: str, default: Any = None) -> Any:
        if key in self._batch:
            self.fill()
        return dict.get(self, key, default)

    def __missing__(self, key: str) -> Any:
        if not self._batch:
            raise KeyError(key)
        self.fill()
        return self[key]

    def fill(self) -> None:
        if batch := self._batch:
            self._batch = {}
            dict.update(self, info_of(batch, self._i) | dict(dict.items(self)))

    def __reduce__(self) -> Any:
        return dict, (self.copy(),)


def _filling(name: str) -> Callable[..., Any]:
    method = getattr(dict, name)

    def call(*arguments: Any, **keywords: Any) -> Any:
        for each in arguments:
            if isinstance(each, LazyInfo):
                each.fill()
        return method(*arguments, **keywords)

    return call


_SPECIAL = "contains delitem eq iter len ne or repr reversed ror"
_PLAIN = "clear copy items keys pop popitem setdefault values"
for _name in (*(f"__{each}__" for each in _SPECIAL.split()), *_PLAIN.split()):
    setattr(LazyInfo, _name, _filling(_name))


def lazy_infos(batch: Mapping[str, Any], count: int, own: Mapping[str, Any]) -> list[Any]:
    """One for each environment, each with the keys of `own` too."""
    infos = [LazyInfo(own) for _ in range(count)]
    for i, info in enumerate(infos):
        info._batch, info._i = batch, i
    return infos

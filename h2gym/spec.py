"""A Gymnasium spec whose JSON can hold a plant, paths and frames."""

import base64
import copy
import io
import json
from collections.abc import Mapping
from dataclasses import fields, replace
from enum import Enum
from os import PathLike, fspath
from typing import Any

import numpy as np
import pandas as pd
from gymnasium.envs.registration import EnvSpec

from h2gym.errors import DataError, PlantError
from h2gym.modelling.config import Config
from h2gym.plant import Plant
from h2gym.tasks import get_task

_FRAME = "parquet_base64"


class Spec(EnvSpec):
    """Its `kwargs` stay as the user gave them. Only `to_json` converts them."""

    def to_json(self) -> str:
        return str(EnvSpec.to_json(self._plain()))

    def _plain(self) -> EnvSpec:
        kwargs = json.loads(json.dumps(self.kwargs, default=_as_json))
        if isinstance(plant := self.kwargs.get("plant"), Plant):
            try:
                faithful = get_task(kwargs["task"]).plant(kwargs["plant"]) == plant
            except PlantError:
                faithful = False
            if not faithful:
                raise TypeError(  # as `json` would, since that is what callers catch
                    f"JSON can hold the parameters of this {type(plant).__name__}, but not its "
                    "classes. Give it a task of its own with h2gym.register_task."
                )
        return EnvSpec(**{**_arguments(self), "kwargs": kwargs})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, EnvSpec):
            return NotImplemented
        try:
            return self._plain() == Spec(**_arguments(other))._plain()
        except TypeError:
            return _arguments(self) == _arguments(other)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Spec":
        """Every wrapper copies the spec, which need not copy a series."""
        data = self.kwargs.get("data")
        for source in data if isinstance(data, list | tuple) else [data]:
            memo[id(source)] = source
        return replace(self, kwargs=copy.deepcopy(self.kwargs, memo))


def serialisable(spec: EnvSpec | None) -> EnvSpec | None:
    """`spec` itself if JSON can hold its arguments already."""
    try:
        json.dumps(spec and spec.kwargs)
    except TypeError:
        return spec and Spec(**_arguments(spec))
    return spec


def with_frames(data: Any) -> Any:
    """The `data` argument, with any frame that has been through JSON restored."""
    if isinstance(data, list | tuple):
        return [with_frames(source) for source in data]
    if not isinstance(data, Mapping) or set(data) != {_FRAME}:
        return data
    try:
        return pd.read_parquet(io.BytesIO(base64.b64decode(data[_FRAME])))
    except (ValueError, TypeError, OSError) as error:
        raise DataError(f"The series in this spec is damaged: {error}") from None


def _arguments(spec: EnvSpec) -> dict[str, Any]:
    return {field.name: getattr(spec, field.name) for field in fields(spec) if field.init}


def _as_json(value: Any) -> Any:
    match value:
        case Config():
            return value.model_dump(mode="json")
        case pd.DataFrame():
            return {_FRAME: base64.b64encode(value.to_parquet(compression="zstd")).decode()}
        case PathLike():
            return fspath(value)
        case Enum():
            return value.value
        case np.generic() | np.ndarray():
            return value.tolist()
        case Mapping():
            return dict(value)
    raise TypeError(f"JSON cannot hold the {type(value).__name__} among the spec's arguments.")

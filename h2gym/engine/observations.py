"""The flat, scaled observation and its named fields."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from h2gym.errors import H2GymError
from h2gym.modelling.layout import CLOCK, spans
from h2gym.modelling.records import Floats
from h2gym.plant import Plant


class Observations:
    """The state, then the clock, then each input now and in the hours ahead."""

    def __init__(self, plant: Plant) -> None:
        layout, hours = plant.layout(), plant.forecast_hours
        measured = layout.state + CLOCK
        self.fields: dict[str, int | slice] = {
            field.name: span if field.labels else span.start for field, span in spans(measured)
        }
        """Where each field lies in an observation."""
        sizes = [field.size for field in measured]
        for field in layout.inputs:
            self.fields[field.name] = slice(sum(sizes), sum(sizes) + hours)
            sizes.append(hours)
        bounds = [(f.scale, f.low, f.high) for f in measured + layout.inputs]
        self._scale, low, high = np.repeat(bounds, sizes, axis=0).T
        self.space = spaces.Box(low.astype(np.float32), high.astype(np.float32))

    def decode(self, observation: ArrayLike) -> dict[str, Any]:
        """The fields of one observation, or of a batch, in physical units."""
        values = self.physical(observation)
        if values.ndim == 1:
            return {name: values[place] for name, place in self.fields.items()}
        return {name: values[..., place] for name, place in self.fields.items()}

    def physical(self, observation: ArrayLike) -> Floats:
        """One observation, or a batch, with its scaling undone."""
        scaled = np.asarray(observation, dtype=float)
        if scaled.shape[-1:] != self._scale.shape:
            raise H2GymError(
                f"This plant's observation has {len(self._scale)} values, "
                f"but the one given has shape {scaled.shape}."
            )
        return np.asarray(scaled * self._scale)

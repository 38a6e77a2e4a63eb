"""A tank of hydrogen or water."""

from typing import Self

from pydantic import model_validator

from h2gym.components.battery import check_levels
from h2gym.modelling.config import Config, NonNegative, Share
from h2gym.modelling.layout import State


class Tank(Config):
    """The plant's name for a tank gives its unit: `tank_kg`, `tank_nm3`, `sea_m3`."""

    capacity: NonNegative
    """Content when full, in the unit that ends this table's name."""
    min_level: Share = 0.0
    """Lowest allowed share of the capacity."""
    max_level: Share = 1.0
    """Highest allowed share of the capacity."""
    initial_level: Share = 0.5
    """Share of the capacity at reset."""

    @model_validator(mode="after")
    def _levels_are_ordered(self) -> Self:
        check_levels(self.min_level, self.initial_level, self.max_level)
        return self

    @property
    def lowest(self) -> float:
        return self.min_level * self.capacity

    @property
    def highest(self) -> float:
        return self.max_level * self.capacity

    def state(self, name: str, doc: str) -> State:
        return State(name, doc, scale=self.capacity, initial=self.initial_level * self.capacity)

"""An electrolyser and a fuel cell of constant efficiency, and their wear (Mora 2021, §3.1)."""

from typing import Self

from pydantic import model_validator

from h2gym.modelling.config import Config, NonNegative, Positive
from h2gym.modelling.records import physics


class Converter(Config):
    """A unit between the bus and the hydrogen tank."""

    rated_kw: Positive
    """Power at full load."""
    min_kw: NonNegative
    """Lowest power at which it counts as running."""
    running_eur_h: NonNegative
    """Cost of an hour on: capital over lifetime, and maintenance."""
    start_eur: NonNegative
    """Cost of a start."""
    change_eur_kw2: NonNegative
    """Cost of the squared change of power between two running steps (assumed)."""

    @model_validator(mode="after")
    def _minimum_is_within_the_rating(self) -> Self:
        if self.min_kw > self.rated_kw:
            raise ValueError(f"min_kw = {self.min_kw} is above rated_kw = {self.rated_kw}")
        return self


class Electrolyser(Converter):
    """Makes hydrogen in proportion to its power."""

    yield_nm3_kwh: Positive
    """Hydrogen made from a kWh."""


class FuelCell(Converter):
    """Burns hydrogen in proportion to its power."""

    yield_kwh_nm3: Positive
    """Electricity made from a Nm³."""


@physics
def wear_eur(unit: Converter, was_on: bool, was_kw: float, kw: float, step_h: float) -> float:
    """Cost of a step in which the unit is on (eq. 3-77 and 3-78)."""
    moving_eur = unit.change_eur_kw2 * (kw - was_kw) ** 2 if was_on else unit.start_eur
    return unit.running_eur_h * step_h + moving_eur

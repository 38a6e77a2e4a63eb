"""Reading an observation, whose fields have been rounded to float32."""

from h2gym.plant import Plant

ROUNDING = 2e-7
"""Relative error of a field. A unit that fits this nearly is asked to run."""


def hour_and_step(plant: Plant, hour_of_day: float) -> tuple[int, int]:
    """The local hour, and how many of its steps are done."""
    per_hour = 3600 // plant.step_s
    return divmod(round(hour_of_day * per_hour), per_hour)

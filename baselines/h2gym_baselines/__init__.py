"""Rule-based, predictive and perfect-foresight controllers for the h2gym environments."""

from h2gym_baselines.registry import make, names

__all__ = ["make", "names"]

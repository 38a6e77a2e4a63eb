"""Rule-based, predictive and perfect-foresight controllers for the h2gym environments.

Each family of plants has a package. Its policies are in `rules`, `published`, `mpc` and `oracle`,
as classes named after them; its other modules support those.
"""

from h2gym_baselines.registry import make, names

__all__ = ["make", "names"]

"""One policy on many variants of a plant, to choose its sizes."""

from h2gym_benchmarks.sweeps.results import Sweep
from h2gym_benchmarks.sweeps.running import sweep

__all__ = ["Sweep", "sweep"]

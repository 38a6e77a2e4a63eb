"""Trained agents, which run in NumPy, and their training, which needs the `train` extra."""

from h2gym_agents.agent import Agent, MisfitError, load
from h2gym_agents.weights import names

__all__ = ["Agent", "MisfitError", "load", "names"]

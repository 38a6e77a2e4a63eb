"""How an agent is trained. The files in `recipes/` change these defaults."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveInt

import h2gym_baselines
from h2gym.modelling.config import Config, NonNegative, Positive, Share


class Recipe(Config):
    """The keys that every algorithm has."""

    algorithm: str = ""
    steps: PositiveInt = 5_000_000
    """Environment steps, rounded up to whole rollouts."""
    synthetic_years: NonNegativeInt = 20
    """Train on this many years recombined from the training split, if that is under 3 years."""
    rounds: PositiveInt = 20
    """How often to validate and save, at the most."""
    validation_episodes: PositiveInt = 128


class Sb3Recipe(Recipe):
    algorithm: Literal["ppo", "ppo-flat", "sac"] = "ppo"
    """PPO with the hybrid policy, or stock PPO or SAC on the Flat twin."""
    envs: Annotated[int, Field(ge=1, le=65_536)] = 512
    layers: Annotated[tuple[PositiveInt, ...], Field(min_length=1)] = (64, 64)
    activation: Literal["tanh", "relu"] = "relu"
    learning_rate: Positive = 2e-3
    """It falls to zero along a straight line."""
    discount: Share = 0.95
    batch: Annotated[int, Field(ge=2)] = 1024
    rollout_steps: Annotated[int, Field(ge=2)] = 32
    """Steps of each environment between updates."""
    updates: PositiveInt = 2
    """After each rollout: passes over it for PPO, gradient steps for SAC."""
    gae_lambda: Share = 0.5
    entropy: NonNegative = 0.01
    """PPO's bonus for exploring. It falls to zero with the learning rate."""
    log_std: float = -0.5
    """PPO's initial spread of the continuous actions."""
    reward_clip: Positive = 10.0
    """In standard deviations of the shaped return."""
    imitation_steps: NonNegativeInt = 0
    """Steps of the teacher to imitate first. PPO then fine-tunes: see `fine_tuning`."""

    def fine_tuning(self) -> Self:
        """After imitation, small steps and little exploration keep what was learned."""
        if not self.imitation_steps:
            return self
        return self.replace(
            learning_rate=self.learning_rate / 3, entropy=0, log_std=self.log_std - 0.7
        )


def teacher_of(task: str) -> str:
    """The controller that a warm start imitates."""
    return "mpc" if "mpc" in h2gym_baselines.names(task) else "rule"

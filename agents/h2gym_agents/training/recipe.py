"""How an agent is trained. Each task's file in `recipes/` changes these defaults."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveInt

import h2gym_baselines
from h2gym import H2GymError, PlantError
from h2gym.errors import suggest
from h2gym.modelling.config import Config, NonNegative, Positive, Share
from h2gym.modelling.plant_file import read_toml

FORMAT = 1
RECIPES = Path(__file__).parents[1] / "recipes"
ALGORITHMS = ("ppo", "ppo-flat", "sac")


class Recipe(Config):
    algorithm: Literal["ppo", "ppo-flat", "sac"] = "ppo"
    """PPO with the hybrid policy, or stock PPO or SAC on the Flat twin."""
    steps: PositiveInt = 5_000_000
    """Environment steps, rounded up to whole rollouts."""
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
    synthetic_years: NonNegativeInt = 20
    """Train on this many years recombined from the training split, if that is under 3 years."""
    rounds: PositiveInt = 20
    """How often to validate and save, at the most."""
    validation_episodes: PositiveInt = 128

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


def recipe_for(task: str, algorithm: str, file: Path | None = None, **changes: Any) -> Recipe:
    """The task's recipe, changed by the tables in `file` and then by `changes`."""
    if algorithm not in ALGORITHMS:
        raise H2GymError(f"Unknown algorithm {algorithm!r}. {suggest(algorithm, ALGORITHMS)}")
    recipe = Recipe().replace(algorithm=algorithm)
    own = RECIPES / f"{task}.toml"
    for path in filter(None, (RECIPES / "default.toml", own if own.exists() else None, file)):
        try:
            tables = read_toml(path, FORMAT)
            for name, table in tables.items():
                if name not in ALGORITHMS or not isinstance(table, dict):
                    raise PlantError(f"{name!r} is not a table. {suggest(name, ALGORITHMS)}")
            if algorithm == "ppo-flat":
                recipe = recipe.replace(**{**tables.get("ppo", {}), "imitation_steps": 0})
            recipe = recipe.replace(**tables.get(algorithm, {}))
        except PlantError as error:
            raise H2GymError(f"Recipe {path}: {error}") from None
    recipe = recipe.replace(**{key: value for key, value in changes.items() if value is not None})
    if recipe.imitation_steps and recipe.algorithm == "sac":
        raise H2GymError("Only PPO can start by imitating mpc; drop --imitate or choose ppo.")
    if recipe.imitation_steps and teacher_of(task) not in h2gym_baselines.names(task):
        raise H2GymError(f"{task} has no rule to imitate; drop --imitate or register one.")
    return recipe

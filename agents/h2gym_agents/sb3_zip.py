"""A user's own stable-baselines3 model. Loading one runs the code that is pickled in it."""

import io
import json
import zipfile
from typing import Any

import numpy as np

from h2gym import H2GymError
from h2gym.env import Env
from h2gym.system.extras import require
from h2gym_agents.agent import MisfitError


def load_zip(content: bytes, source: str, env: Env) -> Any:
    """The model in a `.zip` that was trained on this task's Flat twin, on raw observations."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            saved = json.loads(archive.read("data"))
    except (zipfile.BadZipFile, KeyError, ValueError):
        raise H2GymError(f"{source} is not a model saved by stable-baselines3.") from None
    sb3 = require("stable_baselines3", extra="train")
    marks = {"clip_range": sb3.PPO, "target_entropy": sb3.SAC, "policy_delay": sb3.TD3}
    algorithm = next((kind for mark, kind in marks.items() if mark in saved), sb3.A2C)
    model = algorithm.load(io.BytesIO(content), device="cpu", custom_objects={"buffer_size": 1})
    has = (model.observation_space.shape, model.action_space.shape)
    needed = (env.observation_space.shape, (env.actions.size,))
    if has != needed:
        raise MisfitError(
            f"{source} has observation and action shapes {has}, but this plant's Flat twin "
            f"has {needed}."
        )
    if _was_normalised(model):
        raise H2GymError(
            f"{source} was trained behind VecNormalize, whose statistics a .zip does not hold. "
            "Wrap the model and its normalisation in a class, and pass that as module:object."
        )
    return model


def _was_normalised(model: Any) -> bool:
    """A model keeps its last observation, which VecNormalize all but surely moves out of range."""
    space, seen = model.observation_space, model._last_obs
    return seen is not None and bool(np.any((seen < space.low) | (seen > space.high)))

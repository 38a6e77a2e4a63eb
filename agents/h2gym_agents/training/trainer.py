"""Training in rounds, each followed by validation and a checkpoint."""

import io
import pickle
import time
import warnings
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import numpy as np
import torch as th
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

from h2gym import DataError, DataWarning, H2GymError, get_task
from h2gym.env import Env
from h2gym.interface import Timeline
from h2gym.system.files import write_atomically
from h2gym.vector import VectorEnv
from h2gym_agents import weights
from h2gym_agents.agent import Agent, interface
from h2gym_agents.training.adapter import TrainingEnv
from h2gym_agents.training.folder import CHECKPOINT, LOGS, Training, read_status
from h2gym_agents.training.imitation import imitate
from h2gym_agents.training.models import actor_arrays, build_model, model_state, restore_model
from h2gym_agents.training.shaping import Shaping
from h2gym_agents.training.synthetic import recombine
from h2gym_agents.training.validation import mean_return_eur

Progress = Callable[[float, float], None]
_SHORT_HOURS = 3 * 8760
_CRITIC_FIRST = 0.1
"""After imitation, the share of training in which only the critic learns, lest it undo that."""


def train(training: Training, progress: Progress = lambda done, total: None) -> None:
    """Begin, or resume from the folder's checkpoint. A finished folder is left as it is."""
    training.check_resumable()
    status = read_status(training.folder)
    if status and status["finished"]:
        return
    threads = th.get_num_threads()
    th.set_num_threads(1)  # as fast for networks this small, and the same on any number of cores
    try:
        Trainer(training, progress).run()
    finally:
        th.set_num_threads(threads)


class Trainer(BaseCallback):
    """Each round has its own seed, so that a resumed PPO run equals an unbroken one."""

    def __init__(self, training: Training, progress: Progress) -> None:
        super().__init__()
        self._training, self._progress = training, progress
        self._recipe = recipe = training.recipe.fine_tuning()
        self._began_s = time.process_time()
        self._learning, checking = _data(training)
        shared: dict[str, Any] = {"plant": training.plant, "forecast": training.forecast}
        self._learning |= shared
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            native = VectorEnv(training.task, True, num_envs=recipe.envs, **self._learning)
            self._validation = VectorEnv(
                training.task, True, num_envs=recipe.validation_episodes, **checking, **shared
            )
        self.env = TrainingEnv(native, Shaping(native, recipe.discount, recipe.reward_clip))
        self._rollout = recipe.envs * recipe.rollout_steps
        self._steps = -(-recipe.steps // self._rollout) * self._rollout
        self._left = 1.0
        self.learner = build_model(recipe, self.env, training.seed, lambda: self._left)
        self._history: list[dict[str, Any]] = []
        self._best = b""

    def run(self) -> None:
        training, recipe, model = self._training, self._training.recipe, self.learner
        if (training.folder / CHECKPOINT).exists():
            self._restore()
        elif recipe.imitation_steps and isinstance(model, PPO):
            with warnings.catch_warnings(action="ignore", category=DataWarning):
                env = Env(training.task, True, **self._learning)
            imitate(model.policy, env, self.env.normalised, recipe.imitation_steps, training.seed)
        self._publish(finished=False)
        logger = Logger(None, [TensorBoardOutputFormat(str(training.folder / LOGS))])
        model.set_logger(logger)

        episodes = recipe.envs * self.env.env.episode_steps
        per_round = -(-max(self._steps // recipe.rounds, episodes) // self._rollout) * self._rollout
        try:
            while model.num_timesteps < self._steps:
                entropy = np.random.SeedSequence([training.seed, len(self._history)])
                model.set_random_seed(int(entropy.generate_state(1)[0]))
                model.set_env(self.env)
                steps = min(per_round, self._steps - model.num_timesteps)
                model.learn(steps, callback=self, reset_num_timesteps=False)
                self._validate()
                self._checkpoint()
                self._publish(finished=False)
        finally:
            logger.close()
        self._publish(finished=True)
        (training.folder / CHECKPOINT).unlink()

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        self._left = 1 - self.learner.num_timesteps / self._steps
        if isinstance(self.learner, PPO):
            recipe, policy = self._recipe, self.learner.policy
            self.learner.ent_coef = recipe.entropy * self._left
            waiting = recipe.imitation_steps > 0 and self._left > 1 - _CRITIC_FIRST
            for part in (policy.mlp_extractor.policy_net, policy.action_net, policy.log_std):
                part.requires_grad_(not waiting)

    def _on_rollout_end(self) -> None:
        self._progress(self.learner.num_timesteps, self._steps)

    def weights(self) -> weights.Weights:
        """The model as it is now."""
        recipe = self._training.recipe
        record = {
            **self._training.description(),
            "interface": interface(self._validation),
            "activation": recipe.activation,
            "output": "tanh" if recipe.algorithm == "sac" else "clip",
            "steps": self.learner.num_timesteps,
            "versions": {name: version(name) for name in ("h2gym", "stable-baselines3", "torch")},
        }
        return weights.Weights(actor_arrays(self.learner, self.env), record)

    def _validate(self) -> None:
        current, steps = self.weights(), self.learner.num_timesteps
        return_eur = mean_return_eur(Agent(current, self._validation), self._validation)
        if all(return_eur > earlier["validation_return_eur"] for earlier in self._history):
            current.record["validation_return_eur"] = return_eur
            self._best = current.to_bytes()
        cpu_s = round(time.process_time() - self._began_s, 1)
        self._history.append({"steps": steps, "validation_return_eur": return_eur, "cpu_s": cpu_s})
        self.learner.logger.record("validation/return_eur", return_eur)
        self.learner.logger.dump(steps)

    def _checkpoint(self) -> None:
        """One file holds everything, so that a kill cannot leave parts of different rounds."""
        shaping = {name: th.tensor(value) for name, value in self.env.shaping.statistics.items()}
        state = {"history": self._history, "best": self._best, "shaping": shaping}
        content = io.BytesIO()
        th.save({**state, **model_state(self.learner)}, content)
        write_atomically(self._training.folder / CHECKPOINT, content.getvalue())

    def _restore(self) -> None:
        path = self._training.folder / CHECKPOINT
        try:
            state = th.load(path, weights_only=True)
        except (RuntimeError, EOFError, OSError, pickle.UnpicklingError):
            raise H2GymError(f"{path} is damaged. Delete it to train from the start.") from None
        restore_model(self.learner, state)
        self.env.shaping.statistics = {k: v.numpy() for k, v in state["shaping"].items()}
        self._history, self._best = state["history"], state["best"]
        self.learner.num_timesteps = self._history[-1]["steps"]
        self._began_s -= self._history[-1]["cpu_s"]

    def _publish(self, finished: bool) -> None:
        if self._best:
            write_atomically(self._training.folder / weights.FILE, self._best)
        self._training.write_status(self._history, finished)


def _data(training: Training) -> tuple[dict[str, Any], dict[str, Any]]:
    """The `data` and `split` to learn from, and those to validate on."""
    data, plant = training.data or get_task(training.task).data, training.plant
    learning: dict[str, Any] = {"data": data, "split": "train"}
    checking: dict[str, Any] = {"data": data, "split": "validation"}
    try:
        for settings in (checking, learning):
            timeline = Timeline(plant, **settings)
            timeline.starts(plant.episode_hours)
    except DataError:
        # Using the data whole is right only where it has no test episode to give away.
        tests = Timeline(plant, data, "test").stretches()
        if training.data is None or any(
            hours >= min(plant.episode_hours, 168) for _, hours in tests
        ):
            raise
        learning = checking = {"data": data, "split": None}
        timeline = Timeline(plant, **learning)
        timeline.starts(plant.episode_hours)
        warnings.warn(
            "The data is too short to hold out a validation episode, so the agent is chosen on "
            "the data that it learns from.",
            DataWarning,
            stacklevel=2,
        )
    years = training.recipe.synthetic_years
    if years and sum(hours for _, hours in timeline.stretches()) < _SHORT_HOURS:
        more = recombine(timeline.usable_frame(), years, training.seed)
        learning = learning if more is None else {"data": more, "split": None}
    return dict(learning), checking

"""Plan with the plant's own model: the cross-entropy method, for any task.

python examples/cross_entropy.py
h2gym bench station --policies mpc,examples/cross_entropy.py:CrossEntropy
"""

from typing import Any

import gymnasium as gym
import numpy as np

import h2gym


class CrossEntropy:
    """Draw plans, play them through the model along the forecast, and refit to the best."""

    def __init__(self, env: Any, steps: int = 12, plans: int = 512, rounds: int = 5) -> None:
        self.model, self.plans, self.rounds = env.unwrapped.model, plans, rounds
        self.shape = (steps, gym.spaces.flatdim(env.action_space))
        self.reset()

    def reset(self) -> None:
        self.rng, self.mean = np.random.default_rng(0), np.zeros(self.shape)

    def predict(self, observation: Any) -> tuple[Any, None]:
        model, mean, spread = self.model, self.mean, np.ones(self.shape)
        inputs = [model.inputs(observation, ahead) for ahead in range(len(mean))]
        first, credit_eur = model.state(observation), model.stored_value_eur(observation)
        for _ in range(self.rounds):
            plans = self.rng.normal(mean, spread, (self.plans, *self.shape))
            states, return_eur = first, np.zeros(self.plans)
            for step, now in enumerate(inputs):
                states, reward_eur = model.step(states, now, plans[:, step])
                return_eur += reward_eur
            best = plans[np.argsort(return_eur + states @ credit_eur)[-self.plans // 16 :]]
            mean, spread = best.mean(axis=0), best.std(axis=0)
        self.mean = np.vstack([mean[1:], mean[-1:]]).clip(-2, 2)  # the next search starts here
        return best[-1, 0].clip(-1, 1).astype(np.float32), None


if __name__ == "__main__":
    env = gym.make("h2gym/Offshore3Flat-v0", split="validation")
    result = h2gym.rollout(env, CrossEntropy(env), seed=0, options={"hours": 48})
    print(f"{result.metrics['return_eur']:,.0f} €, {result.metrics['starts']:.0f} starts")

"""Write a policy, and play it beside the rule.

To rank it: h2gym bench offshore3 --policies rule,mpc,examples/own_policy.py:Patient
"""

from typing import Any

import gymnasium as gym
import numpy as np

import h2gym
import h2gym_baselines


class Patient:
    """Starts a unit only if the next three hours can all carry it, and keeps it while it fits."""

    def __init__(self, env: Any) -> None:
        self.decode = env.unwrapped.decode
        self.units = env.unwrapped.plant.units

    def predict(self, observation: Any) -> tuple[dict[str, Any], None]:
        view = self.decode(observation)
        lowest_kw = view["available_kw"][:3].min()
        on, claimed_kw = view["on"] > 0.5, 0.0
        for i, unit in enumerate(self.units):
            on[i] |= lowest_kw - claimed_kw >= unit.min_load * unit.rated_kw
            claimed_kw += on[i] * 0.8 * unit.rated_kw
        # The interlock drops what does not fit, and scales the loads down to the power.
        return {"on": on, "load": np.ones(len(on))}, None


if __name__ == "__main__":
    env = gym.make("h2gym/Offshore3-v0", split="validation")
    policies: dict[str, Any] = {"rule": h2gym_baselines.make("rule", env), "mine": Patient(env)}
    for name, policy in policies.items():
        metrics = h2gym.rollout(env, policy, seed=0).metrics
        print(f"{name}: {metrics['return_eur']:,.0f} €, {metrics['starts']:.0f} starts")

"""Train PPO on copies that share each episode, as `h2gym train` does. Needs the `train` extra.

A few steps show the wiring; pass a number for more.
To rank the result: h2gym bench station --policies rule,mpc,group_ppo.zip
"""

import sys

import gymnasium as gym

import h2gym
from h2gym_agents.sb3 import GroupPPO, HybridPolicy, Sb3VecEnv, hybrid_kwargs
from h2gym_agents.wrappers import SharedEpisodes, StoreCredit

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 16_000

native = gym.make_vec("h2gym/StationFlat-v0", num_envs=512)
envs = Sb3VecEnv(StoreCredit(SharedEpisodes(native, copies=8)))
model = GroupPPO(HybridPolicy, envs, policy_kwargs=hybrid_kwargs(envs), seed=0)
model.learn(steps)
model.save("group_ppo.zip")

env = gym.make("h2gym/StationFlat-v0", split="validation")
print(f"{h2gym.rollout(env, model, seed=0).metrics['return_eur']:,.2f} € in a validation week")
